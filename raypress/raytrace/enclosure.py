"""Telling the inside of closed solids from surface that is merely hard to see."""

import numpy as np

from raypress.arrays import Bools
from raypress.raytrace.geometry import RAY_OFFSET
from raypress.raytrace.interface import ESCAPED, Scene
from raypress.raytrace.patches import Patches
from raypress.raytrace.sampling import Sampler

_WALKERS, _STEPS = 8, 48


def enclosed(sampler: Sampler, scene: Scene, patches: Patches, seed: int) -> Bools:
    """The patches from which light that is reflected again and again still hardly gets out."""
    unseen = patches.exposure == 0
    points = sampler.draw(patches.groups, unseen * _WALKERS, seed)
    patch, origins, normals = points.group, points.origins, points.normals
    random = np.random.default_rng(seed)
    escapes = np.zeros(len(patches))
    for _ in range(_STEPS):
        # A normal plus a random unit vector is cosine-weighted.
        headings = random.normal(size=normals.shape)
        headings = normals + 0.999 * headings / np.linalg.norm(headings, axis=1, keepdims=True)
        headings /= np.linalg.norm(headings, axis=1, keepdims=True)
        faces, distances = scene.first_hits(origins, headings)
        escapes += np.bincount(patch[faces == ESCAPED], minlength=len(patches))
        going = (faces != ESCAPED) & (escapes[patch] < 2)
        patch, headings, normals = patch[going], headings[going], sampler.geometry.normals[faces[going]]
        normals = normals * -np.sign(np.einsum("ij,ij->i", normals, headings))[:, None]
        origins = origins[going] + distances[going, None] * headings + RAY_OFFSET * normals
    return unseen & (escapes < 2)
