"""The emulator proves something only if it catches the mistakes that a GPU would punish."""

import numpy as np
import pytest

from raypress.raytrace.cuda.source import OPTIONS
from tests.backends import emulate

SOURCE = """
struct alignas(16) Quad { int words[4]; };
extern "C" __global__ void rotate(const Quad* quads, int barriers, float* out) {
    __shared__ float passed[8];
    passed[threadIdx.x] = quads[threadIdx.x].words[0];
    if (int(threadIdx.x) < barriers) __syncthreads();
    out[threadIdx.x] = passed[(threadIdx.x + 1) % 8];
}
"""
QUADS = np.arange(32, dtype=np.int32).reshape(8, 4)


@pytest.fixture
def cupy(monkeypatch):
    module = emulate(monkeypatch, gpus=2)
    with module.cuda.Device(0):
        yield module


def rotate(cupy, *arguments):
    out = cupy.zeros((8,), np.float32)
    cupy.RawModule(code=SOURCE, options=OPTIONS).get_function("rotate")((1,), (8,), (*arguments, out))
    return out.get()


def test_lanes_meet_at_a_barrier_or_else_it_shows(cupy):
    quads = cupy.asarray(QUADS, blocking=True)
    assert rotate(cupy, quads, np.int32(8)).tolist() == [4, 8, 12, 16, 20, 24, 28, 0]
    assert np.isnan(rotate(cupy, quads, np.int32(0))).tolist() == [True] * 7 + [False]
    with pytest.raises(RuntimeError, match="same barrier"):
        rotate(cupy, quads, np.int32(3))
    cupy.machine.backwards = True
    assert np.isnan(rotate(cupy, quads, np.int32(0))).tolist() == [False] * 7 + [True]


@pytest.mark.parametrize("scalar", [8, True, np.int64(8), np.uint32(8), np.float32(8)], ids=repr)
def test_a_scalar_of_another_type_is_refused(cupy, scalar):
    with pytest.raises(TypeError, match="argument 1 of rotate must be a scalar int32"):
        rotate(cupy, cupy.asarray(QUADS, blocking=True), scalar)


@pytest.mark.parametrize("array", [QUADS.astype(np.float32), QUADS.reshape(4, 8), np.asfortranarray(QUADS)])
def test_an_array_of_another_type_or_layout_is_refused(cupy, array):
    with pytest.raises(TypeError, match="argument 0 of rotate must be a pointer to struct of 16 bytes"):
        rotate(cupy, cupy.asarray(array, blocking=True), np.int32(8))


def test_arguments_are_counted(cupy):
    with pytest.raises(TypeError, match="takes 3 arguments, not 2"):
        rotate(cupy, cupy.asarray(QUADS, blocking=True))


def test_host_and_devices_do_not_mix(cupy):
    with pytest.raises(TypeError, match="host array"):
        rotate(cupy, QUADS, np.int32(8))
    with cupy.cuda.Device(1):
        elsewhere = cupy.asarray(QUADS, blocking=True)
    with pytest.raises(ValueError, match="GPU 1 is used on GPU 0"):
        rotate(cupy, elsewhere, np.int32(8))
    with pytest.raises(TypeError, match="Implicit conversion"):
        QUADS + elsewhere
