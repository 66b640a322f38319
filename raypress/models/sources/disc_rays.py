"""The penumbra of shape models, from rays to the Sun's disc."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from raypress.arrays import Bools, Floats, dense
from raypress.jit import on_demand
from raypress.models.sources.beams import lengths
from raypress.models.sources.occulter import Occulter, frames_of
from raypress.models.sources.sun import Sun, brightness
from raypress.vectors import along, apply, length, matrix, minus, put, row, tangents, unit

_RIM_RAYS = 55  # a Fibonacci number, so the last of a sunflower lie evenly round its rim
_LARGE = 10.0  # times the Sun's angular radius


def past_shapes(
    sun: Sun,
    points_m: Floats,
    sun_m: Floats,
    shapes: list[Occulter],
    round_ones: list[Occulter],
    lattice: Floats,
) -> Floats:
    """The share that shape models leave of what round bodies have left."""
    lit, rows = np.ones(len(points_m)), np.arange(len(points_m))
    if len(lattice) > 2 * _RIM_RAYS:
        # A body that looks large and meets none or all of the rim, and of a few other rays, does so with the rest.
        clear = _passing(
            sun, points_m, sun_m, shapes, np.vstack([lattice[:-_RIM_RAYS:_RIM_RAYS], lattice[-_RIM_RAYS:]])
        )
        lit, is_sure = clear[:, 0].astype(float), (clear == clear[:, :1]).all(axis=1)
        sun_rad = sun.radius_m / lengths(sun_m - points_m)
        for each in shapes:
            is_sure &= each.figure.radius_m > _LARGE * sun_rad * lengths(points_m - each.centers_m)
        rows = np.flatnonzero(~is_sure)
    if len(rows):
        left, clear = (
            _passing(sun, points_m[rows], sun_m[rows], [each.take(rows) for each in occulters], lattice)
            for occulters in (round_ones, shapes)
        )
        # Where no ray passes a sliver that the round bodies leave, the whole disc stands in for it.
        left[~left.any(axis=1)] = True
        weights = left * brightness(lengths(lattice), sun.limb_darkening)
        lit[rows] = (clear * weights).sum(axis=1) / weights.sum(axis=1)
    return lit


@cache
def sunflower(rays: int) -> Floats:
    """(rays, 2): an even lattice on the unit disc, from its centre outward."""
    radii, turns = np.sqrt((np.arange(rays) + 0.5) / rays), np.pi * (3.0 - np.sqrt(5.0)) * np.arange(rays)
    return np.column_stack([radii * np.cos(turns), radii * np.sin(turns)])


def _passing(
    sun: Sun, points_m: Floats, sun_m: Floats, occulters: Sequence[Occulter], lattice: Floats
) -> Bools:
    """(points, rays): whether the ray to a place on the Sun's disc meets none of the bodies."""
    clear = np.ones(len(points_m) * len(lattice), bool)
    rays = np.empty((len(clear), 3)), np.empty((len(clear), 3)), np.empty(len(clear))
    for occulter in occulters:
        _aim()(
            dense(points_m),
            dense(sun_m),
            frames_of([occulter], len(points_m))[:, 0],
            sun.radius_m * lattice,
            rays,
        )
        clear &= ~occulter.figure.blocks(*rays)
    return clear.reshape(len(points_m), -1)


@on_demand
def _aim(
    points_m: Floats, sun_m: Floats, frames: Floats, lattice_m: Floats, rays: tuple[Floats, Floats, Floats]
) -> None:
    """Set the origins, directions and lengths of the rays, in a body's own frame."""
    for point in range(len(points_m)):
        axes, to_sun_m = matrix(frames[point]), minus(row(sun_m, point), row(points_m, point))
        origin_m, (first, second) = (
            apply(axes, minus(row(points_m, point), row(frames[point], 3))),
            tangents(unit(to_sun_m)),
        )
        for place in range(len(lattice_m)):
            ray_m, ray = (
                along(along(to_sun_m, first, lattice_m[place, 0]), second, lattice_m[place, 1]),
                point * len(lattice_m) + place,
            )
            rays[2][ray] = length(ray_m)
            put(rays[0], ray, origin_m)
            put(rays[1], ray, apply(axes, unit(ray_m)))
