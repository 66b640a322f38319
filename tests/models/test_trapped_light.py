"""Light that takes very many hits to get out."""

import math

import numpy as np
import pytest

import raypress
from tests.builders import mesh_part, model_of, open_box


def groove(path, apex_deg, specular=1.0):
    """Two mirrors whose apex divides 180°, so that light along the axis takes 180° / apex hits and goes straight
    back; and the area of their opening."""
    x, z = 0.5, 0.5 / math.tan(math.radians(apex_deg / 2))
    points = np.array([[0, 0, 0], [0, 1, 0], [x, 1, z], [x, 0, z], [-x, 1, z], [-x, 0, z]]) / [z, 1, z]
    corners = points[[[0, 1, 2], [0, 2, 3], [0, 1, 4], [0, 4, 5]]]
    return model_of(mesh_part(path / "groove.obj", corners), skin={"specular": specular}), 1 / z


@pytest.mark.filterwarnings("error")
@pytest.mark.reference
def test_a_narrow_groove_sends_all_light_back(tmp_path, backend):
    model, opening_m2 = groove(tmp_path, 0.5)
    found = raypress.trace(model, [0, 0, 1], tolerance=2e-2, backend=backend).force_m2[2]
    assert found == pytest.approx(-2 * opening_m2, rel=1e-2)


@pytest.mark.parametrize(("bounces", "share"), [(1, "81%"), (2, "73%")])
def test_the_light_that_a_limit_on_bounces_cuts_off_is_stated(tmp_path, backend, bounces, share):
    """At 30° all light takes six hits, and keeps 0.9 of itself at each."""
    with pytest.warns(raypress.RaypressWarning, match=f"{share} of the light was lost.*bounce {bounces};"):
        raypress.trace(
            groove(tmp_path, 30, 0.9)[0], [0, 0, 1], bounces=bounces, tolerance=5e-3, backend=backend
        )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bounces", [0, 5])
def test_shadowing_alone_and_enough_bounces_lose_nothing(tmp_path, bounces):
    model, opening_m2 = groove(tmp_path, 30)
    found = raypress.trace(model, [0, 0, 1], bounces=bounces, tolerance=5e-3).force_m2[2]
    assert found == pytest.approx(
        -2 * opening_m2 * (1 if bounces else math.sin(math.radians(15)) ** 2), rel=5e-3
    )


def test_a_table_states_and_stores_the_light_that_was_cut_off(tmp_path):
    with pytest.warns(raypress.RaypressWarning, match="of the light was lost"):
        table = raypress.build_table(groove(tmp_path, 30, 0.9)[0], bounces=1, tolerance=5e-2)
    assert 0.05 < table.provenance["traced"]["light_cut_off"] < 0.81


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_a_deep_well_that_reradiates(tmp_path):
    """The value is from a random walk without any limit."""
    model = model_of(mesh_part(tmp_path / "well.obj", open_box(20)), skin={"thermal": "reradiate"})
    assert raypress.trace(model, [0, 0, 1], tolerance=1e-2).force_m2[2] == pytest.approx(-1.765, rel=1e-2)
