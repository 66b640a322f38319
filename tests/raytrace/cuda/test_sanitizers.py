"""Every kernel under AddressSanitizer and UndefinedBehaviorSanitizer, through the real launch code."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from raypress.raytrace.cuda.source import OPTIONS, kernel_source
from tests.backends import ROOT, require
from tests.raytrace.cuda.emulator import host_build

pytestmark = pytest.mark.slow

SCRIPT = """
import sys
import numpy as np
from raypress.raytrace.backends import open_backend
from raypress.raytrace.cuda.source import TILE
from tests.backends import new_stand_in
from tests.raytrace.cuda.emulator.host_build import SANITIZE
from tests.raytrace.cuda.scenes import clutter, comb, every_call

cupy = sys.modules["cupy"] = new_stand_in(flags=SANITIZE)
backend = open_backend("cuda")
for samples, nodes, bands in ((1, 0, 1), (65, 120, 2), (TILE + 1, 2, 2)):
    every_call(backend, clutter(samples, nodes, bands, directions=2, plates=samples))
origins, down = np.array([[0.3, -0.2, 0.9], [-0.3, 0.2, 0.9]]), np.tile([0.0, 0.0, -1.0], (2, 1))
backend.scene(*comb()).first_hits(origins, down)
print(*sorted({kernel for _, kernel, _ in cupy.machine.launches}), file=sys.stderr)
print("ALL WELL", file=sys.stderr, flush=True)

# To prove that the sanitizer is awake: too few rows for the kernel to read.
job = clutter(500)
short = job.lighting._replace(response=job.lighting.response[:-64])
backend.scene(job.geometry).illuminate(short, job.directions, 0)
"""


def compiler_library(name):
    path = subprocess.run(["g++", f"-print-file-name={name}"], capture_output=True, text=True).stdout.strip()
    require(Path(path).is_absolute(), name)
    return path


def test_kernels_stay_within_their_memory():
    require(shutil.which("g++"), "g++")
    preload = " ".join(map(compiler_library, ("libasan.so", "libstdc++.so")))
    # Built here, so that the compiler does not itself run under the sanitizer.
    host_build.build(kernel_source(), OPTIONS, host_build.SANITIZE)
    environment = os.environ | {
        "LD_PRELOAD": preload,
        "ASAN_OPTIONS": "detect_leaks=0",
        "CUDA_VISIBLE_DEVICES": "0",
    }
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=600)
    sound, _, planted = done.stderr.partition("ALL WELL")
    assert " ".join(sorted(host_build.kernel_names(kernel_source()))) in sound, done.stderr
    assert "heap-buffer-overflow" in planted, done.stderr
