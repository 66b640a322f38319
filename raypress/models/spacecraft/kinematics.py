"""The pose of a spacecraft in one state: its joints' angles, and the frames that they carry."""

import math
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raypress.arrays import Floats, Records, dense, records
from raypress.errors import InputError
from raypress.jit import inner_loop, on_demand, subroutine
from raypress.models.spacecraft.joints import (
    SLACK_DEG,
    SUN,
    Joint,
    check_names,
    given_angles,
    index_of,
    successor,
)
from raypress.models.spacecraft.pointing import aim, stack_size
from raypress.models.spacecraft.rotations import limited, rotate, turn_deg, wrapped
from raypress.tallies import FORCE, TORQUE
from raypress.vectors import (
    Vector,
    add_to,
    along,
    apply,
    apply_transposed,
    cross,
    matrix,
    minus,
    put,
    row,
    vector,
)

NO_LAW, AT_THE_SUN, AT_A_DIRECTION, AT_A_BODY = range(4)
BODY_FRAME = -1
_COUPLING_SLACK_DEG = 1e-3  # room for the digits of a file that lists both angles
# Python gets through so many rows before numba would have started.
_MOST_UNCOMPILED = 200
_FORCE, _TORQUE = FORCE.start, TORQUE.start


def frame_index(joints: Sequence[Joint], name: str | None) -> int:
    return BODY_FRAME if name is None else index_of(joints, name)


def joint_records(joints: Sequence[Joint], followed: Collection[str] = ()) -> Records:
    def row_of(index: int, joint: Joint) -> tuple[object, ...]:
        law, coupling, nowhere = joint.track, joint.coupling, (0.0, 0.0, 0.0)
        kind = (
            NO_LAW
            if not law
            else AT_THE_SUN
            if law.target == SUN
            else AT_A_BODY
            if law.body
            else AT_A_DIRECTION
        )
        return (
            *(
                frame_index(joints, joint.parent),
                frame_index(joints, joint.driver),
                kind,
                successor(joints, index),
            ),
            *(joint.name in followed, joint.axis, joint.origin_m, *joint.range_deg),
            *((coupling.ratio, coupling.offset_deg) if coupling else (1.0, 0.0)),
            *(law.pointing if law else nowhere, law.target if law and kind == AT_A_DIRECTION else nowhere),
            joint.is_continuous,
        )

    return records(
        (row_of(*each) for each in enumerate(joints)),
        **dict.fromkeys(("parent", "driver", "law", "successor", "followed"), np.int64),
        **dict.fromkeys(("axis", "origin_m"), (float, 3)),
        **dict.fromkeys(("low_deg", "high_deg", "ratio", "offset_deg"), float),
        **dict.fromkeys(("pointing", "target"), (float, 3)),
        is_continuous=bool,
    )


class Pose(NamedTuple):
    angles_deg: Floats  # (joints,) NaN where an angle is yet to be found
    bodies: Floats  # (joints, 3) unit vectors to the bodies that joints point at, or NaN
    # (joints + 1, 4, 3): where each joint puts the three axes, and then the origin. The last is the body frame.
    frames: Floats
    stack: Floats

    @staticmethod
    def of(joints: Records) -> "Pose":
        count, frames = len(joints), np.tile(np.eye(4, 3), (len(joints) + 1, 1, 1))
        stack = np.empty((stack_size(1 + int((joints.successor >= 0).sum())), count))
        return Pose(np.full(count, np.nan), np.full((count, 3), np.nan), frames, stack)


@inner_loop
def into_frame(frame: Floats, direction: Vector) -> Vector:
    return apply(matrix(frame), direction)


@subroutine
def add_in_body_frame(frame: Floats, own: Floats, total: Floats) -> None:
    """Add a row that starts with a force and a torque in a joint's frame."""
    force = apply_transposed(matrix(frame), vector(own, _FORCE))
    add_to(total, _FORCE, force)
    add_to(
        total,
        _TORQUE,
        along(apply_transposed(matrix(frame), vector(own, _TORQUE)), cross(row(frame, 3), force), 1.0),
    )
    for column in range(_TORQUE + 3, len(own)):
        total[column] += own[column]


@subroutine
def place(joints: Records, index: int, pose: Pose) -> None:
    """Find one joint's frame from its parent's."""
    joint, angle_deg = joints[index], pose.angles_deg[index]
    axis, origin_m, parent, frame = (
        vector(joint.axis),
        vector(joint.origin_m),
        pose.frames[joint.parent],
        pose.frames[index],
    )
    x, y = rotate(axis, angle_deg, (1.0, 0.0, 0.0)), rotate(axis, angle_deg, (0.0, 1.0, 0.0))
    own = x, y, cross(x, y)
    for each in range(3):
        put(frame, each, apply_transposed(matrix(parent), own[each]))
    shift_m = minus(origin_m, apply_transposed(own, origin_m))
    put(frame, 3, along(row(parent, 3), apply_transposed(matrix(parent), shift_m), 1.0))


@subroutine
def place_all(joints: Records, pose: Pose) -> None:
    for index in range(len(joints)):
        place(joints, index, pose)


@subroutine
def resolve(joints: Records, sun: Vector, pose: Pose) -> int:
    """Complete a pose: each angle as given, else by the joint's law, else the allowed one nearest to 0.

    It returns -1, or the index of a joint that has a wrong angle or lacks its target. Parents and drivers come first.
    """
    angles_deg = pose.angles_deg
    for index in range(len(joints)):
        joint, given_deg = joints[index], angles_deg[index]
        if not math.isnan(given_deg):
            angles_deg[index] = limited(given_deg, joint.low_deg, joint.high_deg)
            outside_deg = abs(wrapped(given_deg, joint.low_deg, joint.high_deg) - angles_deg[index])
            if joint.followed or not outside_deg <= SLACK_DEG:
                return index
    for index in range(len(joints)):
        joint = joints[index]
        if joint.driver >= 0:
            driven_deg = limited(
                joint.ratio * angles_deg[joint.driver] + joint.offset_deg, joint.low_deg, joint.high_deg
            )
            if abs(turn_deg(driven_deg, angles_deg[index])) > _COUPLING_SLACK_DEG:
                return index
            angles_deg[index] = driven_deg
        elif math.isnan(angles_deg[index]):
            target = sun if joint.law == AT_THE_SUN else vector(joint.target)
            target = row(pose.bodies, index) if joint.law == AT_A_BODY else target
            if joint.law == NO_LAW or (joint.law == AT_A_BODY and joint.low_deg == joint.high_deg):
                angles_deg[index] = limited(0.0, joint.low_deg, joint.high_deg)
            elif math.isnan(target[0]):
                return index
            else:
                aim(joints, index, into_frame(pose.frames[joint.parent], target), angles_deg, pose.stack)
        place(joints, index, pose)
    return -1


def _resolve_rows(joints: Records, suns: Floats, bodies: Floats, angles_deg: Floats, pose: Pose) -> int:
    for state in range(len(suns)):
        own = Pose(angles_deg[state], bodies[min(state, len(bodies) - 1)], pose.frames, pose.stack)
        wrong = resolve(joints, row(suns, state), own)
        if wrong >= 0:
            return wrong
    return -1


_compiled_rows = on_demand(_resolve_rows)


def resolve_angles(
    joints: Sequence[Joint],
    suns: Floats,
    given: Mapping[str, ArrayLike],
    bodies: Mapping[str, Floats] | None = None,
) -> Floats:
    """`resolve` for n states, which gives angles (n, joints). `suns` and `bodies` are unit vectors."""
    check_names(joints, given)
    angles_deg, bodies = np.full((len(suns), len(joints)), np.nan), bodies or {}
    if not angles_deg.size:
        return angles_deg
    targets = np.full((len(suns) if bodies else 1, len(joints), 3), np.nan)
    for index, joint in enumerate(joints):
        if joint.name in given:
            angles_deg[:, index] = given_angles(joint, given[joint.name], len(suns))
        if joint.track and joint.track.body in bodies:
            targets[:, index] = bodies[str(joint.track.body)]
    is_few = len(suns) <= _MOST_UNCOMPILED and "numba" not in sys.modules
    packed = joint_records(joints)
    wrong = (_resolve_rows if is_few else _compiled_rows())(
        packed, dense(suns), targets, angles_deg, Pose.of(packed)
    )
    if wrong < 0:
        return angles_deg
    joint = joints[wrong]
    if joint.coupling:
        raise InputError(
            f"joint {joint.name!r} is coupled to {joint.coupling.joint!r}, which puts it at another angle; "
            f"give only the angle of {joint.coupling.joint!r}"
        )
    body = joint.track and joint.track.target
    raise InputError(
        f"joint {joint.name!r} points at {body}, whose position is not known here; give the joint's angle, "
        f"or in states add {body}_x_m, {body}_y_m and {body}_z_m"
    )
