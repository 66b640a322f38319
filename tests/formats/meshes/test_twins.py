"""A polygon that is listed once for each side."""

import numpy as np
import pytest

from raypress.formats.meshes import parse_mesh
from tests.formats.meshes.samples import COLLADA_INPUT, area_vectors, collada, obj, ply, rows

OUTLINES = {
    "quad": [[0, 0, 0], [1, 0, 0], [1, 1, 0.01], [0, 1, 0]],
    "dart": [[0, 0, 0], [1, 0.6, 0.01], [2, 0, 0], [1, 2, 0]],
    "hexagon": [[0, 0, 0], [2, 0, 0.01], [3, 1, 0], [2, 2, 0.02], [0, 2, 0], [-1, 1, 0.01]],
    "ell": [[2, 0, 0], [2, 1, 0.01], [1, 1, 0], [1, 2, 0.02], [0, 2, 0], [0, 0, 0.01]],
}


def assert_back_to_back(corners):
    front, back = np.split(corners, 2)
    assert (area_vectors(front)[:, 2] > 0).all() and (area_vectors(back)[:, 2] < 0).all()
    assert sorted(map(sorted, front.tolist())) == sorted(map(sorted, back.tolist()))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", OUTLINES)
@pytest.mark.parametrize(("write", "source"), [(obj, "a.obj"), (ply, "a.ply")])
def test_both_sides_have_the_same_diagonals(name, write, source):
    points, ring = np.array(OUTLINES[name], float), np.arange(len(OUTLINES[name]))
    alone = parse_mesh(write(points, ring[None]), source).corners
    again = np.vstack([points, np.where(points == 0, -0.0, points)])
    for start in ring:
        for vertices, offset in ((points, 0), (again, len(ring))):
            faces = np.array([ring, np.roll(ring[::-1], start) + offset])
            corners = parse_mesh(write(vertices, faces), source).corners
            assert_back_to_back(corners)
            np.testing.assert_array_equal(corners[: len(alone)], alone)


def test_the_sides_may_be_two_elements_of_a_collada_mesh():
    sides = "".join(
        f'<polylist count="1">{COLLADA_INPUT}<vcount>4</vcount><p>{rows([ring])}</p></polylist>'
        for ring in ([0, 1, 2, 3], [3, 2, 1, 0])
    )
    assert_back_to_back(parse_mesh(collada(np.array(OUTLINES["quad"]), faces=sides), "a.dae").corners)


def test_a_polygon_without_a_twin_is_a_fan_from_its_first_corner():
    points = np.array([*OUTLINES["quad"], [0, 1, 1e-9]])
    faces = np.array([[0, 1, 2, 3], [1, 2, 3, 0], [4, 2, 1, 0]])
    expected = points[faces[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)]
    np.testing.assert_array_equal(parse_mesh(obj(points, faces), "a.obj").corners, expected)
