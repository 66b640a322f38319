"""Tables that several properties look at, built once."""

from functools import cache

import raypress
from tests.properties.loading import load
from tests.properties.seeds import stream
from tests.properties.spacecraft import random_pose, spacecraft
from tests.properties.transformations import without

LOCKED_TOLERANCE, MOVING_TOLERANCE = 1e-2, 2e-2


def locked_pose(seed):
    return random_pose(spacecraft(seed), stream(seed, "pose"))


@cache
def locked_table(seed):
    model = load(spacecraft(seed))
    return raypress.build_table(model, tolerance=LOCKED_TOLERANCE, joints_deg=locked_pose(seed), threads=1)


def held_joints(seed):
    """All but the wing's drive, since a traced table with two axes takes minutes."""
    return without(locked_pose(seed), "drive")


@cache
def moving_table(seed):
    model = load(spacecraft(seed))
    return raypress.build_table(model, tolerance=MOVING_TOLERANCE, joints_deg=held_joints(seed), threads=1)
