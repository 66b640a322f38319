import contextlib
import csv
import gzip
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raypress.errors import InputError, RaypressWarning
from raypress.formats.columns import parse_columns, read_columns
from raypress.formats.directions import read_directions
from raypress.formats.plate_list import read_plates
from tests.formats.damage import damaged
from tests.shared import shared

NAMES = ("x_m", "y_m")
VALUES = [[1234.5, -0.25], [2, 0.001]]
BODY = "1234.5,-0.25\n2,0.001\n"


def read(text):
    return parse_columns(text.encode(), "a.csv", NAMES)


SPELLINGS = {
    "clean": "x_m,y_m\n" + BODY,
    "header case and spaces": " X_M , Y m \n" + BODY,
    "units in brackets": "x (m),y [m]\n" + BODY,
    "column order": "y_m,note,x_m\n-0.25,a,1234.5\n0.001,,2",
    "title": "Positions x_m and y_m\nExported,2024,1\n\nx_m,y_m\n" + BODY,
    "group names": "position,\nx_m,y_m\n" + BODY,
    "units row": "x_m,y_m\n(m),[m]\n" + BODY,
    "units only in their row": "Orbit\nx,y\nmetres,[m]\n" + BODY,
    "kilometres": "x_km,y [cm]\n1.2345,-25\n0.002,0.1\n",
    "kilometres in the row of units": "x y\nkm m\n1.2345 -0.25\n0.002 0.001\n",
    "both units": "x_km,x_m,y_m\n1.2,1234.5,-0.25\n0,2,0.001\n",
    "empty rows": "\nx_m,y_m\n\n1234.5,-0.25\n  \n,\n2,0.001\n,\n,\n",
    "comments": "# x_m, y_m are metres\nx_m,y_m\n1234.5,-0.25 # first\n# 9,9\n2,0.001\n",
    "header as a comment": "# x_m y_m\n1234.5 -0.25\n2 0.001\n",
    "aligned": "   x (m)    y (m)\n  1234.5\t-0.25\n       2    0.001\n",
    "tabs": "x_m\ty_m\n" + BODY.replace(",", "\t"),
    "semicolons": "x_m;y_m\n" + BODY.replace(",", ";"),
    "decimal commas": "sep=;\r\nx_m;y_m\r\n1234,5;-0,25\r\n2;1,0E-03\r\n",
    "quoted decimal commas": 'x_m,y_m\n"1234,5","-0,25"\n2,"0,001"\n',
    "thousands commas": '"x_m", "y_m"\n"1,234.5", "-0.25"\n"2", "0.001"\n',
    "thousands points": "x_m;y_m\n1.234,5;-0,25\n2;0,001\n",
    "thousands spaces": "x_m;y_m\n1\xa0234,5;−0,25\n2;0,001\n",
    "Fortran": "x_m,y_m\n1.2345D+03,-2.5d-1\n2.,.1D-2\n",
    "trailing separators": "x_m,y_m,\n1234.5,-0.25,\n2,0.001,,\n",
    "row numbers": ",x_m,y_m\n0,1234.5,-0.25\n1,2,0.001\n",
    "line break in a cell": 'note,x_m,y_m\n"two\nlines, one ""cell""",1234.5,-0.25\n5" dish,2,0.001\n',
    "code fence": "```csv\nx_m,y_m\n" + BODY + "```\n",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(spelling):
    assert read(SPELLINGS[spelling]).vectors(*NAMES).tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty; .*x_m,y_m"),
        (BODY, "there is no header"),
        ("1,2\nx_m,y_m\n3,4\n", "line 1: a row of numbers above the header"),
        ("x_m,y_m\n1,2\nx_m,y_m\n3,4\n", "line 3, column x_m: 'x_m' is not"),
        ("x_m,y_m\n", "no rows below the header"),
        (
            "T\nx_m,y_mi\n1,2\n",
            "line 2: there is no column 'y_m', only x_m, y_mi; .*convert its numbers to m",
        ),
        ("x,y\nkm,mi\n1,2\n", "'y_mi' is in no unit that is known"),
        ("px_km,py_km\n1,2\n", "keep its unit, as in x_km$"),
        ("x_km,y_km\n1 km,2\n", "line 2, column x_km: '1 km'"),
        ("x,y\n1,2\n", "'x' states no unit; .* x_m or x_km"),
        ("x_km,y_km\n1,2\n1e307,2\n", "line 3: a number is absurdly large"),
        ("a;b\n1;2\n", "line 1: there is no column 'x_m', only a, b"),
        ("x_m,y_m,X_M\n1,2,3\n", "two columns are named 'x_m'"),
        ("x_m,y_m\n\n1,\n", "line 3, column y_m: the cell is empty"),
        ("x_m,y_m\n1,2\n3", "line 3, column y_m: the cell is empty"),
        ("x_m,y_m\n1,NaN\n", "line 2, column y_m: 'NaN' is not a finite number"),
        ("x_m,y_m\n1,2\n#DIV/0!,2\n", "line 3, column x_m: '#DIV/0!'"),
        ("x_m,y_m\n1,2\n#N/A,2\n", "line 3, column x_m: '#N/A'"),
        ("x_m,y_m\n1 km,2\n", "'1 km' is not a finite number"),
        ("x_m,y_m\nkm,km\n1,2\n", "line 2, column x_m: 'km'"),
        ("x_m,y_m\n1,5,2,5\n", "line 2: 4 cells under 2 column names.*decimal commas"),
        ("x_m n y_m\n1 2\n", "line 2: 2 cells under 3 column names"),
        ('x_m,y_m\n"1,2\n3,4\n', "line 2: a quotation mark is never closed"),
        ("x_m\ty_m\n1,234\t2\n", "'1,234' may have a decimal mark or a thousands mark"),
        ("x_m;y_m\n1.234;0,5\n", "'1.234' may have a decimal mark or a thousands mark"),
        ("x_m;y_m\n0.5;1,234\n", "'1,234' may have a decimal mark or a thousands mark"),
        ("x_m;y_m\n0,5;0.5\n", "another decimal mark than the rest"),
        ("name,x_m,y_m\na,1,2\nTotal,1,2\n", "line 3: .*row of totals"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read(text).vectors(*NAMES)


def test_gzip_is_unpacked_within_limits():
    packed = gzip.compress(SPELLINGS["clean"].encode("utf-16"))
    assert parse_columns(packed, "a.csv.gz", NAMES).vectors(*NAMES).tolist() == VALUES
    with pytest.raises(InputError, match="cut off"):
        parse_columns(packed[:-9], "a.csv.gz", NAMES)
    with pytest.raises(InputError, match="more than the limit of 32 MB"):
        parse_columns(gzip.compress(b"\n" * 33_000_000), "a.csv.gz", NAMES)


def test_plates_in_other_units(tmp_path):
    (path := tmp_path / "p.csv").write_text(
        "Area (cm²),nx,ny,nz,x_mm,y_in,z_ft,diffuse\n5000,1,0,0,20,10,1,0\n"
    )
    (plate,) = read_plates(path)
    assert (plate.area_m2, *plate.center_m) == pytest.approx((0.5, 0.02, 0.254, 0.3048), rel=1e-15)
    path.write_text("area_m2,nx,ny,nz,x_mi,diffuse\n1,1,0,0,2,0\n")
    with pytest.raises(InputError, match="convert its numbers to m"):
        read_plates(path)
    path.write_text("area_m2,nx,ny,nz,x,diffuse\n1,1,0,0,2,0\n")
    with pytest.warns(RaypressWarning, match="not used: 'x' states no unit"):
        read_plates(path)


def test_between_semicolons_a_comma_is_decimal_and_a_doubtful_point_is_reported():
    assert read("x_m;y_m\n1,234;2\n").numbers("x_m") == [1.234]
    with pytest.warns(RaypressWarning, match=r"line 2: the point in '1\.234' is read as a decimal point"):
        assert read("x_m;y_m\n1.234;2\n").numbers("x_m") == [1.234]


def test_names_lines_and_text():
    table = parse_columns("Plates\n\nName;Area (m²);10,5\n\n a\xa0b ;1;2\nc;;3\n".encode(), "a.csv")
    assert table.names == ("name", "area_m2", "10,5")
    assert table.lines.tolist() == [5, 6]
    assert table.text("name") == ["a b", "c"]
    assert table.numbers("area_m2", blank=-1).tolist() == [1, -1]
    assert "AREA_M2" in table and "mass_kg" not in table


def test_a_published_plate_list():
    table = read_columns(shared("data/spacecraft/lro_boxwing.csv"), ["area_m2"])
    assert table.vectors("absorbed", "specular", "diffuse").sum(axis=1) == pytest.approx(np.ones(10))
    assert np.isnan(table.numbers("nx", blank=np.nan)).sum() == 4


@given(
    values=st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1),
    label=st.text('ab ,;"é\t', max_size=6),
    dialect=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (",", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_round_trip_through_the_csv_module(values, label, dialect, encoding):
    separator, mark = dialect
    text = io.StringIO()
    rows = [[label, *(f"{value:.17E}".replace(".", mark) for value in row)] for row in values]
    csv.writer(text, delimiter=separator).writerows([["label", *NAMES], *rows])
    table = parse_columns(text.getvalue().encode(encoding), "a.csv", NAMES)
    np.testing.assert_array_equal(table.vectors(*NAMES), values)
    assert table.text("label") == [label.strip()] * len(values)


@pytest.mark.filterwarnings("ignore::raypress.errors.RaypressWarning")
@settings(max_examples=150)
@given(st.sampled_from(list(SPELLINGS.values())).map(str.encode).flatmap(damaged))
def test_damage_raises_only_input_errors(data):
    with contextlib.suppress(InputError):
        table = parse_columns(data, "a.csv", NAMES, headerless=True)
        assert np.isfinite(table.vectors(*NAMES)).all(axis=1).sum() == len(table.lines)


@pytest.mark.parametrize(
    "text",
    [
        "z,y,x\n0,4,3\n-1,0,0\n",
        "3 4 0\n0 0 -2\n",
        "x (km),y (m),z (km)\n3,4000,0\n0,0,-2\n",
        "x,y,z\nau,au,au\n3,4,0\n0,0,-2\n",
        "# toward the Sun\n3e300,4e300,0\n0,0,-1e-300\n",
        "1,5;2;0\n0;0;-1",
    ],
)
def test_directions_are_unit_vectors(text, tmp_path):
    (tmp_path / "d.csv").write_text(text)
    np.testing.assert_allclose(read_directions(tmp_path / "d.csv"), [[0.6, 0.8, 0], [0, 0, -1]], atol=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z\n1,0,0\n\n0,0,0\n", "line 4: the direction is zero"),
        ("x,y,z\n1,inf,0\n", "line 2, column y"),
        ("lat,lon,r\n1,2,3\n", "no column 'x'"),
        ("# lat,lon,r\n1,2,3\n", "no column 'x'"),
        ("x_m,y_m,z_m,sun_x_m,sun_y_m,sun_z_m\n1,2,3,4,5,6\n", "no column 'x'"),
        ("1,2,3,4\n", "no header"),
    ],
)
def test_bad_directions(text, message, tmp_path):
    (tmp_path / "d.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_directions(tmp_path / "d.csv")


@pytest.mark.parametrize("header", ["x_Mm,y_m", "x (Mm),y_m", "x,y\nMm,m", "x_mm,y_m\n[Mm],m"])
def test_megametres_do_not_pass_for_millimetres(header):
    with pytest.raises(InputError, match=r"a\.csv, line 1, column x.*Mm is not read; write mm"):
        read(f"{header}\n1,2\n")


def test_millimetres_in_either_case_beside_unused_megametres():
    np.testing.assert_allclose(read("X_MM,y_mm,range_Mm\n1,2,3\n").vectors(*NAMES), [[0.001, 0.002]])
