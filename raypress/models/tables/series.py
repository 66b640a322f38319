"""Summing the Fourier series of a table (Hesar et al. 2017, eq. 10).

A `spline` is (poses, latitudes + 2, columns, terms): B-spline coefficients in latitude, for the terms
cos(0), sin(0), cos(lon), sin(lon) and so on.
"""

import math

import numpy as np

from raypress.arrays import Floats, Ints, inner_loop, summing_loop


@inner_loop
def _locate(x: float, y: float, z: float, intervals: int) -> tuple[int, float, float, float]:
    """The latitude interval of a vector, its position in it, and the cosine and sine of its longitude."""
    largest = max(abs(x), abs(y), abs(z))
    if not 1e-100 < largest < 1e100:
        x, y, z = x / largest, y / largest, z / largest
    across = math.sqrt(x * x + y * y)
    position = (math.atan(z / across) / math.pi + 0.5) * intervals
    row = min(max(int(position), 0), intervals - 1)
    return (row, position - row, x / across, y / across) if across > 0.0 else (row, position - row, 1.0, 0.0)


@inner_loop
def _weights(t: float) -> tuple[float, float, float, float]:
    s = 1.0 - t
    return s * s * s / 6, (4 - 3 * t * t * (2 - t)) / 6, (4 - 3 * s * s * (2 - s)) / 6, t * t * t / 6


@inner_loop
def is_direction(x: float, y: float, z: float) -> bool:
    return math.isfinite(x) and math.isfinite(y) and math.isfinite(z) and (x != 0.0 or y != 0.0 or z != 0.0)


@summing_loop
def _add(spline: Floats, row: int, t: float, weight: float, terms: Floats, out: Floats) -> None:
    a, b, c, d = _weights(t)
    for column in range(len(out)):
        first, second = spline[row, column], spline[row + 1, column]
        third, fourth = spline[row + 2, column], spline[row + 3, column]
        total = 0.0
        for term in range(len(terms)):
            total += terms[term] * (a * first[term] + b * second[term] + c * third[term] + d * fourth[term])
        out[column] += weight * total


@inner_loop
def _harmonics(cosine: float, sine: float, terms: Floats) -> None:
    real, imaginary = 1.0, 0.0
    for term in range(0, len(terms), 2):
        terms[term], terms[term + 1] = real, imaginary
        real, imaginary = real * cosine - imaginary * sine, imaginary * cosine + real * sine


@inner_loop
def sum_one(spline: Floats, x: float, y: float, z: float, work: Floats) -> bool:
    """For a table without moving joints. `work` is zeros: seven for the result, then one for each term."""
    if not is_direction(x, y, z):
        return False
    row, t, cosine, sine = _locate(x, y, z, spline.shape[1] - 3)
    _harmonics(cosine, sine, work[7:])
    _add(spline[0], row, t, 1.0, work[7:], work[:7])
    return True


@inner_loop
def _sum_posed(
    spline: Floats, directions: Floats, poses: Ints, weights: Floats, terms: Floats, out: Floats
) -> bool:
    for index in range(len(directions)):
        x, y, z = directions[index, 0], directions[index, 1], directions[index, 2]
        if not is_direction(x, y, z):
            return False
        row, t, cosine, sine = _locate(x, y, z, spline.shape[1] - 3)
        _harmonics(cosine, sine, terms)
        for corner in range(poses.shape[1]):
            _add(spline[poses[index, corner]], row, t, weights[index, corner], terms, out[index])
    return True


def sum_series(
    spline: Floats, directions: Floats, poses: Ints, weights: Floats, columns: int
) -> Floats | None:
    """The first `columns` of the tallies, for vectors of any length; None if one is zero or not finite."""
    out = np.zeros((len(directions), columns))
    directions = np.require(directions, np.float64, ["C", "W"])
    return out if _sum_posed(spline, directions, poses, weights, np.empty(spline.shape[-1]), out) else None
