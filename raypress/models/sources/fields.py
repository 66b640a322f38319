"""Quantities that vary over a body's surface: albedo, emissivity, a given temperature."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from scipy.special import gammaln

from raypress.arrays import Floats, Ints, Reals, dense
from raypress.jit import inner_loop, on_demand, subroutine
from raypress.models.sources.beams import lengths
from raypress.models.sources.sun import need_dates
from raypress.raytrace.directions import unit_vectors
from raypress.simd import LANES, lanes_at, load, maximum, minimum, multiply_add, store
from raypress.vectors import dot, times

# What compiled loops know of a field is its kind and its numbers.
CONSTANT, SEASONAL, HARMONICS, MAP = range(4)


@dataclass(frozen=True)
class Seasonal:
    """mean + annual cos(wt) P1(sin latitude) + zonal P2(sin latitude): Knocke, Ries and Tapley 1988."""

    mean: float
    annual: float
    zonal: float
    kind = SEASONAL

    @property
    def numbers(self) -> Floats:
        return np.array([self.mean, self.annual, self.zonal])

    def at(self, points_m: Floats, dates_s: Floats | None) -> Floats:
        season = season_of(need_dates(dates_s, "Knocke's seasonal model"))
        return _zonal(self.numbers, season, points_m[:, 2] / lengths(points_m))


@inner_loop
def season_of(date_s: Reals) -> Reals:
    return np.cos(2.0 * np.pi * (date_s - _SOLSTICE_S) / (365.25 * 86400.0))


@inner_loop
def _zonal(numbers: Floats, season: Reals, sine: Reals) -> Reals:
    return numbers[0] + numbers[1] * season * sine + numbers[2] * (1.5 * sine * sine - 0.5)


_SOLSTICE_S = datetime(1981, 12, 22, tzinfo=UTC).timestamp()
KNOCKE_ALBEDO = Seasonal(0.34, 0.10, 0.29)
KNOCKE_EMISSIVITY = Seasonal(0.68, -0.07, -0.18)


class Harmonics:
    """Spherical harmonics without the Condon-Shortley phase, clipped to 0 to 1.

    `normalized` means the 4 pi normalisation of geodesy.
    """

    kind = HARMONICS

    def __init__(self, degrees: Ints, orders: Ints, cosines: Floats, sines: Floats, normalized: bool) -> None:
        scale = np.ones(len(degrees))
        if not normalized:
            factorials = gammaln(degrees + orders + 1) - gammaln(degrees - orders + 1)
            scale = np.exp(factorials / 2) / np.sqrt(np.where(orders == 0, 1, 2) * (2 * degrees + 1))
        coefficients = np.zeros((orders.max() + 1, degrees.max() + 1, 2))
        coefficients[orders, degrees] = np.stack([cosines, sines], axis=1) * scale[:, None]
        m, n = np.triu_indices(len(coefficients), m=coefficients.shape[1])
        sectorals = np.cumprod(
            [1.0, *(math.sqrt((2 * k + 1) / (2 * k) * (1 + (k == 1))) for k in range(1, len(coefficients)))]
        )
        rises = np.sqrt((2 * n + 1) * (2 * n + 3) / ((n + 1 - m) * (n + 1 + m)))
        falls = rises * np.sqrt((n - m) * (n + m) / abs(4 * n * n - 1))
        terms = np.column_stack([coefficients[m, n] * sectorals[m, None], rises, falls])
        self.numbers = np.concatenate([coefficients.shape[:2], terms.ravel()])

    def at(self, points_m: Floats, dates_s: Floats | None) -> Floats:
        return np.clip(self.unclipped(points_m), 0.0, 1.0)

    def unclipped(self, points_m: Floats) -> Floats:
        points = np.ones((3, len(points_m) + -len(points_m) % LANES))
        points[:, : len(points_m)], values = points_m.T, np.empty(points.shape[1])
        _synthesize_all()(self.numbers, points, len(points_m), values)
        return values[: len(points_m)]


@subroutine
def _synthesize(numbers: Floats, points: Floats, count: int, values: Floats) -> None:
    """The forward column recursion. `numbers` count the orders and the degrees, and then give four for each term."""
    for at in range(0, count, LANES):
        point = lanes_at(points, 0, at)
        x, y, z = times(point, 1.0 / math.sqrt(dot(point, point)))
        zero, term = 0.0 * x, np.uint64(0)
        total, real, imaginary, terms = zero, zero + 1.0, zero, numbers[2:]
        for order in range(int(numbers[0])):
            older, newer, cosines, sines = zero, zero + 1.0, zero, zero
            for _ in range(order, int(numbers[1])):
                cosine, sine, rise, fall = (
                    terms[term],
                    terms[term + np.uint64(1)],
                    terms[term + np.uint64(2)],
                    terms[term + np.uint64(3)],
                )
                cosines, sines = cosines + cosine * newer, sines + sine * newer
                older, newer, term = newer, multiply_add(rise * z, newer, -fall * older), term + np.uint64(4)
            total += cosines * real + sines * imaginary
            real, imaginary = real * x - imaginary * y, real * y + imaginary * x
        store(values, at, total)


class Map:
    """Bilinear on a latitude-longitude grid that wraps in longitude and has one value at each pole."""

    kind = MAP

    def __init__(self, latitudes_deg: Floats, longitudes_deg: Floats, values: Floats) -> None:
        """Axes rise, longitudes span less than a turn, and `values` is (latitudes, longitudes)."""
        inner = np.abs(latitudes_deg) < 90.0
        south, north = (np.full((1, values.shape[1]), values[edge].mean()) for edge in (0, -1))
        values = np.vstack([south, values[inner], north])
        values = np.hstack([values, values[:, :1]])
        axes_deg = [-90.0], latitudes_deg[inner], [90.0], longitudes_deg, [longitudes_deg[0] + 360.0]
        self.numbers = np.concatenate([values.shape, *axes_deg, values.ravel()], dtype=float)

    def steep_places(self, count: int) -> Floats:
        """(count, 3) unit vectors, drawn by the square of the map's steps from cell to cell."""
        rows, columns = self.numbers[:2].astype(int)
        latitudes_deg, longitudes_deg, values = np.split(self.numbers[2:], [rows, rows + columns])
        squares = sum(each**2 for each in np.gradient(values.reshape(rows, columns))) + 1e-300
        running = np.cumsum(squares * np.cos(np.radians(latitudes_deg))[:, None])
        row, column = np.divmod(
            np.searchsorted(running, running[-1] * (np.arange(count) + 0.5) / count), columns
        )
        return unit_vectors(np.radians(latitudes_deg[row]), np.radians(longitudes_deg[column]))

    def at(self, points_m: Floats, dates_s: Floats | None) -> Floats:
        values = np.empty(len(points_m))
        _interpolate_all()(self.numbers, dense(points_m.T), len(values), values)
        return values


@inner_loop
def _interval(axis: Floats, value: float) -> tuple[int, float]:
    """The one that holds a value, and its share of it. Most axes are nearly even, so the search starts near."""
    last = len(axis) - 2
    index = min(max(int((value - axis[0]) / (axis[-1] - axis[0]) * (last + 1)), 0), last)
    while index > 0 and value < axis[index]:
        index -= 1
    while index < last and value > axis[index + 1]:
        index += 1
    return index, (value - axis[index]) / (axis[index + 1] - axis[index])


@subroutine
def _interpolate(numbers: Floats, points: Floats, count: int, values: Floats) -> None:
    """`numbers` are the grid's shape, its two axes and its values."""
    rows, columns = int(numbers[0]), int(numbers[1])
    latitudes_deg, longitudes_deg = numbers[2 : 2 + rows], numbers[2 + rows : 2 + rows + columns]
    for at in range(count):
        x, y, z = points[0, at], points[1, at], points[2, at]
        longitude_deg = (math.degrees(math.atan2(y, x)) - longitudes_deg[0]) % 360.0 + longitudes_deg[0]
        row, north = _interval(latitudes_deg, math.degrees(math.atan2(z, math.sqrt(x * x + y * y))))
        column, east = _interval(longitudes_deg, longitude_deg)
        cell = 2 + rows + columns + row * columns + column
        below = numbers[cell] + east * (numbers[cell + 1] - numbers[cell])
        above = numbers[cell + columns] + east * (numbers[cell + columns + 1] - numbers[cell + columns])
        values[at] = below + north * (above - below)


_synthesize_all, _interpolate_all = on_demand(_synthesize), on_demand(_interpolate)


@subroutine
def read_field(kind: int, numbers: Floats, date_s: float, points: Floats, count: int, values: Floats) -> None:
    """At points that are columns, in whole lanes."""
    if kind == MAP:
        _interpolate(numbers, points, count, values)
    elif kind == HARMONICS:
        _synthesize(numbers, points, count, values)
        for at in range(0, count, LANES):
            store(values, at, minimum(maximum(load(values, at), 0.0), 1.0))
    elif kind == SEASONAL:
        season = season_of(date_s)
        for at in range(0, count, LANES):
            point = lanes_at(points, 0, at)
            store(values, at, _zonal(numbers, season, point[2] / math.sqrt(dot(point, point))))
    else:
        values[:count].fill(numbers[0])
