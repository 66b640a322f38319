"""A conducting panel that is drawn with a skin for each side, in two materials."""

from collections.abc import Mapping

import numpy as np

from raypress.arrays import Bools, Floats, Ints
from raypress.errors import warn
from raypress.models.heat.schema import AnyLaw, Panel
from raypress.raytrace.backends import open_backend
from raypress.raytrace.geometry import RAY_OFFSET, area_vectors, solid_faces

# Points of a face that vote on whether it lies behind a skin, as weights on its corners.
_VOTERS = np.array([[2, 2, 2], [4, 1, 1], [1, 4, 1], [1, 1, 4]]) / 6


def _faces_behind(skin_m: Floats, others_m: Floats) -> Bools:
    """Which of the other faces lie close behind or before a skin, and parallel to it."""
    from raypress.raytrace.emission import SKIN_COSINE, SKIN_GAP
    from raypress.raytrace.visibility import Visibility

    skin, skin_m2 = Visibility(skin_m, open_backend("embree")), area_vectors(skin_m)
    skin_areas_m2 = np.linalg.norm(skin_m2, axis=1)
    normals = np.repeat(area_vectors(others_m), len(_VOTERS), axis=0)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    points_m, votes = (_VOTERS @ others_m).reshape(-1, 3), np.zeros(len(normals), bool)
    for headings in (normals, -normals):
        # From a little way back, so as to meet a skin that coincides with the face.
        faces, gaps_m = skin.first_hits(
            points_m - RAY_OFFSET * np.ptp(skin_m, axis=(0, 1)).max() * headings, headings
        )
        parallel = abs((skin_m2[faces] * headings).sum(axis=1)) > SKIN_COSINE * skin_areas_m2[faces]
        votes |= parallel & (gaps_m < SKIN_GAP * np.sqrt(skin_areas_m2.sum()))
    return votes.reshape(len(others_m), -1).mean(axis=1) >= 0.5


def panel_materials(
    corners_m: Floats, materials: list[str], index: Ints, laws: Mapping[str, AnyLaw], place: str
) -> Ints:
    """For each face of a part, the material whose law decides whether it belongs to a panel.

    That is its own, `materials[index]`, unless it is the other skin of a material's panel.
    """
    owner, vectors_m2 = index.copy(), area_vectors(corners_m)
    is_solid = np.isin(np.arange(len(index)), solid_faces(corners_m))

    def precedence(number: int) -> tuple[float, float]:
        """How far ahead a material lies and, for skins that coincide, how much of it faces ahead."""
        law, own = laws[materials[number]], index == number
        assert isinstance(law, Panel)
        front = law.front_normal or (0, 0, 1)
        ahead_m2 = vectors_m2[own] @ front
        height_m = abs(ahead_m2) @ corners_m[own].mean(axis=1) @ front / max(abs(ahead_m2).sum(), 1e-300)
        return round(height_m / (RAY_OFFSET * np.ptp(corners_m, axis=(0, 1)).max())), float(ahead_m2.sum())

    panels = [number for number, name in enumerate(materials) if isinstance(laws[name], Panel)]
    # The nodes are named for the material in front.
    for number in sorted(panels, key=precedence, reverse=True):
        skin, others = (
            (owner == number) & is_solid,
            np.flatnonzero((owner == index) & (index != number) & is_solid),
        )
        if not (skin.any() and len(others)):
            continue
        behind = others[_faces_behind(corners_m[skin], corners_m[others])]
        for other in np.unique(index[behind]).tolist():
            law = laws[materials[other]]
            if law == laws[materials[number]]:
                owner[index == other] = number
            elif law.model == "none":
                owner[behind[index[behind] == other]] = number
            else:
                warn(
                    f"{place}: faces of {materials[other]!r} lie behind the panel of {materials[number]!r}, but have a "
                    "thermal law of their own, so they are not its back; put the panel's law on the part"
                )
    return owner
