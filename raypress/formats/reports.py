"""A table as JSON: its summary, and its coefficients."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from raypress.models.bands import BANDS

if TYPE_CHECKING:
    from raypress.arrays import Floats
    from raypress.tables.axes import JointGrid
    from raypress.tables.table import Table


def table_summary(table: "Table") -> dict[str, Any]:
    from raypress.formats.table_file import format_version
    from raypress.tables.sums.table import SumTable

    accuracy, craft = table.accuracy, table.craft
    return {
        "name": table.name,
        "mass_kg": craft.mass_kg,
        "degree": table.degree,
        "latitude_step_deg": 180 / (len(table.latitudes_deg) - 1),
        "bands": list(BANDS[: table.bands]),
        "joints": {
            joint.name: {"range_deg": list(joint.range_deg), "nodes": nodes}
            for joint, nodes in zip(craft.joints, table.joint_nodes, strict=True)
        },
        **(
            {
                "format_version": format_version(table),
                "series": len(table.series),
                "followed": list(craft.followed),
            }
            if isinstance(table, SumTable)
            else {}
        ),
        "thermal_nodes": craft.network.names,
        "sensitivities": list(table.sensitivities),
        "accuracy": accuracy and asdict(accuracy) | {"tolerance_met": accuracy.tolerance_met},
        **table.provenance,
    }


def _series_report(series: "Table", axes: list[int]) -> dict[str, Any]:
    from raypress.formats.table_variables import QUANTITIES, on_axes

    joints = series.craft.joints
    report: dict[str, Any] = {"latitudes_deg": series.latitudes_deg.tolist()} | _nodes_report(
        series.grid, axes
    )
    coefficients = on_axes(series.coefficients, len(joints), axes)
    for name, columns, _, units in QUANTITIES:
        if coefficients[..., columns].size:
            a, b = (coefficients[..., term, columns].tolist() for term in range(2))
            report[f"{name}_{units}"] = {"a": a, "b": b}
    return report


def _emission_report(emitters: "Floats", table: "Table", axes: list[int]) -> dict[str, Any]:
    from raypress.formats.table_variables import EMITTED, on_axes

    values = on_axes(emitters, len(table.craft.joints), axes)
    return {name: values[..., columns].tolist() for name, columns, _, _ in EMITTED if emitters.size}


def _nodes_report(grid: "JointGrid", axes: list[int]) -> dict[str, Any]:
    return {"joint_nodes_deg": {grid.joints[axis].name: grid.nodes_deg(axis).tolist() for axis in axes}}


def coefficients_report(table: "Table") -> dict[str, Any]:
    """A_n and B_n, indexed [joint nodes...][band][latitude][n], then by component."""
    from raypress.formats.table_file import conventions, format_version, own_axes, term_attributes
    from raypress.formats.table_variables import axes_of, plane_arrays
    from raypress.tables.axes import JointGrid
    from raypress.tables.sums.table import SumTable

    report = table_summary(table) | {
        "format_version": format_version(table),
        "conventions": conventions(table),
        "spacecraft": table.craft.model_dump(mode="json"),
    }
    if isinstance(table, SumTable):
        report["terms"] = [
            {name: value.tolist() for name, value in term_attributes(term).items()}
            | _series_report(term.series, axes_of(term.series.grid.shape))
            for term in table.terms
        ]
        grids = [JointGrid(table.craft.joints, each.shape[:-2]) for each in table.emission_terms]
        report["emission_terms"] = [
            _nodes_report(grid, axes_of(grid.shape)) | _emission_report(each, table, axes_of(grid.shape))
            for grid, each in zip(grids, table.emission_terms, strict=True)
        ]
    report |= _emission_report(table.emitters, table, own_axes(table))
    planes = {name: values.tolist() for name, values in plane_arrays(table).items()}
    return report | _series_report(table, own_axes(table)) | planes
