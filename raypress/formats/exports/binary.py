"""A whole table, ready to evaluate, for the C and Java libraries. docs/binary-table.md gives its layout."""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raypress.formats.exports.request import Request
from raypress.formats.table_variables import PLANES, plane_arrays
from raypress.models.heat.balance import Balance
from raypress.models.spacecraft.craft import Craft
from raypress.models.spacecraft.kinematics import frame_index, joint_records
from raypress.tables.table import Table

MAGIC, VERSION = b"RAYPRESS", 1
_FREE, _HELD, _PRESCRIBED = range(3)

Parts = Iterator[Any]  # of bytes or arrays


def _ints(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}i", *values)


def _reals(*values: ArrayLike) -> bytes:
    return np.hstack(values).astype("<f8").tobytes()


def _text(text: str) -> bytes:
    return _ints(len(encoded := text.encode())) + encoded


def _joints(craft: Craft) -> Parts:
    for joint, own in zip(craft.joints, joint_records(craft.joints, craft.followed), strict=True):
        yield _text(joint.name) + _text((joint.track and joint.track.body) or "")
        yield _ints(own.parent, own.driver, own.law, own.successor, own.followed)
        yield _reals(
            own.axis, own.origin_m, joint.range_deg, own.ratio, own.offset_deg, own.pointing, own.target
        )


def _series(table: Table) -> Parts:
    yield _ints(len(table.all_terms))
    for series, frame, branch in table.all_terms:
        yield _ints(frame_index(table.craft.joints, frame), len(branch))
        yield from (_ints(joint) + _reals(above_deg, up_to_deg) for joint, above_deg, up_to_deg in branch)
        width = series.splines[0].itemsize
        yield _ints(*series.grid.shape, len(series.latitudes_deg), series.degree, width)
        yield from (np.ascontiguousarray(band, f"<f{width}") for band in series.splines)


def _planes(table: Table) -> Parts:
    planes = plane_arrays(table)
    yield _ints(count := len(planes.get("plane_area", ())))
    for row in range(count):
        yield _ints(planes["plane_joint"][row], planes["plane_radiator"][row])
        yield _reals(*(planes[name][row] for name, _, _ in PLANES if name != "plane_radiator"))


def _network(balance: Balance) -> Parts:
    network, packed = balance.network, balance.packed
    for name, node, is_free in zip(network.names, packed.nodes, balance.free, strict=True):
        kind = _PRESCRIBED if node.prescribed else _FREE if is_free else _HELD
        yield _text(name) + _ints(kind, int(node.reradiates))
        yield _reals(node.start_k * (kind == _HELD), node.power_w, node.output_w, node.leak_w_m2)
    for radiator in network.radiators:
        yield _ints(radiator.node, len(radiator.emissivity)) + _reals(radiator.emissivity)
    for pairs in (packed.links, packed.panels):
        yield _ints(len(pairs))
        yield from (_ints(first, second) + _reals(*sizes) for first, second, *sizes in pairs.tolist())


def _parts(table: Table) -> Parts:
    craft, network = table.craft, table.craft.network
    yield MAGIC + _ints(VERSION) + _text(table.name) + _reals(craft.mass_kg or 0.0, craft.center_of_mass_m)
    yield _ints(table.bands, len(craft.joints), len(network.radiators), len(network.nodes))
    yield from _joints(craft)
    yield from _series(table)
    yield from _planes(table)
    yield _ints(len(craft.antennas))
    for antenna in craft.antennas:
        yield _ints(frame_index(craft.joints, antenna.joint)) + _reals(
            antenna.power_w, antenna.direction, antenna.center_m
        )
    yield from _network(table.balance)
    grids = table.emission_splines if network.radiators else []
    yield _ints(len(grids))
    for grid, spline in grids:
        yield _ints(*grid.shape)
        yield np.ascontiguousarray(spline, "<f8")


def write(request: Request) -> bytes:
    request.require_whole("binary")
    parts, checksum = list(_parts(request.table)), 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return b"".join([*parts, struct.pack("<I", checksum)])
