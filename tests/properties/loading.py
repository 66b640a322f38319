"""From a spacecraft's dict to a model. A part may hold `triangles`, as `geometry.flat_faces` gives them."""

import tempfile
from pathlib import Path

import numpy as np

import raypress


def _obj(faces):
    lines = []
    for material, corners in faces:
        lines.append(f"usemtl {material}")
        for triangle in np.asarray(corners).tolist():
            lines += [*(f"v {x!r} {y!r} {z!r}" for x, y, z in triangle), "f -3 -2 -1"]
    return "\n".join(lines) + "\n"


def with_meshes(craft, folder=Path()):
    """The keys of a model file, and the text of each mesh that they name."""
    parts, meshes = [dict(part) for part in craft["parts"]], {}
    for index, part in enumerate(parts):
        if "triangles" in part:
            part |= {"mesh": str(folder / f"part{index}.obj"), "units": "m"}
            meshes[part["mesh"]] = _obj(part.pop("triangles"))
    return craft | {"parts": parts}, meshes


def load(craft):
    with tempfile.TemporaryDirectory() as folder:
        keys, meshes = with_meshes(craft, Path(folder))
        for path, text in meshes.items():
            Path(path).write_text(text)
        return raypress.load_model(keys)
