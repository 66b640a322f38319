"""An environment, and the light that it gives a spacecraft along some states."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from raypress.errors import InputError, suggest
from raypress.models.sources.beams import BeamGradients, Beams, RadiationSource, View, lengths
from raypress.models.sources.body_light import Body, BodyLight
from raypress.models.sources.occulter import Occulter
from raypress.models.sources.spheroid import Spheroid
from raypress.models.sources.sun import Sun, need_dates
from raypress.models.sources.sunlight import Sunlight
from raypress.models.states import States, match_names, name_key, rotation_matrices


@dataclass(frozen=True)
class Environment:
    """The radiation sources and occulting bodies, as `load_environment` gives them.

    Attributes
    ----------
    sun : Sun
        Its irradiance, spectrum and disc. Its attributes are internal.
    bodies : tuple
        The planets and small bodies, each with a `name`. The first is the central one, from which positions count.
    """

    sun: Sun
    bodies: tuple[Body, ...] = ()

    def body(self, name: str | None = None) -> Body:
        """One of the bodies.

        Parameters
        ----------
        name : str, optional
            Its name in the environment file. By default, the central body.
        """
        if not self.bodies:
            raise InputError("the environment has no body; add one under [[bodies]]")
        named = {body.name: body for body in self.bodies}
        if name is not None and name not in named:
            raise InputError(f"the environment has no body {name!r}; {suggest(name, named)}")
        return self.bodies[0] if name is None else named[name]


class RadiationSources:
    """Every source of an environment along some states, as one."""

    def __init__(self, environment: Environment, states: States, pointed_at: Sequence[str] = ()) -> None:
        """The states may also place bodies that give no light, but that joints have `pointed_at`."""
        match_names(
            states.body_positions_m,
            dict.fromkeys([*pointed_at, *(body.name for body in environment.bodies)]),
            f"{states.source}: the environment has no body",
        )
        sun, occulters = environment.sun, placed_bodies(environment, states)
        _check(environment, states, occulters)
        self.sunlight = Sunlight(sun, states, occulters)
        self._bodies = [
            BodyLight(body, sun, states, occulters, i) for i, body in enumerate(environment.bodies)
        ]
        self._sources: list[RadiationSource] = [
            self.sunlight,
            *(each for each in self._bodies if not each.body.surface.dark),
        ]
        # A span of this many states is worth a thread, and is done within about a second.
        self.states_at_once = 32 if any(source.is_traced for source in self._sources) else 1024

    def beams(self, span: slice) -> Iterator[Beams]:
        return chain.from_iterable(source.beams(span) for source in self._sources)

    def gradients(self, span: slice) -> Iterator[BeamGradients]:
        return chain.from_iterable(source.gradients(span) for source in self._sources)

    def levels(self) -> list[set[int]]:
        """For each body: the levels of height at which its rings must be counted."""
        return [each.levels() for each in self._bodies]

    def view(self, index: int, span: slice) -> View:
        """The states as one of the bodies sees them."""
        return self._bodies[index].view(span)


def _check(environment: Environment, states: States, occulters: list[Occulter]) -> None:
    for points_m in (states.positions_m, *(occulter.centers_m for occulter in occulters)):
        states.refuse(
            lengths(states.sun_m - points_m) <= 2.0 * environment.sun.radius_m,
            "the Sun is less than two of its radii away; give its position in metres",
        )
    for body, occulter in zip(environment.bodies, occulters, strict=True):
        if body.surface.has_seasons:
            need_dates(states.dates_s, "Knocke's seasonal model")
        states.refuse(
            body.figure.contains(occulter.to_body(states.positions_m - occulter.centers_m)),
            f"the spacecraft is inside {body.name}; give positions in metres from the central "
            "body's centre, and check the body's size",
        )


def placed_bodies(environment: Environment, states: States) -> list[Occulter]:
    names = [body.name for body in environment.bodies]
    keys = list(map(name_key, names))
    placed_m = {name: each for name, each in states.body_positions_m.items() if name_key(name) in keys}
    centers_m = match_names(placed_m, names, "")
    quaternions = match_names(states.body_quaternions, names, f"{states.source}: the environment has no body")
    occulters = []
    for index, body in enumerate(environment.bodies):
        name = body.name
        if index == 0 and np.any(centers_m.setdefault(name, np.zeros((len(states), 3)))):
            raise InputError(
                f"{states.source}: positions count from {name}, the central body; remove its own position"
            )
        if name not in centers_m:
            raise InputError(
                f"{states.source}: the position of {name} is missing; "
                f"add {name}_x_m, {name}_y_m and {name}_z_m"
            )
        if index > 0 and name not in quaternions and not is_rotationally_symmetric(body):
            raise InputError(
                f"{states.source}: the light of {name} depends on its orientation; "
                f"add {name}_qx, {name}_qy, {name}_qz and {name}_qw"
            )
        axes = (
            rotation_matrices(quaternions[name])
            if name in quaternions
            else np.tile(np.eye(3), (len(states), 1, 1))
        )
        occulters.append(Occulter(body.figure, centers_m[name], axes))
    return occulters


def is_rotationally_symmetric(body: Body) -> bool:
    figure = body.figure
    return (
        isinstance(figure, Spheroid) and figure.radius_m == figure.polar_radius_m and body.surface.isotropic
    )
