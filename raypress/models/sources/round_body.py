"""The light of a sphere or an oblate spheroid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats, Ints, dense
from raypress.errors import warn
from raypress.jit import on_demand
from raypress.models.sources import quadrature
from raypress.models.sources.beams import (
    DIFFERENCE_STEP,
    BeamGradients,
    Beams,
    SourcePanels,
    View,
    dots,
    lengths,
    units,
)
from raypress.models.sources.patches import Grid, Rings
from raypress.models.sources.quadrature import FROM_X, FROM_Z, LEVELS, PARTS, levels_at, outlook_of, shares_of
from raypress.models.sources.ring_counts import RingCount, ring_count
from raypress.models.sources.spheroid import Spheroid
from raypress.models.sources.surface import BodySurface
from raypress.vectors import row

_PATCHES_AT_ONCE = 1 << 15  # their arrays take about 3 MB, to stay in the processor's cache


class _PatchSet(NamedTuple):
    layout: Rings | Grid
    rows: Ints  # the states in which it has a share
    level: int | None = None  # None if it has all the light


@dataclass(frozen=True)
class RoundBody:
    name: str
    figure: Spheroid
    surface: BodySurface
    tolerance: float
    layout: Rings | Grid | None = None  # None takes the rings that the tolerance needs
    _counts: dict[int, RingCount] = field(default_factory=dict, init=False, repr=False, compare=False)

    def beams(self, view: View) -> Iterator[Beams]:
        """The light that reaches the spacecraft, in the body's frame. A state's beams come in one batch."""
        for sets in self._batches(view):
            yield Beams.join([self._beams(view, each) for each in sets])

    def gradients(self, view: View) -> Iterator[BeamGradients]:
        for sets in self._batches(view):
            yield from (self._gradients(view, each) for each in _held_still(view, sets))

    def panels(self, view: View, rows: Ints, points_m: Floats, normals: Floats) -> SourcePanels:
        cosines = np.maximum(dots(normals, np.take(units(view.sun_m), rows, axis=0)), 0.0)
        return SourcePanels(view, rows, cosines, lambda: points_m, normals)

    def rings_at(self, level: int) -> int:
        """As many as the tolerance needs at a level of height. They are found once."""
        if level not in self._counts:

            def beams(view: View, rings: int) -> Iterator[Beams]:
                rows = np.arange(len(view.positions_m))
                for sets in self._in_batches(view, rows, {level: rings}):
                    yield from (self._beams(view, each, alone=True) for each in sets)

            self._counts[level] = ring_count(self.figure, self.surface.maps, level, self.tolerance, beams)
        rings, is_met = self._counts[level]
        if not is_met:
            warn(
                f"the light of {self.name} has not met its tolerance of {self.tolerance:g} "
                f"at {rings} rings; raise the tolerance or set rings"
            )
        return rings

    def levels(self, positions_m: Floats) -> Floats:
        """(n, LEVELS): the weight of each."""
        return self._weights(positions_m, positions_m)[0]

    def _weights(self, positions_m: Floats, sun_m: Floats) -> tuple[Floats, Floats]:
        levels, shares = np.zeros((len(positions_m), LEVELS + 1)), np.empty((len(positions_m), PARTS, 2))
        radii_m = self.figure.radius_m, self.figure.polar_radius_m
        _weigh()(radii_m, self.surface.follows_the_sun, dense(positions_m), dense(sun_m), levels, shares)
        return levels[:, :LEVELS], shares

    def _batches(self, view: View) -> Iterator[list[_PatchSet]]:
        rows = np.arange(len(view.positions_m))
        if isinstance(self.layout, Grid):
            height = lengths(view.positions_m / self.figure.semi_axes_m).min() - 1.0
            if height < math.pi / self.layout.latitudes:
                warn(
                    f"the grid of {self.name} is wider than the spacecraft is high; lower grid_deg, or remove it"
                )
        if self.layout is not None:
            yield from ([_PatchSet(self.layout, batch)] for batch in _split(rows, self.layout))
            return
        used = self.levels(view.positions_m) > 0
        for pattern in np.unique(used, axis=0):
            rings = {level: self.rings_at(level) for level in np.flatnonzero(pattern).tolist()}
            yield from self._in_batches(view, rows[(used == pattern).all(axis=1)], rings)

    def _in_batches(self, view: View, rows: Ints, rings: dict[int, int]) -> Iterator[list[_PatchSet]]:
        """For states that all use the same levels, with these numbers of rings."""
        for batch in _split(rows, Rings(max(rings.values()))):
            used = self._weights(view.positions_m[batch], view.sun_m[batch])[1].max(axis=2) > 0
            yield [
                _PatchSet(Rings(count, part, is_lean=True), batch[used[:, part]], level)
                for level, count in rings.items()
                for part in np.flatnonzero(used.any(axis=0)).tolist()
            ]

    def _beams(
        self, view: View, patches: _PatchSet, shifts_m: Floats | float = 0.0, alone: bool = False
    ) -> Beams:
        """A level that is `alone` has all the weight at any height."""
        layout, rows, level = patches
        positions_m, sun_m, leeway = view.positions_m[rows] + shifts_m, view.sun_m[rows], 0.0
        seen = layout.patches(self.figure, positions_m, sun_m)
        panels = self.panels(view, np.repeat(rows, layout.size), seen.points_m, seen.normals)
        reflected, emitted = self.surface.radiosities_w_m2(panels)
        if level is not None:
            assert isinstance(layout, Rings)
            levels, shares = self._weights(positions_m, sun_m)
            dark, lit = np.repeat(
                shares[:, layout.part].T * (1.0 if alone else levels[:, level]), layout.size, axis=1
            )
            at_night = emitted
            if self.surface.heats_at_once:
                at_night = self.surface.emitted_w_m2(replace(panels, cosines=np.zeros(len(lit))))
            reflected, emitted = lit * reflected, quadrature.blended((dark, lit), emitted, at_night)
            leeway = quadrature.leeway(level, layout.part, self.tolerance)
        return Beams.from_a_body(
            panels.rows, seen.directions, reflected * seen.weights, emitted * seen.weights, leeway
        )

    def _gradients(self, view: View, patches: _PatchSet) -> BeamGradients:
        heights_m = self.figure.polar_radius_m * (
            lengths(view.positions_m[patches.rows] / self.figure.semi_axes_m) - 1
        )
        steps_m, parts = (
            DIFFERENCE_STEP * heights_m,
            attrgetter("directions", "reflected_w_m2", "thermal_w_m2"),
        )
        spans_m, by_axis = np.repeat(2 * steps_m, patches.layout.size), []
        for shift in np.eye(3):
            ahead, behind = (
                parts(self._beams(view, patches, sign * steps_m[:, None] * shift)) for sign in (1, -1)
            )
            by_axis.append([((more - less).T / spans_m).T for more, less in zip(ahead, behind, strict=True)])
        gradients = (np.stack(part, axis=-1) for part in zip(*by_axis, strict=True))
        return BeamGradients(self._beams(view, patches), *gradients)


def _split(rows: Ints, layout: Rings | Grid) -> Iterator[Ints]:
    step = max(_PATCHES_AT_ONCE // layout.size, 1)
    return (rows[start : start + step] for start in range(0, len(rows), step))


def _held_still(view: View, sets: list[_PatchSet]) -> list[_PatchSet]:
    """A fixed number of rings whirls as the spacecraft passes under the Sun. There, gradients take an axis instead."""
    layout, rows, level = sets[0]
    if level is not None or isinstance(layout, Grid):
        return sets
    up = units(view.positions_m[rows])
    axes = np.where(abs(up[:, 2]) < 0.7, FROM_Z, FROM_X)
    parts = np.where(abs(dots(up, units(view.sun_m[rows]))) > 0.99, axes, layout.part)
    return [_PatchSet(layout._replace(part=part), rows[parts == part]) for part in np.unique(parts).tolist()]


@on_demand
def _weigh(
    radii_m: tuple[float, float],
    follows_the_sun: bool,
    positions_m: Floats,
    sun_m: Floats,
    levels: Floats,
    shares: Floats,
) -> None:
    for state in range(len(levels)):
        outlook = outlook_of(radii_m[0], radii_m[1], row(positions_m, state), row(sun_m, state))
        level, upper = levels_at(outlook)
        levels[state, level], levels[state, level + 1] = 1.0 - upper, upper
        for part in range(PARTS):
            shares[state, part, 0], shares[state, part, 1] = shares_of(outlook, part, follows_the_sun)
