"""Tables that the Java tests need besides the shared samples."""

from functools import cache

import numpy as np

import raypress
from raypress.models.spacecraft.craft import Craft
from raypress.tables.table import Table
from raypress.tallies import ABSORBED, COUPLING, EMITTING_AREA
from tests.clients import samples


def _gimballed():
    """Square axes, so that directions along the body's own meet every tie of the pointing laws."""
    law = {"pointing": [0, 0, 1]}
    joints = [
        {"name": "yoke", "axis": [1, 0, 0], "track": law},
        {"name": "drive", "axis": [0, 1, 0], "parent": "yoke", "range_deg": [-100, 100], "track": law},
        {"name": "dish", "axis": [0, 0, 1], "track": {"pointing": [1, 0, 0], "target": "earth"}},
    ]
    plates = [
        {"area_m2": 2, "normal": normal, "center_m": [1, 2, 0], "specular": 0.3, "joint": joint}
        for normal, joint in (([0, 0, 1], "drive"), ([1, 0, 0], "dish"), ([0, 1, 0], "yoke"))
    ]
    return raypress.load_model({"joints": joints, "plates": plates})


@cache
def table(name):
    if name == "followed":
        return raypress.build_table(samples.box_wing(), tolerance=3e-2, follow_laws=True)
    if name == "locked":
        return raypress.build_table(samples.box_wing(), tolerance=3e-2, joints_deg={"drive": 90})
    if name == "gimballed":
        return raypress.build_table(_gimballed(), tolerance=3e-2)
    return samples.table(name)


NAMES = (*samples.NAMES, "followed", "locked", "gimballed")


def of_network(network, absorbing_m2=0.0, areas_m2=1.0, couplings=0.0):
    """A table that absorbs alike from all directions."""
    count = len(network.radiators)
    coefficients, emitters = np.zeros((1, 3, 1, 2, ABSORBED + count)), np.zeros((count, ABSORBED + count))
    coefficients[..., 0, ABSORBED:] = absorbing_m2
    emitters[:, 2], emitters[:, EMITTING_AREA], emitters[:, COUPLING:] = 1.0, areas_m2, couplings
    return Table(Craft(name="network", network=network), coefficients, emitters)
