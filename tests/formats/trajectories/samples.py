"""Small messages about a circular orbit and a steady spin."""

from datetime import datetime, timedelta

import numpy as np
from scipy.spatial.transform import Rotation

from raypress import load_model

PLATES = load_model("example:osiris-rex-plates")
BALL = load_model("example:cannonball")
EARTH = {"name": "Earth", "radius_m": 6.371e6}
START, RATE = datetime(2021, 3, 20, 9, 37), 1e-3  # the equinox
TIMES_S = np.arange(0.0, 1201.0, 60.0)


def circle(times_s):
    """In km and km/s."""
    cosine, sine, zero = np.cos(RATE * times_s), np.sin(RATE * times_s), 0 * times_s
    return 7000 * np.column_stack([cosine, sine, zero, -RATE * sine, RATE * cosine, zero])


def spin(times_s):
    return Rotation.from_rotvec(np.outer(times_s, [0.002, 0.004, -0.004])) * Rotation.from_rotvec([0.3, 0, 0])


def message(kind, values, times_s, start, **metadata):
    lines = [f"CCSDS_{kind}_VERS = 2.0", "META_START"]
    lines += [
        f"{key} = {value}"
        for key, value in ({"OBJECT_NAME": "Probe", "TIME_SYSTEM": "UTC"} | metadata).items()
    ] + ["META_STOP"]
    for time_s, row in zip(times_s, values.tolist(), strict=True):
        lines.append(" ".join([(start + timedelta(seconds=time_s)).isoformat(), *map(repr, row)]))
    return "\n".join(lines) + "\n"


def oem(times_s=TIMES_S, start=START, **metadata):
    return message(
        "OEM", circle(times_s), times_s, start, **{"CENTER_NAME": "EARTH", "REF_FRAME": "EME2000"} | metadata
    )


def aem(values=None, times_s=TIMES_S, **metadata):
    usual = {"REF_FRAME_A": "EME2000", "REF_FRAME_B": "SC_BODY_1", "ATTITUDE_TYPE": "QUATERNION"}
    values = spin(times_s).as_quat(canonical=True) if values is None else values
    return message("AEM", values, times_s, START, **usual | metadata)


def apart(quaternions, expected):
    return (Rotation.from_quat(quaternions).inv() * expected).magnitude().max()
