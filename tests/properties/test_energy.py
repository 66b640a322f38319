"""What is absorbed and made inside is what is emitted and drawn."""

from copy import deepcopy

import numpy as np
import pytest

import raypress
from tests.builders import LIGHT_SPEED, SIGMA
from tests.properties.budget import Budget, optics
from tests.properties.errors import SOLAR_W_M2, assert_within, rms, size
from tests.properties.flights import environment, flight
from tests.properties.loading import load
from tests.properties.seeds import seeds, stream, unit_vectors
from tests.properties.spacecraft import random_pose, spacecraft
from tests.properties.transformations import flattened, without

TOLERANCE = 5e-3


@seeds(4, 30)
def test_every_node_of_listed_plates_is_in_balance_and_pushes_as_it_emits(seed):
    craft, orbit, tolerance = flattened(spacecraft(seed, wing="sheet")), flight(seed, 3), 1e-4
    poses, beams = random_pose(craft, stream(seed, "poses"), 3), orbit.beams(40)
    found = raypress.accelerations(
        load(craft), environment(tolerance=tolerance), orbit.states(joints_deg=poses)
    )
    for row in range(3):
        pose, kelvin = (
            {name: each[row] for name, each in rows.items()} for rows in (poses, found.temperatures_k)
        )
        budget = Budget(
            craft, pose, {name: [each[row] for each in own] for name, own in beams.items()}, kelvin
        )
        # Only the planet's light is not exact. Three of its RMS errors, on a cross-section of about 3 m².
        planet_w = 3 * sum(found.irradiance_w_m2[source][row] for source in ("albedo", "infrared"))
        for node, gain_w in budget.gains_w.items():
            # Behind a measured front that emits more than it gets, the back stays at 0 K.
            assert_within(
                abs(gain_w) if kelvin[node] else gain_w, 3 * tolerance * planet_w, f"the power of {node}"
            )
        for source, expected in budget.pushes.items():
            pushes = found.acceleration_m_s2[source][row] * craft["mass_kg"], found.torque_n_m[source][row]
            error_w = size(orbit.attitudes[row].inv().apply(pushes) - expected).max() * LIGHT_SPEED
            assert_within(
                error_w, 3 * tolerance * planet_w if source in beams.keys() - {"solar"} else 1e-4, source
            )


def _passive(seed):
    """A spacecraft that makes no heat and loses none but by emission, with emissivities that obey Kirchhoff's law."""
    # Heat that enters between a panel's skins is gone, as the manual says, so little may get in.
    panel = ("on the part", "on the cells")[seed % 2]
    craft = deepcopy(spacecraft(seed, fin="none", panel=panel, thickness_m=1e-3))
    craft |= {"plates": [], "antennas": [], "materials": without(craft["materials"], "fin")}
    for name, material in craft["materials"].items():
        material.pop("emissivity_polynomial", None)
        if material["thermal"]["model"] not in ("node", "panel") and name not in ("cells", "backing"):
            material["thermal"] = {"model": "reradiate"}
    if craft["materials"]["radiator"]["thermal"]["model"] != "node":
        craft["materials"]["radiator"]["thermal"] = {"model": "node", "node": "radiator"}
        craft["nodes"].append({"name": "radiator"})
    craft["nodes"] = [without(node, "power_w") for node in craft["nodes"]]
    return craft


def _in_a_box(craft, wall, **node):
    """With the wall as a node, which radiates inward too."""
    box = {"name": "wall", "box": {"size_m": [6, 7, 6]}, "material": "wall"}
    wall = wall | {"thermal": {"model": "node", "node": "wall"}}
    return craft | {
        "parts": [*craft["parts"], box],
        "materials": craft["materials"] | {"wall": wall},
        "nodes": [*craft["nodes"], {"name": "wall", **node}],
    }


def _traced(craft, seed, suns, **options):
    pose = random_pose(craft, stream(seed, "pose"))
    return raypress.trace(load(craft), suns, joints_deg=pose, tolerance=TOLERANCE, threads=1, **options)


def _sphere(count):
    """Directions spread evenly, in opposed pairs."""
    heights, angles = (
        (np.arange(count // 2) + 0.5) / (count // 2),
        np.arange(count // 2) * np.pi * (3 - np.sqrt(5)),
    )
    half = np.column_stack(
        [np.sqrt(1 - heights**2) * np.cos(angles), np.sqrt(1 - heights**2) * np.sin(angles), heights]
    )
    return np.vstack([half, -half])


@seeds(2, 6)
def test_in_even_light_a_spacecraft_emits_what_it_absorbs_and_feels_nothing(seed):
    """Radiation alone is linear in T⁴, so the mean over directions is the state in light from all sides at once."""
    craft = _passive(seed) | {"conductors": [], "radiation_conductors": []}
    used = {material["thermal"].get("node") for material in craft["materials"].values()}
    craft["nodes"] = [node for node in craft["nodes"] if node["name"] in used]
    for owner in (*craft["parts"], craft["materials"]["cells"]):
        if owner.get("thermal", {}).get("model") == "panel":
            owner["thermal"]["conductance_w_m2_k"] = 1e6
    found = _traced(craft, seed, _sphere(400), band="sunlight", visible_fraction=0.0, sun_distance_au=1.0)
    for name, kelvin in found.heat.temperatures_k.items():
        # What it absorbs and what it loses are each within the tolerance.
        assert_within(
            abs(np.mean(SIGMA * kelvin**4) / (SOLAR_W_M2 / 4) - 1), 2 * TOLERANCE, f"the power of {name}"
        )
    total_m2 = found.force_m2 + found.heat.force_n * LIGHT_SPEED / SOLAR_W_M2
    assert_within(size(total_m2.mean(axis=0)) / size(found.force_m2).mean(), TOLERANCE, "the mean force")


@seeds(1, 4)
def test_heat_made_in_a_closed_box_leaves_through_its_wall_and_pushes_nothing(seed):
    random, wall = (
        stream(seed, "box"),
        {"specular": 0.2, "diffuse": 0.3, "emissivity": 0.6, "infrared_specular": 0.1},
    )
    craft, power_w, suns = _passive(seed), random.uniform(2e3, 4e3), unit_vectors(random, 3)
    next(node for node in craft["nodes"] if node["name"] == "radiator")["power_w"] = power_w
    # So far out that the Sun gives about as much as the source inside.
    found = _traced(_in_a_box(craft, wall), seed, suns, sun_distance_au=4.0)
    absorptance = 0.95 * optics(wall, "visible")[2] + 0.05 * wall["emissivity"]
    absorbed_w = absorptance * SOLAR_W_M2 / 16 * abs(suns) @ [42, 36, 42]
    emitted_w = wall["emissivity"] * 240 * SIGMA * found.heat.temperatures_k["wall"] ** 4
    assert_within(rms(emitted_w / (absorbed_w + power_w) - 1), TOLERANCE, "the power that leaves")
    assert_within(rms(size(found.heat.force_n) * LIGHT_SPEED / emitted_w), TOLERANCE, "the recoil")


@seeds(1, 4)
def test_all_in_a_closed_box_takes_the_temperature_of_its_wall(seed):
    craft = _in_a_box(_passive(seed), {"specular": 0.1, "diffuse": 0.2}, temperature_k=300.0)
    found = _traced(craft, seed, [1, 2, 3], sun_distance_au=1.0).heat.temperatures_k
    assert {name: (kelvin / 300) ** 4 for name, kelvin in found.items()} == pytest.approx(
        dict.fromkeys(found, 1.0), abs=2 * TOLERANCE
    )
