"""What the readers of other tools' tables give."""

from dataclasses import dataclass, field

from raypress.arrays import Floats
from raypress.models.fields import ORIGIN
from raypress.models.spacecraft.joints import Joint


@dataclass(frozen=True)
class Samples:
    directions: Floats  # (n, 3), unit
    force_m2: Floats  # (a node axis for each joint..., n, 3)
    torque_m3: Floats | None = None  # about the origin
    joints: tuple[Joint, ...] = ()
    joint_nodes_deg: tuple[Floats, ...] = ()
    name: str | None = None
    center_of_mass_m: tuple[float, float, float] = ORIGIN
    notes: dict[str, str] = field(default_factory=dict)
