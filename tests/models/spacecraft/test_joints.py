import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import raypress
from tests.builders import bus_and_wing, flat_face, mesh_part, model_of, random_directions, rms

SKIN = {"specular": 0.4, "diffuse": 0.3}
HINGE = {"name": "hinge", "axis": [0.2, 1, 0.1], "origin_m": [0.4, 0.8, -0.3]}
TIP = {"name": "tip", "axis": [1, 0, 0], "origin_m": [0, 1.0, 0.2], "parent": "hinge"}


def turn(joint, angle_deg):
    return Rotation.from_rotvec(
        angle_deg * np.divide(joint["axis"], np.linalg.norm(joint["axis"])), degrees=True
    )


def turned(points, joint, angle_deg):
    return (
        turn(joint, angle_deg).apply(np.reshape(points, (-1, 3)) - joint["origin_m"]) + joint["origin_m"]
    ).reshape(np.shape(points))


@pytest.mark.parametrize(("hinge_deg", "tip_deg"), [(50, 0), (-50, 0), (110, -35)])
@pytest.mark.reference
def test_a_part_turned_by_its_joints_equals_the_turned_mesh(backend, tmp_path, hinge_deg, tip_deg):
    bus, wing = bus_and_wing()
    corners = turned(turned(model_of(wing).corners_m(np.empty(0)), TIP, tip_deg), HINGE, hinge_deg)
    suns, options = random_directions(8), {"backend": backend, "tolerance": 2e-3}
    expected = raypress.trace(
        model_of(bus, mesh_part(tmp_path / "wing.obj", corners), skin=SKIN), suns, **options
    )
    model = model_of(bus, wing | {"joint": "tip"}, skin=SKIN, joints=[TIP, HINGE])
    response = raypress.trace(model, suns, joints_deg={"hinge": hinge_deg, "tip": tip_deg}, **options)
    assert rms(response.force_m2, expected.force_m2) < 2e-3
    assert rms(response.torque_m3, expected.torque_m3, np.linalg.norm(expected.force_m2, axis=1)) < 2e-3


@given(st.floats(-180, 180), st.floats(-180, 180))
def test_a_joint_turns_a_plates_normal_and_its_lever_arm(hinge_deg, tip_deg):
    plate = {"area_m2": 2, "normal": [0, 0, 1], "center_m": [1, 2, 0.5], "joint": "tip", **SKIN}
    model, suns = raypress.load_model({"plates": [plate], "joints": [HINGE, TIP]}), random_directions(10)
    response = raypress.trace(model, suns, joints_deg={"hinge": hinge_deg, "tip": tip_deg})
    force = flat_face(2, (turn(HINGE, hinge_deg) * turn(TIP, tip_deg)).apply([0, 0, 1]), suns, 0.4, 0.3)
    center = turned(turned([1, 2, 0.5], TIP, tip_deg), HINGE, hinge_deg)
    np.testing.assert_allclose(response.force_m2, force, atol=1e-12)
    np.testing.assert_allclose(response.torque_m3, np.cross(center, force), atol=1e-12)


def tracker(*joints, pointing, target="sun"):
    joints = [joint | {"track": {"pointing": pointing, "target": target}} for joint in joints]
    plate = {"area_m2": 1, "normal": pointing, "diffuse": 0, "joint": joints[-1]["name"]}
    return raypress.load_model({"plates": [plate], "joints": joints})


def test_one_axis_tracks_the_sun_up_to_its_limits():
    model = tracker({"name": "wing", "axis": [0, 0, 1], "range_deg": [-60, 100]}, pointing=[1, 0, 0])
    longitudes = np.radians([-170, -90, 20, 130])
    suns = np.column_stack([np.cos(longitudes), np.sin(longitudes), np.ones(4)])
    np.testing.assert_allclose(raypress.trace(model, suns).joints_deg["wing"], [100, -60, 20, 100])
    assert raypress.trace(model, suns[0], joints_deg={"wing": 365}).joints_deg["wing"] == pytest.approx(5)
    with pytest.raises(raypress.InputError, match="120° is outside its range"):
        raypress.trace(model, suns, joints_deg={"wing": 120})


@pytest.mark.parametrize("pointing", [[1, 0, 0], [0, 0, 1]])
def test_two_axes_face_any_direction(pointing):
    gimbal = (
        {"name": "azimuth", "axis": [0, 0, 1]},
        {"name": "elevation", "axis": [0, 1, 0], "parent": "azimuth", "range_deg": [-90, 180]},
    )
    np.testing.assert_allclose(
        raypress.trace(tracker(*gimbal, pointing=pointing), random_directions(200)).cross_section_m2, 1
    )
    suns = random_directions(20)
    fixed = raypress.trace(tracker(*gimbal, pointing=pointing, target=[0, 0.6, 0.8]), suns)
    np.testing.assert_allclose(fixed.cross_section_m2, np.maximum(suns @ [0, 0.6, 0.8], 0), atol=1e-9)


def test_a_limited_gimbal_does_as_well_as_a_search():
    outer = {"name": "a", "axis": [0, 0, 1], "range_deg": [-50, 70]}
    inner = {"name": "b", "axis": [0, 1, 0], "parent": "a", "range_deg": [-80, 20]}
    suns = random_directions(200)
    a, b = np.radians(np.meshgrid(np.linspace(-50, 70, 121), np.linspace(-80, 20, 101))).reshape(2, -1)
    best = (suns @ np.array([np.cos(a) * np.cos(b), np.sin(a) * np.cos(b), -np.sin(b)])).max(axis=1)
    assert (
        raypress.trace(tracker(outer, inner, pointing=[1, 0, 0]), suns).cross_section_m2 >= best - 1e-9
    ).all()
