"""Radiation pressure as the right-hand side of an integrator."""

import threading
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raypress.arrays import Floats
from raypress.dynamics import state_rates
from raypress.dynamics.accelerations import accelerations_over, checked
from raypress.dynamics.edges import Edges, has_kinks, of_panels
from raypress.dynamics.one_state import Gathered, pack_scene, prepared
from raypress.dynamics.state_numbers import Arguments, Now, StateNumbers, Varying
from raypress.dynamics.state_rates import Flight, FlightWork
from raypress.errors import InputError, suggest
from raypress.models.heat.nodal import PackedNetwork
from raypress.models.sources.environment import Environment
from raypress.models.sources.packed_bodies import can_be_packed
from raypress.models.target import Target
from raypress.tables.one_state.recoil import DONE, NOTABLE, REFUSED, RecoilWork

Rates = Callable[[float, Floats], Floats]
Edge = Callable[..., ArrayLike]

_PACKING = threading.Lock()


class ForceFunction:
    """What `force_function` gives. It may be called from many threads."""

    def __init__(self, target: Target, environment: Environment, given: Arguments, gm_m3_s2: float) -> None:
        self._target, self._environment, self._gm_m3_s2 = target, environment, float(gm_m3_s2 or 0.0)
        self._numbers = StateNumbers(target, environment, given)
        self._prepared = prepared(target) if can_be_packed(environment.bodies) else None
        self._levels: list[set[int]] = [set() for _ in environment.bodies]
        self._flight: Flight | None = None
        self._spare: list[FlightWork] = []
        self._has_warned = False
        edges, bodies = Edges(target, environment, self._numbers), range(len(environment.bodies))
        self.shadow_events = [partial(edges.shadow, body, edge) for body in bodies for edge in range(2)]
        self.edges: list[Edge] = [edges.all]
        if self._prepared and has_kinks(target.craft.network):
            self.edges.append(self._edges_of_heat)

    def __call__(self, time_s: float, state: Floats) -> Floats:
        now = self._numbers.now(time_s, state)
        if self._prepared is None:
            return self._in_full(now)
        rates, ending = self._compiled(now)
        if ending == DONE or (ending == NOTABLE and self._has_warned):
            return rates
        self._has_warned |= ending == NOTABLE
        return self._in_full(now)

    def _borrow(self, flight: Flight) -> FlightWork:
        try:
            return self._spare.pop()
        except IndexError:
            assert self._prepared is not None
            pose, light, recoil = self._prepared.borrow()
            return FlightWork(
                pose, Gathered.of(flight.scene, light), recoil, np.empty((len(self._levels), 4, 3))
            )

    def _compiled(
        self, now: Now, then: Callable[[PackedNetwork, RecoilWork], Floats] | None = None
    ) -> tuple[Floats, int]:
        """The rates, or what `then` reads from the work, and how the state ended."""
        found, numbers = np.empty(6), self._numbers.numbers(now)
        for is_retry in (False, True):
            if is_retry:
                self._prepare_for(now)
            if (flight := self._flight) is not None:
                work = self._borrow(flight)
                ending = state_rates.rates(flight, work, numbers, found)
                result = then(flight.network, work.recoil) if then else found
                self._spare.append(work)
                if ending != REFUSED:
                    break
        return result, ending

    def _edges_of_heat(self, time_s: float, state: Floats, *args: Any) -> Floats:
        return self._compiled(self._numbers.now(time_s, state[:6]), of_panels)[0]

    def _prepare_for(self, now: Now) -> None:
        """Pack the bodies again, if a state adds a level of height."""
        packed, aimed_at = self._prepared, self._numbers.aimed_at
        assert packed is not None
        needed = checked(self._target, self._environment, self._numbers.states(now))[1].levels()
        with _PACKING:
            levels = [old | new for old, new in zip(self._levels, needed, strict=True)]
            if self._flight is None or levels != self._levels:
                scene = pack_scene(self._target, packed, self._environment, levels)
                self._flight = Flight(scene, packed.emission, packed.balance.packed, aimed_at, self._gm_m3_s2)
                self._levels = levels

    def _in_full(self, now: Now) -> Floats:
        """By the code for many states, which takes any environment, and names what is wrong."""
        # The time gives the date. It must not start a thermal series, which would hold nodes at `initial_k`.
        found = accelerations_over(
            self._target, self._environment, self._numbers.states(now), None, threads=1
        )
        total_m_s2, position_m = found.acceleration_m_s2["total"][0], now.state[:3]
        if self._gm_m3_s2:
            total_m_s2 = total_m_s2 - self._gm_m3_s2 * position_m / np.linalg.norm(position_m) ** 3
        return np.concatenate([now.state[3:], total_m_s2])


def force_function(
    target: Target,
    environment: Environment,
    *,
    sun_m: Varying,
    quaternion: Varying,
    gm_m3_s2: float = 0.0,
    mass_kg: Varying | None = None,
    joints_deg: Mapping[str, Varying] | None = None,
    body_positions_m: Mapping[str, Varying] | None = None,
    body_quaternions: Mapping[str, Varying] | None = None,
    epoch: datetime | str | None = None,
) -> Rates:
    """Radiation pressure as `f(t, y)` for `scipy.integrate.solve_ivp`.

    Each of `sun_m` to `body_quaternions`, but for `gm_m3_s2`, is a value or a function of `(t, y)` that is called at
    every stage of a step. Temperatures are in balance at each call, whatever a node's heat capacity and `initial_k`.

    Parameters
    ----------
    target : Table or Model
        A table, or a model of plates or a cannonball.
    environment : Environment
        The Sun and the bodies, from `load_environment`.
    sun_m : array_like (3,) or callable
        The Sun's position in m, in the inertial frame and from the central body's centre.
    quaternion : array_like (4,) or callable
        (x, y, z, w): it rotates vectors from the body frame into the inertial one.
    gm_m3_s2 : float
        In m³/s². It adds the central body's pull as a point mass.
    mass_kg : float or callable, optional
        In kg. By default, the target's.
    joints_deg : mapping of str to float or callable, optional
        Joint angles by name, in degrees. They override pointing laws.
    body_positions_m : mapping of str to array_like (3,) or callable, optional
        The centre of each further body, in m and in the inertial frame.
    body_quaternions : mapping of str to array_like (4,) or callable, optional
        (x, y, z, w): each rotates vectors from a body's fixed frame into the inertial one.
    epoch : datetime or str, optional
        The date at t = 0. Without a time zone it is UTC.

    Returns
    -------
    callable
        It takes the time in s and y (6,), the position in m and the velocity in m/s, and gives the rate of y.
        Its attribute `shadow_events` has two events for each body, as `solve_ivp` takes them. The first is negative
        within the body's penumbra, and the second within its umbra. Its attribute `edges` is for `propagate`.
    """
    if not np.isfinite(gm_m3_s2 or 0.0):
        raise InputError(f"gm_m3_s2 is {gm_m3_s2}; give the central body's GM in m³/s², or 0 for no gravity")
    given = Arguments(sun_m, quaternion, mass_kg, epoch, joints_deg, body_positions_m, body_quaternions)
    return ForceFunction(target, environment, given, gm_m3_s2)


def propagate(
    fun: Rates,
    t_span: tuple[float, float],
    y0: ArrayLike,
    *,
    edges: Sequence[Edge] | None = None,
    method: str | type = "DOP853",
    rtol: float = 1e-11,
    atol: ArrayLike = 1e-12,
    **options: Any,
) -> Any:
    """`scipy.integrate.solve_ivp`, with no step across the edge of a shadow, or another kink of the force.

    Parameters
    ----------
    fun : callable
        The rates `f(t, y)`: a force function, or your own function that adds other forces to one.
    t_span : tuple of float
        The first and the last time, in s.
    y0 : array_like, (n,)
        The first state. It starts with the position in m and the velocity in m/s.
    edges : sequence of callable, optional
        Functions of `(t, y)`, each with one value or an array of them, that change sign where the force is not smooth.
        By default `fun.edges`. With a function of your own, give those of its force function, and any that you add.
        They are given any `args`, as events are.
    method : str or type
        One of SciPy's solvers.
    rtol : float
        Its relative tolerance.
    atol : float or array_like, (n,)
        Its absolute tolerance.
    **options : dict
        Any others of `solve_ivp`, such as `t_eval`, `dense_output` and `events`. Without `max_step`, a step covers at
        most a hundredth of a turn round the central body.

    Returns
    -------
    OdeResult
        That of `solve_ivp`.
    """
    from scipy import integrate

    from raypress.dynamics.stepping import EdgeStepper

    if edges is None and not isinstance(fun, ForceFunction):
        raise InputError(
            "this function has no edges of its own; give edges=rates.edges, those of the force function that it calls"
        )
    solvers = {name: getattr(integrate, name) for name in ("DOP853", "RK45", "RK23", "Radau", "BDF", "LSODA")}
    if isinstance(method, str) and method not in solvers:
        raise InputError(f"there is no method {method!r}; {suggest(method, solvers)}")
    options |= {"solver": solvers[method] if isinstance(method, str) else method}
    edges, args = (
        fun.edges if edges is None and isinstance(fun, ForceFunction) else edges or [],
        options.get("args") or (),
    )
    options["edges"] = [
        lambda t, y, edge=edge: edge(t, y, *args) for edge in ([edges] if callable(edges) else edges)
    ]
    return integrate.solve_ivp(fun, t_span, y0, method=EdgeStepper, rtol=rtol, atol=atol, **options)
