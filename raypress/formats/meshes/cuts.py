"""Signs that a text mesh, which has no end mark, was cut off."""

import numpy as np

from raypress.arrays import Ints
from raypress.errors import warn
from raypress.formats.meshes.source import Source

# Files written by hand are small, and often have spare vertices and no last line break.
_MANY_VERTICES = 100


def check_whole(
    file: Source, triangles: Ints, vertex_count: int, unfinished_line: int | None, ends_in_vertices: bool
) -> None:
    """Refuse a file where two signs agree, and warn where there is only one."""
    if vertex_count < _MANY_VERTICES:
        return
    unused = vertex_count - np.count_nonzero(np.bincount(triangles.ravel()))
    is_body = file.suffix == ".tab"
    if ends_in_vertices and triangles.max() < vertex_count - 1:
        evidence = "no face follows the last vertices"
    elif unused > 0.01 * vertex_count and _open_edges(triangles):
        evidence = f"{unused:,} of {vertex_count:,} vertices belong to no face"
    elif (is_body and _open_edges(triangles)) or (unfinished_line and stops_inside_last_index(triangles)):
        evidence = "the body is not closed"
    else:
        if unfinished_line and _open_edges(triangles):
            warn(
                f"{file.name}: the last line has no end and the surface is open; check that it is not cut off"
            )
        return
    if unfinished_line:
        raise file.cut_off(f"the last line has no end, and {evidence}", unfinished_line)
    warn(f"{file.name}: {evidence}; check that the file is not cut off")


def stops_inside_last_index(triangles: Ints) -> bool:
    """Whether the surface is closed but for the last triangle, which does not fit the gap."""
    return _open_edges(triangles[:-1]) == 3 and _open_edges(triangles) == 4


def _open_edges(triangles: Ints) -> int:
    ends = np.roll(triangles, 1, axis=1)
    edges = np.minimum(triangles, ends) << 32 | np.maximum(triangles, ends)
    return int((np.unique(edges, return_counts=True)[1] == 1).sum())
