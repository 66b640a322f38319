import contextlib
from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raypress.dates import parse_date, parse_dates
from raypress.errors import InputError
from tests.formats.damage import damaged

MOMENTS = st.datetimes(datetime(1900, 1, 2), datetime(2199, 12, 30))


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        ("2009-09-15T19:20:30.5", None),
        (" 2009-09-15  19:20:30,5z ", "UTC"),
        ("2009-258T19:20:30.500 TDB", "TDB"),
        ("20090915T192030.5Z", "UTC"),
        ("2009/9/15 19:20:30.5", None),
        ("15.09.2009 19:20:30.5", None),
        ("15/09/2009 19:20:30.5", None),
        ("9/15/2009 7:20:30.5 PM", None),
        ("15 Sep 2009 19:20:30.500 UTCG", "UTC"),
        ("2009 SEP 15 19:20:30.5 TAI", "TAI"),
        ("A.D. 2009-Sep-15 19:20:30.5000", None),
        ("September 15, 2009, 19:20:30.5", None),
        ("2009-09-16T00:50:30.5+05:30", "UTC"),
        ("2009-09-15 15:20:30.5 -0400", "UTC"),
    ],
)
def test_spellings(text, scale):
    assert parse_date(text, "here") == (2009, 9, 15, 19, 20, 30.5, scale)


def test_edges_of_a_day():
    assert parse_date("2016-12-31", "here") == (2016, 12, 31, 0, 0, 0, None)
    assert parse_date("2016-12-31T24:00", "here") == (2017, 1, 1, 0, 0, 0, None)
    assert parse_date("12/31/2016 12:05 AM", "here") == (2016, 12, 31, 0, 5, 0, None)
    assert parse_date("2017-01-01T00:59:60.5+01:00", "here") == (2016, 12, 31, 23, 59, 60.5, "UTC")


def test_a_column_settles_whether_the_day_comes_first():
    assert parse_dates(["01/02/2024", "13/02/2024"], str)[0][:3] == (2024, 2, 1)
    assert parse_dates(["01/02/2024", "01/13/2024"], str)[0][:3] == (2024, 1, 2)
    with pytest.raises(InputError, match=r"^1: '01/02/2024' may have the day or the month first"):
        parse_dates(["01/01/2024", "01/02/2024"], str)
    with pytest.raises(InputError, match="no such time"):
        parse_dates(["13/02/2024", "02/13/2024"], str)


@pytest.mark.parametrize(
    "text",
    [
        *("", "45123.5", "15/09/09", "20:30.5", "2009-09-15T19:20:30 EST", "2009-09-15-05:00"),
        *("2009-02-29", "2009-366", "2009-09-15T12:00:60", "2009-09-15 24:01", "2009-09-15 13:00 PM"),
        *("15 Foo 2009", "2009-09-15T12:00+01:00 TAI"),
    ],
)
def test_refusals(text):
    with pytest.raises(InputError, match=r"^here: .*write it like"):
        parse_date(text, "here")


@given(
    moment=MOMENTS,
    form=st.sampled_from(["%Y-%m-%dT", "%Y-%jT", "%d.%m.%Y ", "%d %b %Y ", "%B %d, %Y ", "%Y/%m/%d "]),
    offset_minutes=st.integers(-14 * 60, 14 * 60),
)
def test_round_trip(moment, form, offset_minutes):
    local = moment.replace(tzinfo=UTC).astimezone(timezone(timedelta(minutes=offset_minutes)))
    found = parse_date(local.strftime(form + "%H:%M:%S.%f%z"), "here")
    assert datetime(*found[:5]) + timedelta(seconds=found.second) == moment


@settings(max_examples=150)
@given(MOMENTS.flatmap(lambda moment: damaged(f"{moment.isoformat()}+01:00".encode())))
def test_damage_raises_only_input_errors(data):
    with contextlib.suppress(InputError):
        assert 1 <= parse_date(data.decode("latin-1"), "here").month <= 12
