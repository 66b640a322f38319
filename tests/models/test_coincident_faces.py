"""Which material shows where faces coincide."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import raypress
from tests.builders import flat_face, mesh_part, model_of, named_mesh_part, random_directions, rectangle, rms

MATERIALS = {"mirror": {"specular": 0.9}, "matt": {"diffuse": 0.5}}
SUNS = random_directions(16)


def sail_force(area_m2, suns=SUNS):
    return flat_face(area_m2, [0, 0, 1], suns, 0.9, 0) + flat_face(area_m2, [0, 0, -1], suns, 0, 0.5)


def force(*parts, suns=SUNS, **options):
    return raypress.trace(
        raypress.load_model({"materials": MATERIALS, "parts": parts}), suns, **options
    ).force_m2


@pytest.mark.parametrize("thickness_m", [1e-9, 7.5e-6, 5e-5, 3e-4, 1e-3])
@pytest.mark.reference
def test_a_sail_of_real_thickness(backend, thickness_m):
    sail = {"box": {"size_m": [100, 100, thickness_m]}, "material": "matt", "materials": {"+z": "mirror"}}
    assert rms(force(sail, backend=backend), sail_force(1e4), 1e4) < 1e-4


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("diagonal", ["same", "other"])
def test_a_face_for_each_side(tmp_path, order, diagonal):
    back = rectangle(2, 3)[:, ::-1] if diagonal == "same" else rectangle(2, 3) * [1, -1, 1]
    sides = dict([("mirror", rectangle(2, 3)), ("matt", back)][::order])
    assert rms(force(named_mesh_part(tmp_path / "sail.obj", **sides)), sail_force(6), 6) < 1e-5


@pytest.mark.parametrize("order", [1, -1])
def test_two_parts_back_to_back(order):
    plate = {"plate": {"size_m": [2, 3]}}
    parts = plate | {"material": "mirror"}, plate | {"material": "matt", "rotate_deg": [180, 0, 0]}
    assert rms(force(*parts[::order]), sail_force(6), 6) < 1e-5


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.reference
def test_reflected_light_meets_the_same_side_as_direct_light(backend, side):
    wall = {
        "plate": {"size_m": [2, 3]},
        "material": "mirror",
        "rotate_deg": [0, 90, 0],
        "translate_m": [-1, 0, side],
    }
    thin = {"box": {"size_m": [2, 3, 1e-7]}, "material": "matt", "materials": {"+z": "mirror"}}
    sheet = {"plate": {"size_m": [2, 3]}, "material": "mirror", "back_material": "matt"}
    found, expected = (
        force(wall, each, suns=[1, 0.1, side], backend=backend, tolerance=3e-3) for each in (thin, sheet)
    )
    assert rms(found, expected) < 5e-3


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("size_m", [1.0, 2.0])
def test_a_sheet_on_a_solid_shows_whichever_way_it_faces(side, size_m):
    radiator = {"plate": {"size_m": [size_m, size_m]}, "material": "mirror", "translate_m": [0, 0, side]}
    model = model_of({"box": {"size_m": [2, 2, 2]}}, radiator, materials={"mirror": MATERIALS["mirror"]})
    found = raypress.trace(model, [0, 0, side]).force_m2[2]
    assert found == pytest.approx(-side * (4 + 0.9 * size_m**2), rel=2e-3)


def test_of_faces_that_face_alike_the_last_shows(tmp_path):
    parts = [
        mesh_part(tmp_path / f"{name}.obj", rectangle(2, 3), material=name) for name in ("matt", "mirror")
    ]
    np.testing.assert_allclose(force(*parts, suns=[[0, 0, 1], [0, 0, -1]])[:, 2], [-11.4, 11.4])


TURN = Rotation.from_euler("xyz", [23, 41, 67], degrees=True).as_matrix()
ROUNDINGS = {
    "four decimals": lambda corners: corners.round(4),
    "six digits": np.vectorize(lambda x: float(f"{x:.6g}")),
    "float32": lambda corners: corners.astype(np.float32).astype(float),
}


def tiles(count):
    steps = (np.arange(count) + 0.5) / count - 0.5
    return np.vstack(
        [rectangle(2 / count, 3 / count) + np.array([2 * x, 3 * y, 0]) for x in steps for y in steps]
    )


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_two_sides_that_rounding_makes_cross(tmp_path, rounding):
    front, back = (ROUNDINGS[rounding](each @ TURN.T + 20) for each in (tiles(3), tiles(4) * [1, -1, 1]))
    found = force(
        named_mesh_part(tmp_path / "sail.obj", mirror=front, matt=back), suns=SUNS @ TURN.T, tolerance=2e-3
    )
    assert rms(found @ TURN, sail_force(6), 6) < 2e-3


def test_a_label_on_the_back_of_a_rounded_sheet_covers_only_itself(tmp_path):
    front, label = ((each @ TURN.T).round(6) for each in (rectangle(2, 3), rectangle(1, 1.5, -1e-4)[:, ::-1]))
    found = (
        force(named_mesh_part(tmp_path / "sail.obj", mirror=front, matt=label), suns=-TURN[:, 2]) @ TURN[:, 2]
    )
    assert found == pytest.approx(4.5 * 1.9 + 1.5 * (1 + 1 / 3), rel=2e-3)
