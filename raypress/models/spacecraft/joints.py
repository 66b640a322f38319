"""Hinges: their angles, their pointing laws, and where they put things."""

from collections.abc import Mapping, Sequence
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from raypress.arrays import Floats
from raypress.errors import InputError, suggest
from raypress.models.fields import ORIGIN, Direction, Name, Point, Real, Spec

_SLACK_DEG = 1e-9


class Tracking(Spec):
    """Turn `pointing`, a direction fixed to the moving part, as near to `target` as the limits allow."""

    pointing: Direction
    target: Literal["sun"] | Direction = "sun"


class Joint(Spec):
    """The axis and the origin are in the body frame with every joint at 0."""

    name: Name
    axis: Direction
    origin_m: Point = ORIGIN
    range_deg: tuple[Real, Real] = (-180.0, 180.0)
    parent: Name | None = None
    track: Tracking | None = None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if not 0 <= self.range_deg[1] - self.range_deg[0] <= 360:
            raise ValueError("range_deg must rise, by 360 at most; write it like [-180, 180]")
        return self

    @property
    def turns_fully(self) -> bool:
        return self.range_deg[1] - self.range_deg[0] >= 360 - _SLACK_DEG

    @property
    def is_fixed(self) -> bool:
        return self.range_deg[0] == self.range_deg[1]

    def wrapped(self, angles_deg: Floats) -> Floats:
        """The same turn, within half a turn of the middle of the range."""
        middle = sum(self.range_deg) / 2
        return np.where(
            abs(angles_deg - middle) <= 180, angles_deg, (angles_deg - middle + 180) % 360 + middle - 180
        )

    def limited(self, angles_deg: Floats) -> Floats:
        return np.clip(self.wrapped(angles_deg), *self.range_deg)


def rotations(axis: ArrayLike, angles_deg: ArrayLike) -> Floats:
    """Right-handed rotation matrices (..., 3, 3) about a unit axis, by Rodrigues' formula."""
    angles = np.radians(np.asarray(angles_deg, float))[..., None, None]
    skew = np.cross(np.eye(3), np.asarray(axis, float))
    # Rounded, so that a quarter turn leaves faces exactly in their planes.
    return (
        np.eye(3) + np.round(np.sin(angles), 15) * skew + (1 - np.round(np.cos(angles), 15)) * (skew @ skew)
    )


def placement(joints: Sequence[Joint], name: str | None, angles_deg: Floats) -> tuple[Floats, Floats]:
    """Rotations (n, 3, 3) and shifts (n, 3) of what hangs on a joint, for angles (n, joints)."""
    turn: Floats = np.tile(np.eye(3), (len(angles_deg), 1, 1))
    shift_m: Floats = np.zeros((len(angles_deg), 3))
    names = [joint.name for joint in joints]
    while name is not None:
        joint = joints[names.index(name)]
        own = rotations(joint.axis, angles_deg[:, names.index(name)])
        turn, shift_m = own @ turn, applied(own, shift_m - joint.origin_m) + joint.origin_m
        name = joint.parent
    return turn, shift_m


def applied(turns: Floats, vectors: ArrayLike) -> Floats:
    """Each of the (n, 3, 3) matrices applied to its own vector, or all to one."""
    return (turns @ np.asarray(vectors, float)[..., None])[..., 0]


def check_names(joints: Sequence[Joint], names: Mapping[str, object]) -> None:
    known = [joint.name for joint in joints]
    for name in names:
        if name not in known:
            raise InputError(f"there is no joint {name!r}; {suggest(name, known)}")


def given_angles(joint: Joint, value: ArrayLike, count: int) -> Floats:
    try:
        angles_deg = np.broadcast_to(np.asarray(value, float), count)
    except (ValueError, TypeError):
        raise InputError(
            f"joint {joint.name!r}: give one angle in degrees, or one for each of {count} rows"
        ) from None
    if not np.isfinite(angles_deg).all():
        raise InputError(f"joint {joint.name!r}: an angle is NaN or infinite; give it in degrees")
    wrapped, limited = joint.wrapped(angles_deg), joint.limited(angles_deg)
    if (outside := np.flatnonzero(abs(wrapped - limited) > _SLACK_DEG)).size:
        low, high = joint.range_deg
        allowed = (
            f"it is fixed at {low:g}°" if joint.is_fixed else f"give an angle from {low:g}° to {high:g}°"
        )
        raise InputError(f"joint {joint.name!r}: {angles_deg[outside[0]]:g}° is outside its range; {allowed}")
    return limited


def resolve_angles(joints: Sequence[Joint], suns: Floats, given: Mapping[str, ArrayLike]) -> Floats:
    """Angles (n, joints): as given, else by the joint's law, else the allowed one nearest to 0.

    Parents come before their children in `joints`.
    """
    check_names(joints, given)
    angles_deg = np.zeros((len(suns), len(joints)))
    for index, joint in enumerate(joints):
        if joint.name in given:
            angles_deg[:, index] = given_angles(joint, given[joint.name], len(suns))
        elif joint.track is None:
            angles_deg[:, index] = joint.limited(np.zeros(1))
        else:
            target = suns if joint.track.target == "sun" else np.broadcast_to(joint.track.target, suns.shape)
            target = applied(placement(joints, joint.parent, angles_deg)[0].transpose(0, 2, 1), target)
            pointing = np.array(joint.track.pointing)
            partners = (
                other for other in joints if other.parent == joint.name and other.track == joint.track
            )
            if (child := next(partners, None)) is None:
                angles_deg[:, index] = _nearest(joint, pointing, target)
            elif child.name in given:
                turned = rotations(child.axis, given_angles(child, given[child.name], len(suns))) @ pointing
                angles_deg[:, index] = _nearest(joint, turned, target)
            else:
                angles_deg[:, index] = _gimbal(joint, child, pointing, target)
    return angles_deg


def _harmonic(joint: Joint, vector: Floats, target: Floats) -> tuple[Floats, Floats, Floats]:
    """Mean, amplitude and phase in degrees of (turned vector) · target as a function of the joint's angle."""
    mean = (vector @ joint.axis) * (target @ joint.axis)
    cosine, sine = (vector * target).sum(axis=-1) - mean, (np.cross(joint.axis, vector) * target).sum(axis=-1)
    return mean, np.hypot(cosine, sine), np.degrees(np.arctan2(sine, cosine))


def _nearest(joint: Joint, pointing: Floats, target: Floats) -> Floats:
    _, amplitude, phase_deg = _harmonic(joint, pointing, target)
    return joint.limited(np.where(amplitude > 1e-12, phase_deg, 0.0))


def _gimbal(outer: Joint, inner: Joint, pointing: Floats, target: Floats) -> Floats:
    """The outer angle of two joints that point together.

    The inner joint sweeps `pointing` over a cone about its axis. Two outer angles put the target on that cone;
    the limits decide between them, and else the smaller turn wins.
    """
    mean, amplitude, phase_deg = _harmonic(outer, np.array(inner.axis), target)
    spread_deg = np.degrees(
        np.arccos(np.clip((pointing @ inner.axis - mean) / np.maximum(amplitude, 1e-12), -1, 1))
    )
    # With the inner joint at a stop, the best outer angle is another one.
    at_stops = [_nearest(outer, rotations(inner.axis, stop) @ pointing, target) for stop in inner.range_deg]
    candidates = np.stack(
        [outer.limited(phase_deg + spread_deg), outer.limited(phase_deg - spread_deg), *at_stops]
    )
    scores = []
    for outer_deg in candidates:
        local = applied(rotations(outer.axis, -outer_deg), target)
        inner_deg = _nearest(inner, pointing, local)
        alignment = (rotations(inner.axis, inner_deg) @ pointing * local).sum(axis=1)
        scores.append(alignment - 1e-14 * (abs(outer_deg) + 2 * abs(inner_deg)))
    return np.take_along_axis(candidates, np.argmax(scores, axis=0)[None], axis=0)[0]
