"""The light of the Sun and of round bodies on a target, compiled. It serves one state, and each state of a batch."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.jit import subroutine
from raypress.models.bands import BANDS, by_band
from raypress.models.sources.cones import past_spheroids
from raypress.models.sources.environment import Environment
from raypress.models.sources.packed_bodies import (
    GroundWork,
    PackedBodies,
    can_be_packed,
    hide,
    pack_bodies,
    shine,
)
from raypress.models.sources.patches import DIRECTION, lay
from raypress.models.sources.quadrature import CRESCENT, FROM_THE_SUN, PARTS, levels_at, outlook_of, shares_of
from raypress.models.sources.sun import at_distance
from raypress.models.spacecraft.kinematics import Pose
from raypress.models.spacecraft.model import Model
from raypress.models.target import Target
from raypress.simd import LANES, lanes_at, store_vector
from raypress.tables.one_state.light import LightWork, respond, respond_to_one, whole
from raypress.tables.one_state.moments import BEAMS_AT_ONCE, SOLAR, THERMAL
from raypress.tables.one_state.packed import PackedLight
from raypress.tables.one_state.prepared import PackedTarget
from raypress.tables.table import Table
from raypress.vectors import Matrix, Vector, apply, length, matrix, minus, row, unit

# The places of `irradiation.LIGHTS`.
SUNLIGHT, ALBEDO, INFRARED, _LIGHTS = range(4)
_BANDS = len(BANDS)


class PackedScene(NamedTuple):
    """A target and an environment."""

    target: PackedLight
    bodies: PackedBodies
    degrees: Ints  # for each of `bodies.sets`
    visible_fraction: float


class Instant(NamedTuple):
    """One state, in the states' frame."""

    position_m: Vector
    sun_m: Vector
    to_body: Matrix
    at_1_au_w_m2: float
    date_s: float


class Gathered(NamedTuple):
    """One state of `Irradiation`, with room to work."""

    watts: Floats  # (bands, lights, columns)
    irradiance_w_m2: Floats  # (lights,)
    light: LightWork
    ground: GroundWork

    @staticmethod
    def of(scene: PackedScene, light: LightWork) -> "Gathered":
        watts, ground = (
            np.zeros((_BANDS, _LIGHTS, light.sums.shape[2])),
            GroundWork.of(len(scene.degrees), BEAMS_AT_ONCE),
        )
        return Gathered(watts, np.zeros(_LIGHTS), light, ground)


_OF_MODELS: WeakKeyDictionary[Model, PackedTarget] = WeakKeyDictionary()


def prepared(target: Target) -> PackedTarget | None:
    """None for a target that is neither a table nor plates."""
    if isinstance(target, Model) and not target.solids:
        return _OF_MODELS.get(target) or _OF_MODELS.setdefault(target, PackedTarget(target))
    return target.prepared if isinstance(target, Table) else None


def pack_scene(
    target: Target, packed: PackedTarget, environment: Environment, levels: Sequence[Collection[int]]
) -> PackedScene:
    assert can_be_packed(environment.bodies)
    bodies = pack_bodies(environment.sun, environment.bodies, levels)
    degrees = np.array([target.degree_for(each) for each in bodies.sets.leeway.ravel().tolist()], np.int64)
    return PackedScene(
        packed.light, bodies, degrees.reshape(bodies.sets.shape), float(environment.sun.visible_fraction)
    )


@subroutine
def add_response(
    sums: Floats, bands: int, visible_fraction: float, kind: int, scale: float, watts: Floats
) -> None:
    """Add to `watts` (bands, columns) a multiple of what a target made of the solar or the thermal `kind` of light."""
    by_bands = by_band(scale * (1 - kind), scale * kind, visible_fraction)
    for band in range(_BANDS):
        for column in range(sums.shape[2]):
            watts[band, column] += by_bands[band] * sums[min(band, bands - 1), kind, column]


@subroutine
def _add(scene: PackedScene, light: int, kind: int, scale: float, total_w_m2: float, out: Gathered) -> None:
    add_response(out.light.sums, scene.target.bands, scene.visible_fraction, kind, scale, out.watts[:, light])
    out.irradiance_w_m2[light] += scale * total_w_m2


@subroutine
def _add_body(scene: PackedScene, now: Instant, frames: Floats, body: int, pose: Pose, out: Gathered) -> bool:
    """False if it needs a level of height that was left out."""
    bodies, beams, patches, axes = scene.bodies, out.light.beams, out.ground.patches, matrix(frames[body])
    surface, sets = bodies.surfaces[body], bodies.sets[body]
    position_m, sun_m = (
        apply(axes, minus(now.position_m, row(frames[body], 3))),
        apply(axes, minus(now.sun_m, row(frames[body], 3))),
    )
    light = now.sun_m, unit(sun_m), at_distance(now.at_1_au_w_m2, length(sun_m)), now.date_s
    to_craft = apply(axes, now.to_body[0]), apply(axes, now.to_body[1]), apply(axes, now.to_body[2])
    outlook = outlook_of(bodies.radii_m[body, 0], bodies.radii_m[body, 1], position_m, sun_m)
    lower, upper_weight = levels_at(outlook) if surface.is_blended else (0, 0.0)
    if upper_weight and sets[lower, 0].size == sets[lower + 1, 0].size:
        # Two levels that are alike count as one.
        degrees = scene.degrees[body]
        upper_weight *= (
            degrees[lower, 0] != degrees[lower + 1, 0] or degrees[lower, 1] != degrees[lower + 1, 1]
        )
    for level in range(lower, lower + 1 + (upper_weight > 0)):
        weight = upper_weight if level > lower else 1.0 - upper_weight
        for part in range(PARTS if surface.is_blended else FROM_THE_SUN + 1):
            dark, lit = (
                shares_of(outlook, part, surface.follows_the_sun) if surface.is_blended else (1.0, 1.0)
            )
            own, degree = (
                sets[level, int(part == CRESCENT)],
                scene.degrees[body, level, int(part == CRESCENT)],
            )
            if not own.size:
                return False
            for done in range(0, own.size if dark or lit else 0, BEAMS_AT_ONCE):
                count = min(own.size - done, BEAMS_AT_ONCE)
                lay(bodies.nodes, own.start + done, count, part, outlook, patches)
                hide(bodies.radii_m, frames, body, now.position_m, count, patches)
                shares = weight * dark, weight * lit
                shine(
                    bodies,
                    frames,
                    body,
                    light,
                    shares,
                    beams[SOLAR, :count],
                    beams[THERMAL, :count],
                    out.ground,
                )
                for at in range(0, count, LANES):
                    store_vector(beams, 0, at, apply(to_craft, lanes_at(patches, DIRECTION, at)))
                reflected_w_m2, emitted_w_m2 = respond(
                    scene.target, pose, count, degree, whole(scene.target, out.light), out.light
                )
                _add(scene, ALBEDO, 0, 1.0, reflected_w_m2, out)
                _add(scene, INFRARED, 1, 1.0, emitted_w_m2, out)
    return True


@subroutine
def irradiate(scene: PackedScene, now: Instant, frames: Floats, pose: Pose, out: Gathered) -> float:
    """Set the sums of one state, for the bodies in their `frames`. It gives the shadow function, or NaN on failure."""
    bodies, to_sun_m = scene.bodies, minus(now.sun_m, now.position_m)
    out.watts.fill(0.0)
    out.irradiance_w_m2.fill(0.0)
    lit = past_spheroids(bodies.radii_m, frames, now.position_m, now.sun_m, bodies.sun, -1, out.ground.discs)
    if lit:
        respond_to_one(
            scene.target,
            pose,
            apply(now.to_body, unit(to_sun_m)),
            whole(scene.target, out.light),
            out.light,
        )
        _add(scene, SUNLIGHT, 0, lit * at_distance(now.at_1_au_w_m2, length(to_sun_m)), 1.0, out)
    for body in range(len(frames)):
        if bodies.surfaces[body].shines and not _add_body(scene, now, frames, body, pose, out):
            return math.nan
    return lit
