"""Draco-compressed geometry inside a glTF file (bitstream 2.2)."""

import io

import numpy as np
from numpy.typing import NDArray

from raypress.arrays import Ints
from raypress.formats.meshes.source import Source

_MESH_HEADER = b"DRACO\x02\x02\x01"


def count_triangles(file: Source, data: bytes, where: str) -> int:
    """The count in the stream's own header, which is what the decoder will allocate."""
    stream = io.BytesIO(data)
    if stream.read(len(_MESH_HEADER)) != _MESH_HEADER:
        raise file.damaged(f"{where} is not a mesh in Draco's format 2.2")
    try:
        is_edgebreaker, _, flags = stream.read(3)
        if flags & 0x80:
            for _ in range(_varint(stream)):
                _varint(stream)
                _skip_metadata(stream)
            _skip_metadata(stream)
        if is_edgebreaker:
            stream.read(1)
            vertices, triangles = _varint(stream), _varint(stream)
        else:
            triangles, vertices = _varint(stream), _varint(stream)
    except (ValueError, IndexError):
        raise file.damaged(f"the Draco header of {where} is incomplete") from None
    file.check_count(vertices, "vertices")
    return triangles


def decompress(file: Source, data: bytes, where: str) -> tuple[NDArray, Ints]:
    import DracoPy

    try:
        mesh = DracoPy.decode(data)
        return np.asarray(mesh.points).reshape(-1, 3), np.asarray(mesh.faces, np.int64).reshape(-1, 3)
    except Exception:  # DracoPy's errors have no common base
        raise file.damaged(f"the Draco data of {where} cannot be decoded") from None


def _varint(stream: io.BytesIO) -> int:
    value = 0
    for shift in range(0, 35, 7):
        byte = stream.read(1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value
    raise ValueError


def _skip_metadata(stream: io.BytesIO) -> None:
    for _ in range(_varint(stream)):
        stream.read(stream.read(1)[0])
        stream.read(_varint(stream))
    for _ in range(_varint(stream)):
        stream.read(stream.read(1)[0])
        _skip_metadata(stream)
