"""Rows of response and their Jacobians, taken between the body frame and that of a joint."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raypress.arrays import Floats
from raypress.models.spacecraft.joints import Joint, driver_of, lineage, placement
from raypress.models.spacecraft.rotations import rotated
from raypress.models.target import Jacobian
from raypress.tallies import FORCE, TORQUE


@dataclass(frozen=True)
class MovingFrame:
    """The frame that a joint carries, which is the body's with every joint at 0. It has a row for each pose."""

    joints: Sequence[Joint]
    name: str | None
    angles_deg: Floats

    @cached_property
    def _placement(self) -> tuple[Floats, Floats]:
        return placement(self.joints, self.name, self.angles_deg)

    def own_directions(self, directions: Floats) -> Floats:
        return directions if self.name is None else rotated(self._placement[0].swapaxes(1, 2), directions)

    def body_directions(self, directions: Floats) -> Floats:
        return directions if self.name is None else rotated(self._placement[0], directions)

    def to_body(self, tallies: Floats) -> Floats:
        """For (n, k, columns), in place."""
        if self.name is not None:
            inverse, shift_m = self._placement[0].swapaxes(1, 2), self._placement[1][:, None]
            tallies[..., FORCE] = force = tallies[..., FORCE] @ inverse
            tallies[..., TORQUE] = tallies[..., TORQUE] @ inverse + np.cross(shift_m, force)
        return tallies

    def from_body(self, tallies: Floats) -> Floats:
        """The inverse of `to_body`."""
        if self.name is not None:
            rotation, shift_m = self._placement[0], self._placement[1][:, None]
            tallies[..., TORQUE] = (tallies[..., TORQUE] - np.cross(shift_m, tallies[..., FORCE])) @ rotation
            tallies[..., FORCE] = tallies[..., FORCE] @ rotation
        return tallies

    def add_jacobian(self, total: Jacobian, own: Jacobian, directions: Floats, force_m2: Floats) -> None:
        """`own` is in this frame, and is used up. The directions and the force are in the body's."""
        rotation = self._placement[0]
        for each in own:
            each[:, FORCE] = rotation @ each[:, FORCE]
        by_direction = own.by_direction @ rotation.swapaxes(1, 2)
        total.by_direction[:] += by_direction
        total.by_joint[:] += own.by_joint
        for joint in (each for each in lineage(self.joints, self.name) if not each.is_fixed):
            hinge = rotated(placement(self.joints, joint.parent, self.angles_deg)[0], joint.axis)
            # Rotating the frame is rotating the light the other way, and then the force with it.
            change = rotated(by_direction, np.cross(directions, hinge))
            change[:, FORCE] += np.cross(hinge, force_m2)
            ratio = joint.coupling.ratio if joint.coupling else 1.0
            total.by_joint[..., driver_of(self.joints, joint)] += ratio * np.radians(change)
