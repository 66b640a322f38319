"""Traces against closed forms, on every back end."""

import math

import numpy as np
import pytest
import trimesh
from scipy.spatial import ConvexHull

import raypress
from tests.builders import bowl, flat_face, mesh_part, model_of, random_directions, rms

UP = [0, 0, 1]


def test_a_black_plate_counts_the_cosine_once(backend):
    sun = np.array([math.sin(math.radians(60)), 0, 0.5])
    response = raypress.trace(model_of({"plate": {"size_m": [1, 1]}}), [sun, -sun], backend=backend)
    np.testing.assert_allclose(response.force_m2, [-0.5 * sun, 0.5 * sun], atol=1e-9)
    np.testing.assert_allclose(response.cross_section_m2, 0.5, rtol=1e-9)


@pytest.mark.parametrize(("specular", "diffuse"), [(0, 0), (1, 0), (0.3, 0.6)])
def test_sphere(backend, specular, diffuse):
    model = model_of(
        {"sphere": {"radius_m": 2, "segments": 64}}, skin={"specular": specular, "diffuse": diffuse}
    )
    suns = random_directions(3)
    response = raypress.trace(model, suns, backend=backend, tolerance=5e-3)
    assert rms(response.force_m2, -4 * math.pi * (1 + 4 / 9 * diffuse) * suns) < 1e-3


@pytest.mark.parametrize(("bounces", "expected_m2"), [(None, 2.8284), (1, 2.8284), (0, 1.4142)])
def test_mirror_corner(backend, bounces, expected_m2):
    floor = {"plate": {"size_m": [1, 1]}, "translate_m": [0.5, 0, 0]}
    wall = {"plate": {"size_m": [1, 1]}, "rotate_deg": [0, 90, 0], "translate_m": [0, 0, 0.5]}
    sun = np.array([1, 0, 1]) / math.sqrt(2)
    response = raypress.trace(
        model_of(floor, wall, skin={"specular": 1}), sun, bounces=bounces, backend=backend
    )
    assert rms(response.force_m2, -expected_m2 * sun) < 2e-4


@pytest.mark.reference
@pytest.mark.parametrize(("bounces", "expected"), [(None, 1.47297), (0, 1.35556)])
def test_diffuse_bowl(backend, tmp_path, bounces, expected):
    model = model_of(mesh_part(tmp_path / "bowl.obj", bowl()), skin={"diffuse": 0.8})
    response = raypress.trace(model, UP, bounces=bounces, backend=backend)
    assert rms(response.force_m2 / response.cross_section_m2, [0, 0, -expected]) < 1e-3
    assert response.cross_section_m2 == pytest.approx(math.pi, rel=1e-3)


@pytest.mark.parametrize("points", [4, 30, 3000])
def test_convex_solids_are_exact(backend, tmp_path, points):
    vertices = random_directions(points, points) * [1, 2, 0.5] + [3, -1, 2]
    hull = ConvexHull(vertices)
    corners, suns = vertices[hull.simplices], random_directions(8)
    areas = trimesh.triangles.area(corners)
    forces = np.array(
        [flat_face(a, n, suns, 0.3, 0.4) for a, n in zip(areas, hull.equations[:, :3], strict=True)]
    )
    model = model_of(mesh_part(tmp_path / "hull.obj", corners), skin={"specular": 0.3, "diffuse": 0.4})
    response = raypress.trace(model, suns, backend=backend, tolerance=5e-3)
    assert rms(response.force_m2, forces.sum(axis=0)) < 1e-6
    assert rms(response.torque_m3, np.cross(corners.mean(axis=1)[:, None], forces).sum(axis=0)) < 1e-6


@pytest.mark.reference
def test_no_light_gets_into_a_finely_cut_solid(backend):
    model, suns = model_of({"sphere": {"radius_m": 1}}), random_directions(4)
    corners = model.corners_m(np.empty(0))
    outline_m2 = np.abs(trimesh.triangles.cross(corners) @ suns.T).sum(axis=0) / 4
    np.testing.assert_allclose(
        raypress.trace(model, suns, backend=backend).cross_section_m2, outline_m2, rtol=1e-6
    )


def test_a_shadow_has_its_area_and_its_place(backend):
    floor, roof = (
        {"plate": {"size_m": [4, 4]}, "material": "mirror"},
        {"plate": {"size_m": [1, 1]}, "translate_m": [1, 0, 1]},
    )
    sun = np.array([1, 0, 2]) / math.sqrt(5)
    model = model_of(floor, roof, materials={"mirror": {"specular": 1}})
    response = raypress.trace(model, sun, bounces=0, backend=backend)
    forces = np.array(
        [flat_face(16, UP, sun, 1, 0), flat_face(-1, UP, sun, 1, 0), flat_face(1, UP, sun, 0, 0)]
    )
    assert rms(response.force_m2, forces.sum(axis=0)) < 1e-3
    torque = np.cross([[0, 0, 0], [0.5, 0, 0], [1, 0, 1]], forces).sum(axis=0)
    assert rms(response.torque_m3, torque, 2 * np.linalg.norm(response.force_m2)) < 1e-3


@pytest.mark.parametrize("gap_m", [0, 1e-9, 1e-6, 1e-5, 1e-3])
@pytest.mark.reference
def test_overlapping_faces_count_once_and_the_last_or_top_one_shows(backend, gap_m):
    below = {"plate": {"size_m": [2, 1]}}
    above = {"plate": {"size_m": [1, 1]}, "translate_m": [1, 0, gap_m], "material": "mirror"}
    response = raypress.trace(
        model_of(below, above, materials={"mirror": {"specular": 1}}), UP, backend=backend
    )
    assert response.cross_section_m2 == pytest.approx(2.5, rel=1e-3)
    assert response.force_m2[2] == pytest.approx(-3.5, rel=1e-3)


def test_the_back_material_is_on_the_back(backend):
    model = model_of(
        {"plate": {"size_m": [1, 1]}, "back_material": "mirror"}, materials={"mirror": {"specular": 1}}
    )
    np.testing.assert_allclose(
        raypress.trace(model, [UP, [0, 0, -1]], backend=backend).force_m2[:, 2], [-1, 2], rtol=1e-6
    )


@pytest.mark.parametrize(("band", "specular"), [("visible", 0.3), ("infrared", 0.05)])
def test_each_band_has_its_own_optics_and_heat_leaves_diffusely(backend, band, specular):
    skin = {"specular": 0.3, "diffuse": 0.1, "emissivity": 0.8, "infrared_specular": 0.05}
    sun = np.array([0.6, 0, 0.8])
    for thermal, diffuse in (("none", 0.1 if band == "visible" else 0.15), ("reradiate", 1 - specular)):
        model = model_of({"plate": {"size_m": [1, 2]}}, skin=skin | {"thermal": thermal})
        response = raypress.trace(model, sun, band=band, backend=backend, tolerance=5e-3)
        assert rms(response.force_m2, flat_face(2, UP, sun, specular, diffuse)) < 1e-6


@pytest.mark.reference
def test_a_bowl_absorbs_what_energy_conservation_leaves_it(backend, tmp_path):
    # Every point of a sphere's inside sees a bowl with view factor 1/2, so the bounces sum to a / (1 - Cd / 2).
    skin = {"diffuse": 0.8, "emissivity": 1, "thermal": {"model": "node", "node": "bowl"}}
    model = model_of(mesh_part(tmp_path / "bowl.obj", bowl()), skin=skin, nodes=[{"name": "bowl"}])
    response = raypress.trace(
        model, UP, sun_distance_au=1, visible_fraction=1, backend=backend, tolerance=2e-3
    )
    # It radiates from its outside, 2 pi, and through its mouth, pi.
    absorbed_w = 5.670374419e-8 * response.heat.temperatures_k["bowl"] ** 4 * 3 * math.pi
    assert absorbed_w == pytest.approx(1361 * math.pi * 0.2 / (1 - 0.4), rel=4e-3)
