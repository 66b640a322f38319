"""The C example knows only the documented format, and reads it through Unidata's library."""

import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import raypress

pytestmark = pytest.mark.peers
SOURCE = Path(__file__).parents[2] / "examples/c/evaluate.c"


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    path = tmp_path_factory.mktemp("c") / "evaluate"
    flags = ["-std=c99", "-O2", "-Wall", "-Wextra", "-Werror", "-pedantic"]
    subprocess.run(["cc", *flags, SOURCE, "-o", path, "-lnetcdf", "-lm"], check=True, timeout=120)
    return path


@pytest.mark.parametrize("band", ["visible", "infrared"])
@pytest.mark.parametrize("planes", [False, True])
def test_c_gives_our_values(band, planes, program, table, tmp_path):
    sail = {"area_m2": 5, "center_m": [1, 2, 3], "specular": 0.7, "diffuse": 0.1, "emissivity": 0.4}
    sails = raypress.load_model({"plates": [sail | {"normal": normal} for normal in ([1, 2, 2], [0, -1, 0])]})
    table = replace(table, planes=sails.plates if planes else ())
    raypress.save_table(table, tmp_path / "table.nc")
    directions = np.vstack(
        [np.random.default_rng(0).normal(size=(500, 3)), np.eye(3), -np.eye(3), [1e-9, 0, 1]]
    )
    lines = "\n".join(" ".join(map(repr, row)) for row in directions.tolist())
    command = [program, tmp_path / "table.nc", *[band] * (band == "infrared")]
    printed = subprocess.run(
        command, input=lines, capture_output=True, text=True, check=True, timeout=120
    ).stdout
    found, ours = np.loadtxt(printed.splitlines()), table.evaluate(directions, band=band)
    expected = np.column_stack([ours.force_m2, ours.torque_m3, ours.cross_section_m2])
    worst = (np.linalg.norm(found - expected, axis=1) / np.linalg.norm(expected, axis=1)).max()
    print(f"C against Python: {worst:.1e}")
    assert worst < 1e-12
