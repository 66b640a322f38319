"""From the numbers of one state to its rates, in one compiled call."""

import math
from typing import NamedTuple

from raypress.arrays import Floats, Ints, Records
from raypress.dynamics.one_state import Gathered, Instant, PackedScene, irradiate
from raypress.jit import inner_loop, subroutine, unchecked
from raypress.models.constants import LIGHT_SPEED_M_S
from raypress.models.heat.nodal import PackedNetwork
from raypress.models.sources.spheroid import enters
from raypress.models.spacecraft.kinematics import Pose, resolve
from raypress.models.states import LARGEST, SHORTEST_QUATERNION, turned_axes
from raypress.surfaces.optics import VISIBLE
from raypress.tables.one_state.packed import PackedEmission
from raypress.tables.one_state.recoil import REFUSED, RecoilWork, steady_recoil
from raypress.tallies import ABSORBED, FORCE
from raypress.vectors import (
    Matrix,
    Vector,
    along,
    apply,
    apply_transposed,
    length,
    matrix,
    minus,
    put,
    row,
    times,
    unit,
    vector,
)

# Where the numbers of a state start. After the joints' angles, each body has its centre and its quaternion.
POSITION, VELOCITY, SUN, QUATERNION, MASS, IRRADIANCE, TIME, EPOCH, ANGLES = 0, 3, 6, 9, 13, 14, 15, 16, 17
BODY_NUMBERS = 7
UNSET = -1e300  # no valid number, and not NaN, which a caller's own function may give by mistake
_FORCE = FORCE.start


class Flight(NamedTuple):
    """What stays the same from state to state."""

    scene: PackedScene
    emission: PackedEmission
    network: PackedNetwork
    aimed_at: Ints  # by joint: the body among the state's numbers, or -1
    gm_m3_s2: float


class FlightWork(NamedTuple):
    pose: Pose
    gathered: Gathered
    recoil: RecoilWork
    frames: Floats  # of the environment's bodies


@inner_loop
def _squared_norm(numbers: Floats, start: int) -> float:
    return numbers[start] ** 2 + numbers[start + 1] ** 2 + numbers[start + 2] ** 2 + numbers[start + 3] ** 2


@subroutine
def _axes(numbers: Floats, start: int) -> Matrix:
    return turned_axes(numbers[start], numbers[start + 1], numbers[start + 2], numbers[start + 3])


@subroutine
def instant(numbers: Floats) -> Instant:
    to_body, date_s = _axes(numbers, QUATERNION), numbers[EPOCH] + numbers[TIME]
    return Instant(vector(numbers, POSITION), vector(numbers, SUN), to_body, numbers[IRRADIANCE], date_s)


@subroutine
def place_body(numbers: Floats, start: int, frame: Floats) -> None:
    axes = _axes(numbers, start + 3)
    for axis in range(3):
        put(frame, axis, axes[axis])
    put(frame, 3, vector(numbers, start))


@subroutine
def _is_sound(numbers: Floats, first_body: int, scene: PackedScene, frames: Floats) -> bool:
    """The checks of `States` and of `RadiationSources` that depend on the numbers."""
    position_m, sun_m, radii_m = vector(numbers, POSITION), vector(numbers, SUN), scene.bodies.radii_m
    is_sound = numbers[MASS] > 0 and length(minus(sun_m, position_m)) > 2 * scene.bodies.sun[0]
    is_sound &= _squared_norm(numbers, QUATERNION) >= SHORTEST_QUATERNION**2
    for index in range(len(numbers)):
        is_sound &= abs(numbers[index]) < LARGEST or numbers[index] == UNSET or VELOCITY <= index < SUN
    for body in range(len(frames)):
        center_m = row(frames[body], 3)
        offset_m = apply(matrix(frames[body]), minus(position_m, center_m))
        is_sound &= _squared_norm(numbers, first_body + BODY_NUMBERS * body + 3) >= SHORTEST_QUATERNION**2
        is_sound &= length(minus(sun_m, center_m)) > 2 * scene.bodies.sun[0] and (
            body > 0 or not length(center_m)
        )
        is_sound &= not enters(radii_m[body, 0], radii_m[body, 1], offset_m, offset_m, 0.0)
    return is_sound


@subroutine
def find_pose(joints: Records, aimed_at: Ints, numbers: Floats, now: Instant, pose: Pose) -> bool:
    for joint in range(len(joints)):
        pose.angles_deg[joint] = math.nan if numbers[ANGLES + joint] == UNSET else numbers[ANGLES + joint]
        if aimed_at[joint] >= 0:
            center_m = vector(numbers, ANGLES + len(joints) + BODY_NUMBERS * aimed_at[joint])
            toward = apply(now.to_body, unit(minus(center_m, now.position_m)))
            put(pose.bodies, joint, (math.nan, math.nan, math.nan) if center_m[0] == UNSET else toward)
    return resolve(joints, apply(now.to_body, unit(minus(now.sun_m, now.position_m))), pose) < 0


@unchecked
def rates(flight: Flight, work: FlightWork, numbers: Floats, out: Floats) -> int:
    """It ends as `steady_recoil` does."""
    (pose, gathered, recoil, frames), scene = work, flight.scene
    first_body, position_m = ANGLES + len(scene.target.joints), vector(numbers, POSITION)
    for body in range(len(frames)):
        place_body(numbers, first_body + BODY_NUMBERS * body, frames[body])
    now = instant(numbers)
    if not (
        _is_sound(numbers, first_body, scene, frames)
        and find_pose(scene.target.joints, flight.aimed_at, numbers, now, pose)
    ):
        return REFUSED
    if math.isnan(irradiate(scene, now, frames, pose, gathered)):
        return REFUSED
    push_w: Vector = (0.0, 0.0, 0.0)
    recoil.loads.absorbed_w.fill(0.0)
    recoil.loads.visible_w.fill(0.0)
    for band in range(gathered.watts.shape[0]):
        for light in range(gathered.watts.shape[1]):
            watts = gathered.watts[band, light]
            push_w = along(push_w, vector(watts, _FORCE), 1.0)
            for k in range(len(watts) - ABSORBED):
                recoil.loads.absorbed_w[k] += watts[ABSORBED + k]
                recoil.loads.visible_w[k] += watts[ABSORBED + k] if band == VISIBLE else 0.0
    ending = steady_recoil(flight.emission, flight.network, scene.target.joints, pose, recoil)
    force_n = along(vector(recoil.wrench, _FORCE), push_w, 1.0 / LIGHT_SPEED_M_S)
    total_m_s2 = times(apply_transposed(now.to_body, force_n), 1.0 / numbers[MASS])
    if flight.gm_m3_s2:
        total_m_s2 = along(total_m_s2, position_m, -flight.gm_m3_s2 / length(position_m) ** 3)
    out[0], out[1], out[2] = vector(numbers, VELOCITY)
    out[3], out[4], out[5] = total_m_s2
    return ending
