"""Where a spacecraft's faces are, worked out from its dict alone."""

import numpy as np
from scipy.spatial.transform import Rotation


def named(items, name):
    return next(item for item in items if item["name"] == name)


def unit(vector):
    return np.divide(vector, np.linalg.norm(vector, axis=-1, keepdims=True))


def rectangle(size_m, height_m=0.0):
    """Two triangles that face +z."""
    corners = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * [*size_m, 0] / 2
    return (corners + np.array([0, 0, height_m]))[[[0, 1, 2], [0, 2, 3]]]


def flat_faces(part):
    """Pairs of a material and triangles in the part's own frame. A round part has none."""
    if "plate" in part:
        return [(part["material"], rectangle(part["plate"]["size_m"]))]
    if "box" not in part:
        return part.get("triangles", [])
    faces = []
    for axis, letter in enumerate("xyz"):
        *size_m, depth_m = np.roll(part["box"]["size_m"], 2 - axis)
        ahead = np.roll(rectangle(size_m, depth_m / 2), axis - 2, axis=-1)
        for sign, corners in (("+", ahead), ("-", -ahead[:, ::-1])):
            faces.append((part.get("materials", {}).get(sign + letter, part["material"]), corners))
    return faces


def turn_of(part):
    return Rotation.from_euler("xyz", part.get("rotate_deg", [0, 0, 0]), degrees=True)


def posed(craft, joint_name, pose, point_m, direction):
    """A point and a direction on a joint, in the body frame."""
    while joint_name:
        joint = named(craft["joints"], joint_name)
        turn = Rotation.from_rotvec(unit(joint["axis"]) * pose[joint_name], degrees=True)
        point_m = turn.apply(np.subtract(point_m, joint["origin_m"])) + joint["origin_m"]
        direction, joint_name = turn.apply(direction), joint.get("parent")
    return np.asarray(point_m), unit(direction)


def large_normals(craft, pose):
    """Those of the bus and of the wing."""
    wing = named(craft["parts"], "wing")
    return np.vstack([np.eye(3), posed(craft, "drive", pose, np.zeros(3), turn_of(wing).apply([0, 0, 1]))[1]])


def lever_arm_m(craft):
    """The largest: the wing reaches furthest."""
    wing = named(craft["parts"], "wing")
    corners_m = np.concatenate([corners for _, corners in flat_faces(wing)]).reshape(-1, 3)
    return np.linalg.norm(turn_of(wing).apply(corners_m) + wing["translate_m"], axis=1).max()
