"""The conical shadows of round bodies at one point: flat discs of their angular sizes (Stiller 2023, section 2.5).

A body's `frame` is (4, 3): its three axes and its centre, in the states' frame. Its `radii_m` are the equatorial and
the polar one.
"""

import math

import numpy as np

from raypress.arrays import Floats, Reals
from raypress.jit import inner_loop, subroutine
from raypress.models.sources.discs import AZIMUTH, OFFSET, RADIUS, uncovered
from raypress.models.sources.spheroid import limb
from raypress.vectors import (
    Vector,
    apply,
    apply_transposed,
    cross,
    dot,
    length,
    matrix,
    minus,
    row,
    tangents,
    times,
)


@subroutine
def may_shade(offset_m: Vector, ray_m: Vector, radius_m: float, sun_radius_m: float) -> bool:
    """False where a sphere's penumbra surely misses a point. The vectors lead from there to it and to the Sun."""
    reach_m = length(ray_m)
    ahead_m = dot(offset_m, ray_m) / reach_m
    aside_m = length(minus(offset_m, times(ray_m, ahead_m / reach_m)))
    cone_m = radius_m + (ahead_m + radius_m) * sun_radius_m / math.sqrt(reach_m**2 - sun_radius_m**2)
    return -radius_m < ahead_m < reach_m and aside_m < cone_m


@inner_loop
def _angular_radius(radius_m: float, distance_m: Reals) -> Reals:
    return np.arcsin(radius_m / np.maximum(distance_m, radius_m)) + np.pi / 2 * (distance_m <= radius_m)


@subroutine
def may_hide(
    to_near_m: Vector, near_radius_m: float, to_far_m: Vector, far_radius_m: float, wins_a_tie: bool
) -> Reals:
    """Whether one sphere may hide another. The one with the shorter tangent is in front."""
    near_m, far_m = length(to_near_m), length(to_far_m)
    near_m2, far_m2 = near_m**2 - near_radius_m**2, far_m**2 - far_radius_m**2
    apart = np.arctan2(length(cross(to_near_m, to_far_m)), dot(to_near_m, to_far_m))
    overlap = apart < _angular_radius(near_radius_m, near_m) + _angular_radius(far_radius_m, far_m)
    return overlap & (near_m2 <= far_m2 if wins_a_tie else near_m2 < far_m2)


@subroutine
def disc_of(radii_m: Floats, frame: Floats, point_m: Vector, sun_m: Vector, sun_radius_m: float) -> Vector:
    """The gap from the Sun's centre to a body's limb and the body's radius, in radii of the Sun, and its azimuth."""
    distance_m, offset_m = length(minus(sun_m, point_m)), minus(point_m, row(frame, 3))
    to_sun, size = times(minus(sun_m, point_m), 1.0 / distance_m), math.asin(sun_radius_m / distance_m)
    gap, radius, inward = limb(
        radii_m[0], radii_m[1], apply(matrix(frame), offset_m), apply(matrix(frame), to_sun)
    )
    inward, (first, second) = apply_transposed(matrix(frame), inward), tangents(to_sun)
    gap = gap / size if length(offset_m) < distance_m else 2.0
    return gap, radius / size, math.atan2(dot(inward, second), dot(inward, first))


@inner_loop
def edge_margins(gap: float, radius: float) -> tuple[float, float]:
    """Each is 0 at one edge of the penumbra, and negative within it: the outer one, and the umbra's or the ring's."""
    return gap - 1.0, gap + radius - abs(radius - 1.0)


@subroutine
def past_spheroids(
    radii_m: Floats,
    frames: Floats,
    point_m: Vector,
    sun_m: Vector,
    sun: tuple[float, float],
    on: int,
    discs: Floats,
) -> float:
    """The shadow function. `sun` is its radius in m and its limb darkening, and `discs` is room to work.

    The point may lie `on` one of the bodies, by its index, which then does not count however often it is listed.
    """
    count = 0
    for body in range(len(frames)):
        center_m = row(frames[body], 3)
        if on >= 0 and center_m == row(frames[on], 3):
            continue
        if may_shade(minus(center_m, point_m), minus(sun_m, point_m), radii_m[body, 0], sun[0]):
            gap, radius, azimuth = disc_of(radii_m[body], frames[body], point_m, sun_m, sun[0])
            if gap <= -1.0:
                return 0.0
            discs[count, OFFSET], discs[count, RADIUS], discs[count, AZIMUTH] = (
                max(gap + radius, 0.0),
                radius,
                azimuth,
            )
            count += gap < 1.0
    return uncovered(discs[:count], sun[1]) if count else 1.0
