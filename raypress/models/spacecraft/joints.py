"""Hinges: what a model says of them, and where they put things."""

import math
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import field_validator, model_validator

from raypress.arrays import Floats, runs_of
from raypress.errors import InputError, suggest
from raypress.models.fields import ORIGIN, Direction, Name, Point, Real, Spec
from raypress.models.spacecraft.rotations import limited, rotated, rotations, wrapped

SUN = "sun"
SLACK_DEG = 1e-9  # room for rounding at a stop


class Tracking(Spec):
    """Turn `pointing`, a direction fixed to the moving part, as near to `target` as the limits allow.

    The target is the Sun, another body by its name, or a direction in the body frame.
    """

    pointing: Direction
    target: Name | Direction = SUN

    @field_validator("target")
    @classmethod
    def _one_sun(cls, target: str | Point) -> str | Point:
        return SUN if isinstance(target, str) and target.strip().casefold() == SUN else target

    @property
    def body(self) -> str | None:
        """The target, if it is a body other than the Sun."""
        return self.target if isinstance(self.target, str) and self.target != SUN else None

    def matches(self, other: "Tracking") -> bool:
        """Equal but for rounding, as when one direction is written at two lengths."""
        return all(
            own == theirs
            if isinstance(own, str) or isinstance(theirs, str)
            else math.dist(own, theirs) < 1e-12
            for own, theirs in ((self.pointing, other.pointing), (self.target, other.target))
        )


class Coupling(Spec):
    """The angle is `ratio` times that of another `joint`, plus `offset_deg`."""

    joint: Name
    ratio: Real = 1.0
    offset_deg: Real = 0.0

    def of(self, angles_deg: Floats) -> Floats:
        return self.ratio * angles_deg + self.offset_deg


class Joint(Spec):
    """The axis and the origin are in the body frame with every joint at 0."""

    name: Name
    axis: Direction
    origin_m: Point = ORIGIN
    range_deg: tuple[Real, Real] = (-180.0, 180.0)
    parent: Name | None = None
    track: Tracking | None = None
    coupling: Coupling | None = None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if not 0 <= self.range_deg[1] - self.range_deg[0] <= 360:
            raise ValueError("range_deg must rise, by 360 at most; write it like [-180, 180]")
        if self.track and self.coupling:
            raise ValueError("a coupled joint cannot also track; give the law to the joint that it follows")
        return self

    @property
    def is_continuous(self) -> bool:
        return self.range_deg[1] - self.range_deg[0] >= 360 - SLACK_DEG

    @property
    def is_fixed(self) -> bool:
        return self.range_deg[0] == self.range_deg[1]

    @property
    def driver(self) -> str | None:
        """The joint that it is coupled to."""
        return self.coupling.joint if self.coupling else None

    @property
    def rest_deg(self) -> float:
        """The allowed angle nearest to 0."""
        return float(self.limited(np.zeros(1))[0])

    def random_angles_deg(self, count: int, random: np.random.Generator) -> Floats:
        """One in each of so many even parts of the range, in random order. Several joints' make a Latin hypercube."""
        return np.interp((random.permutation(count) + random.random(count)) / count, (0, 1), self.range_deg)

    def locked(self, angle_deg: float) -> Self:
        return self.model_copy(update={"range_deg": (angle_deg, angle_deg), "coupling": None})

    def wrapped(self, angles_deg: Floats) -> Floats:
        return wrapped(angles_deg, *self.range_deg)

    def limited(self, angles_deg: Floats) -> Floats:
        return limited(angles_deg, *self.range_deg)


def index_of(joints: Sequence[Joint], name: str) -> int:
    return [joint.name for joint in joints].index(name)


def driver_of(joints: Sequence[Joint], joint: Joint) -> int:
    """The index of the joint whose angle moves this one: itself, unless it is coupled."""
    return index_of(joints, joint.driver or joint.name)


def lineage(joints: Sequence[Joint], name: str | None) -> list[Joint]:
    """A joint and each one that carries it."""
    if name is None:
        return []
    joint = joints[index_of(joints, name)]
    return [joint, *lineage(joints, joint.parent)]


def placement(joints: Sequence[Joint], name: str | None, angles_deg: Floats) -> tuple[Floats, Floats]:
    """Rotations (n, 3, 3) and shifts (n, 3) of what hangs on a joint, for angles (n, joints).

    A coupled joint goes by its driver's angle, so that a change in that one moves both.
    """
    firsts, run = runs_of(angles_deg)
    rotation: Floats = np.tile(np.eye(3), (len(firsts), 1, 1))
    shift_m: Floats = np.zeros((len(firsts), 3))
    for joint in lineage(joints, name):
        driven_deg = angles_deg[firsts, driver_of(joints, joint)]
        own = rotations(joint.axis, joint.coupling.of(driven_deg) if joint.coupling else driven_deg)
        rotation, shift_m = own @ rotation, rotated(own, shift_m - joint.origin_m) + joint.origin_m
    return rotation[run], shift_m[run]


def check_coupling(joint: Joint, driver: Joint) -> None:
    """Raises a ValueError, for a schema."""
    assert joint.coupling is not None
    ratio, place = joint.coupling.ratio, f"joint {joint.name!r}"
    if driver.coupling:
        raise ValueError(
            f"{place}: {driver.name!r} is coupled itself; couple both to {driver.coupling.joint!r}"
        )
    if ratio == 0:
        raise ValueError(f"{place}: a ratio of 0 holds it still; remove the coupling, and set its range_deg")
    if driver.is_continuous and ratio != round(ratio):
        raise ValueError(
            f"{place}: {driver.name!r} turns all the way round, so a ratio of {ratio:g} gives two angles for each of "
            f"its poses; give {driver.name!r} a range_deg of less than 360°"
        )
    ends_deg = joint.coupling.of(np.array(driver.range_deg))
    reach_deg = joint.wrapped(np.array(ends_deg.mean())) + np.array([-0.5, 0.5]) * np.ptp(ends_deg)
    if not joint.is_continuous and abs(np.clip(reach_deg, *joint.range_deg) - reach_deg).max() > SLACK_DEG:
        raise ValueError(
            f"{place}: {driver.name!r} takes it from {ends_deg.min():g}° to {ends_deg.max():g}°, past its range_deg; "
            "widen that, or narrow the other's"
        )


def settled(joints: Sequence[Joint]) -> tuple[Joint, ...]:
    """What follows a locked joint is locked too, and a law that can move nothing asks for no body's position."""
    result = []
    for joint in joints:
        driver, law = joints[driver_of(joints, joint)], joint.track
        if joint.coupling and driver.is_fixed:
            joint = joint.locked(float(joint.limited(joint.coupling.of(np.array(driver.range_deg[0])))))
        if (
            law
            and law.body
            and all(each.is_fixed for each in joints if each.track and law.matches(each.track))
        ):
            joint = joint.model_copy(update={"track": None})
        result.append(joint)
    return tuple(result)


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
    limited_deg = joint.limited(angles_deg)
    if (outside := np.flatnonzero(abs(joint.wrapped(angles_deg) - limited_deg) > SLACK_DEG)).size:
        low, high = joint.range_deg
        allowed = (
            f"it is fixed at {low:g}°" if joint.is_fixed else f"give an angle from {low:g}° to {high:g}°"
        )
        raise InputError(f"joint {joint.name!r}: {angles_deg[outside[0]]:g}° is outside its range; {allowed}")
    return limited_deg


def successor(joints: Sequence[Joint], index: int) -> int:
    """The first child with the same law, which points together with this joint, or else -1."""
    law, name = joints[index].track, joints[index].name
    children = (
        i
        for i, each in enumerate(joints)
        if each.parent == name and law and each.track and law.matches(each.track)
    )
    return next(children, -1)
