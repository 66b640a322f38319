"""The infrared of a shape model from its periodic temperatures, stored or computed when first needed."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.errors import InputError, warn
from raypress.jit import compiled
from raypress.models.small_bodies.thermophysical import (
    Rotation,
    Season,
    Temperatures,
    Thermophysics,
    build_temperatures,
)
from raypress.models.sources.beams import SourcePanels, tangents
from raypress.models.sources.thermal import Values
from raypress.vectors import dot

_KEPT_BYTES = 1 << 29  # memory against repeated runs: 7 seasons of 49,152 facets
_MANY_SEASONS = 8  # runs before a warning suggests storing them


@compiled
def _blend(before: Floats, after: Floats, of_before: float, of_after: float, facets: Ints) -> Floats:
    values = np.empty(len(facets))
    for i in range(len(facets)):
        facet = np.uint64(facets[i])
        values[i] = of_before * before[facet] + of_after * after[facet]
    return values


class FacetHeat:
    """A state takes the nearest season, scaled to its own sunlight."""

    def __init__(self, model: Thermophysics, stored: Temperatures | None = None, source: str = "") -> None:
        self.model = model
        spin_axis = np.array(model.regolith.spin_axis)
        self._spin_axes = [axis.tolist() for axis in (*tangents(spin_axis), spin_axis)]
        self._source = source
        self._stored: Temperatures | None = None
        self._computed: dict[Season, Rotation] = {}
        self._runs = 0
        self._lock = threading.Lock()
        if stored is not None:
            self.add(stored)

    def add(self, stored: Temperatures) -> None:
        """Pool these seasons with those that are stored already."""
        self._check(stored)
        earlier = () if self._stored is None else self._stored.rotations
        self._stored = replace(stored, rotations=(*earlier, *stored.rotations))

    def radiosity_w_m2(self, panels: SourcePanels, albedo: Values, emissivity: Values) -> Values:
        return self._now(panels, lambda rotation, scale: (rotation.infrared_w_m2, scale))

    def temperatures_k(self, panels: SourcePanels) -> Floats:
        return self._now(panels, lambda rotation, scale: (rotation.temperatures_k, scale**0.25))

    def _now(self, panels: SourcePanels, pick: Callable[[Rotation, float], tuple[Floats, float]]) -> Floats:
        """Interpolate in the rotation. All patches belong to one state."""
        assert panels.facets is not None
        if len(panels.facets) == 0:
            return np.zeros(0)
        row = panels.rows[0]
        sun_m = panels.view.sun_m[row].tolist()
        x, y, z = (dot(sun_m, axis) for axis in self._spin_axes)
        season = Season(math.degrees(math.atan2(z, math.hypot(x, y))), float(panels.view.sunlight_w_m2[row]))
        rotation = (
            self._compute(season.rounded()) if self._stored is None else self._nearest(self._stored, season)
        )
        values, scale = pick(rotation, season.sunlight_w_m2 / rotation.season.sunlight_w_m2)
        step, share = divmod(-math.atan2(y, x) / (2.0 * math.pi) * len(values), 1.0)
        before, after = (values[(int(step) + i) % len(values)] for i in (0, 1))
        return _blend(before, after, scale * (1.0 - share), scale * share, panels.facets)

    def _compute(self, season: Season) -> Rotation:
        with self._lock:
            rotation = self._computed.pop(season, None)
            if rotation is None:
                self._runs += 1
                if self._runs == _MANY_SEASONS:
                    warn(
                        "the states span many seasons, and each takes a thermophysical run; "
                        "keep them with `raypress temperatures`"
                    )
                rotation = build_temperatures(self.model, [season]).rotations[0]
            self._computed[season] = rotation
            while len(self._computed) > max(_KEPT_BYTES // (2 * rotation.infrared_w_m2.nbytes), 2):
                del self._computed[next(iter(self._computed))]
            return rotation

    def _nearest(self, stored: Temperatures, season: Season) -> Rotation:
        def remoteness(rotation: Rotation) -> float:
            """1 at 2° of declination, or at 5% of the distance from the Sun."""
            return math.hypot(
                (rotation.season.declination_deg - season.declination_deg) / 2.0,
                math.log(rotation.season.sunlight_w_m2 / season.sunlight_w_m2) / 0.1,
            )

        nearest = min(stored.rotations, key=remoteness)
        if remoteness(nearest) > 1.0:
            warn(
                f"{self._source} has no season within 2° of the Sun's declination and 5% of its distance in "
                "some states, so the nearest stands in; run `raypress temperatures` with these states"
            )
        return nearest

    def _check(self, stored: Temperatures) -> None:
        model = self.model
        albedo, emissivity = model.surface_values()
        given, kept = model.regolith, stored.regolith
        for name, now, then in (
            ("mesh or unit", model.shape.corners_m, stored.corners_m),
            ("albedo", albedo, stored.albedo),
            ("emissivity", emissivity, stored.emissivity),
            ("thermal inertia", given.inertia, kept.inertia),
            ("period", given.period_s, kept.period_s),
            ("spin axis", given.spin_axis, kept.spin_axis),
            ("self_heating", model.self_heating, stored.self_heating),
        ):
            if np.shape(now) != np.shape(then) or not np.allclose(now, then, rtol=1e-9, atol=1e-12):
                raise InputError(
                    f"{self._source} was computed for another {name}; run `raypress temperatures` again"
                )
