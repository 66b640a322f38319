"""A request for the response to light from some directions, and its answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raypress.arrays import Floats
from raypress.errors import InputError
from raypress.models.bands import BANDS, band_index, in_sunlight
from raypress.models.constants import SOLAR_IRRADIANCE_W_M2, VISIBLE_FRACTION
from raypress.models.spacecraft.craft import Craft
from raypress.models.target import Heat, Response, Target, unit_directions
from raypress.tallies import ABSORBED, CROSS_SECTION, FORCE, TORQUE


@dataclass(frozen=True)
class Query:
    """A checked request for the response to light from some directions."""

    directions: Floats
    angles_deg: Floats
    single: bool
    band: str
    visible_fraction: float
    sun_distance_au: float | None

    @staticmethod
    def of(
        craft: Craft,
        directions: ArrayLike,
        band: str,
        joints_deg: Mapping[str, ArrayLike] | None,
        visible_fraction: float = VISIBLE_FRACTION,
        sun_distance_au: float | None = None,
    ) -> "Query":
        if band != "sunlight":
            band_index(band, len(BANDS))
        if not 0 <= visible_fraction <= 1:
            raise InputError(f"the visible fraction is {visible_fraction}; give a share from 0 to 1")
        if sun_distance_au is not None and not 1e-3 <= sun_distance_au <= 1e9:
            raise InputError(
                f"the distance from the Sun is {sun_distance_au} au; give one from 0.001 to 1e9 au"
            )
        units = unit_directions(directions)
        angles_deg = craft.angles_deg(units, joints_deg)
        return Query(units, angles_deg, np.ndim(directions) == 1, band, visible_fraction, sun_distance_au)

    def answer(
        self, target: Target, tallies: Callable[[str], Floats], emission: Floats | None = None
    ) -> Response:
        """`tallies` gives those of a band. Heat is always that of sunlight, whatever the band."""
        rows, heat = 0 if self.single else slice(None), None
        if self.band == "sunlight" or self.sun_distance_au is not None:
            sunlit = in_sunlight(tallies, self.visible_fraction)
        if self.sun_distance_au is not None:
            absorbed_w = SOLAR_IRRADIANCE_W_M2 / self.sun_distance_au**2 * sunlit[..., ABSORBED:]
            heat = target.heat(absorbed_w, self.angles_deg, emission=emission)
            temperatures_k = {name: kelvin[rows] for name, kelvin in heat.temperatures_k.items()}
            heat = Heat(temperatures_k, heat.force_n[rows], heat.torque_n_m[rows])
        values = sunlit.sum(axis=0) if self.band == "sunlight" else tallies(self.band)
        joints_deg = {
            joint.name: self.angles_deg[rows, index] for index, joint in enumerate(target.craft.joints)
        }
        return Response(
            values[rows, FORCE], values[rows, TORQUE], values[rows, CROSS_SECTION], joints_deg, heat
        )
