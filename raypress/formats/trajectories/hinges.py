"""Joint angles from the orientation of the part that they carry."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from raypress.arrays import Floats
from raypress.errors import InputError
from raypress.formats.trajectories.timescales import utc_text
from raypress.models.sources.beams import tangents
from raypress.models.spacecraft.joints import Joint
from raypress.models.spacecraft.rotations import rotations

_MISALIGNMENT_DEG = 1.0  # room for a real part's mounting, against missing a wrong axis


def joint_angles_deg(
    joints: Sequence[Joint], orientations: Mapping[str, Floats], times_s: Floats
) -> dict[str, Floats]:
    """`orientations` take each named joint's frame into the body's. A frame also fixes its joint's parent."""
    by_name, angles_deg = {joint.name: joint for joint in joints}, dict[str, Floats]()
    for joint in (joint for joint in joints if joint.name in orientations):
        chain, rest = [joint], orientations[joint.name]
        while (parent := chain[0].parent) is not None:
            chain.insert(0, by_name[parent])
        if len([link for link in chain[:-2] if link.name not in angles_deg]):
            raise InputError(
                f"joint {joint.name!r}: one frame fixes at most two hinges; give {chain[0].name!r} its own"
            )
        for link in chain:
            if link.name not in angles_deg:
                # A hinge leaves its own axis where it is, so that axis shows the angle of its parent.
                marker = tangents(np.array(link.axis))[0] if link is joint else np.array(joint.axis)
                angles_deg[link.name] = link.limited(_angle_deg(link, marker, rest @ marker))
            rest = rotations(link.axis, -angles_deg[link.name]) @ rest
        left_deg = np.degrees(Rotation.from_matrix(rest).magnitude())
        if (wrong := np.flatnonzero(left_deg > _MISALIGNMENT_DEG)).size:
            raise InputError(
                f"joint {joint.name!r}: at {utc_text(times_s[wrong[0]])} its frame is {left_deg[wrong[0]]:.1f}° from "
                "any pose that the table has; check the axis and range_deg, and that the frame is the body's at 0°"
            )
    return angles_deg


def _angle_deg(joint: Joint, before: Floats, after: Floats) -> Floats:
    across = before - (before @ joint.axis) * np.array(joint.axis)
    if across @ across < 1e-12:
        raise InputError(f"joint {joint.name!r}: its axis is that of its child; give it a frame of its own")
    return np.degrees(np.arctan2(after @ np.cross(joint.axis, across), after @ across))
