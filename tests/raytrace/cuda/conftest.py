import pytest

from raypress.raytrace.backends import open_backend
from tests.backends import emulate, has_gpu


@pytest.fixture
def cuda(monkeypatch):
    """The CUDA back end, on the real GPU if there is one."""
    if not has_gpu():
        emulate(monkeypatch)
    return open_backend("cuda")
