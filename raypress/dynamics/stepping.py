"""Integration that ends a step at each edge of a shadow.

A Runge-Kutta step takes the force to be smooth. Across an edge, its estimate of its own error fails too, so a tighter
tolerance does little.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.integrate import OdeSolver
from scipy.optimize import brentq, minimize_scalar

from raypress.arrays import Floats

Edge = Callable[[float, Floats], float]

_SAMPLES = 4  # parts of a step, at whose ends each edge's function is found
_PAST_AN_EDGE = 1e-5  # of a step: where the search starts, clear of the error in the edge's own place
# A stretch between two edges that is no longer than so many steps, as a penumbra is, takes that many.
_SHORT_STEPS, _STEPS_BETWEEN = 3, 8


def _first_root(value: Callable[[float], float], start: float) -> float | None:
    """Between `start` and 1, also where the function only dips across 0 and back."""
    shares = np.linspace(start, 1.0, _SAMPLES + 1)
    values = np.array([value(share) for share in shares])
    sign, swing = np.sign(values[0]), abs(np.diff(values)).max()
    for part in range(_SAMPLES if sign else 0):
        low, high, least = shares[part], shares[part + 1], (sign * values[part : part + 2]).min()
        if 0 < least < swing:
            found = minimize_scalar(
                lambda share: sign * value(share), bounds=(low, high), options={"xatol": 1e-3}
            )
            high, least = found.x, found.fun
        if least <= 0:
            return brentq(value, low, high, xtol=1e-10)
    return None


class EdgeStepper(OdeSolver):
    """It hands on the steps of another solver, which it starts again at each edge."""

    def __init__(
        self,
        fun: Callable[[float, Floats], Floats],
        t0: float,
        y0: Floats,
        t_bound: float,
        vectorized: bool,
        *,
        solver: type[OdeSolver],
        edges: Sequence[Edge],
        **options: Any,
    ) -> None:
        super().__init__(fun, t0, y0, t_bound, vectorized)
        self._solver, self._edges, self._options = solver, edges, options
        self._step_s = options.pop("first_step", None)
        self._inner, self._to_an_edge = self._started(t_bound), False

    def _started(self, end_s: float, longest_s: float = np.inf) -> OdeSolver:
        longest_s = min(longest_s, self._options.get("max_step", np.inf))
        first_s = self._step_s and min(self._step_s, longest_s, abs(end_s - self.t))
        options = self._options | {"max_step": longest_s, "first_step": first_s or None}
        return self._solver(self.fun, self.t, self.y, end_s, **options)

    def _edge_s(self, inner: OdeSolver, start: float) -> float | None:
        """The first in a solver's last step, from a share of it on."""
        path, first_s, span_s = inner.dense_output(), inner.t_old, inner.t - inner.t_old
        states: dict[float, Floats] = {}

        def along(edge: Edge) -> Callable[[float], float]:
            def value(share: float) -> float:
                if share not in states:
                    states[share] = path(first_s + share * span_s)
                return edge(first_s + share * span_s, states[share])

            return value

        roots = [root for edge in self._edges if (root := _first_root(along(edge), start)) is not None]
        edge_s = first_s + min(roots) * span_s if roots else first_s
        return None if edge_s == first_s else edge_s

    def _leave_an_edge(self) -> None:
        """Look ahead for the next edge. The force changes fast between two that are close."""
        scout = self._started(self.t_bound)
        for step in range(_SHORT_STEPS):
            if scout.status != "running" or scout.step():
                break
            if (edge_s := self._edge_s(scout, 0.0 if step else _PAST_AN_EDGE)) is not None:
                self._inner = self._started(edge_s, abs(edge_s - self.t) / _STEPS_BETWEEN * (1 + 1e-9))
                return
        self._inner, self._to_an_edge = self._started(self.t_bound), False

    def _step_impl(self) -> tuple[bool, str | None]:
        at_an_edge = self._inner.status == "finished"
        if at_an_edge:
            self._leave_an_edge()
        message = self._inner.step()
        if not (message or self._to_an_edge):
            self._step_s = self._inner.step_size
            if (edge_s := self._edge_s(self._inner, _PAST_AN_EDGE * at_an_edge)) is not None:
                self._inner, self._to_an_edge = self._started(edge_s), True
                message = self._inner.step()
        self.t, self.y = self._inner.t, self._inner.y
        return not message, message

    def _dense_output_impl(self) -> Any:
        return self._inner.dense_output()
