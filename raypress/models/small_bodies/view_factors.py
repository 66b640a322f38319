"""How much the facets of a shape model see of each other."""

from typing import TYPE_CHECKING

import numpy as np

from raypress.models.small_bodies.horizon import highest_sines
from raypress.models.small_bodies.shape import ShapeModel
from raypress.models.sources.beams import dots
from raypress.models.sources.spheroid import on_cone
from raypress.vectors import GOLDEN

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_FACETS_AT_ONCE = 2048  # bounds the memory of a batch of rays


def view_factors(shape: ShapeModel, rays: int) -> "csr_array":
    """F[i, j], the share of facet i's diffuse light that lands on j, from `rays` rays off each facet.

    Both ends estimate each pair, so that area[i] F[i, j] = area[j] F[j, i] and the exchange conserves energy.
    """
    from scipy.sparse import coo_array

    count = len(shape.areas_m2)
    shifts = np.random.default_rng(0).random((count, 2))
    highest, sources, targets = highest_sines(shape.horizons), [], []
    for start in range(0, count, _FACETS_AT_ONCE):
        facets = np.arange(start, min(start + _FACETS_AT_ONCE, count))
        sines = np.sqrt((np.arange(rays) + shifts[facets, :1]) / rays)
        low, ray = np.nonzero(sines < highest[facets, None])
        source, sine = facets[low], sines[low, ray, None]
        azimuth = 2.0 * np.pi * (ray * GOLDEN + shifts[source, 1])[:, None]
        normals = shape.normals[source]
        directions = on_cone(normals, sine, np.sqrt(1.0 - sine**2), azimuth)
        target, _ = shape.visibility.first_hits(shape.samples_m[source], directions, normals)
        landed = (target >= 0) & (dots(shape.normals[target], directions) < 0.0)
        sources.append(source[landed])
        targets.append(target[landed])
    i, j = np.concatenate(sources + targets), np.concatenate(targets + sources)
    areas_m2 = shape.areas_m2
    shares = areas_m2[j] / (rays * (areas_m2[i] + areas_m2[j]))
    # Noise must not let a facet deep in a hollow give away more than it has.
    totals = np.maximum(np.bincount(i, shares, count), 1.0)
    return coo_array((shares / np.maximum(totals[i], totals[j]), (i, j)), shape=(count, count)).tocsr()
