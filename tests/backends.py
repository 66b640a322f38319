"""The `backend` fixture: one test body runs on every back end."""

import ctypes.util
import importlib.util
import os
import shutil
import sys
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
STAND_IN = ROOT / "tests/raytrace/cuda/emulator/cupy.py"


def require(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is absent")


@cache
def has_gpu():
    """Whether CuPy sees a GPU. One that then fails the self-check fails the tests too."""
    try:
        import cupy

        return Path(cupy.__file__) != STAND_IN and cupy.cuda.runtime.getDeviceCount() > 0
    except (ImportError, RuntimeError):
        return False


def new_stand_in(**machine):
    """A module to put in CuPy's place. `machine` sets fields of its `Machine`."""
    spec = importlib.util.spec_from_file_location("cupy", STAND_IN)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.machine = module.Machine(**machine)
    return module


def emulate(monkeypatch, **machine):
    """Give this test, and the processes that it starts, an emulated GPU."""
    require(shutil.which("g++"), "g++")
    module = new_stand_in(**machine)
    monkeypatch.setitem(sys.modules, "cupy", module)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setenv("PYTHONPATH", f"{STAND_IN.parent}{os.pathsep}{ROOT}", prepend=os.pathsep)
    return module


@pytest.fixture(params=["embree", "embree3", "cuda"])
def backend(request, monkeypatch):
    """The name to pass as `backend=`."""
    if request.param == "cuda":
        if not has_gpu():
            emulate(monkeypatch)
        return "cuda"
    if request.param == "embree3":
        require(ctypes.util.find_library("embree3"), "the system's Embree 3")
    monkeypatch.setenv("RAYPRESS_EMBREE", "3" if request.param == "embree3" else "4")
    return "embree"


def pytest_itemcollected(item):
    """Cases that trace many rays are quick tests on the default back end, and on a real GPU."""
    chosen = item.callspec.params.get("backend") if hasattr(item, "callspec") else None
    if item.get_closest_marker("reference") and (chosen == "embree3" or (chosen == "cuda" and not has_gpu())):
        item.add_marker(pytest.mark.slow)
