"""From a model to a look-up, by the commands."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import raypress
from raypress.cli.main import run
from tests.builders import random_directions, rms
from tests.shared import shared


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line, *more, status=0):
        assert run([*line.split(), *map(str, more)]) == status
        captured = capsys.readouterr()
        return captured.err if status else json.loads(captured.out) if "--json" in line else captured.out

    return call


def test_trace_table_and_eval_agree(command, tmp_path):
    # The tolerance bounds the RMS over the sphere, which a handful of directions cannot show.
    suns = np.vstack([[[3, 1, 2], [-1, 4, 1], [0.1, 0.2, -0.3]], random_directions(100)])
    np.savetxt(tmp_path / "suns.csv", suns, delimiter=",", header="x,y,z", comments="")
    traced = command("trace example:osiris-rex --directions suns.csv --json")
    built = command("table example:osiris-rex -o orex.nc --tolerance 0.01 --json")
    looked_up = command("eval orex.nc --directions suns.csv --json")
    assert list(traced) == list(looked_up) == ["force_m2", "torque_m3", "cross_section_m2"]
    assert rms(looked_up["force_m2"], traced["force_m2"]) < 0.01
    assert command("inspect orex.nc --json")["accuracy"] == built["accuracy"]
    assert "force_x_m2" in command("eval orex.nc --sun 1,0,0")


def test_eval_of_a_few_directions_loads_no_compiler():
    code = (
        "import sys; from raypress.cli.main import run; sys.exit(run(sys.argv[1:]) or 'numba' in sys.modules)"
    )
    table = Path(__file__).parents[1] / "formats/released/table-v1.nc"
    output = subprocess.check_output([sys.executable, "-c", code, "eval", table, "--sun", "1,0,1", "--json"])
    expected_m2 = raypress.load_table(table).evaluate([[1, 0, 1]]).force_m2
    np.testing.assert_allclose(json.loads(output)["force_m2"], expected_m2, atol=1e-12)


def test_joints_bands_and_heat(command):
    result = command(
        "trace example:rosetta --sun 1,0,1 --joint dish_azimuth=-30 --band infrared "
        "--sun-distance-au 2 --tolerance 0.01 --json"
    )
    assert result["joints_deg"] == {"arrays": [45], "dish_azimuth": [-30], "dish_elevation": [0]}
    assert 200 < result["heat"]["temperatures_k"]["+y array.front"][0] < 280


def test_inspect_counts_faces_and_hidden_area(command, tmp_path):
    (tmp_path / "nested.toml").write_text(
        'materials.a = {}\nparts = [{ box = { size_m = [2, 2, 2] }, material = "a" },'
        '{ box = { size_m = [1, 1, 1] }, material = "a" },'
        '{ box = { size_m = [2, 2, 2] }, material = "a" }]'
    )
    report = command("inspect nested.toml --json")
    assert (report["triangles"], report["repeated_faces"], report["empty_faces"], report["extent_m"]) == (
        36,
        12,
        0,
        [2, 2, 2],
    )
    np.testing.assert_allclose(
        [report[key] for key in ("area_m2", "hidden_area_m2", "mean_cross_section_m2")], [54, 30, 6]
    )


def test_inspect_warns_of_a_wrong_unit(capsys):
    assert run(["inspect", str(shared("data/spacecraft/mro/MRO_sa.dae")), "--units", "mm"]) == 0
    warnings = capsys.readouterr().err
    assert "declares a unit of 1 m" in warnings
    assert "0.0052 m across" in warnings


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("trace missing.toml --sun 1,0,0", "missing.toml: no such file"),
        ("trace example:osiris --sun 1,0,0", "did you mean 'osiris-rex'"),
        ("trace example:cannonball --sun 0,0,0", "direction 1 is zero"),
        ("trace example:cannonball --sun 1,0", "three numbers"),
        ("trace example:cannonball", "--directions FILE or --sun"),
        ("trace example:rosetta --sun 1,0,0 --joint arrays", "like --joint wing=30"),
        ("trace a.obj --sun 1,0,0", "raypress init"),
        ("inspect a.obj", "--units"),
        ("table example:cannonball -o nowhere/a.nc", "does not exist"),
        ("table example:cannonball -o a.nc --degree -1", "the degree is -1"),
        ("eval a.obj --sun 1,0,0", "no NetCDF-4 table"),
    ],
)
def test_bad_input_exits_with_2_and_a_cure(command, tmp_path, line, message):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    assert message in command(line, status=2)
