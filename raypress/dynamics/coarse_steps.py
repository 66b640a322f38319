"""The error that a timed series makes by taking the light as linear across the edge of a shadow."""

import math
from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.dynamics.irradiation import Configuration, Irradiation
from raypress.errors import warn
from raypress.models.heat.balance import Balance, ThermalLoads
from raypress.models.sources.environment import Environment
from raypress.models.sources.shadow_crossings import shadow_crossings
from raypress.models.sources.sunlight import Sunlight
from raypress.models.states import States
from raypress.models.target import Target, thermal_loads
from raypress.tallies import ABSORBED

# 1% of room temperature, and so 4% of the recoil.
_NOTABLE_K = 3.0
# A step is replayed in this many parts, which places an edge to 2% of it.
_PARTS = 24
# The step that is advised has room for the error of this estimate.
_MARGIN = 0.6


class Series(NamedTuple):
    """A solved series, a row per state, in the spacecraft's frame."""

    target: Target
    configuration: Configuration
    absorbed_w: Floats  # (bands, n, radiators)
    lit_fraction: Floats
    temperatures_k: dict[str, Floats]


class _Steps(NamedTuple):
    """Some steps, each from its first row's temperatures. The loads are with the Sun hidden, and in full view."""

    balance: Balance
    start_k: Floats
    dark: tuple[ThermalLoads, ThermalLoads]
    sunlit: tuple[ThermalLoads, ThermalLoads]

    def rows(self, index: Ints) -> "_Steps":
        dark, sunlit = ((first.rows(index), last.rows(index)) for first, last in (self.dark, self.sunlit))
        return _Steps(self.balance, self.start_k[index], dark, sunlit)

    def errors_k(self, steps_s: Floats, ends: Floats, lit: Floats) -> Floats:
        """(n, nodes) at each step's end, from a line between the lit fractions `ends` (n, 2) in place of `lit`."""
        count = len(steps_s)
        both = self.rows(np.tile(np.arange(count), 2))
        kelvin, parts_s = both.start_k, np.tile(steps_s, 2) / _PARTS
        for part in range(_PARTS):
            first, last = (
                dark.mixed(sunlit, np.concatenate([end, lit[:, part]]))
                for dark, sunlit, end in zip(both.dark, both.sunlit, ends.T, strict=True)
            )
            loads = first.mixed(last, np.full(2 * count, (part + 0.5) / _PARTS))
            kelvin = self.balance.settle(kelvin, self.balance.free, loads, parts_s)
        # A node without heat capacity only follows the others.
        return (kelvin[:count] - kelvin[count:]) * (self.balance.capacities_j_k(loads.areas_m2[0]) > 0)


def warn_of_coarse_steps(series: Series, environment: Environment, states: States) -> None:
    """Replay each step that meets a shadow's edge, with the light as the series took it and as it was."""
    if states.times_s is None or len(states) < 2 or not series.target.balance.stores_heat:
        return
    rows, lit, penumbra_shares = shadow_crossings(environment, states, series.lit_fraction, _PARTS)
    if not len(rows):
        return
    steps, steps_s = _steps(series, environment, states, rows), np.diff(states.times_s)[rows]
    own_k = steps.errors_k(steps_s, series.lit_fraction[np.column_stack([rows, rows + 1])], lit)
    errors_k = abs(_accumulated_k(steps, own_k, states.times_s[rows + 1]))
    worst, node = np.unravel_index(errors_k.argmax(), errors_k.shape)
    if errors_k[worst, node] > _NOTABLE_K:
        allowed_k = _MARGIN * _NOTABLE_K * min(abs(own_k).max() / errors_k[worst, node], 1.0)
        largest = np.argsort(-abs(own_k).max(axis=1))[:4]
        penumbra_s = (penumbra_shares * steps_s)[largest].min()
        fine_s = _fine_step_s(steps.rows(largest), steps_s[worst], penumbra_s, allowed_k)
        warn(
            f"{states.place(int(rows[worst]) + 1)}: the step of {steps_s[worst]:g} s to this row is too coarse for an "
            f"eclipse, and puts the thermal node {series.target.craft.network.names[node]!r} about "
            f"{errors_k[worst, node]:.0f} K off; "
            f"use steps of {fine_s:g} s or less where a shadow begins or ends"
        )


def _steps(series: Series, environment: Environment, states: States, rows: Ints) -> _Steps:
    target, everything = series.target, slice(0, len(states))
    (unshaded,) = Sunlight(environment.sun, states, []).beams(everything)
    irradiation = Irradiation(target, series.configuration, environment.sun.visible_fraction)
    irradiation.add(everything, [unshaded.take(np.union1d(rows, rows + 1))])

    def loads(at: Ints) -> tuple[ThermalLoads, ThermalLoads]:
        sunlit_w = irradiation.watts[:, :, at, ABSORBED:].sum(axis=1)
        emission = target.emitters_at(series.configuration.angles_deg[at])

        def with_lit(fraction: float) -> ThermalLoads:
            change_w = (fraction - series.lit_fraction[at, None]) * sunlit_w
            return thermal_loads(series.absorbed_w[:, at] + change_w, emission)

        return with_lit(0.0), with_lit(1.0)

    first, last = loads(rows), loads(rows + 1)
    start_k = np.column_stack([kelvin[rows] for kelvin in series.temperatures_k.values()])
    return _Steps(series.target.balance, start_k, (first[0], last[0]), (first[1], last[1]))


def _accumulated_k(steps: _Steps, own_k: Floats, times_s: Floats) -> Floats:
    """Each step's own error, plus what is left of the earlier ones: a heavy node remembers many eclipses."""
    balance, loads, errors_k = steps.balance, steps.dark[0], own_k.copy()
    stores = balance.capacities_j_k(loads.areas_m2[0]) > 0
    for index, gap_s in enumerate(np.diff(times_s), 1):
        own = loads.rows(slice(index, index + 1))
        errors_k[index] += stores * balance.decayed_k(errors_k[index - 1], steps.start_k[index], own, gap_s)
    return errors_k


def _fine_step_s(steps: _Steps, coarse_s: float, penumbra_s: float, allowed_k: float) -> float:
    """The longest round step that keeps to `allowed_k`, wherever in it an edge falls."""
    decade = math.floor(math.log10(coarse_s))
    trials_s = np.outer(10.0 ** np.arange(decade - 5, decade + 1), [1, 2, 5]).ravel()
    trials_s = trials_s[trials_s < coarse_s]
    trial, step, before, within = np.indices((len(trials_s), len(steps.start_k), 2, 2)).reshape(4, -1)
    lit = np.outer(within, np.ones(_PARTS))
    errors_k = steps.rows(step).errors_k(trials_s[trial], np.column_stack([before, 1 - before]), lit)
    # Within a penumbra, a step sees only its own share of the change.
    errors_k *= np.minimum(trials_s[trial, None] / penumbra_s, 1.0)
    fine = np.maximum.accumulate(abs(errors_k).reshape(len(trials_s), -1).max(axis=1)) <= allowed_k
    return float(trials_s[max(fine.sum() - 1, 0)])
