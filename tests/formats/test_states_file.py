from datetime import UTC, datetime

import pytest

from raypress.errors import InputError, RaypressWarning
from raypress.formats.states_file import parse_states

HEADER, ROW = "x_m,y_m,z_m,sun_x_m,sun_y_m,sun_z_m,qx,qy,qz,qw", "1,2,3,4e11,5,6,0,0,0,1"


def states(columns="", *cells):
    rows = [f"{ROW},{more}" for more in cells] or [ROW]
    return parse_states("\n".join([f"{HEADER},{columns}".rstrip(","), *rows]).encode(), "s.csv")


def test_the_simplest_file():
    found = states()
    assert (found.positions_m.tolist(), found.sun_m.tolist()) == ([[1, 2, 3]], [[4e11, 5, 6]])
    assert found.quaternions.tolist() == [[0, 0, 0, 1]]
    assert (found.times_s, found.mass_kg, found.joints_deg) == (None, None, {})


@pytest.mark.filterwarnings("error")
def test_every_further_column():
    columns = (
        "time_s,mass_kg,Left Wing (deg),earth_z_m,earth_y_m,earth_x_m,moon_qw,moon_qx,moon_qy,moon_qz,vx_m_s"
    )
    found = states(columns, "7,900,30,3,2,1,0,1,0,0,1600")
    assert (found.times_s[0], found.mass_kg[0], found.joints_deg["left_wing"][0]) == (7, 900, 30)
    assert found.body_positions_m["earth"].tolist() == [[1, 2, 3]]
    assert found.body_quaternions["moon"].tolist() == [[1, 0, 0, 0]]


@pytest.mark.parametrize("timer", [("", "", ""), (",time_s", ",100", ",145.5")])
def test_dates_give_the_epoch_and_the_times(timer):
    found = states("utc" + timer[0], "2010-06-28T15:00:30" + timer[1], "2010-06-28T15:01:15.5Z" + timer[2])
    start_s = datetime(2010, 6, 28, 15, tzinfo=UTC).timestamp()
    assert (found.dates_s - start_s).tolist() == [30, 75.5]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "header",
    [
        "x_km,y_km,z_km,vx_km_s,sun_x_au,sun_y_km,sun_z_m,qx,qy,qz,qw,moon_x_km,moon_y_km,moon_z_km,time_s",
        "X (km),Y (km),Z [km],VX (km/s),Sun X (AU),Sun Y (km),Sun Z (m),qx,qy,qz,qw,"
        "Moon X (km),Moon Y (km),Moon Z (kilometers),Time (s)",
        "x,y,z,x_dot,sun_x,sun_y,sun_z,qx,qy,qz,qw,moon_x,moon_y,moon_z,time\n"
        "km,km,km,km/s,au,km,m,-,,-,none,km,km,km,s",
    ],
)
def test_lengths_are_converted_to_metres(header):
    found = parse_states(f"{header}\n7000,1,2,7.5,1,3,4,0,0,0,1,384400,5,6,60".encode(), "s.csv")
    assert found.positions_m.tolist() == [[7e6, 1e3, 2e3]]
    assert found.sun_m.tolist() == [[149_597_870_700, 3e3, 4]]
    assert found.body_positions_m["moon"].tolist() == [[3.844e8, 5e3, 6e3]]
    assert found.times_s.tolist() == [60]


def test_a_column_that_is_not_used_is_reported():
    with pytest.warns(RaypressWarning, match="not used: wing_rad"):
        states("wing_rad", "1")


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("mass_kg", ["5", "-1"], r"s.csv, row 2 \(line 3\): mass_kg"),
        ("mass_kg", ["5", ""], "s.csv, line 3, column mass_kg: the cell is empty"),
        ("earth_x_m,earth_y_m", ["1,2"], "no column 'earth_z_m'"),
        ("utc", ["2010-06-28T15:00:00 TDB"], "in TDB; convert it to UTC"),
        ("utc,time_s", ["2010-06-28,0", "2010-06-29,5"], "line 3: time_s and utc disagree"),
    ],
)
def test_bad_files_are_named(columns, cells, message):
    with pytest.raises(InputError, match=message):
        states(columns, *cells)
