"""The patches of a round body: rings that move with the observer, or a fixed grid."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from raypress.arrays import Floats, dense
from raypress.jit import on_demand, subroutine
from raypress.models.sources.beams import dots, lengths, units
from raypress.models.sources.quadrature import (
    CRESCENT,
    FROM_THE_SUN,
    FROM_X,
    FROM_Z,
    Outlook,
    crescent_edge,
    outlook_of,
)
from raypress.models.sources.spheroid import Spheroid, unit_across
from raypress.raytrace.directions import unit_vectors
from raypress.simd import LANES, load, maximum, store, store_vector
from raypress.vectors import GOLDEN, along, cross, dot, row, times

# In compiled loops, patches are columns, with these rows. Points count in equatorial radii.
POINT, NORMAL, DIRECTION, WEIGHT, PATCH_ROWS = 0, 3, 6, 9, 10


class VisiblePanels(NamedTuple):
    """The same number of patches for each of n states, flattened to k rows."""

    points_m: Floats  # (k, 3)
    normals: Floats  # (k, 3)
    directions: Floats  # (k, 3) unit, from the spacecraft to the patch
    weights: Floats  # (k,) solid angle over pi: irradiance per unit of radiosity


class Rings(NamedTuple):
    """Rings of 6, 12, 18, ... patches about the point below (Knocke, Ries and Tapley 1988), or a crescent as fine.

    Knocke gives every patch the same weight. Here the rings lie at Gauss nodes instead, which is exact for an
    even radiosity at any height and converges faster for any other.
    """

    rings: int
    part: int = FROM_THE_SUN
    is_lean: bool = False  # with patches by each ring's weight, in place of Knocke's numbers

    @property
    def nodes(self) -> Floats:
        """(4, patches): what `lay` takes, filled up to whole lanes with patches of no weight."""
        return _crescent_nodes(self.rings) if self.part == CRESCENT else _ring_nodes(self.rings, self.is_lean)

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.nodes[1]))

    def patches(self, figure: Spheroid, positions_m: Floats, sun_m: Floats) -> VisiblePanels:
        patches = np.empty((len(positions_m), PATCH_ROWS, self.nodes.shape[1]))
        _lay_rows()(
            self.nodes,
            self.part,
            (figure.radius_m, figure.polar_radius_m),
            dense(positions_m),
            dense(sun_m),
            patches,
        )
        points, normals, directions = (
            patches[:, first : first + 3, : self.size].swapaxes(1, 2).reshape(-1, 3)
            for first in (POINT, NORMAL, DIRECTION)
        )
        return VisiblePanels(
            figure.radius_m * points, normals, directions, patches[:, WEIGHT, : self.size].ravel()
        )


def _in_lanes(rows: list[Any]) -> Floats:
    return np.array(rows + [(0.5, 0.0, 1.0, 0.0)] * (-len(rows) % LANES)).T.copy()


@cache
def _ring_nodes(rings: int, is_lean: bool) -> Floats:
    """By patch: t, from 0 at the limb to 1 below; its share of the cap; its azimuth's cosine and sine."""
    nodes, weights = np.polynomial.legendre.leggauss(rings)
    places, counts, rows = (1.0 - nodes) / 2.0, 6 * np.arange(1, rings + 1), []
    if is_lean:
        # A kink costs a ring its weight times its radius, over the square of its count. An odd count puts the two
        # kinks of a plate seen edge on half a patch apart, where they nearly cancel.
        needs = (places * weights * np.sqrt(1.0 - places**2)) ** 0.4
        counts = 2 * np.ceil(2 * rings * needs / needs.max()).astype(int) + 1
    for ring, (t, weight, count) in enumerate(zip(places, weights, counts, strict=True), start=1):
        # Staggered, so that the edge of a plate's view does not cut every ring alike.
        azimuths = (np.arange(count) + ring**2 * GOLDEN % 1.0) * 2 * np.pi / count
        rows += [(t, t * weight / count, math.cos(azimuth), math.sin(azimuth)) for azimuth in azimuths]
    return _in_lanes(rows)


@cache
def _crescent_nodes(rings: int) -> Floats:
    """By patch: t over that of the crescent's edge; its weight; and its place on the lit arc, from -1 to 1.

    The arc grows as the root of the distance from the edge, so the Gauss nodes are those of that root.
    """
    roots, weights = np.polynomial.legendre.leggauss(rings)
    rows = []
    for ring, (root, weight) in enumerate(zip((1.0 + roots) / 2.0, weights, strict=True), start=1):
        t, arc = 1.0 - root**2, np.polynomial.legendre.leggauss(math.ceil(0.7 * rings) + ring)
        rows += [
            (t, 2 * t * root * weight * each / np.pi, place, 0.0) for place, each in zip(*arc, strict=True)
        ]
    return _in_lanes(rows)


@subroutine
def lay(nodes: Floats, start: int, count: int, part: int, outlook: Outlook, patches: Floats) -> None:
    """Lay some of the nodes on the unit sphere, with cos(nadir angle) quadratic in t, then flatten them."""
    distance, up, first, elevation_sine, elevation_cosine, limb, cap, squash = outlook
    if part in (FROM_Z, FROM_X):
        first = unit_across(up, (0.0, 0.0, 1.0) if part == FROM_Z else (1.0, 0.0, 0.0), 0.0)
    second, edge = cross(up, first), crescent_edge(outlook) if part == CRESCENT else 1.0
    for at in range(0, count, LANES):
        t, share = edge * load(nodes, (0, start + at)), load(nodes, (1, start + at))
        forward, sideways = load(nodes, (2, start + at)), load(nodes, (3, start + at))
        cosine = limb + cap * t * t
        sine = math.sqrt(cap * (1.0 - t * t) * (1.0 + cosine))
        emission = distance * t * math.sqrt(cap * (cosine + limb))
        rise, spread = emission * cosine + distance * sine * sine, sine * (distance * cosine - emission)
        if part == CRESCENT:
            # Tangents of half the azimuth: at the end of the lit arc, and at the patch.
            lit, dark = (
                spread * elevation_cosine + rise * elevation_sine,
                spread * elevation_cosine - rise * elevation_sine,
            )
            end = math.sqrt(maximum(lit / dark, 0.0))
            half = end * forward
            inverse = 1.0 / (1.0 + half * half)
            forward, sideways, share = (
                2.0 * inverse - 1.0,
                2.0 * half * inverse,
                edge * edge * share * end * inverse,
            )
        aside = along(times(first, forward), second, sideways)
        x, y, z = along(times(up, rise), aside, spread)
        store_vector(patches, POINT, at, (x, y, z * squash))
        normal = (x * squash, y * squash, z)
        x, y, z = along(times(up, -cosine), aside, sine)
        direction, weight = (x, y, z * squash), 2.0 * cap * share
        if squash != 1.0:
            normal = times(normal, 1.0 / math.sqrt(dot(normal, normal)))
            shrink = 1.0 / math.sqrt(dot(direction, direction))
            direction, weight = times(direction, shrink), weight * squash * shrink * shrink * shrink
        store_vector(patches, NORMAL, at, normal)
        store_vector(patches, DIRECTION, at, direction)
        store(patches, (WEIGHT, at), weight)


@on_demand
def _lay_rows(
    nodes: Floats,
    part: int,
    radii_m: tuple[float, float],
    positions_m: Floats,
    sun_m: Floats,
    patches: Floats,
) -> None:
    for state in range(len(patches)):
        outlook = outlook_of(radii_m[0], radii_m[1], row(positions_m, state), row(sun_m, state))
        lay(nodes, 0, nodes.shape[1], part, outlook, patches[state])


class Grid(NamedTuple):
    """Equal steps in latitude and longitude, each cell a point at its middle (Hesar et al. 2017, eq. 3)."""

    latitudes: int

    @property
    def size(self) -> int:
        return 2 * self.latitudes**2

    def patches(self, figure: Spheroid, positions_m: Floats, sun_m: Floats) -> VisiblePanels:
        ups, solid_angles = sphere_cells(self.latitudes)
        points_m = ups * figure.semi_axes_m
        areas_m2 = (ups / figure.semi_axes_m) * (solid_angles * figure.semi_axes_m.prod())[:, None]
        rays_m = points_m - positions_m[:, None]
        distances_m = lengths(rays_m)
        directions = rays_m / distances_m[:, :, None]
        weights = np.maximum(-dots(directions, areas_m2), 0.0) / (np.pi * distances_m**2)
        copies = (len(positions_m), 1)
        return VisiblePanels(
            np.tile(points_m, copies),
            np.tile(units(areas_m2), copies),
            directions.reshape(-1, 3),
            weights.ravel(),
        )


@cache
def sphere_cells(latitudes: int) -> tuple[Floats, Floats]:
    """Middles and solid angles of a grid on the unit sphere, row by row from the south and from 180° west."""
    step = np.pi / latitudes
    latitude, longitude = np.meshgrid(
        (np.arange(latitudes) + 0.5) * step - np.pi / 2,
        (np.arange(2 * latitudes) + 0.5) * step - np.pi,
        indexing="ij",
    )
    ups = unit_vectors(latitude, longitude)
    return ups.reshape(-1, 3), (2.0 * step * np.sin(step / 2) * np.cos(latitude)).ravel()
