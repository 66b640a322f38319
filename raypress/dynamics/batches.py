"""The light on a table or on plates in many states, on all cores."""

from collections.abc import Callable, Iterable

import numpy as np

from raypress.arrays import Floats, Ints, dense
from raypress.dynamics.irradiation import Configuration, Irradiation, by_degree
from raypress.dynamics.one_state import (
    ALBEDO,
    INFRARED,
    SUNLIGHT,
    Gathered,
    Instant,
    PackedScene,
    add_response,
    irradiate,
    pack_scene,
    prepared,
)
from raypress.jit import unchecked
from raypress.models.sources.beams import Beams
from raypress.models.sources.environment import Environment, RadiationSources
from raypress.models.sources.occulter import frames_of
from raypress.models.sources.packed_bodies import can_be_packed
from raypress.models.spacecraft.kinematics import Pose, place_all
from raypress.models.states import States
from raypress.models.target import Target
from raypress.models.tracing import Progress
from raypress.raytrace.threads import in_chunks
from raypress.tables.one_state.light import LightWork, respond, whole
from raypress.tables.one_state.moments import BEAMS_AT_ONCE, SOLAR, THERMAL
from raypress.tables.one_state.packed import PackedLight
from raypress.tables.one_state.prepared import PackedTarget
from raypress.vectors import apply, matrix, row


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

    packed = prepared(target)

    def from_beams(span: slice) -> Floats:
        if packed is None:
            irradiation.add(span, sources.beams(span))
        else:
            _add_beams(target, packed, configuration, environment, span, sources.beams(span), irradiation)
        return sources.sunlight.lit_fraction(span)

    add: Callable[[slice], Floats] = from_beams
    if packed and can_be_packed(environment.bodies):
        add = _compiled(target, packed, environment, states, configuration, sources, irradiation)

    def gather(start: int, stop: int) -> None:
        lit_fraction[start:stop] = add(slice(start, stop))
        done.append(stop - start)
        progress(sum(done) / count)

    in_chunks(gather, count, sources.states_at_once, threads)
    return irradiation, lit_fraction


def _compiled(
    target: Target,
    packed: PackedTarget,
    environment: Environment,
    states: States,
    configuration: Configuration,
    sources: RadiationSources,
    irradiation: Irradiation,
) -> Callable[[slice], Floats]:
    occulters, dates_s = sources.sunlight.occulters, states.dates_s
    scene = pack_scene(target, packed, environment, sources.levels())
    light = np.empty((len(states), 2))
    light[:, 0], light[:, 1] = environment.sun.at_1_au(dates_s), 0.0 if dates_s is None else dates_s

    def add(span: slice) -> Floats:
        lit_fraction, work = np.empty(span.stop - span.start), packed.borrow()
        rows = states.positions_m, states.sun_m, configuration.to_body, light, configuration.angles_deg
        frames = frames_of([each.take(span) for each in occulters], len(lit_fraction))
        sums = irradiation.watts, irradiation.irradiance_w_m2, lit_fraction
        _irradiate_rows(
            scene,
            tuple(dense(each[span]) for each in rows),
            frames,
            work.pose,
            Gathered.of(scene, work.light),
            span.start,
            sums,
        )
        packed.give_back(work)
        return lit_fraction

    return add


@unchecked
def _irradiate_rows(
    scene: PackedScene,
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
        place_all(scene.target.joints, posed)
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


def _add_beams(
    target: Target,
    packed: PackedTarget,
    configuration: Configuration,
    environment: Environment,
    span: slice,
    batches: Iterable[Beams],
    irradiation: Irradiation,
) -> None:
    """For sources that find their beams in Python, as shape models do."""
    work, sums = packed.borrow(), (irradiation.watts, irradiation.irradiance_w_m2)
    states = dense(configuration.to_body), dense(configuration.angles_deg), span.start
    for beams in batches:
        for degree, chosen in by_degree(target, beams):
            own = beams if chosen is None else beams.take(chosen)
            light = dense(own.rows, np.int64), dense(own.directions), dense(own[2:5])
            _add_runs(
                packed.light,
                work.pose,
                work.light,
                states,
                light,
                degree,
                float(environment.sun.visible_fraction),
                sums,
            )
    packed.give_back(work)


@unchecked
def _add_runs(
    target: PackedLight,
    pose: Pose,
    work: LightWork,
    states: tuple[Floats, Floats, int],
    light: tuple[Ints, Floats, Floats],
    degree: int,
    visible_fraction: float,
    sums: tuple[Floats, Floats],
) -> None:
    """Each run of beams in one state. `light` has their rows, their directions and their three irradiances."""
    (to_body, angles_deg, first), (rows, directions, irradiances), (watts, irradiance_w_m2) = (
        states,
        light,
        sums,
    )
    beams, start = work.beams, 0
    while start < len(rows):
        state, is_direct, count = first + rows[start], irradiances[SUNLIGHT, start] > 0, 0
        while (
            count < BEAMS_AT_ONCE
            and start < len(rows)
            and first + rows[start] == state
            and (irradiances[SUNLIGHT, start] > 0) == is_direct
        ):
            beams[0, count], beams[1, count], beams[2, count] = apply(
                matrix(to_body[state]), row(directions, start)
            )
            beams[SOLAR, count] = irradiances[SUNLIGHT, start] + irradiances[ALBEDO, start]
            beams[THERMAL, count] = irradiances[INFRARED, start]
            start, count = start + 1, count + (beams[SOLAR, count] > 0 or beams[THERMAL, count] > 0)
        if count:
            posed = Pose(angles_deg[state], pose.bodies, pose.frames, pose.stack)
            place_all(target.joints, posed)
            totals_w_m2 = respond(target, posed, count, degree, whole(target, work), work)
            for kind, source in enumerate((SUNLIGHT if is_direct else ALBEDO, INFRARED)):
                add_response(work.sums, target.bands, visible_fraction, kind, 1.0, watts[:, source, state])
                irradiance_w_m2[source, state] += totals_w_m2[kind]
