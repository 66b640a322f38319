"""STL, binary and ASCII. The stored normals are ignored: the order of the corners gives the front."""

import re

import numpy as np

from raypress.arrays import Floats
from raypress.formats.meshes.mesh import Mesh, named_mesh, plain_mesh
from raypress.formats.meshes.source import Source, line_blocks
from raypress.formats.numerals import shorten
from raypress.formats.text import decode, opening, wide_encoding, without_fence

_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def has_binary_size(data: bytes) -> bool:
    """The one sure sign of a binary file, whose header may well start with "solid"."""
    return len(data) == _HEADER_BYTES + _FACET.itemsize * _declared_count(data)


def read(file: Source) -> Mesh:
    # Some writers pad their text with zeros.
    unpadded = file.data if wide_encoding(file.data) else file.data.rstrip(b"\0")
    start = opening(unpadded)
    if not has_binary_size(file.data) and "\0" not in start and re.search(r"(?i)solid|facet", start):
        return _read_ascii(file, without_fence(decode(unpadded, file.name)))
    if len(file.data) < _HEADER_BYTES or "\0" not in opening(file.data):
        raise file.cut_off("it has neither the header of a binary STL nor the facets of an ASCII one")
    count = _declared_count(file.data)
    room, rest = divmod(len(file.data) - _HEADER_BYTES, _FACET.itemsize)
    if count == 0 and not rest:
        count = room  # writers that stream cannot go back to fill in the count
    if room > count and file.data[_HEADER_BYTES + count * _FACET.itemsize :].strip(b"\0 \r\n"):
        raise file.damaged(f"the header counts {count:,} faces, but there is data for {room:,}")
    facets = file.array(_FACET, count, _HEADER_BYTES, f"the {count:,} faces that the header counts")
    file.check_count(count)
    return plain_mesh(facets["corners"].astype(np.float64))


def _declared_count(data: bytes) -> int:
    return int.from_bytes(data[80:_HEADER_BYTES], "little")


def _read_ascii(file: Source, text: str) -> Mesh:
    """A file of several solids has their names as its materials."""
    text = text.rstrip()
    if not re.search(r"(?i)(\A|\n)[ \t]*end ?solid.*(\n\s*#.*)*\Z", text[-4096:]):
        raise file.cut_off("it does not end with `endsolid`", text.count("\n") + 1)
    blocks: list[Floats] = []
    names: list[str] = []
    starts: list[int] = []
    count = in_facet = 0
    for first, lines in line_blocks(text):
        coordinates: list[str] = []
        vertex_lines: list[int] = []
        for number, line in enumerate(lines, first):
            words = line.split()
            key = words[0].lower() if words else "#"
            if key == "vertex":
                if len(words) != 4:
                    raise file.damaged("a vertex needs 3 coordinates", number)
                coordinates += words[1:]
                vertex_lines.append(number)
                in_facet += 1
            elif key == "endfacet" or (key == "end" and "facet" in line.lower()):
                if in_facet != 3:
                    raise file.damaged(f"a facet has {in_facet} vertices in place of 3", number)
                count, in_facet = count + 1, 0
            elif key == "solid":
                names.append(" ".join(words[1:]))
                starts.append(count)
            elif not key.startswith(("facet", "outer", "end", "color", "#")):
                raise file.damaged(f"{shorten(words[0])} is not a word of STL", number)
        blocks.append(file.reals(coordinates, vertex_lines))
        file.check_count(count)
    if in_facet:
        raise file.damaged("the last facet has no `endfacet`")
    corners = np.concatenate(blocks).reshape(-1, 3, 3)
    if len(set(names)) < 2:
        return plain_mesh(corners)
    return named_mesh(corners, [None, *names], np.searchsorted(starts, np.arange(count), side="right"))
