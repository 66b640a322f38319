"""The JSON export holds all that evaluating needs: a table that is made again from it gives the same answers."""

import json

import numpy as np
import pytest

import raypress
from raypress.formats.table_variables import EMITTED, QUANTITIES, read_planes
from raypress.models.spacecraft.craft import Craft
from raypress.tables.sums.table import SumTable
from raypress.tables.table import Bound, SumTerm, Table
from tests.builders import random_directions
from tests.clients import samples


class Group(dict):
    variables = property(dict.keys)


def nodes(report, craft):
    return [len(report["joint_nodes_deg"].get(joint.name, [0])) for joint in craft.joints]


def emitters(report, craft):
    count = len(craft.network.radiators)
    rows = np.empty((*nodes(report, craft), count, 7 + count))
    for name, columns, _, _ in EMITTED:
        rows[..., columns] = np.reshape(report[name], rows[..., columns].shape)
    return rows


def coefficients(report, craft):
    shape = np.shape(report["cross_section_m2"]["a"])[-3:]
    values = np.empty((*nodes(report, craft), *shape, 2, 7 + len(craft.network.radiators)))
    for name, columns, _, units in QUANTITIES:
        for term, key in enumerate("ab"):
            values[..., term, columns] = np.reshape(
                report[f"{name}_{units}"][key], values[..., term, columns].shape
            )
    return values


def table_of(report):
    craft = Craft.model_validate(report["spacecraft"])
    planes = read_planes(
        Group({key: np.array(each) for key, each in report.items() if key.startswith("plane_")}), craft
    )
    own = craft, coefficients(report, craft), emitters(report, craft)
    if "terms" not in report:
        return Table(*own, planes=planes)
    frames = [*(joint.name for joint in craft.joints), None]
    terms = tuple(
        SumTerm(
            Table(craft, coefficients(term, craft), own[2]),
            frames[term["frame_joint"]],
            tuple(map(Bound, *(term.get(f"branch_{key}", []) for key in ("joint", "above", "up_to")))),
        )
        for term in report["terms"]
    )
    return SumTable(
        *own,
        planes=planes,
        terms=terms,
        emission_terms=tuple(emitters(each, craft) for each in report["emission_terms"]),
    )


@pytest.mark.parametrize(("name", "rounding"), [("series 1", 1e-13), ("series 2", 1e-13), ("sum 1", 1e-5)])
def test_joints_and_heat_survive(name, rounding):
    """The splines of a sum's terms are in single precision."""
    table, directions = samples.table(name), random_directions(20)
    copy = table_of(json.loads(raypress.export_bytes(table, "json")))
    for found, expected in zip(
        samples.answers(copy, directions), samples.answers(table, directions), strict=True
    ):
        np.testing.assert_allclose(found, expected, atol=rounding * abs(expected).max())
