"""The facets that look small to an observer. There are many, so they are taken in packs of SIMD lanes."""

import math
from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.jit import compiled, inner_loop
from raypress.models.small_bodies.horizon import pack_horizon_sines
from raypress.models.small_bodies.shape import AREA, EDGE, NORMAL, POINT
from raypress.simd import (
    LANES,
    Lanes,
    as_type,
    bits,
    count_lanes,
    load,
    maximum,
    minimum,
    store,
    where,
)
from raypress.vectors import Vector, along, dot

# So many neighbours are summed before they are merged. More is quicker, and blurs the directions of the light.
BLOCK = 8
_RUN = 1024  # facets whose light is held at once, which fit the fastest cache
# A ray above the guess at the horizon is seldom blocked, and one whose sine is this far below it seldom passes.
_DEPTH = 0.04
# Each byte's set bits, listed first.
_SET_BITS = np.argsort(~np.arange(256)[:, None] >> np.arange(LANES) & 1, kind="stable").astype(np.int32)


class FarFacets(NamedTuple):
    """k facets, in whole packs. Those that are near or turned away have no weight."""

    facets: Ints  # (k,)
    weights: Floats  # (k,) solid angle over pi, so irradiance per unit of radiosity; 0 if hidden
    cosines: Floats  # (k,) of the Sun's incidence; 0 in shade
    # Rows of those of the k that are seldom, perhaps and all but surely hidden, then likewise in shade.
    doubts: Ints  # (6, room)
    doubt_counts: Ints  # (6,)


@inner_loop
def _vectors(outlines: Floats, first_row: int, pack: int) -> tuple[Lanes, Lanes, Lanes]:
    return (
        load(outlines, (first_row, pack)),
        load(outlines, (first_row + 1, pack)),
        load(outlines, (first_row + 2, pack)),
    )


@inner_loop
def _append(indices: Ints, count: int, first: int, lanes: int) -> int:
    """List the set bits of `lanes`, counted from `first`, without a branch. It writes past the new count."""
    for shift in range(0, LANES, 8):
        byte = lanes >> shift & 255
        store(indices, count, load(_SET_BITS, byte) + (first + shift))
        count += count_lanes(byte)
    return count


@inner_loop
def _append_doubts(
    far: FarFacets, kind: int, first: int, mask: Lanes, sines: Lanes, horizon: tuple[Lanes, Lanes]
) -> None:
    """Add the lanes of a mask that are below the horizon's bound to three rows of doubts, from `kind` on."""
    bound, guess = horizon
    low, lower, lowest = bits(mask & (sines < bound)), bits(sines < guess), bits(sines < guess - _DEPTH)
    for row, lanes in enumerate((low & ~lower, low & lower & ~lowest, low & lowest), kind):
        far.doubt_counts[row] = _append(far.doubts[row], far.doubt_counts[row], first, lanes)


@compiled
def far_facets(
    outlines: Floats,
    horizons: Ints,
    total: int,
    observer: Vector,
    to_sun: Vector,
    widest_rad: float,
    largest_sr: float,
) -> tuple[FarFacets, Ints]:
    """Of `total` facets, the packs with a far one turned to the observer, and those too large to count as points."""
    room = (outlines.shape[1] + 1) * LANES
    facets, near = np.empty(room, np.int32), np.empty(room, np.int32)
    weights, cosines = np.empty(room, np.float32), np.empty(room, np.float32)
    found = FarFacets(facets, weights, cosines, np.empty((6, room), np.int32), np.zeros(6, np.int64))
    lanes, count, nears = load(_SET_BITS, 0), 0, 0
    for pack in range(outlines.shape[1]):
        normals = _vectors(outlines, NORMAL, pack)
        sight = along(observer, _vectors(outlines, POINT, pack), -1.0)
        height = dot(sight, normals)
        facing = height > 0.0
        if not bits(facing):
            continue
        inverse = 1.0 / math.sqrt(dot(sight, sight))
        elevation = height * inverse
        solid_angle = load(outlines, (AREA, pack)) * elevation * inverse * inverse
        far = facing & (load(outlines, (EDGE, pack)) * inverse <= widest_rad) & (solid_angle <= largest_sr)
        nears = _append(near, nears, pack * LANES, bits(facing) & ~bits(far))
        if not bits(far):
            continue
        cosine = dot(normals, to_sun)
        store(facets, count, minimum(lanes + pack * LANES, total - 1))
        store(weights, count, where(far, solid_angle * (1.0 / math.pi), 0.0))
        store(cosines, count, maximum(cosine, 0.0))
        _append_doubts(found, 0, count, far, elevation, pack_horizon_sines(horizons, pack, normals, sight))
        sunward = far & (cosine > 0.0)
        if bits(sunward):
            _append_doubts(
                found, 3, count, sunward, cosine, pack_horizon_sines(horizons, pack, normals, to_sun)
            )
        count += LANES
    return FarFacets(
        facets[:count], weights[:count], cosines[:count], found.doubts, found.doubt_counts
    ), near[:nears]


@compiled
def block_vectors(
    outlines: Floats,
    observer: Vector,
    facets: Ints,
    weights: Floats,
    reflected: Floats,
    emitted: Floats,
    out: Floats,
) -> None:
    """Fill the first columns of (6, k) with the two irradiances of each block, as vectors towards it."""
    parts = np.empty((6, _RUN), np.float32)
    for start in range(0, len(facets), _RUN):
        count = min(_RUN, len(facets) - start)
        for first in range(start, start + count, LANES):
            sight = along(_vectors(outlines, POINT, facets[first] // LANES), observer, -1.0)
            weight = load(weights, first) / maximum(math.sqrt(dot(sight, sight)), 1e-30)
            solar = weight * as_type(load(reflected, first), np.float32)
            thermal = weight * as_type(load(emitted, first), np.float32)
            for axis, part in enumerate(sight):
                store(parts, (axis, first - start), solar * part)
                store(parts, (3 + axis, first - start), thermal * part)
        for column in range(6):
            _block_sums(parts[column], out[column, start // BLOCK : (start + count) // BLOCK])


@inner_loop
def _block_sums(values: Floats, sums: Floats) -> None:
    for block in range(len(sums)):
        total = values[block * BLOCK]
        for lane in range(1, BLOCK):
            total += values[block * BLOCK + lane]
        sums[block] = total
