"""Other ways to draw a part or a spacecraft. None changes what it is given."""

from copy import deepcopy

import numpy as np

from tests.properties.geometry import flat_faces, named, rectangle, turn_of, unit

BODY_VECTORS = {
    *("center_of_mass_m", "translate_m", "center_m", "origin_m"),
    *("axis", "normal", "direction", "pointing", "target"),
}


def without(keys, *names):
    return {key: value for key, value in keys.items() if key not in names}


def with_part(craft, name, redraw):
    """`redraw` gives a part, or a list of them."""
    parts = []
    for part in craft["parts"]:
        drawn = redraw(part) if part["name"] == name else part
        parts += drawn if isinstance(drawn, list) else [drawn]
    return craft | {"parts": parts}


def as_mesh(part):
    return without(part, "box", "plate", "material", "materials") | {"triangles": flat_faces(part)}


def subdivided(part):
    """Each triangle as three uneven ones, whose corners lie on their neighbours' edges."""
    faces = []
    for material, corners in flat_faces(part):
        a, b, c = np.moveaxis(corners, 1, 0)
        p, q = a + 0.3 * (b - a), c + 0.6 * (a - c)
        faces.append((material, np.concatenate([np.stack(t, 1) for t in ((a, p, q), (p, c, q), (p, b, c))])))
    return as_mesh(part) | {"triangles": faces}


def as_box(sheet, thickness_m):
    return without(sheet, "plate", "back_material") | {
        "box": {"size_m": [*sheet["plate"]["size_m"], thickness_m]},
        "material": sheet["back_material"],
        "materials": {"+z": sheet["material"]},
    }


def as_skins(sheet, gap_m):
    """With open edges. The two are cut along different diagonals."""
    front = rectangle(sheet["plate"]["size_m"], gap_m / 2)
    faces = [(sheet["material"], front), (sheet["back_material"], front * [1, -1, -1])]
    return without(sheet, "plate", "material", "back_material") | {"triangles": faces}


def halved(box, share):
    """Two boxes that touch, cut across x."""
    length_m, *rest_m = box["box"]["size_m"]
    return [
        box
        | {
            "name": f"{box['name']}{sign:+}",
            "box": {"size_m": [own * length_m, *rest_m]},
            "translate_m": [sign * (1 - own) * length_m / 2, 0, 0],
        }
        for sign, own in ((-1, share), (1, 1 - share))
    ]


def with_plates_halved(craft):
    halves = []
    for plate in craft["plates"]:
        aside_m = 0.2 * unit(np.cross(plate["normal"], [1, 2, 3]))
        for name, center_m in (("", plate["center_m"] + aside_m), ("2", plate["center_m"] - aside_m)):
            changes = {"name": plate["name"] + name, "area_m2": plate["area_m2"] / 2}
            halves.append(plate | changes | {"center_m": center_m.tolist()})
    return craft | {"plates": halves}


def reordered(craft):
    """Every list of things backwards, and the materials too."""
    lists = {key: value[::-1] for key, value in craft.items() if isinstance(value, list)}
    return craft | without(lists, *BODY_VECTORS) | {"materials": dict(reversed(craft["materials"].items()))}


def turned(craft, turn):
    """The same spacecraft in a body frame where each vector v reads turn.apply(v)."""

    def walk(value, key=None):
        if isinstance(value, dict):
            return {name: walk(each, name) for name, each in value.items()}
        if isinstance(value, list):
            return turn.apply(value).tolist() if key in BODY_VECTORS else [walk(each) for each in value]
        return value

    result = walk(craft)
    for part in result["parts"]:
        part["rotate_deg"] = (turn * turn_of(part)).as_euler("xyz", degrees=True).tolist()
    return result


def with_reflectance(craft, name, change):
    """`name` is a sensitivity's, such as "hull.diffuse"."""
    craft, (owner, kind) = deepcopy(craft), name.split(".")
    (craft["materials"].get(owner) or named(craft["plates"], owner))[kind] += change
    return craft


def flattened(craft):
    """Another spacecraft, of listed plates alone, so that its forces have no noise. Its wing must be a sheet."""
    bus, wing, instrument = (named(craft["parts"], name) for name in ("bus", "wing", "instrument"))
    plates = []
    for index, (material, corners) in enumerate(flat_faces(bus)):
        vector_m2 = np.cross(corners[0, 1] - corners[0, 0], corners[0, 2] - corners[0, 0])
        place = {"normal": vector_m2.tolist(), "center_m": corners.mean(axis=(0, 1)).tolist()}
        plates.append(
            {"name": f"bus{index}", "area_m2": np.linalg.norm(vector_m2), "material": material} | place
        )
    for part, area_m2 in ((wing, np.prod(wing["plate"]["size_m"])), (instrument, 0.5)):
        kept = {
            key: part[key] for key in ("name", "material", "back_material", "joint", "thermal") if key in part
        }
        place = {"normal": turn_of(part).apply([0, 0, 1]).tolist(), "center_m": part["translate_m"]}
        plates.append(kept | place | {"area_m2": area_m2})
    craft = deepcopy(craft | {"parts": [], "plates": plates + craft["plates"]})
    for owner in (*craft["plates"], *craft["materials"].values()):
        if isinstance(owner.get("thermal"), dict):
            owner["thermal"].pop("front_normal", None)
    return craft
