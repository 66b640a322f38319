"""A table that is a sum of series, each over only some of the joints."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.models.spacecraft.moving_frames import MovingFrame
from raypress.models.target import Jacobian
from raypress.tables.table import ROWS_AT_ONCE, Branch, SumTerm, Table
from raypress.tallies import FORCE


def rows_in(branch: Branch, angles_deg: Floats) -> Ints:
    inside = np.ones(len(angles_deg), bool)
    for joint, above_deg, up_to_deg in branch:
        inside &= (angles_deg[:, joint] > above_deg) & (angles_deg[:, joint] <= up_to_deg)
    return np.flatnonzero(inside)


@dataclass(frozen=True, eq=False, repr=False)
class SumTable(Table):
    """Its own `coefficients` and `emitters` depend on no joint. The terms are added to them."""

    terms: tuple[SumTerm, ...] = ()
    emission_terms: tuple[Floats, ...] = ()  # each like `emitters`, with nodes of its own

    @property
    def all_terms(self) -> list[SumTerm]:
        return [SumTerm(self), *self.terms]

    @property
    def all_emitters(self) -> list[Floats]:
        return [self.emitters, *self.emission_terms]

    def _each_term(self, directions: Floats, angles_deg: Floats) -> Iterator[tuple[Table, Ints, MovingFrame]]:
        angles_deg = np.broadcast_to(angles_deg, (len(directions), len(self.craft.joints)))
        for series, frame, branch in self.terms:
            rows = rows_in(branch, angles_deg)
            for start in range(0, len(rows), ROWS_AT_ONCE):
                some = rows[start : start + ROWS_AT_ONCE]
                yield series, some, MovingFrame(self.craft.joints, frame, angles_deg[some])

    def respond(self, directions: Floats, band: str, angles_deg: Floats) -> Floats:
        tallies = super().respond(directions, band, angles_deg)
        for series, rows, frame in self._each_term(directions, angles_deg):
            tallies[rows] += _in_the_body_frame(series, frame, directions[rows], band)
        return tallies

    def jacobian(self, directions: Floats, band: str, angles_deg: Floats) -> Jacobian:
        total = super().jacobian(directions, band, angles_deg)
        for series, rows, frame in self._each_term(directions, angles_deg):
            own = series.jacobian(frame.own_directions(directions[rows]), band, frame.angles_deg)
            part, force_m2 = (
                self._zero_jacobian(len(rows)),
                _in_the_body_frame(series, frame, directions[rows], band),
            )
            frame.add_jacobian(part, own, directions[rows], force_m2[:, FORCE])
            for whole, each in zip(total, part, strict=True):
                whole[rows] += each
        return total

    def truncated(self, degree: int) -> Self:
        table = super().truncated(degree)
        if table is self:
            return self
        return replace(
            table, terms=tuple(each._replace(series=each.series.truncated(degree)) for each in self.terms)
        )

    def _plus(self, weight: float, other: Self) -> Self:
        terms = zip(self.terms, other.terms, strict=True)
        emission_terms = zip(self.emission_terms, other.emission_terms, strict=True)
        return replace(
            super()._plus(weight, other),
            terms=tuple(
                own._replace(series=own.series._plus(weight, theirs.series)) for own, theirs in terms
            ),
            emission_terms=tuple(own + weight * theirs for own, theirs in emission_terms),
        )


def _in_the_body_frame(series: Table, frame: MovingFrame, directions: Floats, band: str) -> Floats:
    return frame.to_body(series.respond(frame.own_directions(directions), band, frame.angles_deg)[:, None])[
        :, 0
    ]
