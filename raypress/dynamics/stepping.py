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

# Shares of a step at which the edges' functions are found. Those next to the ends tell whether a function dips there.
_SHARES = (0.0, 1e-4, 0.25, 0.5, 0.75, 1 - 1e-4, 1.0)
# An edge gets a step of its own, this share of the last to either side, so that no other step meets a jump there.
# Where there is one, that is repeated within that step, until one is too short for any jump to matter.
_HOP, _SHORTEST_HOP_S = 1e-6, 1e-9
# The force may change ever faster toward an edge, as the shadow function and a whirling hinge do. So this share of a
# step on either side of one is taken with a tolerance that is so many times as tight.
_NEAR, _TIGHTER = 0.15, 1e3
_TIGHTEST = 101 * np.finfo(float).eps  # SciPy warns of less
# A table has ripples a few degrees long, which are too faint for the estimate of the error and still add up over a day.
# So a step covers no more of a turn round the origin than this, unless that would make it shorter than that.
_TURN, _SHORTEST_LIMIT_S = 0.01, 10.0


def _first_root(values_at: Callable[[float], Floats]) -> float | None:
    """Of any of some functions from 0 to 1, also where one only dips across 0 and back."""
    values = np.array([values_at(share) for share in _SHARES])
    signs, roots = np.where(values[0] < 0, -1.0, 1.0), []
    values *= signs
    # A function that is constant but for rounding has no dip.
    for index in np.flatnonzero(np.ptp(values, axis=0) > 1e-6 * values.min(axis=0)).tolist():

        def value(share: float, index: int = index) -> float:
            return signs[index] * values_at(share)[index]

        own = values[:, index]
        for sample in range(1, len(_SHARES)):
            low, high, least = _SHARES[sample - 1], _SHARES[sample], own[sample]
            if least >= 0 and sample + 1 < len(own) and own[sample - 1] > least <= own[sample + 1]:
                found = minimize_scalar(value, bounds=(low, _SHARES[sample + 1]), options={"xatol": 1e-5})
                high, least = found.x, found.fun
            if least < 0:
                roots.append(brentq(value, low, high, xtol=0.01 * _HOP))
                break
    return min(roots, default=None)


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
        self._stops_s: list[float] = []  # on the way over an edge; the first is where the solver is bound
        self._near_s: set[float] = set()  # those of them that end a stretch near the edge
        self._inner = self._started()

    def _started(self) -> OdeSolver:
        end_s = self._stops_s[0] if self._stops_s else self.t_bound
        first_s = self._step_s and min(self._step_s, abs(end_s - self.t))
        options = self._options | {"max_step": self._limit_s(), "first_step": first_s or None}
        if abs(end_s - self.t) <= 3 * self._shortest_s():
            options |= {"rtol": 1.0, "atol": 1.0}  # no shorter step could follow a refusal
        elif end_s in self._near_s:
            options["rtol"] = np.maximum(np.asarray(self._options["rtol"]) / _TIGHTER, _TIGHTEST)
        return self._solver(self.fun, self.t, self.y, end_s, **options)

    def _shortest_s(self) -> float:
        return max(_SHORTEST_HOP_S, 4 * math.ulp(self.t))

    def _limit_s(self) -> float:
        distance_m, speed_m_s = math.hypot(*self.y[:3]), math.hypot(*self.y[3:6])
        own_s = max(math.tau * _TURN * distance_m / speed_m_s, _SHORTEST_LIMIT_S) if speed_m_s else math.inf
        return self._options.get("max_step", own_s)

    def _jumps(self, path: Callable[[float], Floats]) -> bool:
        """Whether the rates have a jump that matters, within a very short step."""
        times_s = np.linspace(self.t, self._inner.t, 3)
        first, middle, last = (self.fun(time_s, path(time_s)) for time_s in times_s)
        allowed = (self._options["atol"] + self._options["rtol"] * abs(self.y)) / _TIGHTER
        return bool((abs(first - 2 * middle + last) * self._inner.step_size > allowed).any())

    def _stop_for_an_edge(self) -> bool:
        """Add stops, if there is an edge in the step that was just tried."""
        span_s = self._inner.t - self.t
        if not self._edges or abs(span_s) <= 3 * self._shortest_s():
            return False
        path = self._inner.dense_output()
        if abs(span_s) <= 3 * _HOP * self._step_s and not self._jumps(path):
            return False

        @cache
        def values_at(share: float) -> Floats:
            time_s = self.t + share * span_s
            state = path(time_s)
            return np.concatenate([np.ravel(edge(time_s, state)) for edge in self._edges], dtype=float)

        root = _first_root(values_at)
        if root is None:
            return False
        hop, near = max(_HOP, self._shortest_s() / abs(span_s)), _NEAR * self._step_s / abs(span_s)
        end_s, (before_s, *near_s) = (
            self._inner.t_bound,
            (self.t + (root + off) * span_s for off in (-near, -hop, hop, near)),
        )
        stops_s = {each for each in (before_s, *near_s) if min(self.t, end_s) < each < max(self.t, end_s)}
        self._near_s |= stops_s.intersection(near_s) | (stops_s if end_s in self._near_s else set())
        self._stops_s[:0] = sorted(stops_s, reverse=bool(span_s < 0))
        return bool(stops_s)

    def _step_impl(self) -> tuple[bool, str | None]:
        if self._inner.status == "finished":
            self._near_s.discard(self._stops_s.pop(0))
            self._inner = self._started()
        self._inner.max_step = self._limit_s()
        message = self._inner.step()
        if not (message or self._stops_s):
            self._step_s = self._inner.step_size
        if not message and self._stop_for_an_edge():
            self._inner = self._started()
            message = self._inner.step()
        self.t, self.y = self._inner.t, self._inner.y
        return not message, message

    def _dense_output_impl(self) -> Any:
        return self._inner.dense_output()
