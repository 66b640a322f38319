"""A binary tree over the facets of a shape, each node a run of neighbours."""

import math

import numpy as np

from raypress.arrays import Floats

_LEAF = 4  # faces in a leaf, at most: a shallower tree against more faces tested
# Columns of a disc, after its centre.
AXIS, RADIUS, HALF_THICKNESS = 3, 6, 7


def spatial_order(points: Floats) -> np.ndarray:
    """The order that makes each node of the search tree a compact set: halve along the widest axis."""
    order = np.arange(len(points))
    for starts in _levels(len(points))[:-1]:
        node = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(points)))
        placed = points[order]
        axes = (np.maximum.reduceat(placed, starts) - np.minimum.reduceat(placed, starts)).argmax(axis=1)
        order = order[np.lexsort((placed[np.arange(len(points)), axes[node]], node))]
    return order


def _levels(count: int) -> list[np.ndarray]:
    """The first face of each node of a complete binary tree, level by level."""
    depth = max(math.ceil(math.log2(count / _LEAF)), 0)
    return [np.arange(1 << level) * count >> level for level in range(depth + 1)]


def bounding_discs(corners: Floats, points: Floats, normals: Floats) -> Floats:
    """A thick disc around each node, in heap order: centre, axis, radius and half thickness."""
    nodes = []
    for starts in _levels(len(corners)):
        sizes = np.diff(starts, append=len(corners))
        centres = np.add.reduceat(points, starts) / sizes[:, None]
        axes = np.add.reduceat(normals, starts)
        axes[np.linalg.norm(axes, axis=1) < 1e-6] = 1.0
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        offsets = corners - np.repeat(centres, sizes, axis=0)[:, None]
        radii = np.sqrt(np.maximum.reduceat(np.einsum("fci,fci->fc", offsets, offsets).ravel(), 3 * starts))
        heights = np.abs(np.einsum("fci,fi->fc", offsets, np.repeat(axes, sizes, axis=0)))
        nodes.append(
            np.column_stack([centres, axes, radii, np.maximum.reduceat(heights.ravel(), 3 * starts)])
        )
    return np.vstack(nodes)
