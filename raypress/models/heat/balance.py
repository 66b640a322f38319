"""The heat balance of a thermal network over many states."""

from dataclasses import dataclass

import numpy as np

from raypress.arrays import Bools, Floats, Ints, dense
from raypress.errors import InputError, RaypressError, warn
from raypress.jit import inner_loop, on_demand
from raypress.models.heat.exchange import OUTSIDE, conductances, eliminate
from raypress.models.heat.network import Network
from raypress.models.heat.nodal import (
    PackedNetwork,
    StateLoads,
    ThermalWork,
    emit,
    fill_prescribed,
    keep_only,
    net_power,
    settle,
)
from raypress.models.heat.schema import Panel
from raypress.models.heat.steady import BALANCED, SEALED, TRAPPED, UNCONVERGED

Rows = tuple[Floats, Floats, Floats, Floats]


@dataclass(frozen=True)
class ThermalLoads:
    """What drives the network in each of n states, by radiator."""

    absorbed_w: Floats  # (n, K) from outside
    visible_w: Floats  # (n, K) the part of that which solar cells can use
    areas_m2: Floats  # (n, K)
    couplings: Floats  # (n, K, K) the share of the first one's heat that the second absorbs

    def rows(self, index: Ints | slice) -> "ThermalLoads":
        return ThermalLoads(
            self.absorbed_w[index], self.visible_w[index], self.areas_m2[index], self.couplings[index]
        )

    def mixed(self, other: "ThermalLoads", shares: Floats) -> "ThermalLoads":
        """With the light `shares` (n,) of the way to the other's."""
        absorbed_w, visible_w = (
            own + shares[:, None] * (theirs - own)
            for own, theirs in ((self.absorbed_w, other.absorbed_w), (self.visible_w, other.visible_w))
        )
        return ThermalLoads(absorbed_w, visible_w, self.areas_m2, self.couplings)

    def between(self, row: int, share: float) -> "ThermalLoads":
        """The state `share` of the way from a row to the next."""
        arrays = self.absorbed_w, self.visible_w, self.areas_m2, self.couplings
        return ThermalLoads(
            *((1 - share) * each[row : row + 1] + share * each[row + 1 : row + 2] for each in arrays)
        )

    def packed(self) -> Rows:
        """Areas and couplings that are broadcast over the states keep one row."""
        poses = slice(None if self.areas_m2.strides[0] or self.couplings.strides[0] else 1)
        return (
            dense(self.absorbed_w),
            dense(self.visible_w),
            dense(self.areas_m2[poses]),
            dense(self.couplings[poses]),
        )


@inner_loop
def _loads(rows: Rows, state: int) -> StateLoads:
    absorbed_w, visible_w, areas_m2, couplings = rows
    pose = min(state, len(areas_m2) - 1)
    return StateLoads(absorbed_w[state], visible_w[state], areas_m2[pose], couplings[pose])


@on_demand
def _settle(
    network: PackedNetwork,
    rows: Rows,
    free: Bools,
    storage_w_k: Floats,
    kelvin: Floats,
    near: bool,
    work: ThermalWork,
) -> tuple[int, int]:
    worst = BALANCED, 0
    for state in range(len(kelvin)):
        found = settle(network, _loads(rows, state), free, storage_w_k[state], kelvin[state], near, work)
        worst = found if found[0] > worst[0] else worst
    return worst


@on_demand
def _emit(network: PackedNetwork, rows: Rows, kelvin: Floats, emitted_w: Floats) -> None:
    for state in range(len(kelvin)):
        loads = _loads(rows, state)
        emit(network, loads.areas_m2, kelvin[state], emitted_w[state])
        fill_prescribed(network, loads, emitted_w[state], kelvin[state])


@on_demand
def _net_power(network: PackedNetwork, rows: Rows, kelvin: Floats, work: ThermalWork) -> None:
    net_power(network, _loads(rows, 0), kelvin, work)


@on_demand
def _decay(free: Bools, storage_w_k: Floats, kelvin: Floats, errors_k: Floats, work: ThermalWork) -> None:
    exchange, (_, _, _, jacobian_w_k, brought_w), _, _ = work
    keep_only(exchange, free)
    conductances(exchange, kelvin, True, jacobian_w_k)
    for node in range(len(kelvin)):
        jacobian_w_k[OUTSIDE, node] += storage_w_k[node]
        brought_w[node, OUTSIDE] = storage_w_k[node] * errors_k[node]
    eliminate(jacobian_w_k, brought_w, errors_k)


class Balance:
    """Temperatures are (n, nodes)."""

    def __init__(self, network: Network) -> None:
        self.network, self.packed = network, PackedNetwork.of(network)
        self.free = np.array(
            [each.temperature_k is None and not each.is_prescribed for each in network.nodes], bool
        )
        self.measured = [
            (int(each.front), int(each.back)) for each in self.packed.panels if not each.conductance_w_m2_k
        ]
        self.stores_heat = bool((self.capacities_j_k(np.ones(len(network.radiators))) * self.free).any())

    def work(self) -> ThermalWork:
        return ThermalWork.of(self.packed)

    def emission(self, temperatures_k: Floats, loads: ThermalLoads) -> tuple[Floats, Floats]:
        """The power (n, K) that each radiator emits, and the temperatures with those of prescribed nodes filled in."""
        kelvin, emitted_w = np.array(temperatures_k, order="C"), np.empty(loads.absorbed_w.shape)
        _emit()(self.packed, loads.packed(), kelvin, emitted_w)
        return emitted_w, kelvin

    def net_w(self, temperatures_k: Floats, loads: ThermalLoads, work: ThermalWork) -> Floats:
        """The power (nodes,) into each node, in one state."""
        _net_power()(self.packed, loads.packed(), dense(temperatures_k), work)
        return work.net_w

    def decayed_k(
        self, errors_k: Floats, temperatures_k: Floats, loads: ThermalLoads, step_s: float
    ) -> Floats:
        """What one step of backward Euler leaves of small errors (nodes,) in the temperatures of one state."""
        work, errors_k = self.work(), errors_k.copy()
        self.net_w(temperatures_k, loads, work)
        storage_w_k = self.capacities_j_k(loads.areas_m2[0]) * self.free / step_s
        _decay()(self.free, storage_w_k, dense(temperatures_k), errors_k, work)
        return errors_k

    def settle(
        self,
        temperatures_k: Floats,
        free: Bools,
        loads: ThermalLoads,
        step_s: Floats | None = None,
        following: ThermalWork | None = None,
    ) -> Floats:
        """The temperatures at which the `free` nodes are in balance, with the others as given.

        With `step_s` (n,), heat capacities count: it is one step of backward Euler from the given temperatures.
        A caller that is `following` a balance through small changes lends its room to work.
        """
        kelvin, near = np.array(temperatures_k, order="C"), step_s is not None or following is not None
        if not (free.any() and len(kelvin)):
            return kelvin
        storage_w_k = (
            np.empty((len(kelvin), 0))
            if step_s is None
            else self.capacities_j_k(loads.areas_m2[0]) / step_s[:, None]
        )
        verdict, node = _settle()(
            self.packed, loads.packed(), free, storage_w_k, kelvin, near, following or self.work()
        )
        name = self.network.nodes[node].name
        if verdict == TRAPPED:
            raise InputError(
                f"the thermal node {name!r} has no steady temperature; "
                "give it a surface that sees space, or a conductor to a node that has one"
            )
        if verdict == UNCONVERGED:
            raise RaypressError(
                f"the temperature of the thermal node {name!r} did not "
                "converge; check the sizes of its power, its conductors and its emissivity_polynomial"
            )
        if verdict == SEALED and not near:
            warn(
                f"the thermal node {name!r} neither gains nor loses heat, so it has no "
                "temperature of its own and is put at 0 K; give it a surface that emits, a conductor to a node "
                "that has one, or initial_k in a timed series"
            )
        return kelvin

    def capacities_j_k(self, areas_m2: Floats) -> Floats:
        capacities = np.array([node.heat_capacity_j_k for node in self.network.nodes])
        for front, node in enumerate(self.network.nodes):
            if node.back is not None and isinstance(node.law, Panel):
                area_m2 = areas_m2 @ (self.packed.radiators["node"] == front)
                capacities[[front, node.back]] = node.law.heat_capacity_j_m2_k * area_m2 / 2
        return capacities
