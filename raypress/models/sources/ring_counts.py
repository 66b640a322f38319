"""How many rings a round body's tolerance needs at one level of height, from trials in fixed states."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats
from raypress.models.constants import AU_M, SOLAR_IRRADIANCE_W_M2
from raypress.models.sources.beams import Beams, View, dots, units
from raypress.models.sources.fields import Map
from raypress.models.sources.quadrature import heights_of
from raypress.models.sources.spheroid import Spheroid
from raypress.raytrace.directions import golden_spiral

_TRIAL_STATES = 96
_SHARE = 0.7  # of the tolerance; the rest is for the edges in a spacecraft's response
_FEWEST_RINGS = 2  # they are exact for an even radiosity
_ENOUGH_RINGS = 100  # past this, a body takes milliseconds a state


class RingCount(NamedTuple):
    rings: int
    is_met: bool


def ring_count(
    figure: Spheroid,
    maps: Sequence[Map],
    level: int,
    tolerance: float,
    beams: Callable[[View, int], Iterable[Beams]],
) -> RingCount:
    """It starts with the rings that just serve a plate seen edge on, which errs by 0.1 / rings²."""
    view = _trial_view(figure, maps, level)
    rings = max(math.ceil(math.sqrt(0.1 / tolerance) - 1e-9), _FEWEST_RINGS)
    most = max(_ENOUGH_RINGS, round(1.5 * rings))
    full_w_m2 = view.sunlight_w_m2 * figure.radius_m**2 / dots(view.positions_m, view.positions_m)
    while True:
        coarser, finer = (
            _moments(beams(view, count), len(full_w_m2)) for count in (rings, round(1.5 * rings))
        )
        # Each kind of light is held to its own size, unless it is a faint part or a thin crescent.
        floor_w_m2 = np.maximum(0.1 * finer[:, :, 0].sum(axis=1), 1e-3 * full_w_m2)
        change = (finer - coarser) / np.maximum(finer[:, :, :1], floor_w_m2[:, None, None])
        squares = np.maximum(change[:, :, 0] ** 2, dots(change[:, :, 1:], change[:, :, 1:]))
        error = math.sqrt(squares.reshape(-1, _TRIAL_STATES, 2).mean(axis=1).max())
        if error <= _SHARE * tolerance or rings == most:
            return RingCount(rings, error <= tolerance)
        # The error falls as the square of the rings at best.
        rings = min(math.ceil(rings * max(math.sqrt(error / (_SHARE * tolerance)), 1.2)), most)


def _trial_view(figure: Spheroid, maps: Sequence[Map], level: int) -> View:
    """One set of states all over the body, and one by day near the steep places of each map, which those could miss.

    They have two opposite Suns, so that conduction has only one season to solve.
    """
    index, (low, high), to_sun = np.arange(_TRIAL_STATES), heights_of(level), units(np.array([0.8, 0.5, 0.3]))
    heights = low * (high / low) ** np.sqrt(math.sqrt(2) * index % 1)
    ups, signs = [golden_spiral(_TRIAL_STATES)], [(-1.0) ** index]
    for field in maps:
        # Up to about half way to the horizon.
        aside = np.sqrt(np.minimum(heights, 0.25))[:, None] * np.random.default_rng(0).permutation(ups[0])
        ups.append(units(field.steep_places(_TRIAL_STATES) + aside))
        signs.append(np.copysign(1.0, ups[-1] @ to_sun))
    positions_m = (np.array(ups) * figure.semi_axes_m * (1 + heights[:, None])).reshape(-1, 3)
    sunlight_w_m2, dates_s = np.full(len(positions_m), SOLAR_IRRADIANCE_W_M2), np.zeros(len(positions_m))
    return View(positions_m, AU_M * np.outer(signs, to_sun), sunlight_w_m2, dates_s)


def _moments(batches: Iterable[Beams], states: int) -> Floats:
    """(states, 2, 4): the sum and the vector sum of the reflected and of the thermal irradiance."""
    sums = np.zeros((2, 4, states))
    for beams in batches:
        for own, light in zip(sums, (beams.reflected_w_m2, beams.thermal_w_m2), strict=True):
            own += [np.bincount(beams.rows, light * each, states) for each in (1.0, *beams.directions.T)]
    return np.moveaxis(sums, -1, 0)
