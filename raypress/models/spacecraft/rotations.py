"""Turns about a hinge, and its stops. The plain arithmetic serves numbers and NumPy's arrays."""

import numpy as np
from numpy.typing import ArrayLike

from raypress.arrays import Floats, Reals
from raypress.jit import inner_loop, subroutine
from raypress.vectors import Vector, along, cross


@inner_loop
def _sine_and_versine(angle_deg: Reals) -> tuple[Reals, Reals]:
    """Rounded, so that a quarter turn leaves faces exactly in their planes."""
    angle = np.radians(angle_deg)
    return np.rint(1e15 * np.sin(angle)) / 1e15, 1 - np.rint(1e15 * np.cos(angle)) / 1e15


def rotations(axis: ArrayLike, angles_deg: ArrayLike) -> Floats:
    """Right-handed rotation matrices (..., 3, 3) about a unit axis, or one for each, by Rodrigues' formula."""
    sine, versine = _sine_and_versine(np.asarray(angles_deg, float)[..., None, None])
    skew = np.cross(np.eye(3), np.asarray(axis, float)[..., None, :])
    return np.eye(3) + sine * skew + versine * (skew @ skew)


def rotated(matrices: Floats, vectors: ArrayLike) -> Floats:
    """Each of the (n, 3, 3) matrices applied to its own vector, or all to one."""
    return (matrices @ np.asarray(vectors, float)[..., None])[..., 0]


@subroutine
def rotate(axis: Vector, angle_deg: float, a: Vector) -> Vector:
    """`rotations` on one vector."""
    (sine, versine), across = _sine_and_versine(angle_deg), cross(axis, a)
    return along(along(a, across, sine), cross(axis, across), versine)


@inner_loop
def turn_deg(start_deg: Reals, stop_deg: Reals) -> Reals:
    """From one angle to another, the short way round."""
    return (stop_deg - start_deg + 180) % 360 - 180


@inner_loop
def wrapped(angle_deg: Reals, low_deg: float, high_deg: float) -> Reals:
    """The same turn, within half a turn of the middle of a range."""
    off_deg = angle_deg - (low_deg + high_deg) / 2
    return angle_deg - 360 * (abs(off_deg) > 180) * np.floor((off_deg + 180) / 360)


@inner_loop
def limited(angle_deg: Reals, low_deg: float, high_deg: float) -> Reals:
    return np.minimum(np.maximum(wrapped(angle_deg, low_deg, high_deg), low_deg), high_deg)
