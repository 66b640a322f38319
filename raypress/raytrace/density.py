"""Where samples do most good: on the patches that the edges of shadows often cross."""

import numpy as np

from raypress.arrays import Floats
from raypress.raytrace.directions import scattered_directions
from raypress.raytrace.interface import Scene
from raypress.raytrace.patches import Patches
from raypress.raytrace.sampling import Sampler

_POINTS, _DIRECTIONS, _ROUNDS = 6, 12, 3
# An edge's variance falls with the 1.5th power of the density, so the least sum for a given count has this power.
_EXPONENT = 0.4


def _disagreement(sampler: Sampler, scene: Scene, patches: Patches, seed: int) -> Floats:
    """The variance among a few points of each patch of what they would add as samples, summed over directions."""
    points = sampler.draw(patches.groups, np.full(len(patches), _POINTS), seed)
    directions = scattered_directions(_DIRECTIONS, np.random.default_rng(seed))
    cosines = np.maximum(directions @ points.normals.T, 0.0)
    direction, point = np.nonzero((cosines > 0) & points.owned)
    lit = np.zeros(cosines.shape)
    rays = points.origins.take(point, axis=0), directions.take(direction, axis=0), np.full(len(point), np.inf)
    lit[direction, point] = ~scene.blocked(*rays)
    added = cosines * (lit - patches.assumed_lit[points.group])
    return added.reshape(_DIRECTIONS, -1, _POINTS).var(axis=2).sum(axis=0)


def sample_shares(sampler: Sampler, scene: Scene, patches: Patches, seed: int) -> Floats:
    """Each patch's share of the samples."""
    areas, exposure = patches.groups.areas, patches.exposure
    measured = np.sum(
        [_disagreement(sampler, scene, patches, seed + turn) for turn in range(_ROUNDS)], axis=0
    )
    # No patch goes without: a survey cannot prove that light never gets in, or that nothing casts a shadow.
    expected = (exposure + 0.001) * (1.01 - exposure)
    edges = expected / (expected @ areas) + 2 * measured / max(measured @ areas, 1e-9 * areas.sum())
    shares = areas * edges**_EXPONENT
    return shares / shares.sum()
