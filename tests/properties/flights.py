"""Random states near an even planet, and the light that reaches them, by a quadrature of our own."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

import raypress
from tests.builders import SIGMA
from tests.properties.errors import SOLAR_W_M2, size
from tests.properties.geometry import unit
from tests.properties.seeds import stream, unit_vectors

AU_M = 149_597_870_700.0
VISIBLE = 0.95
PLANET = {
    "name": "planet",
    "radius_m": 2e6,
    "albedo": 0.4,
    "emissivity": 0.9,
    "thermal": {"model": "constant", "temperature_k": 300.0},
}


class Beams(NamedTuple):
    """Directions (states, beams, 3) in the body frame, and each band's irradiance (states, beams)."""

    directions: np.ndarray
    visible_w_m2: np.ndarray
    infrared_w_m2: np.ndarray


class Flight(NamedTuple):
    positions_m: np.ndarray
    sun_m: np.ndarray
    attitudes: Rotation

    def states(self, **keys):
        return raypress.States(self.positions_m, self.sun_m, self.attitudes.as_quat(), **keys)

    def _in_body(self, directions):
        return np.einsum("sji,sbj->sbi", self.attitudes.as_matrix(), directions)

    def beams(self, rings):
        """By source, in the light of the Sun and of PLANET."""
        to_sun_m = (self.sun_m - self.positions_m)[:, None]
        solar_w_m2 = SOLAR_W_M2 * (AU_M / size(to_sun_m)) ** 2
        down, steradians, normals = _planet_disc(self.positions_m, rings)
        sunlit_w_m2 = SOLAR_W_M2 * (AU_M / size(self.sun_m)) ** 2 * np.maximum(normals @ unit(self.sun_m), 0)
        albedo_w_m2 = PLANET["albedo"] * sunlit_w_m2 * steradians / np.pi
        own_w_m2 = PLANET["emissivity"] * SIGMA * PLANET["thermal"]["temperature_k"] ** 4 * steradians / np.pi
        return {
            "solar": Beams(self._in_body(unit(to_sun_m)), VISIBLE * solar_w_m2, (1 - VISIBLE) * solar_w_m2),
            "albedo": Beams(self._in_body(down), VISIBLE * albedo_w_m2, (1 - VISIBLE) * albedo_w_m2),
            "infrared": Beams(self._in_body(down), 0 * own_w_m2, own_w_m2),
        }


def _planet_disc(positions_m, rings):
    """Directions to the ground, their solid angles, and the ground's normals."""
    radius_m, up = PLANET["radius_m"], unit(positions_m)[:, None]
    distances_m = size(positions_m)[:, None]
    nodes, weights = (np.repeat(each, 3 * rings) for each in np.polynomial.legendre.leggauss(rings))
    azimuths = (np.arange(len(nodes)) + nodes) * 2 * np.pi / (3 * rings)
    span = 1 - np.sqrt(1 - (radius_m / distances_m) ** 2)
    # Squares crowd the rings toward the limb, where the ground's normal changes fastest.
    cosines = 1 - span + span * ((nodes + 1) / 2) ** 2
    steradians = span * (nodes + 1) / 2 * weights * 2 * np.pi / (3 * rings)
    east = unit(np.cross(up, [0, 0, 1]))
    across = np.cos(azimuths)[:, None] * east + np.sin(azimuths)[:, None] * np.cross(up, east)
    down = np.sqrt(1 - cosines**2)[..., None] * across - cosines[..., None] * up
    ranges_m = distances_m * cosines - np.sqrt(radius_m**2 - distances_m**2 * (1 - cosines**2))
    return down, steradians, unit(positions_m[:, None] + ranges_m[..., None] * down)


def flight(seed, count):
    """Over the day side, so in full sunlight."""
    random = stream(seed, "flight")
    sun = unit_vectors(random)
    up = unit(sun + 0.6 * unit_vectors(random, count))
    positions_m = up * PLANET["radius_m"] * random.uniform(1.1, 1.5, (count, 1))
    attitudes = Rotation.from_quat(random.normal(size=(count, 4)))
    return Flight(positions_m, sun * AU_M * random.uniform(0.9, 1.3), attitudes)


def environment(**changes):
    return raypress.load_environment({"bodies": [PLANET | changes]})
