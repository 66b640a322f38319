"""The figure of a body that is given as triangles."""

import math
from functools import cached_property

import numpy as np

from raypress.arrays import Bools, Floats, Ints, aligned_zeros
from raypress.jit import compiled, inner_loop
from raypress.models.small_bodies.facet_tree import spatial_order
from raypress.models.small_bodies.horizon import highest_sines, horizon_sine, packed_horizons
from raypress.models.small_bodies.winding import outward
from raypress.models.sources.beams import lengths, units
from raypress.raytrace.geometry import area_vectors, prepare
from raypress.raytrace.interface import Backend
from raypress.raytrace.threads import available_cores
from raypress.raytrace.visibility import Visibility
from raypress.simd import LANES
from raypress.vectors import Vector, along, dot, fraction, put, row

# Parallel to no likely face or edge.
_PROBES = units(
    np.array(
        [[0.54, 0.27, 0.8], [-0.83, 0.42, -0.19], [0.21, -0.91, -0.33], [0.4, 0.6, -0.7], [-0.5, -0.3, 0.6]]
    )
)


# Rows of the outlines: x, y and z of the centroid and of the normal, the area, and the longest edge.
POINT, NORMAL, AREA, EDGE = 0, 3, 6, 7


class ShapeModel:
    """Facets in the body's fixed frame: distinct, facing out, and reordered so that neighbours are close."""

    def __init__(self, corners_m: Floats, backend: Backend, threads: int | None = None) -> None:
        corners_m = outward(np.asarray(corners_m, float)[prepare(corners_m).source])
        self.corners_m = np.ascontiguousarray(corners_m[spatial_order(corners_m.mean(axis=1))])
        self.centroids_m = self.corners_m.mean(axis=1)
        vectors_m2 = area_vectors(self.corners_m)
        self.areas_m2 = lengths(vectors_m2)
        self.normals = vectors_m2 / self.areas_m2[:, None]
        self.samples_m = _samples(self.corners_m, np.arange(len(self.corners_m)), 1, 0)
        self.radius_m = float(lengths(self.corners_m).max())  # about the origin
        self.center_m = tuple(np.average(self.centroids_m, axis=0, weights=self.areas_m2).tolist())
        self.mean_radius_m = math.sqrt(self.areas_m2.sum() / (4.0 * math.pi))
        self.visibility = Visibility(self.corners_m, backend)
        self.threads = threads or available_cores()

    @cached_property
    def horizons(self) -> Ints:
        """Those of the facets' sample points."""
        feet_m = np.repeat(self.samples_m[:, None], 3, axis=1)
        return packed_horizons(self.corners_m, self.normals, feet_m, self.threads)

    @cached_property
    def facet_horizons(self) -> Ints:
        """Higher ones, which hold anywhere on a facet."""
        return packed_horizons(self.corners_m, self.normals, self.corners_m, self.threads)

    @cached_property
    def highest_sines(self) -> Floats:
        """The top of each of the `facet_horizons`."""
        return highest_sines(self.facet_horizons)

    @cached_property
    def outlines(self) -> Floats:
        """(rows, packs, lanes): the facets in single precision, for a quick pass. Spare lanes face nowhere."""
        edges_m = lengths(self.corners_m - np.roll(self.corners_m, 1, axis=1)).max(axis=1)
        outlines = aligned_zeros((EDGE + 1, math.ceil(len(edges_m) / LANES) * LANES), np.float32)
        outlines[:, : len(edges_m)] = np.column_stack(
            [self.centroids_m, self.normals, self.areas_m2, edges_m]
        ).T
        return outlines.reshape(EDGE + 1, -1, LANES)

    def blocks(self, origins_m: Floats, directions: Floats, distances_m: Floats) -> Bools:
        return self.visibility.blocked(origins_m, directions, distances_m)

    def contains(self, points_m: Floats) -> Bools:
        """From inside, rays meet the backs of facets. A vote of five forgives a small hole."""
        inside = lengths(points_m) <= self.radius_m
        if len(rows := inside.nonzero()[0]):
            origins_m = points_m.take(rows.repeat(len(_PROBES)), axis=0)
            hits = self.visibility.first_hits(
                origins_m, _PROBES[None].repeat(len(rows), axis=0).reshape(-1, 3)
            )
            inside[rows] = _backs_met(self.normals, *hits) >= 3
        return inside

    def samples(self, facets: Ints, each: int, draw: int = 0) -> Floats:
        """`each` points on each of the facets, in a row. Another `draw` gives other points."""
        return _samples(self.corners_m, facets, each, draw)

    def sunlit(self, to_sun: Floats, rays: int = 1) -> Floats:
        """Each facet's cosine of incidence times its lit share, from `rays` rays on it."""
        cosines = np.maximum(self.normals @ to_sun, 0.0)
        traced = _below_horizon(
            self.horizons if rays == 1 else self.facet_horizons, self.normals, cosines, tuple(to_sun)
        )
        if len(traced):
            normals = np.repeat(self.normals[traced], rays, axis=0)
            blocked = self.visibility.blocked(self.samples(traced, rays), to_sun, normals=normals)
            cosines[traced] *= 1.0 - blocked.reshape(len(traced), -1).mean(axis=1)
        return cosines


@compiled
def _backs_met(normals: Floats, faces: Ints, distances: Floats) -> Ints:
    """By how many of each point's probes."""
    counts = np.zeros(len(faces) // len(_PROBES), np.int64)
    for ray, face in enumerate(faces):
        point, probe = divmod(ray, len(_PROBES))
        counts[point] += face >= 0 and (
            dot(row(normals, face), row(_PROBES, probe)) > 0.0 or distances[ray] <= 0.0
        )
    return counts


@compiled
def _below_horizon(horizons: Ints, normals: Floats, cosines: Floats, to_sun: Vector) -> Ints:
    """The facets that face the Sun, and may still be in shade."""
    facets, count = np.empty(len(cosines), np.int64), 0
    for facet, cosine in enumerate(cosines):
        facets[count] = facet
        count += 0.0 < cosine < horizon_sine(horizons, normals, facet, to_sun)
    return facets[:count]


@inner_loop
def scattered(a: Vector, b: Vector, c: Vector, index: int) -> Vector:
    """A point of a triangle, from a sequence that covers it evenly.

    Rays from centroids would miss the narrow shadows along edges, which are 0.4% of Bennu's light.
    """
    # The powers of the plastic number, and a margin that keeps the point off the edges.
    u, v = fraction(0.5 + index * 0.7548776662466927), fraction(0.5 + index * 0.5698402909980532)
    if u + v > 1.0:
        u, v = 1.0 - u, 1.0 - v
    return along(along(a, along(b, a, -1.0), 0.001 + 0.997 * u), along(c, a, -1.0), 0.001 + 0.997 * v)


@compiled
def _samples(corners: Floats, facets: Ints, each: int, draw: int) -> Floats:
    points = np.empty((len(facets) * each, 3))
    for i in range(len(points)):
        triangle, index = corners[facets[i // each]], (facets[i // each] + draw) * each + i % each
        put(points, i, scattered(row(triangle, 0), row(triangle, 1), row(triangle, 2), index))
    return points
