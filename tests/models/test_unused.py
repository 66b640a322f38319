"""A setting that does nothing gets one warning, and one that does something gets none."""

import warnings

import pytest

import raypress
from raypress.cli.main import run
from raypress.formats.model_file import example_names
from tests.shared import shared

BOX, SHEET = {"box": {"size_m": [1, 1, 1]}}, {"plate": {"size_m": [1, 1]}}
PLATE = {"area_m2": 1, "normal": [1, 0, 0], "material": "a", "back_material": "a"}
PANEL = {"model": "panel", "conductance_w_m2_k": 10}
FACING = PANEL | {"front_normal": [0, 0, 1]}
WARM = {"model": "temperature", "temperature_k": 300}
ON_NODE = {"thermal": {"model": "node", "node": "n"}}
POLYNOMIAL = {"emissivity": 0.8, "emissivity_polynomial": [0.5, 1e-3]}
HINGE = {"name": "j", "axis": [0, 0, 1]}
INNER = {"name": "k", "axis": [0, 1, 0], "parent": "j"}
ALONG = {"track": {"pointing": [0, 0, 1]}}
CONDUCTOR = {"between": ["n", "o"], "conductance_w_k": 1}


def model(part=SHEET, a=None, b=None, **keys):
    materials = {"a": a or {}} | ({} if b is None else {"b": b})
    return {"materials": materials, "parts": [{"material": "a"} | part] if part else []} | keys


def network(first, *others, **keys):
    return model(a=ON_NODE, nodes=[{"name": "n"} | first, *others], **keys)


def body(**keys):
    return {"bodies": [{"name": "earth", "radius_m": 6e6} | keys]}


def messages_of(load, source):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        load(source)
    return [str(each.message) for each in caught if each.category is raypress.RaypressWarning]


def assert_told(load, source, words):
    assert [words in message for message in messages_of(load, source)] == ([True] if words else [])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (model(a={"emissivity": 0.8}), ""),
        (model(b={}), "materials.b: no face has this material"),
        (model(b={"thermal": WARM}), "its thermal law do nothing"),
        (model(SHEET | {"back_material": "b"}, b={"thermal": WARM}), ""),
        (model(SHEET | {"thermal": "none"}, a={"thermal": "reradiate"}), "materials.a: thermal does nothing"),
        (model(SHEET | {"thermal": "none"}, a={"thermal": WARM}, plates=[PLATE]), ""),
        (
            model(SHEET | {"back_material": "b"}, {"thermal": PANEL}, {"thermal": WARM}),
            "b: thermal does nothing",
        ),
        (model(a=POLYNOMIAL | {"thermal": "reradiate"}), "emissivity_polynomial does nothing"),
        (model(SHEET | {"thermal": PANEL}, a=POLYNOMIAL), ""),
        (model(a={"finish": "white_paint", "diffuse": 0.5, "emissivity": 0.5}), "finish does nothing"),
        (model(a={"finish": "white_paint", "diffuse": 0.5}), ""),
        (model(SHEET | {"materials": {"plate": "b"}, "back_material": "a"}, b={}), "material does nothing"),
        (model(BOX | {"materials": {"+z": "b"}}, b={}), ""),
        (model(BOX | {"back_material": "b"}, b={}), "back_material does nothing"),
        (
            model({"cylinder": {"radius_m": 1, "height_m": 1, "closed": False}, "back_material": "b"}, b={}),
            "",
        ),
        (model(plates=[PLATE | {"thermal": FACING}]), "plates[0]: front_normal does nothing"),
        (model(None, a={"thermal": FACING}, plates=[PLATE]), "materials.a: front_normal does nothing"),
        (model(a={"thermal": FACING}, plates=[PLATE]), ""),
        (model(a={"thermal": PANEL | {"efficiency": 0, "electrical_power_w": 5}}), "electrical_power_w does"),
        (model(joints=[HINGE]), "joint 'j': it carries nothing"),
        (model(SHEET | {"joint": "j"}, joints=[HINGE, INNER]), "joint 'k': it carries nothing"),
        (model(joints=[INNER, HINGE], antennas=[{"power_w": 1, "direction": [1, 0, 0], "joint": "k"}]), ""),
        (model(SHEET | {"joint": "j"}, joints=[HINGE | ALONG]), "along the axis"),
        (model(SHEET | {"joint": "k"}, joints=[HINGE | ALONG, INNER | ALONG]), ""),
        (model(SHEET | {"joint": "j"}, joints=[HINGE | ALONG | {"range_deg": [5, 5]}]), "holds the joint"),
        (network({}, {"name": "o"}), "node 'o': nothing touches it"),
        (network({}, {"name": "o"}, conductors=[CONDUCTOR]), ""),
        (network({"initial_k": 200}), "add heat_capacity_j_k"),
        (network({"initial_k": 200, "heat_capacity_j_k": 5, "power_w": 1}), ""),
        (network({"temperature_k": 300, "initial_k": 0}), "initial_k does nothing, since temperature_k"),
        (network({"temperature_k": 300, "power_w": 5}), "power_w does nothing"),
        (network({"temperature_k": 300, "heat_capacity_j_k": 5}), "heat_capacity_j_k does nothing"),
        (network({}, conductors=[CONDUCTOR | {"between": ["n", "n"]}]), "a node and itself"),
        (
            network({"temperature_k": 1}, {"name": "o", "temperature_k": 2}, conductors=[CONDUCTOR]),
            "two fixed",
        ),
    ],
)
def test_models(settings, words):
    assert_told(raypress.load_model, settings, words)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (body(albedo=0.3, rings=6), ""),
        (body(emissivity={"model": "knocke"}), 'thermal = { model = "delayed" }'),
        (body(emissivity=1.0), 'thermal = { model = "delayed" }'),
        (body(emissivity=0.9, thermal={"model": "neatm"}), ""),
        (body(emissivity=0.0, thermal={"model": "delayed"}), "thermal does nothing"),
        (body(thermal={"model": "fast_rotator", "self_heating": True}), "self_heating does nothing"),
        (body(grid_deg=5), "grid_deg does nothing"),
        ({"sun": {"limb_darkening": 0.6}}, "limb_darkening does nothing"),
        (body() | {"sun": {"limb_darkening": 0.6, "radius_m": 7e8}}, ""),
    ],
)
def test_environments(settings, words):
    assert_told(raypress.load_environment, settings, words)


@pytest.mark.parametrize("name", example_names())
def test_the_examples_are_silent(name):
    assert_told(raypress.load_model, f"example:{name}", "")


def test_an_articulated_spacecraft_is_silent():
    assert_told(raypress.load_model, shared("cases/lro-articulated.toml"), "")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--band sunlight", ""),
        ("--bounces 2", "bounces does nothing"),
        ("--sun-distance-au 2", "the Sun's distance does nothing"),
        ("--visible-fraction 0.5", "choose the band sunlight"),
        ("--visible-fraction 0.5 --band sunlight", "the same optics in both bands"),
    ],
)
def test_options(options, words, capsys):
    assert run(f"trace example:cannonball --sun 1,0,0 {options}".split()) == 0
    told = [line for line in capsys.readouterr().err.splitlines() if line.startswith("warning")]
    assert [words in line for line in told] == ([True] if words else [])
