"""From a model file's schema and its meshes to a model."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from raypress.arrays import Bools, Floats, Ints
from raypress.errors import InputError, suggest, warn
from raypress.models.heat.network import Network, NetworkBuilder
from raypress.models.heat.schema import AnyLaw, FixedPower, Panel
from raypress.models.spacecraft.craft import Craft
from raypress.models.spacecraft.joints import settled
from raypress.models.spacecraft.materials import Finish, Material
from raypress.models.spacecraft.model import Model, Solid, transformed
from raypress.models.spacecraft.plates import AREA, CENTER, FACET_COLUMNS
from raypress.models.spacecraft.primitives import Regions
from raypress.models.spacecraft.rotations import rotations
from raypress.models.spacecraft.schema import ModelSpec, Part
from raypress.models.spacecraft.skins import panel_materials, warn_of_panels_in_contact
from raypress.models.spacecraft.twins import twin_materials
from raypress.raytrace.geometry import area_vectors

# The share of a panel's area that is seen along its front normal or against it: 1 for a sheet, a third for a cube.
_NARROWEST_FRONT = 0.1
# A side belongs to the front above this cosine, so that rounding does not put a box's edges there.
_FRONT_COSINE = 1e-3


class PartMesh(NamedTuple):
    """A part's triangles in its own frame, and the named region that each belongs to, or -1."""

    corners_m: Floats
    names: tuple[str, ...]
    region: Ints
    rounding_m: float = 0.0  # the step to which its file rounds coordinates


def shape_of(regions: Regions) -> PartMesh:
    counts = [len(corners) for corners in regions.values()]
    return PartMesh(
        np.concatenate(list(regions.values())), tuple(regions), np.repeat(np.arange(len(counts)), counts)
    )


class _Finishes:
    """Numbers the distinct finishes of a model, and builds the thermal network along the way."""

    def __init__(self, spec: ModelSpec) -> None:
        self.materials = dict(spec.materials)
        self.network = NetworkBuilder(spec.nodes)
        self.numbers: dict[Finish, int] = {}

    def law(self, own_law: AnyLaw | None, material: str) -> AnyLaw:
        return own_law or self.materials[material].thermal

    def number(
        self, part: str, own_law: AnyLaw | None, front_material: str, material: str, panel_front: bool
    ) -> int:
        # A panel is both sides of its faces. Any other law of a material covers the sides in that material.
        source = front_material if isinstance(self.law(own_law, front_material), Panel) else material
        law, optics = self.law(own_law, source), self.materials[material]
        owner = part if own_law else source if isinstance(law, FixedPower) else f"{part}.{source}"
        emissivity = optics.emissivity_polynomial or (optics.infrared_absorptance,)
        finish = Finish(
            material, optics, law, self.network.radiator(law, owner, panel_front, material, emissivity)
        )
        return self.numbers.setdefault(finish, len(self.numbers))


def _materials_by_region(
    part: Part, shape: PartMesh, known: Mapping[str, Material], place: str
) -> dict[int, str]:
    for name in part.materials:
        if name not in shape.names:
            raise InputError(
                f"{place}.materials: the shape has no material {name!r}; {suggest(name, shape.names)}"
            )
    chosen = {}
    for region in np.unique(shape.region).tolist():
        name = shape.names[region] if region >= 0 else ""
        material = part.materials.get(name) or part.material or (name if name in known else None)
        if material is None and (region < 0 or part.mesh is None):
            count = np.count_nonzero(shape.region == region)
            raise InputError(f'{place}: {count} faces have no material; add material = "NAME" to the part')
        if material is None:
            raise InputError(
                f"{place}: the mesh's material {name!r} matches no [materials] entry; define it, map it in the "
                f"part's materials, or give the part a material ({suggest(name, known)})"
            )
        chosen[region] = material
    return chosen


def _warn_of_a_narrow_front(vectors_m2: Floats, panel: Panel, place: str) -> None:
    share = abs(vectors_m2 @ panel.front_direction).sum() / np.linalg.norm(vectors_m2, axis=1).sum()
    if 1e-12 < share < _NARROWEST_FRONT:
        warn(
            f"{place}: the panel's front is little more than an edge; set front_normal to the way that its cells face"
        )


def _is_panel_front(part: Part, laws: Iterable[AnyLaw], outward_m2: Floats, place: str) -> Bools:
    """Whether each side is in the front of the first panel among the laws. Without a panel, all are."""
    if (panel := next((law for law in laws if isinstance(law, Panel)), None)) is None:
        return np.ones(len(outward_m2), bool)
    if panel.front_normal is None and part.mesh is not None:
        raise InputError(
            f"{place}: a panel made of a mesh needs a front; add front_normal to its thermal law"
        )
    return outward_m2 @ panel.front_direction > _FRONT_COSINE * np.linalg.norm(outward_m2, axis=1)


def _face_groups(
    part: Part, shape: PartMesh, materials: list[str], index: Ints, owner: Ints
) -> Iterator[tuple[Ints, str, tuple[str, str]]]:
    """Faces that are alike, the material whose law they follow, and the materials of their front and back."""
    twin = np.full(len(index), -1)
    if shape.rounding_m and (len(materials) > 1 or part.back_material):
        twin = twin_materials(shape.corners_m, index, shape.rounding_m)
    kinds = (index * len(materials) + owner) * (len(materials) + 1) + twin
    for kind, first in zip(*np.unique(kinds, return_index=True), strict=True):
        front = materials[index[first]]
        back = materials[twin[first]] if twin[first] >= 0 else part.back_material or front
        yield np.flatnonzero(kinds == kind), materials[owner[first]], (front, back)


def _placed_m(part: Part, corners_m: Floats) -> Floats:
    x, y, z = (rotations(axis, angle) for axis, angle in zip(np.eye(3), part.rotate_deg, strict=True))
    return transformed(corners_m, part.scale * z @ y @ x, np.array(part.translate_m))


def _solid(part: Part, name: str, shape: PartMesh, finishes: _Finishes, place: str) -> Solid:
    chosen = _materials_by_region(part, shape, finishes.materials, place)
    materials = list(dict.fromkeys(chosen.values()))
    numbers = np.array([materials.index(each) for each in chosen.values()])
    index = numbers[np.searchsorted(list(chosen), shape.region)]
    laws = {material: finishes.law(part.thermal, material) for material in materials}
    owner = index if part.thermal else panel_materials(shape.corners_m, materials, index, laws, place)
    sides, vectors_m2 = np.empty((len(index), 2), np.int64), area_vectors(shape.corners_m)
    for faces, lawgiver, both in _face_groups(part, shape, materials, index, owner):
        for side, own in enumerate(both):
            candidates = laws[lawgiver], finishes.law(part.thermal, own)
            ahead = _is_panel_front(part, candidates, (1 - 2 * side) * vectors_m2[faces], place)
            for front in np.unique(ahead).tolist():
                sides[faces[ahead == front], side] = finishes.number(name, part.thermal, lawgiver, own, front)
    for number, law in enumerate([part.thermal] if part.thermal else laws.values()):
        if isinstance(law, Panel) and (covered := (owner == number) | bool(part.thermal)).any():
            _warn_of_a_narrow_front(vectors_m2[covered], law, place)
    return Solid(name, _placed_m(part, shape.corners_m), sides, part.joint)


def _facets(spec: ModelSpec, names: list[str], finishes: _Finishes) -> Floats:
    joints, rows = [None, *(joint.name for joint in spec.joints)], []
    for plate, name in zip(spec.plates, names, strict=True):
        # A plate with optics of its own is a material by its own name.
        material = plate.material or (f"{name} (plate)" if name in spec.materials else name)
        if plate.material is None:
            finishes.materials[material] = Material(**plate.own_optics)
        for sign, own in ((1, material), (-1, plate.back_material)):
            if own is not None:
                finish = finishes.number(name, plate.thermal, material, own, sign > 0)
                normal = sign * np.array(plate.normal)
                rows.append((joints.index(plate.joint) - 1, finish, plate.area_m2, *normal, *plate.center_m))
    return np.array(rows, float).reshape(-1, FACET_COLUMNS)


def _distinct_names(spec: ModelSpec) -> list[str]:
    """A name for each part, then each plate. Thermal nodes are named after them, so no two may be alike."""
    wanted = [part.name or f"part{index + 1}" for index, part in enumerate(spec.parts)]
    wanted += [plate.name or f"plate{index + 1}" for index, plate in enumerate(spec.plates)]
    seen: dict[str, int] = defaultdict(int)
    names = []
    for name in wanted:
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return names


def _radius_m(solids: list[Solid], facets: Floats, spec: ModelSpec) -> float:
    """About the largest lever arm from the origin."""
    arms = [np.linalg.norm(solid.corners_m, axis=2).max() for solid in solids]
    arms += list(np.linalg.norm(facets[:, CENTER], axis=1) + np.sqrt(facets[:, AREA]))
    if spec.cannonball:
        arms.append(np.linalg.norm(spec.cannonball.center_m) + np.sqrt(spec.cannonball.area_m2))
    return float(np.clip(max(arms), 1e-30, 1e30))


def _warn_of_dark_emitters(network: Network) -> None:
    for index, node in enumerate(network.nodes):
        if node.is_prescribed and not any(
            any(each.emissivity) for each in network.radiators if each.node == index
        ):
            warn(
                f"the thermal node {node.name!r} must emit, but its emissivity is 0, so its temperature means nothing; "
                "give its material an emissivity"
            )


def assemble(spec: ModelSpec, shapes: list[PartMesh], inputs: dict[str, str]) -> Model:
    """`shapes` has one entry for each part."""
    finishes, names = _Finishes(spec), _distinct_names(spec)
    solids = [
        _solid(part, names[index], shape, finishes, f"parts[{index}]")
        for index, (part, shape) in enumerate(zip(spec.parts, shapes, strict=True))
    ]
    facets = _facets(spec, names[len(solids) :], finishes)
    craft = Craft(
        name=spec.name or "model",
        mass_kg=spec.mass_kg,
        center_of_mass_m=spec.center_of_mass_m,
        radius_m=_radius_m(solids, facets, spec),
        joints=settled(spec.joints),
        antennas=tuple(spec.antennas),
        network=finishes.network.finish(spec.conductors, spec.radiation_conductors),
    )
    model = Model(craft, list(finishes.numbers), solids, facets, spec.cannonball, inputs)
    warn_of_panels_in_contact(model)
    _warn_of_dark_emitters(craft.network)
    return model
