"""Real meshes against brute-force Monte Carlo."""

import json

import numpy as np
import pytest

import raypress
from tests.builders import random_directions, rms
from tests.shared import shared

pytestmark = pytest.mark.reference
slow = pytest.mark.slow


def case(name):
    return raypress.load_model(shared(f"cases/{name}.toml")), json.loads(
        shared(f"cases/{name}.json").read_text()
    )


def errors(response, reference, key):
    force = np.array(reference[key]["force_m2"])
    lever = np.linalg.norm(force, axis=1) * reference["radius_m"]
    return rms(response.force_m2, force), rms(response.torque_m3, reference[key]["torque_m3"], lever)


def check(backend, name, key, limit, tolerance=1e-3):
    model, reference = case(name)
    bounces = {"bounces_0": 0, "converged": None}[key]
    response = raypress.trace(
        model, reference["directions"], bounces=bounces, backend=backend, tolerance=tolerance
    )
    assert max(errors(response, reference, key)) < limit
    assert rms(response.cross_section_m2[:, None], np.array(reference["cross_section_m2"])[:, None]) < limit


@pytest.mark.parametrize("key", ["bounces_0", "converged"])
def test_lro_on_every_back_end(backend, key):
    check(backend, "lro", key, 1.5e-3)


@slow
@pytest.mark.parametrize("backend", ["cuda"], indirect=True)
@pytest.mark.parametrize("key", ["bounces_0", "converged"])
@pytest.mark.parametrize(("name", "limit"), [("cassini-warm", 3e-3), ("jwst", 1.5e-3)])
def test_the_hardest_cases_on_the_gpu(backend, name, limit, key):
    check(backend, name, key, limit, tolerance=limit)


@pytest.mark.parametrize("key", ["bounces_0", "converged"])
@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("kleopatra", 1.5e-3),
        *(
            pytest.param(*each, marks=slow)
            for each in [("cassini", 1.5e-3), ("jwst", 1.5e-3), ("cassini-warm", 3e-3)]
        ),
    ],
)
def test_trace_with_the_defaults(name, limit, key):
    check("embree", name, key, limit)


@slow
def test_the_default_lro_table_and_its_stored_error():
    model, reference = case("lro")
    table = raypress.build_table(model)
    assert table.accuracy.tolerance_met
    assert max(errors(table.evaluate(reference["directions"]), reference, "converged")) < 2.5e-3
    suns = random_directions(400, 5)
    fresh = raypress.trace(model, suns, seed=77)
    assert rms(table.evaluate(suns).force_m2, fresh.force_m2) == pytest.approx(table.accuracy.rms, rel=0.2)
