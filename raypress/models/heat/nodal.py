"""The balance of a thermal network in one state: what its laws and links supply, pass on and emit."""

import math
from typing import NamedTuple

import numpy as np

from raypress.arrays import Bools, Floats, Records, records
from raypress.jit import subroutine
from raypress.models.constants import STEFAN_BOLTZMANN_W_M2_K4 as SIGMA
from raypress.models.heat.exchange import OUTSIDE, Exchange, conductances, emissivity, gain_w
from raypress.models.heat.network import Network
from raypress.models.heat.schema import Blanket, FixedPower, Panel
from raypress.models.heat.steady import BALANCED, GUESS_K, Solver, steady_state, verdict

# Less than this share of a surface's heat is the rounding of single precision, not a view of space.
_MIN_ESCAPE = 1e-6
# Where a surface has no temperature yet, a varying emissivity is taken at room temperature.
_NOMINAL_K = 300.0


class PackedNetwork(NamedTuple):
    nodes: Records
    radiators: Records
    polynomials: Floats  # (radiators, terms) of the emissivity, constant first
    links: Records
    panels: Records  # with a conductance of 0, the front is measured

    @staticmethod
    def of(network: Network) -> "PackedNetwork":
        nodes = records(
            (
                (
                    each.is_prescribed,
                    isinstance(each.law, Blanket) or getattr(each.law, "reradiate", False),
                    GUESS_K if each.temperature_k is None else each.temperature_k,
                    each.power_w,
                    each.law.power_w if isinstance(each.law, FixedPower) else 0.0,
                    each.law.leak_w_m2 if isinstance(each.law, Blanket) else 0.0,
                )
                for each in network.nodes
            ),
            **dict.fromkeys(("prescribed", "reradiates"), bool),
            **dict.fromkeys(("start_k", "power_w", "output_w", "leak_w_m2"), float),
        )
        polynomials = np.zeros(
            (len(network.radiators), max((len(r.emissivity) for r in network.radiators), default=1))
        )
        for row, radiator in zip(polynomials, network.radiators, strict=True):
            row[: len(radiator.emissivity)] = radiator.emissivity
        radiators = records(
            ((r.node, any(r.emissivity[1:])) for r in network.radiators), node=np.int64, varies=bool
        )
        links = [(each.between, each.conductance_w_k, 0.0) for each in network.conductors]
        links += [(each.between, 0.0, each.exchange_area_m2) for each in network.radiation_conductors]
        panels = [
            (front, each.back, each.law.conductance_w_m2_k or 0.0, *each.law.electrical_draw)
            for front, each in enumerate(network.nodes)
            if each.back is not None and isinstance(each.law, Panel)
        ]
        return PackedNetwork(
            nodes,
            radiators,
            polynomials,
            records(
                ((*map(network.names.index, between), *sizes) for between, *sizes in links),
                **dict.fromkeys(("first", "second"), np.int64),
                **dict.fromkeys(("conductance_w_k", "exchange_area_m2"), float),
            ),
            records(
                panels,
                **dict.fromkeys(("front", "back"), np.int64),
                **dict.fromkeys(("conductance_w_m2_k", "efficiency", "most_w"), float),
            ),
        )


class StateLoads(NamedTuple):
    """One row of `ThermalLoads`."""

    absorbed_w: Floats
    visible_w: Floats
    areas_m2: Floats
    couplings: Floats


class ThermalWork(NamedTuple):
    exchange: Exchange
    solver: Solver
    net_w: Floats  # (nodes,)
    emitted_w: Floats  # (radiators,)

    @staticmethod
    def of(network: PackedNetwork) -> "ThermalWork":
        count, radiators = len(network.nodes), network.radiators
        indices = np.flatnonzero(radiators.varies)
        varying = records(zip(radiators.node[indices], indices, strict=True), node=np.int64, index=np.int64)
        linear, quartic, black = (np.zeros((count + 1, columns)) for columns in (count, count, len(varying)))
        exchange = Exchange(linear, quartic, black, varying, network.polynomials)
        return ThermalWork(exchange, Solver.of(count), np.zeros(count), np.zeros(len(radiators)))


@subroutine
def _grey_m2(network: PackedNetwork, areas_m2: Floats, node: int, kelvin: float, minimum: float) -> float:
    total_m2 = 0.0
    for k in range(len(areas_m2)):
        if network.radiators[k].node == node:
            total_m2 += areas_m2[k] * max(emissivity(network.polynomials[k], kelvin)[0], minimum)
    return total_m2


@subroutine
def _sum_over(radiators: Records, node: int, values: Floats) -> float:
    total = 0.0
    for k in range(len(values)):
        total += values[k] if radiators[k].node == node else 0.0
    return total


@subroutine
def emit(network: PackedNetwork, areas_m2: Floats, kelvin: Floats, emitted_w: Floats) -> None:
    """The power that each radiator emits, besides what it re-radiates at once."""
    for k in range(len(emitted_w)):
        index = network.radiators[k].node
        node = network.nodes[index]
        if not node.prescribed:
            emitted_w[k] = (
                emissivity(network.polynomials[k], kelvin[index])[0]
                * SIGMA
                * areas_m2[k]
                * kelvin[index] ** 4
            )
            continue
        emitted_w[k] = node.leak_w_m2 * areas_m2[k]
        if node.output_w:
            own_m2 = areas_m2[k] * max(emissivity(network.polynomials[k], _NOMINAL_K)[0], 1e-9)
            emitted_w[k] += (
                node.output_w * own_m2 / max(_grey_m2(network, areas_m2, index, _NOMINAL_K, 1e-9), 1e-300)
            )


@subroutine
def _supply(network: PackedNetwork, loads: StateLoads, emitted_w: Floats, supply_w: Floats) -> None:
    """The power into each node that does not depend on a temperature."""
    nodes, radiators = network.nodes, network.radiators
    for node in range(len(nodes)):
        supply_w[node] = 0.0
    for k in range(len(radiators)):
        supply_w[radiators[k].node] += loads.absorbed_w[k]
        for j in range(len(radiators) if nodes[radiators[k].node].prescribed else 0):
            supply_w[radiators[j].node] += emitted_w[k] * loads.couplings[k, j]
    for panel in network.panels:
        usable_w = panel.efficiency * _sum_over(radiators, panel.front, loads.visible_w)
        supply_w[panel.front] -= min(max(usable_w, 0.0), panel.most_w)
    for node in range(len(nodes)):
        # Only a table's ripple can make it negative.
        supply_w[node] = max(supply_w[node], 0.0) + nodes[node].power_w


@subroutine
def _send(flows: Floats, to: int, node: int) -> None:
    """What reached a node goes to another row instead."""
    for column in range(flows.shape[1]):
        flows[to, column] += flows[node, column]
        flows[node, column] = 0.0


@subroutine
def _exchange(network: PackedNetwork, loads: StateLoads, exchange: Exchange) -> None:
    """The flows that do depend on a temperature."""
    nodes, radiators, (linear, quartic, black, _, _) = network.nodes, network.radiators, exchange
    for flows in (linear, quartic, black):
        for to in range(len(flows)):
            for column in range(flows.shape[1]):
                flows[to, column] = 0.0
    varying = 0
    for k in range(len(radiators)):
        node, varies = radiators[k].node, radiators[k].varies
        flows, column, varying = black if varies else quartic, varying if varies else node, varying + varies
        if nodes[node].prescribed:
            continue
        strength = SIGMA * loads.areas_m2[k] * (1.0 if varies else emissivity(network.polynomials[k], 0.0)[0])
        escapes = 1.0
        for j in range(len(radiators)):
            # What a prescribed surface re-radiates is in the couplings already, so what it absorbs has left.
            if not nodes[radiators[j].node].prescribed:
                share = max(loads.couplings[k, j], 0.0)
                flows[radiators[j].node, column] += strength * share
                escapes -= share
        flows[OUTSIDE, column] += strength * escapes if escapes > _MIN_ESCAPE else 0.0
    for link in network.links:
        for to, node in ((link.first, link.second), (link.second, link.first)):
            linear[to, node] += link.conductance_w_k
            quartic[to, node] += SIGMA * link.exchange_area_m2
    for panel in network.panels:
        through_w_k = panel.conductance_w_m2_k * _sum_over(radiators, panel.front, loads.areas_m2)
        linear[panel.front, panel.back] += through_w_k
        linear[panel.back, panel.front] += through_w_k


@subroutine
def _redirect(exchange: Exchange, to: int, node: int) -> None:
    for flows in (exchange.linear_w_k, exchange.quartic_w_k4, exchange.black_w_k4):
        _send(flows, to, node)


@subroutine
def _cut(exchange: Exchange, to: int, node: int) -> None:
    exchange.linear_w_k[to, node] = exchange.quartic_w_k4[to, node] = 0.0
    for column in range(len(exchange.varying)):
        exchange.black_w_k4[to, column] *= exchange.varying[column].node != node


@subroutine
def net_power(network: PackedNetwork, loads: StateLoads, kelvin: Floats, work: ThermalWork) -> None:
    """Set the exchange, and `net_w` to the power into each node."""
    exchange, solver, net_w, emitted_w = work
    emit(network, loads.areas_m2, kelvin, emitted_w)
    _supply(network, loads, emitted_w, net_w)
    _exchange(network, loads, exchange)
    # A measured front passes whatever is left to its back (Kato, eq. 44).
    for panel in network.panels:
        if not panel.conductance_w_m2_k:
            _redirect(exchange, panel.back, panel.front)
            _cut(exchange, panel.back, panel.front)
    for node in range(len(kelvin)):
        _cut(exchange, node, node)
    conductances(exchange, kelvin, False, solver.matrix_w_k)
    for node in range(len(kelvin)):
        net_w[node] += gain_w(solver.matrix_w_k, kelvin, node)
    for panel in network.panels:
        if not panel.conductance_w_m2_k:
            net_w[panel.back], net_w[panel.front] = net_w[panel.back] + net_w[panel.front], 0.0


@subroutine
def keep_only(exchange: Exchange, free: Bools) -> None:
    """Keep the flows out of the free nodes. What goes to the others leaves the network."""
    for node in range(len(free)):
        if not free[node]:
            _redirect(exchange, OUTSIDE, node)
            for to in range(len(free) + 1):
                _cut(exchange, to, node)


@subroutine
def settle(
    network: PackedNetwork,
    loads: StateLoads,
    free: Bools,
    storage_w_k: Floats,
    kelvin: Floats,
    near: bool,
    work: ThermalWork,
) -> tuple[int, int]:
    """Bring the `free` nodes into balance, and give the worst verdict with its node. `near` says that they are close.

    `storage_w_k` is empty, or has heat capacities over a time: that makes it one step of backward Euler.
    """
    exchange, solver, net_w, _ = work
    for node in range(len(kelvin)):
        solver.nodes[node].guess_k, kelvin[node] = kelvin[node], 0.0 if free[node] else kelvin[node]
    net_power(network, loads, kelvin, work)
    keep_only(exchange, free)
    for node in range(len(kelvin)):
        own_w_k = storage_w_k[node] if len(storage_w_k) and free[node] else 0.0
        exchange.linear_w_k[OUTSIDE, node] += own_w_k
        solver.nodes[node].source_w = (
            net_w[node] + own_w_k * solver.nodes[node].guess_k if free[node] else 0.0
        )
    steady_state(exchange, solver, near)
    worst, where = BALANCED, 0
    for node in range(len(kelvin)):
        if free[node]:
            kelvin[node] = solver.kelvin[node]
            if verdict(solver, node) > worst:
                worst, where = verdict(solver, node), node
    return worst, where


@subroutine
def fill_prescribed(network: PackedNetwork, loads: StateLoads, emitted_w: Floats, kelvin: Floats) -> None:
    """Give each node whose emission is prescribed the even temperature that would emit as much."""
    for node in range(len(kelvin)):
        if not network.nodes[node].prescribed:
            continue
        total_w, varies = 0.0, False
        for k in range(len(emitted_w)):
            if network.radiators[k].node == node:
                received_w = loads.absorbed_w[k]
                for j in range(len(emitted_w)):
                    received_w += emitted_w[j] * loads.couplings[j, k]
                total_w += emitted_w[k] + network.nodes[node].reradiates * received_w
                varies |= network.radiators[k].varies
        kelvin[node] = _NOMINAL_K
        for _ in range(30 if varies else 1):
            grey_m2 = _grey_m2(network, loads.areas_m2, node, kelvin[node], 0.0)
            kelvin[node] = math.sqrt(math.sqrt(max(total_w, 0.0) / max(SIGMA * grey_m2, 1e-30)))
