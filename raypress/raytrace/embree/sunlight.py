"""The compiled loop for parallel light: shadows and mirror rays, one direction at a time."""

from typing import NamedTuple

import numpy as np

from raypress.arrays import Bools, Floats, Ints, called_loop, inner_loop
from raypress.raytrace.embree.packets import Packet, aim, cast_shadows, is_blocked
from raypress.raytrace.embree.paths import (
    Faces,
    Queue,
    brightness,
    deposit,
    enqueue,
    follow,
    mirrored,
    new_queue,
)
from raypress.raytrace.embree.sweep import Sweep, find_lit, new_sweep
from raypress.raytrace.geometry import RAY_OFFSET
from raypress.raytrace.interface import ABSORBED, CROSS_SECTION, ROULETTE_SHARE, Lighting, Sites
from raypress.raytrace.vectors import Vector, along, dot, row, times, uniform

# With more faces for each sample than this, shadow rays through the tree are quicker than a sweep.
SWEEP_FACES_PER_SAMPLE = 2


class Scratch(NamedTuple):
    facing: Ints  # the samples that face the light
    chosen: Ints  # some of those
    lit: Bools
    queue: Queue
    sweep: Sweep


def new_scratch(job: Lighting) -> Scratch:
    samples = len(job.samples.areas)
    facing, chosen = np.empty((2, max(samples, len(job.plates.areas)) + 1), np.uint32)
    return Scratch(facing, chosen, np.empty(samples, bool), new_queue(samples), new_sweep(samples))


@inner_loop
def _cast_shadow_rays(packet: Packet, samples: Sites, facing: Ints, sun: Vector, lit: Bools) -> None:
    width = packet.ints.shape[1]
    for first in range(0, len(facing), width):
        lanes = min(width, len(facing) - first)
        for lane in range(lanes):
            index = facing[first + lane]
            aim(
                packet,
                lane,
                along(row(samples.positions, index), row(samples.normals, index), RAY_OFFSET),
                sun,
                np.inf,
            )
        cast_shadows(packet, lanes, True)
        for lane in range(lanes):
            lit[first + lane] = not is_blocked(packet, lane)


@called_loop
def _direct(
    job: Lighting, sites: Sites, chosen: Ints, against_assumption: bool, sun: Vector, tally: Floats
) -> float:
    """Tally direct light on the chosen sites, and return their cross-section."""
    section = 0.0
    for index in chosen:
        normal, patch = row(sites.normals, index), sites.patch[index]
        light = (
            sites.areas[index]
            * dot(normal, sun)
            * (1.0 - 2.0 * (against_assumption & job.assumed_lit[patch]))
        )
        position = row(sites.positions, index)
        deposit(job.surface.optics, patch, position, normal, times(sun, -1.0), (light, 0.0, light), tally)
        section += light
    return section


@inner_loop
def _facing(sites: Sites, sun: Vector, out: Ints) -> int:
    # Lists are compacted without a branch, which could not be predicted.
    count = 0
    for index in range(len(sites.areas)):
        out[count] = index
        count += dot(row(sites.normals, index), sun) > 0.0
    return count


@inner_loop
def _diffuse(job: Lighting, lit: Ints, sun: Vector, tally: Floats) -> None:
    for band in range(len(tally)):
        force = torque = (0.0, 0.0, 0.0)
        for index in lit:
            light, response = (
                job.samples.areas[index] * dot(row(job.samples.normals, index), sun),
                job.response[index],
            )
            force, torque = (
                along(force, row(response, band), light),
                along(torque, row(response[:, 3:], band), light),
            )
            for column in range(ABSORBED, tally.shape[1]):
                tally[band, column] += light * response[band, column]
        for axis in range(3):
            tally[band, axis] += force[axis]
            tally[band, 3 + axis] += torque[axis]


@inner_loop
def _mirror(job: Lighting, lit: Ints, sun: Vector, credit: float, queue: Queue) -> int:
    """Queue the mirror rays, thinned as in `follow`, and return their number."""
    samples, queued = job.samples, 0
    for index in lit:
        normal = row(samples.normals, index)
        cosine = dot(normal, sun)
        shares = mirrored(job.surface.optics, samples.patch[index], (cosine, 0.0, cosine))
        chance = min(brightness(shares) * (1.0 / ROULETTE_SHARE), 1.0)
        credit += chance
        if credit >= 1.0:
            origin, heading = (
                along(row(samples.positions, index), normal, RAY_OFFSET),
                along(times(sun, -1.0), normal, 2.0 * cosine),
            )
            enqueue(queue, queued, origin, heading, times(shares, 1.0 / chance), samples.areas[index], 0)
            credit, queued = credit - 1.0, queued + 1
    return queued


@called_loop
def illuminate(
    packet: Packet, faces: Faces, job: Lighting, directions: Floats, seed: int, scratch: Scratch, out: Floats
) -> None:
    samples, chosen, lit = job.samples, scratch.chosen, scratch.lit
    for direction in range(len(directions)):
        sun, tally = row(directions, direction), out[direction]
        section = _direct(job, job.plates, chosen[: _facing(job.plates, sun, chosen)], False, sun, tally)
        facing = scratch.facing[: _facing(samples, sun, scratch.facing)]
        if len(faces.corners) <= SWEEP_FACES_PER_SAMPLE * len(samples.areas):
            find_lit(faces.corners, samples, facing, sun, scratch.sweep, lit)
        else:
            _cast_shadow_rays(packet, samples, facing, sun, lit)

        count = 0
        for place in range(len(facing)):
            chosen[count] = facing[place]
            count += lit[place] != job.assumed_lit[samples.patch[facing[place]]]
        section += _direct(job, samples, chosen[:count], True, sun, tally)
        if job.max_hits:
            count = 0
            for place in range(len(facing)):
                chosen[count] = facing[place]
                count += lit[place]
            _diffuse(job, chosen[:count], sun, tally)
            queued = _mirror(job, chosen[:count], sun, uniform(seed, 0, 4), scratch.queue)
            follow(
                packet,
                faces,
                job.surface,
                scratch.queue,
                queued,
                job.max_hits,
                seed,
                out[direction : direction + 1],
            )
        for band in range(len(tally)):
            tally[band, CROSS_SECTION] = section
