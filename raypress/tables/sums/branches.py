"""The flips of pointing laws. A series cannot jump, so each side of a flip gets one of its own."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from raypress.arrays import Floats, Ints
from raypress.models.spacecraft.craft import Craft
from raypress.models.spacecraft.joints import index_of
from raypress.models.spacecraft.rotations import turn_deg
from raypress.raytrace.directions import scattered_directions
from raypress.tables.sums.table import rows_in
from raypress.tables.table import Bound, Branch

_DIRECTIONS = 8000  # 2.3° apart
# Halving a step this often leaves of a steep turn less than the least flip, unless it is next to a singular point.
_HALVINGS, _LEAST_FLIP_DEG = 9, 2.0
# Fewer steps across a flip are a point at which the law is singular, as on the axis of a gimbal.
_FEWEST_CROSSINGS = 12
_MAX_BRANCHES = 32  # each costs a series


class Branches:
    """`law` gives the angles (n, joints) for unit vectors to the Sun."""

    def __init__(self, craft: Craft, law: Callable[[Floats], Floats]) -> None:
        self._law, self._axes = law, [index_of(craft.joints, name) for name in craft.followed]
        self._joints, self._directions = (
            craft.joints,
            scattered_directions(_DIRECTIONS, np.random.default_rng(0)),
        )
        self._angles_deg = law(self._directions)
        self._sides, self._sides_deg = self._find_flips()
        self.all = self._separating()

    @property
    def flips(self) -> Floats:
        """Directions on both sides of them."""
        return self._sides.reshape(-1, 3)

    def _turns_deg(self, first_deg: Floats, second_deg: Floats) -> Floats:
        return abs(turn_deg(first_deg, second_deg))[:, self._axes].max(axis=1)

    def _find_flips(self) -> tuple[Floats, Floats]:
        """Pairs (2, flips, 3) of directions that are close on either side of one, and their angles."""
        triangles = ConvexHull(self._directions).simplices
        edges = np.sort(np.stack([triangles, np.roll(triangles, 1, axis=1)]).reshape(2, -1), axis=0)
        edges = np.array(
            np.divmod(np.unique(edges[0].astype(np.int64) * _DIRECTIONS + edges[1]), _DIRECTIONS)
        )
        sides, angles_deg = self._directions[edges], self._angles_deg[edges]
        for _ in range(_HALVINGS):
            steep = self._turns_deg(*angles_deg) > _LEAST_FLIP_DEG
            sides, angles_deg = sides[:, steep], angles_deg[:, steep]
            middles = sides.sum(axis=0) / np.linalg.norm(sides.sum(axis=0), axis=1, keepdims=True)
            middles_deg, rows = self._law(middles), np.arange(len(middles))
            nearer = np.argmin([self._turns_deg(each, middles_deg) for each in angles_deg], axis=0)
            sides[nearer, rows], angles_deg[nearer, rows] = middles, middles_deg
        steep = self._turns_deg(*angles_deg) > _LEAST_FLIP_DEG
        return sides[:, steep], angles_deg[:, steep]

    def _separating(self) -> list[Branch]:
        """Cut a joint's range where the most flips cross it, for as long as a branch holds both sides of some."""
        branches: list[Branch] = [()]
        while len(branches) < _MAX_BRANCHES:
            count, branch, axis, cut_deg = max(
                (self._best_cut(branch, axis) for branch in branches for axis in self._axes),
                key=lambda each: each[0],
            )
            if count < _FEWEST_CROSSINGS:
                break
            branches.remove(branch)
            low_deg, high_deg = self._joints[axis].range_deg
            branches += [
                (*branch, Bound(axis, *each)) for each in ((low_deg - 1, cut_deg), (cut_deg, high_deg + 1))
            ]
        return branches

    def _best_cut(self, branch: Branch, axis: int) -> tuple[int, Branch, int, float]:
        within = np.intersect1d(rows_in(branch, self._sides_deg[0]), rows_in(branch, self._sides_deg[1]))
        low_deg, high_deg = np.sort(self._sides_deg[:, within, axis], axis=0)
        # Not quite midway, which is often 0°: a law puts a joint just there for the Sun in a plane of the body.
        cuts_deg = (0.51 * low_deg + 0.49 * high_deg)[:, None]
        counts = (
            (low_deg + _LEAST_FLIP_DEG / 4 < cuts_deg) & (cuts_deg < high_deg - _LEAST_FLIP_DEG / 4)
        ).sum(axis=1)
        return (
            (int(counts.max()), branch, axis, float(cuts_deg[counts.argmax(), 0]))
            if len(counts)
            else (0, (), 0, 0.0)
        )

    @cached_property
    def _trees(self) -> list[tuple[KDTree, KDTree, Floats]]:
        """For each branch: its side of the flips, all directions known to be in it, and the angles of those."""
        sides, sides_deg = (each.reshape(-1, each.shape[2]) for each in (self._sides, self._sides_deg))
        known, known_deg = np.vstack([sides, self._directions]), np.vstack([sides_deg, self._angles_deg])
        return [
            (
                KDTree(sides[rows_in(branch, sides_deg)]),
                KDTree(known[rows := rows_in(branch, known_deg)]),
                known_deg[rows],
            )
            for branch in self.all
        ]

    def beyond(
        self, index: int, directions: Floats, angles_deg: Floats, width_rad: float
    ) -> tuple[Ints, Floats, Floats]:
        """A branch is continued past its flips, with the joints held as at its nearest direction, and fades there
        into the truth. The rows that lie within that width, their angles, and the weight of the continuation."""
        flips, own, own_deg = self._trees[index]
        outside = np.setdiff1d(np.arange(len(directions)), rows_in(self.all[index], angles_deg))
        shares = 2 * np.arcsin(np.minimum(flips.query(directions[outside])[0] / 2, 1.0)) / width_rad
        rows, shares = outside[shares < 1], shares[shares < 1]
        weights = np.sin(np.pi / 2 * np.minimum(1.4 * (1 - shares), 1.0)) ** 2
        return rows, own_deg[own.query(directions[rows])[1]], weights
