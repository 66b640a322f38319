"""Summing the Fourier series of a table (Hesar et al. 2017, eq. 10).

A `spline` is (poses, latitudes + 2, columns, terms): B-spline coefficients in latitude, for the terms
cos(0), sin(0), cos(lon), sin(lon) and so on.
"""

import math

import numpy as np

from raypress.arrays import Floats, Ints, aligned_zeros
from raypress.jit import called_loop, inner_loop, summing_loop
from raypress.simd import LANES, Lanes, as_type, bits, load, maximum, minimum, store, where
from raypress.tables.basis import KNOTS, cubic_weights, harmonics, latitude_position, locate, next_harmonic
from raypress.tallies import BASE_COLUMNS

# Fewer directions in a latitude interval are quicker one by one.
_FEWEST_IN_LANES = 7


@inner_loop
def is_direction(x: float, y: float, z: float) -> bool:
    return math.isfinite(x) and math.isfinite(y) and math.isfinite(z) and (x != 0.0 or y != 0.0 or z != 0.0)


@summing_loop
def _add(spline: Floats, row: int, t: float, weight: float, terms: Floats, out: Floats) -> None:
    a, b, c, d = cubic_weights(t)
    for column in range(len(out)):
        first, second = spline[row, column], spline[row + 1, column]
        third, fourth = spline[row + 2, column], spline[row + 3, column]
        total = 0.0
        for term in range(len(terms)):
            total += terms[term] * (a * first[term] + b * second[term] + c * third[term] + d * fourth[term])
        out[column] += weight * total


@called_loop
def sum_one(spline: Floats, x: float, y: float, z: float, work: Floats) -> bool:
    """For a table without moving joints. `work` is zeros: BASE_COLUMNS for the result, then one for each term."""
    if not is_direction(x, y, z):
        return False
    row, t, cosine, sine = locate(x, y, z, spline.shape[1] - 3)
    harmonics(cosine, sine, work[BASE_COLUMNS:])
    _add(spline[0], row, t, 1.0, work[BASE_COLUMNS:], work[:BASE_COLUMNS])
    return True


@summing_loop
def _interpolate_pose(spline: Floats, poses: Ints, weights: Floats, rows: Floats) -> None:
    """All the latitudes of one pose. Each pose of `spline`, and `rows`, is flat."""
    for at in range(len(rows)):
        rows[at] = 0.0
    for corner in range(len(poses)):
        own, weight = spline[poses[corner]], weights[corner]
        for at in range(len(rows)):
            rows[at] += weight * own[at]


@called_loop
def _sum_posed(
    spline: Floats,
    directions: Floats,
    runs: tuple[Ints, Ints, Floats],
    flat: Floats,
    work: tuple[Floats, Floats, Floats],
    out: Floats,
) -> bool:
    """A long run of directions in one pose first has that pose interpolated, at all latitudes."""
    (bounds, poses, weights), (terms, rows, flat_rows) = runs, work
    for run in range(len(poses)):
        is_long = KNOTS * (bounds[run + 1] - bounds[run]) > 2 * spline.shape[1]
        if is_long:
            _interpolate_pose(flat, poses[run], weights[run], flat_rows)
        for index in range(bounds[run], bounds[run + 1]):
            x, y, z = directions[index, 0], directions[index, 1], directions[index, 2]
            if not is_direction(x, y, z):
                return False
            row, t, cosine, sine = locate(x, y, z, spline.shape[1] - 3)
            harmonics(cosine, sine, terms)
            if is_long:
                _add(rows, row, t, 1.0, terms, out[index])
            else:
                for corner in range(poses.shape[1]):
                    _add(spline[poses[run, corner]], row, t, weights[run, corner], terms, out[index])
    return True


@inner_loop
def _latitude(across: Lanes, z: Lanes) -> Lanes:
    """atan(z / across), to rounding: the angle is halved three times, and then its series is short."""
    for _ in range(3):
        across += math.sqrt(across * across + z * z)
    tangent = z / across
    square, total = tangent * tangent, 0.0 * tangent
    for power in range(21, 0, -2):
        total = 1.0 / power - square * total
    return 8.0 * tangent * total


@inner_loop
def locate_lanes(x: Lanes, y: Lanes, z: Lanes, intervals: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """As `locate`, for vectors of about unit length."""
    across = math.sqrt(x * x + y * y)
    position = latitude_position(_latitude(across, z), intervals)
    row = as_type(as_type(minimum(maximum(position, 0), intervals - 1), np.int32), np.float64)
    return row, position - row, where(across > 0.0, x / across, 1.0), where(across > 0.0, y / across, 0.0)


@inner_loop
def _locate_some(directions: Floats, first: int, intervals: int, found: Floats) -> bool:
    """Into the rows of `found`, for the directions from `first` on. The last fills spare lanes."""
    for lane in range(LANES):
        for axis in range(3):
            found[axis, lane] = directions[min(first + lane, len(directions) - 1), axis]
    x, y, z = load(found, 0), load(found, 1), load(found, 2)
    largest = maximum(maximum(abs(x), abs(y)), abs(z))
    row, t, cosine, sine = locate_lanes(x / largest, y / largest, z / largest, intervals)
    store(found, 0, t)
    store(found, 1, cosine)
    store(found, 2, sine)
    store(found, 3, row)
    # A vector that is zero or not finite has left NaN.
    return bits(t == t) == 2**LANES - 1


@called_loop
def _sum_lanes(spline: Floats, row: int, chosen: Ints, work: Floats, out: Floats) -> None:
    """Directions in one latitude interval, side by side. `work` has a row for each term, then for each column."""
    terms = spline.shape[2]
    for lane in range(LANES):
        for part in range(3):
            work[part, lane] = out[chosen[lane], part]
    weights, cosine, sine = cubic_weights(load(work, 0)), load(work, 1), load(work, 2)
    zero = 0.0 * cosine
    real, imaginary = cosine, sine
    for term in range(2, terms, 2):
        store(work, term, real)
        store(work, term + 1, imaginary)
        real, imaginary = next_harmonic(real, imaginary, cosine, sine)
    for column in range(out.shape[1]):
        first, second = spline[row, column], spline[row + 1, column]
        third, fourth = spline[row + 2, column], spline[row + 3, column]
        a, b, c, d = zero + first[0], zero + second[0], zero + third[0], zero + fourth[0]
        for degree in range(1, terms // 2):
            for at in (np.uint64(2 * degree), np.uint64(2 * degree + 1)):
                wave = load(work, at)
                a, b = a + wave * first[at], b + wave * second[at]
                c, d = c + wave * third[at], d + wave * fourth[at]
        store(work, terms + column, a * weights[0] + b * weights[1] + c * weights[2] + d * weights[3])
    for lane in range(LANES):
        index = chosen[lane]
        # A loop of known length is unrolled.
        for column in range(BASE_COLUMNS):
            out[index, column] = work[np.uint64(terms + column), lane]
        for column in range(BASE_COLUMNS, out.shape[1]):
            out[index, column] = work[terms + column, lane]


@inner_loop
def _sum_alone(spline: Floats, row: int, terms: Floats, out: Floats) -> None:
    t = out[0]
    harmonics(out[1], out[2], terms)
    for column in range(len(out)):
        out[column] = 0.0
    _add(spline, row, t, 1.0, terms, out)


@called_loop
def _sum_sorted(
    spline: Floats, directions: Floats, waiting: Ints, counts: Ints, work: Floats, terms: Floats, out: Floats
) -> bool:
    """Directions wait by latitude interval until there are enough to fill the lanes, and so share each load.

    Meanwhile their rows of `out` hold where they lie.
    """
    found, intervals = work[-4:], len(waiting)
    for first in range(0, len(directions), LANES):
        if not _locate_some(directions, first, intervals, found):
            return False
        for lane in range(min(LANES, len(directions) - first)):
            index, row = np.uint64(first + lane), np.uint32(np.int32(found[3, lane]))
            for part in range(3):
                out[index, part] = found[part, lane]
            waiting[row, counts[row]] = index
            counts[row] = (counts[row] + 1) % LANES
            if counts[row] == 0:
                _sum_lanes(spline, int(found[3, lane]), waiting[row], work, out)
    for interval in range(intervals):
        if counts[interval] >= _FEWEST_IN_LANES:
            for lane in range(counts[interval], LANES):
                waiting[interval, lane] = waiting[interval, 0]
            _sum_lanes(spline, interval, waiting[interval], work, out)
        else:
            for index in waiting[interval, : counts[interval]]:
                _sum_alone(spline, interval, terms, out[index])
    return True


def sum_series(
    spline: Floats, directions: Floats, poses: Ints, weights: Floats, columns: int, firsts: Ints | None = None
) -> Floats | None:
    """The first `columns` of the tallies, for vectors of any length; None if one is zero or not finite.

    `poses` and `weights` are those of `JointGrid.weights`. Each of their rows serves one direction, or the run of
    them that starts at its entry in `firsts`.
    """
    directions, intervals = np.require(directions, np.float64, ["C", "W"]), spline.shape[1] - 3
    terms = np.empty(spline.shape[-1])
    if len(spline) > 1 or (weights != 1).any():
        out = np.zeros((len(directions), columns))
        bounds = np.append(np.arange(len(poses)) if firsts is None else firsts, len(directions))
        flat, rows = spline.reshape(len(spline), -1), np.empty(spline.shape[1:])
        is_sound = _sum_posed(
            spline, directions, (bounds, poses, weights), flat, (terms, rows, rows.ravel()), out
        )
        return out if is_sound else None
    out = np.empty((len(directions), columns))
    waiting, counts = np.empty((intervals, LANES), np.uint64), np.zeros(intervals, np.uint8)
    work = aligned_zeros((len(terms) + columns + 4, LANES), np.float64)
    return out if _sum_sorted(spline[0], directions, waiting, counts, work, terms, out) else None
