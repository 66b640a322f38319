"""Plates that cast no shadow, and the cannonball: responses in closed form."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.models.spacecraft.joints import Joint, applied, placement
from raypress.models.spacecraft.schema import Cannonball
from raypress.raytrace.interface import ABSORBED, CROSS_SECTION, FORCE, TORQUE, Optics

_PAIRS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Plates:
    """One-sided plates on one joint, or on the body."""

    areas_m2: Floats
    normals: Floats
    centers_m: Floats
    finishes: Ints
    joint: str | None = None

    def add_light(self, tallies: Floats, optics: Optics, band: int, directions: Floats) -> None:
        """Add the response to light from unit `directions`, in the plates' own frame (Hesar et al., eq. 2)."""
        specular, node = optics.specular[self.finishes, band], optics.node[self.finishes]
        diffuse = optics.diffuse[self.finishes, band] + (band == 0) * optics.converted[self.finishes]
        pushes = np.hstack([self.normals, np.cross(self.centers_m, self.normals)])
        # Every sum over plates is a product with the cosines or with their squares.
        linear = np.zeros((len(self.areas_m2), tallies.shape[1] + 4))
        linear[:, :6], linear[:, CROSS_SECTION] = -2 / 3 * diffuse[:, None] * pushes, 1.0
        heated = np.flatnonzero(node >= 0)
        linear[heated, ABSORBED + node[heated]] = optics.absorbed[self.finishes[heated], band]
        linear[:, -4:] = (1 - specular[:, None]) * np.column_stack([self.centers_m, np.ones(len(specular))])
        linear *= self.areas_m2[:, None]
        quadratic = -2 * (self.areas_m2 * specular)[:, None] * pushes
        step = max(_PAIRS_AT_ONCE // max(len(specular), 1), 1)
        for start in range(0, len(directions), step):
            rows, toward = tallies[start : start + step], directions[start : start + step]
            cosines = np.maximum(toward @ self.normals.T, 0.0)
            sums = cosines @ linear
            rows += sums[:, :-4]
            rows[:, :6] += np.square(cosines) @ quadratic
            rows[:, FORCE] -= sums[:, -1:] * toward
            rows[:, TORQUE] -= np.cross(sums[:, -4:-1], toward)

    def respond(
        self,
        optics: Optics,
        band: int,
        columns: int,
        directions: Floats,
        joints: Sequence[Joint],
        angles_deg: Floats,
    ) -> Floats:
        tallies = np.zeros((len(directions), columns))
        if self.joint is None:
            self.add_light(tallies, optics, band, directions)
            return tallies
        turn, shift_m = placement(joints, self.joint, angles_deg)
        self.add_light(tallies, optics, band, applied(turn.transpose(0, 2, 1), directions))
        return _moved(tallies[:, None], turn, shift_m)[:, 0]

    def emission(self, optics: Optics, radiators: int, joints: Sequence[Joint], angles_deg: Floats) -> Floats:
        """(n, radiators, 7): force and torque of one unit of momentum from each m², and the area."""
        node, sums = optics.node[self.finishes], np.zeros((radiators + 1, ABSORBED))
        pushes = -2 / 3 * np.hstack([self.normals, np.cross(self.centers_m, self.normals)])
        np.add.at(sums, node, self.areas_m2[:, None] * np.column_stack([pushes, np.ones(len(node))]))
        return _moved(np.tile(sums[:-1], (len(angles_deg), 1, 1)), *placement(joints, self.joint, angles_deg))


def _moved(tallies: Floats, turn: Floats, shift_m: Floats) -> Floats:
    """Tallies (n, k, columns) taken from a joint's frame to the body's."""
    tallies[..., FORCE] = applied(turn[:, None], tallies[..., FORCE])
    arm_torque = np.cross(shift_m[:, None], tallies[..., FORCE])
    tallies[..., TORQUE] = applied(turn[:, None], tallies[..., TORQUE]) + arm_torque
    return tallies


def add_cannonball(tallies: Floats, ball: Cannonball, directions: Floats) -> None:
    force_m2 = -ball.cr * ball.area_m2 * directions
    tallies[:, FORCE] += force_m2
    tallies[:, TORQUE] += np.cross(ball.center_m, force_m2)
    tallies[:, CROSS_SECTION] += ball.area_m2
