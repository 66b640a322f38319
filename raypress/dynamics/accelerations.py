"""From a target, an environment and states to accelerations and torques, source by source."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from raypress.arrays import Floats
from raypress.dynamics.batches import looked_up
from raypress.dynamics.coarse_steps import Series, warn_of_coarse_steps
from raypress.dynamics.irradiation import LIGHTS, Configuration
from raypress.errors import InputError, warn
from raypress.models.blocks import Settings, Worker
from raypress.models.constants import LIGHT_SPEED_M_S, TRACE_TOLERANCE
from raypress.models.sources.beams import rotated_by_row
from raypress.models.sources.environment import Environment, RadiationSources
from raypress.models.spacecraft.model import Model
from raypress.models.states import States
from raypress.models.target import Target
from raypress.models.tracing import Spend, Tracing, part_of
from raypress.raytrace.backends import check_backend
from raypress.raytrace.threads import available_cores
from raypress.tallies import ABSORBED, FORCE, TORQUE

SOURCES = (*LIGHTS, "emission")


@dataclass(frozen=True)
class Accelerations:
    """Radiation pressure along n states.

    Attributes
    ----------
    lit_fraction : ndarray, (n,)
        The shadow function: 1 in full sunlight, and 0 in the umbra.
    acceleration_m_s2 : dict of str to ndarray, (n, 3)
        In m/s², in the states' frame. The keys are solar, albedo, infrared, emission and total.
    torque_n_m : dict of str to ndarray, (n, 3)
        In N m, in the states' frame and about the centre of mass, with the same keys.
    irradiance_w_m2 : dict of str to ndarray, (n,)
        The light on a sphere of unit cross-section, in W/m². The keys are solar, albedo and infrared.
    temperatures_k : dict of str to ndarray, (n,)
        By the name of the spacecraft's thermal node, in K.
    """

    lit_fraction: Floats
    acceleration_m_s2: dict[str, Floats]
    torque_n_m: dict[str, Floats]
    irradiance_w_m2: dict[str, Floats]
    temperatures_k: dict[str, Floats]

    def as_json(self) -> dict[str, Any]:
        """The arrays as nested lists, under the same names."""
        return arrays_as_json(self)


def arrays_as_json(result: object) -> dict[str, Any]:
    """The fields that are arrays, or mappings of arrays, as lists."""
    return {
        name: {key: rows.tolist() for key, rows in value.items()}
        if isinstance(value, dict)
        else value.tolist()
        for name, value in vars(result).items()
        if isinstance(value, dict | np.ndarray)
    }


def accelerations(
    target: Target,
    environment: Environment,
    states: States,
    *,
    tolerance: float | None = None,
    bounces: int | None = None,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Accelerations:
    """The acceleration and torque from solar radiation pressure, albedo, infrared and the target's own emission.

    Parameters
    ----------
    target : Table or Model
        A model with meshes or primitives is traced in every state.
    environment : Environment
        The Sun and the bodies, from `load_environment`.
    states : States
        n positions in m, with the Sun's and the attitudes, in one frame. Thermal nodes are in balance in each
        state, or follow the states through time if those have times.
    tolerance : float, optional
        For a model that is traced: the RMS of |dF| / |F| to stay within, over the states. By default 1e-3.
    bounces : int, optional
        For such a model: the most reflections to follow. By default light is followed to its end.
    seed : int
        For such a model: the same seed gives the same result on the same back end.
    backend : {"auto", "embree", "cuda"}
        For such a model: "auto" takes a GPU if one works.
    threads : int, optional
        By default, one for each core.
    progress : callable, optional
        Called with the share that is done, from 0 to 1.

    Returns
    -------
    Accelerations
        A row per state, in the states' frame.
    """
    tracing = tracing_of(target, tolerance, bounces, seed, backend, threads)
    return accelerations_over(
        target, environment, states, states.times_s, threads=threads, progress=progress, tracing=tracing
    )


def tracing_of(
    target: Target,
    tolerance: float | None,
    bounces: int | None,
    seed: int,
    backend: str,
    threads: int | None,
    spend: Spend = lambda samples: None,
) -> Tracing | None:
    """None for a target that needs no rays."""
    check_backend(backend, threads)
    settings = Settings(TRACE_TOLERANCE if tolerance is None else tolerance, bounces, seed)
    if isinstance(target, Model) and target.solids:
        return Tracing(Worker(target, settings, backend, threads), spend)
    if tolerance is not None or bounces is not None or seed:
        warn(
            f"a tolerance, bounces and a seed do nothing, since {target.name!r} is not traced here; leave them out"
        )
    return None


def checked(
    target: Target, environment: Environment, states: States
) -> tuple[Configuration, RadiationSources]:
    """It raises an error unless the three fit together."""
    craft = target.craft
    if states.mass_kg is None and craft.mass_kg is None:
        raise InputError(
            f"{states.place(0)}: the mass is missing; add a mass_kg column, or mass_kg to the model"
        )
    if craft.followed and (shining := [body.name for body in environment.bodies if not body.surface.dark]):
        raise InputError(
            f"the table of {craft.name!r} follows its pointing laws, so it holds for sunlight alone, and the light of "
            f"{shining[0]} needs the true angles; build the table without --follow-laws, give the model in its place, "
            f"or give {shining[0]} no albedo and no infrared"
        )
    sources = RadiationSources(environment, states, craft.target_bodies)
    return Configuration.of(target, states, environment.bodies), sources


def accelerations_over(
    target: Target,
    environment: Environment,
    states: States,
    series_s: Floats | None,
    *,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
    tracing: Tracing | None = None,
) -> Accelerations:
    """`accelerations`, with the thermal series' times apart from the dates. Without them each state is steady."""
    craft, visible_fraction = target.craft, environment.sun.visible_fraction
    mass_kg = np.reshape(craft.mass_kg or 0.0 if states.mass_kg is None else states.mass_kg, (-1, 1))
    check_backend("auto", threads)
    configuration, sources = checked(target, environment, states)
    if tracing is None:
        irradiation, lit_fraction = looked_up(
            target,
            environment,
            states,
            configuration,
            sources,
            threads or available_cores(),
            part_of(progress, 0, 1),
        )
    else:
        from raypress.dynamics.traced_light import traced_irradiation
        from raypress.dynamics.traced_model import TracedModel

        light_share = 0.5 if craft.network.radiators else 1.0
        target = TracedModel(tracing, part_of(progress, light_share, 1))
        irradiation = traced_irradiation(
            target, configuration, sources, visible_fraction, part_of(progress, 0, light_share)
        )
        lit_fraction = sources.sunlight.lit_fraction(slice(None))

    by_light, absorbed_w = irradiation.watts.sum(axis=0), irradiation.watts[..., ABSORBED:].sum(axis=1)
    heat = target.heat(absorbed_w, configuration.angles_deg, series_s)
    if series_s is not None and craft.network.nodes:
        series = Series(target, configuration, absorbed_w, lit_fraction, heat.temperatures_k)
        warn_of_coarse_steps(series, environment, states)
    if tracing:
        tracing.cut_off.warn_of_it(tracing.worker.settings)
        part_of(progress, 0, 1)(1.0)
    force_n = np.concatenate([by_light[:, :, FORCE] / LIGHT_SPEED_M_S, heat.force_n[None]])
    torque_n_m = np.concatenate([by_light[:, :, TORQUE] / LIGHT_SPEED_M_S, heat.torque_n_m[None]])

    rows = np.arange(len(SOURCES) * len(states)) % len(states)

    def by_source(vectors: Floats) -> dict[str, Floats]:
        vectors = rotated_by_row(configuration.attitudes, rows, vectors.reshape(-1, 3)).reshape(vectors.shape)
        return dict(zip(SOURCES, vectors, strict=True), total=vectors.sum(axis=0))

    return Accelerations(
        lit_fraction,
        by_source(force_n / mass_kg),
        by_source(craft.about_center_of_mass(force_n, torque_n_m)),
        dict(zip(LIGHTS, irradiation.irradiance_w_m2, strict=True)),
        heat.temperatures_k,
    )
