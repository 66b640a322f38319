"""How the spacecraft's own emission follows its loads. The thermal network is differenced along their slopes."""

import numpy as np

from raypress.arrays import Floats
from raypress.models.heat.balance import Balance
from raypress.models.partials.loads import Loads
from raypress.models.tables.table import Table
from raypress.models.target import Target

_LOAD_STEP, _ANGLE_STEP_DEG, _REFLECTANCE_STEP = 1e-4, 1e-2, 1e-3


def _force_n(target: Target, absorbed_w: Floats, angles_deg: Floats, times_s: Floats | None) -> Floats:
    return target.heat(absorbed_w.sum(axis=0), angles_deg, times_s, visible_w=absorbed_w[0]).force_n


def emission_by_motion(target: Target, loads: Loads, angles_deg: Floats, times_s: Floats | None) -> Floats:
    """(states, 3, motions) in the spacecraft's frame. Heat that is stored over time does not follow a state at once."""
    absorbed_w, by_motion = loads.watts[..., 3:], loads.by_motion[:, :, 3:]
    slopes = np.zeros((len(angles_deg), 3, by_motion.shape[-1]))
    if not target.craft.emits:
        return slopes
    if (
        times_s is not None
        and Balance(target.craft.network).capacities_j_k(np.ones(absorbed_w.shape[-1])).any()
    ):
        by_motion = np.zeros_like(by_motion)
    for motion, turn in enumerate(np.eye(by_motion.shape[-1])[:, 6:]):
        change_w = by_motion[..., motion]
        if not (change_w.any() or turn.any()):
            continue
        rates = abs(change_w).sum(axis=(0, 2)) / np.maximum(abs(absorbed_w).sum(axis=(0, 2)), 1e-100)
        steps = 1 / np.maximum(rates / _LOAD_STEP, 1 / _ANGLE_STEP_DEG if turn.any() else 1e-100)[:, None]
        ahead, behind = (
            _force_n(target, absorbed_w + step * change_w, angles_deg + step * turn, times_s)
            for step in (steps, -steps)
        )
        slopes[..., motion] = (ahead - behind) / (2 * steps)
    return slopes


def emission_by_reflectance(
    table: Target, loads: Loads, name: str, angles_deg: Floats, times_s: Floats | None
) -> Floats:
    """(states, 3). A reflectance holds for all time, so stored heat follows it too."""
    if not table.craft.network.nodes:
        return np.zeros((len(angles_deg), 3))
    assert isinstance(table, Table)
    ahead, behind = (
        _force_n(
            table.adjusted({name: step}),
            (loads.watts + step * loads.by_reflectance[name])[..., 3:],
            angles_deg,
            times_s,
        )
        for step in (_REFLECTANCE_STEP, -_REFLECTANCE_STEP)
    )
    return (ahead - behind) / (2 * _REFLECTANCE_STEP)
