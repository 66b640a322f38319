"""Three-vectors as tuples and counter-based random numbers, for compiled loops."""

import numpy as np

from raypress.arrays import Floats
from raypress.jit import inner_loop

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]

GOLDEN = 0.6180339887498949  # (√5 - 1) / 2, whose multiples fill an interval most evenly


@inner_loop
def row(array: Floats, index: int) -> Vector:
    return np.float64(array[index, 0]), np.float64(array[index, 1]), np.float64(array[index, 2])


@inner_loop
def column(array: Floats, first: int, index: int) -> Vector:
    return array[first, index], array[first + 1, index], array[first + 2, index]


@inner_loop
def vector(values: Floats, start: int = 0) -> Vector:
    return values[start], values[start + 1], values[start + 2]


@inner_loop
def add_to(values: Floats, start: int, a: Vector) -> None:
    values[start] += a[0]
    values[start + 1] += a[1]
    values[start + 2] += a[2]


@inner_loop
def put(array: Floats, index: int, a: Vector) -> None:
    array[index, 0], array[index, 1], array[index, 2] = a


@inner_loop
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner_loop
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner_loop
def times(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inner_loop
def along(a: Vector, b: Vector, factor: float) -> Vector:
    """a + factor b."""
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


@inner_loop
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner_loop
def length(a: Vector) -> float:
    return np.sqrt(dot(a, a))


@inner_loop
def unit(a: Vector) -> Vector:
    return times(a, 1.0 / length(a))


@inner_loop
def matrix(array: Floats) -> Matrix:
    return row(array, 0), row(array, 1), row(array, 2)


@inner_loop
def apply(rows: Matrix, a: Vector) -> Vector:
    return dot(rows[0], a), dot(rows[1], a), dot(rows[2], a)


@inner_loop
def apply_transposed(rows: Matrix, a: Vector) -> Vector:
    return along(along(times(rows[0], a[0]), rows[1], a[1]), rows[2], a[2])


@inner_loop
def on_face(corners: Floats, face: int, u: float, v: float) -> Vector:
    """The point with weights u and v on a face's second and third corner."""
    triangle = corners[face]
    return along(along(times(row(triangle, 0), 1.0 - u - v), row(triangle, 1), u), row(triangle, 2), v)


@inner_loop
def uniform(seed: int, index: int, draw: int) -> float:
    """A number in [0, 1) that depends on its arguments alone: SplitMix64's finaliser."""
    z = np.uint64(seed) + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    z += np.uint64(draw) * np.uint64(0xD1B54A32D192ED03)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inner_loop
def tangents(normal: Vector) -> tuple[Vector, Vector]:
    """Two unit vectors across a third, with no singular direction (Duff et al. 2017)."""
    x, y, z = normal
    sign = 1.0 if z >= 0.0 else -1.0
    a = -1.0 / (sign + z)
    return (1.0 + sign * x * x * a, sign * x * y * a, -sign * x), (x * y * a, sign + y * y * a, -y)


@inner_loop
def fraction(x: float) -> float:
    return x - np.floor(x)


@inner_loop
def lattice(seed: int, point: int, ray: int, rays: int) -> tuple[float, float]:
    """The draws for one of a point's rays. Together they form a randomly shifted golden lattice."""
    return (ray + uniform(seed, point, 0)) / rays, fraction(ray * GOLDEN + uniform(seed, point, 1))
