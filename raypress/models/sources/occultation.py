"""The share of the Sun that is seen past round bodies and shape models."""

from collections.abc import Sequence

import numpy as np

from raypress.arrays import Floats, dense
from raypress.jit import on_demand
from raypress.models.small_bodies.shape import ShapeModel
from raypress.models.sources.cones import past_spheroids
from raypress.models.sources.disc_rays import past_shapes, sunflower
from raypress.models.sources.discs import DISC_COLUMNS
from raypress.models.sources.occulter import Occulter, frames_of, radii_of
from raypress.models.sources.spheroid import Spheroid
from raypress.models.sources.sun import Sun
from raypress.vectors import row

_RAYS_AT_ONCE = 1 << 18  # bounds the memory, to tens of MB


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
        lattice, step = sunflower(rays), _RAYS_AT_ONCE // rays
        for rows in (traced[start : start + step] for start in range(0, len(traced), step)):
            own = [occulter.take(rows) for occulter, _ in shapes]
            lit[rows] *= past_shapes(
                sun, points_m[rows], sun_m[rows], own, [o.take(rows) for o, _ in round_ones], lattice
            )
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
