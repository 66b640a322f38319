from datetime import date, datetime, timedelta, timezone

import numpy as np
import pytest

from raypress.errors import InputError
from raypress.models.states import States

GOOD = {"positions_m": [[1, 2, 3], [4, 5, 6]], "sun_m": [1.5e11, 0, 0], "quaternions": [0, 0, 0, 2]}


def test_one_value_serves_all_states():
    states = States(**GOOD, mass_kg=5, joints_deg={"wing": [1, 2]})
    assert len(states) == 2
    assert states.quaternions.tolist() == [[0, 0, 0, 1]] * 2
    assert states.mass_kg.tolist() == [5, 5]
    assert states.dates_s is None


@pytest.mark.parametrize(
    "epoch",
    [
        datetime(1970, 1, 2),
        datetime(1970, 1, 2, 3, tzinfo=timezone(timedelta(hours=3))),
        date(1970, 1, 2),
        np.datetime64("1970-01-02"),
        np.datetime64(86400 * 10**9, "ns"),
        "1970-01-02",
        "1970-002T03:00:00+03:00",
        "2 Jan 1970 00:00 UTC",
    ],
)
def test_dates_are_utc(epoch):
    assert States(**GOOD, times_s=[0, 5], epoch=epoch).dates_s.tolist() == [86400, 86405]


def test_seconds_of_the_epoch_and_numpys_durations_count():
    states = States(**GOOD, times_s=np.array([0, 1500], "m8[ms]"), epoch="1970-01-01T00:01:30.25Z")
    assert states.dates_s.tolist() == [90.25, 91.75]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"quaternions": [[0, 0, 0, 1], [0, 0, 0, 0]]}, "row 2: the quaternion is zero"),
        ({"body_quaternions": {"moon": [0, 0, 0, 0]}}, "row 1: the quaternion of moon is zero"),
        ({"sun_m": [[1e11, 0, 0], [np.nan, 0, 0]]}, "row 2: sun_m is NaN"),
        ({"times_s": [0, np.inf]}, "row 2: times_s is NaN, infinite"),
        ({"epoch": "yesterday"}, "epoch: 'yesterday' is not a date"),
        ({"epoch": "2024-03-05 12:00 TDB"}, "in TDB; convert it to UTC"),
        ({"epoch": 2460000.5}, "'2460000.5' is not a date"),
        ({"epoch": np.datetime64("NaT", "s")}, "'NaT' is not a date"),
        ({"times_s": np.array(["2024-03-05", "2024-03-06"], "M8[D]")}, "times_s holds dates"),
        ({"mass_kg": [1, 0]}, "row 2: mass_kg is not above 0"),
        ({"mass_kg": [1, 2, 3]}, r"positions_m has shape \(2, 3\); give \(3, 3\)"),
        ({"quaternions": [0, 0, 1]}, r"has shape \(3,\); give \(2, 4\)"),
        ({"positions_m": [[1, 2, 3], [1]]}, "differ in length"),
        ({"positions_m": ["a", "b", "c"]}, "not made of numbers"),
        ({"positions_m": np.empty((0, 3))}, "no states"),
    ],
)
def test_bad_states_are_named(change, message):
    with pytest.raises(InputError, match=message):
        States(**GOOD | change)
