"""Files that a release wrote must open whole in every later one."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import raypress
from raypress.formats.temperature_file import read_temperatures
from tests.builders import random_directions, rms

RELEASED = Path(__file__).with_name("released")


def test_version_1_of_the_model_and_of_the_table():
    model, table = (
        raypress.load_model(RELEASED / "model-v1.toml"),
        raypress.load_table(RELEASED / "table-v1.nc"),
    )
    suns, options = random_directions(50), {"band": "sunlight", "sun_distance_au": 1.3}
    stored, exact = table.evaluate(suns, **options), raypress.trace(model, suns, **options)
    assert rms(stored.force_m2, exact.force_m2) < 2e-3
    np.testing.assert_allclose(stored.torque_m3, exact.torque_m3, atol=1e-9)
    assert rms(stored.heat.force_n, exact.heat.force_n) < 2e-3
    assert (table.name, table.mass_kg, table.accuracy.tolerance_met) == ("released", 100, True)
    # Face on, a little more specular reflectance pushes by the wing's area times that.
    before, after = (each.evaluate([1, 0, 0]) for each in (table, table.adjusted({"cells.specular": 0.01})))
    assert after.force_m2 - before.force_m2 == pytest.approx([-0.02, 0, 0], abs=1e-9)


def test_version_1_of_the_environment():
    """The numbers are those of 0.2.0. All three bodies add to them."""
    states = raypress.States(
        [[900, 300, 200], [-400, 800, -100]],
        [[1.496e11, 0, 0], [0, -1.496e11, 0]],
        [0, 0, 0, 1],
        epoch=datetime(2024, 3, 5),
        body_positions_m={"earth": [-2e7, 0, 4e7], "moon": [0, 1e7, -5e6]},
        body_quaternions={name: [0, 0, 0, 1] for name in ("earth", "moon")},
    )
    environment = raypress.load_environment(RELEASED / "environment-v1.toml")
    found = raypress.accelerations(raypress.load_model("example:cannonball"), environment, states)
    alone = raypress.States(states.positions_m, states.sun_m, states.quaternions)
    rock = raypress.accelerations(
        raypress.load_model("example:cannonball"), replace(environment, bodies=environment.bodies[:1]), alone
    )
    for source, expected_w_m2 in {
        "solar": [1365.9611313671746, 1365.9611003226037],
        "albedo": [5.157000498262866, 5.241058889601094],
        "infrared": [20.504292819377373, 28.48414917802746],
    }.items():
        # How a mesh is cut up is no part of the format, so its own light is held to its tolerance.
        own_w_m2 = (source != "solar") * environment.body().tolerance * rock.irradiance_w_m2[source]
        errors_w_m2 = abs(found.irradiance_w_m2[source] - expected_w_m2)
        np.testing.assert_array_less(errors_w_m2, 1e-6 * np.array(expected_w_m2) + own_w_m2)


def test_version_1_of_stored_temperatures():
    stored = read_temperatures(RELEASED / "temperatures-v1.nc")
    (rotation,) = stored.rotations
    assert rotation.season == (0, 1366) and rotation.temperatures_k.shape == (180, 8)
    assert (stored.regolith.inertia, stored.regolith.period_s, stored.self_heating) == (300, 4 * 3600, True)
    assert rotation.temperatures_k.min() == np.float32(224.82876586914062)
    assert rotation.temperatures_k.max() == np.float32(333.0325012207031)
