"""The variables of a table's file: series, emission and planes, in any group."""

import math
from collections.abc import Sequence
from typing import Any

import h5netcdf
import numpy as np

from raypress.arrays import Floats, Ints
from raypress.errors import InputError
from raypress.models.bands import BANDS
from raypress.models.spacecraft.craft import Craft
from raypress.models.spacecraft.plates import Plates
from raypress.surfaces import lambert, mirror
from raypress.surfaces.bsdf import LAWS, Law
from raypress.surfaces.optics import black_optics
from raypress.tables.axes import MIN_NODES, JointGrid
from raypress.tables.table import Table
from raypress.tallies import ABSORBED, BASE_COLUMNS, COUPLING, CROSS_SECTION, EMITTING_AREA, FORCE, TORQUE

# Name, columns of a tally, last dimension and units.
QUANTITIES: tuple[tuple[str, slice | int, tuple[str, ...], str], ...] = (
    ("force", FORCE, ("xyz",), "m2"),
    ("torque", TORQUE, ("xyz",), "m3"),
    ("cross_section", CROSS_SECTION, (), "m2"),
    ("absorbing_area", slice(ABSORBED, None), ("radiator",), "m2"),
)
EMITTED: tuple[tuple[str, slice | int, tuple[str, ...], str], ...] = (
    ("emission_force", FORCE, ("xyz",), "1"),
    ("emission_torque", TORQUE, ("xyz",), "m"),
    ("emitting_area", EMITTING_AREA, (), "m2"),
    ("emission_absorbed", slice(COUPLING, None), ("radiator",), "1"),
)
# The scattering laws that the format has a variable for. None has a parameter.
_PLANE_LAWS: dict[str, Law] = {"plane_specular": mirror, "plane_lambertian": lambert}
# Variable, last dimension and units. `plane_joint` is the joint's index, or -1 for the body.
PLANES = (
    ("plane_area", (), "m2"),
    ("plane_normal", ("xyz",), "1"),
    ("plane_center", ("xyz",), "m"),
    *((name, ("visible_infrared",), "1") for name in (*_PLANE_LAWS, "plane_absorbed")),
    ("plane_radiator", (), "1"),
)
MAX_BYTES = 4_000_000_000  # four times the largest table that a build makes


def joint_dimensions(axes: Sequence[int]) -> tuple[str, ...]:
    # Numbered, since a joint's name may be anything and a NetCDF name may not.
    return tuple(f"joint_{axis}" for axis in axes)


def axes_of(nodes: Sequence[int]) -> list[int]:
    return [axis for axis, count in enumerate(nodes) if count > 1]


def on_axes(values: Floats, joints: int, axes: Sequence[int]) -> Floats:
    """Without the dimensions of the other joints, along which there is one node."""
    return values.reshape(*(values.shape[axis] for axis in axes), *values.shape[joints:])


def add(
    group: h5netcdf.Group, name: str, dimensions: tuple[str, ...], values: Floats | Ints, **attributes: str
) -> None:
    for dimension, size in zip(dimensions, values.shape, strict=True):
        if dimension not in group.dimensions:
            group.dimensions[dimension] = size
    # Chunks of HDF5's own choice overhang the edges, which can double the size of a term.
    chunks = (1, *values.shape[1:]) if values.dtype == np.float32 else None
    group.create_variable(name, dimensions, data=values, fletcher32=True, chunks=chunks).attrs.update(
        attributes
    )


def _plane_arrays(plates: Plates, joint: int) -> dict[str, Any]:
    optics, leaving = plates.optics, dict(zip(LAWS, plates.optics.leaving().swapaxes(0, 1), strict=True))
    shares = {name: leaving.pop(law) for name, law in _PLANE_LAWS.items()}
    if optics.shapes.any() or np.any(list(leaving.values())):
        raise InputError("the table format cannot hold these surfaces as planes")
    return {
        "plane_area": plates.areas_m2,
        "plane_normal": plates.normals,
        "plane_center": plates.centers_m,
        **shares,
        "plane_absorbed": optics.absorbed,
        "plane_radiator": optics.radiator,
        "plane_joint": np.full(len(plates.areas_m2), joint, np.int32),
    }


def plane_arrays(table: Table) -> dict[str, Any]:
    """The planes of all joints, by the names of their variables."""
    joints = [None, *(joint.name for joint in table.craft.joints)]
    groups = [_plane_arrays(group, joints.index(group.joint) - 1) for group in table.planes]
    return {name: np.concatenate([each[name] for each in groups]) for name in (groups[0] if groups else ())}


def write_nodes(group: h5netcdf.Group, grid: JointGrid, axes: Sequence[int]) -> None:
    for axis, name in zip(axes, joint_dimensions(axes), strict=True):
        add(group, name, (name,), grid.nodes_deg(axis), units="degree", long_name=grid.joints[axis].name)


def write_coordinates(group: h5netcdf.Group, table: Table, axes: Sequence[int]) -> None:
    write_nodes(group, table.grid, axes)
    add(group, "latitude", ("latitude",), table.latitudes_deg, units="degree")
    add(group, "n", ("n",), np.arange(table.degree + 1, dtype=np.int32))


def write_series(group: h5netcdf.Group, table: Table, axes: Sequence[int]) -> None:
    coefficients = on_axes(table.coefficients, len(table.craft.joints), axes)
    for name, columns, last, units in QUANTITIES:
        for term, suffix in enumerate("ab"):
            if (values := coefficients[..., term, columns]).size:
                dimensions = (*joint_dimensions(axes), "band", "latitude", "n", *last)
                add(group, f"{name}_{suffix}", dimensions, values, units=units)


def write_emission(group: h5netcdf.Group, emitters: Floats, axes: Sequence[int]) -> None:
    for name, columns, last, units in EMITTED if emitters.size else ():
        values = on_axes(emitters, emitters.ndim - 2, axes)[..., columns]
        add(group, name, (*joint_dimensions(axes), "emitter", *last), values, units=units)


def write_planes(group: h5netcdf.Group, table: Table) -> None:
    if planes := plane_arrays(table):
        add(group, "plane_joint", ("plane",), planes["plane_joint"])
        for name, last, units in PLANES:
            add(group, name, ("plane", *last), planes[name], units=units)


def read_planes(group: h5netcdf.Group, craft: Craft) -> tuple[Plates, ...]:
    if "plane_joint" not in group.variables:
        return ()
    joint, radiator = group["plane_joint"][...], group["plane_radiator"][...]
    optics = black_optics(len(joint))._replace(absorbed=group["plane_absorbed"][...], radiator=radiator)
    for name, law in _PLANE_LAWS.items():
        optics.scattered[:, LAWS.index(law)] = group[name][...]
    areas_m2, normals, centers_m = (group[f"plane_{name}"][...] for name in ("area", "normal", "center"))
    names = {-1: None} | {i: each.name for i, each in enumerate(craft.joints)}
    members = {index: np.flatnonzero(joint == index) for index in np.unique(joint).tolist()}
    return tuple(
        Plates(areas_m2[rows], normals[rows], centers_m[rows], optics.take(rows), names[index])
        for index, rows in members.items()
    )


def _nodes(variable: h5netcdf.Variable, craft: Craft, is_whole: bool) -> tuple[int, ...]:
    """Along each joint. A `whole` variable has a dimension for all of them, and any other names its own."""
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    names = joint_dimensions(range(len(craft.joints)))
    nodes = variable.shape[: len(names)] if is_whole else tuple(sizes.get(name, 1) for name in names)
    for count, joint in zip(nodes, craft.joints, strict=True):
        may_be_one, may_be_more = joint.is_fixed or not is_whole, not joint.is_fixed
        if not ((count == 1 and may_be_one) or (count >= MIN_NODES and may_be_more)):
            raise ValueError("its dimensions do not agree")
    return nodes


def _finite(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise ValueError("a coefficient is NaN or infinite")
    return values


def read_series(group: h5netcdf.Group, craft: Craft, is_whole: bool) -> Floats:
    radiators, first = len(craft.network.radiators), group["cross_section_a"]
    shape = (*_nodes(first, craft, is_whole), *first.shape[-3:])
    if math.prod(shape) != math.prod(first.shape) or shape[-3] > len(BANDS) or shape[-2] < 3 or 0 in shape:
        raise ValueError("its dimensions do not agree")
    if 16 * (BASE_COLUMNS + radiators) * np.prod(shape, dtype=float) > MAX_BYTES:
        raise ValueError(f"it would take more than {MAX_BYTES / 1e9:g} GB")
    is_single = not is_whole and first.dtype == np.float32
    coefficients: Floats = np.empty(
        (*first.shape, 2, BASE_COLUMNS + radiators), np.float32 if is_single else np.float64
    )
    for name, columns, _, _ in QUANTITIES if radiators else QUANTITIES[:-1]:
        for term, suffix in enumerate("ab"):
            coefficients[..., term, columns] = group[f"{name}_{suffix}"][...]
    return _finite(coefficients).reshape(*shape, *coefficients.shape[-2:])


def read_emission(group: h5netcdf.Group, craft: Craft, nodes: tuple[int, ...] | None) -> Floats:
    """Without `nodes`, the variables' dimensions give them."""
    radiators = len(craft.network.radiators)
    nodes = _nodes(group["emitting_area"], craft, is_whole=False) if nodes is None else nodes
    if 8 * radiators * (BASE_COLUMNS + radiators) * np.prod(nodes, dtype=float) > MAX_BYTES:
        raise ValueError(f"it would take more than {MAX_BYTES / 1e9:g} GB")
    emitters = np.empty((*nodes, radiators, BASE_COLUMNS + radiators))
    for name, columns, _, _ in EMITTED if radiators else ():
        emitters[..., columns] = group[name][...].reshape(emitters[..., columns].shape)
    return _finite(emitters)
