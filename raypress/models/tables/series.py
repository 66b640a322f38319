"""Summing the Fourier series of a table (Hesar et al. 2017, eq. 10).

A `spline` is (poses, latitudes + 2, columns, terms): B-spline coefficients in latitude, for the terms
cos(0), sin(0), cos(lon), sin(lon) and so on.
"""

import math

import numpy as np

from raypress.arrays import Floats, Ints, aligned_zeros, called_loop, inner_loop, summing_loop
from raypress.lanes import LANES, load, multiply_add, store

# Rows of the work array, after the four B-spline weights.
_COSINE, _SINE, _TOTAL, _TERMS = 4, 5, 6, 7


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


@called_loop
def _sum_lanes(spline: Floats, row: int, work: Floats, out: Floats, chosen: Ints) -> None:
    """Directions in one latitude interval, side by side. `work` has rows of lanes: see `_sum_sorted`."""
    terms = spline.shape[2]
    cosine, sine = load(work, _COSINE * LANES), load(work, _SINE * LANES)
    zero = multiply_add(cosine, 0.0, 0.0)
    real, imaginary, minus_sine = multiply_add(zero, 0.0, 1.0), zero, multiply_add(sine, -1.0, 0.0)
    for term in range(_TERMS, _TERMS + terms, 2):
        store(work, term * LANES, real)
        store(work, (term + 1) * LANES, imaginary)
        turned = multiply_add(real, cosine, multiply_add(imaginary, minus_sine, 0.0))
        real, imaginary = turned, multiply_add(imaginary, cosine, multiply_add(real, sine, 0.0))
    for column in range(out.shape[1]):
        first, second = spline[row, column], spline[row + 1, column]
        third, fourth = spline[row + 2, column], spline[row + 3, column]
        # Eight sums that do not wait for one another.
        a = b = c = d = e = f = g = h = zero
        for degree in range(terms // 2):
            even, odd = np.uint64(2 * degree), np.uint64(2 * degree + 1)
            real, imaginary = (
                load(work, (_TERMS + 2 * degree) * LANES),
                load(work, (_TERMS + 2 * degree + 1) * LANES),
            )
            a, e = multiply_add(first[even], real, a), multiply_add(first[odd], imaginary, e)
            b, f = multiply_add(second[even], real, b), multiply_add(second[odd], imaginary, f)
            c, g = multiply_add(third[even], real, c), multiply_add(third[odd], imaginary, g)
            d, h = multiply_add(fourth[even], real, d), multiply_add(fourth[odd], imaginary, h)
        total = zero
        for knot, (cosines, sines) in enumerate(((a, e), (b, f), (c, g), (d, h))):
            total = multiply_add(multiply_add(cosines, 1.0, sines), load(work, knot * LANES), total)
        store(work, _TOTAL * LANES, total)
        for lane in range(len(chosen)):
            out[chosen[lane], column] = work[_TOTAL, lane]


@called_loop
def _sum_sorted(
    spline: Floats, directions: Floats, places: Floats, waiting: Ints, work: Floats, out: Floats
) -> bool:
    """Directions wait by latitude interval until there are enough to fill the lanes, and so share each load.

    `waiting` is zeros, a row for each interval: the directions, then their number.
    """
    intervals = len(waiting)
    for index in range(len(directions) + intervals):
        row, flush = index - len(directions), index >= len(directions)
        if not flush:
            x, y, z = directions[index, 0], directions[index, 1], directions[index, 2]
            if not is_direction(x, y, z):
                return False
            row, t, cosine, sine = _locate(x, y, z, intervals)
            lane = waiting[row, LANES]
            places[row, 0, lane], places[row, 1, lane], places[row, 2, lane] = t, cosine, sine
            waiting[row, lane], waiting[row, LANES] = index, lane + 1
        count = waiting[row, LANES]
        if count == LANES or (flush and count):
            for lane in range(LANES):
                work[0, lane], work[1, lane], work[2, lane], work[3, lane] = _weights(places[row, 0, lane])
                work[_COSINE, lane], work[_SINE, lane] = places[row, 1, lane], places[row, 2, lane]
            _sum_lanes(spline, row, work, out, waiting[row, :count])
            waiting[row, LANES] = 0
    return True


def sum_series(
    spline: Floats, directions: Floats, poses: Ints, weights: Floats, columns: int
) -> Floats | None:
    """The first `columns` of the tallies, for vectors of any length; None if one is zero or not finite.

    `poses` and `weights` are those of `JointGrid.weights`. With one pose, a single row serves all.
    """
    directions, intervals = np.require(directions, np.float64, ["C", "W"]), spline.shape[1] - 3
    if len(spline) > 1 or (weights != 1).any():
        out = np.zeros((len(directions), columns))
        return (
            out if _sum_posed(spline, directions, poses, weights, np.empty(spline.shape[-1]), out) else None
        )
    out = np.empty((len(directions), columns))
    scratch = np.zeros((intervals, 3, LANES)), np.zeros((intervals, LANES + 1), np.int64)
    work = aligned_zeros((_TERMS + spline.shape[-1], LANES), np.float64)
    return out if _sum_sorted(spline[0], directions, *scratch, work, out) else None
