"""Tracing one piece of a sum over its poses and directions, and fitting its series."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.models.spacecraft.model import Reflectance
from raypress.models.spacecraft.moving_frames import MovingFrame
from raypress.models.tracing import part_of
from raypress.raytrace.interface import Term
from raypress.tables.axes import JointGrid, along_axis
from raypress.tables.batch_sampler import BatchSampler, PosedBatch, plane_tallies
from raypress.tables.grid import grid_of
from raypress.tables.smoothing import smoothed
from raypress.tables.sums.branches import Branches
from raypress.tables.sums.draws import Draws
from raypress.tables.sums.filters import Filters, along_a_joint, best_cutoffs, joint_filter, over_directions
from raypress.tables.sums.linkage import Linkage
from raypress.tables.sums.plan import PassGrid, Roughness, SumPiece
from raypress.tables.sums.table import rows_in
from raypress.tables.table import Branch
from raypress.tallies import FORCE

_TRACES_AT_ONCE = 400_000  # some 100 MB on their way
# Traces that are repeated to find the noise: their share of a pass, the fewest and the most.
_REPEATED = 1 / 16, 96, 4096
_GAUGED = 24_000  # points from which the roughness along one axis is found
# A branch is continued for so many steps of the grid, over which a smoothed series forgets what lies further off.
_MARGIN_STEPS = 6


class PieceFit(NamedTuple):
    roughness: Roughness
    coefficients: Floats  # (branches, nodes along each axis..., bands, latitudes, degrees, 2, columns)


class PieceTracer:
    """Traces pieces less the large planes among `facets`, or their derivatives `by` a reflectance."""

    def __init__(
        self,
        sampler: BatchSampler,
        linkage: Linkage,
        draws: Draws,
        facets: Floats,
        branches: Branches | None,
        by: Reflectance | None = None,
    ) -> None:
        self.sampler, self.linkage, self.draws, self.branches, self._by = (
            sampler,
            linkage,
            draws,
            branches,
            by,
        )
        self.planes = sampler.model.planes_of(facets, by)

    def trace(self, piece: SumPiece, angles_deg: Floats, directions: Floats, rays: int) -> Floats:
        """(n, bands, columns) in the body frame."""
        selection = piece.subtree.selection
        (tallies,) = self.sampler.posed(
            [PosedBatch(angles_deg, directions, piece.term, rays, selection)], self._by
        )
        if piece.term == Term.DIRECT and not selection.groups:
            planes = [group for group in self.planes if group.joint in selection.carriers]
            tallies -= plane_tallies(self.sampler.model, planes, angles_deg, directions)
        return tallies

    def branches_of(self, piece: SumPiece) -> list[Branch]:
        return (
            self.branches.all if self.branches and self.linkage.depends_on_laws(piece.subtree.links) else [()]
        )

    def fit(self, piece: SumPiece, grid: PassGrid, progress: Callable[[float], None]) -> PieceFit:
        return _PiecePass(self, piece, grid).fit(progress)


class _PiecePass:
    """Its points are numbered through the poses, with the directions running fastest."""

    def __init__(self, pieces: PieceTracer, piece: SumPiece, grid: PassGrid) -> None:
        self._pieces, self._piece, self._grid, self._linkage = pieces, piece, grid, pieces.linkage
        self._model, self._random, self._branches = (
            pieces.sampler.model,
            pieces.draws.random,
            pieces.branches_of(piece),
        )
        self._sphere, self._axes = grid_of(grid.resolution), list(piece.subtree.axes)
        self._joints = JointGrid([self._linkage.joints[axis] for axis in self._axes], grid.nodes)
        self._poses_deg = np.tile(self._model.craft.rest_deg, (math.prod(grid.nodes), 1))
        self._poses_deg[:, self._axes] = self._joints.poses_deg()
        self._count = len(self._sphere.directions)
        self._followed = [
            i for i, joint in enumerate(self._linkage.joints) if joint.name in self._model.craft.followed
        ]
        self._law_deg = (
            self._linkage.law(self._sphere.directions)
            if self._linkage.depends_on_laws(piece.subtree.links)
            else None
        )

    def _frame(self, angles_deg: Floats) -> MovingFrame:
        return MovingFrame(self._linkage.joints, self._piece.subtree.frame, angles_deg)

    def _trace(self, points: Ints, law_deg: Floats | None) -> Floats:
        """In the subtree's frame. `law_deg` has the followed joints' angles, by direction."""
        pose, direction = np.divmod(points, self._count)
        angles_deg = self._poses_deg[pose]
        if law_deg is not None:
            angles_deg[:, self._followed] = law_deg[direction][:, self._followed]
        frame = self._frame(angles_deg)
        directions = frame.body_directions(self._sphere.directions[direction])
        return frame.from_body(self._pieces.trace(self._piece, angles_deg, directions, self._grid.rays))

    def _values(self, progress: Callable[[float], None]) -> Floats:
        """(branches, points, bands, columns)."""
        total, sampler = len(self._poses_deg) * self._count, self._pieces.sampler
        shape = len(self._branches), total, self._model.bands, self._model.columns
        values = np.empty(shape, np.float32 if self._axes else np.float64)
        for start in range(0, total, _TRACES_AT_ONCE):
            points = np.arange(start, min(start + _TRACES_AT_ONCE, total))
            sampler.on_block = part_of(progress, start / total, (start + len(points)) / total)
            values[:, points] = self._trace(points, self._law_deg)
        sampler.on_block = lambda share: progress(1.0)
        return values

    def _continue_branches(self, values: Floats) -> None:
        assert self._pieces.branches and self._law_deg is not None
        width_rad = _MARGIN_STEPS * math.pi / self._grid.resolution
        for index, own in enumerate(values):
            law_deg = self._law_deg.copy()
            rows, held_deg, weights = self._pieces.branches.beyond(
                index, self._sphere.directions, self._law_deg, width_rad
            )
            law_deg[rows] = held_deg
            points = (self._count * np.arange(len(self._poses_deg))[:, None] + rows).ravel()
            if len(points):
                weights = np.resize(weights, len(points))[:, None, None]
                own[points] += weights * (self._trace(points, law_deg) - own[points])

    def _gauged(self, values: Floats, points: Ints) -> tuple[Floats, Floats]:
        """The forces at some points, and the weights that make a sum of their squares the mean of |dF|² / |F|².
        Joints that are no axis of the pass change |F| too, so they are drawn at random."""
        pose, direction = np.divmod(points.ravel(), self._count)
        angles_deg = self._linkage.random_poses(len(pose), self._random)
        angles_deg[:, self._axes] = self._poses_deg[pose][:, self._axes]
        if self._law_deg is not None:
            angles_deg[:, self._followed] = self._law_deg[direction][:, self._followed]
        directions = self._frame(angles_deg).body_directions(self._sphere.directions[direction])
        weights = self._pieces.draws.force_m2(angles_deg, directions) ** -2.0 / len(pose)
        return values[0, points][..., FORCE].astype(float), weights.reshape(points.shape)

    def _noise(self, values: Floats) -> float:
        total = values.shape[1]
        count = min(int(np.clip(_REPEATED[0] * total, *_REPEATED[1:])), total)
        points = np.sort(self._random.choice(total, count, replace=False))
        first, weights = self._gauged(values, points)
        squares = np.square(self._trace(points, self._law_deg)[..., FORCE] - first).sum(axis=-1)
        return math.sqrt((weights @ squares).max() / 2)

    def _filters(self, values: Floats) -> list[Filters]:
        """Over the directions, and then along each axis."""
        points = np.arange(values.shape[1]).reshape(*self._grid.nodes, self._count)

        def some_lines(axis: int) -> Ints:
            lines = np.moveaxis(points, axis, 0).reshape(points.shape[axis], -1)
            return lines[:, self._random.permutation(lines.shape[1])[: max(_GAUGED // len(lines), 6)]]

        spheres, filters = some_lines(-1), []
        weights = self._gauged(values, spheres)[1]
        for branch, own in zip(self._branches, values, strict=True):
            inside = (
                np.isin(np.arange(self._count), rows_in(branch, self._law_deg))
                if branch and self._law_deg is not None
                else np.ones(self._count)
            )
            filters.append(
                over_directions(
                    self._sphere, own[spheres][..., FORCE].astype(float), weights * inside[:, None]
                )
            )
        filters = [filters[0]._replace(residuals=np.sum([each.residuals for each in filters], axis=0))]
        for axis, joint in enumerate(self._joints.joints):
            filters.append(along_a_joint(*self._gauged(values, some_lines(axis)), joint.is_continuous))
        return filters

    def fit(self, progress: Callable[[float], None]) -> PieceFit:
        values = self._values(progress)
        noise = self._noise(values)
        if len(self._branches) > 1:
            self._continue_branches(values)
        filters = self._filters(values)
        cutoff, *cutoffs = best_cutoffs(filters, noise)
        values = values.reshape(len(values), *self._grid.nodes, -1)
        for axis, (joint, each) in enumerate(zip(self._joints.joints, cutoffs, strict=True), 1):
            if each is not None:
                values = along_axis(joint_filter(values.shape[axis], joint.is_continuous, each), values, axis)
        roughness = Roughness(self._grid, noise**2, np.array([each.beyond(noise) for each in filters]))
        return PieceFit(roughness, self._series(values, cutoff))

    def _series(self, values: Floats, cutoff: float | None) -> Floats:
        """Of (branches, nodes..., all else)."""
        bands, columns = self._model.bands, self._model.columns
        spheres = values.reshape(-1, self._count, bands, columns)
        series = np.empty((len(spheres), bands, *self._sphere.shape, columns), values.dtype)
        step = 1 + _TRACES_AT_ONCE // 8 // self._count
        for start in range(0, len(spheres), step):
            some = spheres[start : start + step].swapaxes(0, 1).reshape(self._count, -1, columns)
            series[start : start + step] = smoothed(self._sphere.fit(some), cutoff).reshape(
                -1, *series.shape[1:]
            )
        return series.reshape(*values.shape[:-1], *series.shape[1:])
