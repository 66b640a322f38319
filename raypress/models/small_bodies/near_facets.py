"""The facets that look large to an observer, cut into pieces that do not."""

import math
from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.jit import called_loop, inner_loop
from raypress.models.small_bodies.horizon import horizon_sine
from raypress.models.small_bodies.shape import ShapeModel, scattered
from raypress.vectors import Vector, along, cross, dot, put, row, times, unit

# However edge on it is seen, no piece is wider than this, in radians. Narrower ones cost more rays.
_WIDEST = 0.2
# Below this sine of elevation, a piece that wide spans less than a sector of the horizon.
_STEEP = 0.8
_MAX_CUTS = 64  # bounds the stack, for an observer on the ground
# A piece is named by the cuts that led to it, so its ray stays put when others are cut.
_NAMES = 1 << 30


class Pieces(NamedTuple):
    facets: Ints  # (k,)
    weights: Floats  # (k,) irradiance per unit of radiosity, about the solid angle over pi; 0 if hidden
    cosines: Floats  # (k,) of the Sun's incidence; 0 in shade
    points_m: Floats  # (k, 3) where its rays start
    directions: Floats  # (k, 3) unit, from the observer to the piece
    may_hide: Ints  # those of the k from which the observer may be below the horizon
    may_shade: Ints  # likewise the Sun


def _first(out: tuple[Ints, Floats, Floats], count: int, hides: int, shades: int) -> Pieces:
    indices, values, vectors = out
    return Pieces(
        indices[0, :count],
        values[0, :count],
        values[1, :count],
        vectors[0, :count],
        vectors[1, :count],
        indices[1, :hides],
        indices[2, :shades],
    )


def _empty(room: int) -> tuple[Ints, Floats, Floats]:
    return np.empty((3, room), np.int32), np.empty((2, room), np.float32), np.empty((2, room, 3))


_NO_PIECES = _first(_empty(0), 0, 0, 0)


def cut_facets(
    shape: ShapeModel, facets: Ints, observer_m: Vector, to_sun: Vector, clear_sr: float, doubtful_sr: float
) -> Pieces:
    """Halve the facets until no piece subtends more than `clear_sr`, or `doubtful_sr` if it needs a ray."""
    if len(facets) == 0:
        return _NO_PIECES
    mesh, room = (
        (shape.corners_m, shape.normals, shape.facet_horizons, shape.highest_sines),
        len(facets) + 12288,
    )
    stack = np.empty((3 * _MAX_CUTS + 3, 3)), np.empty(_MAX_CUTS + 1, np.int64)
    while True:
        out = _empty(room)
        count, hides, shades = _cut(mesh, facets, observer_m, to_sun, clear_sr, doubtful_sr, stack, out)
        if count <= room:
            return _first(out, count, hides, shades)
        room = count


@inner_loop
def _gap(a: Vector, b: Vector) -> float:
    step = along(a, b, -1.0)
    return dot(step, step)


@inner_loop
def _arc_excess(u: Vector, v: Vector) -> Vector:
    """u x v, times the series for (angle / sine - 1) in the chord."""
    square = _gap(u, v)
    return times(cross(u, v), square * (1.0 / 6.0 + square * (1.0 / 30.0 + square / 140.0)))


@inner_loop
def _solid_angle_vector(u: Vector, v: Vector, w: Vector) -> Vector:
    """The integral of the direction over a narrow triangle of unit corners, which run clockwise as it is seen.

    This is Lambert's sum over the edges, with differences that keep a far triangle's digits.
    """
    excess = along(along(_arc_excess(u, v), _arc_excess(v, w), 1.0), _arc_excess(w, u), 1.0)
    return times(along(cross(along(v, u, -1.0), along(w, u, -1.0)), excess, 1.0), 0.5)


@inner_loop
def _is_low(
    horizons: Ints, normals: Floats, facet: int, highest: float, a: Vector, b: Vector, c: Vector
) -> bool:
    """Whether the observer, at those vectors from a piece's corners, may be below the horizon of any of it."""
    lowest = dot(a, row(normals, facet)) / math.sqrt(max(dot(a, a), dot(b, b), dot(c, c)))
    if lowest >= highest or lowest > _STEEP:
        return lowest < highest
    return lowest < max(
        horizon_sine(horizons, normals, facet, a),
        horizon_sine(horizons, normals, facet, b),
        horizon_sine(horizons, normals, facet, c),
    )


@called_loop
def _cut(
    mesh: tuple[Floats, Floats, Ints, Floats],
    facets: Ints,
    observer: Vector,
    to_sun: Vector,
    clear_sr: float,
    doubtful_sr: float,
    scratch: tuple[Floats, Ints],
    out: tuple[Ints, Floats, Floats],
) -> tuple[int, int, int]:
    """Fill `out` as far as it reaches. Return the number of pieces, and of those that may hide and may shade."""
    (corners, normals, horizons, tops), (stack, names), (indices, values, vectors) = mesh, scratch, out
    count = hides = shades = 0
    for facet in facets:
        # Corners are kept as vectors to the observer.
        for corner in range(3):
            put(stack, corner, along(observer, row(corners[facet], corner), -1.0))
        if dot(row(stack, 0), row(normals, facet)) <= 0.0:
            continue
        cosine, highest = max(dot(row(normals, facet), to_sun), 0.0), tops[facet]
        may_shade = 0.0 < cosine < horizon_sine(horizons, normals, facet, to_sun)
        top, names[0] = 3, 1
        while top > 0:
            top -= 3
            a, b, c, name = row(stack, top), row(stack, top + 1), row(stack, top + 2), names[top // 3]
            for _ in range(2):
                if _gap(a, b) < max(_gap(b, c), _gap(c, a)):
                    a, b, c = b, c, a
            if _gap(a, b) <= _WIDEST**2 * dot(c, c):
                middle = times(along(along(a, b, 1.0), c, 1.0), 1.0 / 3.0)
                volume = dot(a, cross(along(b, a, -1.0), along(c, a, -1.0)))
                size_sr = 0.5 * volume / (dot(middle, middle) * math.sqrt(dot(middle, middle)))
                may_hide = size_sr <= clear_sr and _is_low(horizons, normals, facet, highest, a, b, c)
                if size_sr <= (doubtful_sr if may_hide or may_shade else clear_sr):
                    vector = _solid_angle_vector(unit(a), unit(b), unit(c))
                    size_sr = math.sqrt(dot(vector, vector))
                    if count < indices.shape[1]:
                        indices[0, count], indices[1, hides], indices[2, shades] = facet, count, count
                        values[0, count], values[1, count] = size_sr / math.pi, cosine
                        put(vectors[0], count, along(observer, scattered(a, b, c, facet + name), -1.0))
                        put(vectors[1], count, times(vector, -1.0 / max(size_sr, 1e-300)))
                    count, hides, shades = count + 1, hides + may_hide, shades + may_shade
                    continue
            if top < 3 * _MAX_CUTS:
                middle = times(along(a, b, 1.0), 0.5)
                for index, point in enumerate((a, middle, c, middle, b, c)):
                    put(stack, top + index, point)
                names[top // 3], names[top // 3 + 1] = 2 * name % _NAMES, (2 * name + 1) % _NAMES
                top += 6
    return count, hides, shades


@called_loop
def piece_vectors(
    weights: Floats, directions: Floats, reflected: Floats, emitted: Floats, out: Floats
) -> None:
    """Fill the last columns of (6, k) with the two irradiances of each piece, as vectors towards it."""
    first = out.shape[1] - len(weights)
    for i in range(len(weights)):
        for axis in range(3):
            out[axis, first + i] = weights[i] * reflected[i] * directions[i, axis]
            out[3 + axis, first + i] = weights[i] * emitted[i] * directions[i, axis]
