"""What a model and its tables have in common: all but the shape."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from raypress.arrays import Floats
from raypress.errors import InputError
from raypress.models.fields import ORIGIN, Name, Point, Positive, Spec
from raypress.models.heat.network import Network
from raypress.models.heat.schema import Antenna
from raypress.models.spacecraft.joints import Joint, check_names, given_angles, placement, settled
from raypress.models.spacecraft.kinematics import resolve_angles
from raypress.models.spacecraft.rotations import rotated
from raypress.tallies import FORCE, TORQUE


class Craft(Spec):
    name: str
    mass_kg: Positive | None = None
    center_of_mass_m: Point = ORIGIN
    radius_m: Positive = 1.0  # the size against which errors in torque are measured
    joints: tuple[Joint, ...] = ()
    antennas: tuple[Antenna, ...] = ()
    network: Network = Network()
    followed: tuple[Name, ...] = ()  # joints that a table holds only where their laws put them

    @property
    def emits(self) -> bool:
        return bool(self.antennas or self.network.nodes)

    @property
    def independent(self) -> list[Joint]:
        """The joints whose angle may be given."""
        return [joint for joint in self.joints if not joint.coupling and joint.name not in self.followed]

    @property
    def target_bodies(self) -> list[str]:
        """Those that joints point at, besides the Sun."""
        return list(
            dict.fromkeys(joint.track.body for joint in self.joints if joint.track and joint.track.body)
        )

    @property
    def needs_a_sum(self) -> bool:
        """Whether it has a kind of joint that a table of one series cannot describe."""
        return bool(self.followed or self.target_bodies or any(joint.coupling for joint in self.joints))

    @property
    def rest_deg(self) -> Floats:
        """(joints,): a pose with each as near to 0 as it can be, whatever its law."""
        free = {joint.name: joint.rest_deg for joint in self.joints if not joint.coupling}
        return resolve_angles(self.joints, np.eye(1, 3), free)[0]

    def angles_deg(
        self,
        sun_directions: Floats,
        joints_deg: Mapping[str, ArrayLike] | None = None,
        body_directions: Mapping[str, Floats] | None = None,
    ) -> Floats:
        """Joint angles (n, joints) for unit vectors to the Sun. Light from anywhere else meets the same angles."""
        if given := [name for name in self.followed if name in (joints_deg or {})]:
            raise InputError(
                f"the table of {self.name!r} follows the law of joint {given[0]!r}, and holds no other angle of it; "
                "leave the angle out, or build the table without --follow-laws"
            )
        return resolve_angles(self.joints, sun_directions, joints_deg or {}, body_directions)

    def with_fixed(self, joints_deg: Mapping[str, float]) -> Self:
        """The same spacecraft with some joints locked."""
        check_names(self.joints, joints_deg)
        joints = [
            joint.locked(float(given_angles(joint, joints_deg[joint.name], 1)[0]))
            if joint.name in joints_deg
            else joint
            for joint in self.joints
        ]
        return self.model_copy(update={"joints": settled(joints)})

    def about_center_of_mass(self, force: Floats, torque: Floats) -> Floats:
        """A torque about the origin, taken to the centre of mass."""
        return torque - np.cross(self.center_of_mass_m, force) if any(self.center_of_mass_m) else torque

    def antenna_thrust(self, angles_deg: Floats) -> Floats:
        """Force in N and torque in N m about the origin, (n, 6)."""
        thrust = np.zeros((len(angles_deg), 6))
        for antenna in self.antennas:
            turn, shift_m = placement(self.joints, antenna.joint, angles_deg)
            force_n, torque_n_m = (rotated(turn, antenna.thrust[part]) for part in (FORCE, TORQUE))
            thrust += np.hstack([force_n, torque_n_m + np.cross(shift_m, force_n)])
        return thrust
