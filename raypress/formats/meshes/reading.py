"""Tell a mesh file's format, read it and check the result."""

import importlib
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from raypress.formats.meshes.archives import unpack
from raypress.formats.meshes.mesh import MAX_TRIANGLES, Mesh
from raypress.formats.meshes.source import AGAIN, Source, suffix_of
from raypress.formats.meshes.stl import has_binary_size
from raypress.formats.meshes.suffixes import ARCHIVES, READERS, UNSUPPORTED
from raypress.formats.text import opening, refuse_stand_in

# Areas and their squares must stay within float64.
_MAX_COORDINATE = 1e50
_SIGNATURES = {
    "gltf": r'glTF|\s*\{\s*"',
    "dsk": r"DAS/DSK",
    "ply": r"\s*ply\s",
    "step": r"\s*ISO-10303-21",
    "collada": r"(?s)\s*<.*COLLADA",
    "stl": r"(?i)\s*solid\b",
}


def parse_mesh(
    data: bytes,
    source: str,
    *,
    max_triangles: int = MAX_TRIANGLES,
    read_beside: Callable[[str], bytes] | None = None,
) -> Mesh:
    """The mesh in the contents of the file that `source` names. Only `read_beside` opens any other file."""
    file = unpack(Source(data, source, max_triangles, suffix_of(source), read_beside))
    reader = importlib.import_module(f"{__package__}.{reader_name(file)}")
    # Damaged numbers may overflow on the way; the check below reports them.
    with np.errstate(all="ignore"):
        mesh: Mesh = reader.read(file)
        _check(file, mesh)
    return mesh


def is_mesh_name(name: str | Path) -> bool:
    """Whether the extension is that of a mesh format, or of an archive that may hold one."""
    return suffix_of(str(name)) in {*READERS, *ARCHIVES, *UNSUPPORTED}


def reader_name(file: Source) -> str:
    """The contents decide where they can, because extensions are often wrong."""
    if not file.data or file.data.isspace():
        raise file.error(f"the file is empty; {AGAIN}")
    refuse_stand_in(file.data, file.name)
    if has_binary_size(file.data):
        return "stl"
    start = opening(file.data)
    for name, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return name
    if file.suffix in UNSUPPORTED:
        raise file.error(f"{UNSUPPORTED[file.suffix]} files cannot be read; export it as GLB, OBJ or STL")
    by_suffix = READERS.get(file.suffix)
    if by_suffix in (None, "obj", "plates") and "\0" not in start:
        if re.search(r"(?mi)^[ \t]*v[ \t]+[-+.\d]", start):
            return "obj"
        if re.match(r"(\s*#.*\n)*\s*\d+([ \t]+\d+)?[ \t]*\n", start[:4096]):
            return "plates"
    if by_suffix is None:
        raise file.error(f"not a known mesh format; use one of {', '.join(READERS)}")
    return by_suffix


def _check(file: Source, mesh: Mesh) -> None:
    corners = mesh.corners
    if not len(corners):
        raise file.error("the mesh has no faces; export surfaces, not only points or curves")
    file.check_count(len(corners))
    if not -_MAX_COORDINATE < corners.min() <= corners.max() < _MAX_COORDINATE:
        face = np.argmin((abs(corners) < _MAX_COORDINATE).all(axis=(1, 2))) + 1
        raise file.error(f"face {face} has a coordinate that is NaN, infinite or absurdly large; {AGAIN}")
    for start in range(0, len(corners), 4096):
        a, b, c = corners[start : start + 4096].transpose(1, 0, 2)
        twice_area = np.linalg.norm(np.cross(b - a, c - a), axis=1)
        if (twice_area > 1e-14 * np.linalg.norm(b - a, axis=1) * np.linalg.norm(c - a, axis=1)).any():
            return
    raise file.error(
        f"the mesh has no area: all {len(corners):,} faces have zero area; "
        "the export is broken, so make it again from the original model"
    )
