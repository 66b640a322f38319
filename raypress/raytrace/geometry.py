"""Triangles made ready for tracing: unit size, no empty or repeated faces, a winding of our own."""

from dataclasses import dataclass

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.errors import InputError

# How far a ray starts above its face, in bounding radii: some 30 float32 roundings.
RAY_OFFSET = 4e-6

# Parallel to no likely normal or edge, so that ties break the same way however a face is listed.
_SKEW = np.array([0.5377, 0.2718, 0.7981])


@dataclass(frozen=True)
class Geometry:
    """Faces in the unit frame, (metres - center_m) / radius_m.

    The first two corners span the longest edge. Side 0 of a face is the one that `normals` points out of.
    """

    corners: Floats  # (faces, 3, 3)
    normals: Floats  # (faces, 3)
    areas: Floats  # (faces,)
    source: Ints  # (faces,) index among the faces given, ascending
    flipped: Ints  # (faces,) 1 where side 0 is the back of the face as given
    center_m: Floats
    radius_m: float

    def to_unit(self, points_m: Floats) -> Floats:
        return (points_m - self.center_m) / self.radius_m


def area_vectors(corners: Floats) -> Floats:
    """Normal times area of (n, 3, 3) triangles, right-handed."""
    return 0.5 * np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def distinct_faces(corners: Floats) -> Ints:
    """Indices of the faces that no later face repeats, in any order of corners."""
    bits = np.ascontiguousarray(corners + 0.0, dtype=np.float64).view(np.uint64)
    mixed = np.zeros(bits.shape[:2], np.uint64)
    for axis in range(3):
        mixed = mixed + bits[..., axis] + np.uint64(0x9E3779B97F4A7C15)
        for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(multiplier)
    _, last = np.unique(mixed.sum(axis=1)[::-1], return_index=True)
    return np.sort(len(corners) - 1 - last)


def solid_faces(corners: Floats) -> Ints:
    """Indices of the faces whose area is more than rounding error."""
    longest_squared = np.square(corners - np.roll(corners, 1, axis=1)).sum(axis=2).max(axis=1)
    return np.flatnonzero(np.linalg.norm(area_vectors(corners), axis=1) > 1e-12 * longest_squared)


def prepare(corners_m: Floats) -> Geometry:
    corners_m = np.asarray(corners_m, np.float64)
    if not np.isfinite(corners_m).all():
        raise InputError("the mesh has a corner that is NaN or infinite; repair it or export it again")
    source = solid_faces(corners_m)
    if len(source) == 0:
        raise InputError("the mesh has no area: every face is a line or a point; export it again")
    source = source[distinct_faces(corners_m[source])]
    corners = corners_m[source]
    center_m = (corners.min(axis=(0, 1)) + corners.max(axis=(0, 1))) / 2
    corners -= center_m
    radius_m = float(np.sqrt(np.square(corners).sum(axis=2).max()))
    corners /= radius_m

    vectors = area_vectors(corners)
    areas = np.linalg.norm(vectors, axis=1)
    flipped = (vectors @ _SKEW < 0).astype(np.int64)
    sign = 1 - 2 * flipped
    opposite = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    apex = (np.square(opposite).sum(axis=2) + 1e-6 * np.square(opposite @ _SKEW)).argmax(axis=1)
    order = np.stack([apex + sign, apex - sign, apex], axis=1) % 3
    corners = np.take_along_axis(corners, order[:, :, None], axis=1)
    return Geometry(corners, vectors * (sign / areas)[:, None], areas, source, flipped, center_m, radius_m)
