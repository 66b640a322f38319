"""Sheets that a mesh draws with a face for each side.

A file's rounding makes the two sides cross, so that each is seen from behind in places. Each therefore takes the
other's material on its back.
"""

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.raytrace.backends import open_backend
from raypress.raytrace.geometry import RAY_OFFSET, area_vectors, solid_faces, winding_classes

# Points that must all find the twin, so that a label on a sheet's back is not taken for the whole of it.
_VOTERS = np.array([[10, 10, 10], [28, 1, 1], [1, 28, 1], [1, 1, 28]]) / 30
# Of the mesh's size. Coarser numbers were chosen by hand, and are not rounded.
_COARSEST_ROUNDING = 1e-3
_SAMPLED_NUMBERS = 3000


def rounding_of(corners: Floats) -> float:
    """The step to which a file's coordinates seem rounded: as decimals, to six digits, or as float32."""
    values = abs(corners.ravel()[:: max(corners.size // _SAMPLED_NUMBERS, 1) | 1])
    values, coarsest = values[values > 0], _COARSEST_ROUNDING * np.ptp(corners, axis=(0, 1)).max()
    if len(values) == 0:
        return 0.0
    sixth_digits = 10 ** (np.floor(np.log10(values)) - 5)
    steps = [
        float(np.max(step)) for step in (sixth_digits, *10.0 ** -np.arange(9)) if _are_multiples(values, step)
    ]
    steps.append(2**-23 * float(abs(corners).max()))
    return max((step for step in steps if step <= coarsest), default=0.0)


def _are_multiples(values: Floats, step: Floats | float) -> bool:
    return bool((abs(values / step - np.rint(values / step)) < 1e-3).all())


def twin_materials(corners_m: Floats, index: Ints, rounding_m: float) -> Ints:
    """For each face, the `index` of the opposed faces that cover its back to within the rounding, or -1."""
    from raypress.raytrace.visibility import Visibility

    twins, faces = np.full(len(index), -1), solid_faces(corners_m)
    normals = area_vectors(corners_m[faces])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    # Rounding keeps a face flat that lies square to an axis, and a thin solid may be just one step thick there.
    reach_m = rounding_m * np.where(abs(normals).max(axis=1) > 1 - 1e-12, 0.0, abs(normals).sum(axis=1))
    margin_m, classes = RAY_OFFSET * np.ptp(corners_m, axis=(0, 1)).max(), winding_classes(normals)
    for own in range(2):
        asking, others = np.flatnonzero((classes == own) & (reach_m > 0)), np.flatnonzero(classes != own)
        if not (len(asking) and len(others)):
            continue
        scene, found = Visibility(corners_m[faces[others]], open_backend("embree")), None
        for weights in _VOTERS:
            back_m = reach_m[asking] + margin_m
            origins_m = weights @ corners_m[faces[asking]] + back_m[:, None] * normals[asking]
            hit, distances_m = scene.first_hits(origins_m, -normals[asking])
            material = index[faces[others[hit]]]
            opposed = np.einsum("ij,ij->i", normals[others[hit]], normals[asking]) < -0.99
            agrees = (
                opposed
                & (abs(distances_m - back_m) <= reach_m[asking])
                & (found is None or material == found)
            )
            asking, found = asking[agrees], material[agrees]
        twins[faces[asking]] = found
    return twins
