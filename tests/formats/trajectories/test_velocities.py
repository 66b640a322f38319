"""Velocities that contradict their positions, and those that only seem to."""

import numpy as np
import pytest
from scipy.optimize import newton
from scipy.spatial.transform import Rotation

from raypress import InputError, RaypressWarning
from raypress.formats.trajectories.ccsds import read_segments
from tests.formats.trajectories.samples import START, TIMES_S, circle, message
from tests.shared import shared

pytestmark = pytest.mark.filterwarnings("error::raypress.RaypressWarning")
WRONG = r"0\.txt, line 2: the velocities contradict the positions"
EARTH_RAD_S = 7.292115e-5


def written(rows, times_s, frame="EME2000"):
    return message("OEM", rows, times_s, START, CENTER_NAME="EARTH", REF_FRAME=frame, TIME_SYSTEM="TDB")


def scaled(factor, times_s=TIMES_S):
    rows = circle(times_s)
    rows[:, 3:] *= factor
    return written(rows, times_s)


def kepler(axis_km, eccentricity, times_s):
    """Inclined by half a radian, in km and km/s."""
    rate, minor = np.sqrt(398600.4418 / axis_km**3), np.sqrt(1 - eccentricity**2)
    mean = rate * times_s % (2 * np.pi)
    angle = newton(
        lambda e: e - eccentricity * np.sin(e) - mean,
        0 * mean + np.pi,
        lambda e: 1 - eccentricity * np.cos(e),
    )
    plane = axis_km * np.array([[1, 0, 0], [0, minor * np.cos(0.5), minor * np.sin(0.5)]])
    slopes = np.c_[-np.sin(angle), np.cos(angle)] * (rate / (1 - eccentricity * np.cos(angle)))[:, None]
    return np.c_[np.c_[np.cos(angle) - eccentricity, np.sin(angle)] @ plane, slopes @ plane]


@pytest.mark.parametrize(
    "factor",
    [0, 1000, -1, 0.001, 1.01, (np.arange(21) != 9)[:, None]],
    ids=["zeros", "m/s", "sign", "Mm/s", "1%", "one row"],
)
def test_the_positions_alone_give_orbit_and_nadir_attitude(factor, read):
    with pytest.warns(RaypressWarning, match=WRONG):
        states = read(scaled(factor), step_s=25, frames={"spacecraft": "LVLH"})
    truth = circle(states.times_s)
    np.testing.assert_allclose(states.positions_m, 1000 * truth[:, :3], atol=0.1)
    np.testing.assert_allclose(
        Rotation.from_quat(states.quaternions).apply([1, 0, 0]), truth[:, 3:] / 7, atol=1e-6
    )


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("factor", [0, 1000, -1])
def test_few_rows(factor, count, read):
    states = read(scaled(1, TIMES_S[:count]), step_s=10)
    truth_m = 1000 * circle(states.times_s)[:, :3]
    np.testing.assert_allclose(states.positions_m, truth_m, atol=1)
    with pytest.warns(RaypressWarning, match=WRONG):
        states = read(scaled(factor, TIMES_S[:count]), step_s=10)
    # The chord of 0.06 rad passes 3,150 m inside the circle.
    np.testing.assert_allclose(states.positions_m, truth_m, atol=3150)


def test_a_hole_is_found_without_velocities(read):
    with pytest.warns(RaypressWarning, match=WRONG), pytest.raises(InputError, match="in a gap"):
        read(scaled(0, np.r_[TIMES_S, TIMES_S + 3000]), step_s=100)


@pytest.mark.parametrize("frame", ["EME2000", "ITRF"])
@pytest.mark.parametrize(
    ("axis_km", "eccentricity"), [(6800, 0), (26560, 0.74), (42164, 0.001), (42200, 0.1), (2e5, 0.96)]
)
def test_true_velocities_pass_at_any_step(axis_km, eccentricity, frame):
    for step_s in (0.01, 1, 60, 900, 3600, 5580, 21600, 43080, 86400):
        times_s = 1000 + step_s * np.arange(40.0)
        rows = kepler(axis_km, eccentricity, times_s)
        if frame == "ITRF":
            rows[:, 3:] -= np.cross([0, 0, EARTH_RAD_S], rows[:, :3])
            turns = Rotation.from_rotvec(np.outer(times_s, [0, 0, -EARTH_RAD_S]))
            rows = np.c_[turns.apply(rows[:, :3]), turns.apply(rows[:, 3:])]
        for count in (2, 3, 5, 40):
            read_segments(written(rows[:count].round(6), times_s[:count], frame).encode(), "true")


@pytest.mark.parametrize("name", ["orbits/ISS.OEM_J2K_EPH_20230430.txt", "ccsds/DemoLEO-1.oem"])
def test_real_files_pass(name):
    for orbit in read_segments(shared(f"data/{name}").read_bytes(), name):
        assert np.isfinite(orbit.positions_m(orbit.times_s[:-1] + np.diff(orbit.times_s) / 2)).all()
