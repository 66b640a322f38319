"""Temperatures of a thermal network over many states, each steady or all in one timed series."""

import numpy as np

from raypress.arrays import Bools, Floats
from raypress.errors import InputError, RaypressError, warn
from raypress.models.heat.balance import Balance, ThermalLoads

# A drained mass stops cooling over this last stretch; a sudden stop at 0 K would stall the integrator.
COLDEST_K = 1e-3


def solve(balance: Balance, loads: ThermalLoads, times_s: Floats | None) -> Floats:
    """Temperatures (n, nodes). Those of nodes with prescribed emission are left for `Balance.emission`."""
    nodes, count, free = balance.network.nodes, len(loads.absorbed_w), balance.free
    guess = np.array([balance.packed.nodes["start_k"]])
    temperatures_k = np.repeat(guess, count, axis=0)
    if times_s is not None and count:
        capacities_j_k = balance.capacities_j_k(loads.areas_m2[0]) * free
        if capacities_j_k.any():
            temperatures_k = _integrate(
                balance, loads, np.asarray(times_s, float), guess, free, capacities_j_k
            )
            free = free & (capacities_j_k == 0)
    temperatures_k = balance.settle(temperatures_k, free, loads)
    for front, back in balance.measured:
        if nodes[front].temperature_k and (temperatures_k[:, back] <= COLDEST_K).any():
            warn(
                f"{nodes[front].name} emits more than the panel absorbs at its given temperature; its back is at 0 K"
            )
    return temperatures_k


def around_masses(balance: Balance, loads: ThermalLoads, temperatures_k: Floats) -> Floats:
    """The temperatures (n, nodes) with those of the masses as given, and the other nodes in balance."""
    return balance.settle(
        temperatures_k, balance.free & (balance.capacities_j_k(loads.areas_m2[0]) == 0), loads
    )


def _integrate(
    balance: Balance, loads: ThermalLoads, times_s: Floats, guess: Floats, free: Bools, capacities_j_k: Floats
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
    follows, drained = arithmetic.any(), any(masses[back] for _, back in balance.measured)

    work = balance.work()

    def rates_k_s(kelvin: Floats, time_s: float) -> Floats:
        row = min(max(int(np.searchsorted(elapsed_s, time_s)) - 1, 0), len(elapsed_s) - 2)
        share = min(max((time_s - elapsed_s[row]) / (elapsed_s[row + 1] - elapsed_s[row]), 0.0), 1.0)
        now[0, masses], between = np.maximum(kelvin, 0.0), loads.between(row, share)
        if follows:
            now[:] = balance.settle(now, arithmetic, between, following=work)
        rates = balance.net_w(now[0], between, work)[masses] / capacities_j_k[masses]
        return np.where(rates < 0, rates * np.minimum(kelvin / COLDEST_K, 1.0), rates) if drained else rates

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
    return np.maximum(series, 0.0)
