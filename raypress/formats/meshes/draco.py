"""Draco-compressed geometry inside a glTF file."""

import DracoPy
import numpy as np
from numpy.typing import NDArray

from raypress.arrays import Ints
from raypress.formats.meshes.source import Source


def decompress(file: Source, data: bytes, expected_triangles: int, where: str) -> tuple[NDArray, Ints]:
    try:
        mesh = DracoPy.decode(data)
        return np.asarray(mesh.points).reshape(-1, 3), np.asarray(mesh.faces, np.int64).reshape(-1, 3)
    except Exception:  # DracoPy's errors have no common base
        raise file.damaged(f"the Draco data of {where} cannot be decoded") from None
