"""Embree's ray packets, filled and cast from compiled code.

Functions are called through addresses that arrive as arguments, so the compiled code can be cached and serves
both versions of the library at any packet width.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from raypress.arrays import Floats, Ints
from raypress.jit import compiled, inner_loop
from raypress.raytrace.embree.library import Device, SceneHandle
from raypress.vectors import Vector

# Rows of RTCRayHit4, 8 and 16. Two more follow for Embree's instance fields, then our lane mask.
_ORIGIN, _DIRECTION, _FAR, _MASK, _U, _V, _FACE, _GEOMETRY, _VALID = 0, 4, 8, 9, 15, 16, 17, 18, 24
_ROWS = 25


class Packet(NamedTuple):
    """One thread's packet and all that is needed to cast it."""

    floats: Floats  # (rows, width)
    ints: Ints  # the same memory
    options: Ints  # (2, 16) query options, for incoherent and for coherent rays
    starts: Ints  # each body's first face
    scene: int
    occluded: int
    intersect: int
    version: int


@compiled
def _new_memory(width: int, version: int) -> tuple[Floats, Ints, Ints]:
    """A packet's floats, ints and options. NumPy would take as long over them as Embree over a hundred rays."""
    memory = np.zeros(_ROWS * width + 48, np.int32)
    start = -np.intp(memory.ctypes.data) % 64 // 4  # on a cache line
    options = memory[start : start + 32].reshape(2, 16)
    ints = memory[start + 32 : start + 32 + _ROWS * width].reshape(_ROWS, width)
    ints[_MASK] = -1
    if version == 3:  # RTCIntersectContext: flags, padding, filter, instance id
        options[1, 0], options[:, 4] = 1, -1
    else:  # RTCIntersectArguments and RTCOccludedArguments: flags, feature mask, null pointers
        options[1, 0], options[:, 1] = 1 << 16, -1
    return ints.view(np.float32), ints, options


def new_packet(device: Device, scene: SceneHandle, starts: Ints) -> Packet:
    version = device.version[0]
    floats, ints, options = _new_memory(device.packet_width, version)
    return Packet(floats, ints, options, starts, scene.address, device.occluded, device.intersect, version)


@inner_loop
def into_scene(packet: Packet, scene: int) -> Packet:
    floats, ints, options, starts, _, occluded, intersect, version = packet
    return Packet(floats, ints, options, starts, scene, occluded, intersect, version)


@intrinsic
def _call(context: Any, function: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        callee = builder.inttoptr(values[0], ir.FunctionType(ir.VoidType(), [pointer] * 4).as_pointer())
        builder.call(callee, [builder.inttoptr(value, pointer) for value in values[1:]])

    return types.void(*[types.intp] * 5), generate


@inner_loop
def aim(packet: Packet, lane: int, origin: Vector, direction: Vector, distance: float) -> None:
    for axis in range(3):
        packet.floats[_ORIGIN + axis, lane] = origin[axis]
        packet.floats[_DIRECTION + axis, lane] = direction[axis]
    packet.floats[_FAR, lane] = distance


@inner_loop
def _cast(packet: Packet, function: int, lanes: int, coherent: bool) -> None:
    width = packet.ints.shape[1]
    for lane in range(width):
        packet.ints[_VALID, lane] = -1 if lane < lanes else 0
        packet.ints[_GEOMETRY, lane] = -1
    rays = np.intp(packet.ints.ctypes.data)
    options = np.intp(packet.options.ctypes.data) + 64 * coherent
    third, fourth = (options, rays) if packet.version == 3 else (rays, options)
    _call(function, rays + 4 * _VALID * width, packet.scene, third, fourth)  # type: ignore[call-arg]


@inner_loop
def cast_shadows(packet: Packet, lanes: int, coherent: bool) -> None:
    _cast(packet, packet.occluded, lanes, coherent)


@inner_loop
def is_blocked(packet: Packet, lane: int) -> bool:
    return packet.floats[_FAR, lane] < 0.0


@inner_loop
def cast_for_hits(packet: Packet, lanes: int, coherent: bool) -> None:
    _cast(packet, packet.intersect, lanes, coherent)


@inner_loop
def hit_face(packet: Packet, lane: int) -> int:
    body = packet.ints[_GEOMETRY, lane]
    return -1 if body == -1 else packet.starts[body] + packet.ints[_FACE, lane]


@inner_loop
def hit_place(packet: Packet, lane: int) -> Vector:
    """u, v and the distance."""
    floats = packet.floats
    return np.float64(floats[_U, lane]), np.float64(floats[_V, lane]), np.float64(floats[_FAR, lane])
