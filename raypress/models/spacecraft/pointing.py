"""The angles at which a chain of hinges rotates a direction nearest to a target.

`joints` are those of `kinematics.joint_records`. A pose has an angle for each, which is NaN while a hinge is free.
"""

import math

from raypress.arrays import Floats, Record, Records
from raypress.jit import subroutine
from raypress.models.spacecraft.rotations import limited, rotate
from raypress.vectors import Vector, cross, dot, times, vector

# A pose replaces another only if its cosine is larger by more than the tie-break in `_gimbal` can give away.
_BETTER = 1e-11
# A hinge that changes the cosine by less does nothing, and its best angle would be set by rounding.
_FLAT = 1e-12


def stack_size(hinges: int) -> int:
    """The poses that wait during a search, at most."""
    return hinges * (hinges + 3) + 2


@subroutine
def _harmonic(axis: Vector, moving: Vector, target: Vector) -> tuple[float, float, float]:
    """Mean, amplitude and phase in degrees of (rotated `moving`) · target as a function of the hinge's angle."""
    mean = dot(axis, moving) * dot(axis, target)
    cosine, sine = dot(moving, target) - mean, dot(cross(axis, moving), target)
    # Adding 0 turns -0 into 0, so that a target straight behind is always at +180°.
    sine, amplitude = sine + 0.0, math.sqrt(cosine * cosine + sine * sine)
    return mean, amplitude, math.degrees(math.atan2(sine, cosine)) if amplitude > _FLAT else 0.0


@subroutine
def _nearest(hinge: Record, axis: Vector, pointing: Vector, target: Vector) -> float:
    return limited(_harmonic(axis, pointing, target)[2], hinge.low_deg, hinge.high_deg)


@subroutine
def _gimbal(
    outer: Record, inner: Record, axes: tuple[Vector, Vector], pointing: Vector, target: Vector
) -> tuple[float, float]:
    """The angles of two hinges that point together, unless the best pose is at a stop of the outer one.

    The inner hinge sweeps `pointing` over a cone about its axis. Two outer angles put the target on that cone;
    the limits decide between them, and else the smaller rotation wins.
    """
    mean, amplitude, phase_deg = _harmonic(axes[0], axes[1], target)
    cosine = (dot(axes[1], pointing) - mean) / amplitude if amplitude > _FLAT else 1.0
    spread_deg = math.degrees(math.acos(min(max(cosine, -1.0), 1.0)))
    best, best_deg = -math.inf, (0.0, 0.0)
    for outer_deg in (
        limited(phase_deg + spread_deg, outer.low_deg, outer.high_deg),
        limited(phase_deg - spread_deg, outer.low_deg, outer.high_deg),
        # With the inner hinge at a stop, the best outer angle is another one.
        _nearest(outer, axes[0], rotate(axes[1], inner.low_deg, pointing), target),
        _nearest(outer, axes[0], rotate(axes[1], inner.high_deg, pointing), target),
    ):
        local = rotate(axes[0], -outer_deg, target)
        inner_deg = _nearest(inner, axes[1], pointing, local)
        score = dot(rotate(axes[1], inner_deg, pointing), local) - 1e-14 * (
            abs(outer_deg) + 2 * abs(inner_deg)
        )
        if score > best:
            best, best_deg = score, (outer_deg, inner_deg)
    return best_deg


@subroutine
def _carried(joints: Records, pose_deg: Floats, base: int, index: int, a: Vector) -> Vector:
    """A vector that is fixed to one joint, turned by the held hinges from there to the `base` of the chain."""
    while index != base:
        if not math.isnan(pose_deg[index]):
            a = rotate(vector(joints[index].axis), pose_deg[index], a)
        index = joints[index].parent
    return a


@subroutine
def _push(stack: Floats, top: int, pose_deg: Floats, index: int, angle_deg: float) -> int:
    for each in range(len(pose_deg)):
        stack[top, each] = angle_deg if each == index else pose_deg[each]
    return top + 1


@subroutine
def _last_free(joints: Records, pose_deg: Floats, base: int, index: int) -> tuple[int, int, int]:
    """How many hinges are free, the last of them, and the one before it."""
    free, inner, outer = 0, index, index
    while index != base:
        if math.isnan(pose_deg[index]):
            free += 1
            inner, outer = (index if free == 1 else inner), (index if free == 2 else outer)
        index = joints[index].parent
    return free, inner, outer


@subroutine
def _search(
    joints: Records, ends: tuple[int, int], target: Vector, best: float, best_deg: Floats, stack: Floats
) -> None:
    """Try the poses of which one is the best, depth first from `stack[0]`, which holds the given angles.

    The best has a hinge at a stop, or lies within all the limits. In that case, with three hinges or more, some
    best pose has the last two axes and `pointing` in one plane, which fixes the last angle.
    """
    (base, last), top, pose_deg = ends, 1, stack[-1]
    fixed = vector(joints[last].pointing)
    while top:
        top -= 1
        _push(stack, len(stack) - 1, stack[top], -1, 0.0)
        free, inner, outer = _last_free(joints, pose_deg, base, last)
        # The stack gives these back in the chain's order. `_gimbal` tries the stops of its inner hinge.
        index = inner if free > 2 else outer if free == 2 else base
        while index != base:
            if math.isnan(pose_deg[index]):
                if joints[index].high_deg != joints[index].low_deg:
                    top = _push(stack, top, pose_deg, index, joints[index].high_deg)
                top = _push(stack, top, pose_deg, index, joints[index].low_deg)
            index = joints[index].parent
        pointing = _carried(joints, pose_deg, base, last, fixed)
        axes = (
            _carried(joints, pose_deg, base, outer, vector(joints[outer].axis)),
            _carried(joints, pose_deg, base, inner, vector(joints[inner].axis)),
        )
        if free > 2:
            for side in (-1.0, 1.0):
                top = _push(
                    stack,
                    top,
                    pose_deg,
                    inner,
                    _nearest(joints[inner], axes[1], pointing, times(axes[0], side)),
                )
            continue
        if free == 2:
            pose_deg[outer], pose_deg[inner] = _gimbal(joints[outer], joints[inner], axes, pointing, target)
        elif free == 1:
            pose_deg[inner] = _nearest(joints[inner], axes[1], pointing, target)
        cosine = dot(_carried(joints, pose_deg, base, last, fixed), target)
        if cosine > best + _BETTER:
            best = cosine
            for index in range(len(pose_deg)):
                best_deg[index] = pose_deg[index]


@subroutine
def aim(joints: Records, first: int, target: Vector, pose_deg: Floats, stack: Floats) -> None:
    """Set the free hinges of the chain that starts at `first`, as well as their limits allow.

    Many poses may be equally good. The one that wins is found by letting each hinge point with the next alone.
    """
    _push(stack, 0, pose_deg, -1, 0.0)
    pointing, local, index, last = vector(joints[first].pointing), target, first, first
    while index >= 0:
        hinge, child = joints[index], joints[index].successor
        axis = vector(hinge.axis)
        if math.isnan(pose_deg[index]):
            if child < 0:
                pose_deg[index] = _nearest(hinge, axis, pointing, local)
            elif math.isnan(pose_deg[child]):
                axes = axis, vector(joints[child].axis)
                pose_deg[index] = _gimbal(hinge, joints[child], axes, pointing, local)[0]
            else:
                turned = rotate(vector(joints[child].axis), pose_deg[child], pointing)
                pose_deg[index] = _nearest(hinge, axis, turned, local)
        local, last, index = rotate(axis, -pose_deg[index], local), index, child
    if last != first and dot(pointing, local) < 1 - _BETTER:
        _search(joints, (joints[first].parent, last), target, dot(pointing, local), pose_deg, stack)
