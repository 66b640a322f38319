"""Wavefront OBJ, and PDS plate tables with the same `v` and `f` rows."""

import re
from dataclasses import dataclass, field

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.errors import warn
from raypress.formats.meshes.cuts import check_whole
from raypress.formats.meshes.mesh import Mesh, named_mesh
from raypress.formats.meshes.polygons import triangulate
from raypress.formats.meshes.source import AGAIN, Source, line_blocks
from raypress.formats.numerals import shorten
from raypress.formats.text import decode, without_fence

_IGNORED = frozenset(
    "vt vn vp vc o g s mg mtllib maplib usemap bevel c_interp d_interp lod shadow_obj trace_obj ctech stech "  # noqa: SIM905
    "cstype deg bmat step curv curv2 parm trim hole scrv sp end con".split()
)
_CONTINUED = re.compile(r"(?m)^[ \t]*(?:v[tnp]?|[flp])[ \t\\](?:[^\n#]*\\[ \t]*\n)+.*")
# Visual C prints NaN as -1.#IND.
_COMMENT = re.compile(r"(?<!\d\.)#.*")
_AFTER_SLASH = re.compile(r"/\S*")


@dataclass
class _Contents:
    """What has been read so far. The lists of arrays grow by one block of lines at a time."""

    vertices: list[Floats] = field(default_factory=list)
    indices: list[Ints] = field(default_factory=list)
    faces: list[Ints] = field(default_factory=list)  # rows of: size, line, vertices before it, material
    materials: list[str | None] = field(default_factory=lambda: [None])
    vertex_count: int = 0
    triangle_count: int = 0
    has_curves: bool = False
    unknown: tuple[int, str] | None = None


def read(file: Source) -> Mesh:
    text = without_fence(decode(file.data, file.name))
    if "\\" in text:
        text = _CONTINUED.sub(_join_lines, text)
    unfinished_line = None if text[text.rfind("\n") + 1 :].lstrip()[:1] in "#" else text.count("\n") + 1
    found = _Contents()
    for first, lines in line_blocks(text):
        if not _read_plain_block(found, first, lines):
            _read_block(file, found, first, lines, unfinished_line)
        file.check_count(found.triangle_count)
        file.check_count(found.vertex_count, "vertices")
    del text
    if not found.triangle_count:
        if found.vertex_count:
            raise file.error(f"vertices but no faces: the file is cut off or holds only points; {AGAIN}")
        raise file.error("no vertices (`v`) and faces (`f`), so this is not an OBJ mesh; check the file")
    if found.unknown:
        line, word = found.unknown
        warn(f"{file.name}, line {line}: {shorten(word)} is not an OBJ statement, so such lines are skipped")
    vertices = np.concatenate([np.empty((0, 3)), *found.vertices])
    faces = np.concatenate(found.faces)
    sizes = faces[:, 0]
    indices = _from_zero(file, np.concatenate(found.indices), faces, len(vertices))
    triangles = triangulate(file, vertices, indices, sizes)
    if not found.has_curves:
        check_whole(file, triangles, len(vertices), unfinished_line, faces[-1, 2] < len(vertices))
    return named_mesh(vertices[triangles], found.materials, np.repeat(faces[:, 3], sizes - 2))


def _join_lines(match: re.Match[str]) -> str:
    return re.sub(r"\\[ \t]*\n", " ", match[0]) + "\n" * match[0].count("\n")


def _read_plain_block(found: _Contents, first: int, lines: list[str]) -> bool:
    """The quick way through large shape models: a block of only vertices, or of only bare triangles."""
    key = lines[0][:1]
    if key not in ("v", "f"):
        return False
    try:
        rows = np.loadtxt(lines, [("key", "U2"), ("values", "f8", 3)], comments=None, ndmin=1)
    except ValueError:
        return False
    values = rows["values"]
    if len(rows) < len(lines) or (rows["key"] != key).any() or not (abs(values) < 2**53).all():
        return False
    if key == "v":
        found.vertices.append(values.copy())
        found.vertex_count += len(rows)
    elif (values == np.rint(values)).all():
        columns = (3, first + np.arange(len(rows)), found.vertex_count, len(found.materials) - 1)
        found.faces.append(np.column_stack(np.broadcast_arrays(*columns)))
        found.indices.append(values.astype(np.int64).ravel())
        found.triangle_count += len(rows)
    else:
        return False
    return True


def _read_block(file: Source, found: _Contents, first: int, lines: list[str], unfinished: int | None) -> None:
    coordinates: list[str] = []
    vertex_lines: list[int] = []
    corners: list[str] = []
    faces: list[int] = []
    for number, line in enumerate(lines, first):
        words = (_COMMENT.sub("", line) if "#" in line else line).split()
        if not words:
            continue
        key = words[0].lower()
        if key == "v" or key == "f":
            if len(words) < 4:
                problem = "a vertex needs 3 coordinates" if key == "v" else "a face needs 3 corners"
                raise (file.cut_off if number == unfinished else file.damaged)(problem, number)
            if key == "f":
                corners += words[1:]
                before = found.vertex_count + len(vertex_lines)
                faces += (len(words) - 1, number, before, len(found.materials) - 1)
                if number == unfinished and words[-1].count("/") < words[-2].count("/"):
                    raise file.cut_off("the last face stops in the middle of a corner", number)
            else:
                # Some PDS tables number their rows; in OBJ a fourth number is a weight.
                if len(words) == 5 and file.suffix == ".tab":
                    raise file.error("a vertex has 4 numbers; remove the column of row numbers", number)
                coordinates += words[1:4]
                vertex_lines.append(number)
        elif key not in _IGNORED:
            _read_other(file, found, number, key, line)
    table = np.array(faces, np.int64).reshape(-1, 4)
    joined = " ".join(corners)
    if "/" in joined:
        corners = _AFTER_SLASH.sub("", joined).split() if " /" not in f" {joined}" else corners
    found.indices.append(file.integers(corners, np.repeat(table[:, 1], table[:, 0])))
    found.vertices.append(file.reals(coordinates, vertex_lines).reshape(-1, 3))
    found.faces.append(table)
    found.vertex_count += len(vertex_lines)
    found.triangle_count += len(corners) - 2 * len(table)


def _read_other(file: Source, found: _Contents, number: int, key: str, line: str) -> None:
    if key == "usemtl":
        name = " ".join(re.split(r"\s#\s", line)[0].split()[1:])
        # Blender's word for no material.
        found.materials.append(None if name == "(null)" else name)
    elif key in ("l", "p"):
        found.has_curves = True
    elif key == "surf":
        raise file.error("free-form (NURBS) surfaces cannot be read; export the model as polygons", number)
    elif re.fullmatch(r"[vf]?[-+.]?\d[-+.,/\ded]*", key):
        raise file.damaged("numbers with no `v` or `f` and a space before them", number)
    elif found.unknown is None:
        found.unknown = number, key


def _from_zero(file: Source, written: Ints, faces: Ints, vertex_count: int) -> Ints:
    """Indices counted from 0. Negative ones count back from the face's own line."""
    sizes = faces[:, 0]
    from_zero = written.min() == 0 and written.max() < vertex_count
    if from_zero and file.suffix != ".obj":
        return written
    indices = written - 1
    if written.min() < 0:
        indices = np.where(written < 0, written + np.repeat(faces[:, 2], sizes), indices)
    wrong = np.flatnonzero((indices < 0) | (indices >= vertex_count))
    if wrong.size:
        line = faces[np.searchsorted(np.cumsum(sizes), wrong[0], side="right"), 1]
        cure = "if this is a plate table that counts from 0, name it .tab" if from_zero else AGAIN
        raise file.error(
            f"vertex index {written[wrong[0]]} is out of range: there are {vertex_count} vertices, "
            f"counted from 1; {cure}",
            line,
        )
    return indices
