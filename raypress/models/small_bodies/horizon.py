"""How high the terrain rises around each facet, by azimuth. A line of sight above that needs no ray."""

import math

import numpy as np

from raypress.arrays import Floats, Ints, Reals
from raypress.jit import inner_loop
from raypress.models.small_bodies.horizon_search import horizon_sines
from raypress.simd import LANES, Lanes, as_type, load, minimum, where
from raypress.vectors import Vector, row

# A sine is rounded up to a byte, and a quadrant's four make a word. The top level is above the zenith.
_LEVELS = 126
_TOP = 127
# |y| / (|x| + |y|) stands for the azimuth in a quadrant. Its sectors meet at this, at a half, and at one less this.
_FIRST_TURN = 1.0 - math.sqrt(0.5)


def packed_horizons(corners_m: Floats, normals: Floats, feet_m: Floats, threads: int) -> Ints:
    """(packs, 4 quadrants, lanes), with a facet in each lane. They hold on the (facets, 3, 3) `feet_m`."""
    # Each quadrant is a mirror image of the first, so that a sector follows from signs and ratios.
    first_rad = (np.arange(4) + 0.5) * math.pi / 8.0
    azimuths_rad = np.concatenate([first_rad, math.pi - first_rad, -first_rad, math.pi + first_rad])
    levels = np.zeros((len(normals) + -len(normals) % LANES, 4, 4), np.int32)
    sines = horizon_sines(corners_m, normals, feet_m, azimuths_rad, threads).reshape(-1, 4, 4)
    levels[: len(normals)] = np.minimum(np.ceil(sines * _LEVELS), _TOP)
    words = (levels << 8 * np.arange(4, dtype=np.int32)).sum(axis=2, dtype=np.int32)
    return np.ascontiguousarray(words.reshape(-1, LANES, 4).transpose(0, 2, 1))


def highest_sines(horizons: Ints) -> Floats:
    """For each facet and spare lane, the sine of elevation above which the sky is clear at every azimuth."""
    return np.max([horizons >> 8 * sector & _TOP for sector in range(4)], axis=(0, 2)).ravel() / _LEVELS


@inner_loop
def _across(toward: tuple[Reals, ...], normal: tuple[Reals, ...], sign: Reals) -> tuple[Reals, Reals]:
    """A vector's parts along the normal's `tangents`, given the sign of its z."""
    shift = (normal[0] * toward[0] + normal[1] * toward[1]) / (sign + normal[2]) + toward[2]
    return toward[0] - sign * normal[0] * shift, sign * toward[1] - normal[1] * shift


@inner_loop
def horizon_sine(horizons: Ints, normals: Floats, facet: int, toward: Vector) -> float:
    """The sine of elevation above which a facet's sky is clear, at the azimuth of a vector."""
    x, y = _across(toward, row(normals, facet), 1.0 if normals[facet, 2] >= 0.0 else -1.0)
    word = horizons[facet // LANES, int(x < 0.0) + 2 * int(y < 0.0), facet % LANES]
    y, whole = abs(y), abs(x) + abs(y)
    sector = int(y > _FIRST_TURN * whole) + int(y > 0.5 * whole) + int(y > (1.0 - _FIRST_TURN) * whole)
    return (word >> 8 * sector & _TOP) * (1.0 / _LEVELS)


@inner_loop
def _level(words: Lanes, place: Lanes) -> Lanes:
    """The byte whose unit is `place`. Lanes have no shifts, so it is masked where it stands."""
    return as_type(words & as_type(place, np.int32) * _TOP, np.float32) / place


@inner_loop
def pack_horizon_sines(horizons: Ints, pack: int, normals: Lanes, toward: Lanes) -> tuple[Lanes, Lanes]:
    """`horizon_sine` for a pack of facets, and a guess at the true horizon, which bounds nothing."""
    one = 0.0 * normals[2] + 1.0
    x, y = _across(toward, normals, where(normals[2] >= 0.0, one, -1.0))
    a, b, c, d = (
        load(horizons, (pack, 0)),
        load(horizons, (pack, 1)),
        load(horizons, (pack, 2)),
        load(horizons, (pack, 3)),
    )
    a, b, c, d = where(y < 0.0, c, a), where(y < 0.0, d, b), where(y < 0.0, a, c), where(y < 0.0, b, d)
    own, past_y_axis, past_x_axis = where(x < 0.0, b, a), where(x < 0.0, a, b), where(x < 0.0, d, c)
    turn = abs(y) / (abs(x) + abs(y) + 1e-30)
    first, last, late = turn <= _FIRST_TURN, turn > 1.0 - _FIRST_TURN, turn > 0.5
    place = where(late, where(last, 256.0**3, 256.0**2 * one), where(first, one, 256.0))
    start = where(late, where(last, 1.0 - _FIRST_TURN, 0.5 * one), where(first, 0.0, _FIRST_TURN * one))
    share = (turn - start) / where(abs(turn - 0.5) > 0.5 - _FIRST_TURN, _FIRST_TURN * one, 0.5 - _FIRST_TURN)
    # Where two sectors meet, the horizon is no higher than the lower of their bounds, and seldom much lower.
    level = _level(own, place)
    before = minimum(_level(where(first, past_x_axis, own), where(first, place, place * (1 / 256))), level)
    after = minimum(_level(where(last, past_y_axis, own), where(last, place, place * 256.0)), level)
    return level * (1.0 / _LEVELS), (before + share * (after - before)) * (1.0 / _LEVELS)
