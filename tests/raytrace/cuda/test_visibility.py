"""Lines of sight in metres, on every back end."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from raypress.raytrace.backends import open_backend
from raypress.raytrace.visibility import Visibility
from tests.raytrace.cuda.scenes import square, unit


@pytest.mark.parametrize(("size_m", "offset_m"), [(1e-3, 0.0), (1.0, 1e6), (5e5, 0.0)])
def test_a_roof_shades_the_ground_below_it(backend, size_m, offset_m):
    sight = Visibility(
        np.concatenate([square(0, 4, 4), square(1)]) * size_m + offset_m, open_backend(backend)
    )
    ground = np.random.default_rng(0).uniform(-3, 3, (500, 3)) * [1, 1, 0]
    ground_m, up, to_sun = ground * size_m + offset_m, np.array([0.0, 0.0, 1.0]), np.array([0.6, 0.0, 0.8])
    shaded = (np.abs(ground[:, 0] + 0.75) < 1) & (np.abs(ground[:, 1]) < 1)
    assert (sight.blocked(ground_m, to_sun, normals=up) == shaded).all()
    assert (sight.blocked(ground_m, to_sun, 1.26 * size_m, up) == shaded).all()
    assert not sight.blocked(ground_m, to_sun, 1.24 * size_m, up).any()
    faces, distances_m = sight.first_hits(ground_m, to_sun, up)
    assert (faces // 2 == np.where(shaded, 1, -1)).all()
    np.testing.assert_allclose(distances_m, np.where(shaded, 1.25 * size_m, np.inf), rtol=1e-4)


@pytest.mark.parametrize("distance_m", [400.0, 1e4, 1e9])
def test_an_observer_sees_the_faces_of_a_convex_asteroid_that_face_it(backend, distance_m):
    points_m = unit(np.random.default_rng(1).normal(size=(500, 3))) * [280, 250, 200]
    hull = ConvexHull(points_m)
    corners_m, normals = points_m[hull.simplices], hull.equations[:, :3]
    sight, centers_m = Visibility(corners_m, open_backend(backend)), corners_m.mean(axis=1)
    observer_m = distance_m * np.array([0.48, 0.6, 0.64])
    lines_m = observer_m - centers_m
    cosines = (unit(lines_m) * normals).sum(axis=1)
    hidden = sight.blocked(centers_m, unit(lines_m), np.linalg.norm(lines_m, axis=1), normals)
    assert (hidden == (cosines < 0))[np.abs(cosines) > 0.01].all()
    faces, distances_m = sight.first_hits(observer_m, -unit(lines_m))
    seen = np.flatnonzero(cosines > 0.05)
    assert (faces[seen] == seen).all()
    np.testing.assert_allclose(distances_m[seen], np.linalg.norm(lines_m[seen], axis=1), rtol=0, atol=0.01)


def test_no_rays_and_no_reach(backend):
    sight, down = Visibility(square(0), open_backend(backend)), np.array([0.0, 0.0, -1.0])
    assert sight.blocked(np.empty((0, 3)), down).shape == (0,)
    assert [each.shape for each in sight.first_hits(np.empty((0, 3)), down)] == [(0,), (0,)]
    assert sight.blocked(np.zeros(3), down, 0.0).tolist() == [False]
