"""No name opens as a formula, whichever separator the spreadsheet splits at."""

import csv
import io

import pytest

import raypress
from raypress.formats.acceleration_file import write_accelerations
from raypress.formats.columns import parse_columns
from raypress.formats.spreadsheets import without_formulas

NAMES = ["=1+1", "+y array", "-z", "@SUM(1)", "  =2", "a;=3", "b, +4", 'c;"=5"', "d;;-6"]


def assert_inert(text):
    for separator in ",;\t":
        for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE):
            for cell in next(csv.reader(io.StringIO(text), delimiter=separator, quoting=quoting)):
                assert not cell.lstrip(' "').startswith(tuple("=+-@\t\r")), cell


def test_names_of_nodes_in_accelerations(tmp_path):
    laws = [{"model": "temperature", "temperature_k": 100 + index} for index in range(len(NAMES))]
    plates = [
        {"name": name, "area_m2": 1, "normal": [1, 0, 0], "diffuse": 0, "thermal": law}
        for name, law in zip(NAMES, laws, strict=True)
    ]
    model = raypress.load_model({"mass_kg": 1, "plates": plates})
    states = raypress.States([0, 0, 0], [1.5e11, 0, 0], [0, 0, 0, 1])
    result = raypress.accelerations(model, raypress.load_environment({}), states)
    write_accelerations(result, states, path := tmp_path / "a.csv")
    assert_inert(text := path.read_text())
    assert float(next(csv.DictReader(io.StringIO(text)))["solar_x_m_s2"]) < 0
    table = parse_columns(text.encode(), "a.csv", ["lit_fraction", "solar_x_m_s2"])
    assert [table.numbers(f"{name}_k")[0] for name in NAMES] == [law["temperature_k"] for law in laws]


def test_names_of_joints_in_an_export():
    joint = {"name": "a;=1+1,@b", "axis": [0, 0, 1], "range_deg": [-10, -10]}
    plate = {"area_m2": 1, "normal": [1, 0, 0], "diffuse": 0, "joint": joint["name"]}
    table = raypress.build_table(raypress.load_model({"joints": [joint], "plates": [plate]}), tolerance=0.05)
    data = raypress.export_bytes(table, "csv", step_deg=90)
    assert_inert(data.decode())
    assert set(parse_columns(data, "a.csv", "xyz").numbers(f"joint_{joint['name']}_deg")) == {-10}


@pytest.mark.parametrize(
    ("name", "written"), [("\t=1", "_=1"), ("a\r=1", "a_=1"), ("wing-1 +y, a=b", "wing-1 +y, a=b")]
)
def test_only_what_could_start_a_formula_changes(name, written):
    assert without_formulas(name) == written
