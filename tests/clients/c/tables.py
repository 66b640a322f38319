"""More sample tables: real sums, chains of hinges, and thermal networks at their extremes."""

from dataclasses import replace
from functools import cache

import numpy as np

import raypress
from raypress.models.spacecraft.craft import Craft
from raypress.tables.sums.table import SumTable
from raypress.tables.table import Bound, SumTerm, Table
from raypress.tallies import ABSORBED, COUPLING, EMITTING_AREA
from tests.clients import samples


def bare(craft, bands=1, emitters=None, nodes=None):
    """A table whose series is zero."""
    nodes, radiators = nodes or (1,) * len(craft.joints), len(craft.network.radiators)
    emitters = np.zeros((*nodes, radiators, ABSORBED + radiators)) if emitters is None else emitters
    return Table(craft, np.zeros((*nodes, bands, 3, 1, 2, ABSORBED + radiators)), emitters)


def of_plates(keys):
    """A model of plates alone, held exactly by planes."""
    model = raypress.load_model(keys)
    emitters = model.emission(model.craft.rest_deg[None]).reshape(
        *(1,) * len(model.craft.joints), model.columns - ABSORBED, model.columns
    )
    return replace(bare(model.craft, model.bands, emitters), planes=model.plates)


def of_network(network, areas_m2, couplings):
    emitters = np.random.default_rng(0).normal(size=(len(areas_m2), ABSORBED + len(areas_m2)))
    emitters[:, EMITTING_AREA], emitters[:, COUPLING:] = areas_m2, couplings
    return bare(Craft(name="network", network=network), 2, emitters)


def hinges(axes, ranges_deg, pointing, target="sun"):
    """A chain whose joints are named 0, 1 and so on."""
    joints = [
        {"name": str(i), "axis": list(map(float, axis)), "range_deg": list(map(float, range_deg))}
        | {
            "parent": str(i - 1) if i else None,
            "track": {"pointing": list(map(float, pointing)), "target": target},
        }
        for i, (axis, range_deg) in enumerate(zip(axes, ranges_deg, strict=True))
    ]
    plate = {
        "area_m2": 2,
        "normal": [1, 2, 3],
        "center_m": [1, 2, 0],
        "specular": 0.3,
        "joint": joints[-1]["name"],
    }
    return of_plates({"joints": joints, "plates": [plate]})


def wing(front=None, **law):
    plate = {"name": "wing", "area_m2": 10, "normal": [0, 0, 1], "material": "front", "back_material": "back"}
    materials = {"front": {"emissivity": 0.8} | (front or {}), "back": {"emissivity": 0.4}}
    return of_plates({"materials": materials, "plates": [plate | {"thermal": {"model": "panel"} | law}]})


@cache
def followed():
    """A traced sum that follows a law. Its wing flips from stop to stop, so its terms have branches."""
    drive = {"name": "drive", "axis": [0, 1, 0], "range_deg": [-60, 70], "track": {"pointing": [0, 0, 1]}}
    panel = {"plate": {"size_m": [1, 2]}, "translate_m": [0.1, 1.8, 0], "joint": "drive"}
    parts = [{"name": "bus", "box": {"size_m": [1, 1.2, 1.5]}}, {"name": "wing"} | panel]
    model = raypress.load_model(
        {
            "materials": {"foil": {"specular": 0.3, "diffuse": 0.2}},
            "joints": [drive],
            "parts": [part | {"material": "foil"} for part in parts],
        }
    )
    return raypress.build_table(model, tolerance=3e-2, follow_laws=True, bounces=0, threads=1)


@cache
def small():
    """Some kilobytes with every kind of record, so that a random change mostly meets something of importance."""
    law, random = {"pointing": [0, 0.2, 1]}, np.random.default_rng(0)
    joints = [
        {"name": "a", "axis": [1, 0, 0], "range_deg": [-20, 30], "track": law},
        {"name": "b", "axis": [0, 1, 0], "parent": "a", "track": law},
        {"name": "c", "axis": [1, 1, 0], "parent": "b", "range_deg": [-5, 5], "track": law},
        {"name": "d", "axis": [0, 0, 1], "coupling": {"joint": "a", "ratio": -2.0}},
        {"name": "e", "axis": [0, 0, 1], "track": {"pointing": [1, 0, 0], "target": "earth"}},
    ]
    laws = {
        "wing": {"model": "panel", "front_temperature_k": 250, "efficiency": 0.2},
        "foil": {"model": "blanket", "leak_w_m2": 5},
    }
    plate = {"area_m2": 2, "normal": [0, 0, 1], "material": "m", "back_material": "m", "joint": "c"}
    own = of_plates(
        {
            "materials": {"m": {"emissivity": 0.7, "specular": 0.2, "emissivity_polynomial": [0.6, 3e-4]}},
            "joints": joints,
            "plates": [plate | {"name": name, "thermal": each} for name, each in laws.items()],
            "nodes": [{"name": "box", "power_w": 20}],
            "conductors": [{"between": ["box", "wing.back"], "conductance_w_k": 2}],
            "antennas": [{"power_w": 10, "direction": [1, 0, 0], "joint": name} for name in "de"],
        }
    )
    term = bare(own.craft, own.bands, nodes=(4, 1, 1, 1, 1))
    term = replace(term, coefficients=random.normal(0, 0.01, term.coefficients.shape).astype(np.float32))
    return SumTable(
        own.craft,
        own.coefficients,
        own.emitters,
        planes=own.planes,
        terms=(SumTerm(term, "d", (Bound(1, -100.0, 100.0),)),),
    )


def states(table, count, seed=0):
    """Random directions and then the six axes, and those of the bodies that joints track."""
    random = np.random.default_rng(seed)
    directions = np.vstack([random.normal(size=(count, 3)), np.eye(3), 0 - np.eye(3)])
    return directions, {name: random.normal(size=directions.shape) for name in table.craft.target_bodies}


def sample(name):
    return {"followed": followed, "small": small}.get(name, lambda: samples.table(name))()
