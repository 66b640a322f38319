"""The weight of each Fourier coefficient in a sum of look-ups (Hesar et al. 2017, eq. 12)."""

import math

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.errors import InputError
from raypress.jit import compiled
from raypress.models.bands import band_index
from raypress.tables.basis import cubic_weights, harmonics, locate
from raypress.tables.splines import over_the_poles
from raypress.tables.table import Table

_MAX_BYTES = 2_000_000_000  # what a laptop can spare


class CoefficientWeights:
    """Gathers the weights of the B-splines, which are few for each beam, and takes them back to the nodes."""

    def __init__(self, table: Table, degree: int, states: int) -> None:
        if not 0 <= degree <= table.degree:
            raise InputError(
                f"the coefficients' degree is {degree}; give one from 0 to the table's, {table.degree}"
            )
        self._table, self._degree, nodes = table, degree, math.prod(table.grid.shape)
        if (
            size := 8 * 18 * states * nodes * table.bands * len(table.latitudes_deg) * (degree + 1)
        ) > _MAX_BYTES:
            raise InputError(
                f"the partials by the coefficients would take {size / 1e9:.1f} GB; give fewer states or a lower degree"
            )
        self._by_node = table.grid.spline(np.eye(nodes).reshape(*table.grid.shape, nodes))
        self._sums = np.zeros(
            (table.bands, states, len(self._by_node), len(table.latitudes_deg) + 2, degree + 1, 2)
        )

    def add(
        self, band: str, rows: Ints, directions: Floats, angles_deg: Floats, irradiances: Floats, degree: int
    ) -> None:
        poses, weights = self._table.grid.weights(angles_deg)
        _gather(
            rows,
            directions,
            poses,
            weights * irradiances[:, None],
            self._sums[band_index(band, self._table.bands)],
            min(degree, self._degree),
        )

    def weights(self) -> Floats:
        """(states, joint nodes..., bands, latitudes, degree + 1, 2)."""
        latitudes = len(self._table.latitudes_deg)
        impulses = np.broadcast_to(
            np.eye(latitudes)[:, None, None], (latitudes, self._degree + 1, 1, latitudes)
        )
        by_latitude = over_the_poles(impulses)[:, :, 0]
        weights = np.einsum("bspknt,pq,knl->sqblnt", self._sums, self._by_node, by_latitude, optimize=True)
        return weights.reshape(len(weights), *self._table.grid.shape, *weights.shape[2:])


@compiled
def _gather(rows: Ints, directions: Floats, poses: Ints, weights: Floats, sums: Floats, degree: int) -> None:
    terms = np.empty(2 * degree + 2)
    for beam in range(len(rows)):
        x, y, z = directions[beam]
        first, t, cosine, sine = locate(x, y, z, sums.shape[2] - 3)
        harmonics(cosine, sine, terms)
        for corner in range(poses.shape[1]):
            for knot, value in enumerate(cubic_weights(t)):
                own = sums[rows[beam], poses[beam, corner], first + knot].reshape(-1)
                for term in range(len(terms)):
                    own[term] += value * weights[beam, corner] * terms[term]
