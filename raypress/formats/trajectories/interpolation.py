"""Polynomials through the rows nearest to each time."""

import numpy as np

from raypress.arrays import Floats


def interpolate(
    nodes_s: Floats, values: Floats, times_s: Floats, points: int, rates: Floats | None = None
) -> Floats:
    """Lagrange's polynomial through `points` rows, or Hermite's if they have `rates`, by divided differences."""
    points = min(points, len(nodes_s))
    first = np.clip(np.searchsorted(nodes_s, times_s, "right") - (points + 1) // 2, 0, len(nodes_s) - points)
    rows = first + np.repeat(np.arange(points), 1 if rates is None else 2)[:, None]
    ahead_s, differences = (times_s - nodes_s[rows])[..., None], values[rows]
    total, product = differences[0], np.ones((len(times_s), 1))
    for order in range(1, len(rows)):
        spans_s = (nodes_s[rows[order:]] - nodes_s[rows[:-order]])[..., None]
        differences = np.diff(differences, axis=0) / np.where(spans_s > 0, spans_s, 1.0)
        if order == 1 and rates is not None:
            differences[::2] = rates[rows[::2]]
        product = product * ahead_s[order - 1]
        total = total + product * differences[0]
    return total
