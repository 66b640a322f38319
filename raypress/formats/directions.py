"""Lists of directions."""

from pathlib import Path

from raypress.arrays import Floats
from raypress.errors import InputError
from raypress.formats.columns import read_columns
from raypress.models.target import unit_directions


def read_directions(path: Path) -> Floats:
    """Unit vectors (n, 3) from the columns x, y and z, which may hold vectors of any length."""
    table = read_columns(path, required=("x", "y", "z"), headerless=True, any_length=True)
    vectors = table.vectors("x", "y", "z")
    if not (given := vectors.any(axis=1)).all():
        place = table.place(int(given.argmin()))
        raise InputError(f"{place}: the direction is zero; give a vector toward the light, or remove the row")
    return unit_directions(vectors)
