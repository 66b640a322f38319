"""Single rays, on every back end."""

import numpy as np
import pytest
import trimesh

from raypress.raytrace.backends import open_backend
from raypress.raytrace.visibility import Visibility
from tests.builders import random_directions


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-3, 0), (1e5, 0), (1, 1e4)])
def test_no_ray_leaks_through_an_edge_or_a_vertex(backend, scale, shift):
    ball = trimesh.creation.icosphere(2)
    targets = np.concatenate([ball.vertices, ball.vertices[ball.edges_unique].mean(axis=1)])
    scene = Visibility(ball.triangles * scale + shift, open_backend(backend))
    for origin in ([0, 0, 0], [0.3, -0.2, 0.1]):
        origin_m = np.multiply(origin, scale) + shift
        faces, distances = scene.first_hits(origin_m, unit(targets - origin))
        assert (faces >= 0).all()
        assert scene.blocked(origin_m, unit(targets - origin)).all()
        np.testing.assert_allclose(distances, scale * np.linalg.norm(targets - origin, axis=1), rtol=1e-5)


def test_one_triangle_is_hit_from_both_sides_and_within_reach_only(backend):
    scene = Visibility(np.array([[[0.0, 0, 0], [1, 0, 0], [0, 1, 0]]]), open_backend(backend))
    origins = np.array([[0.2, 0.2, 2], [0.2, 0.2, -3], [0.6, 0.6, 2], [0.2, 0.2, 2], [0.2, 0.2, 1e7]])
    headings = np.array([[0, 0, -1.0], [0, 0, 1], [0, 0, -1], [0, 0, 1], [0, 0, -1]])
    faces, distances = scene.first_hits(origins, headings)
    assert faces.tolist() == [0, 0, -1, -1, 0]
    np.testing.assert_allclose(distances, [2, 3, np.inf, np.inf, 1e7], rtol=1e-6)
    assert scene.blocked(origins, headings, 2.5).tolist() == [True, False, False, False, False]


@pytest.mark.parametrize("scale", [1e-3, 1, 1e5])
def test_a_ray_never_meets_the_convex_body_that_it_leaves(backend, scale):
    ball = trimesh.creation.icosphere(3)
    headings = random_directions(len(ball.faces))
    headings *= np.sign((headings * ball.face_normals).sum(axis=1))[:, None]
    scene = Visibility((ball.triangles + 1e4) * scale, open_backend(backend))
    assert not scene.blocked((ball.triangles_center + 1e4) * scale, headings, normals=ball.face_normals).any()
