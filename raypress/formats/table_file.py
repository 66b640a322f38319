"""Tables as NetCDF-4 files. docs/table-format.md describes the layout."""

import io
import json
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from raypress.errors import InputError
from raypress.formats.atomic import replacing
from raypress.formats.table_variables import (
    MAX_BYTES,
    add,
    axes_of,
    read_emission,
    read_planes,
    read_series,
    write_coordinates,
    write_emission,
    write_nodes,
    write_planes,
    write_series,
)
from raypress.formats.text import read_bytes
from raypress.models.bands import BANDS
from raypress.models.spacecraft.craft import Craft
from raypress.tables.axes import JointGrid
from raypress.tables.sums.table import SumTable
from raypress.tables.table import Accuracy, Bound, SumTerm, Table

FORMAT_NAME, FORMAT_VERSION = "raypress-table", 2
_CONVENTIONS = (
    "u is the unit vector from the spacecraft to the light, in the body frame; latitude = asin(u_z), "
    "longitude = atan2(u_y, u_x). A response is per unit of pressure E/c; torque is about the frame's origin. "
    "value = sum over n of A_n(latitude) cos(n longitude) + B_n(latitude) sin(n longitude). Between latitudes "
    "it is the periodic cubic spline through the rows continued by A_n(180 - latitude) = (-1)^n A_n(latitude). "
    "Along a joint it is the cubic spline: periodic for a full turn, else not-a-knot. A table may "
    "also have planes. Each is carried by its joint and, where cos = n . u > 0, adds the force "
    "-area cos ((1 - specular) u + (2 specular cos + 2/3 lambertian) n) at its centre, area cos to the "
    "cross-section, and area cos absorbed to its radiator."
)
_OF_A_SUM = (
    " Each term is one more such series, over its own joints. Its u, force and torque are in the frame that its "
    "frame_joint carries, or in the body's for -1. It counts only where each branch_joint is above branch_above "
    "and no more than branch_up_to. Each emission term is added to the emission likewise, in the body frame."
)
# What the spacecraft of version 1 does not have.
_LATER_KEYS: dict[str, Any] = {"followed": True, "joints": {"__all__": {"coupling"}}}
_ACCURACY = {
    "rms": "error_rms",
    "worst": "error_worst",
    "torque_rms": "error_torque_rms",
    "directions": "error_directions",
    "tolerance": "tolerance",
}


def format_version(table: Table) -> int:
    """The lowest that holds it."""
    return 2 if isinstance(table, SumTable) else 1


def conventions(table: Table) -> str:
    return _CONVENTIONS + _OF_A_SUM * isinstance(table, SumTable)


def own_axes(table: Table) -> list[int]:
    """The joints for which the table's own variables have a dimension."""
    return [] if isinstance(table, SumTable) else list(range(len(table.craft.joints)))


def term_attributes(term: SumTerm) -> dict[str, Any]:
    names = [None, *(joint.name for joint in term.series.craft.joints)]
    attributes: dict[str, Any] = {"frame_joint": np.int32(names.index(term.frame) - 1)}
    if term.branch:
        joints, above_deg, up_to_deg = zip(*term.branch, strict=True)
        attributes |= {
            "branch_joint": np.array(joints, np.int32),
            "branch_above": np.array(above_deg),
            "branch_up_to": np.array(up_to_deg),
        }
    return attributes


def _write(file: h5netcdf.File, table: Table) -> None:
    version = format_version(table)
    file.attrs.update(format=FORMAT_NAME, format_version=np.int32(version), title=table.name)
    file.attrs.update(conventions=conventions(table), bands=" ".join(BANDS[: table.bands]))
    spacecraft = table.craft.model_dump_json(exclude=_LATER_KEYS if version == 1 else None)
    file.attrs.update(spacecraft=spacecraft, provenance=json.dumps(table.provenance))
    if table.accuracy:
        values = {name: getattr(table.accuracy, field) for field, name in _ACCURACY.items()}
        file.attrs.update({name: value for name, value in values.items() if value is not None})
        file.attrs["tolerance_met"] = np.int32(table.accuracy.tolerance_met)

    write_coordinates(file, table, own_axes(table))
    _write_values(file, table)
    for index, (parameter, derivative) in enumerate(table.sensitivities.items()):
        group = file.create_group(f"sensitivity_{index}")
        group.attrs["parameter"] = parameter
        _write_values(group, derivative)
        if derivative.emissivity_derivatives is not None and derivative.emissivity_derivatives.size:
            add(group, "emissivity", ("radiator",), derivative.emissivity_derivatives, units="1")


def _write_values(group: h5netcdf.Group, table: Table) -> None:
    write_series(group, table, own_axes(table))
    write_emission(group, table.emitters, own_axes(table))
    write_planes(group, table)
    if not isinstance(table, SumTable):
        return
    for index, term in enumerate(table.terms):
        own, axes = group.create_group(f"term_{index}"), axes_of(term.series.grid.shape)
        own.attrs.update(term_attributes(term))
        write_coordinates(own, term.series, axes)
        write_series(own, term.series, axes)
    for index, emitters in enumerate(table.emission_terms):
        own, nodes = group.create_group(f"emission_term_{index}"), emitters.shape[:-2]
        write_nodes(own, JointGrid(table.craft.joints, nodes), axes_of(nodes))
        write_emission(own, emitters, axes_of(nodes))


def table_bytes(table: Table) -> bytes:
    # Built in memory: HDF5 does not recover well from a write that fails.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        _write(file, table)
    return buffer.getvalue()


def save_table(table: Table, path: str | PathLike[str]) -> None:
    """Write a table as NetCDF-4.

    Parameters
    ----------
    table : Table
        It is written whole, with its error, provenance and sensitivities.
    path : str or path-like
        The file. One that is already there is replaced only by a whole one.
    """
    with replacing(Path(path)) as draft:
        draft.write_bytes(table_bytes(table))


def _read(file: h5netcdf.File, source: str) -> Table:
    attributes: dict[str, Any] = dict(file.attrs)
    if attributes.get("format") != FORMAT_NAME:
        raise InputError(f"{source}: this NetCDF file is no raypress table; convert it with raypress import")
    if (version := int(attributes["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"{source}: the table has format version {version}, from a later raypress; upgrade to read it"
        )
    craft = Craft.model_validate_json(attributes["spacecraft"])
    groups = _numbered(file, "sensitivity")
    measured = {field: attributes[name].item() for field, name in _ACCURACY.items() if name in attributes}
    return replace(
        _read_values(file, craft, version),
        accuracy=Accuracy(**measured) if measured else None,
        provenance=json.loads(attributes["provenance"]),
        sensitivities={
            group.attrs["parameter"]: _read_sensitivity(group, craft, version) for group in groups
        },
    )


def _numbered(group: h5netcdf.Group, kind: str) -> list[h5netcdf.Group]:
    count = sum(name.startswith(f"{kind}_") for name in group.groups)
    return [group[f"{kind}_{index}"] for index in range(count)]


def _read_sensitivity(group: h5netcdf.Group, craft: Craft, version: int) -> Table:
    derivative, radiators = _read_values(group, craft, version), craft.network.radiators
    if "emissivity" in group.variables:
        derivatives = group["emissivity"][...].reshape(len(radiators))
    else:
        # With one band, every material emits as it absorbs.
        material = group.attrs["parameter"].rpartition(".")[0]
        derivatives = np.array(
            [-float(derivative.bands == 1 and each.material == material) for each in radiators]
        )
    return replace(derivative, emissivity_derivatives=derivatives)


def _read_term(group: h5netcdf.Group, table: Table) -> SumTerm:
    craft, names = table.craft, {-1: None} | {i: each.name for i, each in enumerate(table.craft.joints)}
    series = Table(craft, read_series(group, craft, is_whole=False), np.zeros_like(table.emitters))
    columns = (
        np.atleast_1d(group.attrs.get(f"branch_{name}", [])).tolist() for name in ("joint", "above", "up_to")
    )
    branch = tuple(Bound(*each) for each in zip(*columns, strict=True))
    if series.bands != table.bands or not all(each.joint in range(len(craft.joints)) for each in branch):
        raise ValueError("its terms do not agree")
    return SumTerm(series, names[int(group.attrs["frame_joint"])], branch)


def _read_values(group: h5netcdf.Group, craft: Craft, version: int) -> Table:
    coefficients, planes = read_series(group, craft, is_whole=version < 2), read_planes(group, craft)
    table = Table(craft, coefficients, read_emission(group, craft, coefficients.shape[:-5]), planes=planes)
    if version < 2:
        return table
    terms, size = [], 0
    for each in _numbered(group, "term"):
        terms.append(_read_term(each, table))
        if (size := size + terms[-1].series.coefficients.nbytes) > MAX_BYTES:
            raise ValueError(f"it would take more than {MAX_BYTES / 1e9:g} GB")
    emission_terms = tuple(read_emission(each, craft, None) for each in _numbered(group, "emission_term"))
    return SumTable(
        craft, coefficients, table.emitters, planes=planes, terms=tuple(terms), emission_terms=emission_terms
    )


def parse_table(data: bytes, source: str) -> Table:
    if not data.startswith(b"\x89HDF"):
        raise InputError(f"{source}: this is no NetCDF-4 table; make one from a model with raypress table")
    try:
        with h5netcdf.File(io.BytesIO(data), "r") as file:
            return _read(file, source)
    except InputError:
        raise
    except (
        OSError,
        KeyError,
        ValueError,
        TypeError,
        RuntimeError,
        AttributeError,
        OverflowError,
        IndexError,
    ) as error:
        reason = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(
            f"{source}: the table is damaged or cut off ({reason}); copy or build it again"
        ) from None


def load_table(path: str | PathLike[str]) -> Table:
    """Read a table that this or an earlier release wrote.

    Parameters
    ----------
    path : str or path-like
        A NetCDF-4 file from `save_table` or `raypress table`.

    Returns
    -------
    Table
    """
    return parse_table(read_bytes(Path(path), MAX_BYTES), str(path))
