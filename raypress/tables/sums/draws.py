"""Poses and directions at random, and more densely where an error is likely to hide."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats
from raypress.models.sources.beams import units
from raypress.models.spacecraft.plates import Plates, plate_tallies
from raypress.models.spacecraft.rotations import turn_deg
from raypress.raytrace.directions import scattered_directions
from raypress.raytrace.interface import FORCE_FLOOR, Term
from raypress.tables.batch_sampler import BatchSampler, PosedBatch
from raypress.tables.dips import DEPTH_POWER, SHALLOW, chosen_along_the_spiral
from raypress.tables.sums.linkage import Link, Linkage, shading_cone
from raypress.tallies import CROSS_SECTION, FORCE

_CANDIDATES = 24_000
_SIZING_STEP, _SIZING_RAYS = 100, 2000  # every hundredth gives the mean cross-section to a few percent
# Directions of each further kind, over the even ones.
_ADDED = 0.5
_NARROW = 0.2  # of the sphere
_NUDGE_DEG, _STEEPEST = 2.0, 15.0  # about the step of a grid; a turn of the joint over that of the Sun


class Draw(NamedTuple):
    angles_deg: Floats
    directions: Floats
    weights: Floats  # they make a mean over these the mean over all poses and directions


class Draws:
    def __init__(self, sampler: BatchSampler, linkage: Linkage, planes: Sequence[Plates], seed: int) -> None:
        self._model, self._linkage, self._planes = sampler.model, linkage, planes
        self.random = np.random.default_rng([seed, _CANDIDATES])
        self._directions = directions = scattered_directions(_CANDIDATES, self.random)
        self._angles_deg = angles_deg = linkage.following(
            linkage.random_poses(_CANDIDATES, self.random), directions
        )
        some = angles_deg[::_SIZING_STEP], directions[::_SIZING_STEP]
        (tallies,) = sampler.posed([PosedBatch(*some, Term.DIRECT, _SIZING_RAYS)])
        self.typical_m2 = max(float(tallies[:, 0, CROSS_SECTION].mean()), 1e-150)
        self._curved_m2 = max(self.typical_m2 - float(self._of_planes(*some)[:, CROSS_SECTION].mean()), 0.0)
        self._density = 1 + _ADDED * (self._in_dips() + self._at_steep_laws())
        self._sphere = cache(lambda link: linkage.sphere(link, angles_deg))

    def _in_dips(self) -> Floats:
        depths = self.typical_m2 / self.force_m2(self._angles_deg, self._directions)
        return depths**DEPTH_POWER / np.mean(depths**DEPTH_POWER) * (depths.max() * SHALLOW > 1)

    def _at_steep_laws(self) -> Floats | float:
        """A law that swings a joint about, as with the Sun near its axis, makes the response as steep."""
        if not self._model.craft.followed:
            return 0.0
        moved = units(
            self._directions + np.radians(_NUDGE_DEG) * units(self.random.normal(size=(_CANDIDATES, 3)))
        )
        turns_deg = abs(turn_deg(self._angles_deg, self._linkage.following(self._angles_deg, moved)))
        gains = np.minimum(turns_deg.max(axis=1) / _NUDGE_DEG, _STEEPEST) ** 2
        return gains / max(gains.mean(), 1.0)

    def _of_planes(self, angles_deg: Floats, directions: Floats) -> Floats:
        return plate_tallies(
            self._planes, 0, self._model.columns, directions, self._linkage.joints, angles_deg
        )

    def force_m2(self, angles_deg: Floats, directions: Floats) -> Floats:
        """Roughly the |F| that errors are relative to: that of the large planes, and of a ball for all else."""
        force_m2 = np.linalg.norm(self._of_planes(angles_deg, directions)[:, FORCE], axis=1)
        return np.maximum(force_m2 + self._curved_m2, FORCE_FLOOR * self.typical_m2)

    def draw(self, count: int, pairs: Sequence[tuple[Link, ...]]) -> Draw:
        """About so many even ones. More are added where the force dips, where a law is steep, and
        where one of a pair of links that are far apart may shade the other."""
        cones = []
        for pair in pairs:
            axes, cosines = shading_cone(*map(self._sphere, pair))
            inside = abs(np.einsum("ij,ij->i", axes, self._directions)) >= cosines
            cones += [inside / inside.mean()] if 0 < inside.mean() < _NARROW else []
        chances = np.minimum(
            (self._density + _ADDED * np.mean(cones or [0.0], axis=0)) * count / _CANDIDATES, 1.0
        )
        chosen = chosen_along_the_spiral(chances, self.random)
        return Draw(self._angles_deg[chosen], self._directions[chosen], 1 / chances[chosen])
