"""Orbit and attitude ephemeris messages (CCSDS 502.0-B and 504.0-B)."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from raypress.arrays import Bools, Floats
from raypress.errors import InputError, warn
from raypress.formats.trajectories.interpolation import interpolate
from raypress.formats.trajectories.messages import Block, parse_blocks
from raypress.formats.trajectories.timescales import utc_text

# Dates in different scales or files agree only to their last digit.
SLACK_S = 1e-4
_MAX_DEGREE = 31
_WIDTHS = {"QUATERNION": (4, 7, 8), "EULER_ANGLE": (3, 6)}


@dataclass(frozen=True)
class Segment:
    place: str
    names: tuple[str, ...]  # of the object
    frame: str
    start_s: float
    stop_s: float
    times_s: Floats
    values: Floats
    method: str
    degree: int


@dataclass(frozen=True)
class Orbit(Segment):
    """Positions and velocities in SI."""

    center: str

    def positions_m(self, times_s: Floats) -> Floats:
        positions_m, velocities_m_s = np.hsplit(self.values, 2)
        if self.method == "HERMITE":
            return interpolate(
                self.times_s, positions_m, times_s, max((self.degree + 1) // 2, 2), velocities_m_s
            )
        return interpolate(self.times_s, positions_m, times_s, self.degree + 1)


@dataclass(frozen=True)
class Attitude(Segment):
    """Quaternions that turn vectors of `moving` into `frame`, with no change of sign between rows."""

    moving: str

    def matrices(self, times_s: Floats) -> Floats:
        if self.degree > 1 or len(self.times_s) == 1:
            return Rotation.from_quat(
                interpolate(self.times_s, self.values, times_s, self.degree + 1)
            ).as_matrix()
        slerp = Slerp(self.times_s, Rotation.from_quat(self.values))
        return slerp(np.clip(times_s, *self.times_s[[0, -1]])).as_matrix()


Some = TypeVar("Some", bound=Segment)


def by_segment(segments: Sequence[Some], times_s: Floats, what: str) -> Iterator[tuple[Some, Bools]]:
    """Each segment with the times that it serves. Where two overlap, the later one does."""
    chosen = np.full(len(times_s), -1)
    for index, segment in enumerate(segments):
        chosen[(times_s >= segment.start_s - SLACK_S) & (times_s <= segment.stop_s + SLACK_S)] = index
    if (chosen < 0).any():
        time_s = times_s[chosen.argmin()]
        near = min(segments, key=lambda segment: max(segment.start_s - time_s, time_s - segment.stop_s))
        raise InputError(
            f"{near.place}: there is no {what} at {utc_text(time_s)}; the nearest data run from "
            f"{utc_text(near.start_s)} to {utc_text(near.stop_s)}; add data, or set the start and the stop"
        )
    for index in np.unique(chosen):
        yield segments[index], chosen == index


def read_orbits(data: bytes, source: str) -> list[Orbit]:
    orbits = []
    for block in parse_blocks(data, source):
        if "REF_FRAME_EPOCH" in block.metadata and block.get("REF_FRAME") in ("TOD", "MOD", "TEME"):
            raise InputError(
                f"{block.place}: a frame frozen at REF_FRAME_EPOCH is not read; write it in EME2000"
            )
        times_s, values = block.table((6, 9))
        radii, speeds = np.linalg.norm(values.reshape(-1, 2, 3), axis=2).T
        rates = speeds / np.maximum(radii, 1e-9)
        method, degree = _interpolation(block, "INTERPOLATION", "HERMITE")
        frame, center = block.get("REF_FRAME"), block.get("CENTER_NAME")
        far = np.diff(times_s) * np.minimum(rates[1:], rates[:-1]) > 0.5
        for rows, start_s, stop_s in _runs(block, times_s, far):
            data_si = times_s[rows], 1000 * values[rows]
            orbits.append(
                Orbit(block.place, _names(block), frame, start_s, stop_s, *data_si, method, degree, center)
            )
    return _usable(orbits, source)


def read_attitudes(data: bytes, source: str) -> list[Attitude]:
    attitudes = []
    for block in parse_blocks(data, source):
        times_s, turns = _rotations(block)
        frame, moving = block.get("REF_FRAME_A"), block.get("REF_FRAME_B")
        if (sense := block.get("ATTITUDE_DIR", "A2B")) not in ("A2B", "B2A"):
            raise InputError(f"{block.place}: ATTITUDE_DIR is {sense}; give A2B or B2A")
        if sense == "B2A":
            turns = turns.inv()
        if _rank(frame) > _rank(moving):
            frame, moving, turns = moving, frame, turns.inv()
        quaternions = turns.as_quat()
        cosines = (quaternions[1:] * quaternions[:-1]).sum(axis=1)
        quaternions[1:] *= np.cumprod(np.copysign(1.0, cosines))[:, None]
        method, degree = _interpolation(block, "INTERPOLATION_METHOD", "LINEAR")
        for rows, start_s, stop_s in _runs(block, times_s, abs(cosines) < math.cos(math.radians(10 / 2))):
            series = times_s[rows], quaternions[rows]
            attitudes.append(
                Attitude(block.place, _names(block), frame, start_s, stop_s, *series, method, degree, moving)
            )
    return _usable(attitudes, source)


def _rank(frame: str) -> int:
    """0 for an outside frame, 1 for the spacecraft's body and 2 for a part of it."""
    if frame.startswith("SC_BODY"):
        return 1
    parts = r"ACC|ACTUATOR|AST|CSS|DSS|ESA|GYRO|IMU|INSTRUMENT|MTA|RW|SA|SENSOR|STARTRACKER|TAM"
    return 2 if re.match(rf"({parts})(_|\d|$)", frame) else 0


def _rotations(block: Block) -> tuple[Floats, Rotation]:
    kind = block.get("ATTITUDE_TYPE").partition("/")[0]
    if kind not in _WIDTHS:
        raise InputError(
            f"{block.place}: the ATTITUDE_TYPE {kind} is not read; write quaternions or Euler angles"
        )
    times_s, values = block.table(_WIDTHS[kind])
    if kind == "EULER_ANGLE":
        axes = block.get("EULER_ROT_SEQ").translate(str.maketrans("123", "XYZ"))
        if not re.fullmatch(r"([XYZ])(?!\1)([XYZ])(?!\2)[XYZ]", axes):
            raise InputError(
                f"{block.place}: EULER_ROT_SEQ is no sequence of three axes; write it like 321 or ZYX"
            )
        return times_s, Rotation.from_euler(axes, values, degrees=True)
    # Version 2 dropped both keywords, and put the scalar last.
    order = block.get("QUATERNION_TYPE", None if "ATTITUDE_DIR" in block.metadata else "LAST")
    if order not in ("FIRST", "LAST"):
        raise InputError(f"{block.place}: QUATERNION_TYPE is {order}; give FIRST or LAST")
    if (wrong := np.flatnonzero(abs(np.linalg.norm(values, axis=1) - 1) > 0.01)).size:
        raise InputError(
            f"{block.place}: the quaternion at {utc_text(times_s[wrong[0]])} is not of length 1; correct it"
        )
    return times_s, Rotation.from_quat(values, scalar_first=order == "FIRST")


def _names(block: Block) -> tuple[str, ...]:
    return block.get("OBJECT_NAME", ""), block.get("OBJECT_ID", "")


def _interpolation(block: Block, key: str, default: str) -> tuple[str, int]:
    method, degree = block.get(key, default), block.get("INTERPOLATION_DEGREE", "7")
    if method not in ("LINEAR", "LAGRANGE", "HERMITE"):
        warn(f"{block.place}: {key} = {method} is not known, so {default} is used")
        method = default
    if method == "LINEAR":
        return method, 1
    if degree not in map(str, range(1, _MAX_DEGREE + 1)):
        raise InputError(f"{block.place}: INTERPOLATION_DEGREE is {degree}; give 1 to {_MAX_DEGREE}")
    return method, int(degree)


def _runs(block: Block, times_s: Floats, far: Bools) -> Iterator[tuple[slice, float, float]]:
    """The rows between holes, and the span that they may serve.

    A hole is a step over four times as long as those around it, in which the spacecraft has moved `far`.
    """
    steps_s = np.diff(times_s)
    padded_s = np.pad(steps_s, 1)
    around_s = np.maximum(padded_s[:-2], padded_s[2:])
    cuts = [0, *(np.flatnonzero(far & (steps_s > 4 * around_s) & (around_s > 0)) + 1), len(times_s)]

    def limit_s(key: str, default_s: float) -> float:
        text = block.metadata.get(key)
        return float(block.times_s([text], [f"{block.place}, {key}"])[0]) if text else default_s

    if times_s[-1] < limit_s("STOP_TIME", -math.inf) - max(steps_s.max(initial=0), 1.0):
        warn(
            f"{block.place}: the data end at {utc_text(times_s[-1])}, before STOP_TIME; the file may be cut off"
        )
    start_s, stop_s = limit_s("USEABLE_START_TIME", -math.inf), limit_s("USEABLE_STOP_TIME", math.inf)
    for first, end in pairwise(cuts):
        yield slice(first, end), max(start_s, times_s[first]), min(stop_s, times_s[end - 1])


def _usable(segments: list[Some], source: str) -> list[Some]:
    if usable := [segment for segment in segments if segment.start_s <= segment.stop_s]:
        return usable
    raise InputError(
        f"{source}: the useable times lie outside the rows, or in a hole between them; add rows there"
    )
