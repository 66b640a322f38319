"""The Sun as a source: one beam for each state, dimmed by the shadow function."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raypress.arrays import Floats
from raypress.models.small_bodies.shape import ShapeModel
from raypress.models.sources.beams import DIFFERENCE_STEP, BeamGradients, Beams, lengths
from raypress.models.sources.occultation import shadow_function
from raypress.models.sources.occulter import Occulter
from raypress.models.sources.sun import Sun
from raypress.models.states import States

# Of the penumbra's width. A mesh's shadow is found by rays, so it has stairs, which a step must span.
_TRACED_STEP = 0.1


@dataclass(frozen=True)
class Sunlight:
    sun: Sun
    states: States
    occulters: list[Occulter]
    is_traced = False

    @cached_property
    def _lit(self) -> Floats:
        return np.full(len(self.states), np.nan)

    def lit_fraction(self, span: slice) -> Floats:
        """The shadow function, which is found once for each state."""
        if np.isnan(self._lit[span]).any():
            positions_m, sun_m = self.states.positions_m[span], self.states.sun_m[span]
            occulters = [occulter.take(span) for occulter in self.occulters]
            self._lit[span] = shadow_function(self.sun, positions_m, sun_m, occulters)
        return self._lit[span]

    def beams(self, span: slice) -> Iterator[Beams]:
        to_sun_m = self.states.sun_m[span] - self.states.positions_m[span]
        distances_m, dates_s = lengths(to_sun_m), self.states.dates_s
        irradiances_w_m2 = self.sun.irradiance_at(distances_m, None if dates_s is None else dates_s[span])
        direct_w_m2, dark = self.lit_fraction(span) * irradiances_w_m2, np.zeros(len(to_sun_m))
        yield Beams(np.arange(len(dark)), to_sun_m / distances_m[:, None], direct_w_m2, dark, dark, dark)

    def gradients(self, span: slice) -> Iterator[BeamGradients]:
        (beams,), lit = self.beams(span), self.lit_fraction(span)
        positions_m, sun_m = self.states.positions_m[span], self.states.sun_m[span]
        toward, distances_m = beams.directions, lengths(sun_m - positions_m)[:, None]
        solar_w_m3 = 2 * beams.direct_w_m2[:, None] * toward / distances_m
        if len(rows := np.flatnonzero((lit > 0) & (lit < 1))):
            near = [occulter.take(span).take(rows) for occulter in self.occulters]
            unshaded_w_m2 = (beams.direct_w_m2[rows] / lit[rows])[:, None]
            solar_w_m3[rows] += unshaded_w_m2 * self._shadow_gradients(positions_m[rows], sun_m[rows], near)
        directions = (toward[:, :, None] * toward[:, None] - np.eye(3)) / distances_m[:, None]
        yield BeamGradients(beams, directions, solar_w_m3, np.zeros_like(solar_w_m3))

    def _shadow_gradients(self, points_m: Floats, sun_m: Floats, occulters: list[Occulter]) -> Floats:
        steps_m = np.min([self._steps_m(points_m, sun_m, each) for each in occulters], axis=0)[:, None]
        ahead, behind = (
            np.column_stack(
                [shadow_function(self.sun, points_m + steps_m * shift, sun_m, occulters) for shift in shifts]
            )
            for shifts in (np.eye(3), -np.eye(3))
        )
        return (ahead - behind) / (2 * steps_m)

    def _steps_m(self, points_m: Floats, sun_m: Floats, occulter: Occulter) -> Floats:
        radius_m, distances_m = occulter.figure.radius_m, lengths(points_m - occulter.centers_m)
        to_limb_m = np.sqrt(np.maximum(distances_m**2 - radius_m**2, 0.01 * radius_m**2))
        share = _TRACED_STEP if isinstance(occulter.figure, ShapeModel) else DIFFERENCE_STEP
        steps_m = share * to_limb_m * 2 * self.sun.radius_m / lengths(sun_m - points_m)
        return np.where(occulter.may_shade(self.sun, points_m, sun_m), steps_m, np.inf)
