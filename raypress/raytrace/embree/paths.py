"""Compiled loops that follow reflected and emitted light, a queue of rays at a time."""

from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats, Ints, called_loop, inner_loop
from raypress.raytrace.cells import cell_at
from raypress.raytrace.embree.packets import Packet, aim, cast_for_hits, hit_face, hit_place
from raypress.raytrace.geometry import RAY_OFFSET
from raypress.raytrace.interface import (
    ABSORBED,
    CROSS_SECTION,
    ESCAPED,
    EXACT_RECOIL_HIT,
    ROULETTE_SHARE,
    THINNING_HITS,
    Optics,
    Sites,
    Surface,
)
from raypress.raytrace.vectors import (
    GOLDEN,
    Vector,
    along,
    cosine_weighted,
    cross,
    dot,
    fraction,
    lambertian,
    on_face,
    put,
    row,
    times,
    uniform,
)

# The inverse powers of the root of x^3 = x + 1, whose multiples fill a square evenly.
_STEPS = 0.7548776662466927, 0.5698402909980532

# A `light` is three numbers: visible, heat that came in as visible light, and light that came in as infrared.


class Faces(NamedTuple):
    corners: Floats
    normals: Floats


class Queue(NamedTuple):
    origins: Floats
    headings: Floats
    shares: Floats  # light per unit of weight
    weights: Floats
    tally: Ints  # the row that each ray counts for


def new_queue(size: int) -> Queue:
    origins, headings, shares = np.empty((3, size, 3), np.float32)
    return Queue(origins, headings, shares, np.empty(size, np.float32), np.empty(size, np.int32))


@inner_loop
def enqueue(
    queue: Queue, place: int, origin: Vector, heading: Vector, shares: Vector, weight: float, tally: int
) -> None:
    put(queue.origins, place, origin)
    put(queue.headings, place, heading)
    put(queue.shares, place, shares)
    queue.weights[place], queue.tally[place] = weight, tally


@inner_loop
def mirrored(optics: Optics, patch: int, light: Vector) -> Vector:
    visible, infrared = optics.specular[patch, 0], optics.specular[patch, 1]
    return light[0] * visible, light[1] * infrared, light[2] * infrared


@inner_loop
def diffused(optics: Optics, patch: int, light: Vector) -> Vector:
    visible, infrared = optics.diffuse[patch, 0], optics.diffuse[patch, 1]
    return light[0] * visible, light[0] * optics.converted[patch] + light[1] * infrared, light[2] * infrared


@inner_loop
def brightness(light: Vector) -> float:
    return max(light[0] + light[1], light[2])


@inner_loop
def _of_band(light: Vector, band: int) -> float:
    return light[2] if band else light[0] + light[1]


@inner_loop
def deposit(
    optics: Optics,
    patch: int,
    position: Vector,
    normal: Vector,
    heading: Vector,
    light: Vector,
    tally: Floats,
) -> None:
    """Tally the push and the heating of light that meets a surface."""
    cosine, node = -dot(heading, normal), optics.node[patch]
    specular, diffuse = mirrored(optics, patch, light), diffused(optics, patch, light)
    for band in range(len(tally)):
        reflected = _of_band(specular, band)
        recoil = 2.0 * reflected * cosine + 2.0 / 3.0 * _of_band(diffuse, band)
        force = along(times(heading, _of_band(light, band) - reflected), normal, -recoil)
        torque = cross(position, force)
        for axis in range(3):
            tally[band, axis] += force[axis]
            tally[band, 3 + axis] += torque[axis]
        if node >= 0:
            visible, infrared = optics.absorbed[patch, 0], optics.absorbed[patch, 1]
            absorbed = light[0] * visible, light[1] * infrared, light[2] * infrared
            tally[band, ABSORBED + node] += _of_band(absorbed, band)


@called_loop
def _push(position: Vector, heading: Vector, light: Vector, tally: Floats) -> None:
    torque = cross(position, heading)
    for band in range(len(tally)):
        for axis in range(3):
            tally[band, axis] += _of_band(light, band) * heading[axis]
            tally[band, 3 + axis] += _of_band(light, band) * torque[axis]


@inner_loop
def _escape(light: Vector, tally: Floats) -> None:
    for band in range(len(tally)):
        tally[band, CROSS_SECTION] += _of_band(light, band)


@called_loop
def follow(
    packet: Packet,
    faces: Faces,
    surface: Surface,
    queue: Queue,
    count: int,
    max_hits: int,
    seed: int,
    out: Floats,
) -> None:
    """Follow the first `count` rays of the queue to their ends. Survivors take the places of spent rays."""
    width, optics = packet.ints.shape[1], surface.optics
    for hit in range(1, max_hits + 1):
        queued, most = 0, 0.5 if hit in THINNING_HITS else 1.0
        # Faint rays are thinned evenly: each adds its chance to the credit, and goes on when that is full.
        credit = uniform(seed, hit, 3)
        # Neighbours in the queue have like fates, so their draws are spread evenly too.
        choice, sine_squared, turn = uniform(seed, hit, 2), uniform(seed, hit, 0), uniform(seed, hit, 1)
        for first in range(0, count, width):
            lanes = min(width, count - first)
            for lane in range(lanes):
                aim(packet, lane, row(queue.origins, first + lane), row(queue.headings, first + lane), np.inf)
            cast_for_hits(packet, lanes, False)
            for lane in range(lanes):
                ray, face = first + lane, hit_face(packet, lane)
                shares, weight, tally = row(queue.shares, ray), queue.weights[ray], queue.tally[ray]
                if face == ESCAPED:
                    _escape(times(shares, weight), out[tally])
                    continue
                u, v, _ = hit_place(packet, lane)
                heading, normal = row(queue.headings, ray), row(faces.normals, face)
                back = dot(normal, heading) > 0.0
                position, normal = on_face(faces.corners, face, u, v), times(normal, -1.0 if back else 1.0)
                patch = surface.patch_of_side[2 * cell_at(surface.cells, face, u, v) + back]
                deposit(optics, patch, position, normal, heading, times(shares, weight), out[tally])

                specular, diffuse = mirrored(optics, patch, shares), diffused(optics, patch, shares)
                total = brightness(specular) + brightness(diffuse)
                chance = min(total / ROULETTE_SHARE, most)
                credit += chance
                if credit < 1.0:
                    continue
                credit, choice = credit - 1.0, fraction(choice + GOLDEN)
                reflected = along(heading, normal, -2.0 * dot(heading, normal))
                if choice * total < brightness(specular):
                    shares, heading = specular, reflected
                else:
                    sine_squared, turn = fraction(sine_squared + _STEPS[0]), fraction(turn + _STEPS[1])
                    shares, heading = diffuse, cosine_weighted(normal, sine_squared, turn)
                shares = times(shares, total / (chance * brightness(shares)))
                if hit >= EXACT_RECOIL_HIT:
                    _push(position, reflected, times(specular, weight / chance), out[tally])
                    _push(position, normal, times(diffuse, 2.0 / 3.0 * weight / chance), out[tally])
                    _push(position, heading, times(shares, -weight), out[tally])
                enqueue(queue, queued, along(position, normal, RAY_OFFSET), heading, shares, weight, tally)
                queued += 1
        count = queued
        if count == 0:
            return


@called_loop
def scatter(
    packet: Packet,
    faces: Faces,
    surface: Surface,
    sources: Sites,
    light: Floats,
    rays: int,
    max_hits: int,
    seed: int,
    start: int,
    stop: int,
    queue: Queue,
    out: Floats,
) -> None:
    count = 0
    for source in range(start, stop):
        normal, strength = row(sources.normals, source), brightness(row(light, source))
        if strength > 0.0:
            origin = along(row(sources.positions, source), normal, RAY_OFFSET)
            shares = times(row(light, source), 1.0 / strength)
            for ray in range(rays):
                heading = lambertian(normal, seed, source, ray, rays)
                enqueue(queue, count, origin, heading, shares, strength / rays, source)
                count += 1
    follow(packet, faces, surface, queue, count, max_hits, seed + 1 + start, out)
