"""Choosing a back end."""

import importlib.util
import logging
import os
from pathlib import Path
from typing import NamedTuple

from raypress.errors import BackendError, InputError, suggest, warn
from raypress.raytrace.interface import Backend
from raypress.raytrace.threads import available_cores

BACKENDS = ("auto", "embree", "cuda")

_INSTALL = (
    "a GPU needs a driver that nvidia-smi can reach, and raypress[cuda12] or raypress[cuda13] to match it"
)
# What NVIDIA's driver leaves on Linux, under WSL and on Windows.
_DRIVER_FILES = ("/dev/nvidiactl", "/usr/lib/wsl/lib/libcuda.so.1", "C:/Windows/System32/nvcuda.dll")

_log = logging.getLogger(__name__)


class Choice(NamedTuple):
    backend: Backend
    reason: str
    passed_over_gpu: bool  # there are signs that a GPU was meant to be used


def check_backend(name: str, threads: int | None) -> None:
    if name not in BACKENDS:
        raise InputError(f"there is no back end {name!r}; {suggest(name, BACKENDS)}")
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}; give 1 or more, or leave it out to use every core")


def _has_cupy() -> bool:
    return importlib.util.find_spec("cupy") is not None


def _has_driver() -> bool:
    return any(Path(name).exists() for name in _DRIVER_FILES)


def _gpus_hidden() -> bool:
    return os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")


def _open_embree(threads: int) -> Backend:
    from raypress.raytrace.embree.backend import EmbreeBackend

    return EmbreeBackend(threads)


def _open_cuda(threads: int) -> Backend:
    if _gpus_hidden():
        raise BackendError("CUDA_VISIBLE_DEVICES hides every GPU")
    if not _has_cupy():
        raise BackendError("CuPy is not installed")
    from raypress.raytrace.cuda.backend import open_cuda

    return open_cuda(threads)


def choose_backend(threads: int | None = None) -> Choice:
    """The GPUs if any passes the self-check, else Embree."""
    threads = threads or available_cores()
    try:
        return Choice(_open_cuda(threads), "the GPU passed the self-check", False)
    except BackendError as error:
        reason = str(error)
    return Choice(_open_embree(threads), reason, not _gpus_hidden() and (_has_cupy() or _has_driver()))


def open_backend(name: str = "auto", threads: int | None = None) -> Backend:
    check_backend(name, threads)
    if name == "embree":
        return _open_embree(threads or available_cores())
    cure = "unset it, or use embree" if _gpus_hidden() else _INSTALL
    if name == "cuda":
        try:
            return _open_cuda(threads or available_cores())
        except BackendError as error:
            raise BackendError(f"the cuda back end cannot run, as {error}; {cure}") from error
    backend, reason, passed_over_gpu = choose_backend(threads)
    if passed_over_gpu:
        warn(f"tracing on the CPU, as {reason}; {cure}. To use the CPU on purpose, ask for embree")
    else:
        _log.info("Back end: %s, as %s", backend.description, reason)
    return backend
