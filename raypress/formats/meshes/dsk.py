"""SPICE DSK files of type 2, the plate model. See NAIF's DSK, DLA and DAS Required Reading.

Read here because the SPICE toolkit aborts the whole process on some damaged files.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from raypress.formats.meshes.mesh import Mesh, plain_mesh
from raypress.formats.meshes.source import Source

_RECORD_BYTES = 1024
_BYTE_ORDERS = {b"LTL-IEEE": "<", b"BIG-IEEE": ">"}
_DOUBLES, _INTEGERS = 1, 2  # kinds of record; 0 is characters
_INTEGERS_BEFORE_PLATES = 10
_DOUBLES_BEFORE_VERTICES = 34


def read(file: Source) -> Mesh:
    doubles, integers = _contents(file)

    def part(values: NDArray, start: int, count: int) -> NDArray:
        if not 0 <= start <= start + count <= len(values):
            raise file.damaged("a DSK segment reaches outside the file")
        return values[start : start + count]

    pieces = []
    surfaces = set()
    total = previous = 0
    address = int(part(integers, 1, 1)[0])
    while address != -1:
        if address <= previous:
            raise file.damaged("the list of DSK segments is broken")
        previous = address
        _, address, integer_base, _, double_base, *_ = map(int, part(integers, address - 1, 8))
        surface, body, _, kind, frame = part(doubles, double_base, 5)
        if kind != 2:
            raise file.error(f"a DSK segment has type {kind:g}; only type 2 (plates) can be read")
        surfaces.add((surface, body, frame))
        if len(surfaces) > 1:
            raise file.error(
                "its segments are of different bodies, surfaces or frames; export one with dskexp"
            )
        vertex_count, count = map(int, part(integers, integer_base, 2))
        total += count
        file.check_count(total)
        vertices = part(doubles, double_base + _DOUBLES_BEFORE_VERTICES, 3 * vertex_count).reshape(-1, 3)
        plates = part(integers, integer_base + _INTEGERS_BEFORE_PLATES, 3 * count).reshape(-1, 3) - 1
        file.check_indices(plates, vertex_count, "a plate")
        pieces.append(vertices[plates])
    corners = np.concatenate([np.empty((0, 3, 3)), *pieces])
    return replace(plain_mesh(corners), metres_per_unit=1000.0)


def _contents(file: Source) -> tuple[NDArray, NDArray]:
    """All the doubles and all the integers of a DAS file, each in the order of their addresses."""
    if not file.data.startswith(b"DAS/DSK"):
        raise file.error("not a SPICE DSK file; if it is in transfer format, convert it with tobin")
    order = _BYTE_ORDERS.get(file.array("u1", 8, 84, "the header").tobytes())
    if order is None:
        raise file.damaged("its byte order is not known")
    reserved, _, comments, _ = map(int, file.array(f"{order}i4", 4, 68, "the header"))
    clusters: list[list[NDArray]] = [[np.empty(0, "u1")] for _ in range(3)]
    record = reserved + comments + 1
    while True:
        directory = file.array(f"{order}i4", 256, record * _RECORD_BYTES, "a directory").tolist()
        record += 1
        kind = directory[8] - 1
        for i, size in enumerate(directory[9:]):
            if size == 0:
                break
            # The sign of a cluster's size says whether its kind is the next one or the one before.
            kind = (kind + (0 if i == 0 else 1 if size > 0 else -1)) % 3
            clusters[kind].append(
                file.array("u1", abs(size) * _RECORD_BYTES, record * _RECORD_BYTES, "its data")
            )
            record += abs(size)
        if directory[1] == 0:
            break
        if directory[1] <= record:
            raise file.damaged("the list of DAS directories is broken")
        record = directory[1] - 1
    return np.concatenate(clusters[_DOUBLES]).view(f"{order}f8"), np.concatenate(clusters[_INTEGERS]).view(
        f"{order}i4"
    )
