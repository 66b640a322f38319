"""The `backend` fixture: one test body runs on every back end."""

import ctypes.util
import os

import pytest


@pytest.fixture(params=["embree", "embree3"])
def backend(request, monkeypatch):
    """The name to pass as `backend=`."""
    if request.param == "embree3" and not ctypes.util.find_library("embree3"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the system's Embree 3 is absent")
    monkeypatch.setenv("RAYPRESS_EMBREE", "3" if request.param == "embree3" else "4")
    return "embree"
