"""Which sets of patches share a round body's light in one state, so that the light is smooth in position.

One set of rings cannot serve everywhere. Its number depends on the height, it must count its azimuths from some
direction, and it resolves a thin crescent poorly. So there is a set for each *level* of height and each *part*, and
the light is their sum, with weights that fade in and out. Most states need only one.
"""

import math
from typing import NamedTuple

from raypress.arrays import Reals
from raypress.jit import inner_loop, subroutine
from raypress.models.sources.spheroid import unit_across
from raypress.vectors import Vector, dot, length, times, unit

# Rings that count their azimuths from the Sun or from an axis of the body, and patches on the lit crescent alone.
FROM_THE_SUN, FROM_Z, FROM_X, CRESCENT, PARTS = range(5)
LEVELS = 8
# In radii: the top of the lowest level, and the ratio to that of the next. No top is near a much used orbit.
_LOWEST_TOP, _RATIO = 0.28 / 64, 4.0
_FADE = 1.1  # levels overlap by this factor on either side
# Sines of the angle from an anchor, over which its rings fade in. Nearer to it they would whirl.
_FROM_THE_SUN, _FROM_Z = (0.04, 0.14), (0.3, 0.6)
# The crescent fades in as its edge moves from below the spacecraft toward the limb.
_CRESCENT_EDGE = (1.0, 0.85)


def heights_of(level: int) -> tuple[float, float]:
    """In radii: those that a level serves. The first also serves all lower ones, and the last all higher ones."""
    return _LOWEST_TOP * _RATIO ** (level - 1) / _FADE, _LOWEST_TOP * _RATIO**level * _FADE


def leeway(level: int, part: int, tolerance: float) -> float:
    """The `Beams.leeway` of a set. The lit part of the disc may be half as wide as the whole, and a crescent less."""
    radius_rad = math.asin(1 / (1 + heights_of(level)[1])) if level < LEVELS - 1 else 0.0
    return tolerance * (radius_rad / (4 if part == CRESCENT else 2)) ** 1.5


class Outlook(NamedTuple):
    """A body from the spacecraft, stretched into the unit sphere."""

    distance: float
    up: Vector
    sunward: Vector  # across `up`
    elevation_sine: float  # of the Sun, at the point below
    elevation_cosine: float
    limb: float  # the cosine of its nadir angle
    cap: float  # 1 less that
    squash: float  # the polar radius over the equatorial one


@subroutine
def outlook_of(radius_m: float, polar_radius_m: float, position_m: Vector, sun_m: Vector) -> Outlook:
    position = position_m[0] / radius_m, position_m[1] / radius_m, position_m[2] / polar_radius_m
    to_sun, distance = (
        unit((sun_m[0] / radius_m, sun_m[1] / radius_m, sun_m[2] / polar_radius_m)),
        length(position),
    )
    up, limb = times(position, 1.0 / distance), math.sqrt(1.0 - 1.0 / distance**2)
    sunward, cap = unit_across(up, to_sun, 1e-9), 1.0 / (distance**2 * (1.0 + limb))
    return Outlook(
        distance, up, sunward, dot(to_sun, up), dot(to_sun, sunward), limb, cap, polar_radius_m / radius_m
    )


@inner_loop
def _fade(value: float, ends: tuple[float, float]) -> float:
    """From 0 to 1, with two continuous derivatives."""
    x = min(max((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)
    return x * x * x * (10.0 + x * (6.0 * x - 15.0))


@subroutine
def levels_at(outlook: Outlook) -> tuple[int, float]:
    """The lower level, and the weight of the one above it."""
    height, level, top = outlook.distance - 1.0, 0, _LOWEST_TOP
    while level < LEVELS - 1 and height >= top * _FADE:
        level, top = level + 1, top * _RATIO
    return level, _fade(height, (top / _FADE, top * _FADE)) if level < LEVELS - 1 else 0.0


@subroutine
def crescent_edge(outlook: Outlook) -> float:
    """The t of the innermost ring that sunlight reaches, from 0 at the limb to 1 below."""
    distance, cosine = outlook.distance, outlook.elevation_cosine
    if outlook.elevation_sine >= 0.0:
        return 1.0
    range_ = math.hypot(distance - cosine, outlook.elevation_sine)
    emission, nadir = max(distance * cosine - 1.0, 0.0) / range_, (distance - cosine) / range_
    return min(emission / (distance * math.sqrt(outlook.cap * (nadir + outlook.limb))), 1.0)


@subroutine
def shares_of(outlook: Outlook, part: int, follows_the_sun: bool) -> tuple[float, float]:
    """A part's share of the light that the ground would give in the dark, and of what the Sun adds to that."""
    edge = crescent_edge(outlook)
    crescent = _fade(edge, _CRESCENT_EDGE) if follows_the_sun else 0.0
    if part == CRESCENT:
        return 0.0, crescent if edge > 0.0 else 0.0
    from_the_sun, from_z = (
        _fade(outlook.elevation_cosine, _FROM_THE_SUN),
        _fade(math.sqrt(outlook.up[0] ** 2 + outlook.up[1] ** 2), _FROM_Z),
    )
    share = (
        from_the_sun
        if part == FROM_THE_SUN
        else (1.0 - from_the_sun) * (from_z if part == FROM_Z else 1.0 - from_z)
    )
    return share, share * (1.0 - crescent)


@inner_loop
def blended(shares: tuple[Reals, Reals], by_day: Reals, at_night: Reals) -> Reals:
    """A part's radiosity, from its `shares_of`, the true one, and the one that the ground would have in the dark."""
    return shares[0] * at_night + shares[1] * (by_day - at_night)
