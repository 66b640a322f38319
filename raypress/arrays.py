"""Array type names."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
# A number, SIMD lanes or an array, for arithmetic that serves them all.
Reals = Any
# A whole number in a compiled loop. Its width and sign are chosen for speed: an unsigned index is not wrapped around.
Index = Any
# An array whose rows have named fields, and one such row. Compiled loops take it as one argument.
Records = Any
Record = Any


def records(rows: Iterable[tuple[Any, ...]], **fields: Any) -> Records:
    """Each of the `fields` is a NumPy type, such as (float, 3)."""
    return np.array(list(rows), np.dtype(list(fields.items()), align=True)).view(np.recarray)


def dense(values: ArrayLike, dtype: type = np.float64) -> NDArray[Any]:
    """In the one form that loops are compiled for: numba would compile them again for a view or a read-only array."""
    array: NDArray[Any] = np.asarray(values, dtype, order="C")
    return array if array.flags.behaved else array.copy()


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    """Zeros that start on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)


def runs_of(rows: Floats) -> tuple[Ints, Ints]:
    """Neighbouring rows are often equal, as poses are. The first row of each run of them, and the run of each row."""
    is_first = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))[: len(rows)]
    return np.flatnonzero(is_first), np.cumsum(is_first) - 1
