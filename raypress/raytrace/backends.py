"""Choosing a back end."""

from raypress.errors import BackendError, InputError, suggest
from raypress.raytrace.interface import Backend
from raypress.raytrace.threads import available_cores

BACKENDS = ("auto", "embree", "cuda")


def check_backend(name: str, threads: int | None) -> None:
    if name not in BACKENDS:
        raise InputError(f"there is no back end {name!r}; {suggest(name, BACKENDS)}")
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}; give 1 or more, or leave it out to use every core")


def open_backend(name: str = "auto", threads: int | None = None) -> Backend:
    from raypress.raytrace.embree.backend import EmbreeBackend

    check_backend(name, threads)
    if name == "cuda":
        raise BackendError("this installation has no CUDA back end; use embree")
    return EmbreeBackend(threads or available_cores())
