import json

import numpy as np
import pytest

import raypress
from raypress.formats.model_file import example_names
from tests.builders import model_of
from tests.shared import shared

SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nusemtl left\nf 1 2 3\nusemtl right\nf 1 3 4\n"
PART = '[[parts]]\nmesh = "square.obj"\n'
GOOD = f'[materials.foil]\nspecular = 0.5\n{PART}units = "m"\nmaterial = "foil"\n'


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, **files):
        for name, content in ({"square_obj": SQUARE} | files).items():
            (tmp_path / name.replace("_", ".")).write_text(content)
        (tmp_path / "craft.toml").write_text(text)
        return raypress.load_model(tmp_path / "craft.toml")

    return write_and_load


def push(model):
    return -raypress.trace(model, [0, 0, 1], tolerance=0.01).force_m2[2]


@pytest.mark.parametrize(
    ("units", "metres"), [("m", 1), ("cm", 0.01), ("mm", 1e-3), ("km", 1e3), ("in", 0.0254), ("ft", 0.3048)]
)
def test_units(load, units, metres):
    assert push(load(GOOD.replace('"m"', f'"{units}"'))) == pytest.approx(1.5 * metres**2)


def test_materials_by_the_names_in_the_mesh(load):
    materials = f"[materials]\nleft = {{}}\nright = {{ specular = 1 }}\nfoil = {{ specular = 0.5 }}\n{PART}"
    materials += 'units = "m"\n'
    assert push(load(materials)) == pytest.approx(1.5)
    assert push(load(materials + 'materials = { left = "foil" }')) == pytest.approx(1.75)
    assert push(load(materials + 'materials = { left = "foil" }\nmaterial = "left"')) == pytest.approx(1.25)


def test_translation_comes_after_rotation(load):
    corners = load(GOOD + "rotate_deg = [0, 0, 90]\ntranslate_m = [5, 0, 0]").corners_m(np.empty(0))
    np.testing.assert_allclose(corners[0], [[5, 0, 0], [5, 1, 0], [4, 1, 0]], atol=1e-15)


def test_json_is_the_same_model_and_a_changed_mesh_is_not(load):
    same = {
        "parts": [{"material": "foil", "units": "m", "mesh": "square.obj"}],
        "materials": {"foil": {"specular": 0.5}},
    }
    assert (
        load(json.dumps(same)).inputs
        == load(GOOD).inputs
        != load(GOOD, square_obj=SQUARE + "f 2 3 4\n").inputs
    )


def test_a_plate_list_from_a_spreadsheet(load):
    plates = "Panel;Area (m2);nx;ny;nz;absorbed;specular;diffuse\ntop;2,5;0;0;1;0,5;0,2;0,3\nbottom;9;0;0;-1;1;0;0\n"
    assert push(load('plates_file = "plates.csv"', plates_csv=plates)) == pytest.approx(2.5 * 1.4)
    with pytest.raises(raypress.InputError, match=r"line 2: absorbed, specular and diffuse add to 1\.2"):
        load('plates_file = "plates.csv"', plates_csv=plates.replace("0,5", "0,7"))
    with pytest.raises(raypress.InputError, match="did you mean 'diffuse'"):
        load('plates_file = "plates.csv"', plates_csv=plates.replace("diffuse", "difuse"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("square.obj", "squre.obj", r"parts\[0\].*squre.obj: no such file"),
        ('units = "m"\n', "", r"parts\[0\]: the mesh has no units"),
        ('"m"', '"yards"', r"parts\[0\].units: 'yards' is not one of"),
        ("specular", "speculr", r"materials.foil.speculr: unknown key; did you mean 'specular'"),
        ('= "foil"', '= "fiol"', r"parts\[0\].material: there is no material 'fiol'; did you mean 'foil'"),
        ("0.5", "0.5\ndiffuse = 0.6", r"materials.foil: specular and diffuse add to 1.1"),
        ("0.5", "0.5\nemissivity = 0.9\ninfrared_specular = 0.2", r"add to 1.1"),
        ("0.5", "nan", r"materials.foil.specular: NaN"),
        ("0.5", "-0.1", r"materials.foil.specular"),
        ("0.5", '0.5\nthermal = "reradiat"', r"did you mean 'reradiate'"),
        ("0.5", '0.5\nthermal = { model = "panel", conductance_w_m2_k = 5 }', "front_normal"),
        ("0.5", '0.5\nfinish = "whitepaint"', "did you mean 'white_paint'"),
        ('material = "foil"', "", "material 'left' matches no"),
        ('material = "foil"', 'materials = { lft = "foil" }', "did you mean 'left'"),
        ('material = "foil"', 'material = "foil"\njoint = "wing"', "no joint 'wing'"),
        ('material = "foil"', "sphere = { radius_m = 1 }", "has mesh and sphere"),
        ("[materials", "format_version = 2\n[materials", "upgrade"),
        (
            "[materials",
            '[[joints]]\nname = "a"\naxis = [0, 0, 0]\n[materials',
            r"joints\[0\].axis: the direction is zero",
        ),
        ("[materials", '[[joints]]\nname = "a"\naxis = [0, 0, 1]\nparent = "a"\n[materials', "form a loop"),
    ],
)
def test_errors_name_the_file_the_place_and_the_cure(load, old, new, message):
    with pytest.raises(raypress.InputError, match=rf"(?s)craft\.toml.*{message}"):
        load(GOOD.replace(old, new))


def test_a_mesh_without_area(load):
    with pytest.raises(raypress.InputError, match=r"square\.obj.*area"):
        load(GOOD, square_obj="v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n")


@pytest.mark.parametrize("name", example_names())
def test_examples_load_under_their_own_names(name):
    assert raypress.load_model(f"example:{name}").name == name


def test_files_that_disagree_on_which_way_is_up():
    names = "data/spacecraft/mro/MRO_sa.dae", "data/spacecraft/grace_draco.glb"
    parts = [{"mesh": str(shared(name)), "units": "m"} for name in names]
    with pytest.warns(raypress.RaypressWarning, match="has z up.*has y up"):
        model_of(*parts)
