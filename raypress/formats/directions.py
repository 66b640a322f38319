"""Lists of directions."""

from pathlib import Path

import numpy as np

from raypress.arrays import Floats
from raypress.errors import InputError
from raypress.formats.columns import read_columns


def read_directions(path: Path) -> Floats:
    """Unit vectors (n, 3) from the columns x, y and z, which may hold vectors of any length."""
    table = read_columns(path, required=("x", "y", "z"), headerless=True)
    vectors = table.vectors("x", "y", "z")
    largest = abs(vectors).max(axis=1, keepdims=True)
    if not largest.all():
        place = table.place(int(largest.argmin()))
        raise InputError(f"{place}: the direction is zero; give a vector toward the light, or remove the row")
    # Scaled first, so that the squares neither overflow nor vanish.
    vectors = vectors / largest
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
