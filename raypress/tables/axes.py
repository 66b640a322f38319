"""Joint angles as axes of a table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.models.spacecraft.joints import Joint
from raypress.tables import splines
from raypress.tables.basis import KNOTS, knots_at

MIN_NODES = KNOTS  # the fewest that fix a cubic


def along_axis(matrix: Floats, values: Floats, axis: int) -> Floats:
    """The matrix times each line of `values` along an axis, in their own precision."""
    lines = values.reshape(
        math.prod(values.shape[:axis]), values.shape[axis], math.prod(values.shape[axis + 1 :])
    )
    return (matrix.astype(values.dtype) @ lines).reshape(
        *values.shape[:axis], len(matrix), *values.shape[axis + 1 :]
    )


@dataclass(frozen=True)
class JointGrid:
    """Even nodes over each joint's range. A joint that is no axis has one; a full turn does not repeat its first."""

    joints: Sequence[Joint]
    shape: tuple[int, ...]

    def nodes_deg(self, axis: int) -> Floats:
        joint = self.joints[axis]
        return np.linspace(*joint.range_deg, self.shape[axis], endpoint=not joint.is_continuous)

    def poses_deg(self) -> list[tuple[float, ...]]:
        """Every combination of nodes, the last joint's running fastest."""
        nodes = [self.nodes_deg(axis) for axis in range(len(self.shape))]
        return [
            tuple(float(each[i]) for each, i in zip(nodes, index, strict=True))
            for index in np.ndindex(self.shape)
        ]

    @property
    def spline_poses(self) -> int:
        """The length of the axis that `spline` merges."""
        return math.prod(
            n + 2 + joint.is_continuous for n, joint in zip(self.shape, self.joints, strict=True) if n > 1
        )

    def spline(self, values: Floats) -> Floats:
        """B-spline coefficients of (*shape, ...) values, with the joint axes merged into one."""
        for axis, joint in enumerate(self.joints):
            if self.shape[axis] > 1:
                fit = splines.periodic if joint.is_continuous else splines.not_a_knot
                values = along_axis(fit(np.eye(self.shape[axis]), 0), values, axis)
        poses = int(np.prod(values.shape[: len(self.shape)]))
        return values.reshape(poses, *values.shape[len(self.shape) :])

    def weights(self, angles_deg: Floats, derivative: int | None = None) -> tuple[Ints, Floats]:
        """For angles (n, joints) in range: (n, 4^moving joints) places on the merged axis, and their weights.

        With `derivative`, the weights give the derivative per degree along that joint.
        """
        count = len(angles_deg)
        places, weights = np.zeros((count, 1), np.int64), np.ones((count, 1))
        for axis, joint in enumerate(self.joints):
            if self.shape[axis] == 1:
                weights = weights * (derivative != axis)
                continue
            intervals = self.shape[axis] - (not joint.is_continuous)
            per_deg = intervals / (joint.range_deg[1] - joint.range_deg[0])
            position = (angles_deg[:, axis] - joint.range_deg[0]) * per_deg
            knots, values = knots_at(position, intervals, derivative == axis)
            values, size = values * per_deg if derivative == axis else values, KNOTS * places.shape[1]
            places = (places[:, :, None] * (intervals + 3) + knots[:, None]).reshape(count, size)
            weights = (weights[:, :, None] * values[:, None]).reshape(count, size)
        return places, weights

    def resampled(self, values: Floats, shape: Sequence[int]) -> Floats:
        """(*self.shape, ...) values at the nodes of another shape."""
        for axis, (joint, old, new) in enumerate(zip(self.joints, self.shape, shape, strict=True)):
            if old != new:
                line, nodes_deg = JointGrid([joint], (old,)), JointGrid([joint], (new,)).nodes_deg(0)
                values = along_axis(
                    line.interpolate(line.spline(np.eye(old)), nodes_deg[:, None]), values, axis
                )
        return values

    def interpolate(self, spline: Floats, angles_deg: Floats) -> Floats:
        places, weights = self.weights(angles_deg)
        values = np.zeros((len(angles_deg), *spline.shape[1:]))
        for place, weight in zip(places.T, weights.T, strict=True):
            values += weight.reshape(-1, *[1] * (spline.ndim - 1)) * spline[place]
        return values
