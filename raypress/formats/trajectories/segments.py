"""Runs of rows that may be interpolated: orbits and attitudes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from raypress.arrays import Bools, Floats
from raypress.formats.trajectories import burns
from raypress.formats.trajectories.gaps import Gap
from raypress.formats.trajectories.interpolation import interpolate, steps_at

# Dates in different scales or files agree only to their last digit.
SLACK_S = 1e-4


class Names(NamedTuple):
    """OBJECT_NAME and OBJECT_ID. Either may be empty."""

    name: str
    identifier: str = ""


@dataclass(frozen=True)
class Segment:
    place: str
    names: Names
    center: str  # An attitude's may be empty.
    frame: str
    frame_epoch_s: float | None
    start_s: float
    stop_s: float
    times_s: Floats
    values: Floats
    method: str
    degree: int


@dataclass(frozen=True)
class Orbit(Segment):
    """Positions in SI, and velocities unless they contradict them."""

    def positions_m(self, times_s: Floats) -> Floats:
        hermite = self.method == "HERMITE"
        if self.values.shape[1] == 3:
            return interpolate(self.times_s, self.values, times_s, 8 if hermite else self.degree + 1)
        points = max((self.degree + 1) // 2, 2) if hermite else self.degree + 1
        return burns.positions_m(self.times_s, self.values, times_s, points, hermite, self.place)


@dataclass(frozen=True)
class Attitude(Segment):
    """Quaternions that turn vectors of `moving` into `frame`, with no change of sign between rows."""

    moving: str

    def inverse(self) -> Self:
        return replace(self, frame=self.moving, moving=self.frame, values=self.values * [-1, -1, -1, 1])

    def matrices(self, times_s: Floats) -> Floats:
        if self.degree > 1 or self.times_s[0] == self.times_s[-1]:
            quaternions = interpolate(self.times_s, self.values, times_s, self.degree + 1)
            return Rotation.from_quat(quaternions).as_matrix()
        steps, which = steps_at(self.times_s, times_s)
        rows = steps[which]
        before, after = Rotation.from_quat(self.values[rows]), Rotation.from_quat(self.values[rows + 1])
        shares = np.clip((times_s - self.times_s[rows]) / np.diff(self.times_s)[rows], 0, 1)
        return (
            before * Rotation.from_rotvec(shares[:, None] * (before.inv() * after).as_rotvec())
        ).as_matrix()


Some = TypeVar("Some", bound=Segment)


def by_segment(segments: Sequence[Some], times_s: Floats, what: str) -> Iterator[tuple[Some, Bools]]:
    """Each segment with the times that it serves. Where two overlap, the later one does."""
    chosen = np.full(len(times_s), -1)
    for index, segment in enumerate(segments):
        chosen[(times_s >= segment.start_s - SLACK_S) & (times_s <= segment.stop_s + SLACK_S)] = index
    if (chosen < 0).any():
        time_s = times_s[chosen.argmin()]
        near = min(segments, key=lambda segment: max(segment.start_s - time_s, time_s - segment.stop_s))
        ends_s = (
            max((each.stop_s for each in segments if each.stop_s < time_s), default=-math.inf),
            min((each.start_s for each in segments if each.start_s > time_s), default=math.inf),
        )
        raise Gap(
            f"{near.place}: there is no {what}", time_s, ends_s, "add data", lambda: times_s[chosen < 0]
        )
    for index in np.unique(chosen):
        yield segments[index], chosen == index


def span_s(segments: Sequence[Segment]) -> tuple[float, float] | None:
    if not segments:
        return None
    return min(each.start_s for each in segments), max(each.stop_s for each in segments)
