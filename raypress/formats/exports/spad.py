"""GMAT's SPAD files."""

import io
import re

import numpy as np

from raypress.arrays import Floats
from raypress.errors import InputError, warn
from raypress.formats.exports.request import Request, graticule, identifier
from raypress.formats.exports.samples import Samples
from raypress.formats.numerals import is_numeral, parse_number, shorten
from raypress.formats.text import decode, without_fence
from raypress.models.fields import ORIGIN
from raypress.raytrace.directions import unit_vectors

_UNITS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
_HEADER = """\
Version            : 4.22
System             : {name}
Analysis Type      : Area
Pressure           : 1

Motion    : 1
  Name    : Azimuth
  Method  : Step
  Minimum : -180
  Maximum : 180
  Step    : {step_deg:.10g}
Motion    : 2
  Name    : Elevation
  Method  : Step
  Minimum : -90
  Maximum : 90
  Step    : {step_deg:.10g}
: END

Record count       : {count}

 AzimuthElevatio  Force(X)  Force(Y)  Force(Z)
 degrees degrees       m^2       m^2       m^2
 ------- ------- --------- --------- ---------
"""


def write(request: Request) -> bytes:
    intervals = request.intervals()
    if 18000 % intervals:
        raise InputError(
            f"SPAD angles have two decimals, unlike a step of {180 / intervals:g}°; try 1, 2 or 5"
        )
    azimuths_deg, elevations_deg, directions = graticule(intervals, -180)
    angles_deg = np.stack(np.meshgrid(azimuths_deg, elevations_deg, indexing="ij"), -1).reshape(-1, 2)
    name = identifier(request.table.name, "spacecraft")
    text = io.StringIO()
    text.write(_HEADER.format(name=name, step_deg=180 / intervals, count=len(directions)))
    rows = np.hstack([angles_deg.round(2) + 0.0, request.respond(directions).force_m2])
    np.savetxt(text, rows, fmt=" %7.2f %7.2f % .12e % .12e % .12e")
    return text.getvalue().encode()


def read(data: bytes, source: str) -> Samples:
    lines = without_fence(decode(data, source)).split("\n")
    header, motions = {}, []
    for start, line in enumerate(lines, 1):  # noqa: B007
        key, _, value = (" ".join(part.split()) for part in line.partition(":"))
        header[key.lower()] = value
        if key.lower() == "name":
            motions.append(value.lower())
        if key.lower() == "record count":
            break
    else:
        raise InputError(f"{source}: there is no line 'Record count : N'; give the whole SPAD file")
    if (kind := header.get("analysis type", "Area")).lower() != "area":
        raise InputError(f"{source}: the Analysis Type is {shorten(kind)}; run SPAD with the type Area")
    if motions != ["azimuth", "elevation"]:
        raise InputError(f"{source}: the motions are not Azimuth, then Elevation; run SPAD with just those")
    if parse_number(header.get("pressure", "1")) != 1:
        warn(f"{source}: the Pressure is not 1; as in GMAT, it is not applied")

    headings, rows = _records(lines, start, source)
    if parse_number(header["record count"]) != len(rows):
        raise InputError(
            f"{source}, line {start}: the Record count is {shorten(header['record count'])}, but there are "
            f"{len(rows)} records; copy the file again, or correct the count"
        )
    units_m = _units_m(headings, source)
    directions, force_m2 = unit_vectors(*np.radians(rows[:, [1, 0]]).T), rows[:, 2:5] * units_m**2
    center = [parse_number(word) for word in re.findall(r"[^\s(),]+", header.get("center of mass", ""))]
    center_m = ORIGIN if len(center) != 3 or None in center else tuple((np.array(center) * units_m).tolist())
    torque_m3 = None
    if re.search(r"force\(t\)\s*torque\(x\)", headings.lower()) and rows.shape[1] >= 9:
        # SPAD's torque is about the centre of mass.
        torque_m3 = rows[:, 6:9] * units_m**3 + np.cross(center_m, force_m2)
    return Samples(directions, force_m2, torque_m3, name=header.get("system"), center_of_mass_m=center_m)


def _units_m(headings: str, source: str) -> Floats:
    """The length unit of each axis, from the row of units. As in GMAT, a file must state them."""
    row = re.search(r"degrees\s+degrees\s+(\w+)\^?2\s+(\w+)\^?2\s+(\w+)\^?2", headings.lower())
    if row is None or not set(row.groups()) <= set(_UNITS_M):
        raise InputError(
            f"{source}: the row of units is missing or unknown; write it like 'degrees degrees m^2 m^2 m^2', "
            f"with lengths in {', '.join(_UNITS_M)}"
        )
    return np.array([_UNITS_M[unit] for unit in row.groups()])


def _records(lines: list[str], start: int, source: str) -> tuple[str, Floats]:
    headings, rows = "", list[list[float | None]]()
    for number, line in enumerate(lines[start:], start + 1):
        words = line.split()
        if not line.strip("- \t") or not (rows or is_numeral(words[0])):
            headings += line + "\n"
            continue
        values = [parse_number(word) for word in words[: len(rows[0]) if rows else 9]]
        if None in values:
            raise InputError(
                f"{source}, line {number}: {shorten(words[values.index(None)])} is no number; correct it"
            )
        if len(values) < (len(rows[0]) if rows else 5):
            raise InputError(f"{source}, line {number}: the record is cut short; copy the file again")
        if abs(values[0] or 0) > 360 or abs(values[1] or 0) > 90:
            raise InputError(
                f"{source}, line {number}: an angle is out of range; give azimuth, then elevation"
            )
        rows.append(values)
    if not rows:
        raise InputError(f"{source}: there are no records below the header; give the whole SPAD file")
    return headings, np.array(rows)
