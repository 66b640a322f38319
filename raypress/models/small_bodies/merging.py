"""Many irradiances summed into few beams, within the cells of an equal-area map about the direction to the centre."""

import math

import numpy as np

from raypress.arrays import Floats, Index
from raypress.jit import compiled, inner_loop
from raypress.vectors import Vector, along, cross, dot, put, row, times


@inner_loop
def _light(vectors: Floats, index: int, kind: int) -> Vector:
    return vectors[3 * kind, index], vectors[3 * kind + 1, index], vectors[3 * kind + 2, index]


@compiled
def merged_beams(
    vectors: Floats, observer: Vector, radius: float, cell_rad: float
) -> tuple[Floats, Floats, Floats]:
    """Directions, reflected and thermal irradiances of beams, from columns (6, k) with a vector of each kind.

    They come from within `radius` of the origin. Each kind keeps its own directions, so its vector sum stays exact.
    """
    distance = math.sqrt(dot(observer, observer))
    ahead = times(observer, -1.0 / distance) if distance > 0.0 else (0.0, 0.0, 1.0)
    first = cross(ahead, (0.0, 0.0, 1.0) if abs(ahead[2]) < 0.9 else (1.0, 0.0, 0.0))
    first = times(first, 1.0 / math.sqrt(dot(first, first)))
    second = cross(ahead, first)
    size_rad = math.asin(radius / distance) if distance > radius else math.pi
    reach = math.ceil(2.0 * math.sin(size_rad / 2.0) / cell_rad)
    side = 2 * reach + 1
    # The places come first, in a loop without branches, so that it vectorises.
    places = np.empty(vectors.shape[1], np.int32)
    for i in range(len(places)):
        both = along(_light(vectors, i, 0), _light(vectors, i, 1), 1.0)
        length = math.sqrt(dot(both, both))
        scale = math.sqrt(2.0 / max(length * (length + dot(both, ahead)) * cell_rad**2, 1e-200))
        across = np.int32(min(max(scale * dot(both, first) + reach + 0.5, 0.0), side - 1.0))
        up = np.int32(min(max(scale * dot(both, second) + reach + 0.5, 0.0), side - 1.0))
        places[i] = across * side + up
    slots, sums = np.full(side * side, -1, np.int32), np.empty((2 * min(side * side, vectors.shape[1]), 3))
    used = 0
    for i, place in enumerate(places):
        if slots[place] < 0:
            slots[place] = used
            put(sums, used, (0.0, 0.0, 0.0))
            put(sums, used + 1, (0.0, 0.0, 0.0))
            used += 2
        for kind in range(2):
            slot: Index = np.uint64(slots[place] + kind)
            put(sums, slot, along(row(sums, slot), _light(vectors, i, kind), 1.0))
    directions, irradiances, count = np.empty((used, 3)), np.zeros((2, used)), 0
    for index in range(used):
        length = math.sqrt(dot(row(sums, index), row(sums, index)))
        if length > 0.0:
            put(directions, count, times(row(sums, index), 1.0 / length))
            irradiances[index % 2, count] = length
            count += 1
    return directions[:count], irradiances[0, :count], irradiances[1, :count]
