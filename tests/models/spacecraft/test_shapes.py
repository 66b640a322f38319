import math

import numpy as np
import pytest

import raypress
from raypress.models.spacecraft.library import FINISHES
from tests.builders import flat_face, model_of, random_directions, rms


@pytest.mark.parametrize(
    ("part", "sun", "expected_m2"),
    [
        ({"box": {"size_m": [1, 2, 3]}}, [1, 0, 0], 6),
        ({"box": {"size_m": [1, 2, 3]}, "rotate_deg": [90, 0, 90]}, [1, 0, 0], 2),
        ({"box": {"size_m": [1, 2, 3]}, "scale": 2}, [0, 1, 0], 12),
        ({"cylinder": {"radius_m": 1, "height_m": 3}}, [1, 0, 1], (6 + math.pi) / math.sqrt(2)),
        ({"cylinder": {"radius_m": 1, "height_m": 3, "closed": False}}, [0, 0, 1], 0),
        ({"cone": {"radius_m": 1, "height_m": 3}}, [0, 1, 0], 3),
        ({"cone": {"radius_m": 1, "height_m": 3, "top_radius_m": 0.5}}, [0, 1, 0], 4.5),
        ({"dish": {"radius_m": 1.5, "depth_m": 0.3}}, [0, 0, -1], 2.25 * math.pi),
    ],
)
def test_cross_sections_of_primitives(part, sun, expected_m2):
    assert raypress.trace(model_of(part), sun).cross_section_m2 == pytest.approx(
        expected_m2, rel=4e-4, abs=1e-9
    )


@pytest.mark.parametrize(
    "part",
    [
        {"box": {"size_m": [1, 2, 3]}},
        {"sphere": {"radius_m": 1, "segments": 12}},
        {"cone": {"radius_m": 1, "height_m": 2, "top_radius_m": 0.5, "segments": 12}},
    ],
)
def test_the_outside_of_a_solid_is_its_front(part):
    model = model_of(part | {"back_material": "mirror"}, materials={"mirror": {"specular": 1}})
    suns = random_directions(6)
    response = raypress.trace(model, suns, tolerance=0.01)
    assert rms(response.force_m2, -response.cross_section_m2[:, None] * suns) < 1e-9


def test_rosettas_dish_on_axis():
    model = model_of(
        {"dish": {"radius_m": 1.1, "depth_m": 0.344}, "back_material": "black"},
        skin={"specular": 0.01, "diffuse": 0.06},
        materials={"black": {}},
    )
    assert raypress.trace(model, [0, 0, 1], bounces=0).force_m2[2] == pytest.approx(-3.96701, rel=2e-5)


def test_listed_plates_and_a_cannonball():
    plate = {"area_m2": 2, "normal": [0, 3, 4], "specular": 0.2, "diffuse": 0.5, "center_m": [1, 2, 3]}
    model = raypress.load_model(
        {"plates": [plate], "cannonball": {"area_m2": 3, "cr": 1.2, "center_m": [0, 0, 1]}}
    )
    suns = random_directions(20)
    response = raypress.trace(model, suns)
    flat, ball = flat_face(2, [0, 0.6, 0.8], suns, 0.2, 0.5), -3.6 * suns
    np.testing.assert_allclose(response.force_m2, flat + ball, atol=1e-14)
    np.testing.assert_allclose(
        response.torque_m3, np.cross([1, 2, 3], flat) + np.cross([0, 0, 1], ball), atol=1e-13
    )


def test_sunlight_mixes_the_bands():
    plate = {"area_m2": 1, "normal": [0, 0, 1], "specular": 1, "emissivity": 1}
    model = raypress.load_model({"plates": [plate]})
    assert raypress.trace(model, [0, 0, 1], band="sunlight").force_m2[2] == pytest.approx(-1.95)
    assert raypress.trace(model, [0, 0, 1], band="sunlight", visible_fraction=0.6).force_m2[
        2
    ] == pytest.approx(-1.6)


def test_a_finish_is_a_start_that_keys_override():
    for name in FINISHES:
        assert model_of({"plate": {"size_m": [1, 1]}}, skin={"finish": name}).bands == 2
    model = model_of({"plate": {"size_m": [1, 1]}}, skin={"finish": "solar_cells", "diffuse": 0.3})
    assert raypress.trace(model, [0, 0, 1]).force_m2[2] == pytest.approx(-(1 + 0.141 + 0.2))
