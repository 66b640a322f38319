"""Temperatures of a thermal network over many states, each steady or all in one timed series."""

import numpy as np

from raypress.arrays import Bools, Floats
from raypress.errors import InputError, RaypressError, warn
from raypress.models.heat.balance import COLDEST_K, Balance, Loads

_STATES_AT_ONCE = 2048


def solve(balance: Balance, loads: Loads, times_s: Floats | None) -> Floats:
    """Temperatures (n, nodes). Those of nodes with prescribed emission are left for `with_prescribed`."""
    nodes, count = balance.network.nodes, len(loads.absorbed_w)
    free = np.array([node.temperature_k is None for node in nodes], bool) & ~balance.prescribed
    guess = np.array([[300.0 if node.temperature_k is None else node.temperature_k for node in nodes]])
    temperatures_k = np.repeat(guess, count, axis=0)
    if times_s is not None and count:
        capacities_j_k = balance.capacities_j_k(loads.areas_m2[0]) * free
        if capacities_j_k.any():
            temperatures_k = _integrate(
                balance, loads, np.asarray(times_s, float), guess, free, capacities_j_k
            )
            free = free & (capacities_j_k == 0)
    for start in range(0, count, _STATES_AT_ONCE):
        rows = slice(start, start + _STATES_AT_ONCE)
        temperatures_k[rows] = balance.settle(temperatures_k[rows], free, loads.rows(rows))
    for front, back, law in balance.panels:
        if law.front_temperature_k and (temperatures_k[:, back] <= COLDEST_K).any():
            warn(
                f"{nodes[front].name} emits more than the panel absorbs at its given temperature; its back is at 0 K"
            )
    return temperatures_k


def _integrate(
    balance: Balance, loads: Loads, times_s: Floats, guess: Floats, free: Bools, capacities_j_k: Floats
) -> Floats:
    """The masses' temperatures, with loads linear between states. Arithmetic nodes follow them at once."""
    from scipy.integrate import odeint

    if (backwards := np.flatnonzero(np.diff(times_s) <= 0)).size:
        raise InputError(
            f"the time in row {backwards[0] + 2} is not after the one before; sort the states by time"
        )
    masses, now = capacities_j_k > 0, guess.copy()
    started = np.zeros_like(masses)
    for index, node in enumerate(balance.network.nodes):
        if masses[index] and node.initial_k is not None:
            started[index], now[0, index] = True, node.initial_k
    now = balance.settle(now, free & ~started, loads.rows(slice(0, 1)))
    series = np.repeat(now, len(times_s), axis=0)
    if len(times_s) == 1:
        return series
    elapsed_s, arithmetic = times_s - times_s[0], free & ~masses

    def rates_k_s(kelvin: Floats, time_s: float) -> Floats:
        row = min(max(int(np.searchsorted(elapsed_s, time_s)) - 1, 0), len(elapsed_s) - 2)
        between = loads.between(row, (time_s - elapsed_s[row]) / (elapsed_s[row + 1] - elapsed_s[row]))
        now[0, masses] = np.maximum(kelvin, 0.0)
        now[:] = balance.settle(now, arithmetic, between)
        return balance.net_w(now, between)[0, masses] / capacities_j_k[masses]

    # LSODA turns to backward differences when the network is stiff; tcrit keeps it from stepping over an eclipse.
    series[:, masses], report = odeint(
        rates_k_s,
        now[0, masses],
        elapsed_s,
        tcrit=elapsed_s,
        rtol=1e-8,
        atol=1e-6,
        mxstep=50_000,
        full_output=True,
    )
    if report["message"] != "Integration successful.":
        raise RaypressError(f"the thermal network could not be integrated: {report['message']}")
    return series
