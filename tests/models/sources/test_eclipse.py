import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from raypress.models.sources.discs import uncovered
from tests.models.sources.scenes import AU_M, SUN_M, ball, box, environment, light, lit, mesh_body, unit
from tests.shared import shared

SUN_RADIUS_M = 695_700_000.0
EARTH_M = 6_378_137.0
UPRIGHT = {"body_quaternions": {"b": [0, 0, 0, 1]}}


def lens(a, b, c):
    """The area that two circles share."""
    if c >= a + b:
        return 0.0
    if c <= abs(a - b):
        return np.pi * min(a, b) ** 2
    x = (c * c + a * a - b * b) / (2 * c)
    return a * a * np.arccos(x / a) + b * b * np.arccos((c - x) / b) - c * np.sqrt(a * a - x * x)


def test_tudats_penumbra():
    case = json.loads(shared("data/published/tudat_unit_tests.json").read_text())["penumbra"]
    earth = environment({"radius_m": case["body_radius_m"]}, radius_m=case["sun_radius_m"])
    position_m = case["target_distance_m"] * unit(case["target_direction_unnormalised"])
    assert lit(earth, position_m, case["sun_m"]) == pytest.approx(case["lit_fraction"], rel=case["rtol"])


@given(st.floats(-1.5, 2.5), st.floats(-1.2, 1.2))
def test_one_disc_covers_a_lens(log_radius, gap):
    radius = 10.0**log_radius
    offset = max(radius + gap, 1e-6)
    found = uncovered(np.array([[offset, radius, 0, 0, 0]]), 0.0)
    assert found == pytest.approx(1.0 - lens(1.0, radius, offset) / np.pi, abs=2e-6)


@given(st.integers(0, 10**6))
def test_overlapping_discs_agree_with_counting_points(seed):
    random = np.random.default_rng(seed)
    offsets, radii, azimuths = random.uniform([0, 0.1, -7], [1.5, 1.0, 7], (3, 3)).T
    index = np.arange(40_000)
    points = np.sqrt((index + 0.5) / len(index)) * np.exp(2.399963229728653j * index)
    free = (np.abs(points[:, None] - offsets * np.exp(1j * azimuths)) > radii).all(axis=1)
    discs = np.column_stack([offsets, radii, azimuths, np.zeros((3, 2))])
    assert uncovered(discs, 0.0) == pytest.approx(free.mean(), abs=1e-3)


def test_day_umbra_and_annulus():
    far_m = 1e10
    found = lit(environment({"radius_m": EARTH_M}), [[7e6, 0, 0], [0, 7e6, 0], [-7e6, 0, 0], [-far_m, 0, 0]])
    ring = 1.0 - (np.arcsin(EARTH_M / far_m) / np.arcsin(SUN_RADIUS_M / (AU_M + far_m))) ** 2
    assert found == pytest.approx([1.0, 1.0, 0.0, ring], abs=1e-9)


def test_a_body_beyond_the_sun_hides_nothing():
    bodies = environment({"radius_m": 1.0}, {"radius_m": 5e9})
    assert lit(bodies, [10, 0, 0], body_positions_m={"b": 2 * SUN_M}) == 1.0


def test_limb_darkening_of_a_central_transit():
    far_m, darkening = 3e9, 0.6
    size = np.arcsin(EARTH_M / far_m) / np.arcsin(SUN_RADIUS_M / (AU_M + far_m))
    rim = 1.0 - size**2
    expected = ((1 - darkening) * rim + 2 / 3 * darkening * rim**1.5) / (1 - darkening / 3)
    assert lit(environment({"radius_m": EARTH_M}, limb_darkening=darkening), [-far_m, 0, 0]) == pytest.approx(
        expected, abs=1e-7
    )


def test_an_occulter_listed_twice_darkens_once_and_shines_once():
    body = {"radius_m": EARTH_M, "albedo": 0.3}
    positions_m = [[-7e6, EARTH_M + y, 0] for y in (-2e4, 0, 2e4)] + [[7e6, 1e6, 0]]
    twice = {"body_positions_m": {"b": [0, 0, 0]}}
    once = lit(environment(body), positions_m)
    assert ((once[:3] > 0.05) & (once[:3] < 0.95)).all()
    assert lit(environment(body, body), positions_m, **twice) == pytest.approx(once, abs=1e-9)
    assert light(environment(body, body), positions_m, **twice) == pytest.approx(
        light(environment(body), positions_m)
    )


def test_two_limbs_at_a_right_angle_leave_a_quarter():
    bodies = environment({"radius_m": EARTH_M}, {"radius_m": EARTH_M})
    position_m = np.array([-7e6, EARTH_M, 0])
    found = lit(bodies, position_m, SUN_M + position_m, body_positions_m={"b": [2e6, EARTH_M, EARTH_M]})
    assert found == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize("angle_deg", [0, 35, 90])
def test_the_shadow_of_an_oblate_body_is_an_ellipse(angle_deg):
    saturn = environment({"radius_m": 6e7, "polar_radius_m": 5.4e7})
    turn = Rotation.from_rotvec([0.4, -0.7, 0.2])
    spoke = np.array([0, 6e7 * np.cos(np.radians(angle_deg)), 5.4e7 * np.sin(np.radians(angle_deg))])

    def excess(scale):
        position_m = scale * spoke - [2e8, 0, 0]
        sun_m = position_m + 10 * SUN_M
        return (
            lit(saturn, turn.apply(position_m), turn.apply(sun_m), body_quaternions={"a": turn.as_quat()})[0]
            - 0.5
        )

    assert brentq(excess, 0.9, 1.1) == pytest.approx(1.0, abs=2e-6)


def test_the_penumbra_is_smooth():
    across_m = EARTH_M + np.linspace(-2e4, 2e4, 401)
    found = lit(
        environment({"radius_m": EARTH_M}, limb_darkening=0.6),
        np.column_stack([0 * across_m - 7e6, across_m, 0 * across_m]),
    )
    assert (np.diff(found) > 0).all()
    assert np.abs(np.diff(found, 3)).max() < 1e-6


def test_the_traced_shadow_of_a_straight_edge(tmp_path):
    behind_m, shifts = 1000.0, np.array([-2.0, -0.5, 0.0, 0.5, 2.0])
    across_m = 100.0 + shifts * behind_m * SUN_RADIUS_M / AU_M
    positions_m = np.column_stack([0 * shifts - behind_m, across_m, 0 * shifts])
    edge = np.clip(shifts, -1, 1)
    expected = 0.5 + (edge * np.sqrt(1 - edge**2) + np.arcsin(edge)) / np.pi
    assert lit(environment(mesh_body(tmp_path, box(0.1, 200, 200))), positions_m) == pytest.approx(
        expected, abs=4e-3
    )


def test_a_shape_inside_a_round_shadow_darkens_no_further(tmp_path):
    position_m, body = [-3e5, 1000.0, 0], {"radius_m": 1000.0}
    both = environment(body, mesh_body(tmp_path, ball(900.0, 1)))
    alone = lit(environment(body), position_m)
    assert 0.3 < alone < 0.9
    assert lit(both, position_m, body_positions_m={"b": [0, 0, 0]}, **UPRIGHT) == pytest.approx(
        alone, abs=1e-9
    )


@pytest.mark.parametrize("traced", [False, True])
def test_an_eclipsed_moon_is_dark_and_cold(tmp_path, traced):
    moon = mesh_body(tmp_path, ball(1.7e6, 1)) if traced else {"radius_m": 1.7e6}
    moon |= {"albedo": 0.15, "thermal": {"model": "angle", "min_k": 0, "max_k": 385}}
    earth_m = [[3.8e8, y, 0] for y in (0, EARTH_M, 3e7)]
    positions_m = np.tile([1.8e6, 0, 0], (3, 1))
    found = light(environment(moon, {"radius_m": EARTH_M}), positions_m, body_positions_m={"b": earth_m})[
        :, :, 0
    ]
    full = light(environment(moon), positions_m)[:, :, 0]
    assert (found / full)[:, [0, 2]] == pytest.approx(np.array([[0, 1], [0, 1]]))
    # Under the Earth's limb, a little more than half of the Sun shows.
    assert (found / full)[:, 1] == pytest.approx(1 - lens(1.0, 3.62, 3.62) / np.pi, abs=0.02)
