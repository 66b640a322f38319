"""Gaps, gzip, dates, the Moon's series, and targets that need no attitude."""

import gzip
import pickle
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pytest

from raypress import (
    InputError,
    RaypressWarning,
    accelerations,
    build_table,
    load_environment,
    load_model,
    read_trajectory,
)
from tests.formats.trajectories.samples import (
    BALL,
    EARTH,
    PLATES,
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
MOON = {"name": "moon", "radius_m": 1.7374e6}


def test_gaps_in_orbit_and_attitude_are_skipped(read):
    texts = oem(TIMES_S[:4]), oem(TIMES_S[6:]), aem(times_s=TIMES_S[:13]), aem(times_s=TIMES_S[15:])
    with pytest.raises(
        InputError, match=r"gap from 2021-03-20T09:40:00\.000 UTC to 2021-03-20T09:43"
    ) as error:
        read(*texts, target=PLATES, step_s=60)
    assert str(pickle.loads(pickle.dumps(error.value))) == str(error.value)
    with pytest.warns(RaypressWarning, match="4 of 21 states are left out: .*no orbit .*no attitude"):
        states = read(*texts, target=PLATES, step_s=60, skip_gaps=True)
    kept_s = np.delete(TIMES_S, [4, 5, 13, 14])
    np.testing.assert_allclose(states.positions_m, 1000 * circle(kept_s)[:, :3], atol=0.01)
    assert apart(states.quaternions, spin(kept_s)) < 1e-8


def test_skipping_every_state_is_an_error(read):
    with pytest.raises(InputError, match="no state is left"):
        read(oem(), start="2022-01-01", stop="2022-01-02", skip_gaps=True)


def test_gzipped_messages_in_a_folder(tmp_path):
    for name, text in {"a.oem.gz": oem(), "b": aem(), "notes.gz": "nothing"}.items():
        (tmp_path / name).write_bytes(gzip.compress(text.encode("utf-16")))
    states = read_trajectory(tmp_path, PLATES, load_environment({}))
    np.testing.assert_allclose(states.positions_m, 1000 * circle(TIMES_S)[:, :3])
    assert apart(states.quaternions, spin(TIMES_S)) < 1e-9


def test_a_cut_gzip_file(read):
    with pytest.raises(InputError, match="the file is cut off"):
        read(gzip.compress(oem().encode())[:-20])


@pytest.mark.parametrize(
    "start",
    [
        "21 Mar 2021 00:00",
        "2021-080T00:00:37 TAI",
        datetime(2021, 3, 21),
        datetime(2021, 3, 21, 2, tzinfo=timezone(timedelta(hours=2))),
        date(2021, 3, 21),
        np.datetime64("2021-03-21T00:00"),
    ],
    ids=str,
)
def test_a_date_in_any_form(start, read):
    epoch = read(oem(start=datetime(2021, 3, 20, 23, 50)), start=start).epoch
    assert abs((epoch - datetime(2021, 3, 21, tzinfo=UTC)).total_seconds()) < 1e-5


def test_the_moons_series_is_pointed_out_only_where_it_matters(read):
    read(oem(), bodies=[EARTH, MOON])
    lunar = read(oem(CENTER_NAME="MOON"), bodies=[EARTH, MOON])
    read(oem(CENTER_NAME="MOON"), bodies=[MOON, EARTH])
    rows = np.c_[lunar.positions_m / 1000, np.gradient(lunar.positions_m / 1000, TIMES_S, axis=0)]
    from_earth = message("OEM", rows, TIMES_S, START, CENTER_NAME="EARTH", REF_FRAME="EME2000")
    for bodies in ([MOON], [EARTH, MOON]):
        with pytest.warns(RaypressWarning, match="rough series.* within 7,000 km of the centre of moon"):
            read(from_earth, bodies=bodies)


def test_with_a_planetary_kernel_the_moon_is_no_worry(read):
    kernel = shared("data/spice/generic/de405s_littleendian.bsp").read_bytes()
    moon_km = [-291608.384, -266716.833, -76102.487]  # from the Earth at J2000, in DE405
    row, noon = np.array([[*moon_km, 0, 0, 0]]) + 2000 * np.eye(6)[0], datetime(2000, 1, 1, 12)
    orbit = message("OEM", row, [0], noon, CENTER_NAME="EARTH", REF_FRAME="ICRF", TIME_SYSTEM="TDB")
    np.testing.assert_allclose(read(orbit, kernel, bodies=[MOON]).positions_m, [[2e6, 0, 0]], atol=30)


@pytest.mark.parametrize("as_table", [False, True])
def test_a_cannonball_needs_no_attitude(as_table, read):
    target = build_table(BALL) if as_table else BALL
    states = read(oem(), target=target, frames={})
    found_m_s2 = accelerations(target, load_environment({}), states).acceleration_m_s2["solar"][0]
    # At the equinox the Sun is along x, at 0.996 au.
    assert found_m_s2[0] == pytest.approx(-1361 / 0.996**2 / 299_792_458 * 1.13 * 0.28483 / 406.9, rel=2e-3)


@pytest.mark.parametrize("skip_gaps", [False, True])
@pytest.mark.parametrize("as_table", [False, True])
def test_a_centred_ball_keeps_the_states_that_its_attitude_lacks(as_table, skip_gaps, read):
    texts = oem(), aem(times_s=TIMES_S[2:6]), aem(times_s=TIMES_S[9:15])
    states = read(*texts, target=build_table(BALL) if as_table else BALL, skip_gaps=skip_gaps)
    np.testing.assert_allclose(states.positions_m, 1000 * circle(TIMES_S)[:, :3], atol=0.01)
    covered = np.r_[2:6, 9:15]
    assert apart(states.quaternions[covered], spin(TIMES_S[covered])) < 1e-8
    np.testing.assert_array_equal(np.delete(states.quaternions, covered, axis=0), [[0, 0, 0, 1]] * 11)


def test_a_short_attitude_cuts_the_span_where_it_matters(read):
    off_centre = load_model({"cannonball": {"area_m2": 1, "cr": 1.2, "center_m": [0.01, 0, 0]}})
    for target in (PLATES, off_centre):
        assert len(read(oem(), aem(times_s=TIMES_S[2:6]), target=target).times_s) == 4


def test_a_ball_off_its_centre_of_mass_needs_an_attitude_only_for_torque(read):
    ball = {"area_m2": 1, "cr": 1.2, "center_m": [0.01, 0, 0]}
    read(oem(), target=load_model({"cannonball": ball, "center_of_mass_m": [0.01, 0, 0]}), frames={})
    with pytest.warns(RaypressWarning, match="torques are those with its axes along J2000"):
        read(oem(), target=load_model({"cannonball": ball}), frames={})


def test_options_that_do_nothing(read):
    with pytest.warns(RaypressWarning, match="the frame of Earth changes nothing"):
        read(oem(), frames={"Earth": "ITRF"})
    with pytest.warns(RaypressWarning, match="the attitude of SC_BODY_1 is not used"):
        read(oem(), aem(), frames={"spacecraft": "LVLH"})
