"""The Fortran module gives Python's answers to 1e-12, and checks what C cannot."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.clients import samples
from tests.clients.c import tables
from tests.clients.c.library import CLIENTS, FRACTIONS, SOURCE, STATUSES, assert_same, compile_c, run, write

pytestmark = [pytest.mark.clients, pytest.mark.filterwarnings("ignore::raypress.errors.RaypressWarning")]

MODULE = CLIENTS / "fortran/raypress.f90"
STRICT = "-std=f2008", "-Wall", "-Wextra", "-Werror", "-pedantic", "-g", "-fcheck=all,no-array-temps"
# Many Fortran programs trap these, so the C library must raise none.
TRAPS = "-ffpe-trap=invalid,zero,overflow"


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fortran")
    compile_c(folder / "raypress_c.o", "-O2", "-c", SOURCE)
    run("gfortran", *STRICT, "-c", MODULE, cwd=folder)
    sources = Path(__file__).parent / "fortran/driver.f90", "raypress.o", "raypress_c.o"
    run("gfortran", *STRICT, TRAPS, "-fopenmp", "-fsanitize=address", *sources, "-o", "driver", cwd=folder)
    return folder / "driver"


def ask(driver, command, table, text=""):
    return run(driver, command, write(table, driver.parent / "table.rpt"), input=text).splitlines()


def compare(driver, table, band, is_given):
    directions, bodies = tables.states(table, 20)
    random, joints = np.random.default_rng(0), table.craft.independent[-1:] if is_given else []
    given = {joint.name: random.uniform(*joint.range_deg, len(directions)) for joint in joints}
    lines = [f"{len(directions)} {len(given)} {len(bodies)} {FRACTIONS[band]}"]
    for row, sun in enumerate(directions):
        named = [
            word
            for name, each in (*given.items(), *bodies.items())
            for word in (f"'{name}'", *np.ravel(each[row]))
        ]
        lines.append(" ".join(map(str, [*sun, *named])))
    rows = np.loadtxt(ask(driver, "answers", table, "\n".join(lines) + "\n"))
    nodes = len(table.craft.network.nodes)
    parts = np.split(rows, np.cumsum([len(table.craft.joints), 7, 9, nodes, 6, nodes]), axis=1)
    expected = samples.answers(table, directions, band, given, 2.0, bodies)
    for heat in (parts[3:5], parts[5:]):
        assert_same(samples.Answers(*parts[:3], *heat), expected)


@pytest.mark.parametrize("name", [*samples.NAMES, "followed", "small"])
def test_the_answers_are_pythons(driver, name):
    for band, is_given in (("sunlight", False), ("visible", True), ("infrared", False)):
        compare(driver, tables.sample(name), band, is_given)


@pytest.mark.parametrize("name", ["small", "chain", "followed", "sum 2", "rigid"])
def test_a_table_from_memory_describes_itself(driver, name):
    table = tables.sample(name)
    craft, names = table.craft, [joint.name for joint in table.craft.joints]
    sizes = table.bands, len(craft.network.radiators)
    expected = [[craft.name, craft.mass_kg or 0, *craft.center_of_mass_m, *sizes, "FT"[bool(craft.followed)]]]
    for index, joint in enumerate(craft.joints, 1):
        body = joint.track.target if joint.track and isinstance(joint.track.target, str) else ""
        coupled_to = names.index(joint.driver) + 1 if joint.driver else 0
        expected.append(
            [joint.name, index, body, *joint.range_deg, coupled_to, "FT"[joint.name in craft.followed]]
        )
    expected += [[node, index] for index, node in enumerate(craft.network.names, 1)]
    for line, values in zip(ask(driver, "describe", table), expected, strict=True):
        words = zip(line.split("|"), values, strict=True)
        assert [word if isinstance(value, str) else float(word) for word, value in words] == values


def test_errors_give_a_status_and_nan(driver):
    messages = ask(driver, "errors", tables.small())
    assert len(messages) == 11
    assert messages[0].endswith("give that direction, or the joint's angle")


def test_without_a_status_an_error_stops_the_program(driver):
    done = subprocess.run([driver, "describe", MODULE], capture_output=True, text=True)
    assert done.returncode != 0
    assert done.stderr.startswith("raypress: this is not a binary table")


def test_the_statuses_are_those_of_c():
    found = re.findall(r"^ +raypress_(?:error_)?(\w+) = (\d+)", MODULE.read_text(), re.M)
    assert {name.upper(): int(code) for name, code in found} == STATUSES


def test_the_module_has_no_static_variables(driver):
    # gfortran's descriptions of derived types are data, but constant.
    variables = re.findall(r" [bBdDcC] (.*)", run("nm", driver.parent / "raypress.o"))
    assert [name for name in variables if not re.search("__(vtab|def_init)_", name)] == []
