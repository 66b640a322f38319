"""The acceleration's derivatives by the state and by the spacecraft's parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from raypress.arrays import Floats
from raypress.dynamics.accelerations import (
    SOURCES,
    Accelerations,
    accelerations_over,
    arrays_as_json,
    checked,
)
from raypress.dynamics.irradiation import Configuration
from raypress.dynamics.partials.emission import emission_by_motion, emission_by_reflectance
from raypress.dynamics.partials.loads import ATTITUDE, JOINTS, POSITION, LoadPartials
from raypress.models.constants import LIGHT_SPEED_M_S
from raypress.models.sources.beams import lengths, units
from raypress.models.sources.environment import Environment
from raypress.models.spacecraft.craft import Craft
from raypress.models.spacecraft.joints import SUN
from raypress.models.spacecraft.rotations import rotated, turn_deg
from raypress.models.states import States
from raypress.models.target import Target
from raypress.raytrace.threads import available_cores, in_chunks
from raypress.tallies import FORCE

_LAW_STEP_RAD = 1e-6  # for a central difference: about the cube root of rounding


@dataclass(frozen=True)
class Partials:
    """Derivatives of the total acceleration along n states. The axis after n is the acceleration's, in their frame.

    Attributes
    ----------
    accelerations : Accelerations
        The values themselves.
    position_per_s2 : ndarray, (n, 3, 3)
        By the position in the states' frame, in 1/s². A joint that tracks a body goes on tracking it.
    attitude_m_s2_rad : ndarray, (n, 3, 3)
        By a small right-handed rotation about the spacecraft's own x, y and z, in m/s² per radian. Such a joint
        goes on tracking here too.
    joints_m_s2_deg : dict of str to ndarray, (n, 3)
        By each joint's angle with the others held, in m/s² per degree. A coupled joint moves with its driver,
        and has no entry. Nor has one whose law the table follows.
    scales_m_s2 : dict of str to ndarray, (n, 3)
        By a factor on the solar, albedo, infrared or emission acceleration, in m/s².
    reflectances_m_s2 : dict of str to ndarray, (n, 3)
        By each name in `Table.sensitivities`, in m/s².
    coefficients_per_m_s2 : ndarray or None, (n, 3, joint nodes..., bands, latitudes, degree + 1, 2, 3)
        By `Table.coefficients[..., : degree + 1, :, :3]`, the force's A_n and B_n in the body frame, in m/s² per m².
    """

    accelerations: Accelerations
    position_per_s2: Floats
    attitude_m_s2_rad: Floats
    joints_m_s2_deg: dict[str, Floats]
    scales_m_s2: dict[str, Floats]
    reflectances_m_s2: dict[str, Floats]
    coefficients_per_m_s2: Floats | None

    def as_json(self) -> dict[str, Any]:
        """The arrays as nested lists, under the same names."""
        return arrays_as_json(self)


def partials(
    target: Target,
    environment: Environment,
    states: States,
    *,
    coefficient_degree: int | None = None,
    threads: int | None = None,
) -> Partials:
    """`accelerations` with its derivatives, for a filter.

    Parameters
    ----------
    target : Table or Model
        A table, or a model of plates or a cannonball.
    environment : Environment
        The Sun and the bodies, from `load_environment`.
    states : States
        n positions in m, with the Sun's and the attitudes, in one frame. Thermal nodes are in balance in each
        state, or follow the states through time if those have times.
    coefficient_degree : int, optional
        With it, a table also gives the derivatives by its Fourier coefficients up to this degree.
    threads : int, optional
        By default, one for each core.

    Returns
    -------
    Partials
        A row per state, in the states' frame.
    """
    craft = target.craft
    sums = None if coefficient_degree is None else target.coefficient_sums(coefficient_degree, len(states))
    values = accelerations_over(target, environment, states, states.times_s, threads=threads)
    configuration, sources = checked(target, environment, states)
    loads = LoadPartials(target, configuration, environment.sun.visible_fraction, sums)

    def gather(start: int, stop: int) -> None:
        for beams in sources.beams(slice(start, stop)):
            loads.add(slice(start, stop), beams)
        for gradients in sources.gradients(slice(start, stop)):
            loads.add_gradients(slice(start, stop), gradients)

    in_chunks(gather, len(states), sources.states_at_once, threads or available_cores())

    # From a force in the body frame to an acceleration in the states'.
    mass_kg = np.asarray(craft.mass_kg if states.mass_kg is None else states.mass_kg, float)
    gains, angles_deg = configuration.attitudes / mass_kg.reshape(-1, 1, 1), configuration.angles_deg
    light_n = loads.by_motion[:, :, FORCE].sum(axis=0) / LIGHT_SPEED_M_S
    recoil_n = emission_by_motion(target, loads, angles_deg, states.times_s, values.temperatures_k)
    by_motion = gains @ (light_n + recoil_n)
    by_position, by_attitude, by_joint = (by_motion[..., part] for part in (POSITION, ATTITUDE, JOINTS))
    by_attitude += np.cross(configuration.attitudes, values.acceleration_m_s2["total"][:, :, None], axis=1)
    sun_m = configuration.suns * lengths(states.sun_m - states.positions_m)[:, None]
    for name, vectors_m in {SUN: sun_m, **configuration.bodies_m}.items():
        by_target = by_joint @ _tracking_deg(craft, configuration, name)
        by_position -= by_target @ configuration.to_body / lengths(vectors_m)[:, None, None]
        by_attitude += np.cross(by_target, units(vectors_m)[:, None])

    by_reflectance = {
        name: watts[:, :, FORCE].sum(axis=0) / LIGHT_SPEED_M_S
        + emission_by_reflectance(target, loads, name, angles_deg, states.times_s)
        for name, watts in loads.by_reflectance.items()
    }
    return Partials(
        values,
        by_position,
        by_attitude,
        {
            joint.name: by_joint[..., axis]
            for axis, joint in enumerate(craft.joints)
            if joint in craft.independent
        },
        {source: values.acceleration_m_s2[source] for source in SOURCES},
        {name: rotated(gains, force_n) for name, force_n in by_reflectance.items()},
        None if sums is None else np.einsum("sij,s...->si...j", gains / LIGHT_SPEED_M_S, sums.weights()),
    )


def _tracking_deg(craft: Craft, configuration: Configuration, name: str) -> Floats:
    """(states, joints, 3): how the pointing laws follow the unit vector to a target. A flip has no derivative."""
    targets = {SUN: configuration.suns} | {body: units(each) for body, each in configuration.bodies_m.items()}

    def angles_deg(shift: Floats) -> Floats:
        moved = targets | {name: units(targets[name] + shift)}
        return craft.angles_deg(moved.pop(SUN), configuration.given_deg, moved)

    jacobian = np.zeros((*configuration.angles_deg.shape, 3))
    is_tracked = any(joint.track and joint.track.target == name for joint in craft.joints)
    for axis, shift in enumerate(_LAW_STEP_RAD * np.eye(3) if is_tracked else ()):
        ahead, behind = angles_deg(shift), angles_deg(-shift)
        turns_deg = turn_deg(behind, ahead)
        jacobian[..., axis] = np.where(abs(turns_deg) < 1, turns_deg, 0.0) / (2 * _LAW_STEP_RAD)
    return jacobian
