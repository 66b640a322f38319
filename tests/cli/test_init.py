import tomllib

import numpy as np
import pytest

from raypress.cli.main import run
from raypress.formats.model_file import load_model
from tests.formats.meshes.samples import BOX, BOX_TRIANGLES, BOX_VERTICES, Gltf, binary_stl, collada, rows


@pytest.fixture(autouse=True)
def meshes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("meshes", "models"):
        (tmp_path / folder).mkdir()
    faces = rows(BOX_TRIANGLES[:2] + 1, "f ") + "usemtl gold foil.001\n" + rows(BOX_TRIANGLES[2:] + 1, "f ")
    (tmp_path / "meshes/bus.obj").write_text(rows(BOX_VERTICES, "v ") + faces)
    (tmp_path / "meshes/bus.stl").write_bytes(binary_stl(BOX_VERTICES, BOX_TRIANGLES))
    (tmp_path / "wing.dae").write_bytes(collada(asset='<unit meter="0.001"/>'))


def test_the_file_lists_parts_and_materials_and_loads_from_another_folder(tmp_path):
    assert run(["init", "meshes/bus.obj", "meshes/bus.stl", "--units", "cm", "-o", "models/m.toml"]) == 0
    written = tomllib.loads((tmp_path / "models/m.toml").read_text())
    assert list(written["materials"]) == ["gold foil.001", "bus", "bus_2"]
    assert [part["mesh"] for part in written["parts"]] == ["../meshes/bus.obj", "../meshes/bus.stl"]
    for solid in load_model("models/m.toml").solids:
        np.testing.assert_allclose(solid.corners_m, BOX / 100)


def test_optics_filled_in_reach_the_faces_that_name_them(tmp_path, capsys):
    assert run(["init", "meshes/bus.obj", "--units", "m"]) == 0
    (tmp_path / "m.toml").write_text(capsys.readouterr().out.replace("specular = 0.0", "specular = 0.7", 1))
    model = load_model("m.toml")
    fronts = model.solids[0].finishes[:, 0]
    assert [model.finishes[front].material.specular for front in fronts] == [0.0] * 2 + [0.7] * 10


def test_a_unit_is_declared_or_left_open_but_never_guessed(capsys):
    assert run(["init", "wing.dae", "meshes/bus.stl"]) == 0
    out, err = capsys.readouterr()
    assert [part.get("units") for part in tomllib.loads(out)["parts"]] == ["mm", None]
    assert "1 x 2 x 3 mm, as the file declares" in out
    assert "bus.stl: its unit is not known" in err


@pytest.mark.parametrize(
    "name", ['a "b" #c', "maps\\new.png", "Größe 表", "two\nlines.png", "\x7f\ud800", "n" * 300], ids=range(6)
)
def test_any_material_name_gives_a_file_that_loads(name, tmp_path):
    model = Gltf()
    model.tree["materials"][0]["name"] = name
    (tmp_path / "a b.glb").write_bytes(model.glb())
    assert run(["init", "a b.glb", "-o", "m.toml"]) == 0
    np.testing.assert_array_equal(load_model("m.toml").solids[0].corners_m, BOX)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["wing.dae", "-o", "meshes/bus.obj"], "exists already"),
        (["wing.dae", "--units", "inch", "-o", "m.toml"], "did you mean 'in'"),
        (["wing.dae", "gone.obj", "-o", "m.toml"], "gone.obj: no such file"),
    ],
)
def test_bad_input_writes_nothing(arguments, message, tmp_path, capsys):
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    assert run(["init", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
