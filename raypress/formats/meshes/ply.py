"""PLY, ASCII and binary."""

import re
import struct
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from raypress.arrays import Ints
from raypress.formats.meshes.mesh import Mesh, plain_mesh
from raypress.formats.meshes.polygons import triangulate
from raypress.formats.meshes.source import Source
from raypress.formats.numerals import shorten
from raypress.formats.text import decode, wide_encoding

_CODES = {
    **dict(
        zip(("char", "uchar", "short", "ushort", "int", "uint", "float", "double"), "bBhHiIfd", strict=True)
    ),
    **{np.dtype(code).name: code for code in "bBhHiIfd"},
}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_CORNER_LISTS = ("vertex_indices", "vertex_index")


@dataclass(frozen=True)
class _Property:
    name: str
    code: str
    length_code: str | None  # for a list


@dataclass(frozen=True)
class _Element:
    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)


# For each property, its values end to end and how many of them each row has.
Values = dict[str, tuple[NDArray, Ints]]


def read(file: Source) -> Mesh:
    data = decode(file.data, file.name).encode() if wide_encoding(file.data) else file.data
    end = re.search(rb"(?<=[\r\n])[ \t]*end_header[ \t]*(\r\n|\n|\r)", data)
    if not end:
        raise file.cut_off("its PLY header has no `end_header`")
    header = data[: end.end()].splitlines()
    byte_order, elements = _header(file, [line.decode("utf-8-sig", "replace") for line in header])
    offset = end.end()
    if not byte_order:
        # An ASCII body becomes a binary one of doubles, so that one reader serves both kinds.
        values, _ = file.all_numbers(decode(data[offset:], file.name), len(header) + 1, finite=False)
        file, offset = replace(file, data=values.tobytes()), 0
    found: dict[str, Values] = {}
    for element in elements:
        found[element.name], offset = _rows(file, element, byte_order, offset)
    if not byte_order and offset < len(file.data):
        raise file.damaged("there are more numbers than its header counts")
    points = found.get("vertex", {})
    if not all(axis in points and (points[axis][1] == 1).all() for axis in "xyz"):
        raise file.damaged("its vertices lack x, y or z")
    vertices = np.column_stack([points[axis][0] for axis in "xyz"]).astype(np.float64)
    lists = [found["face"][name] for name in _CORNER_LISTS if name in found.get("face", {})]
    if not lists:
        raise file.error("it has no `face` element with `vertex_indices`; export faces, not points or strips")
    indices, sizes = lists[0]
    if (sizes < 3).any():
        raise file.damaged(f"face {np.argmax(sizes < 3) + 1} has fewer than 3 corners")
    if indices.dtype.kind == "f" and (indices != np.rint(indices)).any():
        raise file.damaged("a vertex index is not a whole number")
    indices = indices.astype(np.int64)
    file.check_indices(indices, len(vertices), "a face")
    return plain_mesh(vertices[triangulate(file, vertices, indices, sizes)])


def _header(file: Source, lines: list[str]) -> tuple[str, list[_Element]]:
    byte_order = None
    elements: list[_Element] = []
    for number, line in enumerate(lines, 1):
        match line.split():
            case ["format", name, _] if name in _BYTE_ORDERS:
                byte_order = _BYTE_ORDERS[name]
            case ["element", name, count] if count.isdecimal() and len(count) < 19:
                file.check_count(int(count), "triangles" if name == "face" else "vertices")
                elements.append(_Element(name, int(count)))
            case ["property", "list", length, kind, name] if elements and {length, kind} <= _CODES.keys():
                elements[-1].properties.append(_Property(name, _CODES[kind], _CODES[length]))
            case ["property", kind, name] if elements and kind in _CODES:
                elements[-1].properties.append(_Property(name, _CODES[kind], None))
            case ["format" | "element" | "property", *_]:
                raise file.damaged(f"{shorten(line)} is not valid in a PLY header", number)
    if byte_order is None:
        raise file.damaged("its PLY header has no `format`")
    return byte_order, elements


def _rows(file: Source, element: _Element, byte_order: str, offset: int) -> tuple[Values, int]:
    """Read all rows at once if their lists are as long as those of the first, or else one by one."""
    if not element.properties:
        return {}, offset
    first, end = _walk(file, element, byte_order, offset, min(element.count, 1))
    if element.count < 2:
        return first, end
    fields: list[tuple] = []
    for i, item in enumerate(element.properties):
        if item.length_code:
            fields.append((f"length{i}", _code(byte_order, item.length_code)))
        fields.append((f"value{i}", _code(byte_order, item.code), (int(first[item.name][1][0]),)))
    row = np.dtype(fields)
    end = offset + row.itemsize * element.count
    if end <= len(file.data):
        rows = np.frombuffer(file.data, row, element.count, offset)
        if all((rows[name] == rows[name][0]).all() for name, *_ in fields if name.startswith("length")):
            return {
                item.name: (rows[f"value{i}"].ravel(), np.broadcast_to(first[item.name][1], element.count))
                for i, item in enumerate(element.properties)
            }, end
    return _walk(file, element, byte_order, offset, element.count)


def _walk(file: Source, element: _Element, byte_order: str, offset: int, count: int) -> tuple[Values, int]:
    columns = [
        (
            item.length_code and struct.Struct(_code(byte_order, item.length_code)),
            np.dtype(_code(byte_order, item.code)),
            bytearray(),
            list[int](),
        )
        for item in element.properties
    ]
    for row in range(count):
        for length_field, dtype, values, lengths in columns:
            length = 1
            if length_field:
                if offset + length_field.size <= len(file.data):
                    (length,) = length_field.unpack_from(file.data, offset)
                offset += length_field.size
                if not 0 <= length < 2**31 or length != int(length):
                    raise file.damaged(f"{element.name} {row + 1} has a list of length {length}")
            start, offset = offset, offset + int(length) * dtype.itemsize
            if offset > len(file.data):
                raise file.cut_off(f"it ends in {element.name} {row + 1:,} of {element.count:,}")
            values += file.data[start:offset]
            lengths.append(int(length))
    return {
        item.name: (np.frombuffer(values, dtype), np.array(lengths, np.int64))
        for item, (_, dtype, values, lengths) in zip(element.properties, columns, strict=True)
    }, offset


def _code(byte_order: str, code: str) -> str:
    return byte_order + code if byte_order else "=d"
