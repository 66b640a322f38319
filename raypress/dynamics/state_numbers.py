"""The arguments of a force function at one instant: as `States`, and as the numbers that compiled code takes."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raypress.arrays import Floats, Ints
from raypress.dynamics import state_rates as at
from raypress.dynamics.accelerations import checked
from raypress.errors import InputError
from raypress.models.sources.environment import Environment
from raypress.models.sources.sun import IrradianceSeries
from raypress.models.states import States, name_key
from raypress.models.target import Target

Varying = ArrayLike | Callable[[float, Floats], ArrayLike]


class Arguments(NamedTuple):
    """Each may be a function of (t, y), and so may each value of the mappings."""

    sun_m: Any
    quaternion: Any
    mass_kg: Any
    epoch: datetime | str | None
    joints_deg: Any
    body_positions_m: Any
    body_quaternions: Any


class Now(NamedTuple):
    time_s: float
    state: Floats
    values: list[Any]  # the first four of `Arguments`, and then those of its mappings
    names: tuple[tuple[str, ...], ...]  # of each mapping


class _Slots(NamedTuple):
    """For one set of names, which has passed the checks that do not depend on the numbers."""

    template: Floats
    places: list[tuple[int, slice | int, tuple[int, ...]]]  # a value's index, where it goes and its shape


_NO_NAMES = ((), (), ())
_SECONDS = (float, int, np.floating, np.int64)  # a duration of NumPy's would count in its own unit


class StateNumbers:
    def __init__(self, target: Target, environment: Environment, given: Arguments) -> None:
        self._target, self._environment = target, environment
        self._plain, self._mappings = (
            given[:4],
            given[4:] if any(each is not None for each in given[4:]) else (),
        )
        names = [*(body.name for body in environment.bodies), *target.craft.target_bodies]
        self._bodies = list(dict.fromkeys(map(name_key, names)))
        self._layouts: dict[tuple[Any, ...], _Slots] = {}
        light = environment.sun.irradiance_w_m2
        self._series = light if isinstance(light, IrradianceSeries) else None

    @property
    def aimed_at(self) -> Ints:
        bodies = [joint.track and joint.track.body for joint in self._target.craft.joints]
        return np.array([self._bodies.index(name_key(body)) if body else -1 for body in bodies], np.int64)

    def start_of(self, body: int) -> int:
        return at.ANGLES + len(self._target.craft.joints) + at.BODY_NUMBERS * body

    def now(self, time_s: float, state: ArrayLike) -> Now:
        """It calls each function once."""
        state = np.asarray(state, float)
        if state.shape != (6,):
            raise InputError(
                f"the state has shape {state.shape}; give x, y, z in m and then their rates in m/s"
            )
        values = [each(time_s, state) if callable(each) else each for each in self._plain]
        if not self._mappings:
            return Now(time_s, state, values, _NO_NAMES)
        mappings = [(each(time_s, state) if callable(each) else each) or {} for each in self._mappings]
        values += [
            each(time_s, state) if callable(each) else each for own in mappings for each in own.values()
        ]
        return Now(time_s, state, values, tuple(map(tuple, mappings)))

    def states(self, now: Now) -> States:
        sun_m, quaternion, mass_kg, epoch, *rest = now.values
        values = iter(rest)
        joints_deg, positions_m, quaternions = ({name: next(values) for name in own} for own in now.names)
        states = States(
            now.state[:3],
            sun_m,
            quaternion,
            times_s=now.time_s,
            epoch=epoch,
            mass_kg=mass_kg,
            joints_deg=joints_deg,
            body_positions_m=positions_m,
            body_quaternions=quaternions,
            source=f"the state at {now.time_s:g} s",
        )
        if len(states) > 1:
            raise InputError(
                f"{states.source}: an argument has {len(states)} rows; give one, or a function of (t, y)"
            )
        return states

    def numbers(self, now: Now) -> Floats:
        """NaN stands for an argument in a wrong form."""
        time_s, state, values, names = now
        key = names, values[3], values[2] is None
        try:
            layout = self._layouts[key]
        except (KeyError, TypeError):
            layout = self._new_layout(key, now)
        numbers = layout.template.copy()
        numbers[: at.SUN], numbers[at.TIME] = state, time_s if isinstance(time_s, _SECONDS) else np.nan
        for index, place, shape in layout.places:
            try:
                value = np.asarray(values[index], float)
            except (ValueError, TypeError):
                value = np.array(np.nan)
            numbers[place] = (
                value if value.shape == shape else value[0] if value.shape == (1, *shape) else np.nan
            )
        if self._series:
            numbers[at.IRRADIANCE] = self._series.or_nan(numbers[at.EPOCH] + numbers[at.TIME])
        return numbers

    def _new_layout(self, key: tuple[Any, ...], now: Now) -> _Slots:
        states, craft = self.states(now), self._target.craft
        checked(self._target, self._environment, states)
        template = np.zeros(self.start_of(len(self._bodies)))
        template[at.MASS], template[at.IRRADIANCE] = (
            craft.mass_kg or 0.0,
            np.max(self._environment.sun.at_1_au(states.dates_s)),
        )
        template[at.EPOCH] = states.epoch.timestamp() if states.epoch else 0.0
        template[at.ANGLES : self.start_of(0)] = at.UNSET
        bodies = template[self.start_of(0) :].reshape(-1, at.BODY_NUMBERS)
        bodies[:, -1], bodies[len(self._environment.bodies) :, :3] = 1.0, at.UNSET

        def vector(start: int, size: int) -> tuple[slice, tuple[int]]:
            return slice(start, start + size), (size,)

        joints = [joint.name for joint in craft.joints]
        spellings = {name_key(name): index for index, name in enumerate(joints)}
        starts = [
            [self.start_of(self._bodies.index(name_key(name))) for name in own] for own in now.names[1:]
        ]
        places: list[Any] = [
            vector(at.SUN, 3),
            vector(at.QUATERNION, 4),
            None if states.mass_kg is None else (at.MASS, ()),
            None,
        ]
        places += [
            (at.ANGLES + (joints.index(name) if name in joints else spellings[name_key(name)]), ())
            for name in now.names[0]
        ]
        places += [*(vector(start, 3) for start in starts[0]), *(vector(start + 3, 4) for start in starts[1])]
        # An epoch that changes from call to call must not fill the memory.
        self._layouts = {each: old for each, old in self._layouts.copy().items() if each[1] == key[1]}
        self._layouts[key] = layout = _Slots(
            template, [(index, each[0], each[1]) for index, each in enumerate(places) if each]
        )
        return layout
