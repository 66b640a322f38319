"""Plate lists as tables of numbers."""

import math
from pathlib import Path
from typing import Any

from raypress.errors import InputError, suggest, warn
from raypress.formats.columns import read_columns
from raypress.formats.settings import validate
from raypress.formats.units import cure_for_unit
from raypress.models.spacecraft.schema import ListedPlate

_REQUIRED = ("area_m2", "nx", "ny", "nz")
_CENTER = ("x_m", "y_m", "z_m")
_OPTICS = ("specular", "diffuse", "emissivity")
_TEXT = ("name", "material", "back_material", "joint", "thermal")
_KNOWN = (*_REQUIRED, *_CENTER, *_OPTICS, *_TEXT, "absorbed")


def read_plates(path: Path) -> list[ListedPlate]:
    table = read_columns(path, _REQUIRED, _KNOWN[len(_REQUIRED) :])
    # Other columns are notes, but a misspelt one would silently leave its property at the default.
    missing = [name for name in _KNOWN if name not in table]
    for name in table.names:
        if not name or name in _KNOWN:
            continue
        unit_cure = next(filter(None, (cure_for_unit(name, wanted) for wanted in missing)), None)
        if (cure := suggest(name, missing)).startswith("did"):
            raise InputError(f"{path}: the column {name!r} is unknown; {unit_cure or cure}")
        if unit_cure:
            warn(f"{path}: a column is not used: {unit_cure}")
    columns: dict[str, Any] = {
        "area_m2": table.numbers("area_m2").tolist(),
        "normal": table.vectors(*_REQUIRED[1:]).tolist(),
    }
    if any(name in table for name in _CENTER):
        columns["center_m"] = table.vectors(*_CENTER).tolist()
    for name in filter(table.__contains__, (*_OPTICS, "absorbed")):
        columns[name] = [
            None if math.isnan(value) else value for value in table.numbers(name, blank=math.nan).tolist()
        ]
    for name in filter(table.__contains__, _TEXT):
        columns[name] = [cell or None for cell in table.text(name)]
    plates = []
    for row in range(len(table)):
        values = {name: cells[row] for name, cells in columns.items()}
        absorbed = values.pop("absorbed", None)
        plate = validate(ListedPlate, values, table.place(row))
        reflected = (plate.specular or 0.0) + (plate.diffuse or 0.0)
        if absorbed is not None and plate.own_optics and abs(absorbed + reflected - 1) > 0.011:
            raise InputError(
                f"{table.place(row)}: absorbed, specular and diffuse add to {absorbed + reflected:g}; make it 1"
            )
        plates.append(plate)
    return plates
