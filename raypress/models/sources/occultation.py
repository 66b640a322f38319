"""The share of the Sun that is seen past round bodies and shape models."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from raypress.arrays import Bools, Floats, Ints, dense
from raypress.jit import on_demand
from raypress.models.small_bodies.shape import ShapeModel
from raypress.models.sources.beams import lengths
from raypress.models.sources.cones import may_shade, past_spheroids
from raypress.models.sources.discs import DISC_COLUMNS
from raypress.models.sources.spheroid import Spheroid
from raypress.models.sources.sun import Sun, brightness
from raypress.vectors import along, apply, length, matrix, minus, put, row, tangents, unit

_RAYS_AT_ONCE = 1 << 18  # bounds the memory, to tens of MB
_RIM_RAYS = 55  # a Fibonacci number, so the last of a sunflower lie evenly round its rim
_LARGE = 10.0  # times the Sun's angular radius


class Occulter(NamedTuple):
    """A body's figure and where it is in each of n states."""

    figure: Spheroid | ShapeModel
    centers_m: Floats  # (n, 3)
    axes: Floats  # (n, 3, 3) turns body-fixed vectors into the states' frame

    def take(self, rows: Ints | slice) -> "Occulter":
        return Occulter(self.figure, self.centers_m[rows], self.axes[rows])

    def to_body(self, vectors: Floats) -> Floats:
        return np.einsum("nji,nj->ni", self.axes, vectors)

    def may_shade(self, sun: Sun, points_m: Floats, sun_m: Floats, within_m: float = 0.0) -> Bools:
        """False where the bounding sphere's penumbra surely misses all that is `within_m` of a point."""
        shaded = np.empty(len(points_m), bool)
        _may_shade_rows()(
            self.centers_m - points_m, sun_m - points_m, self.figure.radius_m + within_m, sun.radius_m, shaded
        )
        return shaded

    def blocks(self, origins_m: Floats, directions: Floats, distances_m: Floats) -> Bools:
        return self.figure.blocks(
            self.to_body(origins_m - self.centers_m), self.to_body(directions), distances_m
        )


@on_demand
def _may_shade_rows(
    offsets_m: Floats, rays_m: Floats, radius_m: float, sun_radius_m: float, out: Bools
) -> None:
    for point in range(len(out)):
        out[point] = may_shade(row(offsets_m, point), row(rays_m, point), radius_m, sun_radius_m)


def shadow_function(
    sun: Sun, points_m: Floats, sun_m: Floats, occulters: Sequence[Occulter], rays: int = 1024
) -> Floats:
    """0 in the umbra and 1 in full sunlight, for (n, 3) points. `rays` rays trace a shape's penumbra."""
    lit = np.ones(len(points_m))
    near = [(occulter, occulter.may_shade(sun, points_m, sun_m)) for occulter in occulters]
    if not any(shades.any() for _, shades in near):
        return lit
    round_ones = [(o, shades) for o, shades in near if isinstance(o.figure, Spheroid) and shades.any()]
    shapes = [(o, shades) for o, shades in near if isinstance(o.figure, ShapeModel) and shades.any()]
    if round_ones:
        rows = np.flatnonzero(np.any([shades for _, shades in round_ones], axis=0))
        chosen = [occulter.take(rows) for occulter, _ in round_ones]
        lit[rows] = _past_spheroids(sun, points_m[rows], sun_m[rows], chosen)
    if shapes:
        traced = np.flatnonzero(np.any([shades for _, shades in shapes], axis=0) & (lit > 0.0))
        lattice, step = _sunflower(rays), _RAYS_AT_ONCE // rays
        for rows in (traced[start : start + step] for start in range(0, len(traced), step)):
            own = [occulter.take(rows) for occulter, _ in shapes]
            lit[rows] *= _past_shapes(
                sun, points_m[rows], sun_m[rows], own, [o.take(rows) for o, _ in round_ones], lattice
            )
    return lit


def _past_shapes(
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


def _past_spheroids(sun: Sun, points_m: Floats, sun_m: Floats, occulters: Sequence[Occulter]) -> Floats:
    lit, discs = np.empty(len(points_m)), np.empty((len(occulters), DISC_COLUMNS))
    radii_m, frames = radii_of([each.figure for each in occulters]), frames_of(occulters, len(points_m))
    _shade_rows()(
        radii_m, frames, dense(points_m), dense(sun_m), (sun.radius_m, sun.limb_darkening), discs, lit
    )
    return lit


@on_demand
def _shade_rows(
    radii_m: Floats,
    frames: Floats,
    points_m: Floats,
    sun_m: Floats,
    sun: tuple[float, float],
    discs: Floats,
    lit: Floats,
) -> None:
    for state in range(len(lit)):
        lit[state] = past_spheroids(
            radii_m, frames[state], row(points_m, state), row(sun_m, state), sun, -1, discs
        )


def radii_of(figures: Sequence[Spheroid | ShapeModel]) -> Floats:
    """(bodies, 2) in m, as `cones` takes them. A shape model has those of its bounding sphere."""
    return np.array(
        [(each.radius_m, getattr(each, "polar_radius_m", each.radius_m)) for each in figures], float
    ).reshape(-1, 2)


def frames_of(occulters: Sequence[Occulter], states: int) -> Floats:
    """(states, bodies, 4, 3), as `cones` takes them."""
    frames = np.empty((states, len(occulters), 4, 3))
    for index, occulter in enumerate(occulters):
        frames[:, index, :3], frames[:, index, 3] = occulter.axes.swapaxes(1, 2), occulter.centers_m
    return frames


@cache
def _sunflower(rays: int) -> Floats:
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
