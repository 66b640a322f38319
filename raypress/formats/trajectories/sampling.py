"""From the files of a trajectory to states."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation
from spiceypy.utils.exceptions import SpiceyError

from raypress.arrays import Floats
from raypress.errors import InputError, suggest
from raypress.formats.dates import parse_date
from raypress.formats.text import read_bytes, refuse_stand_in
from raypress.formats.trajectories import kernels
from raypress.formats.trajectories.ccsds import SLACK_S, read_attitudes, read_orbits
from raypress.formats.trajectories.ephemeris import Ephemeris
from raypress.formats.trajectories.hinges import joint_angles_deg
from raypress.formats.trajectories.messages import message_kind
from raypress.formats.trajectories.timescales import to_tdb_s, to_utc, utc_text
from raypress.models.environment.sky import Environment, turns_unseen
from raypress.models.spacecraft.joints import Joint
from raypress.models.states import States

STEP_S, MAX_STATES = 60.0, 2_000_000
Date = str | datetime | None


def sample(
    paths: Sequence[Path],
    environment: Environment,
    joints: Sequence[Joint],
    spacecraft: str | None,
    frames: Mapping[str, str],
    span: tuple[Date, Date, float | None],
) -> States:
    known = ["spacecraft", *(body.name for body in environment.bodies), *(joint.name for joint in joints)]
    for name in frames:
        if name not in known:
            raise InputError(
                f"a frame is given for {name!r}, which is no body or joint; {suggest(name, known)}"
            )
    files = _sorted_by_kind(paths)
    source = ", ".join(map(str, paths[:3])) + ", ..." * (len(paths) > 3)
    with kernels.loaded([(path, _head(path)) for path in files["SPICE"]]):
        orbits = [orbit for path in files["OEM"] for orbit in read_orbits(read_bytes(path), str(path))]
        attitudes = [each for path in files["AEM"] for each in read_attitudes(read_bytes(path), str(path))]
        center = environment.bodies[0].name if environment.bodies else orbits[0].center if orbits else "SUN"
        try:
            ephemeris = Ephemeris(orbits, attitudes, spacecraft, center)
            frames = {name: frame.strip().upper() for name, frame in frames.items()}
            frames["spacecraft"] = frames.get("spacecraft") or ephemeris.spacecraft_frame()
            times_s = _times_s(ephemeris, frames["spacecraft"], *span)
            return _states(ephemeris, environment, joints, frames, times_s, source)
        except SpiceyError as error:
            raise InputError(f"{source}: {kernels.reason(error)}; add the kernel that is missing") from None


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(65536)
    except (OSError, ValueError):
        return read_bytes(path)  # which says why


def _sorted_by_kind(paths: Sequence[Path]) -> dict[str, list[Path]]:
    """By content. A folder stands for its kernels and messages, in the order of their names."""
    files: dict[str, list[Path]] = {"OEM": [], "AEM": [], "SPICE": []}
    for given in paths:
        count = sum(map(len, files.values()))
        for path in sorted(filter(Path.is_file, given.rglob("*"))) if given.is_dir() else [given]:
            head = _head(path)
            if path == given or head.startswith(b"version https://git-lfs."):
                refuse_stand_in(head, str(path))
            kind = "SPICE" if kernels.is_kernel(head) else message_kind(head)
            # A folder's meta-kernel would load its neighbours again, from paths that hold elsewhere.
            if kind is not None and (path == given or b"KERNELS_TO_LOAD" not in head):
                files[kind].append(path)
        if count == sum(map(len, files.values())):
            raise InputError(f"{given}: no OEM, AEM or SPICE kernel is here; give one, or a folder of them")
    return files


def _tdb_s(date: str | datetime, place: str) -> float:
    parsed = parse_date(date if isinstance(date, str) else date.isoformat(), place)
    return float(to_tdb_s([parsed], parsed.scale or "UTC", place)[0])


def _times_s(ephemeris: Ephemeris, frame: str, start: Date, stop: Date, step_s: float | None) -> Floats:
    if step_s is not None and not 0 < step_s < math.inf:
        raise InputError(f"the step is {step_s} s; give one above 0")
    orbit_s, attitude_s = ephemeris.orbit_span_s(), ephemeris.attitude_span_s(frame)
    start_s = max(orbit_s[0], attitude_s[0]) if start is None else _tdb_s(start, "the start")
    stop_s = min(orbit_s[1], attitude_s[1]) if stop is None else _tdb_s(stop, "the stop")
    if stop_s < start_s and start is stop is None:
        raise InputError(
            f"the orbit runs from {utc_text(orbit_s[0])} to {utc_text(orbit_s[1])}, but the attitude from "
            f"{utc_text(attitude_s[0])} to {utc_text(attitude_s[1])}; give files that overlap"
        )
    if stop_s < start_s:
        raise InputError(
            f"the start, {utc_text(start_s)}, is after the stop, {utc_text(stop_s)}; correct one"
        )
    if step_s is None and ephemeris.orbits:
        own_s = [
            each.times_s[(each.times_s >= each.start_s) & (each.times_s <= each.stop_s)]
            for each in ephemeris.orbits
        ]
        inner_s = np.unique(np.concatenate(own_s))
        inner_s = inner_s[(inner_s > start_s + SLACK_S) & (inner_s < stop_s - SLACK_S)]
        return np.unique([start_s, *inner_s, stop_s])
    # TDB gains or loses up to 3.3 ms against the scale of the dates.
    count = int(min((stop_s - start_s + min(4e-3, (step_s or STEP_S) / 2)) / (step_s or STEP_S), 1e15)) + 1
    if count > MAX_STATES:
        raise InputError(f"that makes {count:,} states, past the limit of {MAX_STATES:,}; lengthen the step")
    return np.minimum(start_s + (step_s or STEP_S) * np.arange(count), stop_s)


def _states(
    ephemeris: Ephemeris,
    environment: Environment,
    joints: Sequence[Joint],
    frames: dict[str, str],
    times_s: Floats,
    source: str,
) -> States:
    positions_m = ephemeris.spacecraft_m(times_s)
    for body in environment.bodies:
        if body.name not in frames and not turns_unseen(body):
            if (frame := ephemeris.body_frame(body.name)) is None:
                raise InputError(
                    f"{source}: the light of {body.name} depends on its orientation; add a PCK kernel, "
                    f"or name its frame, like --frame {body.name}=NAME"
                )
            frames[body.name] = frame
    turns = {
        name: ephemeris.orientations(frame, times_s, f"the frame of {name}") for name, frame in frames.items()
    }
    attitudes = turns.pop("spacecraft")
    parts = {
        joint.name: attitudes.transpose(0, 2, 1) @ turns[joint.name]
        for joint in joints
        if joint.name in turns
    }
    return States(
        positions_m,
        ephemeris.body_m("SUN", times_s),
        Rotation.from_matrix(attitudes).as_quat(),
        times_s=times_s - times_s[0],
        epoch=to_utc(times_s[0]),
        joints_deg=joint_angles_deg(joints, parts, times_s),
        body_positions_m={body.name: ephemeris.body_m(body.name, times_s) for body in environment.bodies[1:]},
        body_quaternions={
            body.name: Rotation.from_matrix(turns[body.name]).as_quat()
            for body in environment.bodies
            if body.name in turns
        },
        source=source,
    )
