from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raypress.errors import InputError
from raypress.formats.environment_file import load_environment
from raypress.formats.meshes import read_mesh
from raypress.models.small_bodies.winding import outward
from raypress.models.sources.beams import View
from tests.models.sources import brute_force
from tests.models.sources.scenes import (
    AU_M,
    WARM,
    WARM_W_M2,
    ball,
    body_beams,
    box,
    environment,
    light,
    lit,
    mesh_body,
    peanut,
    sky,
    sunflower,
    toward,
    unit,
)
from tests.shared import shared

GREY = {"albedo": 0.1, "thermal": WARM}
COMET = "data/bodies/67P_1666_ascii.stl"
NECK_M = [-10, -160, 240]


def square_view(half_m, height_m):
    """The view factor from a small plate to a square that it faces on the axis."""
    x = half_m / np.hypot(half_m, height_m)
    return 4 / np.pi * x * np.arctan(x)


@pytest.mark.parametrize("height_m", [0.01, 1.0, 10.0, 500.0, 1e5])
def test_the_face_of_a_cube_at_any_height(tmp_path, height_m):
    cube = environment(mesh_body(tmp_path, box(1000, 1000, 1000), **GREY))
    reflected, thermal = light(cube, [0, 0, 500 + height_m], AU_M * toward(30, 0))[:, 0] / square_view(
        500, height_m
    )
    assert thermal / WARM_W_M2 == pytest.approx([0, 0, -1], abs=1e-3)
    assert reflected / (0.1 * 1361 * 0.5) == pytest.approx([0, 0, -1], abs=1e-3)


@pytest.mark.parametrize("height", [1e-3, 0.1, 100.0])
def test_merged_beams_serve_a_tilted_plate(tmp_path, height):
    corners = ball(1.0, 2)
    position_m, plate = corners[7].mean(axis=0) * (1 + height), unit([0.3, -0.5, 0.8])
    beams = next(body_beams(sky(environment(mesh_body(tmp_path, corners, **GREY)), position_m)))
    distance = np.linalg.norm(position_m)
    directions, solid_angle = sunflower(20_000, np.sqrt(1 - distance**-2) if distance > 1 else -0.2)
    axis = -unit(position_m)
    first = unit(np.cross(axis, plate))
    directions = directions @ [first, np.cross(axis, first), axis]
    directions = directions[np.isfinite(brute_force.first_hits(corners, position_m, directions)[1])]
    expected = np.abs(directions @ plate) @ directions * solid_angle / np.pi
    found = (beams.thermal_w_m2 * np.abs(beams.directions @ plate)) @ beams.directions / WARM_W_M2
    assert np.linalg.norm(found - expected) < 2e-3 * np.linalg.norm(expected)


@pytest.mark.parametrize(
    ("tolerance", "rays", "allowed"),
    [(3e-3, 40_000, 3e-3), pytest.param(1e-4, 400_000, 3e-4, marks=pytest.mark.slow)],
)
def test_the_neck_of_67p_against_brute_force(tolerance, rays, allowed):
    corners = read_mesh(shared(COMET)).corners
    comet = environment({"mesh": str(shared(COMET)), "units": "m", "tolerance": tolerance} | GREY)
    position_m, to_sun = np.array(NECK_M, float), unit([0.5, 0.2, 0.8])
    even, sunlit = brute_force.seen_from(corners, position_m, to_sun, rays)
    reflected, thermal = light(comet, position_m, AU_M * to_sun)[:, 0]
    assert np.linalg.norm(thermal / WARM_W_M2 - even) < allowed * np.linalg.norm(even)
    assert np.linalg.norm(reflected / 136.1 - sunlit) < allowed * np.linalg.norm(sunlit)


def test_sight_shade_and_eclipse_on_every_back_end(tmp_path, backend):
    bodies = [{"name": "a"} | mesh_body(tmp_path, peanut(), **GREY)]
    body = load_environment({"bodies": bodies}, backend=backend)
    position_m, to_sun = np.array([60.0, 110.0, 30.0]), toward(20, 30)
    expected = np.array(brute_force.seen_from(peanut(), position_m, to_sun, 60_000))
    found = light(body, position_m, AU_M * to_sun)[::-1, 0] / [[WARM_W_M2], [136.1]]
    assert (np.linalg.norm(found - expected, axis=1) < 3e-3 * np.linalg.norm(expected, axis=1)).all()
    assert lit(body, [[0, 50, 0], [0, 200, 0]]).tolist() == [0, 1]


def test_hidden_facets_give_nothing():
    body = environment({"mesh": str(shared(COMET)), "units": "m"} | GREY).body()
    position_m = np.array(NECK_M, float)
    _, pieces = body.survey(tuple(position_m), (0.0, 0.0, 1.0), False)
    faces, _ = brute_force.first_hits(body.figure.corners_m, position_m, unit(pieces.points_m - position_m))
    hidden = faces != pieces.facets
    assert hidden.sum() > 300
    assert not pieces.weights[hidden].any()
    assert pieces.weights[~hidden].all()


@pytest.mark.slow
def test_bennu_meets_its_tolerance_near_and_far():
    bennu = {"mesh": str(shared("data/bodies/bennu_49k.obj")), "units": "km", "thermal": {"model": "neatm"}}
    usual, fine = environment(bennu | {"tolerance": 3e-3}), environment(bennu | {"tolerance": 1e-4})
    shape = usual.body().figure
    facets = np.flatnonzero(unit(shape.centroids_m)[:, 0] > 0.2)[::1500]
    for height_m in (10.0, 750.0):
        positions_m = shape.centroids_m[facets] + height_m * unit(shape.centroids_m[facets])
        found, expected = light(usual, positions_m)[1], light(fine, positions_m)[1]
        assert np.linalg.norm(found - expected) < 3e-3 * np.linalg.norm(expected)


def test_pieces_sum_to_the_exact_light_of_a_facet(tmp_path):
    body = environment(mesh_body(tmp_path, box(1000, 1000, 1000), **GREY)).body()
    _, pieces = body.survey((0.0, 0.0, 600.0), (0.0, 0.0, 1.0), False)
    assert pieces.weights @ pieces.directions == pytest.approx([0, 0, -square_view(500, 100)], abs=1e-6)
    assert len(pieces.may_hide) == len(pieces.may_shade) == 0


def test_a_map_is_resolved_within_a_facet(tmp_path):
    class Spot:
        def at(self, points_m, dates_s):
            asked.append(len(points_m))
            return 1.0 * (np.hypot(points_m[:, 0] - 30, points_m[:, 1]) < 150)

    plain, asked = environment(mesh_body(tmp_path, box(1000, 1000, 1000), **GREY)).body(), []
    mapped = replace(plain, surface=replace(plain.surface, albedo=Spot()))
    (beams,) = mapped.beams(View(np.array([[30.0, 0, 600]]), np.array([[0, 0, AU_M]]), np.ones(1)))
    assert beams.reflected_w_m2 @ beams.directions[:, 2] == pytest.approx(-(150**2) / (150**2 + 100**2), 3e-3)
    assert asked[0] > 2 * len(plain.survey((30.0, 0.0, 600.0), (0.0, 0.0, 1.0), False)[1].facets)


def test_the_shadow_of_another_body_is_resolved_and_changes_no_other_state(tmp_path):
    def unshaded(rows, points_m):
        return 1.0 * ((rows == 1) | (np.hypot(points_m[:, 0], points_m[:, 1]) < 150))

    body = environment(mesh_body(tmp_path, box(1000, 1000, 1000), albedo=1.0)).body()
    view = View(np.tile([0.0, 0, 600], (2, 1)), np.tile([0, 0, AU_M], (2, 1)), np.ones(2))
    (eclipsed,), (clear,) = body.beams(view._replace(unshaded=unshaded)), body.beams(view)
    found = (eclipsed.reflected_w_m2 * (eclipsed.rows == 0)) @ eclipsed.directions[:, 2]
    assert found == pytest.approx(-(150**2) / (150**2 + 100**2), 3e-3)
    assert np.array_equal(eclipsed.reflected_w_m2[eclipsed.rows == 1], clear.reflected_w_m2[clear.rows == 1])


@pytest.mark.slow
def test_shared_rays_agree_with_a_ray_for_each_facet():
    bennu = {"mesh": str(shared("data/bodies/bennu_49k.obj")), "units": "km"}
    body = environment(bennu | GREY).body()
    shape, errors, rng = body.figure, [], np.random.default_rng(0)
    for up in unit(rng.normal(size=(40, 3))):
        to_sun = unit(up + 0.9 * unit(rng.normal(size=3)))
        far, _ = body.survey(tuple(1000 * up), tuple(to_sun), False)
        sight_m = 1000 * up - shape.centroids_m
        weights = shape.areas_m2 * np.maximum((shape.normals * unit(sight_m)).sum(axis=1), 0.0)
        weights *= ~shape.visibility.blocked(shape.samples_m, unit(sight_m), normals=shape.normals)
        weights /= np.pi * np.square(sight_m).sum(axis=1)
        errors.append(
            [
                far.weights.sum() / weights.sum() - 1,
                far.weights @ far.cosines / (weights @ shape.sunlit(to_sun)) - 1,
            ]
        )
    assert (np.abs(np.mean(errors, axis=0)) < 6e-4).all()
    assert (np.sqrt(np.mean(np.square(errors), axis=0)) < 2e-3).all()


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_any_winding_is_turned_outwards(seed):
    corners = np.concatenate([peanut(), ball(10.0, 1) + 500.0])
    flips = np.random.default_rng(seed).random(len(corners)) < seed / 1000
    found = outward(np.where(flips[:, None, None], corners[:, ::-1], corners))
    assert brute_force.normals_of(found) == pytest.approx(brute_force.normals_of(corners))


@pytest.mark.parametrize("scale", [1e-3, 1e4])
def test_scale_winding_and_repeated_faces_change_nothing(tmp_path, scale):
    position_m, sun_m = np.array([10.0, 90.0, 30.0]), AU_M * toward(20, 30)
    expected = light(environment(mesh_body(tmp_path, peanut(), **GREY)), position_m, sun_m)
    corners = np.concatenate([peanut()[:, ::-1], peanut()[:50], np.zeros((2, 3, 3))])
    # The same file name, so that a cache by name would show.
    found = light(environment(mesh_body(tmp_path, scale * corners, **GREY)), scale * position_m, sun_m)
    assert (np.linalg.norm(found - expected, axis=2) < 4e-3 * np.linalg.norm(expected, axis=2)).all()


def test_inside_the_shape_is_an_error_but_its_waist_is_not(tmp_path):
    body = environment(mesh_body(tmp_path, peanut()))
    with pytest.raises(InputError, match="row 3: the spacecraft is inside a"):
        sky(body, [[0, 50, 0], [0, 0, 1000], [120, 0, 0]])


def test_a_patch_of_terrain_far_from_the_origin(tmp_path):
    """A square of side 2a from the height h above its middle, by its view factor in closed form."""
    corners_m = np.array([[-500, -500, 0], [500, -500, 0], [500, 500, 0], [-500, 500, 0]]) + np.array(
        [0, 0, 1.7e6]
    )
    patch = environment(mesh_body(tmp_path, corners_m[[[0, 1, 2], [0, 2, 3]]], thermal=WARM))
    ratio = 500 / np.hypot(500, 300)
    expected_w_m2 = WARM_W_M2 * 4 / np.pi * ratio * np.arctan(ratio)
    assert light(patch, [0, 0, 1.7e6 + 300])[1, 0, 2] == pytest.approx(-expected_w_m2, rel=3e-3)
