"""A body's figure, placed in some states."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raypress.arrays import Bools, Floats, Ints
from raypress.jit import on_demand
from raypress.models.small_bodies.shape import ShapeModel
from raypress.models.sources.cones import may_shade
from raypress.models.sources.spheroid import Spheroid
from raypress.models.sources.sun import Sun
from raypress.vectors import row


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
