"""Heat that flows between nodes in one state, and the linear systems of such flows.

Every flow depends on the temperature of the node that it leaves, and on no other. A matrix of flows is
(nodes + 1, nodes): from the column's node to the row's, with a last row for all that leaves the network.
"""

from typing import NamedTuple

from raypress.arrays import Floats, Records
from raypress.jit import inner_loop, subroutine

OUTSIDE = -1
# A polynomial may stray outside the range that it was fitted on. The floor lets a node still shed heat there.
_MIN_EMISSIVITY = 0.01


class Exchange(NamedTuple):
    """The coefficients of the flows."""

    linear_w_k: Floats
    quartic_w_k4: Floats
    black_w_k4: Floats  # (nodes + 1, varying): a column for each radiator whose emissivity varies, as if it were black
    varying: Records  # their `node`, and their `index` among all radiators
    polynomials: Floats  # (radiators, terms) of the emissivity, constant first


@subroutine
def emissivity(polynomial: Floats, kelvin: float) -> tuple[float, float]:
    """The value, and its derivative by the logarithm of the temperature."""
    value, rise, minimum = 0.0, 0.0, 0.0
    for power in range(len(polynomial) - 1, -1, -1):
        value, rise = value * kelvin + polynomial[power], rise * kelvin + power * polynomial[power]
        minimum = _MIN_EMISSIVITY if power and polynomial[power] else minimum
    return min(max(value, minimum), 1.0), rise if minimum < value < 1.0 else 0.0


@subroutine
def conductances(exchange: Exchange, kelvin: Floats, tangent: bool, out_w_k: Floats) -> None:
    """Each flow over the temperature that drives it, or else its derivative.

    No derivative falls, since that would lead to an unstable balance.
    """
    power = 4.0 if tangent else 1.0
    for to in range(len(out_w_k)):
        for node in range(len(kelvin)):
            cube = kelvin[node] * kelvin[node] * kelvin[node]
            out_w_k[to, node] = exchange.linear_w_k[to, node] + exchange.quartic_w_k4[to, node] * (
                power * cube
            )
    for column in range(len(exchange.varying)):
        node = exchange.varying[column].node
        value, rise = emissivity(exchange.polynomials[exchange.varying[column].index], kelvin[node])
        factor = (max(4 * value + rise, 1e-3 * value) if tangent else value) * kelvin[node] ** 3
        for to in range(len(out_w_k)):
            out_w_k[to, node] += exchange.black_w_k4[to, column] * factor


@inner_loop
def net_flow_w(secants_w_k: Floats, kelvin: Floats, to: int, node: int) -> float:
    return secants_w_k[to, node] * kelvin[node] - secants_w_k[node, to] * kelvin[to]


@subroutine
def gain_w(secants_w_k: Floats, kelvin: Floats, node: int) -> float:
    """The net flow into a node. Opposed flows cancel first, so that rounding makes no heat."""
    total_w = 0.0
    for other in range(len(kelvin)):
        if other != node:
            total_w += net_flow_w(secants_w_k, kelvin, node, other)
    return total_w - secants_w_k[OUTSIDE, node] * kelvin[node]


@subroutine
def eliminate(jacobian_w_k: Floats, brought_w: Floats, rises_k: Floats) -> None:
    """The rises at which flows with this Jacobian carry off what is brought, for any ratio of conductances.

    A pivot is the sum of what leaves its node, not a difference (Grassmann, Taksar and Heyman's method). The right-hand
    side stays a matrix (nodes + 1, nodes + 1) of flows, so that a large flow within a group of nodes never hides the
    group's own gain. Both matrices are overwritten. A node that nothing leaves does not rise.
    """
    nodes = len(rises_k)
    for node in range(nodes):
        pivot_w_k = 0.0
        for to in range(node + 1, nodes + 1):
            pivot_w_k += jacobian_w_k[to, node]
            brought_w[node, to] -= brought_w[to, node]
        jacobian_w_k[node, node] = pivot_w_k
        for to in range(node + 1, nodes + 1):
            if jacobian_w_k[to, node]:
                share = jacobian_w_k[to, node] / pivot_w_k
                for other in range(node + 1, nodes):
                    jacobian_w_k[to, other] += share * jacobian_w_k[node, other]
                for other in range(node + 1, nodes + 1):
                    brought_w[to, other] += share * brought_w[node, other]
    for node in range(nodes - 1, -1, -1):
        total_w = brought_w[node, nodes]
        for other in range(node + 1, nodes):
            total_w += brought_w[node, other] + jacobian_w_k[node, other] * rises_k[other]
        rises_k[node] = total_w / jacobian_w_k[node, node] if jacobian_w_k[node, node] else 0.0
