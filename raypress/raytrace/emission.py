"""Heat that leaves the surface of a thermal node: which surface emits, and what the heat then does."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raypress.arrays import Bools, Floats, Ints
from raypress.raytrace.interface import (
    CROSS_SECTION,
    CUT_OFF,
    ESCAPED,
    MAX_HITS,
    Scene,
    Sites,
    Surface,
    select,
)
from raypress.raytrace.patches import Patches
from raypress.raytrace.sampling import Points, Sampler

_MAX_RAYS_PER_NODE = 8_000_000
_RAYS_PER_POINT = 8
# Two faces are the skins of one panel if they are parallel to 25°, and no further apart than this share of its
# width. Squares that far apart still fill more than two thirds of each other's view.
SKIN_COSINE, SKIN_GAP = 0.9, 0.2


class Radiators(NamedTuple):
    """What the tracer must know of each node that its tallies have a column for."""

    owner: Ints  # alike for the surfaces of one thermal node, whatever their materials
    is_hollow: Bools  # whether it also radiates inside closed solids
    panel: Ints  # alike for both sides of one conducting panel; -1 for no panel


NO_RADIATORS = Radiators(np.zeros(0, np.int64), np.zeros(0, bool), np.zeros(0, np.int64))


def without_insides(node: Ints, areas: Floats, inside: Bools, radiators: Radiators) -> Ints:
    """The patches' nodes, with none inside a solid unless the node is hollow or its owner lies only there."""
    owner = np.append(radiators.owner, -1)[node]
    lies_outside = np.isin(radiators.owner, owner[~inside & (areas > 0)])
    radiates_inside = np.append(radiators.is_hollow | ~lies_outside, False)
    return np.where(inside & ~radiates_inside[node], -1, node).astype(np.int32)


@dataclass(frozen=True)
class Emitter:
    scene: Scene
    sampler: Sampler
    patches: Patches
    panel_of_side: Ints  # (faces, 2) the panel that each side belongs to, or -1

    def emit(self, surface: Surface, node: int, tolerance: float, seed: int, max_hits: int) -> Floats:
        """Force and torque per unit of momentum, the area in the cross-section's column, and the share of the heat
        that each node absorbs."""
        patches, chosen = self.patches, surface.optics.node == node
        areas = patches.groups.areas * chosen
        spread = areas / areas.sum() * np.sqrt(1.01 - patches.exposure)
        rays = min(spread.sum() ** 2 / tolerance**2, _MAX_RAYS_PER_NODE * MAX_HITS / max(max_hits, MAX_HITS))
        counts = chosen * (2 + spread / spread.sum() * rays / _RAYS_PER_POINT).astype(np.int64)
        points = self.sampler.draw(patches.groups, counts, seed)
        sites, emits = (
            points.sites(areas / np.maximum(counts, 1)),
            points.owned & ~self._between_skins(points),
        )
        sources, row = select(sites, emits), np.zeros(surface.columns)
        if len(sources.areas) == 0:
            return row
        heat = np.zeros((len(sources.areas), 6 if surface.differentiates else 3))
        heat[:, 1] = 1.0
        row += (
            sources.areas
            @ self.scene.scatter(surface, sources, heat, _RAYS_PER_POINT, max_hits, seed + 1)[:, 0]
        )
        # Only heat that gets out pushes. Where none does, what the sum holds is noise.
        if max_hits > 0 and row[CROSS_SECTION] == 0 and row[CUT_OFF] < tolerance * areas.sum():
            row[:CROSS_SECTION] = 0.0
        elif not surface.differentiates:
            # A patch that emits in part has its exact recoil less that of the points which do not.
            used = np.bincount(sources.patch, minlength=len(patches)) > 0
            flats, covered = (
                select(patches.flats, used[patches.flats.patch]),
                select(sites, ~emits & used[sites.patch]),
            )
            row[:CROSS_SECTION] += _lambert_recoil(flats) - _lambert_recoil(covered)
        row /= sources.areas.sum()
        row[CROSS_SECTION] = sources.areas.sum()
        return row

    def _between_skins(self, points: Points) -> Bools:
        """Points that face the other skin of their own panel. Its conductance holds all that passes there."""
        geometry = self.sampler.geometry
        panel = self.panel_of_side[self.sampler.cells.face[points.side // 2], points.side % 2]
        if (panel < 0).all():
            return np.zeros(len(panel), bool)
        faces, distances = self.scene.first_hits(points.origins, points.normals)
        cosines = np.einsum("ij,ij->i", geometry.normals[faces], points.normals)
        own = self.panel_of_side == panel.max()
        width = np.sqrt(geometry.areas @ own.any(axis=1) / 2)
        return (
            (faces != ESCAPED)
            & own[faces].any(axis=1)
            & (abs(cosines) > SKIN_COSINE)
            & (distances < SKIN_GAP * width)
        )


def _lambert_recoil(sites: Sites) -> Floats:
    """Force and torque when each unit of area emits one unit of momentum."""
    return -2.0 / 3.0 * sites.areas @ np.hstack([sites.normals, np.cross(sites.positions, sites.normals)])
