"""`accelerations` of a model that must be traced."""

import numpy as np
import pytest

import raypress
from raypress import InputError, RaypressWarning
from raypress.models.blocks import Worker
from tests.builders import LIGHT_SPEED, SIGMA, model_of, rms

AU_M = 149_597_870_700.0
UPRIGHT = [0, 0, 0, 1]
WARM = {
    "name": "warm",
    "radius_m": 1e6,
    "emissivity": 1.0,
    "thermal": {"model": "constant", "temperature_k": 300.0},
}


def test_a_black_box_over_an_even_planet_feels_the_closed_form():
    """Its four walls add to the push of the underside, which alone sees the cone square on."""
    box = model_of({"box": {"size_m": [1, 1, 1]}}, skin={"specular": 0.0, "diffuse": 0.0}, mass_kg=1.0)
    states = raypress.States([[0, 0, 1.25e6]] * 3, [0, 0, -AU_M], UPRIGHT)
    found = raypress.accelerations(box, raypress.load_environment({"bodies": [WARM]}), states)
    sine, cosine = 0.8, 0.6
    pushes = 2 / 3 * (1 - cosine**3) + 4 * 2 / (3 * np.pi) * sine**3
    expected = [0, 0, SIGMA * 300**4 / LIGHT_SPEED * pushes]
    assert rms(found.acceleration_m_s2["infrared"], np.tile(expected, (3, 1))) < 2e-3
    assert not found.acceleration_m_s2["solar"].any()


def test_a_planets_light_is_shaded():
    """A wide black lid lies just under a mirror, which would otherwise add its own push."""
    lid = {"plate": {"size_m": [3, 3]}, "material": "black"}
    mirror = {"plate": {"size_m": [2, 2]}, "translate_m": [0, 0, 0.1], "material": "mirror"}
    materials = {"black": {"specular": 0.0, "diffuse": 0.0}, "mirror": {"specular": 1.0, "diffuse": 0.0}}
    model = raypress.load_model({"mass_kg": 1.0, "materials": materials, "parts": [lid, mirror]})
    states = raypress.States([[0, 0, 1.25e6]] * 8, [0, 0, -AU_M], UPRIGHT)
    found = raypress.accelerations(model, raypress.load_environment({"bodies": [WARM]}), states)
    expected = [0, 0, SIGMA * 300**4 / LIGHT_SPEED * 9 * 2 / 3 * (1 - 0.6**3)]
    assert rms(found.acceleration_m_s2["infrared"], np.tile(expected, (8, 1))) < 4e-3


@pytest.mark.slow
def test_the_heat_of_many_poses_comes_from_few(monkeypatch):
    hot = {"specular": 0.0, "diffuse": 0.0, "thermal": {"model": "power", "power_w": 300.0}}
    keys = {
        "mass_kg": 1.0,
        "materials": {"hot": hot, "cold": {"specular": 0.0, "diffuse": 0.0}},
        "joints": [{"name": "wing", "axis": [0, 1, 0]}],
        "parts": [{"plate": {"size_m": [1, 1]}, "material": "hot", "back_material": "cold", "joint": "wing"}],
    }
    angles, kinds, run = np.radians(np.linspace(10, 80, 200)), [], Worker.__call__
    monkeypatch.setattr(Worker, "__call__", lambda self, block: kinds.append(block.kind) or run(self, block))
    states = raypress.States([0, 0, 0], [AU_M, 0, 0], UPRIGHT, joints_deg={"wing": np.degrees(angles)})
    found = raypress.accelerations(raypress.load_model(keys), raypress.load_environment({}), states)
    expected = -2 / 3 * 300 / LIGHT_SPEED * np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)])
    assert rms(found.acceleration_m_s2["emission"], expected) < 1e-3 and kinds.count("emission") < 60


def test_what_needs_a_table_says_so():
    box, sky = model_of({"box": {"size_m": [1, 1, 1]}}, mass_kg=1.0), raypress.load_environment({})
    states = raypress.States([0, 0, 0], [AU_M, 0, 0], UPRIGHT)
    with pytest.raises(InputError, match="build a table"):
        raypress.partials(box, sky, states)
    with pytest.warns(RaypressWarning, match="is not traced here"):
        raypress.accelerations(raypress.build_table(box, tolerance=0.1), sky, states, tolerance=1e-2)
