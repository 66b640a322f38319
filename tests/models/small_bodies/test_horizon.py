import numpy as np
import pytest

from raypress.jit import compiled
from raypress.models.small_bodies.horizon import highest_sines, horizon_sine, pack_horizon_sines
from raypress.models.small_bodies.shape import ShapeModel
from raypress.raytrace.backends import open_backend
from raypress.simd import LANES, load, store
from tests.models.sources import brute_force
from tests.models.sources.scenes import ball, box, peanut, sunflower, unit


def rough_ball():
    corners = ball(1.0, 3)
    return corners * (1 + 0.08 * np.sin(corners @ [41.0, 29.0, -53.0]))[..., None]


SHAPES = {
    "beside a wall": lambda: np.concatenate([peanut(), box(3, 400, 400) + np.array([170, 0, 0])]),
    "rough": rough_ball,
    "open, under a sheet": lambda: np.concatenate([rough_ball()[:300], 1.5 * ball(1.0, 1)[:20]]),
    "overlapping": lambda: np.concatenate([box(2, 2, 2), box(1, 3, 1) + 0.7]),
}


def shape_of(corners):
    return ShapeModel(corners, open_backend("embree"))


def sines_of(shape, horizons, facet, directions):
    return np.array([horizon_sine(horizons, shape.normals, facet, each) for each in directions.tolist()])


@pytest.mark.parametrize("name", SHAPES)
def test_no_terrain_rises_above_a_horizon(name):
    shape, (directions, _) = shape_of(SHAPES[name]()), sunflower(1000)
    for facet in range(0, len(shape.normals), len(shape.normals) // 40 + 1):
        others, sines = np.delete(shape.corners_m, facet, axis=0), directions @ shape.normals[facet]
        by_corners_m = 0.99 * shape.corners_m[facet] + 0.01 * shape.centroids_m[facet]
        for horizons, points_m in (
            (shape.horizons, shape.samples_m[[facet]]),
            (shape.facet_horizons, by_corners_m),
        ):
            bounds = sines_of(shape, horizons, facet, directions)
            assert bounds.max() == pytest.approx(highest_sines(horizons)[facet])
            if len(clear := directions[sines > bounds]):
                for point_m in points_m + 1e-5 * shape.radius_m * shape.normals[facet]:
                    assert np.isinf(brute_force.first_hits(others, point_m, clear)[1]).all()


def test_most_rays_below_a_horizon_are_blocked():
    shape, (directions, _) = shape_of(rough_ball()), sunflower(500)
    blocked = []
    for facet in range(0, len(shape.normals), 20):
        sines = directions @ shape.normals[facet]
        low = directions[(sines > 0) & (sines < sines_of(shape, shape.horizons, facet, directions))]
        blocked += shape.visibility.blocked(
            shape.samples_m[facet], low, normals=shape.normals[facet]
        ).tolist()
    assert np.mean(blocked) > 0.6


def test_a_convex_body_has_a_clear_sky():
    shape = shape_of(ball(1.0, 2))
    assert shape.highest_sines.max() < 0.03


@compiled
def in_packs(horizons, normals, toward):
    out = np.empty((2, normals.shape[1]), np.float32)
    for first in range(0, normals.shape[1], LANES):
        lanes = load(normals, (0, first)), load(normals, (1, first)), load(normals, (2, first))
        bound, guess = pack_horizon_sines(horizons, first // LANES, lanes, toward)
        store(out, (0, first), bound)
        store(out, (1, first), guess)
    return out


def test_packs_read_the_same_horizons_as_single_facets():
    shape = shape_of(rough_ball())
    normals = np.ascontiguousarray(shape.normals.T, np.float32)
    for toward in map(tuple, unit(np.random.default_rng(0).normal(size=(5, 3)))):
        bounds, guesses = in_packs(shape.horizons, normals, toward)
        singly = [horizon_sine(shape.horizons, shape.normals, facet, toward) for facet in range(len(bounds))]
        assert bounds == pytest.approx(singly, abs=1e-6)
        assert (guesses <= bounds + 1e-6).all()
