"""The light on a table or on plates in many states, on all cores."""

from collections.abc import Callable

import numpy as np

from raypress.arrays import Floats, dense
from raypress.dynamics.irradiation import Configuration, Irradiation
from raypress.dynamics.one_state import Gathered, Instant, Scene, irradiate, prepared, scene_of
from raypress.jit import on_demand
from raypress.models.sources.environment import Environment, RadiationSources
from raypress.models.sources.occultation import frames_of
from raypress.models.spacecraft.kinematics import Pose, place
from raypress.models.states import States
from raypress.models.target import Target
from raypress.models.tracing import Progress
from raypress.raytrace.threads import in_chunks
from raypress.tables.one_state.prepared import Prepared
from raypress.vectors import matrix, row


def looked_up(
    target: Target,
    environment: Environment,
    states: States,
    configuration: Configuration,
    sources: RadiationSources,
    threads: int,
    progress: Progress,
) -> tuple[Irradiation, Floats]:
    """The sums, and the shadow function."""
    irradiation, count = Irradiation(target, configuration, environment.sun.visible_fraction), len(states)
    lit_fraction, done = np.empty(count), []

    def beam_by_beam(span: slice) -> Floats:
        irradiation.add(span, sources.beams(span))
        return sources.sunlight.lit_fraction(span)

    packed = prepared(target, environment)
    add = (
        beam_by_beam
        if packed is None
        else _compiled(target, packed, environment, states, configuration, sources, irradiation)
    )

    def gather(start: int, stop: int) -> None:
        lit_fraction[start:stop] = add(slice(start, stop))
        done.append(stop - start)
        progress(sum(done) / count)

    in_chunks(gather, count, sources.states_at_once, threads)
    return irradiation, lit_fraction


def _compiled(
    target: Target,
    packed: Prepared,
    environment: Environment,
    states: States,
    configuration: Configuration,
    sources: RadiationSources,
    irradiation: Irradiation,
) -> Callable[[slice], Floats]:
    occulters, dates_s = sources.sunlight.occulters, states.dates_s
    scene = scene_of(target, packed, environment, sources.levels())
    light = np.empty((len(states), 2))
    light[:, 0], light[:, 1] = environment.sun.at_1_au(dates_s), 0.0 if dates_s is None else dates_s

    def add(span: slice) -> Floats:
        lit_fraction, (pose, work, _) = np.empty(span.stop - span.start), packed.workspace()
        rows = states.positions_m, states.sun_m, configuration.to_body, light, configuration.angles_deg
        frames = frames_of([each.take(span) for each in occulters], len(lit_fraction))
        sums = irradiation.watts, irradiation.irradiance_w_m2, lit_fraction
        _irradiate_rows()(
            scene,
            tuple(dense(each[span]) for each in rows),
            frames,
            pose,
            Gathered.of(scene, work),
            span.start,
            sums,
        )
        return lit_fraction

    return add


@on_demand
def _irradiate_rows(
    scene: Scene,
    rows: tuple[Floats, ...],
    frames: Floats,
    pose: Pose,
    own: Gathered,
    first: int,
    sums: tuple[Floats, Floats, Floats],
) -> None:
    (positions_m, sun_m, to_body, light, angles_deg), (watts, irradiance_w_m2, lit_fraction) = rows, sums
    for state in range(len(frames)):
        posed = Pose(angles_deg[state], pose.bodies, pose.frames, pose.stack)
        for joint in range(len(scene.target.joints)):
            place(scene.target.joints, joint, posed)
        now = Instant(
            row(positions_m, state),
            row(sun_m, state),
            matrix(to_body[state]),
            light[state, 0],
            light[state, 1],
        )
        lit_fraction[state] = irradiate(scene, now, frames[state], posed, own)
        for source in range(len(irradiance_w_m2)):
            irradiance_w_m2[source, first + state] = own.irradiance_w_m2[source]
            for band in range(len(watts)):
                for column in range(watts.shape[3]):
                    watts[band, source, first + state, column] = own.watts[band, source, column]
