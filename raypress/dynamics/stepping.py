"""Integration that ends a step wherever the force has an edge: that of a shadow, or a face that turns into the light.

A Runge-Kutta step takes the force to be smooth. Across an edge, its estimate of its own error fails too, so a tighter
tolerance does little.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import OdeSolver
from scipy.optimize import brentq, minimize_scalar

from raypress.arrays import Floats

_SAMPLES = 4  # parts of a step, at whose ends the edges' functions are found
# Of a step. An edge gets a step of its own, this far to either side, so that no other step meets a jump there.
_HOP = 1e-6
# The shadow function leaves an edge as a power of 3/2. So the step next to one is this share of the step next to that.
_GRADE = 0.15
# A table has ripples a few degrees long, which are too faint for the estimate of the error and still add up over a day.
# So a step covers no more of a turn round the origin than this, unless that would make it shorter than that.
_TURN, _SHORTEST_LIMIT_S = 0.01, 10.0


def _first_root(values_at: Callable[[float], Floats]) -> float | None:
    """Of any of some functions from 0 to 1, also where one only dips across 0 and back."""
    shares = np.linspace(0.0, 1.0, _SAMPLES + 1).tolist()
    values = np.array([values_at(share) for share in shares])
    signs, swings, roots = np.where(values[0] < 0, -1.0, 1.0), abs(np.diff(values, axis=0)).max(axis=0), []
    for part in range(_SAMPLES):
        lowest = (signs * values[part : part + 2]).min(axis=0)
        for index in np.flatnonzero(lowest < swings).tolist():

            def value(share: float, index: int = index) -> float:
                return signs[index] * values_at(share)[index]

            low, high, least = shares[part], shares[part + 1], lowest[index]
            # A function that runs one way through the step has no dip.
            if least > 0 and np.ptp(np.sign(np.diff(values[:, index]))) + (part in (0, _SAMPLES - 1)) > 0:
                found = minimize_scalar(value, bounds=(low, high), options={"xatol": 0.01})
                high, least = found.x, found.fun
            if least < 0:
                roots.append(brentq(value, low, high, xtol=0.01 * _HOP))
        if roots:
            return min(roots)
    return None


class EdgeStepper(OdeSolver):
    """It hands on the steps of another solver, which it starts again around each edge."""

    def __init__(
        self,
        fun: Callable[[float, Floats], Floats],
        t0: float,
        y0: Floats,
        t_bound: float,
        vectorized: bool,
        *,
        solver: type[OdeSolver],
        edges: Sequence[Callable[[float, Floats], ArrayLike]],
        **options: Any,
    ) -> None:
        super().__init__(fun, t0, y0, t_bound, vectorized)
        self._solver, self._edges, self._options = solver, edges, options
        self._step_s = options.pop("first_step", None)  # later, the size that the solver likes
        self._inner = self._started(t_bound, self._step_s)
        self._stops_s: list[float] = []  # on the way over an edge; the first is where the solver is bound

    def _started(self, end_s: float, first_s: float | None) -> OdeSolver:
        first_s = first_s and min(first_s, abs(end_s - self.t))
        return self._solver(
            self.fun,
            self.t,
            self.y,
            end_s,
            first_step=first_s or None,
            **self._options | {"max_step": self._limit_s()},
        )

    def _limit_s(self) -> float:
        distance_m, speed_m_s = math.hypot(*self.y[:3]), math.hypot(*self.y[3:6])
        own_s = max(math.tau * _TURN * distance_m / speed_m_s, _SHORTEST_LIMIT_S) if speed_m_s else math.inf
        return self._options.get("max_step", own_s)

    def _stops_for_an_edge(self, from_an_edge: bool) -> list[float]:
        """If there is one in the step that was just tried."""
        path, span_s = self._inner.dense_output(), self._inner.t - self.t

        @cache
        def values_at(share: float) -> Floats:
            time_s = self.t + share * span_s
            state = path(time_s)
            return np.concatenate([np.ravel(edge(time_s, state)) for edge in self._edges])

        root = _first_root(values_at)
        if root is None:
            return []
        hop = max(_HOP, 100 * np.spacing(abs(self._inner.t)) / abs(span_s))
        shares = [_GRADE * root] * from_an_edge + [(1 - _GRADE) * root, root - hop] if root > 10 * hop else []
        stops_s = [self.t + share * span_s for share in (*shares, root + hop)]
        return [each for each in stops_s if (self.t_bound - each) * self.direction > 0] or [self.t_bound]

    def _step_impl(self) -> tuple[bool, str | None]:
        from_an_edge = False
        if self._inner.status == "finished":
            self._stops_s.pop(0)
            from_an_edge = not self._stops_s
            end_s, share = (self.t_bound, _GRADE) if from_an_edge else (self._stops_s[0], 1.0)
            self._inner = self._started(end_s, share * self._step_s)
        self._inner.max_step = self._limit_s()
        message = self._inner.step()
        if self._edges and not (message or self._stops_s):
            self._step_s = max(self._inner.step_size, self._step_s if from_an_edge else 0.0)
            self._stops_s = self._stops_for_an_edge(from_an_edge)
            if self._stops_s:
                self._inner = self._started(self._stops_s[0], self._step_s)
                message = self._inner.step()
        self.t, self.y = self._inner.t, self._inner.y
        return not message, message

    def _dense_output_impl(self) -> Any:
        return self._inner.dense_output()
