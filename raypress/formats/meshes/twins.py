"""Polygons that are listed again with the opposite winding, as exporters write a face with two sides."""

import numpy as np
from numpy.typing import NDArray

from raypress.arrays import Bools, Floats, Ints

Hashes = NDArray[np.uint64]


def position_hashes(vertices: Floats) -> Hashes:
    """The same for vertices at equal positions."""
    # Adding zero turns -0.0 into 0.0.
    x, y, z = np.add(vertices, 0.0, dtype=np.float64).view(np.uint64).T
    return _mixed(_mixed(_mixed(x) + y) + z)


def align_twins(vertices: Floats, hashes: Hashes, rings: Ints) -> tuple[Ints, Bools]:
    """The rings (n, k), with each twin's corners in the order of the first of its kind, and which were reversed.

    Twins that are then split alike lie on each other even if they are bent.
    """
    reversed_ = np.zeros(len(rings), bool)
    sums = hashes[rings].sum(axis=1)
    ordered = np.sort(sums)
    rows = np.flatnonzero(np.isin(sums, ordered[1:][ordered[1:] == ordered[:-1]]))
    if not len(rows):
        return rings, reversed_
    forward, backward = (_edge_hashes(hashes[rings[rows, ::step]]).sum(axis=1) for step in (1, -1))
    _, firsts, kinds = np.unique(np.minimum(forward, backward), return_index=True, return_inverse=True)
    opposed = forward != forward[firsts[kinds]]
    twinned = np.isin(kinds, kinds[opposed])
    rows, leaders, opposed = rows[twinned], rings[rows[firsts[kinds[twinned]]]], opposed[twinned]
    turned = np.where(opposed[:, None], rings[rows, ::-1], rings[rows])
    shifts = _edge_hashes(hashes[turned]).argmax(axis=1) - _edge_hashes(hashes[leaders]).argmax(axis=1)
    size = rings.shape[1]
    turned = np.take_along_axis(turned, (np.arange(size) + shifts[:, None]) % size, axis=1)
    equal = (vertices[turned] == vertices[leaders]).all(axis=(1, 2))
    rings = rings.copy()
    rings[rows[equal]], reversed_[rows[equal]] = turned[equal], opposed[equal]
    return rings, reversed_


def _edge_hashes(corners: Hashes) -> Hashes:
    """For the edge from each corner to the next. The edge back has another."""
    return _mixed(_mixed(corners) + np.roll(corners, -1, axis=1))


def _mixed(bits: Hashes) -> Hashes:
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return bits ^ (bits >> np.uint64(29))
