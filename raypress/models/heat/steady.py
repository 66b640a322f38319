"""The temperatures at which flows of heat carry off their sources, in one state."""

import math
from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats, Records, records
from raypress.jit import inner_loop, subroutine
from raypress.models.heat.exchange import OUTSIDE, Exchange, conductances, eliminate, gain_w, net_flow_w

GUESS_K = 300.0  # room temperature, as a start; another would change the number of steps
# What may be found of a node, from the harmless to the worst. No heat can leave the network from one that is SEALED,
# and one that is also heated is TRAPPED.
BALANCED, SEALED, TRAPPED, UNCONVERGED = range(4)
# Fourth powers stay well within floating point. The lower bound is reported as 0 K.
_MIN_K, _MAX_K = 1e-60, 1e60
# Each round has this many of Picard's steps, and then that many more than the minimum of Newton's.
# Ordinary networks end in the first round, and random ones over 24 decades need the later ones.
_PICARD_STEPS = (0, 1, 4, 8, 16, 32, 64, 128, 256, 512, 1024)
_MIN_NEWTON_STEPS = 10
# Newton's error is the square of its last relative step, but not where the exchange bounds a derivative.
_LAST_STEP, _LAST_BOUNDED_STEP = 1e-7, 1e-10


class Solver(NamedTuple):
    """The problem, its answer and room to work."""

    nodes: Records  # to be set: `source_w` and `guess_k`
    kelvin: Floats
    rises_k: Floats
    matrix_w_k: Floats
    brought_w: Floats

    @staticmethod
    def of(count: int) -> "Solver":
        nodes = records(
            [(0,) * 11] * count,
            **dict.fromkeys(("source_w", "guess_k", "start_k", "share", "change", "rise_k"), float),
            **dict.fromkeys(("held", "heated", "vented", "moving"), bool),
            waiting=np.int64,
        )
        matrix_w_k, brought_w = np.zeros((count + 1, count)), np.zeros((count + 1, count + 1))
        return Solver(nodes, np.zeros(count), np.zeros(count), matrix_w_k, brought_w)


@subroutine
def _follow_links(exchange: Exchange, solver: Solver) -> None:
    """Mark the nodes that heat reaches, and those from which it can leave. It passes no node that is held."""
    nodes, links, count = solver.nodes, solver.matrix_w_k, len(solver.nodes)
    for node in range(count):
        solver.kelvin[node] = 1.0
    conductances(exchange, solver.kelvin, False, links)
    for node in range(count):
        nodes[node].heated = nodes[node].source_w > 0
        nodes[node].vented = links[OUTSIDE, node] > 0 or nodes[node].held
    for downstream in (True, False):
        top = 0
        for node in range(count):
            nodes[top].waiting = node
            top += nodes[node].heated if downstream else nodes[node].vented
        while top:
            top -= 1
            node = nodes[top].waiting
            for other in range(count):
                each = nodes[other]
                if downstream and links[other, node] > 0 and not (each.heated or each.held):
                    each.heated, nodes[top].waiting, top = True, other, top + 1
                elif not downstream and links[node, other] > 0 and not each.vented:
                    each.vented, nodes[top].waiting, top = True, other, top + 1


@subroutine
def _solve(exchange: Exchange, solver: Solver, newton: bool, rounding: bool) -> None:
    """Set `rises_k`: to Newton's step, or to what `rounding` leaves uncertain in it, or else to Picard's aim."""
    nodes, kelvin, rises_k, matrix_w_k, brought_w = solver
    count, with_flows = len(nodes), newton and not rounding
    conductances(exchange, kelvin, False, matrix_w_k)
    for node in range(count):
        for other in range(count):
            brought_w[node, other] = (
                net_flow_w(matrix_w_k, kelvin, node, other) if with_flows and other > node else 0.0
            )
        source_w = nodes[node].source_w
        brought_w[node, count] = (
            1e-15 * abs(source_w) if rounding else source_w if newton else max(source_w, 0.0)
        )
        brought_w[count, node] = matrix_w_k[OUTSIDE, node] * kelvin[node] if with_flows else 0.0
        matrix_w_k[OUTSIDE, node] -= min(source_w, 0.0) / max(kelvin[node], _MIN_K)
    if newton:
        conductances(exchange, kelvin, True, matrix_w_k)
    for node in range(count):
        # Nodes at 0 K pass nothing on.
        for to in range(0 if nodes[node].heated else count + 1):
            matrix_w_k[to, node] = to == count
    eliminate(matrix_w_k, brought_w, rises_k)


@inner_loop
def _bounded(kelvin: float) -> float:
    return min(max(kelvin, _MIN_K), _MAX_K)


@subroutine
def _picard(exchange: Exchange, solver: Solver, steps: int) -> None:
    """Solve with every flow in proportion to its temperature, which is safe over any number of decades.

    A quarter of that step, in the logarithm, is exact for pure radiation. A node that overshoots takes less.
    """
    for step in range(steps):
        _solve(exchange, solver, False, False)
        for index in range(len(solver.nodes)):
            node, kelvin = solver.nodes[index], solver.kelvin[index]
            if node.heated:
                change = math.log(max(solver.rises_k[index], 1e-240) / kelvin)
                share = node.share / 2 if change * node.change < 0 else min(1.2 * node.share, 0.25)
                node.share, node.change = share if step else 0.25, change
                solver.kelvin[index] = node.start_k = _bounded(kelvin * math.exp(node.share * change))


@subroutine
def _newton(exchange: Exchange, solver: Solver, steps: int) -> bool:
    """Whether it converged."""
    nodes, drained = solver.nodes, False
    tolerance = _LAST_BOUNDED_STEP if len(exchange.varying) else _LAST_STEP
    for index in range(len(nodes)):
        drained |= nodes[index].heated and nodes[index].source_w < 0
    for _ in range(steps):
        _solve(exchange, solver, True, False)
        for index in range(len(nodes)):
            nodes[index].rise_k = solver.rises_k[index]
        # What is left after a drain is a difference, and no more certain than its rounding.
        if drained:
            _solve(exchange, solver, True, True)
        moving = False
        for index in range(len(nodes)):
            node, before_k = nodes[index], solver.kelvin[index]
            if node.heated:
                solver.kelvin[index] = _bounded(min(max(before_k + node.rise_k, before_k / 4), 4 * before_k))
                node.moving = not abs(solver.kelvin[index] - before_k) <= tolerance * before_k
                node.moving &= not (drained and abs(node.rise_k) <= solver.rises_k[index])
                moving |= node.moving
        if not moving:
            return True
    return False


@subroutine
def _iterate(exchange: Exchange, solver: Solver, near: bool) -> None:
    """Newton's method, from ever better starts."""
    nodes = solver.nodes
    for index in range(len(nodes)):
        node = nodes[index]
        node.start_k, node.moving = (
            _bounded(node.guess_k if node.guess_k > 0 else GUESS_K) * node.heated,
            False,
        )
    for turn in range(0 if near else 1, len(_PICARD_STEPS)):
        for index in range(len(nodes)):
            solver.kelvin[index] = nodes[index].start_k
        _picard(exchange, solver, _PICARD_STEPS[turn])
        if _newton(exchange, solver, _MIN_NEWTON_STEPS + _PICARD_STEPS[turn]):
            break
    for index in range(len(nodes)):
        solver.kelvin[index] *= solver.kelvin[index] > _MIN_K


@inner_loop
def verdict(solver: Solver, index: int) -> int:
    node = solver.nodes[index]
    if not node.vented:
        return TRAPPED if node.heated else SEALED
    return UNCONVERGED if node.moving or not solver.kelvin[index] < _MAX_K else BALANCED


@subroutine
def steady_state(exchange: Exchange, solver: Solver, near: bool) -> None:
    """`near` says that the guess is close. Read each node's `verdict` afterwards.

    The links alone decide where heat is trapped, and which nodes no heat reaches: those are at 0 K. A node whose source
    is negative stays at 0 K until the others bring it more than that. Freeing it only warms the rest, so none is
    held again.
    """
    nodes, freed = solver.nodes, True
    for index in range(len(nodes)):
        nodes[index].held, nodes[index].moving = nodes[index].source_w < 0, False
    while freed:
        _follow_links(exchange, solver)
        for index in range(len(nodes)):
            if verdict(solver, index) == TRAPPED:
                return
        _iterate(exchange, solver, near)
        conductances(exchange, solver.kelvin, False, solver.matrix_w_k)
        freed = False
        for index in range(len(nodes)):
            if (
                nodes[index].held
                and nodes[index].source_w + gain_w(solver.matrix_w_k, solver.kelvin, index) > 0
            ):
                nodes[index].held, freed = False, True
