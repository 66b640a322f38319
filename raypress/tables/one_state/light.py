"""The response of a target in one pose, summed over many beams."""

from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats, Record, aligned_zeros
from raypress.jit import inner_loop, subroutine
from raypress.models.spacecraft.kinematics import BODY_FRAME, Pose, add_in_body_frame
from raypress.models.target import ANY_DEGREE
from raypress.simd import LANES, Lanes, lanes_at, load, maximum, store, store_vector, sum_lanes
from raypress.surfaces.bsdf import by_law, reaction
from raypress.tables.one_state.moments import (
    BEAMS_AT_ONCE,
    SOLAR,
    THERMAL,
    Moments,
    contract,
    gather,
    no_lanes,
)
from raypress.tables.one_state.packed import Corners, PackedLight, find_corners
from raypress.tallies import ABSORBED, CROSS_SECTION, FORCE, TORQUE
from raypress.vectors import Vector, add_to, along, apply, cross, dot, matrix, times, vector

_FORCE, _TORQUE = FORCE.start, TORQUE.start


class Portion(NamedTuple):
    """Of a response. Reading a series takes most of the time of one beam, so it reads only these."""

    first_band: int
    stop_band: int
    columns: int


@inner_loop
def whole(target: PackedLight, work: "LightWork") -> Portion:
    return Portion(0, target.bands, work.sums.shape[2])


class Wanted(NamedTuple):
    beams: int
    degree: int
    portion: Portion
    lights: tuple[bool, bool]  # whether there is any solar and any thermal light


class LightWork(NamedTuple):
    beams: Floats  # (5, BEAMS_AT_ONCE) in the body frame
    sums: Floats  # (bands, 2, columns) in W: for the solar light, and for the thermal
    own_beams: Floats
    own_sums: Floats
    moments: Moments
    corners: Corners

    @staticmethod
    def of(target: PackedLight, columns: int) -> "LightWork":
        beams, own_beams = (aligned_zeros((THERMAL + 1, BEAMS_AT_ONCE), np.float64) for _ in range(2))
        sums, own_sums = np.zeros((2, 2, columns)), np.zeros((2, 2, columns))
        return LightWork(beams, sums, own_beams, own_sums, Moments.of(target.series), Corners.of(target.axes))


@inner_loop
def _add_push(sums: Floats, force: Vector, center_m: Vector, cross_section: float) -> None:
    add_to(sums, _FORCE, force)
    add_to(sums, _TORQUE, cross(center_m, force))
    sums[CROSS_SECTION] += cross_section


_in_lanes = by_law(inner_loop(lambda law, values, zero: zero + values[law]))


@inner_loop
def _summed(a: tuple[Lanes, Lanes, Lanes]) -> Vector:
    return sum_lanes(a[0]), sum_lanes(a[1]), sum_lanes(a[2])


@subroutine
def _add_plate(plate: Record, band: int, beams: Floats, count: int, light: int, sums: Floats) -> None:
    zero, normal = no_lanes(), vector(plate.normal)
    leaving, shapes = _in_lanes(plate.leaving[band], zero), _in_lanes(plate.shapes, zero)
    pushed, along_normal, seen = (zero, zero, zero), zero, zero
    for at in range(0, count, LANES):
        direction = lanes_at(beams, 0, at)
        cosine = maximum(dot(normal, direction), 0.0)
        arriving, (a, b) = load(beams, (light, at)) * cosine, reaction(zero + 1.0, leaving, cosine, shapes)
        pushed, along_normal, seen = (
            along(pushed, direction, arriving * a),
            along_normal + arriving * b,
            seen + arriving,
        )
    force, seen_w = (
        times(along(_summed(pushed), normal, sum_lanes(along_normal)), plate.area_m2),
        plate.area_m2 * sum_lanes(seen),
    )
    _add_push(sums, force, vector(plate.center_m), seen_w)
    if plate.radiator >= 0:
        sums[ABSORBED + plate.radiator] += seen_w * plate.absorbed[band]


@subroutine
def _irradiance(beams: Floats, count: int, light: int) -> tuple[float, Vector]:
    """The sum of one light of the beams, and its vector sum."""
    total = zero = no_lanes()
    toward = zero, zero, zero
    for at in range(0, count, LANES):
        total, toward = (
            total + load(beams, (light, at)),
            along(toward, lanes_at(beams, 0, at), load(beams, (light, at))),
        )
    return sum_lanes(total), _summed(toward)


@subroutine
def _add_series(
    target: PackedLight,
    index: int,
    pose: Pose,
    beams: Floats,
    wanted: Wanted,
    moments: Moments,
    corners: Corners,
    sums: Floats,
) -> None:
    series, used = (
        target.series[index],
        find_corners(target.joints, target.axes[index], pose.angles_deg, corners),
    )
    if not used:
        return
    span = gather(beams, wanted.beams, series.intervals, 2 * min(wanted.degree, series.degree) + 2, moments)
    own = Corners(corners.places[:used], corners.weights[:used])
    for band in range(wanted.portion.first_band, wanted.portion.stop_band):
        start = series.start + band * series.band_size
        if series.is_single:
            contract(
                target.singles,
                start,
                series,
                span,
                wanted.lights,
                own,
                moments.values,
                sums[band],
                wanted.portion.columns,
            )
        else:
            contract(
                target.doubles,
                start,
                series,
                span,
                wanted.lights,
                own,
                moments.values,
                sums[band],
                wanted.portion.columns,
            )


@subroutine
def _turn_beams(frame: Floats, beams: Floats, count: int, own: Floats) -> None:
    for at in range(0, count, LANES):
        store_vector(own, 0, at, apply(matrix(frame), lanes_at(beams, 0, at)))
        store(own, (SOLAR, at), load(beams, (SOLAR, at)))
        store(own, (THERMAL, at), load(beams, (THERMAL, at)))


@subroutine
def respond(
    target: PackedLight, pose: Pose, count: int, degree: int, portion: Portion, work: LightWork
) -> tuple[float, float]:
    """Set `work.sums`, or a portion of them, for the first beams. It gives their two irradiances."""
    for spare in range(count, count + -count % LANES):
        for quantity in range(THERMAL + 1):
            work.beams[quantity, spare] = 0.0
    totals = _irradiance(work.beams, count, SOLAR), _irradiance(work.beams, count, THERMAL)
    wanted = Wanted(count, degree, portion, (totals[0][0] != 0, totals[1][0] != 0))
    work.sums.fill(0.0)
    for frame in target.frames:
        beams, sums = (work.beams, work.sums) if frame == BODY_FRAME else (work.own_beams, work.own_sums)
        if frame != BODY_FRAME:
            sums.fill(0.0)
            _turn_beams(pose.frames[frame], work.beams, count, beams)
        for index in range(len(target.series)):
            if target.series[index].frame == frame:
                _add_series(target, index, pose, beams, wanted, work.moments, work.corners, sums)
        for band in range(portion.first_band, portion.stop_band):
            for light in range(2):
                for plate in target.plates:
                    if wanted.lights[light] and plate.frame == frame:
                        _add_plate(plate, band, beams, count, SOLAR + light, sums[band, light])
                for ball in target.balls:
                    if frame == BODY_FRAME:
                        force = times(totals[light][1], -ball.cr * ball.area_m2)
                        _add_push(
                            sums[band, light], force, vector(ball.center_m), ball.area_m2 * totals[light][0]
                        )
                if frame != BODY_FRAME:
                    add_in_body_frame(pose.frames[frame], sums[band, light], work.sums[band, light])
    return totals[0][0], totals[1][0]


@subroutine
def respond_to_one(
    target: PackedLight, pose: Pose, direction: Vector, portion: Portion, work: LightWork
) -> None:
    """`respond` for one beam of unit solar light."""
    work.beams[0, 0], work.beams[1, 0], work.beams[2, 0] = direction
    work.beams[SOLAR, 0], work.beams[THERMAL, 0] = 1.0, 0.0
    respond(target, pose, 1, ANY_DEGREE, portion, work)
