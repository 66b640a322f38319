"""The Java evaluator against Python, on the same files."""

import itertools
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import raypress
from raypress.models.constants import LIGHT_SPEED_M_S
from raypress.models.heat.network import Network
from raypress.tallies import ABSORBED
from tests.clients import samples
from tests.clients.java import jvm, tables
from tests.clients.java.jvm import JavaError, exported, miss, named
from tests.models.heat.random_networks import random_network
from tests.properties.geometry import unit

pytestmark = [pytest.mark.clients, pytest.mark.filterwarnings("ignore::raypress.errors.RaypressWarning")]
TOLERANCE = 1e-12
AXES = [each for each in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(each)]
NEAR_POLES = [(3e-8, -4e-8, 1), (1e-12, 0, -1), (2e-3, 1e-3, -1)]
LENGTHS = [(1e200, -2e200, 5e199), (1e-200, 2e-200, -3e-200)]
DIRECTIONS = np.vstack([AXES, NEAR_POLES, np.random.default_rng(0).normal(size=(40, 3))])
BODY = np.array([0.3, -2.0, 0.9])


@pytest.fixture(scope="module")
def java():
    with jvm.Driver("TableDriver") as driver:
        yield driver


@pytest.fixture
def read(java, tmp_path):
    def load(table):
        table = tables.table(table) if isinstance(table, str) else table
        java.texts("read", path=exported(table, tmp_path))
        return table

    return load


def worst_misses(java, table, directions, band, joints_deg=None, au=1.0):
    bodies = dict.fromkeys(table.craft.target_bodies, BODY)
    expected = samples.answers(table, directions, band, joints_deg, au, bodies)
    worst = {}
    for row, direction in enumerate(directions):
        given_deg = {name: angles_deg[row] for name, angles_deg in (joints_deg or {}).items()}
        state = {"sun": direction} | named("joint", given_deg) | named("body", bodies)
        found, heat = java("respond", band=band.upper(), **state), java("loads", au=au, **state)
        response, recoil = expected.response[row], expected.recoil[row]
        misses = {
            "angles": miss(found["angles"], expected.angles_deg[row], floor=1.0),
            "force": miss(found["force"], response[:3]),
            "torque": miss(found["torque"], response[3:6], floor=np.linalg.norm(response[:3])),
            "area": miss(found["area"], response[6]),
            "jacobian": miss(found["jacobian"], expected.jacobian[row]),
            "temperatures": miss(heat["kelvin"], expected.temperatures_k[row]),
            "recoil": miss(heat["recoil_force"], recoil[:3]),
            "recoil torque": miss(heat["recoil_torque"], recoil[3:], floor=np.linalg.norm(recoil[:3])),
        }
        assert all(each <= TOLERANCE for each in misses.values()), (direction, misses)
        worst = {key: max(each, worst.get(key, 0.0)) for key, each in misses.items()}
    return worst


def test_the_library_compiles_without_orekit():
    names = {path.name for path in Path(jvm.core().name, "raypress").iterdir()}
    assert {"Table.class", "TableClient.class"} <= names and "orekit" not in names


@pytest.mark.parametrize("name", tables.NAMES)
def test_joints_on_their_laws_give_pythons_answers(name, java, read):
    worst = worst_misses(java, read(name), DIRECTIONS, "sunlight")
    print(f"{name}: worst difference {max(worst.values()):.1e}, in {max(worst, key=worst.get)}")


@pytest.mark.parametrize("band", ["visible", "infrared"])
@pytest.mark.parametrize("name", tables.NAMES)
def test_given_angles_give_pythons_answers(name, band, java, read):
    table, random = read(name), np.random.default_rng(len(band))
    directions = DIRECTIONS[-12:]
    # Only some are given, so that chains have held hinges. Both stops are met, and angles that are turns away.
    joints_deg = {
        joint.name: np.r_[joint.range_deg, random.uniform(*joint.range_deg, 10) + 360 * np.arange(-5, 5)]
        for joint in table.craft.independent[:: 1 if band == "visible" else -2]
    }
    worst = worst_misses(java, table, directions, band, joints_deg, au=0.4)
    print(f"{name}: worst difference {max(worst.values()):.1e}, in {max(worst, key=worst.get)}")


def test_a_direction_may_have_any_length(java, read):
    table = read("sum 0")
    for direction in LENGTHS:
        assert (
            miss(java("respond", sun=direction)["force"], table.evaluate(direction, band="sunlight").force_m2)
            < TOLERANCE
        )


@pytest.mark.parametrize("name", ["box-wing", "series 1", "series 2", "sum 0", "sum 3"])
def test_beams_from_elsewhere_meet_the_suns_angles_and_heat_together(name, java, read):
    table, random = read(name), np.random.default_rng(1)
    sun, lights = unit(random.normal(size=(1, 3))), unit(random.normal(size=(6, 3)))
    irradiances_w_m2, angles_deg = random.uniform(0, 300, (2, 6)), table.craft.angles_deg(sun)
    irradiances_w_m2[0, 0] = irradiances_w_m2[1, 1] = 0
    rows = np.array(
        [table.respond(lights, band, angles_deg.repeat(6, 0)) for band in ("visible", "infrared")]
    )
    assert (
        miss(java("respond", sun=sun, light=lights[0], band="INFRARED")["absorbing"], rows[1, 0, ABSORBED:])
        < TOLERANCE
    )
    for lit in (1, 0):
        watts = lit * np.einsum("bn,bnc->bc", irradiances_w_m2, rows)
        heat, light = table.heat(watts[:, None, ABSORBED:], angles_deg), watts.sum(axis=0) / LIGHT_SPEED_M_S
        beams = dict(enumerate(np.column_stack([lights, *irradiances_w_m2])[: 6 * lit]))
        found = java("loads", sun=sun, **named("beam", beams))
        assert miss(found["force"], light[:3] + heat.force_n) < TOLERANCE
        assert miss(found["torque"], light[3:6] + heat.torque_n_m) < TOLERANCE
        assert miss(found["kelvin"], list(heat.temperatures_k.values())) < TOLERANCE


def steady(table):
    heat = table.evaluate([0, 0, 1], sun_distance_au=1).heat
    return list(heat.temperatures_k.values()), heat.force_n


def own_rounding(table):
    """How far Python's answer moves when the rows of emission change in their last bit."""
    signs = np.random.default_rng(0).choice([-1, 1], (8, *table.emitters.shape))
    others = [
        replace(table, emitters=np.nextafter(table.emitters, table.emitters * (1 + each))) for each in signs
    ]
    return max(max(map(miss, steady(other), steady(table))) for other in others)


@pytest.mark.parametrize("decades", [1, 3, 6, 12])
def test_random_networks_settle_as_in_python_or_trap_heat(decades, java, read):
    """They have the dark, faint light, stiff links, measured fronts and emissivities that vary."""
    random, outcomes = np.random.default_rng(decades), Counter()
    for _ in range(60):
        network, loads = random_network(random, decades, rows=1)
        absorbing_m2 = loads.absorbed_w[0] / 1361
        table = read(tables.of_network(network, absorbing_m2, loads.areas_m2[0], loads.couplings[0]))
        try:
            expected = steady(table)
        except raypress.InputError as error:
            with pytest.raises(JavaError) as refusal:
                java("loads", sun=[0, 0, 1], au=1)
            assert str(refusal.value) == f"IllegalStateException: {error}"
            outcomes["trapped"] += 1
            continue
        found = java("loads", sun=[0, 0, 1], au=1)
        worst = max(map(miss, (found["kelvin"], found["recoil_force"]), expected))
        # The back of a measured front gets a difference, which a cavity may then magnify a thousandfold.
        # Then each of the two answers has its own rounding.
        assert worst < TOLERANCE or worst < 2 * own_rounding(table)
        outcomes["steady" if worst < TOLERANCE else "ill-conditioned"] += 1
    print(f"Networks over {decades} decades: {dict(outcomes)}")
    assert outcomes["steady"] > 40 and outcomes["trapped"] and outcomes["ill-conditioned"] <= 1


def test_a_stiff_group_on_a_weak_link_to_0_k(java, read):
    nodes = [{"name": "a", "power_w": 3e-10}, {"name": "b"}, {"name": "sink", "temperature_k": 0}]
    links = [
        {"between": ["a", "b"], "conductance_w_k": 1e20},
        {"between": ["b", "sink"], "conductance_w_k": 1e-12},
    ]
    read(tables.of_network(Network(nodes=nodes, conductors=links)))
    np.testing.assert_allclose(java("loads", sun=[1, 0, 0])["kelvin"], [300, 300, 0], rtol=TOLERANCE)


@pytest.mark.parametrize("way", ["path", "stream", "bytes"])
@pytest.mark.parametrize("name", ["sum 2", "chain"])
def test_a_table_describes_itself(name, way, java, tmp_path):
    table = tables.table(name)
    facts, craft = java.texts("read", path=exported(table, tmp_path), **{"as": way}), table.craft
    assert facts["name"] == table.name and facts["follows"] == "false"
    assert facts["joints"] == "|".join(joint.name for joint in craft.joints)
    assert facts["nodes"] == "|".join(craft.network.names)
    assert facts["radiators"] == "|".join(craft.network.names[each.node] for each in craft.network.radiators)
    assert facts["bodies"] == "|".join(craft.target_bodies)
    assert (float(facts["mass"]) if facts["mass"] else None) == table.mass_kg
    assert tuple(map(float, facts["center"].split(","))) == craft.center_of_mass_m
    worst_misses(java, table, DIRECTIONS[-1:], "sunlight")


def test_threads_share_a_pose(java, read):
    read("sum 0")
    assert java("threads", sun=[1, 2, 3])["agreeing"] == 4


@pytest.mark.parametrize(
    ("name", "command", "fields", "words"),
    [
        ("rigid", "respond", {"sun": [0, 0, 0]}, "the direction of the Sun is zero"),
        ("rigid", "respond", {"light": [np.nan, 0, 1]}, "the light is NaN or infinite"),
        ("rigid", "respond", {"light": [1, 0]}, "three components"),
        ("rigid", "loads", {"au": 0}, "distance must be positive"),
        ("rigid", "loads", {"beam:a": [1, 0, 0, -1, 0]}, "not negative"),
        ("rigid", "loads", {"beam:a": [1, 0, 0, 0, np.inf]}, "must be finite"),
        ("box-wing", "respond", {"joint:wing": 0}, r"no joint 'wing'; the table has \[drive\]"),
        ("box-wing", "respond", {"joint:drive": np.nan}, "the angle is NaN"),
        ("chain", "respond", {"joint:hinge 0 é": 60}, "outside its range; give an angle from"),
        ("locked", "respond", {"joint:drive": 0}, "it is fixed at 90"),
        ("sum 1", "respond", {"joint:mast": 170}, "'mast' is coupled to 'drive'"),
        ("sum 2", "respond", {}, "'mast' points at 'planet'"),
        ("sum 2", "respond", {"body:planet": [0, 0, 0]}, "'planet' is zero"),
        ("followed", "respond", {"joint:drive": 0}, "follows the law of joint 'drive'"),
        ("followed", "respond", {"light": [0, 1, 0]}, "only for light from the Sun's direction"),
        ("followed", "loads", {"beam:a": [0, 1, 0, 0, 200]}, "only for light from the Sun's direction"),
    ],
)
def test_what_has_no_answer_is_refused(name, command, fields, words, java, read):
    read(name)
    with pytest.raises(JavaError, match=f"^IllegalArgumentException: .*{words}"):
        java(command, **{"sun": [1, 2, 3]} | fields)
