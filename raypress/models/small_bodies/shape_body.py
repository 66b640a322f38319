"""The light of a shape model, with its own shadows and the facets that it hides."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from raypress.models.small_bodies.facet_heat import FacetHeat
from raypress.models.small_bodies.far_facets import BLOCK, FarFacets, block_vectors, far_facets
from raypress.models.small_bodies.merging import merged_beams
from raypress.models.small_bodies.near_facets import Pieces, cut_facets, piece_vectors
from raypress.models.small_bodies.shape import ShapeModel
from raypress.models.small_bodies.shared_rays import settle_doubts
from raypress.models.sources.beams import BeamGradients, Beams, SourcePanels, View, lengths, units
from raypress.models.sources.surface import BodySurface
from raypress.vectors import Vector, times

# Of the height. A mesh is seen through rays, so its light has stairs, which a difference must span.
_DIFFERENCE_STEP = 0.05


@dataclass(frozen=True)
class ShapeBody:
    name: str
    figure: ShapeModel
    surface: BodySurface
    tolerance: float

    def beams(self, view: View) -> Iterator[Beams]:
        """The light that reaches the spacecraft, in the body's frame. A state's beams come in one batch."""
        yield Beams.join([self._beams(view, state) for state in range(len(view.positions_m))])

    def gradients(self, view: View) -> Iterator[BeamGradients]:
        """A mesh's beams differ from place to place, so those ahead count as gained and those behind as lost."""
        heights_m = np.array(
            [lengths(self.figure.centroids_m - point_m).min() for point_m in view.positions_m]
        )
        steps_m = _DIFFERENCE_STEP * heights_m[:, None]
        for shift in np.vstack([np.eye(3), -np.eye(3)]):
            for beams in self.beams(view._replace(positions_m=view.positions_m + steps_m * shift)):
                per_m, dark = shift / (2 * steps_m[beams.rows]), np.zeros(len(beams.rows))
                yield BeamGradients(
                    Beams.from_a_body(beams.rows, beams.directions, dark, dark),
                    np.zeros((len(dark), 3, 3)),
                    beams.reflected_w_m2[:, None] * per_m,
                    beams.thermal_w_m2[:, None] * per_m,
                )

    def panels(self, view: View, state: int) -> SourcePanels:
        """Every facet in one state."""
        shape = self.figure
        cosines = shape.sunlit(units(view.sun_m[state]))
        return SourcePanels(
            view, np.array([state]), cosines, lambda: shape.centroids_m, facets=np.arange(len(cosines))
        )

    def survey(self, position_m: Vector, to_sun: Vector, is_patchy: bool) -> tuple[FarFacets, Pieces]:
        """Far facets and near pieces. What is hidden has no weight, and shade no cosine.

        If the light `is_patchy` within a facet, pieces are cut as finely everywhere as where a shadow may fall.
        """
        shape, distance_m = self.figure, math.hypot(*position_m)
        # The error comes from the edges of shadows, so it falls as the number of pieces to the power 3/4.
        share = (self.tolerance / 1.5) ** (4 / 3)
        # A patch of terrain may lie far from the origin.
        size = math.asin(
            shape.mean_radius_m / max(math.dist(position_m, shape.center_m), shape.mean_radius_m)
        )
        doubtful_sr = 4.0 * math.pi * math.sin(size / 2.0) ** 2 * share
        clear_sr = doubtful_sr if is_patchy else max(self._cell_rad(distance_m) ** 2, doubtful_sr)
        mesh = shape.outlines, shape.horizons, len(shape.normals)
        far, near = far_facets(*mesh, position_m, to_sun, self._cell_rad(0.0), doubtful_sr)
        pieces = cut_facets(shape, near, position_m, to_sun, clear_sr, doubtful_sr)
        # From close by the view changes fast, so less is shared, to keep the light's steps small.
        settle_doubts(shape, far, pieces, position_m, to_sun, share * max(math.cos(size) ** 2, 0.5))
        return far, pieces

    def _cell_rad(self, distance_m: float) -> float:
        """Merging beams errs by the square of the angle between them.

        A far body keeps a few cells, so that its light still has a breadth.
        """
        radius_m = self.figure.radius_m
        return min(math.sqrt(2.5 * self.tolerance), radius_m / max(distance_m, radius_m) / 4.0)

    def _beams(self, view: View, state: int, is_patchy: bool = False) -> Beams:
        shape, position_m = self.figure, tuple(view.positions_m[state].tolist())
        sun_m, is_patchy = view.sun_m[state].tolist(), is_patchy or self._has_maps
        far, near = self.survey(position_m, times(sun_m, 1.0 / math.hypot(*sun_m)), is_patchy)
        panels = SourcePanels(
            view,
            np.array([state]),
            np.concatenate([far.cosines, near.cosines], dtype=float),
            lambda: np.concatenate([shape.samples_m.take(far.facets, axis=0), near.points_m]),
            facets=np.concatenate([far.facets, near.facets]),
        )
        split = len(far.facets)
        if not is_patchy and view.unshaded and (panels.sunlit[split:] != panels.cosines[split:]).any():
            return self._beams(view, state, True)  # another body's shadow crosses the pieces
        reflected, emitted = self.surface.radiosities_w_m2(panels)
        vectors_w_m2 = np.empty((6, split // BLOCK + len(near.facets)))
        block_vectors(shape.outlines, position_m, far.facets, far.weights, reflected, emitted, vectors_w_m2)
        piece_vectors(near.weights, near.directions, reflected[split:], emitted[split:], vectors_w_m2)
        cell_rad = self._cell_rad(math.hypot(*position_m))
        beams = merged_beams(vectors_w_m2, position_m, shape.radius_m, cell_rad)
        return Beams.from_a_body(np.full(len(beams[0]), state), *beams)

    @cached_property
    def _has_maps(self) -> bool:
        """Whether the surface may vary within a facet. Periodic temperatures do not."""
        thermal = None if isinstance(self.surface.thermal, FacetHeat) else self.surface.thermal
        return not replace(self.surface, thermal=thermal).isotropic
