"""The light of a shape model, with its own shadows and the facets that it hides."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from raypress.arrays import Bools, Floats, compiled
from raypress.models.environment import far_facets as far
from raypress.models.environment.light import Beams, Ground, View, lengths, units
from raypress.models.environment.near_facets import Pieces, cut_facets
from raypress.models.environment.shape import Shape
from raypress.models.environment.surface import Surface
from raypress.raytrace.vectors import Vector, cross, dot, times


@dataclass(frozen=True)
class ShapeBody:
    name: str
    figure: Shape
    surface: Surface
    tolerance: float

    def beams(self, view: View) -> Iterator[Beams]:
        """The light that reaches the spacecraft, in the body's frame. A state's beams come in one batch."""
        yield Beams.join([self._beams(view, row) for row in range(len(view.positions_m))])

    def ground(self, view: View, row: int) -> Ground:
        """Every facet in one state."""
        shape = self.figure
        cosines = shape.sunlit(units(view.sun_m[row]))
        return Ground(
            view, np.array([row]), cosines, lambda: shape.centroids_m, facets=np.arange(len(cosines))
        )

    def survey(self, position_m: Vector, to_sun: Vector) -> tuple[far.FarFacets, Pieces, Floats]:
        """Far facets, near pieces and their cosines. What is hidden has no weight, and shade no cosine."""
        shape = self.figure
        # The error comes from the edges of shadows, so it falls as the number of pieces to the power 3/4.
        share = self.tolerance ** (4 / 3)
        size = math.asin(shape.mean_radius_m / max(math.hypot(*position_m), shape.mean_radius_m))
        largest_sr = 4.0 * math.pi * math.sin(size / 2.0) ** 2 * share
        facets = far.far_facets(shape.outlines, position_m, to_sun, self._cell_rad / 2.0, largest_sr)
        pieces = cut_facets(shape, np.flatnonzero(facets.flags >= far.NEAR), position_m, largest_sr)
        normals = shape.normals.take(pieces.facets, axis=0)
        cosines = np.maximum(normals @ to_sun, 0.0)

        def hidden(points_m: Floats, normals: Floats) -> Bools:
            rays_m = position_m - points_m
            distances_m = lengths(rays_m)
            return shape.visibility.blocked(points_m, rays_m / distances_m[:, None], distances_m, normals)

        def shaded(points_m: Floats, normals: Floats) -> Bools:
            return shape.visibility.blocked(points_m, np.array(to_sun), normals=normals)

        if len(cosines):
            pieces.weights[hidden(pieces.points_m, normals)] = 0.0
            traced = np.flatnonzero(pieces.weights * cosines)
            cosines[traced[shaded(pieces.points_m.take(traced, axis=0), normals.take(traced, axis=0))]] = 0.0
        # One ray may decide two shares: of the sunlit ground in view or, for sight, of that and all ground.
        even = 0.5 / share / max(float(facets.weights.sum()) + pieces.weights.sum(), 1e-100)
        lit = (
            0.5
            / share
            / max(float(np.einsum("i,i", facets.weights, facets.sunlit)) + pieces.weights @ cosines, 1e-100)
        )
        for flag, light, worth, trace in (
            (far.MAY_HIDE, facets.weights, (even / 2.0, lit / 2.0), hidden),
            (far.MAY_SHADE, facets.sunlit, (0.0, lit), shaded),
        ):
            flagged, starts, sources = far.share_rays(facets, flag, *worth)
            if len(sources):
                far.darken(
                    light,
                    flagged,
                    starts,
                    trace(shape.samples_m.take(sources, axis=0), shape.normals.take(sources, axis=0)),
                )
        return facets, pieces, cosines

    @property
    def _cell_rad(self) -> float:
        """Merging beams errs by the square of the angle between them."""
        return math.sqrt(2.0 * self.tolerance)

    def _beams(self, view: View, row: int) -> Beams:
        shape, position_m, rows = self.figure, tuple(view.positions_m[row]), np.array([row])
        facets, pieces, cosines = self.survey(position_m, tuple(units(view.sun_m[row])))
        seen = np.flatnonzero(facets.weights > 0.0)
        ground = Ground(
            view,
            rows,
            facets.sunlit.take(seen).astype(float),
            lambda: shape.samples_m.take(seen, axis=0),
            facets=seen,
        )
        reflected, emitted = self.surface.radiosities_w_m2(ground)
        vectors_w_m2 = far.block_sums(shape.outlines, position_m, facets, seen, reflected, emitted)
        if len(cosines):
            ground = Ground(view, rows, cosines, lambda: pieces.points_m, facets=pieces.facets)
            near_w_m2 = np.column_stack(self.surface.radiosities_w_m2(ground)) * pieces.weights[:, None]
            vectors_w_m2 = np.concatenate([vectors_w_m2, near_w_m2[:, :, None] * pieces.directions[:, None]])

        # A far body keeps a few cells, so that its light still has a breadth.
        cell_rad = min(self._cell_rad, shape.radius_m / max(math.hypot(*position_m), shape.radius_m) / 4.0)
        vectors_w_m2 = _merge(vectors_w_m2, position_m, cell_rad)
        merged_w_m2 = lengths(vectors_w_m2)
        cells, kinds = np.nonzero(merged_w_m2)
        merged_w_m2 = merged_w_m2[cells, kinds]
        directions = vectors_w_m2[cells, kinds] / merged_w_m2[:, None]
        return Beams(
            np.full(len(cells), row), directions, merged_w_m2 * (kinds == 0), merged_w_m2 * (kinds == 1)
        )


@compiled
def _merge(vectors: Floats, observer: Vector, cell: float) -> Floats:
    """Sum (k, 2, 3) irradiances within the cells of an equal-area map about the direction to the centre."""
    distance = math.sqrt(dot(observer, observer))
    ahead = times(observer, -1.0 / distance) if distance > 0.0 else (0.0, 0.0, 1.0)
    first = cross(ahead, (0.0, 0.0, 1.0) if abs(ahead[2]) < 0.9 else (1.0, 0.0, 0.0))
    first = times(first, 1.0 / math.sqrt(dot(first, first)))
    second = cross(ahead, first)
    places, reach = np.zeros((len(vectors), 2), np.int64), 0
    for i in range(len(vectors)):
        both = (
            vectors[i, 0, 0] + vectors[i, 1, 0],
            vectors[i, 0, 1] + vectors[i, 1, 1],
            vectors[i, 0, 2] + vectors[i, 1, 2],
        )
        length = math.sqrt(dot(both, both))
        if length > 1e-100:
            scale = math.sqrt(2.0 / (length * max(length + dot(both, ahead), 1e-12 * length))) / cell
            places[i, 0], places[i, 1] = (
                math.floor(scale * dot(both, first) + 0.5),
                math.floor(scale * dot(both, second) + 0.5),
            )
            reach = max(reach, abs(places[i, 0]), abs(places[i, 1]))
    side = 2 * reach + 1
    sums = np.zeros((side * side, 2, 3))
    for i in range(len(vectors)):
        place = (places[i, 0] + reach) * side + places[i, 1] + reach
        for kind in range(2):
            for axis in range(3):
                sums[place, kind, axis] += vectors[i, kind, axis]
    return sums
