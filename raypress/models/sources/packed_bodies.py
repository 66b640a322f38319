"""Round bodies as a few arrays, and the beams of their patches in one state. `cones` says what a body's frame is."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple, TypeGuard

import numpy as np

from raypress.arrays import Floats, Records, aligned_zeros, records
from raypress.jit import inner_loop, subroutine
from raypress.models.sources import thermal
from raypress.models.sources.beams import Field
from raypress.models.sources.body_light import Body
from raypress.models.sources.cones import may_hide, may_shade, past_spheroids
from raypress.models.sources.discs import DISC_COLUMNS
from raypress.models.sources.fields import CONSTANT, read_field
from raypress.models.sources.occulter import radii_of
from raypress.models.sources.patches import DIRECTION, NORMAL, PATCH_ROWS, POINT, WEIGHT, Grid, Rings
from raypress.models.sources.quadrature import CRESCENT, FROM_THE_SUN, LEVELS, blended, leeway
from raypress.models.sources.round_body import RoundBody
from raypress.models.sources.spheroid import enters
from raypress.models.sources.sun import Sun
from raypress.simd import LANES, lanes_at, maximum, store, sum_lanes
from raypress.vectors import Vector, along, apply, apply_transposed, column, dot, matrix, minus, row, vector

_NO_HEAT, _GIVEN, _DELAYED, _BY_ANGLE, _NEATM, _FAST_ROTATOR = range(6)
# The rows of `GroundWork.values`. The first three are also the order of a body's fields.
_ALBEDO, _EMISSIVITY, _KELVIN, _COSINE = range(4)


class PackedBodies(NamedTuple):
    sun: tuple[float, float]  # its radius in m, and its limb darkening
    radii_m: Floats
    surfaces: Records
    numbers: Floats  # of the surfaces' fields
    # (bodies, LEVELS, 2): the `start` and the `size` of the nodes of rings and of a crescent, with their `leeway`.
    # A level that was left out has no nodes.
    sets: Records
    nodes: Floats


class GroundWork(NamedTuple):
    patches: Floats
    values: Floats
    discs: Floats

    @staticmethod
    def of(bodies: int, patches: int) -> "GroundWork":
        rows = (
            aligned_zeros((PATCH_ROWS, patches), np.float64),
            aligned_zeros((_COSINE + 1, patches), np.float64),
        )
        return GroundWork(*rows, np.empty((bodies, DISC_COLUMNS)))


def can_be_packed(bodies: Sequence[Body]) -> TypeGuard[Sequence[RoundBody]]:
    """Shape models need rays, conduction is solved as it is needed, and a fixed grid is only for comparisons."""
    return all(
        isinstance(body, RoundBody)
        and (
            body.surface.dark
            or not (isinstance(body.layout, Grid) or isinstance(body.surface.thermal, thermal.Conduction))
        )
        for body in bodies
    )


def _law(model: thermal.Thermal | None) -> tuple[int, Vector]:
    match model:
        case None:
            return _NO_HEAT, (0.0, 0.0, 0.0)
        case thermal.Given():
            return _GIVEN, (0.0, 0.0, 0.0)
        case thermal.Delayed():
            return _DELAYED, (0.0, 0.0, 0.0)
        case thermal.AngleBased():
            return _BY_ANGLE, (model.min_k, model.max_k, 0.0)
        case thermal.Neatm():
            return _NEATM, (model.beaming, 0.0, 0.0)
    assert isinstance(model, thermal.FastRotator)
    return _FAST_ROTATOR, model.spin_axis


def pack_bodies(sun: Sun, bodies: Sequence[RoundBody], levels: Sequence[Collection[int]]) -> PackedBodies:
    """Each body with only some `levels` of height, since their rings take trials to count."""
    numbers: list[Floats] = []
    starts: dict[Rings, int] = {}

    def field_row(field: Field) -> tuple[int, int, int]:
        start = sum(map(len, numbers))
        numbers.append(np.array([field]) if isinstance(field, float) else field.numbers)
        return CONSTANT if isinstance(field, float) else field.kind, start, start + len(numbers[-1])

    def surface_row(body: RoundBody) -> tuple[object, ...]:
        surface = body.surface
        kelvin = surface.thermal.temperature_k if isinstance(surface.thermal, thermal.Given) else 0.0
        fields = [field_row(each) for each in (surface.albedo, surface.emissivity, kelvin)]
        return not surface.dark, surface.follows_the_sun, body.layout is None, *_law(surface.thermal), fields

    def set_row(body: RoundBody, level: int, part: int, is_wanted: bool) -> tuple[int, int, float]:
        if body.surface.dark or (body.layout is None and not is_wanted):
            return 0, 0, 0.0
        rings = (
            body.layout if isinstance(body.layout, Rings) else Rings(body.rings_at(level), part, is_lean=True)
        )
        start = starts.setdefault(rings, sum(each.nodes.shape[1] for each in starts))
        return start, rings.size, 0.0 if body.layout else leeway(level, part, body.tolerance)

    surfaces = records(
        map(surface_row, bodies),
        **dict.fromkeys(("shines", "follows_the_sun", "is_blended"), bool),
        law=np.int64,
        constants=(float, 3),
        fields=(np.int64, (3, 3)),
    )
    sets = [
        set_row(body, level, part, level in wanted)
        for body, wanted in zip(bodies, levels, strict=True)
        for level in range(LEVELS)
        for part in (FROM_THE_SUN, CRESCENT)
    ]
    return PackedBodies(
        (float(sun.radius_m), float(sun.limb_darkening)),
        radii_of([body.figure for body in bodies]),
        surfaces,
        np.concatenate([np.empty(0), *numbers]),
        records(sets, start=np.int64, size=np.int64, leeway=float).reshape(len(bodies), LEVELS, 2),
        np.hstack([np.empty((4, 0)), *(each.nodes for each in starts)]),
    )


@subroutine
def _shade(
    bodies: PackedBodies, frames: Floats, body: int, sun_m: Vector, count: int, work: GroundWork
) -> None:
    """Dim the cosines where another body eclipses the Sun."""
    radii_m, frame, center_m, eclipsed = bodies.radii_m, frames[body], row(frames[body], 3), False
    for other in range(len(frames)):
        if row(frames[other], 3) != center_m:
            offset_m, reach_m = minus(row(frames[other], 3), center_m), radii_m[other, 0] + radii_m[body, 0]
            eclipsed |= may_shade(offset_m, minus(sun_m, center_m), reach_m, bodies.sun[0])
    for at in range(count if eclipsed else 0):
        if work.values[_COSINE, at]:
            point_m = along(
                center_m, apply_transposed(matrix(frame), column(work.patches, POINT, at)), radii_m[body, 0]
            )
            work.values[_COSINE, at] *= past_spheroids(
                radii_m, frames, point_m, sun_m, bodies.sun, body, work.discs
            )


@subroutine
def hide(radii_m: Floats, frames: Floats, body: int, position_m: Vector, count: int, patches: Floats) -> None:
    """Take the weight from patches that lie behind another body."""
    for other in range(len(frames)):
        to_other_m, to_body_m = (
            minus(row(frames[other], 3), position_m),
            minus(row(frames[body], 3), position_m),
        )
        if other != body and may_hide(
            to_other_m, radii_m[other, 0], to_body_m, radii_m[body, 0], other < body
        ):
            origin_m = apply(matrix(frames[other]), minus(position_m, row(frames[other], 3)))
            for at in range(count):
                direction = apply(
                    matrix(frames[other]),
                    apply_transposed(matrix(frames[body]), column(patches, DIRECTION, at)),
                )
                if enters(radii_m[other, 0], radii_m[other, 1], origin_m, direction, math.inf):
                    patches[WEIGHT, at] = 0.0


@inner_loop
def _emitted_w_m2(
    law: int, constants: Vector, values: Floats, at: int, sunlight_w_m2: float, cosine: float
) -> float:
    if law == _GIVEN:
        return thermal.grey_w_m2(values[_EMISSIVITY, at], values[_KELVIN, at])
    if law == _DELAYED:
        return thermal.delayed_w_m2(values[_EMISSIVITY, at], sunlight_w_m2)
    if law == _BY_ANGLE:
        return thermal.by_angle_w_m2(values[_EMISSIVITY, at], constants[0], constants[1], cosine)
    if law == _NEATM:
        return thermal.absorbed_w_m2(values[_ALBEDO, at], sunlight_w_m2, cosine) / constants[0]
    return 0.0


@subroutine
def shine(
    bodies: PackedBodies,
    frames: Floats,
    body: int,
    light: tuple[Vector, Vector, float, float],
    shares: tuple[float, float],
    reflected_w_m2: Floats,
    emitted_w_m2: Floats,
    work: GroundWork,
) -> None:
    """`BodySurface.radiosities_w_m2` times the weights of patches that were laid, and times `quadrature.shares_of`.

    `light` has the Sun's position in the states' frame, its direction in the body's, its irradiance and the date.
    """
    (sun_m, to_sun, sunlight_w_m2, date_s), (patches, values, _) = light, work
    surface, count, brightest = bodies.surfaces[body], len(reflected_w_m2), 0.0
    law, constants = surface.law, vector(surface.constants)
    for at in range(0, count, LANES):
        cosines = maximum(dot(lanes_at(patches, NORMAL, at), to_sun), 0.0)
        store(values, (_COSINE, at), cosines)
        brightest += sum_lanes(cosines)
    _shade(bodies, frames, body, sun_m, count, work)
    for index in range(_KELVIN + (law == _GIVEN)):
        # An albedo may be dear to find, and at night it does nothing.
        if index != _ALBEDO or (brightest and shares[1]) or law == _FAST_ROTATOR:
            kind, start, stop = surface.fields[index, 0], surface.fields[index, 1], surface.fields[index, 2]
            read_field(kind, bodies.numbers[start:stop], date_s, patches, count, values[index])
    for at in range(count):
        cosine, weight = values[_COSINE, at], patches[WEIGHT, at]
        reflected_w_m2[at] = weight * shares[1] * values[_ALBEDO, at] * sunlight_w_m2 * cosine
    for at in range(count):
        by_day = _emitted_w_m2(law, constants, values, at, sunlight_w_m2, values[_COSINE, at])
        at_night = _emitted_w_m2(law, constants, values, at, sunlight_w_m2, 0.0)
        emitted_w_m2[at] = patches[WEIGHT, at] * blended(shares, by_day, at_night)
    for at in range(count if law == _FAST_ROTATOR else 0):
        cosine = thermal.daily_mean_cosine(
            dot(column(patches, NORMAL, at), constants), dot(to_sun, constants)
        )
        emitted_w_m2[at] = (
            patches[WEIGHT, at]
            * shares[0]
            * thermal.absorbed_w_m2(values[_ALBEDO, at], sunlight_w_m2, cosine)
        )
