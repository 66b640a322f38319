"""A body's surface: what it reflects and what it emits. Both are Lambertian."""

from dataclasses import dataclass

import numpy as np

from raypress.arrays import Floats
from raypress.models.constants import STEFAN_BOLTZMANN_W_M2_K4
from raypress.models.sources.beams import Field, SourcePanels
from raypress.models.sources.fields import Map, Seasonal
from raypress.models.sources.thermal import AngleBased, Delayed, Given, Neatm, Thermal


@dataclass(frozen=True)
class BodySurface:
    albedo: Field
    emissivity: Field
    thermal: Thermal | None

    @property
    def dark(self) -> bool:
        return self.thermal is None and self.albedo == 0.0

    @property
    def maps(self) -> list[Map]:
        fields = [self.albedo, self.emissivity, getattr(self.thermal, "temperature_k", None)]
        return [field for field in fields if isinstance(field, Map)]

    @property
    def has_seasons(self) -> bool:
        return isinstance(self.albedo, Seasonal) or (
            self.thermal is not None and isinstance(self.emissivity, Seasonal)
        )

    @property
    def heats_at_once(self) -> bool:
        """Whether the infrared depends on the sunlight of the moment."""
        return isinstance(self.thermal, AngleBased | Neatm)

    @property
    def follows_the_sun(self) -> bool:
        """Whether its light has an edge at the terminator."""
        return self.albedo != 0.0 or self.heats_at_once

    @property
    def isotropic(self) -> bool:
        """Whether the light stays the same when a sphere with this surface is rotated."""
        fields = [self.albedo, self.emissivity]
        if isinstance(self.thermal, Given):
            fields.append(self.thermal.temperature_k)
        uniform = all(isinstance(field, float) for field in fields)
        return uniform and isinstance(self.thermal, Given | Delayed | AngleBased | Neatm | None)

    def radiosities_w_m2(self, panels: SourcePanels) -> tuple[Floats, Floats]:
        """Reflected sunlight and infrared of each patch (Stiller 2023, eq. 9 to 12)."""
        albedo = panels.read(self.albedo)
        reflected = albedo * panels.sunlight_w_m2 * panels.sunlit
        if self.thermal is None:
            return reflected, np.zeros(len(reflected))
        emitted = self.thermal.radiosity_w_m2(panels, albedo, panels.read(self.emissivity))
        return reflected, np.full(len(reflected), emitted)

    def emitted_w_m2(self, panels: SourcePanels) -> Floats:
        return self.radiosities_w_m2(panels)[1]

    def temperatures_k(self, panels: SourcePanels) -> Floats:
        """The temperature that would give each patch its infrared radiosity."""
        emissivity = np.maximum(panels.read(self.emissivity), 1e-12)
        return (self.emitted_w_m2(panels) / (emissivity * STEFAN_BOLTZMANN_W_M2_K4)) ** 0.25
