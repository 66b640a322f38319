"""The compiled path through one state gives what NumPy's arrays give, beam by beam."""

from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import raypress
from raypress.client import force_function
from raypress.dynamics.accelerations import checked
from raypress.dynamics.batches import looked_up
from raypress.dynamics.irradiation import Irradiation
from tests.clients import samples
from tests.properties.errors import size
from tests.properties.flights import AU_M
from tests.properties.geometry import unit
from tests.properties.seeds import seeds, stream, unit_vectors
from tests.properties.spacecraft import articulated

RADIUS_M, STATES, EPOCH = 2e6, 12, datetime(2024, 3, 5, tzinfo=UTC)
ROUNDING = 1e-11


def _fields(folder, random):
    cells = [
        f"{lat},{lon},{0.3 + 0.01 * random.random()}"
        for lat in range(-90, 91, 30)
        for lon in range(0, 360, 45)
    ]
    (folder / "map.csv").write_text("\n".join(["latitude_deg,longitude_deg,value", *cells]))
    (folder / "terms.csv").write_text("n,m,C,S\n0,0,0.3,0\n2,1,0.03,-0.02\n3,3,0.01,0.02\n")
    return [
        0.4,
        {"model": "knocke"},
        {"model": "map", "file": str(folder / "map.csv")},
        {"model": "harmonics", "file": str(folder / "terms.csv"), "normalized": True},
    ]


def _environment(seed, folder):
    """A flattened planet, and a moon that is as large and near."""
    fields = _fields(folder, stream(seed, "fields"))
    laws = [
        {"model": "angle", "min_k": 100, "max_k": 380},
        {"model": "delayed"},
        {"model": "neatm", "beaming": 1.2},
        {"model": "fast_rotator", "spin_axis": [1, 0, 2]},
        {"model": "map", "file": fields[2]["file"], "scale": 900},
        {"model": "constant", "temperature_k": 280},
        {"model": "conduction", "inertia": 200, "period_h": 6},
    ]
    planet = {"name": "planet", "radius_m": RADIUS_M, "polar_radius_m": 0.9 * RADIUS_M, "tolerance": 3e-3}
    planet |= {"albedo": fields[seed % 4], "emissivity": fields[(seed + 1) % 4], "thermal": laws[seed % 7]}
    moon = {"name": "moon", "radius_m": RADIUS_M, "albedo": 0.2, "thermal": laws[(seed + 2) % 6], "rings": 13}
    return raypress.load_environment({"sun": {"limb_darkening": 0.5}, "bodies": [planet, moon]})


def _states(seed):
    """At all heights. The first two are under the Sun and in a penumbra, and the moon shades the planet's ground."""
    random = stream(seed, "states")
    sun, ups = unit_vectors(random), unit_vectors(random, STATES)
    aside = unit(np.cross(sun, ups[0]))
    positions_m = ups * RADIUS_M * (1 + 10 ** random.uniform(-2.5, 0.4, (STATES, 1)))
    positions_m[:2] = 1.2 * RADIUS_M * (sun + 0.09 * aside), RADIUS_M * (2.3 * aside + 2 * sun)
    return {
        "positions_m": positions_m,
        "sun_m": np.tile(AU_M * sun, (STATES, 1)),
        "quaternions": random.normal(size=(STATES, 4)),
        "body_positions_m": {"moon": RADIUS_M * (7 * sun + 1.3 * aside)},
        "body_quaternions": {
            name: Rotation.random(random_state=random).as_quat() for name in ("planet", "moon")
        },
        "epoch": EPOCH,
    }


def _target(seed):
    """A sum, a table of one series, or plates."""
    if seed % 3 < 2:
        return samples.table(f"sum {seed % 4}" if seed % 3 == 0 else f"series {seed % 6}")
    craft = articulated(seed, fin="panel")
    craft["plates"][1]["joint"] = "mast"
    materials = {"fin": craft["materials"]["fin"]}
    kept = {key: craft[key] for key in ("mass_kg", "joints", "plates", "antennas")}
    return raypress.load_model(kept | {"materials": materials, "cannonball": {"area_m2": 0.3}})


@seeds(6, 21)
def test_a_batch_is_the_sum_over_the_beams(seed, tmp_path):
    target, environment, states = (
        _target(seed),
        _environment(seed, tmp_path),
        raypress.States(**_states(seed)),
    )
    configuration, sources = checked(target, environment, states)
    found, lit = looked_up(target, environment, states, configuration, sources, 1, lambda share: None)
    expected, everything = Irradiation(target, configuration, 0.95), slice(0, STATES)
    expected.add(everything, sources.beams(everything))
    assert 0 < lit[1] < 1
    np.testing.assert_allclose(lit, sources.sunlight.lit_fraction(everything), atol=ROUNDING)
    np.testing.assert_allclose(found.irradiance_w_m2, expected.irradiance_w_m2, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(found.watts, expected.watts, atol=ROUNDING * abs(expected.watts).max())


@seeds(6, 21)
def test_the_force_function_is_a_row_of_the_batch(seed, tmp_path):
    target, environment, keys = _target(seed), _environment(seed, tmp_path), _states(seed)
    joint = target.craft.independent[-1]
    given_deg = stream(seed, "angles").uniform(*joint.range_deg, STATES)
    for joints_deg in ({}, {joint.name: given_deg}):
        expected = raypress.accelerations(target, environment, raypress.States(**keys, joints_deg=joints_deg))
        rates = force_function(
            target,
            environment,
            sun_m=keys["sun_m"][0],
            quaternion=lambda t, y: keys["quaternions"][round(t * 1e9)],
            joints_deg={name: lambda t, y: given_deg[round(t * 1e9)] for name in joints_deg},
            **{key: keys[key] for key in ("body_positions_m", "body_quaternions", "epoch")},
        )
        found = np.array(
            [rates(row * 1e-9, np.r_[each, 1, 2, 3]) for row, each in enumerate(keys["positions_m"])]
        )
        assert (found[:, :3] == [1, 2, 3]).all()
        total = expected.acceleration_m_s2["total"]
        np.testing.assert_array_less(size(found[:, 3:] - total), ROUNDING * size(total))


@pytest.mark.parametrize("name", [name for name in samples.NAMES if name not in ("rigid", "box-wing")])
def test_one_direction_is_a_row_of_many(name):
    table, directions = (
        samples.table(name),
        np.vstack([unit_vectors(stream(0, name), 8), np.eye(3), -np.eye(3)]),
    )
    options = {"joints_deg": {"mast": 3} if table.craft.target_bodies else None}
    options |= {"sun_distance_au": 1.2, "visible_fraction": 0.8} if table.craft.emits else {}
    for band in ("visible", "infrared", "sunlight"):
        many = table.evaluate(directions, band=band, **options)
        for row, direction in enumerate(directions):
            one = table.evaluate(1e-200 * direction, band=band, **options)
            for own, others in ((one, many), (one.heat, many.heat))[: 1 + table.craft.emits]:
                for key in (key for key in own.__slots__ if key != "heat"):
                    found, expected = getattr(own, key), getattr(others, key)
                    if isinstance(found, dict):
                        assert found == pytest.approx({k: v[row] for k, v in expected.items()}, rel=ROUNDING)
                    else:
                        np.testing.assert_allclose(found, expected[row], atol=ROUNDING * abs(expected).max())
