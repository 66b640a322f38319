"""One rigid scene, prepared once and then lit from any direction."""

import math
from functools import cached_property
from typing import TypeVar

import numpy as np

from raypress.arrays import Bools, Floats, Ints
from raypress.raytrace.bvh import build_bvh
from raypress.raytrace.cells import cut
from raypress.raytrace.density import sample_shares
from raypress.raytrace.enclosure import enclosed
from raypress.raytrace.geometry import RAY_OFFSET, prepare
from raypress.raytrace.interface import (
    ABSORBED,
    CROSS_SECTION,
    FORCE,
    MAX_HITS,
    TORQUE,
    Backend,
    Lighting,
    Optics,
    Sites,
    Surface,
)
from raypress.raytrace.patches import gather
from raypress.raytrace.sampling import Sampler, grouped

# A sample that sees little sky is seldom lit and its paths are long, so it gets fewer. These are the rays that
# look for the sky, in rounds, and the share of the paths for samples that find it in each round, or never.
_PROBES, _PATH_SHARES, _FEWEST_PATHS = (3, 9, 32), (1.0, 2 / 3, 1 / 4, 1 / 48), (1.0, 1.0, 1.0, 1 / 3)
_MAX_RAYS_PER_SAMPLE = 64
_MAX_RAYS_PER_NODE = 8_000_000
_EMISSION_RAYS = 8
_SURVEY, _SAMPLES, _ENCLOSURE, _EMISSION, _DENSITY = range(5)

_Rows = TypeVar("_Rows", Sites, Optics)


class Tracer:
    """Triangles with a finish on each side.

    `finishes` is (faces, 2), front and back, and indexes `optics`. `hollow` says for each thermal node whether
    it also radiates inside closed solids. A `stream` picks one of many independent sets of random numbers.
    """

    def __init__(
        self,
        corners_m: Floats,
        finishes: Ints,
        optics: Optics,
        hollow: Bools,
        backend: Backend,
        *,
        bands: int,
        bounces: int | None,
        seed: int,
        tolerance: float = 2e-3,
    ) -> None:
        self.geometry = geometry = prepare(corners_m)
        self._max_hits, self._seed, self._nodes = MAX_HITS if bounces is None else bounces, seed, len(hollow)
        bvh = build_bvh(geometry.corners)
        self._scene = backend.scene(geometry, bvh)
        # Cells only steer the samples, but with thermal nodes they also draw the line between inside and outside.
        cells = min(max(2 / tolerance, 150), 1500) * (2 if self._nodes else 1)
        size = max(math.sqrt(geometry.areas.sum() / cells), 4e-3)
        self._sampler = Sampler(geometry, cut(geometry, size), bvh, backend.threads)
        by_side = np.take_along_axis(
            finishes[geometry.source], geometry.flipped[:, None] ^ np.arange(2), axis=1
        )
        self.patches = gather(self._sampler, self._scene, by_side, size, self._seed_for(_SURVEY, 0))
        self._optics = _select(optics, self.patches.finish)
        if self._nodes:
            self._seal_insides(hollow)
        self._surface = Surface(
            self._sampler.cells, self.patches.patch_of_side, self._optics, bands, ABSORBED + self._nodes
        )

    @property
    def typical_m2(self) -> float:
        """The cross-section, averaged over all directions."""
        return float(self.patches.groups.areas @ self.patches.exposure) / 4 * self.geometry.radius_m**2

    def _seed_for(self, purpose: int, stream: int) -> int:
        return int(np.random.SeedSequence([self._seed, purpose, stream]).generate_state(1, np.uint64)[0] >> 2)

    def seen_area_m2(self) -> float:
        """The area of the faces that see the sky from either side, where no other face covers them."""
        cells = np.arange(len(self._sampler.cells.areas))
        areas = self._sampler.cells.areas
        counts = 1 + (areas / areas.sum() * 20_000).astype(np.int64)
        seen = np.zeros(counts.sum(), bool)
        for side in range(2):
            # One seed puts the same points on both sides.
            points = self._sampler.draw(
                grouped(self._sampler.cells, 2 * cells + side, np.append(cells, len(cells))), counts, 0
            )
            seen |= points.owned & (self._scene.sky_view(points.origins, points.normals, 8, side) > 0)
        return float(np.repeat(areas / counts, counts) @ seen) * self.geometry.radius_m**2

    def exposure(self, faces: int) -> Floats:
        """The view factor to the sky of the front and the back of each of the faces given."""
        cells, groups, geometry = self._sampler.cells, self.patches.groups, self.geometry
        face, by_side = (
            cells.face[groups.sides // 2],
            np.repeat(self.patches.exposure, np.diff(groups.starts)),
        )
        place = 2 * geometry.source[face] + (groups.sides % 2 ^ geometry.flipped[face])
        return (
            np.bincount(place, by_side * cells.areas[groups.sides // 2] / geometry.areas[face], 2 * faces)
            .astype(float)
            .reshape(-1, 2)
        )

    def _seal_insides(self, hollow: Bools) -> None:
        """Take the insides of solids from their nodes, unless a node is hollow or lies only there."""
        inside = enclosed(self._sampler, self._scene, self.patches, self._seed_for(_ENCLOSURE, 0))
        node = self._optics.node
        outside_area = np.bincount(node + 1, self.patches.groups.areas * ~inside, self._nodes + 1)[1:]
        radiates_inside = np.append(hollow | (outside_area == 0), False)
        node[inside & ~radiates_inside[node]] = -1

    def _rounds_without_sky(self, samples: Sites, seed: int) -> Ints:
        rounds = np.zeros(len(samples.areas), np.int64)
        for index, probes in enumerate(_PROBES):
            left = np.flatnonzero(rounds == index)
            origins = samples.positions[left] + RAY_OFFSET * samples.normals[left]
            rounds[left] += self._scene.sky_view(origins, samples.normals[left], probes, seed + index) == 0
        return rounds

    def _diffuse_response(self, samples: Sites, tolerance: float, seed: int) -> Floats:
        """What follows when each sample's diffuse light has left it.

        Such light has forgotten where it came from, so this serves every direction of the Sun.
        """
        response = np.zeros((len(samples.areas), self._surface.bands, self._surface.columns), np.float32)
        optics, exposure = self._optics, self.patches.exposure[samples.patch]
        light = np.stack([optics.diffuse[:, 0], optics.converted, optics.diffuse[:, 1]], axis=1).take(
            samples.patch, axis=0
        )
        if self._max_hits == 0 or not light.any():
            return response
        # A ray that is caught pushes by about its light, and a sample is lit from a quarter of the sky at best.
        # Among bright surfaces it goes on, and pushes again.
        albedo = np.maximum(light[:, 0] + light[:, 1], light[:, 2])
        variance = ((samples.areas * albedo) ** 2 * (1 + albedo) * exposure * (1.005 - exposure)).sum() / 6
        mean_force = max((samples.areas * exposure).sum() / 3, 1e-300)
        rays = math.ceil(min(variance / (tolerance / 3 * mean_force) ** 2, _MAX_RAYS_PER_SAMPLE))
        depth: Ints = np.zeros(len(albedo), np.int64)
        if rays >= 4 or albedo.max() > 0.8:
            depth = self._rounds_without_sky(samples, seed - len(_PROBES))
        for rounds, share in enumerate(_PATH_SHARES):
            # Less than one path each: every so many samples stand in for those between.
            paths = max(rays * share, _FEWEST_PATHS[rounds])
            stride = max(round(1 / paths), 1)
            chosen = np.flatnonzero(depth == rounds)[seed % stride :: stride]
            sources, count = _select(samples, chosen), max(round(paths), 1)
            response[chosen] = stride * self._scene.scatter(
                self._surface,
                sources,
                light.take(chosen, axis=0),
                count,
                self._max_hits,
                seed + rounds * 2**32,
            )
        return response

    @cached_property
    def _sample_shares(self) -> Floats:
        return sample_shares(self._sampler, self._scene, self.patches, self._seed_for(_DENSITY, 0))

    def lighting(self, samples: int, tolerance: float, stream: int) -> Lighting:
        """An estimate from about `samples` points."""
        patches, seed = self.patches, self._seed_for(_SAMPLES, stream)
        wanted, assumed_lit = samples * self._sample_shares, patches.assumed_lit
        wanted = np.where(wanted > 1, np.rint(wanted), wanted)
        edges = np.floor(np.cumsum(wanted) + np.random.default_rng(seed).random()).astype(np.int64)
        points = self._sampler.draw(patches.groups, np.diff(edges, prepend=0), seed)
        sites = points.sites(patches.groups.areas / wanted)

        owned = _select(sites, points.owned)
        covered = _select(sites, ~points.owned & assumed_lit[sites.patch])
        parts = (
            _select(patches.flats, assumed_lit[patches.flats.patch]),
            covered._replace(areas=-covered.areas),
        )
        plates = Sites._make(np.concatenate(pair) for pair in zip(*parts, strict=True))
        response = self._diffuse_response(owned, tolerance, seed + 2**40)
        return Lighting(self._surface, plates, owned, assumed_lit, response, self._max_hits)

    def illuminate(self, directions: Floats, samples: int, tolerance: float, stream: int) -> Floats:
        """Tallies (directions, bands, columns) in m² and m³, for unit vectors that point to the light."""
        lighting = self.lighting(samples, tolerance, stream)
        directions = np.array(directions, np.float64, order="C")
        tallies = self._scene.illuminate(lighting, directions, self._seed_for(_SAMPLES, stream) + 2**41)
        return self._about_origin(tallies * self.geometry.radius_m**2)

    def emission(self, tolerance: float) -> Floats:
        """A row per node, for heat that leaves evenly from its surface: force and torque per unit of momentum,
        the area in m² in the cross-section's column, and the share of the heat that each node absorbs."""
        rows = np.zeros((self._nodes, self._surface.columns))
        for node in np.unique(self._optics.node[self._optics.node >= 0]):
            rows[node] = self._emit(self._optics.node == node, tolerance, self._seed_for(_EMISSION, node))
        rows[:, CROSS_SECTION] *= self.geometry.radius_m**2
        return self._about_origin(rows)

    def _emit(self, chosen: Bools, tolerance: float, seed: int) -> Floats:
        patches = self.patches
        areas = patches.groups.areas * chosen
        spread = areas / areas.sum() * np.sqrt(1.01 - patches.exposure)
        rays = min(spread.sum() ** 2 / tolerance**2, _MAX_RAYS_PER_NODE)
        counts = chosen * (2 + spread / spread.sum() * rays / _EMISSION_RAYS).astype(np.int64)
        points = self._sampler.draw(patches.groups, counts, seed)
        sites = points.sites(areas / np.maximum(counts, 1))
        flats, covered = _select(patches.flats, chosen[patches.flats.patch]), _select(sites, ~points.owned)
        sources, row = _select(sites, points.owned), np.zeros(self._surface.columns)
        if len(sources.areas) == 0:
            return row
        heat = np.tile([0.0, 1.0, 0.0], (len(sources.areas), 1))
        tallies = self._scene.scatter(self._surface, sources, heat, _EMISSION_RAYS, self._max_hits, seed + 1)
        row += sources.areas @ tallies[:, 0]
        # Only heat that gets out pushes. Where none does, what the sum holds is noise.
        sealed = self._max_hits == MAX_HITS and row[CROSS_SECTION] == 0
        row[:6] = 0.0 if sealed else row[:6] + _lambert_recoil(flats) - _lambert_recoil(covered)
        row /= sources.areas.sum()
        row[CROSS_SECTION] = sources.areas.sum()
        return row

    def _about_origin(self, tallies: Floats) -> Floats:
        arm_torque = np.cross(self.geometry.center_m, tallies[..., FORCE])
        tallies[..., TORQUE] = tallies[..., TORQUE] * self.geometry.radius_m + arm_torque
        return tallies


def _select(rows: _Rows, keep: Bools | Ints) -> _Rows:
    # Several times quicker than indexing.
    indices = np.flatnonzero(keep) if keep.dtype == bool else keep
    return type(rows)._make(np.take(each, indices, axis=0) for each in rows)


def _lambert_recoil(sites: Sites) -> Floats:
    """Force and torque when each unit of area emits one unit of momentum."""
    return -2.0 / 3.0 * sites.areas @ np.hstack([sites.normals, np.cross(sites.positions, sites.normals)])
