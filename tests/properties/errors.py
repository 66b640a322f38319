"""Differences between results, in the measures in which raypress states its errors."""

from typing import NamedTuple

import numpy as np

from tests.builders import LIGHT_SPEED

SOLAR_W_M2 = 1361.0
SUNLIT = {"band": "sunlight", "sun_distance_au": 1.0}
# A stored RMS is good to 15%, and ours from a few hundred directions no better. This is over two such errors of each.
RMS_MARGIN = 1.5


def size(vectors):
    return np.linalg.norm(vectors, axis=-1)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


class Push(NamedTuple):
    """Force in m² and torque in m³, with the size that their errors count against."""

    force: np.ndarray
    torque: np.ndarray
    scale: np.ndarray

    def turned(self, turn):
        return Push(turn.apply(self.force), turn.apply(self.torque), self.scale)


def light(response):
    return Push(response.force_m2, response.torque_m3, size(response.force_m2))


def recoil(response):
    """Of a response at 1 au."""
    force, torque = (
        np.multiply(each, LIGHT_SPEED / SOLAR_W_M2)
        for each in (response.heat.force_n, response.heat.torque_n_m)
    )
    return Push(force, torque, size(response.force_m2) + size(force))


def total(response):
    own, heat = light(response), recoil(response)
    return Push(own.force + heat.force, own.torque + heat.torque, heat.scale)


def force_errors(found, expected):
    return size(found.force - expected.force) / expected.scale


def torque_errors(found, expected, arm_m):
    return size(found.torque - expected.torque) / (expected.scale * arm_m)


def assert_within(error, bound, what):
    assert error <= bound, f"{what} is off by {error:.3g}, and {bound:.3g} is allowed"
