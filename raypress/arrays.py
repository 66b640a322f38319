"""Array type names, and the one way that loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile with numba: cached on disk, free of the GIL, with NumPy's rules for division by zero."""
    import numba

    return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
