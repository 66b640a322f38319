"""Files that a release wrote must open whole in every later one."""

from pathlib import Path

import numpy as np
import pytest

import raypress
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
