"""Shadows of parallel light without a tree.

Seen from the light, a shadow ray is a point. The points are sorted into a grid, and each triangle tests those
under it. The answer is that of the rays, several times sooner unless there are far more faces than points.
"""

import math
from typing import NamedTuple

import numpy as np

from raypress.arrays import Bools, Floats, Ints, called_loop, inner_loop
from raypress.lanes import LANES, least, load, multiply_add, store, where_positive
from raypress.raytrace.geometry import RAY_OFFSET
from raypress.raytrace.interface import Sites
from raypress.raytrace.vectors import Vector, along, dot, row, tangents

# A grid row's points lie side by side in memory, so narrow cells cost nothing more to visit.
_COLUMNS_PER_ROW = 4
_SLACK = 1e-6


class Sweep(NamedTuple):
    projected: Floats  # (samples, 3) x and y in cells, and the height toward the light
    cell: Ints
    ends: Ints  # where each cell's points end in `ordered`
    ordered: Floats  # (3, samples) as `projected`, by cell; the height turns infinite when a point is shaded
    place: Ints  # of each point in `ordered`


def new_sweep(samples: int) -> Sweep:
    cell, place = np.empty((2, samples), np.uint32)
    ends = np.empty(_COLUMNS_PER_ROW * (samples + 1) + 1, np.uint32)
    return Sweep(np.empty((samples, 3)), cell, ends, np.zeros((3, samples + LANES)), place)


@inner_loop
def _sort(
    sweep: Sweep, count: int, rows: int, columns: int, low: tuple[float, float], scale: tuple[float, float]
) -> None:
    """A counting sort. Afterwards cell c holds the places from ends[c] up to ends[c + 1]."""
    ends = sweep.ends[: rows * columns + 1]
    for cell in range(len(ends)):
        ends[cell] = 0
    for point in range(count):
        x, y = (
            (sweep.projected[point, 0] - low[0]) * scale[0],
            (sweep.projected[point, 1] - low[1]) * scale[1],
        )
        sweep.projected[point, 0], sweep.projected[point, 1] = x, y
        sweep.cell[point] = int(y) * columns + int(x)
        ends[sweep.cell[point]] += 1
    total = 0
    for cell in range(len(ends)):
        total += ends[cell]
        ends[cell] = total
    for point in range(count):
        ends[sweep.cell[point]] -= 1
        place = sweep.place[point] = ends[sweep.cell[point]]
        for axis in range(3):
            sweep.ordered[axis, place] = sweep.projected[point, axis]


@inner_loop
def _edge(a: Vector, b: Vector, sign: float) -> Vector:
    """Coefficients of a function of (x, y, 1) that is positive on the triangle's side of the edge."""
    return sign * (a[1] - b[1]), sign * (b[0] - a[0]), sign * (a[0] * b[1] - a[1] * b[0])


@inner_loop
def _clip(edge: Vector, y: int, left: float, right: float) -> tuple[float, float]:
    """Narrow a span of grid row y to the inner side of an edge."""
    limit = -(edge[2] + edge[1] * y + max(edge[1], 0.0)) / edge[0]
    left = max(left, limit - _SLACK) if edge[0] > 0.0 else left
    return left, min(right, limit + _SLACK) if edge[0] < 0.0 else right


@inner_loop
def _shade(sweep: Sweep, rows: int, columns: int, a: Vector, b: Vector, c: Vector) -> None:
    left, right = max(min(a[0], b[0], c[0]), 0.0), min(max(a[0], b[0], c[0]), columns - _SLACK)
    bottom, top = max(min(a[1], b[1], c[1]), 0.0), min(max(a[1], b[1], c[1]), rows - _SLACK)
    area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
    if left > right or bottom > top or abs(area) < 1e-12:
        return
    # Divided by the area, the three edge functions are the barycentric coordinates.
    first, second, third = _edge(b, c, 1.0 / area), _edge(c, a, 1.0 / area), _edge(a, b, 1.0 / area)
    xs, ys, heights = sweep.ordered[0], sweep.ordered[1], sweep.ordered[2]
    wide = right - left > 3 * _COLUMNS_PER_ROW
    for y in range(int(bottom), int(top) + 1):
        start, stop = left, right
        if wide:
            start, stop = _clip(first, y, start, stop)
            start, stop = _clip(second, y, start, stop)
            start, stop = _clip(third, y, start, stop)
            if start > stop:
                continue
        place, end = np.int64(sweep.ends[y * columns + int(start)]), sweep.ends[y * columns + int(stop) + 1]
        # The lanes run on past the span's end. That does no harm, since the test is exact for any point.
        while True:
            x, z = load(xs, place), load(heights, place)
            u = multiply_add(first[0], x, multiply_add(first[1], load(ys, place), first[2]))
            v = multiply_add(second[0], x, multiply_add(second[1], load(ys, place), second[2]))
            w = multiply_add(third[0], x, multiply_add(third[1], load(ys, place), third[2]))
            above = multiply_add(v, b[2] - a[2], multiply_add(w, c[2] - a[2], multiply_add(z, -1.0, a[2])))
            store(heights, place, where_positive(least(least(u, v, w), above, above), np.inf, z))
            place += LANES
            if place >= end:
                break


@called_loop
def find_lit(corners: Floats, samples: Sites, facing: Ints, sun: Vector, sweep: Sweep, lit: Bools) -> None:
    """For each of the `facing` samples, whether no face lies between it and the light."""
    count, (right, up) = len(facing), tangents(sun)
    if count == 0:
        return
    x0, y0, x1, y1 = np.inf, np.inf, -np.inf, -np.inf
    for point in range(count):
        origin = along(row(samples.positions, facing[point]), row(samples.normals, facing[point]), RAY_OFFSET)
        x, y = dot(origin, right), dot(origin, up)
        sweep.projected[point, 0], sweep.projected[point, 1], sweep.projected[point, 2] = (
            x,
            y,
            dot(origin, sun),
        )
        x0, y0, x1, y1 = min(x0, x), min(y0, y), max(x1, x), max(y1, y)
    rows = max(int(0.45 * math.sqrt(count)), 1)
    columns = _COLUMNS_PER_ROW * rows
    x_scale, y_scale = columns / (x1 - x0 + 1e-3), rows / (y1 - y0 + 1e-3)
    _sort(sweep, count, rows, columns, (x0, y0), (x_scale, y_scale))
    for face in range(len(corners)):
        a, b, c = row(corners[face], 0), row(corners[face], 1), row(corners[face], 2)
        _shade(
            sweep,
            rows,
            columns,
            ((dot(a, right) - x0) * x_scale, (dot(a, up) - y0) * y_scale, dot(a, sun)),
            ((dot(b, right) - x0) * x_scale, (dot(b, up) - y0) * y_scale, dot(b, sun)),
            ((dot(c, right) - x0) * x_scale, (dot(c, up) - y0) * y_scale, dot(c, sun)),
        )
    for point in range(count):
        lit[point] = sweep.ordered[2, sweep.place[point]] < np.inf
