"""Array type names, and the one way that loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def aligned_zeros(shape: tuple[int, int], dtype: type) -> NDArray[Any]:
    """Zeros that start on a cache line."""
    size = shape[0] * shape[1] * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)


def _compile(function: Function, **options: Any) -> Function:
    import numba

    return numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)


def compiled(function: Function) -> Function:
    """Compile with numba: cached on disk, free of the GIL, with NumPy's rules for division by zero."""
    return _compile(function)


def called_loop(function: Function) -> Function:
    """As `compiled`, for code that allocates nothing.

    Without reference counts, passing an array to a helper is free instead of two atomic operations.
    """
    return _compile(function, _nrt=False, fastmath={"contract"})


def inner_loop(function: Function) -> Function:
    """As `called_loop`, and inlined into compiled callers."""
    return _compile(function, _nrt=False, fastmath={"contract"}, forceinline=True)


def summing_loop(function: Function) -> Function:
    """As `called_loop`, and free to reorder sums so that they run in vector registers."""
    return _compile(function, _nrt=False, fastmath={"contract", "reassoc"})
