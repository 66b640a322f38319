"""Cell sides gathered into patches that are alike in place, normal, finish and view of the sky."""

from dataclasses import dataclass

import numpy as np

from raypress.arrays import Bools, Floats, Ints
from raypress.raytrace.cells import centroids
from raypress.raytrace.interface import Scene, Sites
from raypress.raytrace.sampling import Groups, Sampler, grouped

_MORTON_BITS = 14
_FINE_BITS = 4  # orders the cells within a patch
_SORTING_RAYS, _MEASURING_RAYS = 4, 8
_EXPOSURE_CLASSES = np.array([1e-9, 0.5])


@dataclass(frozen=True)
class Patches:
    groups: Groups
    finish: Ints  # (patches,)
    exposure: Floats  # (patches,) mean view factor to the sky; 0 where another face owns the surface
    owned: Floats  # (patches,) share of the area that no other face covers
    flats: Sites  # the patches' exact shape: one site for each plane in each
    patch_of_side: Ints  # (2 cells,) where light that meets each cell side counts

    def __len__(self) -> int:
        return len(self.finish)

    @property
    def assumed_lit(self) -> Bools:
        return self.exposure > 0.5


def group_means(group: Ints, values: Floats, weights: Floats, groups: int) -> Floats:
    """Weighted means of the rows of (n, k) `values`; zero for a group without weight."""
    totals = np.maximum(np.bincount(group, weights, groups), 1e-300)
    return (
        np.stack([np.bincount(group, column * weights, groups) for column in values.T], axis=1)
        / totals[:, None]
    )


def morton_codes(positions: Floats, size: float) -> Ints:
    """Codes that share all but their last 3 * _FINE_BITS bits within a cube of edge `size`."""
    # The odd shift keeps the cubes' walls off the planes where models like to put their faces.
    voxels = np.minimum((positions + 1.0137) * (2**_FINE_BITS / size), 2**_MORTON_BITS - 1).astype(np.int64)
    numbers = np.arange(2**_MORTON_BITS)
    spread = sum(((numbers >> bit) & 1) << (3 * bit) for bit in range(_MORTON_BITS))
    return (np.asarray(spread)[voxels] << np.arange(3)).sum(axis=1)


def _normal_bins(normals: Floats) -> Ints:
    """The nearest of the 26 directions to a cube's faces, edges and corners."""
    steps = np.rint(1.25 * normals / np.abs(normals).max(axis=1, keepdims=True)).astype(np.int64)
    return (steps + 1) @ np.array([9, 3, 1])


def _survey_sides(sampler: Sampler, scene: Scene, size: float, seed: int) -> tuple[Floats, Ints]:
    """A rough exposure of every cell side, and the side that owns most of it."""
    sides = np.arange(2 * len(sampler.cells.areas))
    counts = np.ceil(8 * sampler.cells.areas[sides // 2] / size**2).astype(np.int64)
    points = sampler.draw(grouped(sampler.cells, sides, np.arange(len(sides) + 1)), counts, seed)
    owned = points.owned
    sky = scene.sky_view(points.origins[owned], points.normals[owned], _SORTING_RAYS, seed + 1)
    owners = sides.copy()
    owners[points.side[~owned]] = points.owner[~owned]
    covered = 2 * np.bincount(points.side, owned, len(sides)) < counts
    return np.bincount(points.side[owned], sky, len(sides)) / counts, np.where(covered, owners, sides)


def _flats(patch: Ints, positions: Floats, normals: Floats, areas: Floats) -> Sites:
    """Merge the sides of a patch that share a normal. Force and torque are linear in area and position."""
    key = np.rint(normals * 1e8).astype(np.int64) @ np.array([1 << 4, 0x9E3779B1 << 2, 0x2545F4914F6CDD1D])
    order = np.lexsort((key, patch))
    fresh = np.concatenate([[True], (np.diff(key[order]) != 0) | (np.diff(patch[order]) != 0)])
    merged, first = np.cumsum(fresh) - 1, order[fresh]
    centers = group_means(merged, positions[order], areas[order], len(first))
    return Sites(
        centers,
        normals[first],
        np.bincount(merged, areas[order]).astype(float),
        patch[first].astype(np.int32),
    )


def gather(sampler: Sampler, scene: Scene, finishes: Ints, size: float, seed: int) -> Patches:
    """Patches about `size` across. `finishes` is (faces, 2), by side."""
    cells = sampler.cells
    exposure, owners = _survey_sides(sampler, scene, size, seed)
    positions = np.repeat(centroids(sampler.geometry, cells), 2, axis=0)
    normals = (sampler.geometry.normals[cells.face][:, None] * np.array([[1.0], [-1.0]])).reshape(-1, 3)
    finish, exposure_class = finishes[cells.face].ravel(), np.searchsorted(_EXPOSURE_CLASSES, exposure)

    # Sides that seem hidden matter little, so their patches are twice as wide.
    code, shift = morton_codes(positions, size), 3 * (_FINE_BITS + (exposure_class == 0))
    place = (_normal_bins(normals) << 3 * _MORTON_BITS) | (code >> shift << shift)
    kind = 3 * finish + exposure_class
    order = np.lexsort((code, kind, place))
    fresh = np.concatenate([[True], (np.diff(place[order]) != 0) | (np.diff(kind[order]) != 0)])
    patch = np.empty(len(order), np.int32)
    patch[order] = np.cumsum(fresh) - 1
    groups = grouped(cells, order, np.append(np.flatnonzero(fresh), len(order)))

    # Fresh rays: those that sorted a side into a patch would also flatter its exposure.
    counts = 4 + np.minimum(24 * groups.areas / size**2, 64).astype(np.int64)
    points = sampler.draw(groups, counts, seed + 2)
    sky = scene.sky_view(points.origins, points.normals, _MEASURING_RAYS, seed + 3) * points.owned
    return Patches(
        groups,
        finish[order[fresh]],
        np.bincount(points.group, sky) / counts,
        np.bincount(points.group, points.owned) / counts,
        _flats(patch, positions, normals, np.repeat(cells.areas, 2)),
        patch[owners],
    )
