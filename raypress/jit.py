"""The ways that loops are compiled. Numba is loaded with the first of them, since that takes a second."""

import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's rules for division by zero, and no entry for C callers, which would only take time to compile.
_EVERY_LOOP: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

_unregistered: list[tuple[Callable[..., Any], bool]] = []
_registering = threading.Lock()


def _register_inner_loops() -> None:
    from numba.extending import register_jitable

    from raypress.jit_parts import register_part

    with _registering:
        while _unregistered:
            function, inlined = _unregistered.pop()
            if inlined:
                register_jitable(_nrt=False, fastmath={"contract"}, forceinline=True, **_EVERY_LOOP)(function)
            else:
                register_part(function)


def _compile(function: Function, **options: Any) -> Function:
    import numba

    from raypress.jit_cache import keep_on_disk

    _register_inner_loops()
    return keep_on_disk(numba.njit(nogil=True, **_EVERY_LOOP, **options)(function))


def compiled(function: Function) -> Function:
    """Compile with numba: cached on disk, and free of the GIL."""
    return _compile(function)


def called_loop(function: Function) -> Function:
    """As `compiled`, for code that allocates nothing.

    Without reference counts, passing an array to a helper is free instead of two atomic operations.
    """
    return _compile(function, _nrt=False, fastmath={"contract"})


def summing_loop(function: Function) -> Function:
    """As `called_loop`, and free to reorder sums so that they run in vector registers."""
    return _compile(function, _nrt=False, fastmath={"contract", "reassoc"})


def on_demand(function: Function) -> Callable[[], Function]:
    """What gives the `called_loop` of a function, for a module that is imported where numba is not needed."""
    return cache(lambda: called_loop(function))


def unchecked(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `called_loop`, for arguments that always have the types of its first call. It does not check them.

    Numba takes microseconds to tell the type of a tuple of arrays, which is more than one state's work.
    """
    loop: Any = on_demand(function)
    entry: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            from numba import typeof

            entry = loop().compile(tuple(map(typeof, arguments))) if hasattr(loop(), "compile") else loop()
        return entry(*arguments)

    return call


def _register(function: Function, *, inlined: bool) -> Function:
    _unregistered.append((function, inlined))
    if "numba" in sys.modules:
        _register_inner_loops()
    return function


def inner_loop(function: Function) -> Function:
    """A part of compiled loops, inlined into them.

    To Python it stays a plain function, so one piece of arithmetic serves numbers, SIMD lanes and NumPy's arrays.
    """
    return _register(function, inlined=True)


def subroutine(function: Function) -> Function:
    """As `inner_loop`, for a part that is too large to be compiled again wherever it is called."""
    return _register(function, inlined=False)
