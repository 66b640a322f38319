"""A planet or a small body as a source: its albedo and infrared, less what other bodies shade or hide."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from raypress.arrays import Bools, Floats, Ints
from raypress.models.small_bodies.shape_body import ShapeBody
from raypress.models.sources.beams import (
    BeamGradients,
    Beams,
    View,
    components,
    lengths,
    rotated_by_row,
)
from raypress.models.sources.cones import may_hide
from raypress.models.sources.occultation import shadow_function
from raypress.models.sources.occulter import Occulter
from raypress.models.sources.round_body import RoundBody
from raypress.models.sources.sun import Sun
from raypress.models.states import States

Body = RoundBody | ShapeBody

# Rays to the Sun from each panel of a body that a shape model shades. Few serve, as the panels average them.
_PANEL_RAYS = 16


@dataclass(frozen=True)
class BodyLight:
    body: Body
    sun: Sun
    states: States
    occulters: list[Occulter]
    index: int  # the body's own among them

    @property
    def is_traced(self) -> bool:
        return isinstance(self.body, ShapeBody)

    def beams(self, span: slice) -> Iterator[Beams]:
        positions_m = self.states.positions_m[span]
        occulters = [occulter.take(span) for occulter in self.occulters]
        screens = [
            (other, _in_front(positions_m, occulters, i, self.index))
            for i, other in enumerate(occulters)
            if i != self.index
        ]
        for beams in self.body.beams(self.view(span)):
            beams = beams.rotated(occulters[self.index].axes)
            for other, in_front in screens:
                if len(doubtful := np.flatnonzero(in_front[beams.rows])):
                    rows, endless = beams.rows[doubtful], np.full(len(doubtful), np.inf)
                    hidden = doubtful[
                        other.take(rows).blocks(positions_m[rows], beams.directions[doubtful], endless)
                    ]
                    beams.reflected_w_m2[hidden] = beams.thermal_w_m2[hidden] = 0.0
            yield beams

    def gradients(self, span: slice) -> Iterator[BeamGradients]:
        axes = self.occulters[self.index].axes[span]
        return (each.rotated(axes) for each in self.body.gradients(self.view(span)))

    def levels(self) -> set[int]:
        """From the lowest state's to the highest's, with room for rounding."""
        if not isinstance(self.body, RoundBody) or self.body.surface.dark or self.body.layout:
            return set()
        own, figure = self.occulters[self.index], self.body.figure
        distances = lengths(own.to_body(self.states.positions_m - own.centers_m) / figure.semi_axes_m)
        ends_m = np.outer(
            [distances.min() * (1 - 1e-12), distances.max() * (1 + 1e-12)], [figure.radius_m, 0, 0]
        )
        used = np.flatnonzero(self.body.levels(ends_m).any(axis=0))
        return set(range(used[0], used[-1] + 1))

    def view(self, span: slice) -> View:
        """The states as the body sees them."""
        own, sun_m = self.occulters[self.index].take(span), self.states.sun_m[span]
        others = [occulter.take(span) for occulter in self.occulters]
        # A body listed twice must not shade itself.
        others = [o for o in others if not np.array_equal(o.centers_m, own.centers_m)]
        eclipsed = np.zeros(len(sun_m), bool)
        for other in others:
            eclipsed |= other.may_shade(self.sun, own.centers_m, sun_m, own.figure.radius_m)

        def unshaded(rows: Ints, points_m: Floats) -> Floats:
            lit = np.ones(len(rows))
            doubtful = np.flatnonzero(eclipsed[rows])
            rows = rows[doubtful]
            points_m = own.centers_m[rows] + rotated_by_row(own.axes, rows, points_m[doubtful])
            lit[doubtful] = shadow_function(
                self.sun, points_m, sun_m[rows], [o.take(rows) for o in others], _PANEL_RAYS
            )
            return lit

        dates_s = None if (dates_s := self.states.dates_s) is None else dates_s[span]
        return View(
            own.to_body(self.states.positions_m[span] - own.centers_m),
            own.to_body(sun_m - own.centers_m),
            self.sun.irradiance_at(lengths(sun_m - own.centers_m), dates_s),
            dates_s,
            unshaded if eclipsed.any() else None,
        )


def _in_front(positions_m: Floats, occulters: list[Occulter], index: int, behind: int) -> Bools:
    near, far = occulters[index], occulters[behind]
    to_near_m, to_far_m = components(near.centers_m - positions_m), components(far.centers_m - positions_m)
    return may_hide(to_near_m, near.figure.radius_m, to_far_m, far.figure.radius_m, index < behind)
