"""Tables that between them use every part of the binary format, and Python's answers for them.

A library must repeat Python's arithmetic, whatever the coefficients are. So most of these tables have random ones,
on the joints and thermal networks of the property tests, and need no rays.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

import raypress
from raypress.models.bands import in_sunlight
from raypress.tables.sums.table import SumTable
from raypress.tables.table import Bound, SumTerm, Table
from raypress.tallies import ABSORBED, COUPLING, EMITTING_AREA
from tests.properties.geometry import unit
from tests.properties.loading import load
from tests.properties.spacecraft import articulated, spacecraft

NAMES = (
    "rigid",
    "box-wing",
    "chain",
    *(f"series {seed}" for seed in range(6)),
    *(f"sum {seed}" for seed in range(4)),
)


def box_wing():
    """A traced box, and a conducting wing that tracks the Sun."""
    panel = {"model": "panel", "conductance_w_m2_k": 20, "front_normal": [0, 0, 1], "efficiency": 0.2}
    wing = {"plate": {"size_m": [1.5, 4]}, "translate_m": [0, 3, 0], "joint": "drive", "thermal": panel}
    return raypress.load_model(
        {
            "name": "box-wing",
            "mass_kg": 500,
            "materials": {
                "foil": {"specular": 0.3, "diffuse": 0.3},
                "cells": {"specular": 0.1, "diffuse": 0.05, "emissivity": 0.8},
                "backing": {"diffuse": 0.2, "emissivity": 0.7},
            },
            "joints": [{"name": "drive", "axis": [0, 1, 0], "track": {"pointing": [0, 0, 1]}}],
            "parts": [
                {"name": "bus", "box": {"size_m": [1.5, 1.5, 2]}, "material": "foil"},
                {"name": "wing", "material": "cells", "back_material": "backing"} | wing,
            ],
        }
    )


def _chain():
    """Four hinges that point together within narrow limits, so that many targets are out of reach."""
    random, law = np.random.default_rng(0), {"pointing": [0.2, 0.1, 1]}
    joints = [
        {"name": f"hinge {index} é", "axis": random.normal(size=3).tolist(), "track": law}
        | {
            "range_deg": random.uniform([-50, 10], [-10, 50]).tolist(),
            "parent": f"hinge {index - 1} é" if index else None,
        }
        for index in range(4)
    ]
    plate = {"area_m2": 2, "normal": [1, 0, 1], "center_m": [1, 2, 0], "specular": 0.3, "joint": "hinge 3 é"}
    return raypress.load_model({"joints": joints, "plates": [plate]})


def _series(model, nodes, random, dtype=np.float64):
    latitudes, degree, radiators = random.integers(3, 9), random.integers(0, 8), model.columns - ABSORBED
    coefficients = 0.02 * random.normal(size=(*nodes, model.bands, latitudes, degree + 1, 2, model.columns))
    coefficients[..., 0, 0, ABSORBED:] += 0.5
    coefficients[..., [0, -1], 1:, :, :] = 0.0
    emitters = random.normal(size=(*nodes, radiators, model.columns))
    emitters[..., EMITTING_AREA] = 1 + 0.03 * emitters[..., EMITTING_AREA]
    emitters[..., COUPLING:] = 0.01 + 0.01 * emitters[..., COUPLING:]
    return Table(model.craft, coefficients.astype(dtype), emitters)


def _sum(model, random):
    joints = model.craft.joints

    def over(*axes):
        return _series(
            model,
            [4 + i if i in axes else 1 for i in range(len(joints))],
            random,
            np.float32 if axes else float,
        )

    own, last, middle_deg = over(), len(joints) - 1, float(np.mean(joints[0].range_deg)) + 1
    terms = (
        SumTerm(over(), joints[last].name),
        SumTerm(over(0, last), None),
        SumTerm(over(0), joints[0].name, (Bound(0, -1e3, middle_deg),)),
        SumTerm(over(0), None, (Bound(0, middle_deg, 1e3), Bound(last, -1e3, 1e3))),
    )
    emission_terms = over(0).emitters, over(0, last).emitters
    return SumTable(
        model.craft,
        own.coefficients,
        own.emitters,
        planes=model.plates,
        terms=terms,
        emission_terms=emission_terms,
    )


@cache
def table(name):
    if name == "rigid":
        return raypress.build_table(
            raypress.load_model("example:osiris-rex-plates"), degree=25, tolerance=3e-3
        )
    if name == "box-wing":
        return raypress.build_table(box_wing(), tolerance=1e-2)
    kind, _, seed = name.partition(" ")
    random = np.random.default_rng(int(seed or 0))
    if kind == "sum":
        return _sum(load(articulated(int(seed))), random)
    model = _chain() if kind == "chain" else load(spacecraft(int(seed)))
    return replace(
        _series(model, [4 + i % 2 for i in range(len(model.craft.joints))], random), planes=model.plates
    )


class Answers(NamedTuple):
    """A row for each direction."""

    angles_deg: np.ndarray
    response: np.ndarray  # force, torque and cross-section
    jacobian: np.ndarray  # (n, 3, 3) of the force, across the unit direction and with the joints held
    temperatures_k: np.ndarray
    recoil: np.ndarray  # force in N and torque in N m


def answers(table, directions, band="sunlight", joints_deg=None, sun_distance_au=1.0, bodies=None):
    """`bodies` has the directions, by name, of those that joints point at."""
    units, craft = unit(np.asarray(directions, float)), table.craft
    angles_deg = craft.angles_deg(
        units, joints_deg, {name: unit(each) for name, each in (bodies or {}).items()}
    )
    given_deg = {j.name: angles_deg[:, craft.joints.index(j)] for j in craft.independent}
    found = table.evaluate(directions, band=band, joints_deg=given_deg, sun_distance_au=sun_distance_au)

    def by_direction(band):
        return table.jacobian(units, band, angles_deg).by_direction[:, :3]

    jacobian = in_sunlight(by_direction, 0.95).sum(axis=0) if band == "sunlight" else by_direction(band)
    return Answers(
        angles_deg,
        np.column_stack([found.force_m2, found.torque_m3, found.cross_section_m2]),
        jacobian @ (np.eye(3) - units[:, :, None] * units[:, None]),
        np.reshape(list(found.heat.temperatures_k.values()), (-1, len(units))).T,
        np.column_stack([found.heat.force_n, found.heat.torque_n_m]),
    )
