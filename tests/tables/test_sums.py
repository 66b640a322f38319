"""Tables that are sums, and tables that follow the pointing laws."""

import copy
import io
import json
from functools import cache

import h5netcdf
import numpy as np
import pytest
import xarray
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

import raypress
from raypress import InputError, RaypressWarning
from raypress.formats.table_file import parse_table, table_bytes
from tests.builders import ARRAY_AND_DISH, flat_face, random_directions, rms
from tests.shared import shared

TOLERANCE = 1e-2
MODEL = raypress.load_model(ARRAY_AND_DISH)


@cache
def table():
    return raypress.build_table(MODEL, tolerance=TOLERANCE, as_sum=True)


def poses(model, count):
    random = np.random.default_rng(3)
    return {joint.name: random.uniform(*joint.range_deg, count) for joint in model.craft.independent}


def true_error(built, model, suns, **options):
    traced = raypress.trace(model, suns, tolerance=built.accuracy.tolerance / 4, seed=5, **options)
    return rms(built.evaluate(suns, **options).force_m2, traced.force_m2)


def with_law(**changes):
    keys = copy.deepcopy(ARRAY_AND_DISH)
    keys["joints"][0] |= {"track": {"pointing": [0, 0, 1]}} | changes
    return raypress.load_model(keys)


def test_the_stored_error_is_the_true_one():
    error = true_error(table(), MODEL, random_directions(3000), joints_deg=poses(MODEL, 3000))
    assert error < TOLERANCE and error == pytest.approx(table().accuracy.rms, rel=0.2)


def test_a_shutter_shades_by_its_closed_form():
    """Two black squares, of which one turns about an edge 1 m above the other's. The light comes from above."""
    black = {"plate": {"size_m": [1, 1]}, "material": "black"}
    keys = {
        "materials": {"black": {"specular": 0.0, "diffuse": 0.0}},
        "joints": [{"name": "lid", "axis": [0, -1, 0], "origin_m": [-0.5, 0, 1], "range_deg": [0, 80]}],
        "parts": [
            black | {"translate_m": [0.25, 0.5, 0]},
            black | {"translate_m": [0, 0, 1], "joint": "lid"},
        ],
    }
    built, angles_deg = (
        raypress.build_table(raypress.load_model(keys), tolerance=2e-3, as_sum=True),
        np.arange(5, 80, 10),
    )
    widths_m = np.cos(np.radians(angles_deg))
    expected_m2 = 1 + widths_m - 0.5 * np.maximum(widths_m - 0.25, 0)
    found = built.evaluate([[0, 0, 1]] * len(widths_m), joints_deg={"lid": angles_deg})
    np.testing.assert_allclose(-found.force_m2[:, 2], expected_m2, rtol=min(built.accuracy.worst, 1e-2))


@pytest.mark.slow
def test_light_that_needs_three_moving_bodies_has_a_term():
    """A ray may cross all of a stack of blinds, and their pairs alone would then take it away three times."""
    levels = (0.0, 0.4, 0.8)
    keys = {
        "materials": {"black": {"specular": 0.0, "diffuse": 0.0}},
        "joints": [{"name": f"j{z}", "axis": [0, 0, 1], "range_deg": [0, 30]} for z in levels],
        "parts": [
            {"plate": {"size_m": [1, 1]}, "translate_m": [0.2, 0, z], "material": "black", "joint": f"j{z}"}
            for z in levels
        ],
    }
    model = raypress.load_model(keys)
    built = raypress.build_table(model, tolerance=2e-2, as_sum=True)
    assert true_error(built, model, random_directions(500), joints_deg=poses(model, 500)) < 2e-2


def test_any_number_of_hinged_plates_is_exact():
    names = [f"joint {index}" for index in range(12)]
    joints = [
        {"name": name, "axis": [0, 1, 0], "parent": parent}
        for name, parent in zip(names, [None, *names], strict=False)
    ]
    plates = [
        {"area_m2": 1.0, "normal": [0, 0, 1], "specular": 0.4, "diffuse": 0.1, "joint": name}
        for name in names
    ]
    built, sun = (
        raypress.build_table(raypress.load_model({"joints": joints, "plates": plates})),
        np.array([0.6, 0, 0.8]),
    )
    turns = np.radians(7 * np.arange(1, 13))
    expected = sum(flat_face(1.0, np.array([np.sin(each), 0, np.cos(each)]), sun, 0.4, 0.1) for each in turns)
    found = parse_table(table_bytes(built), "a copy").evaluate(sun, joints_deg=dict.fromkeys(names, 7))
    np.testing.assert_allclose(found.force_m2, expected, atol=1e-12)


@pytest.mark.slow
def test_a_chain_past_the_limits_is_refused_before_any_pass():
    names = [f"joint {index}" for index in range(9)]
    keys = {
        "materials": {"skin": {"specular": 0.3, "diffuse": 0.2}},
        "joints": [
            {"name": name, "axis": [0, 1, 0], "origin_m": [index, 0, 0], "parent": ([None, *names])[index]}
            for index, name in enumerate(names)
        ],
        "parts": [
            {
                "plate": {"size_m": [0.9, 1]},
                "translate_m": [index + 0.5, 0, 0],
                "material": "skin",
                "joint": name,
            }
            for index, name in enumerate(names)
        ],
    }
    with pytest.raises(InputError, match=r"past the limit of 1,000 MB.*lock a joint"):
        raypress.build_table(raypress.load_model(keys), announce=pytest.fail)


@pytest.mark.slow
def test_a_stopped_build_resumes_to_the_same_table(tmp_path):
    def stop(share):
        if share > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        raypress.build_table(MODEL, tolerance=TOLERANCE, as_sum=True, checkpoint_dir=tmp_path, progress=stop)
    kept, shares = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}, []
    resumed = raypress.build_table(
        MODEL, tolerance=TOLERANCE, as_sum=True, checkpoint_dir=tmp_path, progress=shares.append
    )
    assert kept and all(path.stat().st_mtime_ns == time for path, time in kept.items())
    assert shares == sorted(shares) and shares[-1] == 1 and table_bytes(resumed) == table_bytes(table())


@pytest.mark.slow
def test_sensitivities_of_a_sum_stand_in_for_a_new_trace():
    built = raypress.build_table(MODEL, tolerance=5e-3, as_sum=True, sensitivities=True)
    changed = raypress.load_model(
        ARRAY_AND_DISH | {"materials": {"skin": {"specular": 0.2, "diffuse": 0.35}}}
    )
    adjusted = parse_table(table_bytes(built), "a copy").adjusted(
        {"skin.specular": -0.1, "skin.diffuse": 0.15}
    )
    suns, options = random_directions(500), {"joints_deg": poses(MODEL, 500)}
    truth = raypress.trace(changed, suns, **options).force_m2
    assert rms(built.evaluate(suns, **options).force_m2, truth) > 4e-2
    assert rms(adjusted.evaluate(suns, **options).force_m2, truth) < 6e-3


def _series_by_the_manual(group, angles_deg, sun):
    latitude, longitude = np.degrees(np.arcsin(sun[2])), np.arctan2(sun[1], sun[0])
    total = np.zeros(3)
    for suffix, wave in (("a", np.cos), ("b", np.sin)):
        values = group[f"force_{suffix}"][...].astype(float)
        for name in group[f"force_{suffix}"].dimensions[:-4]:
            values = CubicSpline(group[name][...], values)(angles_deg[int(name.removeprefix("joint_"))])
        rows, n = values[0], group["n"][...]
        closed = np.concatenate([rows, (-1.0) ** n[:, None] * rows[-2:0:-1], rows[:1]])
        total += wave(n * longitude) @ CubicSpline(
            np.linspace(-90, 270, len(closed)), closed, bc_type="periodic"
        )(latitude)
    return total


def _force_by_the_manual(file, angles_deg, sun):
    joints = json.loads(file.attrs["spacecraft"])["joints"]

    def turn(index):
        return Rotation.from_rotvec(
            np.radians(angles_deg[index]) * np.array(joints[index]["axis"]) * (index >= 0)
        )

    force = _series_by_the_manual(file, angles_deg, sun)
    for term in (group for name, group in file.groups.items() if name.startswith("term_")):
        bounds = (np.atleast_1d(term.attrs.get(f"branch_{name}", [])) for name in ("joint", "above", "up_to"))
        if all(above < angles_deg[joint] <= up_to for joint, above, up_to in zip(*bounds, strict=True)):
            frame = turn(term.attrs["frame_joint"])
            force += frame.apply(_series_by_the_manual(term, angles_deg, frame.inv().apply(sun)))
    names = ("joint", "area", "normal", "specular", "lambertian")
    for joint, area, normal, specular, lambertian in zip(
        *(file[f"plane_{name}"][...] for name in names), strict=True
    ):
        force += flat_face(area, turn(joint).apply(normal), sun, specular[0], lambertian[0])
    return force


@cache
def following():
    return raypress.build_table(with_law(), tolerance=5e-3, follow_laws=True, joints_deg={"dish": 10})


@pytest.mark.parametrize("built", [table, following])
def test_the_file_is_as_the_manual_says(built):
    with h5netcdf.File(io.BytesIO(table_bytes(built()))) as file:
        assert file.attrs["format_version"] == 2
        for index, sun in enumerate(random_directions(6)):
            pose = {name: each[index] for name, each in poses(built(), 6).items()}
            found = built().evaluate(sun, joints_deg=pose)
            expected = _force_by_the_manual(file, list(found.joints_deg.values()), sun)
            np.testing.assert_allclose(found.force_m2, expected, atol=1e-6)


def test_what_version_1_can_hold_stays_in_it():
    built = raypress.build_table(with_law(), tolerance=3e-2)
    with h5netcdf.File(io.BytesIO(table_bytes(built))) as file:
        craft = json.loads(file.attrs["spacecraft"])
        assert file.attrs["format_version"] == 1 and "followed" not in craft
        assert craft["joints"][0].keys() == {"name", "axis", "origin_m", "range_deg", "parent", "track"}


def test_a_sum_exports_with_all_its_joints():
    data = raypress.export_bytes(table(), "pyrtx", step_deg=20)
    found = xarray.open_dataset(io.BytesIO(data), engine="h5netcdf").look_up_table
    assert found.dims == ("array2", "dish1", "ra", "dec", "value")
    # SPICE's Euler angles turn the frame, not the vector.
    row = found.isel(array2=1, dish1=0, ra=3, dec=6)
    sun = np.cos(row.dec.item()) * np.array(
        [np.cos(row.ra.item()), np.sin(row.ra.item()), np.tan(row.dec.item())]
    )
    expected = raypress.trace(MODEL, sun, joints_deg={"array": 40, "dish": 40}).force_m2
    assert rms(row.values * 1e3 * 299_792_458, expected) < table().accuracy.worst
    assert len(json.loads(raypress.export_bytes(table(), "json"))["terms"]) == len(table().series) - 1


def test_a_law_is_followed_on_both_sides_of_its_flip():
    """With the Sun below, the array swings from one stop to the other as it crosses the plane x = 0."""
    built, suns = following(), random_directions(600)
    assert true_error(built, with_law(), suns, joints_deg={"dish": 10}) < 5e-3
    beside = np.vstack([suns * [0, 1, 0] - abs(suns) * [0, 0, 1] + [side, 0, 0] for side in (-1e-3, 1e-3)])
    assert set(built.evaluate(beside).joints_deg["array"]) == {-60, 60}
    assert true_error(built, with_law(), beside, joints_deg={"dish": 10}) < 1e-2


def test_a_table_that_follows_its_laws_refuses_what_it_does_not_hold():
    states = raypress.States([2e6, 0, 0], [1.5e11, 0, 0], [0, 0, 0, 1])
    moon = {"name": "moon", "radius_m": 1.7e6, "albedo": 0.1}
    with pytest.raises(InputError, match="sunlight alone, and the light of moon"):
        raypress.accelerations(following(), raypress.load_environment({"bodies": [moon]}), states)
    with pytest.raises(InputError, match="follows the law of joint 'array'"):
        following().evaluate([1, 0, 0], joints_deg={"array": 0})
    found = raypress.partials(following(), raypress.load_environment({}), states)
    assert "array" not in found.joints_m_s2_deg


def test_a_table_that_follows_its_laws_exports_as_a_rigid_one(tmp_path):
    (tmp_path / "craft.spo").write_bytes(raypress.export_bytes(following(), "spad"))
    suns = random_directions(200)
    truth = raypress.trace(with_law(), suns, joints_deg={"dish": 10}).force_m2
    assert (
        np.median(
            np.linalg.norm(
                raypress.import_table(tmp_path / "craft.spo").evaluate(suns).force_m2 - truth, axis=1
            )
            / np.linalg.norm(truth, axis=1)
        )
        < 5e-3
    )
    found = xarray.open_dataset(
        io.BytesIO(raypress.export_bytes(following(), "pyrtx", step_deg=30)), engine="h5netcdf"
    )
    assert found.look_up_table.dims == ("ra", "dec", "value")


def test_following_no_law_is_warned_of():
    with pytest.warns(RaypressWarning, match="--follow-laws does nothing"):
        raypress.build_table(MODEL, tolerance=0.1, follow_laws=True, joints_deg={"array": 0, "dish": 0})


@pytest.mark.slow
def test_lro_with_four_free_hinges_and_its_arc():
    model = raypress.load_model(shared("cases/lro-articulated.toml"))
    case = json.loads(shared("cases/lro-articulated.json").read_text())
    built = raypress.build_table(model, tolerance=4e-3)
    found = built.evaluate(case["directions"], joints_deg=case["joints_deg"]).force_m2
    assert rms(found, np.array(case["converged"]["force_m2"])) < 5e-3 and len(table_bytes(built)) < 200e6
    moon = {"name": "moon", "radius_m": 1737400.0, "albedo": 0.15, "emissivity": 0.95}
    moon = raypress.load_environment(
        {"bodies": [moon | {"thermal": {"model": "angle", "min_k": 95, "max_k": 385}}]}
    )
    arc = raypress.read_trajectory(shared("data/spice"), model, moon, step_s=10)
    states = raypress.States(arc.positions_m, arc.sun_m, arc.quaternions, joints_deg=poses(model, len(arc)))
    own, traced = (
        raypress.accelerations(each, moon, states).acceleration_m_s2["total"] for each in (built, model)
    )
    assert rms(own, traced) < 1.5 * np.hypot(built.accuracy.rms, 1e-3)
