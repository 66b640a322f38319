"""Shape models that start with their counts: DAMIT, PDS vertex-facet tables and Gaskell's ICQ."""

import re

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.formats.meshes.cuts import stops_inside_last_index
from raypress.formats.meshes.mesh import Mesh, plain_mesh
from raypress.formats.meshes.source import AGAIN, Source
from raypress.formats.text import decode, without_fence


def read(file: Source) -> Mesh:
    text = without_fence(decode(file.data, file.name))
    if "#" in text:
        text = re.sub("#.*", "", text)
    if not re.match(r"\s*\d+([ \t]+\d+)?[ \t]*\n", text):
        raise file.error(
            "not a shape model that can be read: it has neither `v` and `f` rows nor counts on its first "
            "line; convert it to OBJ"
        )
    rows = _Rows(file, text)
    counts = [int(count) for count in rows.take(1, "counts", (1, 2))[0]]
    # The second count of a PDS table comes after the vertices. ICQ has none.
    if len(counts) == 1 and not (rows.widths[1:-1] == 1).any():
        corners = _read_icq(file, rows, counts[0])
    else:
        corners = _read_plates(file, rows, counts)
    if rows.next < len(rows.lines):
        raise file.damaged("there are more rows than the counts announce", rows.lines[rows.next])
    return plain_mesh(corners)


class _Rows:
    """The lines that hold numbers, taken in turn."""

    def __init__(self, file: Source, text: str) -> None:
        self.file = file
        self.values, widths = file.all_numbers(text)
        self.lines: Ints = np.flatnonzero(widths) + 1
        self.widths = widths[self.lines - 1]
        self.next = 0
        self.is_unfinished = bool(text[text.rfind("\n") + 1 :].strip())

    def take(self, count: int, what: str, allowed_widths: tuple[int, ...]) -> Floats:
        widths = self.widths[self.next : self.next + count]
        if len(widths) < count:
            raise self.file.cut_off(f"it has {len(widths):,} of its {count:,} {what}", self.lines[-1])
        width = widths[0] if count and widths[0] in allowed_widths else allowed_widths[0]
        if (widths != width).any():
            row = self.next + int(np.argmax(widths != width))
            problem = self.file.cut_off if row == len(self.lines) - 1 else self.file.damaged
            raise problem(f"{self.widths[row]} numbers where the {what} have {width}", self.lines[row])
        values, self.values = np.split(self.values, [count * width])
        self.next += count
        return values.reshape(count, width)

    def take_triples(self, count: int, what: str) -> Floats:
        """Three numbers a row, after a row number or not."""
        table = self.take(count, what, (3, 4))
        if table.shape[1] == 4 and not (np.diff(table[:, 0]) == 1).all() and not (table[:, 0] == 3).all():
            raise self.file.damaged(f"the {what} are not numbered in order", self.lines[self.next - count])
        return table[:, -3:]


def _read_plates(file: Source, rows: _Rows, counts: list[int]) -> Floats:
    file.check_count(counts[0], "vertices")
    vertices = rows.take_triples(counts[0], "vertices")
    count = counts[1] if len(counts) == 2 else int(rows.take(1, "counts", (1,))[0, 0])
    file.check_count(count)
    if count < 1:
        raise file.damaged(f"it announces {count} plates")
    if rows.widths[rows.next : rows.next + 2].tolist() == [1, 3]:
        # Light-curve inversion programs put the number of corners on a line before each plate.
        rows.lines, rows.widths = _join_pairs(rows)
    written = rows.take_triples(count, "plates")
    triangles = _from_zero(file, written, len(vertices), rows.lines[rows.next - count :])
    if rows.is_unfinished and stops_inside_last_index(triangles):
        raise file.cut_off("the last plate does not close the body", rows.lines[-1])
    return vertices[triangles]


def _join_pairs(rows: _Rows) -> tuple[Ints, Ints]:
    done, rest = np.split(rows.widths, [rows.next])
    joined = np.add.reduceat(rest, np.arange(0, len(rest), 2))
    return np.append(rows.lines[: rows.next], rows.lines[rows.next :: 2]), np.append(done, joined)


def _from_zero(file: Source, written: Floats, vertex_count: int, lines: Ints) -> Ints:
    # A closed body uses every vertex, so its lowest index shows where the counting starts.
    first = 0 if written.min() == 0 else 1
    wrong = (written < first) | (written >= first + vertex_count) | (written != np.rint(written))
    if wrong.any():
        raise file.error(
            f"vertex index {written[wrong][0]:.15g} is out of range: there are {vertex_count} vertices, "
            f"counted from {first}; {AGAIN}",
            lines[wrong.any(axis=1).argmax()],
        )
    return written.astype(np.int64) - first


def _read_icq(file: Source, rows: _Rows, q: int) -> Floats:
    """Six square grids, one for each side of a cube. A fourth column is the albedo."""
    numbered = rows.widths[1:3].tolist() == [4, 4] and rows.values[:8:4].tolist() in ([0, 1], [1, 2])
    if numbered and len(rows.lines) - 1 != 6 * (q + 1) ** 2:
        raise file.cut_off("it has vertices but no plates", rows.lines[-1])
    file.check_count(12 * q * q)
    grid = rows.take(6 * (q + 1) ** 2, "ICQ vertices", (3, 4))[:, :3].reshape(6, q + 1, q + 1, 3)
    ring = np.stack([grid[:, :-1, :-1], grid[:, 1:, :-1], grid[:, 1:, 1:], grid[:, :-1, 1:]], axis=3)
    ring = ring.reshape(-1, 4, 3)
    # Gaskell splits each cell along its shorter diagonal.
    diagonals = np.linalg.norm(ring[:, :2] - ring[:, 2:], axis=2)
    other_way = diagonals[:, 1] < diagonals[:, 0]
    ring[other_way] = np.roll(ring[other_way], 1, axis=1)
    corners = ring[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3)
    # The format has no winding, so the sign of the volume decides which side is out.
    return corners if np.linalg.det(corners).sum() >= 0 else corners[:, ::-1].copy()
