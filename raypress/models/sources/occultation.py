"""The share of the Sun that is seen past round bodies and shape models."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raypress.arrays import Bools, Floats, Ints, dense
from raypress.jit import on_demand
from raypress.models.small_bodies.shape import ShapeModel
from raypress.models.sources.beams import components, lengths, tangents, units
from raypress.models.sources.cones import may_shade, past_spheroids
from raypress.models.sources.discs import DISC_COLUMNS
from raypress.models.sources.spheroid import Spheroid
from raypress.models.sources.sun import Sun, brightness
from raypress.vectors import row

_RAYS_AT_ONCE = 1 << 18  # bounds the memory, to tens of MB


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
        offsets_m, rays_m = components(self.centers_m - points_m), components(sun_m - points_m)
        return may_shade(offsets_m, rays_m, self.figure.radius_m + within_m, sun.radius_m)

    def blocks(self, origins_m: Floats, directions: Floats, distances_m: Floats) -> Bools:
        return self.figure.blocks(
            self.to_body(origins_m - self.centers_m), self.to_body(directions), distances_m
        )


def shadow_function(
    sun: Sun, points_m: Floats, sun_m: Floats, occulters: Sequence[Occulter], rays: int = 1024
) -> Floats:
    """0 in the umbra and 1 in full sunlight, for (n, 3) points. `rays` rays trace a shape's penumbra."""
    lit = np.ones(len(points_m))
    near = [(occulter, occulter.may_shade(sun, points_m, sun_m)) for occulter in occulters]
    round_ones = [(o, shades) for o, shades in near if isinstance(o.figure, Spheroid) and shades.any()]
    shapes = [(o, shades) for o, shades in near if isinstance(o.figure, ShapeModel) and shades.any()]
    if round_ones:
        rows = np.flatnonzero(np.any([shades for _, shades in round_ones], axis=0))
        chosen = [occulter.take(rows) for occulter, _ in round_ones]
        lit[rows] = _past_spheroids(sun, points_m[rows], sun_m[rows], chosen)
    if shapes:
        traced = np.flatnonzero(np.any([shades for _, shades in shapes], axis=0) & (lit > 0.0))
        step = _RAYS_AT_ONCE // rays
        for rows in (traced[start : start + step] for start in range(0, len(traced), step)):
            disc = _DiscRays(sun, points_m[rows], sun_m[rows], rays)
            left = disc.passing([occulter.take(rows) for occulter, _ in round_ones])
            # Where no ray passes a sliver that the round bodies leave, the whole disc stands in for it.
            left[~left.any(axis=1)] = True
            clear = disc.passing([occulter.take(rows) for occulter, _ in shapes])
            weights = left * disc.weights
            lit[rows] *= (clear * weights).sum(axis=1) / weights.sum(axis=1)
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


class _DiscRays:
    """Rays from each point to a sunflower lattice on the Sun's disc."""

    def __init__(self, sun: Sun, points_m: Floats, sun_m: Floats, rays: int) -> None:
        radii = np.sqrt((np.arange(rays) + 0.5) / rays)
        turns = np.pi * (3.0 - np.sqrt(5.0)) * np.arange(rays)
        first, second = tangents(units(sun_m - points_m))
        disc = (radii * np.cos(turns))[:, None] * first[:, None] + (radii * np.sin(turns))[:, None] * second[
            :, None
        ]
        self.weights = brightness(radii, sun.limb_darkening)
        self._points_m = points_m
        self._rays_m = (sun_m - points_m)[:, None] + sun.radius_m * disc

    def passing(self, occulters: Sequence[Occulter]) -> Bools:
        """(points, rays): whether the ray meets none of the bodies."""
        count, rays = self._rays_m.shape[:2]
        distances_m = lengths(self._rays_m)
        directions = self._rays_m / distances_m[:, :, None]
        clear = np.ones(count * rays, bool)
        for occulter in occulters:
            origins_m = np.repeat(occulter.to_body(self._points_m - occulter.centers_m), rays, axis=0)
            in_body = (directions @ occulter.axes).reshape(-1, 3)
            clear &= ~occulter.figure.blocks(origins_m, in_body, distances_m.ravel())
        return clear.reshape(count, rays)
