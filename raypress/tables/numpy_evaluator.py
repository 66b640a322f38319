"""Look-ups in NumPy alone, for a process that would be done before the compiled loops had loaded."""

from dataclasses import fields

import numpy as np

from raypress.arrays import Floats
from raypress.models.bands import band_index
from raypress.tables.basis import KNOTS, harmonics_at, knots_at, latitude_position, latitudes_rad
from raypress.tables.table import Table

# NumPy gets through about so many coefficients in the second that numba takes to start.
_MOST_COEFFICIENTS = 100_000_000
_COEFFICIENTS_AT_ONCE = 200_000  # under 2 MB, to stay in the processor's cache


class _Uncompiled(Table):
    @property
    def _rigid(self) -> dict[str, Floats]:
        return {}

    @property
    def prepared(self) -> None:
        return None

    def _sum(self, directions: Floats, band: str, angles_deg: Floats, columns: int) -> Floats:
        spline = self.splines[band_index(band, self.bands)][:, :, :columns]
        poses, pose_weights = self.grid.weights(angles_deg)
        tallies, intervals = np.empty((len(directions), columns)), len(self.latitudes_deg) - 1
        step = 1 + _COEFFICIENTS_AT_ONCE // _coefficients_read(self)
        for start in range(0, len(directions), step):
            some = slice(start, start + step)
            rows, weights = knots_at(latitude_position(latitudes_rad(directions[some]), intervals), intervals)
            waves = harmonics_at(directions[some], self.degree).reshape(len(rows), 1, 1, -1, 1)
            sums = spline[poses[some, :, None], rows[:, None]] @ waves
            tallies[some] = np.einsum("dp,dk,dpkc->dc", pose_weights[some], weights, sums[..., 0])
        return tallies


def _coefficients_read(table: Table) -> int:
    return (
        KNOTS ** (1 + sum(nodes > 1 for nodes in table.grid.shape)) * table.columns * 2 * (table.degree + 1)
    )


def for_one_query(table: Table, directions: int) -> Table:
    """The table that answers for so many directions soonest, in a process that has yet to load numba."""
    if type(table) is not Table or directions * _coefficients_read(table) > _MOST_COEFFICIENTS:
        return table
    return _Uncompiled(*(getattr(table, field.name) for field in fields(table)))
