"""Tables in the formats of other tools. docs/exports.md says what each one carries."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from raypress.errors import InputError, suggest
from raypress.formats.exports import basilisk, binary, plain, pyrtx, spad
from raypress.formats.exports.request import Request
from raypress.tables.table import Table


@dataclass(frozen=True)
class Export:
    suffix: str
    media_type: str
    write: Callable[[Request], bytes]
    carries: frozenset[str]


_EVERYTHING = frozenset({"torque", "cross_section", "joints", "bands", "emission"})
EXPORTS = {
    "spad": Export(".spo", "text/plain", spad.write, frozenset()),
    "basilisk": Export(".xml", "application/xml", basilisk.write, frozenset({"torque"})),
    "pyrtx": Export(".nc", "application/x-netcdf", pyrtx.write, frozenset({"joints"})),
    "csv": Export(".csv", "text/csv", plain.write_csv, frozenset({"torque", "cross_section"})),
    "json": Export(".json", "application/json", plain.write_json, _EVERYTHING),
    "binary": Export(".rpt", "application/octet-stream", binary.write, _EVERYTHING),
}


def export_format(name: str) -> Export:
    if name not in EXPORTS:
        raise InputError(f"there is no export format {name!r}; {suggest(name, EXPORTS)}")
    return EXPORTS[name]


def export_bytes(
    table: Table,
    name: str,
    *,
    band: str | None = None,
    joints_deg: Mapping[str, float] | None = None,
    step_deg: float | None = None,
    base_frame: str | None = None,
) -> bytes:
    """Write a table in another tool's format.

    Parameters
    ----------
    table : Table
        What to export. Directions, forces and torques stay in its body frame, with torque about the origin.
    name : {"spad", "basilisk", "pyrtx", "csv", "json", "binary"}
        GMAT's SPAD file, Basilisk's look-up XML, pyRTX's NetCDF, rows on a grid, the coefficients, or the file
        of the C, Fortran and Java libraries. The last two hold the whole table, and take none of the options below.
    band : {"visible", "infrared", "sunlight"}, optional
        Visible by default.
    joints_deg : mapping of str to float, optional
        Angles in degrees at which to hold joints, by name. Any other joint that gets no axis in the format follows
        its pointing law, with the light as the Sun, or stays nearest to 0°.
    step_deg : float, optional
        The spacing of the directions, from 0.5 to 90 degrees; for a grid it must divide 180. By default 2, or up
        to 10 for a large pyRTX table.
    base_frame : str, optional
        For "pyrtx" alone: the SPICE name of the body frame. By default, from the table's name.

    Returns
    -------
    bytes
        The contents of the file. Only "json" and "binary" carry thermal recoil and antenna thrust, and no
        format carries sensitivities.

    Raises
    ------
    InputError
        If the format is unknown, or an option is out of range or does not apply to it.
    """
    export = export_format(name)
    if base_frame is not None and name != "pyrtx":
        raise InputError(f"the format {name} names no frame; leave the base frame out")
    return export.write(Request(table, band, joints_deg or {}, step_deg, base_frame))


def omissions(
    table: Table, name: str, *, band: str | None = None, joints_deg: Mapping[str, float] | None = None
) -> list[str]:
    """What the table holds and the export does not."""
    carries, held = export_format(name).carries, joints_deg or {}
    lost = [what.replace("_", "-") for what in ("torque", "cross_section") if what not in carries]
    if table.bands > 1 and "bands" not in carries:
        lost.append(f"every band but {band or 'visible'}")
    if table.craft.emits and "emission" not in carries:
        lost.append("thermal recoil and antenna thrust")
    free = [joint for joint in table.craft.independent if not joint.is_fixed and joint.name not in held]
    if name == "pyrtx":
        kept = {axis.joint for axis in pyrtx.euler_axes(table, held)[1]}
        free = [joint for joint in free if joint not in kept]
    elif "joints" in carries:
        free = []
    for joint in free:
        fate = "follows its law, with the light as the Sun" if joint.track else "stays nearest to 0°"
        lost.append(f"the angle of {joint.name!r}, which {fate}")
    return lost
