"""Exports for any tool: values on a grid as CSV, and the coefficients as JSON."""

import csv
import io
import json

import numpy as np

from raypress.formats.exports.request import Request, graticule
from raypress.formats.reports import coefficients_report
from raypress.formats.spreadsheets import without_formulas


def write_csv(request: Request) -> bytes:
    longitudes_deg, latitudes_deg, directions = graticule(request.intervals(), -180)
    response = request.respond(directions)
    columns = {
        "longitude_deg": np.repeat(longitudes_deg, len(latitudes_deg)),
        "latitude_deg": np.tile(latitudes_deg, len(longitudes_deg)),
    }
    vectors = {"{}": directions, "force_{}_m2": response.force_m2, "torque_{}_m3": response.torque_m3}
    for pattern, rows in vectors.items():
        columns |= {pattern.format(axis): values for axis, values in zip("xyz", rows.T, strict=True)}
    columns["cross_section_m2"] = response.cross_section_m2
    columns |= {f"joint_{name}_deg": angles_deg for name, angles_deg in response.joints_deg.items()}
    text = io.StringIO()
    rows = np.column_stack([*columns.values()]).tolist()
    csv.writer(text, lineterminator="\n").writerows([map(without_formulas, columns), *rows])
    return text.getvalue().encode()


def write_json(request: Request) -> bytes:
    request.require_whole("json")
    return json.dumps(coefficients_report(request.table)).encode()
