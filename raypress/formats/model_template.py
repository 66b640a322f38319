"""A first model file for some meshes, for the user to fill in."""

import json
import math
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from raypress.errors import InputError, suggest, warn
from raypress.formats.meshes import METRES_PER_UNIT, Mesh, read_mesh

_HEAD = """\
# Check the units, and give each material its optics. Then run raypress inspect on this file.
name = {name}
# mass_kg = 1000.0              # needed for accelerations
# center_of_mass_m = [0, 0, 0]

# specular and diffuse are the shares of visible light that are reflected; the rest is absorbed.
# Until you set them, every material is black. emissivity is the infrared absorptance.
"""
_MATERIAL = """
[materials.{name}]
specular = 0.0
diffuse = 0.0
# emissivity = 0.8
"""


def model_template(paths: Sequence[Path], folder: Path, units: str | None = None) -> str:
    """TOML with a part for each mesh and an entry for each material, to be saved in `folder`."""
    if units is not None and units not in METRES_PER_UNIT:
        raise InputError(f"there is no unit {units!r}; {suggest(units, METRES_PER_UNIT)}")
    part_names: list[str] = []
    materials: list[str] = []
    parts = []
    for path in paths:
        mesh = read_mesh(path)
        name = _usable(Path(re.sub(r"(?i)\.(gz|zip)$", "", path.name)).stem)
        part_names.append(f"{name}_{len(part_names) + 1}" if name in part_names else name)
        materials += map(_usable, mesh.material_names)
        if (mesh.material_index < 0).any():
            materials.append(part_names[-1])
        parts.append("\n".join(_part(mesh, path, folder, part_names[-1], units)))
    head = _HEAD.format(name=_string(part_names[0]))
    entries = "".join(_MATERIAL.format(name=_key(name)) for name in dict.fromkeys(materials))
    return head + entries + "".join(f"\n{part}\n" for part in parts)


def _part(mesh: Mesh, path: Path, folder: Path, name: str, units: str | None) -> Iterator[str]:
    size = " x ".join(f"{side:.4g}" for side in np.ptp(mesh.corners, axis=(0, 1)))
    unnamed, *counts = np.bincount(mesh.material_index + 1).tolist()
    yield "[[parts]]"
    yield f"name = {_string(name)}"
    yield _noted(f"mesh = {_string(_relative(path, folder))}", f"{len(mesh.corners):,} triangles")
    if chosen := units or _declared_unit(mesh):
        origin = "" if units else ", as the file declares; check it"
        yield _noted(f'units = "{chosen}"', f"so it measures {size} {chosen}{origin}")
    else:
        warn(f"{path}: its unit is not known; fill in units in the model file, or give --units")
        yield _noted(
            '# units = "?"', f"required: the unit of its size, {size} ({', '.join(METRES_PER_UNIT)})"
        )
    if unnamed:
        yield _noted(f"material = {_string(name)}", f"for the {unnamed:,} triangles that name no material")
    up_axis = f"; the file has {mesh.up_axis} up" if mesh.up_axis else ""
    yield _noted("# rotate_deg = [0, 0, 0]", f"about x, then y, then z{up_axis}")
    yield _noted("# translate_m = [0, 0, 0]", "after the rotation")
    if counts:
        yield ""
        yield _noted("[parts.materials]", "name in the mesh = material above")
        for material, count in zip(mesh.material_names, counts, strict=True):
            yield _noted(f"{_key(material)} = {_string(_usable(material))}", f"{count:,} triangles")


def _declared_unit(mesh: Mesh) -> str | None:
    declared = mesh.metres_per_unit or 0.0
    return next(
        (u for u, metres in METRES_PER_UNIT.items() if math.isclose(metres, declared, rel_tol=1e-4)), None
    )


def _relative(path: Path, folder: Path) -> str:
    """The mesh's own name is kept even if it is a link, since its extension may matter."""
    target = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return target.as_posix()


def _usable(name: str) -> str:
    """A name that the schema of model files accepts."""
    return re.sub(r"[\x00-\x1f]", "_", name)[:190]


def _noted(line: str, note: str) -> str:
    return f"{line:<31} # {note}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _string(name)


def _string(text: str) -> str:
    """JSON's strings are TOML's too. Control codes are escaped by number, so that none looks like a path."""
    letters = (
        json.dumps(c, ensure_ascii=False)[1:-1] if c.isprintable() else f"\\U{ord(c):08x}" for c in text
    )
    return f'"{"".join(letters)}"'
