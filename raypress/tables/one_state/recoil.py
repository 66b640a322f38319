"""The steady temperatures of a target in one pose, and the recoil of its heat and its antennas."""

from typing import NamedTuple

import numpy as np

from raypress.arrays import Bools, Floats, Records
from raypress.jit import subroutine
from raypress.models.constants import LIGHT_SPEED_M_S
from raypress.models.heat.balance import Balance
from raypress.models.heat.nodal import PackedNetwork, StateLoads, ThermalWork, emit, fill_prescribed, settle
from raypress.models.heat.steady import BALANCED, SEALED
from raypress.models.heat.temperatures import COLDEST_K
from raypress.models.spacecraft.kinematics import Pose, add_in_body_frame
from raypress.tables.one_state.packed import Corners, PackedEmission, find_corners
from raypress.tallies import COUPLING, EMITTING_AREA, WRENCH

# How a compiled state ends. After the last two, the code for many states can say what is the matter.
DONE, NOTABLE, REFUSED = range(3)
_WRENCH_COLUMNS = WRENCH.stop


class RecoilWork(NamedTuple):
    loads: StateLoads  # to be set: the absorbed light
    kelvin: Floats
    wrench: Floats  # in N and N m
    free: Bools
    rows: Floats  # of emission, and then a spare one
    corners: Corners
    thermal: ThermalWork

    @staticmethod
    def of(balance: Balance, emission: PackedEmission) -> "RecoilWork":
        count = len(balance.network.radiators)
        loads = StateLoads(np.zeros(count), np.zeros(count), np.zeros(count), np.zeros((count, count)))
        kelvin, rows = np.zeros(len(balance.free)), np.zeros((count + 1, COUPLING + count))
        return RecoilWork(
            loads,
            kelvin,
            np.zeros(_WRENCH_COLUMNS),
            balance.free,
            rows,
            Corners.of(emission.axes),
            balance.work(),
        )


@subroutine
def _emission_rows(
    emission: PackedEmission, joints: Records, pose: Pose, corners: Corners, rows: Floats
) -> None:
    radiators, columns, own = len(rows) - 1, rows.shape[1], rows[-1]
    rows.fill(0.0)
    for index in range(len(emission.grids)):
        grid, used = (
            emission.grids[index],
            find_corners(joints, emission.axes[index], pose.angles_deg, corners),
        )
        for radiator in range(radiators):
            own.fill(0.0)
            for corner in range(used):
                values = emission.values[
                    grid.start + (corners.places[corner] * radiators + radiator) * columns :
                ]
                for column in range(columns):
                    own[column] += corners.weights[corner] * values[column]
            add_in_body_frame(pose.frames[grid.frame], own, rows[radiator])


@subroutine
def steady_recoil(
    emission: PackedEmission, network: PackedNetwork, joints: Records, pose: Pose, work: RecoilWork
) -> int:
    """`Target.heat` for one state. It sets `work.kelvin` and `work.wrench`."""
    loads, kelvin, wrench, free, rows, corners, thermal = work
    wrench.fill(0.0)
    for antenna in emission.antennas:
        add_in_body_frame(pose.frames[antenna.frame], antenna.thrust[:], wrench)
    if not len(kelvin):
        return DONE
    _emission_rows(emission, joints, pose, corners, rows)
    for k in range(len(loads.areas_m2)):
        loads.absorbed_w[k], loads.areas_m2[k] = max(loads.absorbed_w[k], 0.0), rows[k, EMITTING_AREA]
        for j in range(len(loads.areas_m2)):
            loads.couplings[k, j] = rows[k, COUPLING + j]
    for node in range(len(kelvin)):
        kelvin[node] = network.nodes[node].start_k
    verdict, _ = settle(network, loads, free, kelvin[:0], kelvin, False, thermal)
    emit(network, loads.areas_m2, kelvin, thermal.emitted_w)
    for k in range(len(loads.areas_m2)):
        for column in range(_WRENCH_COLUMNS):
            wrench[column] += thermal.emitted_w[k] * rows[k, column] / LIGHT_SPEED_M_S
    fill_prescribed(network, loads, thermal.emitted_w, kelvin)
    for panel in network.panels:
        if not panel.conductance_w_m2_k and kelvin[panel.front] and kelvin[panel.back] <= COLDEST_K:
            verdict = max(verdict, SEALED)
    return DONE if verdict == BALANCED else NOTABLE if verdict == SEALED else REFUSED
