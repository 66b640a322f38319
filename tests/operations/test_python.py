"""What Python shares with the commands: resumed builds, temperatures and plots."""

import json
import subprocess
import sys

import numpy as np
import pytest

import raypress
from raypress import InputError
from raypress.cli.main import run
from raypress.models.blocks import Worker
from raypress.models.constants import VISIBLE_FRACTION
from tests.builders import SIGMA
from tests.service.samples import BALL, CUBE, PANEL, WINGED

STATES = raypress.States([5e3, 0, 0], [1.5e11, 0, 0], [0, 0, 0, 1])
MOON = {"bodies": [{"name": "moon", "radius_m": 1e3, "thermal": {"model": "constant", "temperature_k": 200}}]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cube.obj").write_text(CUBE)


@pytest.mark.slow
def test_a_stopped_build_resumes_to_the_same_table(monkeypatch):
    model, options, traced = raypress.load_model(WINGED), {"tolerance": 0.1, "joints_deg": {"wing": 10}}, []
    call = Worker.__call__
    monkeypatch.setattr(Worker, "__call__", lambda self, block: traced.append(block) or call(self, block))

    def stop(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        raypress.build_table(model, **options, checkpoint_dir="kept/blocks", announce=stop)
    trials = len(traced)
    resumed = raypress.build_table(model, **options, checkpoint_dir="kept/blocks")
    in_two_runs = len(traced)
    np.testing.assert_array_equal(resumed.coefficients, raypress.build_table(model, **options).coefficients)
    assert 0 < trials < in_two_runs == len(traced) - in_two_runs


def test_a_checkpoint_dir_that_is_a_file():
    with pytest.raises(InputError, match="a file is in the way"):
        raypress.build_table(raypress.load_model(WINGED), tolerance=0.1, checkpoint_dir="cube.obj")


def rock(**keys):
    thermal = {"model": "fast_rotator"} | keys
    return {"bodies": [{"name": "rock", "mesh": "cube.obj", "units": "km", "thermal": thermal}]}


@pytest.mark.slow
def test_temperatures_are_built_for_the_file_that_the_environment_names():
    built = raypress.build_temperatures(rock(stored="rock.nc"), sun=[3, 0, 0], sun_distance_au=2)
    # A side of the cube gets 1 / pi of the sunlight over a turn.
    assert built.rotations[0].temperatures_k.max() == pytest.approx(
        (1361 / 4 / np.pi / SIGMA) ** 0.25, rel=2e-3
    )
    raypress.save_temperatures(raypress.build_temperatures(rock(), states=STATES), "rock.nc")
    stored, fresh = (
        raypress.accelerations(
            raypress.load_model(BALL), raypress.load_environment(each), STATES
        ).irradiance_w_m2
        for each in (rock(stored="rock.nc"), rock())
    )
    assert stored["infrared"] == pytest.approx(fresh["infrared"])


@pytest.mark.parametrize(
    ("environment", "options", "words"),
    [
        (rock(), {"sun": [1, 0, 0]}, "either states, or sun and"),
        (rock(), {"states": STATES, "sun_distance_au": 1}, "either states, or sun and"),
        (rock(), {"sun": [1, 0, 0], "sun_distance_au": [1, 2]}, "give one number"),
        ({"bodies": [{"name": "b", "radius_m": 1, "rings": 1.5}]}, {}, "should be an integer"),
        (MOON, {"states": STATES}, "no temperatures to store"),
    ],
)
def test_bad_temperatures(environment, options, words):
    with pytest.raises(InputError, match=words):
        raypress.build_temperatures(environment, **options)


@pytest.mark.slow
def test_each_plot_of_loaded_things_is_the_commands(tmp_path):
    for name, keys in {"ball": BALL, "winged": WINGED, "moon": MOON}.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(keys))
    (tmp_path / "s.csv").write_text(
        "x_m,y_m,z_m,sun_x_m,sun_y_m,sun_z_m,qx,qy,qz,qw\n5e3,0,0,1.5e11,0,0,0,0,0,1"
    )
    raypress.save_table(table := raypress.build_table(raypress.load_model(BALL)), "ball.nc")
    moon, winged = raypress.load_environment(MOON), raypress.load_model(WINGED)
    for line, subject, options in (
        ("map ball.nc --band infrared", table, {"band": "infrared"}),
        ("error ball.nc", table, {}),
        (
            "mesh winged.json --sun 1,0,1 --joint wing=30",
            winged,
            {"sun": [1, 0, 1], "joints_deg": {"wing": 30}},
        ),
        ("mesh cube.obj --sun 1,0,0 --units m", tmp_path / "cube.obj", {"sun": np.eye(3)[0], "units": "m"}),
        (
            "temperatures moon.json --sun 1,0,0 --sun-distance-au 1",
            moon,
            {"sun": [1, 0, 0], "sun_distance_au": 1},
        ),
        (
            "accel ball.nc --environment moon.json --states s.csv",
            table,
            {"environment": moon, "states": STATES},
        ),
    ):
        assert run(["plot", *line.split(), "-o", "command.png"]) == 0
        assert raypress.plot(line.split()[0], subject, "python.png", **options).axes
        assert (tmp_path / "python.png").read_bytes() == (tmp_path / "command.png").read_bytes(), line


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("maps", {}, "did you mean 'map'"),
        ("mesh", {}, "needs sun"),
        ("map", {"joints_deg": {"wing": [1, 2]}}, "give one angle in degrees$"),
        ("map", {"sun_distance_au": 1}, "does not take sun_distance_au"),
        ("map", {"output": "map.gif"}, "not a known kind of picture"),
        ("error", {}, "is a model"),
        ("mesh", {"sun": np.eye(3)}, "3 vectors"),
        ("mesh", {"sun": [1, 0, 0]}, "no shape to draw"),
        ("temperatures", {"sun": [1, 0, 0], "sun_distance_au": 1}, "draws an environment"),
    ],
)
def test_bad_plots(kind, options, words):
    with pytest.raises(InputError, match=words):
        raypress.plot(kind, raypress.load_model(BALL), **options)


@pytest.mark.slow
def test_the_server_starts_without_numba():
    program = (
        "import sys, raypress.service.app; assert not {'numba', 'scipy', 'matplotlib'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.slow
def test_a_command_does_not_load_the_service():
    program = (
        "import sys; from raypress.cli.main import run; run(['--help']);"
        "assert run('table example:osiris-rex --tolerance 0.1 -o a.nc'.split()) == 0;"
        "assert not [name for name in sys.modules if name.startswith(('raypress.service', 'fastapi'))]"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)


def test_a_map_of_sunlight_mixes_the_bands():
    model = raypress.load_model(PANEL)

    def force_m2(band):
        axes = raypress.plot("map", model, band=band).axes[0]
        return np.asarray([*axes.images, *axes.collections][0].get_array())

    visible, infrared = force_m2("visible"), force_m2("infrared")
    assert not np.allclose(visible, infrared)
    expected = VISIBLE_FRACTION * visible + (1 - VISIBLE_FRACTION) * infrared
    np.testing.assert_allclose(force_m2("sunlight"), expected, atol=0.01 * expected.max())


def test_arguments_of_the_wrong_kind():
    with pytest.raises(InputError, match="give its address"):
        raypress.build_table(raypress.load_model(WINGED), scheduler=5)
    with pytest.raises(InputError, match="and then a path"):
        raypress.save_temperatures("rock.nc", object())
