"""A target that is packed once, and `Table.evaluate` for one direction of it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raypress.arrays import Floats
from raypress.jit import inner_loop, unchecked
from raypress.models.bands import by_band
from raypress.models.constants import SOLAR_IRRADIANCE_W_M2, VISIBLE_FRACTION
from raypress.models.heat.nodal import PackedNetwork
from raypress.models.spacecraft.kinematics import Pose, resolve
from raypress.models.spacecraft.model import Model
from raypress.models.target import Heat, Response
from raypress.tables.one_state.light import LightWork, Portion, respond_to_one, whole
from raypress.tables.one_state.packed import PackedEmission, PackedLight, pack_emission, pack_light
from raypress.tables.one_state.recoil import DONE, RecoilWork, steady_recoil
from raypress.tables.series import is_direction
from raypress.tables.table import Table
from raypress.tallies import ABSORBED, BASE_COLUMNS, CROSS_SECTION, FORCE, TORQUE, WRENCH
from raypress.vectors import unit

_WRENCH_COLUMNS = WRENCH.stop
_VISIBLE_SHARES = {"visible": 1.0, "infrared": 0.0}
_NUMBERS = (float, int, np.float64)


class Workspace(NamedTuple):
    """For one thread at a time."""

    pose: Pose
    light: LightWork
    recoil: RecoilWork


@inner_loop
def _in_bands(sums: Floats, bands: int, column: int, visible_share: float) -> tuple[float, float]:
    visible, infrared = by_band(1.0, 0.0, visible_share)
    return visible * sums[0, 0, column], infrared * sums[bands - 1, 0, column]


@unchecked
def _look_up(
    target: PackedLight,
    pose: Pose,
    work: LightWork,
    x: float,
    y: float,
    z: float,
    share: float,
    heated: bool,
    out: Floats,
) -> bool:
    """For light with a visible `share`. It sets the base columns and then the angles, and leaves the pose unset."""
    largest = max(abs(x), abs(y), abs(z))
    direction = unit((x / largest, y / largest, z / largest))
    is_sound = is_direction(x, y, z) and resolve(target.joints, direction, pose) < 0
    if is_sound:
        portion = Portion(0 if share else target.bands - 1, target.bands if share < 1 else 1, BASE_COLUMNS)
        respond_to_one(target, pose, direction, whole(target, work) if heated else portion, work)
        for column in range(BASE_COLUMNS):
            visible, infrared = _in_bands(work.sums, target.bands, column, share)
            out[column] = visible + infrared
    for joint in range(len(target.joints)):
        out[BASE_COLUMNS + joint], pose.angles_deg[joint] = pose.angles_deg[joint], math.nan
    return is_sound


@unchecked
def _heat(
    target: PackedLight,
    emission: PackedEmission,
    network: PackedNetwork,
    work: Workspace,
    sunlight_w_m2: float,
    share: float,
    out: Floats,
) -> int:
    """After a `heated` `_look_up`. It adds the recoil and the temperatures to `out`."""
    (pose, light, recoil), start = work, BASE_COLUMNS + len(target.joints)
    for k in range(len(network.radiators)):
        visible, infrared = _in_bands(light.sums, target.bands, ABSORBED + k, share)
        recoil.loads.visible_w[k], recoil.loads.absorbed_w[k] = (
            sunlight_w_m2 * visible,
            sunlight_w_m2 * (visible + infrared),
        )
    posed = Pose(out[BASE_COLUMNS:start], pose.bodies, pose.frames, pose.stack)
    ending = steady_recoil(emission, network, target.joints, posed, recoil)
    for column in range(_WRENCH_COLUMNS):
        out[start + column] = recoil.wrench[column]
    for node in range(len(recoil.kelvin)):
        out[start + _WRENCH_COLUMNS + node] = recoil.kelvin[node]
    return ending


class PackedTarget:
    """It may be used from many threads, each of which borrows a workspace."""

    def __init__(self, target: Table | Model) -> None:
        self.light, self.emission, self.balance = pack_light(target), pack_emission(target), target.balance
        self._columns, self._emits, self._nodes = (
            target.columns,
            target.craft.emits,
            target.craft.network.names,
        )
        # By name: the column of a look-up that has its angle.
        self._joints = {joint.name: BASE_COLUMNS + index for index, joint in enumerate(target.craft.joints)}
        self._width = BASE_COLUMNS + len(self._joints) + _WRENCH_COLUMNS + len(self._nodes)
        self._spare: list[Workspace] = []

    def borrow(self) -> Workspace:
        try:
            return self._spare.pop()
        except IndexError:
            light = LightWork.of(self.light, self._columns)
            return Workspace(Pose.of(self.light.joints), light, RecoilWork.of(self.balance, self.emission))

    def give_back(self, work: Workspace) -> None:
        """Its pose must have no angle and no body set."""
        self._spare.append(work)

    def evaluate(
        self,
        vector: Floats,
        band: str,
        joints_deg: Mapping[str, ArrayLike] | None,
        sun_distance_au: float | None,
        visible_fraction: float,
    ) -> Response | None:
        """None for all that is unusual or wrong."""
        share = visible_fraction if band == "sunlight" else _VISIBLE_SHARES.get(band)
        if share is None:
            return None
        if (sun_distance_au is not None or visible_fraction != VISIBLE_FRACTION) and not self._is_plain(
            band, sun_distance_au, visible_fraction
        ):
            return None
        if joints_deg and not all(
            name in self._joints and type(angle) in _NUMBERS and angle == angle
            for name, angle in joints_deg.items()
        ):
            return None
        work, out, heat, (x, y, z) = self.borrow(), np.empty(self._width), None, vector.tolist()
        for name, angle in joints_deg.items() if joints_deg else ():
            work.pose.angles_deg[self._joints[name] - BASE_COLUMNS] = angle
        is_sound = _look_up(
            self.light, work.pose, work.light, x, y, z, float(share), sun_distance_au is not None, out
        )
        if is_sound and sun_distance_au is not None:
            heat = self._heat(work, SOLAR_IRRADIANCE_W_M2 / sun_distance_au**2, visible_fraction, out)
            is_sound = heat is not None
        self._spare.append(work)
        angles_deg = {}
        for name, column in self._joints.items():
            angles_deg[name] = out[column]
        return Response(out[FORCE], out[TORQUE], out[CROSS_SECTION], angles_deg, heat) if is_sound else None

    def _heat(
        self, work: Workspace, sunlight_w_m2: float, visible_fraction: float, out: Floats
    ) -> Heat | None:
        network, own = self.balance.packed, out[BASE_COLUMNS + len(self._joints) :]
        if (
            _heat(
                self.light, self.emission, network, work, float(sunlight_w_m2), float(visible_fraction), out
            )
            != DONE
        ):
            return None
        return Heat(dict(zip(self._nodes, own[_WRENCH_COLUMNS:], strict=True)), own[FORCE], own[TORQUE])

    def _is_plain(self, band: str, sun_distance_au: float | None, visible_fraction: float) -> bool:
        """Whether these options call for no error and no warning."""
        heated = sun_distance_au is not None and self._emits and 1e-3 <= sun_distance_au <= 1e9
        mixes = (heated and bool(self._nodes)) or (band == "sunlight" and self.light.bands > 1)
        is_used = visible_fraction == VISIBLE_FRACTION or (mixes and 0 <= visible_fraction <= 1)
        return is_used and (heated or sun_distance_au is None)
