"""Functions of a state that change sign where its radiation force is not smooth."""

import math
from typing import Any

import numpy as np

from raypress.arrays import Floats, Ints, Records, records
from raypress.dynamics import state_rates as at
from raypress.dynamics.state_numbers import Now, StateNumbers
from raypress.jit import on_demand
from raypress.models.heat.network import Network
from raypress.models.heat.nodal import PackedNetwork
from raypress.models.heat.schema import Panel
from raypress.models.sources.cones import disc_of, edge_margins
from raypress.models.sources.environment import Environment, placed_bodies
from raypress.models.sources.occultation import shadow_function
from raypress.models.sources.occulter import radii_of
from raypress.models.sources.spheroid import Spheroid
from raypress.models.spacecraft.kinematics import Pose, frame_index, into_frame, joint_records
from raypress.models.target import Target
from raypress.tables.one_state.recoil import RecoilWork
from raypress.vectors import apply, dot, minus, unit, vector

_SMALLEST_FACE = 0.01  # of the area of all flat faces: a smaller one has too small a kink to stop for
# A face that stays edge on, or a joint that rests at its stop, is not crossing it.
_CLEAR = 1e-7
_OF_A_JOINT = 4


class Edges:
    def __init__(self, target: Target, environment: Environment, numbers: StateNumbers) -> None:
        self._environment, self._numbers, craft = environment, numbers, target.craft
        self._radii_m = radii_of([body.figure for body in environment.bodies])
        self._joints, self._aimed_at, self._faces = (
            joint_records(craft.joints, craft.followed),
            numbers.aimed_at,
            _faces(target),
        )
        self._spare: list[Pose] = []

    def shadow(self, body: int, edge: int, time_s: float, state: Floats, *args: Any) -> float:
        """Negative within a body's penumbra for the edge 0, and within its umbra for the edge 1."""
        now = self._numbers.now(time_s, state[:6])
        return self._shadow(body, now, self._checked(now))[edge]

    def all(self, time_s: float, state: Floats, *args: Any) -> Floats:
        """Those of the shadows, the cosines of the large faces, and those of the joints."""
        now = self._numbers.now(time_s, state[:6])
        numbers, kinks = self._checked(now), np.ones(len(self._faces) + _OF_A_JOINT * len(self._joints))
        try:
            pose = self._spare.pop()
        except IndexError:
            pose = Pose.of(self._joints)
        _kinks()(self._joints, self._aimed_at, self._faces, numbers, pose, kinks)
        self._spare.append(pose)
        return np.concatenate(
            [*(self._shadow(body, now, numbers) for body in range(len(self._radii_m))), kinks]
        )

    def _checked(self, now: Now) -> Floats:
        numbers = self._numbers.numbers(now)
        if np.isnan(numbers[: at.MASS].sum() + numbers[at.ANGLES :].sum()):
            self._numbers.states(now)
        return numbers

    def _shadow(self, body: int, now: Now, numbers: Floats) -> tuple[float, float]:
        sun = self._environment.sun
        if isinstance(self._environment.bodies[body].figure, Spheroid):
            return _margins()(
                self._radii_m[body], sun.radius_m, numbers, self._numbers.start_of(body), np.empty((4, 3))
            )
        # A shape's edges are known only from its rays.
        states = self._numbers.states(now)
        (lit,) = shadow_function(
            sun, states.positions_m, states.sun_m, [placed_bodies(self._environment, states)[body]]
        )
        return 1.0 if lit == 1 else -1.0, 1.0 if lit > 0 else -1.0


def _faces(target: Target) -> Records:
    """The normals of the faces that are kept in closed form, each once for both of its signs."""
    areas_m2: dict[tuple[Any, ...], float] = {}
    for group in target.flat_faces:
        for normal, area_m2 in zip(group.normals, group.areas_m2, strict=True):
            key = (
                frame_index(target.craft.joints, group.joint),
                max(tuple(normal.round(12)), tuple(-normal.round(12))),
            )
            areas_m2[key] = areas_m2.get(key, 0.0) + abs(area_m2)
    large = [key for key, area_m2 in areas_m2.items() if area_m2 >= _SMALLEST_FACE * sum(areas_m2.values())]
    return records(large, frame=np.int64, normal=(float, 3))


@on_demand
def _margins(
    radii_m: Floats, sun_radius_m: float, numbers: Floats, start: int, frame: Floats
) -> tuple[float, float]:
    at.place_body(numbers, start, frame)
    gap, radius, _ = disc_of(
        radii_m, frame, vector(numbers, at.POSITION), vector(numbers, at.SUN), sun_radius_m
    )
    return edge_margins(gap, radius)


@on_demand
def _kinks(joints: Records, aimed_at: Ints, faces: Records, numbers: Floats, pose: Pose, out: Floats) -> None:
    now = at.instant(numbers)
    if at.find_pose(joints, aimed_at, numbers, now, pose):
        sun = apply(now.to_body, unit(minus(now.sun_m, now.position_m)))
        for index in range(len(faces)):
            out[index] = (
                dot(vector(faces[index].normal), into_frame(pose.frames[faces[index].frame], sun)) - _CLEAR
            )
        for index in range(len(joints)):
            joint, angle_deg = joints[index], pose.angles_deg[index]
            own, phase = out[len(faces) + _OF_A_JOINT * index :], math.radians(angle_deg) + 1.0
            # A law may flip, or whirl as its target passes the axis. Either takes the angle into another quadrant.
            own[0], own[1] = math.sin(phase), math.cos(phase)
            if not joint.is_continuous:
                own[2], own[3] = angle_deg - joint.low_deg - _CLEAR, joint.high_deg - angle_deg - _CLEAR


def of_panels(network: PackedNetwork, work: RecoilWork) -> Floats:
    """After a state's heat: where a panel's electrical power meets its limit, and a measured panel's back 0 K."""
    panels = network.panels.view(np.ndarray)
    visible_w = np.bincount(network.radiators["node"], work.loads.visible_w, len(network.nodes))[
        panels["front"]
    ]
    sources_w = np.where(
        panels["conductance_w_m2_k"], 1.0, work.thermal.solver.nodes["source_w"][panels["back"]]
    )
    return np.concatenate(
        [panels["efficiency"] * visible_w / np.maximum(panels["most_w"], 1e-300) - 1, sources_w]
    )


def has_kinks(network: Network) -> bool:
    """Whether `of_panels` can change sign."""
    laws = [node.law for node in network.nodes if isinstance(node.law, Panel)]
    return any(law.electrical_power_w or law.conductance_w_m2_k is None for law in laws)
