"""Lines of sight past a mesh, in metres."""

import numpy as np
from numpy.typing import ArrayLike

from raypress.arrays import Bools, Floats, Ints
from raypress.jit import compiled
from raypress.raytrace.geometry import RAY_OFFSET, prepare
from raypress.raytrace.interface import ESCAPED, Backend
from raypress.vectors import Vector, along, dot, put, row, times


@compiled
def _unit_rays(
    origins_m: Floats,
    directions: Floats,
    distances_m: Floats,
    normals: Floats,
    center_m: Vector,
    radius_m: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Origins, directions and reaches in the unit frame, and how far each origin was moved along its ray."""
    sizes = len(origins_m), len(directions), len(distances_m), len(normals)
    count = max(sizes) if min(sizes) else 0
    for size in sizes:
        if size != 1 and size != count:
            raise ValueError("the rays' arrays differ in length")
    origins, headings = np.empty((count, 3)), np.empty((count, 3))
    reaches, skipped = np.empty(count), np.empty(count)
    for i in range(count):
        origin = times(along(row(origins_m, min(i, sizes[0] - 1)), center_m, -1.0), 1.0 / radius_m)
        origin = along(origin, row(normals, min(i, sizes[3] - 1)), RAY_OFFSET)
        heading = row(directions, min(i, sizes[1] - 1))
        # A far origin would lose its aim in float32, so it first moves up to the bounding sphere.
        skipped[i] = max(-dot(origin, heading) - 1.5, 0.0)
        reaches[i] = max(distances_m[min(i, sizes[2] - 1)] / radius_m - skipped[i], 0.0)
        put(origins, i, along(origin, heading, skipped[i]))
        put(headings, i, heading)
    return origins, headings, reaches, skipped


def _rows(vectors: ArrayLike) -> Floats:
    return np.ascontiguousarray(vectors, np.float64).reshape(-1, 3)


class Visibility:
    """Batches of rays against (n, 3, 3) triangles.

    Origins, unit directions and normals broadcast to (k, 3). Give `normals` for origins that lie on the
    surface: they are lifted off it.
    """

    def __init__(self, corners_m: Floats, backend: Backend) -> None:
        self._geometry = prepare(corners_m)
        self._scene = backend.scene(self._geometry)

    def _rays(
        self,
        origins_m: Floats,
        directions: Floats,
        distances_m: Floats | float | None,
        normals: Floats | None,
    ) -> tuple[Floats, Floats, Floats, Floats]:
        return _unit_rays(
            _rows(origins_m),
            _rows(directions),
            np.ascontiguousarray(np.inf if distances_m is None else distances_m, np.float64),
            _rows((0.0, 0.0, 0.0) if normals is None else normals),
            tuple(self._geometry.center_m.tolist()),
            self._geometry.radius_m,
        )

    def blocked(
        self,
        origins_m: Floats,
        directions: Floats,
        distances_m: Floats | float | None = None,
        normals: Floats | None = None,
    ) -> Bools:
        """Whether each ray meets a face, within its distance if one is given."""
        return self._scene.blocked(*self._rays(origins_m, directions, distances_m, normals)[:3])

    def first_hits(
        self, origins_m: Floats, directions: Floats, normals: Floats | None = None
    ) -> tuple[Ints, Floats]:
        """The face that each ray meets first and its distance in metres; -1 and infinity for a miss."""
        origins, directions, _, skipped = self._rays(origins_m, directions, None, normals)
        faces, distances = self._scene.first_hits(origins, directions)
        faces = np.where(faces == ESCAPED, ESCAPED, self._geometry.source[faces])
        return faces, (distances + skipped) * self._geometry.radius_m
