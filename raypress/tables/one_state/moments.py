"""A series summed over many beams.

It is linear in its coefficients. So the beams are first gathered into a weight for each coefficient, its *moment*, and
the coefficients are then read once, however many beams there are.
"""

from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats, Ints, Record, Records, aligned_zeros
from raypress.jit import inner_loop, subroutine
from raypress.simd import LANES, Lanes, lanes_at, load, store, store_vector, sum_lanes
from raypress.tables.basis import KNOTS, cubic_weights, next_harmonic
from raypress.tables.one_state.packed import Corners
from raypress.tables.series import locate_lanes

# A beam is a column: its direction, and then its irradiance with the Sun's spectrum and as heat.
SOLAR, THERMAL = 3, 4
BEAMS_AT_ONCE = 31 * LANES  # their arrays stay in the first cache, and no two rows lie a power of two apart
_RUN = 32  # beams of one interval of latitude, at most, whose sum is kept in registers
# The rows of `Moments.located`.
_ROW, _SHARE, _COSINE, _SINE = range(4)
# The lanes hold the cosine and the sine of eight multiples of the longitude.
_IS_SINE, _MULTIPLE = np.arange(LANES) % 2, np.arange(LANES) // 2
_PATTERNS = np.array([1 - _IS_SINE, _IS_SINE, _MULTIPLE & 1, _MULTIPLE >> 1 & 1, _MULTIPLE >> 2], float)


class Moments(NamedTuple):
    values: Floats  # for each light: by row of latitude, and then by term
    located: Floats
    heads: Ints  # by interval: one of its beams, or -1
    links: Ints  # by beam: the next in its interval, or -1
    waves: Floats  # (run, 2, lanes)
    factors: (
        Floats  # (run, 8): the weights of the four rows, the two lights, and the factor of the recurrence
    )

    @staticmethod
    def of(series: Records) -> "Moments":
        size = int(((series.intervals + 3) * (2 * series.degree + 2 + LANES)).max(initial=0))
        values, located, waves = (
            aligned_zeros(shape, np.float64)
            for shape in ((2, size + -size % LANES), (4, BEAMS_AT_ONCE), (_RUN, 2, LANES))
        )
        heads, links = (
            np.full(series.intervals.max(initial=0), -1, np.int64),
            np.zeros(BEAMS_AT_ONCE, np.int64),
        )
        return Moments(values, located, heads, links, waves, np.zeros((_RUN, 8)))


@inner_loop
def no_lanes() -> Lanes:
    return 0.0 * load(_PATTERNS, 0)


@inner_loop
def _first_waves(cosine: float, sine: float) -> tuple[Lanes, Lanes, float]:
    """The first two sets of lanes of `basis.harmonics`, and the factor of the recurrence from one set to the next."""
    waves, slopes = load(_PATTERNS, 0), load(_PATTERNS, 1)
    for bit in range(3):
        # Add the angle to the lanes whose multiple has this bit, and then double it.
        where = load(_PATTERNS, 2 + bit)
        waves, slopes = next_harmonic(waves, slopes, where * cosine + (1.0 - where), where * -sine)
        cosine, sine = next_harmonic(cosine, sine, cosine, sine)
    return waves, waves * cosine + slopes * sine, 2.0 * cosine


@inner_loop
def _add_run(moments: Moments, count: int, lights: tuple[bool, bool], start: int, width: int) -> None:
    """Add the beams that wait in `waves` and `factors` to the four rows from `start` on."""
    values, _, _, _, waves, factors = moments
    for at in range(0, width, LANES):
        now = np.uint64(at // LANES % 2)
        for light in range(2):
            if lights[light]:
                a, b = load(values, (light, start + at)), load(values, (light, start + at + width))
                c, d = (
                    load(values, (light, start + at + 2 * width)),
                    load(values, (light, start + at + 3 * width)),
                )
                for beam in range(count):
                    wave = factors[beam, KNOTS + light] * load(waves, (beam, now))
                    a, b = a + factors[beam, 0] * wave, b + factors[beam, 1] * wave
                    c, d = c + factors[beam, 2] * wave, d + factors[beam, 3] * wave
                for knot, total in enumerate((a, b, c, d)):
                    store(values, (light, start + at + knot * width), total)
        for beam in range(count if at + 2 * LANES < width else 0):
            later = factors[beam, KNOTS + 2] * load(waves, (beam, np.uint64(1) - now)) - load(
                waves, (beam, now)
            )
            store(waves, (beam, now), later)


@subroutine
def gather(beams: Floats, count: int, intervals: int, terms: int, moments: Moments) -> tuple[int, int, int]:
    """Set the moments of the two lights. It gives the rows of latitude that they span, and the width of a row."""
    values, located, heads, links, waves, factors = moments
    for at in range(0, count, LANES):
        x, y, z = lanes_at(beams, 0, at)
        rows, shares, cosines, sines = locate_lanes(x, y, z, intervals)
        store(located, (_ROW, at), rows)
        store_vector(located, _SHARE, at, (shares, cosines, sines))
    first, last, width = intervals, 0, terms + -terms % LANES
    for beam in range(count):
        row = int(located[_ROW, beam])
        first, last, links[beam], heads[np.uint64(row)] = (
            min(first, row),
            max(last, row),
            heads[np.uint64(row)],
            beam,
        )
    for at in range(first * width, (last + KNOTS) * width, LANES):
        store(values, (0, at), no_lanes())
        store(values, (1, at), no_lanes())
    for row in range(first, last + 1):
        waiting, heads[row] = heads[row], -1
        while waiting >= 0:
            run, lights = 0, (False, False)
            while waiting >= 0 and run < _RUN:
                own, index = factors[np.uint64(run)], np.uint64(waiting)
                own[0], own[1], own[2], own[3] = cubic_weights(located[_SHARE, index])
                own[KNOTS], own[KNOTS + 1] = beams[SOLAR, index], beams[THERMAL, index]
                wave, next_wave, own[KNOTS + 2] = _first_waves(located[_COSINE, index], located[_SINE, index])
                store(waves, (run, 0), wave)
                store(waves, (run, 1), next_wave)
                lights = lights[0] | (own[KNOTS] != 0), lights[1] | (own[KNOTS + 1] != 0)
                waiting, run = links[index], run + 1
            _add_run(moments, run, lights, row * width, width)
    # Lanes past the last term will meet the coefficients of another column.
    for start in range(first * width, (last + KNOTS) * width if terms < width else 0, width):
        for term in range(start + terms, start + width):
            values[0, term] = values[1, term] = 0.0
    return first, last + KNOTS, width


@subroutine
def contract(
    pool: Floats,
    start: int,
    series: Record,
    span: tuple[int, int, int],
    lights: tuple[bool, bool],
    corners: Corners,
    values: Floats,
    sums: Floats,
    wanted: int,
) -> None:
    """Add the moments times one band's coefficients to the `wanted` columns of its sums, for `lights` that shine."""
    (first, stop, width), terms, columns = span, 2 * series.degree + 2, sums.shape[1]
    for column in range(wanted):
        solar = thermal = no_lanes()
        for corner in range(len(corners.places)):
            pose, own_solar, own_thermal = (
                corners.places[corner] * (series.intervals + 3),
                no_lanes(),
                no_lanes(),
            )
            for row in range(first, stop):
                for at in range(0, width, LANES):
                    coefficients = load(pool, start + ((pose + row) * columns + column) * terms + at)
                    if lights[0]:
                        own_solar += coefficients * load(values, (0, row * width + at))
                    if lights[1]:
                        own_thermal += coefficients * load(values, (1, row * width + at))
            solar, thermal = (
                solar + corners.weights[corner] * own_solar,
                thermal + corners.weights[corner] * own_thermal,
            )
        sums[0, column] += sum_lanes(solar)
        sums[1, column] += sum_lanes(thermal)
