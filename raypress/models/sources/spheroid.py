"""Angles on a sphere, and the figure of a round body, which stretching z turns into one."""

import math
from dataclasses import dataclass

import numpy as np

from raypress import vectors
from raypress.arrays import Bools, Floats, Reals
from raypress.jit import inner_loop, subroutine
from raypress.models.sources.beams import components, lengths, tangents
from raypress.vectors import Vector, along, dot, length, times, unit


def latitude_longitude(vectors: Floats) -> tuple[Floats, Floats]:
    """In radians, about +z."""
    x, y, z = vectors.T
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)


def on_cone(axes: Floats, along: Floats | float, across: Floats | float, azimuths: Floats) -> Floats:
    """Vectors with these components along and across unit axes. Azimuths are (n, 1), in radians."""
    first, second = tangents(axes)
    return along * axes + across * (np.cos(azimuths) * first + np.sin(azimuths) * second)


@subroutine
def unit_across(axis: Vector, a: Vector, min_length: float) -> Vector:
    """The direction of a vector's part across a unit axis, or any across it if that part is too short."""
    across = along(a, axis, -dot(a, axis))
    return unit(across if length(across) > min_length else vectors.tangents(axis)[0])


@inner_loop
def enters(
    radius_m: float, polar_radius_m: float, origin_m: Vector, direction: Vector, distance_m: Reals
) -> Reals:
    """Whether a ray, which starts outside, enters a spheroid within its distance."""
    origin = origin_m[0] / radius_m, origin_m[1] / radius_m, origin_m[2] / polar_radius_m
    stretched = direction[0] / radius_m, direction[1] / radius_m, direction[2] / polar_radius_m
    closest_m = np.minimum(np.maximum(-dot(origin, stretched) / dot(stretched, stretched), 0.0), distance_m)
    return length(along(origin, stretched, closest_m)) < 1.0


@inner_loop
def _stretched(a: Vector, factor: float) -> Vector:
    return a[0], a[1], a[2] * factor


@subroutine
def limb(
    radius_m: float, polar_radius_m: float, point_m: Vector, direction: Vector
) -> tuple[float, float, Vector]:
    """The outline seen from a point, near a direction, as the circle that touches it there.

    Returns the angle from the direction to the outline, negative if the body covers the direction;
    the angular radius; and a unit vector across the outline, into the body.
    """
    stretch = radius_m / polar_radius_m
    up, sine = unit(_stretched(point_m, stretch)), min(radius_m / length(_stretched(point_m, stretch)), 1.0)
    aside, cosine = unit_across(up, _stretched(direction, stretch), 1e-12), math.sqrt(1.0 - sine**2)
    grazing = unit(_stretched(along(times(aside, sine), up, -cosine), 1.0 / stretch))
    outward = unit(_stretched(along(times(aside, cosine), up, sine), stretch))
    gap = math.atan2(dot(outward, direction), dot(grazing, direction))
    # The radius that keeps the solid angle of a far body.
    radius = math.asin(sine) / math.sqrt(stretch * length(_stretched(up, 1.0 / stretch)) ** 3)
    # Past the zenith the angle wraps around.
    return math.pi if gap < -0.75 * math.pi else gap, radius, times(outward, -1.0)


@dataclass(frozen=True)
class Spheroid:
    radius_m: float  # at the equator
    polar_radius_m: float

    @property
    def semi_axes_m(self) -> Floats:
        return np.array([self.radius_m, self.radius_m, self.polar_radius_m])

    def contains(self, points_m: Floats) -> Bools:
        return lengths(points_m / self.semi_axes_m) <= 1.0

    def blocks(self, origins_m: Floats, directions: Floats, distances_m: Floats) -> Bools:
        return enters(
            self.radius_m, self.polar_radius_m, components(origins_m), components(directions), distances_m
        )
