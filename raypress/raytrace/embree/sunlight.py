"""The compiled loop for parallel light: shadows and mirror rays, one direction at a time."""

import numpy as np

from raypress.arrays import Floats, Ints, inner_loop
from raypress.raytrace.embree.packets import Packet, aim, cast_shadows, is_blocked
from raypress.raytrace.embree.paths import Faces, Queue, brightness, deposit, enqueue, follow, mirrored
from raypress.raytrace.geometry import RAY_OFFSET
from raypress.raytrace.interface import CROSS_SECTION, ROULETTE_SHARE, Lighting
from raypress.raytrace.vectors import Vector, along, dot, row, times, uniform


@inner_loop
def _plates(job: Lighting, sun: Vector, tally: Floats) -> float:
    """Tally the plates and return their cross-section."""
    plates, heading, section = job.plates, times(sun, -1.0), 0.0
    for index in range(len(plates.areas)):
        normal = row(plates.normals, index)
        if dot(normal, sun) > 0.0:
            light = plates.areas[index] * dot(normal, sun)
            position = row(plates.positions, index)
            deposit(
                job.surface.optics, plates.patch[index], position, normal, heading, (light, 0.0, light), tally
            )
            section += light
    return section


@inner_loop
def _samples(
    packet: Packet, job: Lighting, sun: Vector, credit: float, facing: Ints, queue: Queue, tally: Floats
) -> tuple[float, int]:
    """Tally the samples. Returns their cross-section and the number of mirror rays queued."""
    samples, optics, heading = job.samples, job.surface.optics, times(sun, -1.0)
    count = 0
    for index in range(len(samples.areas)):
        facing[count] = index
        count += dot(row(samples.normals, index), sun) > 0.0

    width, queued, section = packet.ints.shape[1], 0, 0.0
    for first in range(0, count, width):
        lanes = min(width, count - first)
        for lane in range(lanes):
            index = facing[first + lane]
            origin = along(row(samples.positions, index), row(samples.normals, index), RAY_OFFSET)
            aim(packet, lane, origin, sun, np.inf)
        cast_shadows(packet, lanes, True)
        for lane in range(lanes):
            index, lit = facing[first + lane], not is_blocked(packet, lane)
            position, normal = row(samples.positions, index), row(samples.normals, index)
            patch, area, cosine = samples.patch[index], samples.areas[index], dot(normal, sun)
            if lit != job.assumed_lit[patch]:
                light = area * cosine if lit else -area * cosine
                deposit(optics, patch, position, normal, heading, (light, 0.0, light), tally)
                section += light
            if not lit or job.max_hits == 0:
                continue
            for band in range(len(tally)):
                for column in range(tally.shape[1]):
                    tally[band, column] += area * cosine * job.response[index, band, column]
            shares = mirrored(optics, patch, (cosine, 0.0, cosine))
            chance = min(brightness(shares) / ROULETTE_SHARE, 1.0)
            credit += chance
            if credit >= 1.0:
                origin, reflected = along(position, normal, RAY_OFFSET), along(heading, normal, 2.0 * cosine)
                enqueue(queue, queued, origin, reflected, times(shares, 1.0 / chance), area, 0)
                credit, queued = credit - 1.0, queued + 1
    return section, queued


@inner_loop
def illuminate(
    packet: Packet,
    faces: Faces,
    job: Lighting,
    directions: Floats,
    seed: int,
    facing: Ints,
    queue: Queue,
    out: Floats,
) -> None:
    for index in range(len(directions)):
        sun, tally = row(directions, index), out[index]
        section, queued = _samples(packet, job, sun, uniform(seed, 0, 4), facing, queue, tally)
        follow(packet, faces, job.surface, queue, queued, job.max_hits, seed, out[index : index + 1])
        section += _plates(job, sun, tally)
        for band in range(len(tally)):
            tally[band, CROSS_SECTION] = section
