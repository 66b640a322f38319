"""Interpolation beside burns, slews and close rows, against orbits that are integrated here."""

from datetime import timedelta
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import KroghInterpolator
from scipy.spatial.transform import Rotation

from raypress import InputError, RaypressWarning, load_environment, read_trajectory
from tests.formats.trajectories.samples import (
    BALL,
    EARTH,
    START,
    TIMES_S,
    aem,
    apart,
    circle,
    message,
    oem,
    spin,
)
from tests.shared import shared

pytestmark = pytest.mark.filterwarnings("error::raypress.RaypressWarning")
ROWS_S, BURN_S = np.arange(0.0, 4801.0, 240.0), 2400.0


def slope(_, state, thrust_m_s2):
    """The Earth with J2, and thrust along the track."""
    position, velocity, radius = state[:3], state[3:], np.linalg.norm(state[:3])
    oblate = (
        1.5 * 1.08263e-3 * (6378137 / radius) ** 2 * (np.array([1, 1, 3]) - 5 * (position[2] / radius) ** 2)
    )
    gravity = -3.986004418e14 / radius**3 * position * (1 + oblate)
    return np.r_[velocity, gravity + thrust_m_s2 * velocity / np.linalg.norm(velocity)]


def flown(state, start_s, stop_s, thrust_m_s2=0.0):
    options = {"rtol": 1e-12, "atol": 1e-7, "dense_output": True, "args": (thrust_m_s2,)}
    return solve_ivp(slope, (start_s, stop_s), state, "DOP853", **options).sol


@cache
def orbit(start_s, length_s, delta_v_m_s):
    arcs = [(0, flown([6.79e6, 0, 0, 0, 4760, 6005], 0, start_s))]
    state = arcs[0][1](start_s)
    if length_s:
        arcs.append((start_s, flown(state, start_s, start_s + length_s, delta_v_m_s / length_s)))
        state = arcs[1][1](start_s + length_s)
    else:
        state[3:] *= 1 + delta_v_m_s / np.linalg.norm(state[3:])
    arcs.append((start_s + length_s, flown(state, start_s + length_s, ROWS_S[-1])))
    return lambda times_s: np.array(
        [next(arc for s, arc in arcs[::-1] if t > s or not s)(t) for t in times_s]
    )


def written(truth, rows_s, **metadata):
    """Rounded to 1 mm and 1 mm/s."""
    usual = {"CENTER_NAME": "EARTH", "REF_FRAME": "EME2000", "TIME_SYSTEM": "TDB"}
    return message("OEM", (truth(rows_s) / 1000).round(6), rows_s, START, **usual | metadata)


# The burn's start, length and size, and the extra rows from its start.
BURNS = {
    "1 ms and no burn": (BURN_S, 0, 0, [0.001]),
    "1 ms": (BURN_S, 0, 1, [0.001]),
    "0.2 s": (BURN_S, 0.2, 1, [0.2]),
    "one date twice": (BURN_S, 0, 1, [1e-9]),
    "a pair off the grid": (BURN_S + 70, 0, 1, [0, 0.001]),
    "a pair in the second step": (240, 0, 1, [0.001]),
    "a short cluster": (BURN_S, 20, 1, range(21)),
    "a long cluster": (BURN_S + 7, 700.2, 1, [*range(0, 701, 2), 700.2]),
    "one short step": (BURN_S, 30, 1, [30]),
    "one whole step": (BURN_S, 240, 1, []),
    "on a row": (BURN_S, 0, 1, []),
    "between rows": (BURN_S + 120, 0, 1, []),
    "in the first step": (100, 0, 1, []),
    "100 m/s": (BURN_S, 0, 100, [0.001]),
}


@pytest.mark.parametrize(
    ("method", "degree"), [("HERMITE", 5), ("HERMITE", 7), ("LAGRANGE", 7), ("LAGRANGE", 9)]
)
@pytest.mark.parametrize("burn", BURNS)
def test_an_orbit_beside_a_burn(burn, method, degree, read):
    *impulse, extra_s = BURNS[burn]
    truth, rows_s = orbit(*impulse), np.union1d(ROWS_S, impulse[0] + np.array(extra_s))
    states = read(written(truth, rows_s, INTERPOLATION=method, INTERPOLATION_DEGREE=degree), step_s=20)
    # With rows on one side only, the time of a burn is uncertain.
    limit_m = 30 if burn == "in the first step" else 20
    assert np.linalg.norm(states.positions_m - truth(states.times_s)[:, :3], axis=1).max() < limit_m


@pytest.mark.parametrize("method", ["LINEAR", "LAGRANGE", "HERMITE"])
def test_the_rows_themselves_stay_exact(method, read):
    truth, rows_s = orbit(BURN_S, 20, 1), np.union1d(ROWS_S, BURN_S + np.array([0.001, 1, 2, 20]))
    states = read(written(truth, rows_s, INTERPOLATION=method))
    np.testing.assert_array_equal(states.positions_m, 1000 * (truth(rows_s)[:, :3] / 1000).round(6))


def test_a_smooth_orbit_with_uneven_rows_loses_nothing(read):
    rows_s = np.cumsum(np.random.default_rng(1).uniform(40, 300, 24)).round()
    rows_s -= rows_s[0]
    states = read(oem(rows_s, INTERPOLATION="LAGRANGE", TIME_SYSTEM="TDB"), step_s=50)
    firsts = np.clip(np.searchsorted(rows_s, states.times_s, "right") - 4, 0, len(rows_s) - 8)
    nearest_km = [
        KroghInterpolator(rows_s[first : first + 8], circle(rows_s[first : first + 8]))(time_s)[:3]
        for first, time_s in zip(firsts, states.times_s, strict=True)
    ]
    truth_km = circle(states.times_s)[:, :3]
    assert abs(states.positions_m / 1000 - truth_km).max() <= 1.01 * abs(nearest_km - truth_km).max()


def test_lagrange_with_little_but_close_rows(read):
    truth = orbit(BURN_S, 0, 0)
    states = read(written(truth, np.array([0, 0.001, 60]), INTERPOLATION="LAGRANGE"), step_s=10)
    np.testing.assert_allclose(states.positions_m, truth(states.times_s)[:, :3], atol=1)


def test_a_large_burn_between_rows_is_pointed_out(read):
    with pytest.warns(RaypressWarning, match="a burn near 2021-03-20T10:17:5.* between two rows") as caught:
        read(written(orbit(BURN_S + 120, 0, 50), ROWS_S), step_s=20, frames={"spacecraft": "LVLH"})
    assert len(caught) == 1


@pytest.mark.parametrize("method", ["LAGRANGE", "HERMITE"])
@pytest.mark.parametrize("burns", [{2060: 1, 2460: -1}, {1860: 1, 2260: 1, 2760: 1}], ids=["two", "three"])
def test_several_burns_close_together_are_pointed_out(burns, method, read):
    state, start_s, rows = np.array([6.79e6, 0, 0, 0, 4760, 6005]), 0, []
    for stop_s, delta_v_m_s in (burns | {4801: 0}).items():
        arc = flown(state, start_s, stop_s)
        rows += [arc(time_s) for time_s in ROWS_S if start_s <= time_s < stop_s]
        state, start_s = arc(stop_s) + delta_v_m_s * np.array([0, 0, 0, 0.6, 0, 0.8]), stop_s
    text = written(lambda _: np.array(rows), ROWS_S, INTERPOLATION=method)
    read(text)  # The rows themselves are exact.
    with pytest.warns(RaypressWarning, match="neither a smooth orbit nor a single burn"):
        read(text, step_s=20)


def test_rows_of_one_date_that_disagree_are_a_jump(read):
    rows_s = np.sort(np.r_[TIMES_S, 600])
    values = circle(rows_s) * np.where(np.arange(22) > 10, 2, 1)[:, None]
    with pytest.warns(RaypressWarning, match="two rows at 2021-03-20T09:47:00.000 UTC disagree"):
        states = read(message("OEM", values, rows_s, START, CENTER_NAME="EARTH", REF_FRAME="ICRF"), step_s=35)
    radii_m = np.linalg.norm(states.positions_m, axis=1)
    np.testing.assert_allclose(radii_m, np.where(states.times_s < 600, 7e6, 14e6), rtol=1e-8)


def test_the_iss_after_its_reboost():
    path = shared("data/orbits/ISS.OEM_J2K_EPH_20230430.txt")
    start = "2023-04-30T00:42:58.201"
    row = next(line for line in path.read_text().splitlines() if line.startswith(start))
    environment = load_environment({"bodies": [EARTH]})
    states = read_trajectory(path, BALL, environment, start=start, stop="2023-04-30T00:46:59", step_s=10)
    # J2 alone drifts by metres in these four minutes.
    coast = flown(1000 * np.array(row.split()[1:], float), 0, 240)(states.times_s).T
    assert np.linalg.norm(states.positions_m - coast[:, :3], axis=1).max() < 10


@pytest.mark.parametrize(
    "rows_s",
    [
        [0, 0.001, 600],
        [0, 600, 600.001, 1200, 1800],
        np.add.outer(np.arange(0, 2401, 600), [0, 0.2]).ravel(),
        [0, 600, *range(1200, 1300, 10), *range(1900, 2000, 10), 2600, 3200],
    ],
    ids=["alone", "in the second step", "at every row", "two clusters"],
)
def test_close_rows_make_no_hole_of_a_long_step(rows_s, read):
    states = read(oem(np.array(rows_s, float)), step_s=100)
    np.testing.assert_allclose(states.positions_m, 1000 * circle(states.times_s)[:, :3], atol=3000)


@pytest.mark.parametrize(
    "rows_s",
    [[0, 60, 120, 120.001, 1500, 1500.001, 1560, 1620], np.add.outer([0, 1500, 3000], [0, 60, 120]).ravel()],
    ids=["beside close rows", "between passes"],
)
def test_a_hole_stays_one(rows_s, read):
    with pytest.raises(
        InputError, match=r"in a gap from 2021-03-20T09:39:00\.00. UTC to 2021-03-20T10:02:00"
    ):
        read(oem(np.array(rows_s, float)), step_s=100)


def slew(times_s):
    """A quarter turn in the 30 s from 600 s, on top of the spin."""
    shares = np.sin(np.pi / 2 * np.clip((times_s - 600) / 30, 0, 1)) ** 2
    return spin(times_s) * Rotation.from_rotvec(np.outer(shares, [np.pi / 2, 0, 0]))


@pytest.mark.parametrize("method", ["LINEAR", "LAGRANGE", "HERMITE"])
@pytest.mark.parametrize(
    ("turns", "extra_s", "error_rad"),
    [(spin, [600.001], 1e-4), (spin, [0.2, 1199.999], 1e-4), (slew, np.arange(600.5, 630.1, 0.5), 1e-3)],
    ids=["1 ms", "at the ends", "a slew"],
)
def test_an_attitude_beside_close_rows(turns, extra_s, error_rad, method, read):
    rows_s = np.union1d(TIMES_S, extra_s)
    states = read(oem(), aem(turns(rows_s).as_quat().round(6), rows_s, INTERPOLATION_METHOD=method), step_s=7)
    assert apart(states.quaternions, turns(states.times_s)) < error_rad


@pytest.mark.parametrize("method", ["LINEAR", "LAGRANGE"])
def test_an_attitude_with_one_date_twice(method, read):
    rows_s = np.sort(np.r_[TIMES_S, 600, 1200])
    rough = spin(rows_s).as_quat() + 1e-6 * (np.arange(23) % 2)[:, None]
    stop = START + timedelta(seconds=1200)
    states = read(oem(), aem(rough, rows_s, INTERPOLATION_METHOD=method), step_s=25, stop=stop)
    assert apart(states.quaternions, spin(states.times_s)) < 1e-4
