"""The response of a target in one pose, summed over many beams.

A series is linear in its coefficients. So the beams are first gathered into a weight for each coefficient, and the
coefficients are then read once, however many beams, columns, bands and poses there are.
"""

from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats, Record, aligned_zeros
from raypress.jit import inner_loop, subroutine, summing_subroutine
from raypress.models.spacecraft.kinematics import BODY_FRAME, Pose, add_in_body_frame
from raypress.models.target import ANY_DEGREE
from raypress.simd import LANES, Lanes, lanes_at, load, store, store_vector, sum_lanes
from raypress.surfaces.bsdf import reaction
from raypress.tables.basis import KNOTS, cubic_weights, next_harmonic
from raypress.tables.one_state.packed import Corners, PackedLight, find_corners
from raypress.tables.series import locate_lanes
from raypress.tallies import ABSORBED, CROSS_SECTION, FORCE, TORQUE
from raypress.vectors import Vector, add_to, along, apply, cross, dot, matrix, times, vector

# A beam is a column: its direction, and then its irradiance with the Sun's spectrum and as heat.
SOLAR, THERMAL = 3, 4
BEAMS_AT_ONCE = 31 * LANES  # their arrays stay in the first cache, and no two rows lie a power of two apart
_FORCE, _TORQUE = FORCE.start, TORQUE.start
# The lanes hold the cosine and the sine of eight multiples of the longitude.
_IS_SINE, _MULTIPLE = np.arange(LANES) % 2, np.arange(LANES) // 2
_PATTERNS = np.array([1 - _IS_SINE, _IS_SINE, _MULTIPLE & 1, _MULTIPLE >> 1 & 1, _MULTIPLE >> 2], float)


class LightWork(NamedTuple):
    beams: Floats  # (5, BEAMS_AT_ONCE) in the body frame
    sums: Floats  # (bands, 2, columns) in W: for the solar light, and for the thermal
    own_beams: Floats
    own_sums: Floats
    located: Floats
    moments: Floats
    corners: Corners

    @staticmethod
    def of(target: PackedLight, columns: int) -> "LightWork":
        beams, own_beams, located = (aligned_zeros((5, BEAMS_AT_ONCE), np.float64) for _ in range(3))
        sums, own_sums = np.zeros((2, 2, columns)), np.zeros((2, 2, columns))
        size = ((target.series.intervals + 3) * (2 * target.series.degree + 2 + LANES)).max(initial=0)
        return LightWork(
            beams,
            sums,
            own_beams,
            own_sums,
            located,
            aligned_zeros((2, int(size)), np.float64),
            Corners.of(target.axes),
        )


@inner_loop
def _turned(waves: tuple[Lanes, Lanes], where: Lanes, cosine: float, sine: float) -> tuple[Lanes, Lanes]:
    """Waves and their derivatives, with an angle added to the phase of some lanes."""
    real, imaginary = where * cosine + (1.0 - where), where * sine
    return waves[0] * real + waves[1] * imaginary, waves[1] * real - waves[0] * imaginary


@inner_loop
def _first_waves(cosine: float, sine: float) -> tuple[Lanes, Lanes, float]:
    """The first two sets of lanes of `basis.harmonics`, and the factor of the recurrence from one set to the next."""
    waves = load(_PATTERNS, 0), load(_PATTERNS, 1)
    for bit in range(3):
        waves = _turned(waves, load(_PATTERNS, 2 + bit), cosine, sine)
        cosine, sine = next_harmonic(cosine, sine, cosine, sine)
    return waves[0], waves[0] * cosine + waves[1] * sine, 2.0 * cosine


@inner_loop
def _spread(
    moments: Floats, light: int, at: int, width: int, weights: tuple[float, ...], waves: Lanes
) -> None:
    for knot in range(KNOTS):
        store(
            moments,
            (light, at + knot * width),
            load(moments, (light, at + knot * width)) + weights[knot] * waves,
        )


@subroutine
def _gather(
    beams: Floats, count: int, intervals: int, terms: int, located: Floats, moments: Floats
) -> tuple[int, int, int]:
    """Set the moments of the two lights. It gives the rows of latitude that they span, and the width of a row."""
    for at in range(0, count, LANES):
        x, y, z = lanes_at(beams, 0, at)
        row, t, cosine, sine = locate_lanes(x, y, z, intervals)
        store(located, (0, at), row)
        store_vector(located, 1, at, (t, cosine, sine))
    first, last, width = intervals, 0, terms + -terms % LANES
    for beam in range(count):
        first, last = min(first, int(located[0, beam])), max(last, int(located[0, beam]))
    for light in range(2):
        moments[light, first * width : (last + KNOTS) * width].fill(0.0)
    for beam in range(count):
        solar, thermal, start = beams[SOLAR, beam], beams[THERMAL, beam], int(located[0, beam]) * width
        weights, (waves, next_waves, factor) = (
            cubic_weights(located[1, beam]),
            _first_waves(located[2, beam], located[3, beam]),
        )
        for at in range(start, start + width, LANES):
            if solar:
                _spread(moments, 0, at, width, weights, solar * waves)
            if thermal:
                _spread(moments, 1, at, width, weights, thermal * waves)
            waves, next_waves = next_waves, factor * next_waves - waves
    for row_start in range(first * width, (last + KNOTS) * width, width):
        for term in range(row_start + terms, row_start + width):
            moments[0, term] = moments[1, term] = 0.0
    return first, last + KNOTS, width


@subroutine
def _contract(
    pool: Floats,
    start: int,
    series: Record,
    span: tuple[int, int, int],
    corners: Corners,
    moments: Floats,
    sums: Floats,
) -> None:
    """Add the moments times one band's coefficients to its sums (2, columns)."""
    (first, stop, width), terms, columns = span, 2 * series.degree + 2, sums.shape[1]
    zero = 0.0 * load(_PATTERNS, 0)
    for column in range(columns):
        solar = thermal = zero
        for corner in range(len(corners.places)):
            pose, weight = corners.places[corner] * (series.intervals + 3), corners.weights[corner]
            for row in range(first, stop):
                own, own_solar, own_thermal = start + ((pose + row) * columns + column) * terms, zero, zero
                for at in range(0, width, LANES):
                    coefficients = load(pool, own + at)
                    own_solar += coefficients * load(moments, (0, row * width + at))
                    own_thermal += coefficients * load(moments, (1, row * width + at))
                solar, thermal = solar + weight * own_solar, thermal + weight * own_thermal
        sums[0, column] += sum_lanes(solar)
        sums[1, column] += sum_lanes(thermal)


@inner_loop
def _add_push(sums: Floats, force: Vector, center_m: Vector, cross_section: float) -> None:
    add_to(sums, _FORCE, force)
    add_to(sums, _TORQUE, cross(center_m, force))
    sums[CROSS_SECTION] += cross_section


@summing_subroutine
def _add_plate(plate: Record, band: int, beams: Floats, count: int, light: int, sums: Floats) -> None:
    normal, leaving, shapes = vector(plate.normal), plate.leaving[band], plate.shapes
    pushed, along_normal, seen = (0.0, 0.0, 0.0), 0.0, 0.0
    for beam in range(count):
        direction = beams[0, beam], beams[1, beam], beams[2, beam]
        cosine = dot(normal, direction)
        cosine = cosine if cosine > 0.0 else 0.0
        arriving, (a, b) = beams[light, beam] * cosine, reaction(1.0, leaving, cosine, shapes)
        pushed, along_normal, seen = (
            along(pushed, direction, arriving * a),
            along_normal + arriving * b,
            seen + arriving,
        )
    _add_push(
        sums,
        times(along(pushed, normal, along_normal), plate.area_m2),
        vector(plate.center_m),
        plate.area_m2 * seen,
    )
    if plate.radiator >= 0:
        sums[ABSORBED + plate.radiator] += plate.area_m2 * seen * plate.absorbed[band]


@summing_subroutine
def irradiance(beams: Floats, count: int, light: int) -> tuple[float, Vector]:
    """The sum of one light of the beams, and its vector sum."""
    total, x, y, z = 0.0, 0.0, 0.0, 0.0
    for beam in range(count):
        own = beams[light, beam]
        total, x, y, z = (
            total + own,
            x + own * beams[0, beam],
            y + own * beams[1, beam],
            z + own * beams[2, beam],
        )
    return total, (x, y, z)


@subroutine
def respond(
    target: PackedLight, pose: Pose, count: int, degree: int, bands: tuple[int, int], work: LightWork
) -> tuple[float, float]:
    """Set `work.sums`, in a range of the target's bands, for the first beams. It gives their two irradiances."""
    totals = irradiance(work.beams, count, SOLAR), irradiance(work.beams, count, THERMAL)
    work.sums.fill(0.0)
    for frame in target.frames:
        beams, sums = (work.beams, work.sums) if frame == BODY_FRAME else (work.own_beams, work.own_sums)
        if frame != BODY_FRAME:
            sums.fill(0.0)
            for at in range(0, count, LANES):
                store_vector(beams, 0, at, apply(matrix(pose.frames[frame]), lanes_at(work.beams, 0, at)))
                store(beams, (SOLAR, at), load(work.beams, (SOLAR, at)))
                store(beams, (THERMAL, at), load(work.beams, (THERMAL, at)))
        for index in range(len(target.series)):
            series = target.series[index]
            used = (
                find_corners(target.joints, target.axes[index], pose.angles_deg, work.corners)
                if series.frame == frame
                else 0
            )
            if used:
                corners = Corners(work.corners.places[:used], work.corners.weights[:used])
                span = _gather(
                    beams,
                    count,
                    series.intervals,
                    2 * min(degree, series.degree) + 2,
                    work.located,
                    work.moments,
                )
                for band in range(bands[0], bands[1]):
                    start = series.start + band * series.band_size
                    if series.is_single:
                        _contract(target.singles, start, series, span, corners, work.moments, sums[band])
                    else:
                        _contract(target.doubles, start, series, span, corners, work.moments, sums[band])
        for band in range(bands[0], bands[1]):
            for light in range(2):
                if totals[light][0]:
                    for plate in target.plates:
                        if plate.frame == frame:
                            _add_plate(plate, band, beams, count, SOLAR + light, sums[band, light])
                    if frame != BODY_FRAME:
                        add_in_body_frame(pose.frames[frame], sums[band, light], work.sums[band, light])
                    else:
                        for ball in target.balls:
                            force = times(totals[light][1], -ball.cr * ball.area_m2)
                            _add_push(
                                sums[band, light],
                                force,
                                vector(ball.center_m),
                                ball.area_m2 * totals[light][0],
                            )
    return totals[0][0], totals[1][0]


@subroutine
def respond_to_one(
    target: PackedLight, pose: Pose, direction: Vector, bands: tuple[int, int], work: LightWork
) -> None:
    """`respond` for one beam of unit solar light."""
    work.beams[0, 0], work.beams[1, 0], work.beams[2, 0] = direction
    work.beams[SOLAR, 0], work.beams[THERMAL, 0] = 1.0, 0.0
    respond(target, pose, 1, ANY_DEGREE, bands, work)
