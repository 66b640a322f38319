"""Array type names, and the one way that loops are compiled."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    """Zeros that start on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)


# NumPy's rules for division by zero, and no entry for C callers, which would only take time to compile.
_EVERY_LOOP: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _compile(function: Function, **options: Any) -> Function:
    import numba

    return numba.njit(cache=True, nogil=True, **_EVERY_LOOP, **options)(function)


def compiled(function: Function) -> Function:
    """Compile with numba: cached on disk, and free of the GIL."""
    return _compile(function)


def called_loop(function: Function) -> Function:
    """As `compiled`, for code that allocates nothing.

    Without reference counts, passing an array to a helper is free instead of two atomic operations.
    """
    return _compile(function, _nrt=False, fastmath={"contract"})


def inner_loop(function: Function) -> Function:
    """A part of compiled loops, inlined into them. Python cannot call it compiled, which shortens a first run."""
    from numba.extending import register_jitable

    return register_jitable(_nrt=False, fastmath={"contract"}, forceinline=True, **_EVERY_LOOP)(function)


def summing_loop(function: Function) -> Function:
    """As `called_loop`, and free to reorder sums so that they run in vector registers."""
    return _compile(function, _nrt=False, fastmath={"contract", "reassoc"})
