import numpy as np

from raypress.models.blocks import Settings, Worker
from tests.builders import model_of


def test_samples_gather_under_the_edges_of_shadows_and_leave_no_face_out(backend):
    """Louvres and a roof hide as much sky from two floors, but the louvres' shadows have far more edges."""
    floors = [{"plate": {"size_m": [1, 1]}, "translate_m": [x, 0, 0]} for x in (-3, 3)]
    roof = {"plate": {"size_m": [3, 1.5]}, "translate_m": [-3, 0.75, 0.1]}
    louvres = [
        {"plate": {"size_m": [3, 0.02]}, "translate_m": [3, y, 0.1]} for y in np.arange(-1.5, 1.5, 0.04)
    ]
    tracer = Worker(model_of(*floors, roof, *louvres), Settings(2e-3), backend).tracer(())
    samples = tracer.lighting(40_000, 2e-3, 0).samples
    x_m, _, z_m = (samples.positions * tracer.geometry.radius_m + tracer.geometry.center_m).T
    on_floor, upward = z_m < 0.05, samples.normals[:, 2] > 0
    under_roof, under_louvres = ((on_floor & upward & side).sum() for side in (x_m < 0, x_m > 0))
    assert under_louvres > 1.5 * under_roof
    underside_m2 = samples.areas[on_floor & ~upward].sum() * tracer.geometry.radius_m**2
    np.testing.assert_allclose(underside_m2, 2, rtol=0.1)
