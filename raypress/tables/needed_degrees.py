"""How much of a table's series the light of a broad source needs. docs/theory.md derives it."""

import numpy as np

from raypress.arrays import Floats
from raypress.models.bands import BANDS
from raypress.models.target import ANY_DEGREE
from raypress.raytrace.directions import golden_spiral
from raypress.tables.table import Table
from raypress.tallies import FORCE
from raypress.vectors import GOLDEN

DEGREES_AT_ONCE = 8  # the harmonics that fill one set of lanes
_SHARE = 0.5  # of the tolerance
# The error counts against the force from the directions in which that is small, at this quantile.
_QUANTILE, _DIRECTIONS = 0.2, 200
_POSES = 16  # of a series, at most, since their spectra are alike


class NeededDegrees:
    def __init__(self, table: Table) -> None:
        degrees = np.arange(max(each.degree for each in table.series) + 1)
        power_m4 = np.zeros((table.bands, len(degrees)))
        for series in table.series:
            power_m4[:, : series.degree + 1] += _power_m4(series)
        # A disc of radius r passes 4 / (pi (n r)³) of the power at the degree n.
        passed = (
            4
            / np.pi
            * (power_m4 / _small_force_m2(table)[:, None] ** 2).max(axis=0)
            / np.maximum(degrees, 1) ** 3
        )
        self._leeways = np.sqrt(np.cumsum(passed[::-1])[::-1][DEGREES_AT_ONCE::DEGREES_AT_ONCE]) / _SHARE

    def at(self, leeway: float) -> int:
        enough = np.flatnonzero(self._leeways <= leeway)
        return DEGREES_AT_ONCE * (int(enough[0]) + 1) - 1 if len(enough) else ANY_DEGREE


def _power_m4(series: Table) -> Floats:
    """(bands, degrees): the mean square of each harmonic's force, over the directions and the poses."""
    poses = series.coefficients.reshape(-1, *series.coefficients.shape[-5:])
    forces_m2 = poses[np.unique((GOLDEN * np.arange(_POSES) % 1 * len(poses)).astype(int))][..., FORCE]
    squares_m4 = np.square(forces_m2, dtype=float).sum(axis=(-2, -1)).mean(axis=0) / 2
    return np.average(squares_m4, axis=1, weights=np.cos(np.radians(series.latitudes_deg)))


def _small_force_m2(table: Table) -> Floats:
    """(bands,)."""
    directions = golden_spiral(_DIRECTIONS)
    angles_deg = np.tile(table.craft.rest_deg, (_DIRECTIONS, 1))
    sizes_m2 = [
        np.linalg.norm(table.respond(directions, band, angles_deg)[:, FORCE], axis=1)
        for band in BANDS[: table.bands]
    ]
    return np.maximum(np.quantile(sizes_m2, _QUANTILE, axis=1), 1e-100)
