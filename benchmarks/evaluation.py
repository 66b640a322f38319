"""Looking tables up: in batches beside SciPy's linear interpolation, and from a cold start."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import raypress
from benchmarks.scaling import median_times
from benchmarks.tables import timed
from raypress.arrays import Floats
from raypress.raytrace.directions import unit_vectors
from tests.builders import rms

PLATES = "example:osiris-rex-plates"


def _angles(suns: Floats) -> Floats:
    return np.column_stack([np.arcsin(suns[:, 2]), np.arctan2(suns[:, 1], suns[:, 0])])


def batches() -> None:
    model = raypress.load_model(PLATES)
    table = raypress.build_table(model, degree=25, tolerance=3e-3)
    suns = np.random.default_rng(0).normal(size=(1_000_000, 3))
    suns /= np.linalg.norm(suns, axis=1, keepdims=True)
    some, truth = suns[:20_000], raypress.trace(model, suns[:20_000]).force_m2

    for rows in range(19, 362, 6):
        axes = np.linspace(-np.pi / 2, np.pi / 2, rows), np.linspace(-np.pi, np.pi, 2 * rows - 1)
        exact = raypress.trace(model, unit_vectors(axes[0][:, None], axes[1]).reshape(-1, 3))
        values = np.column_stack([exact.force_m2, exact.torque_m3, exact.cross_section_m2]).reshape(
            rows, -1, 7
        )
        grid = RegularGridInterpolator(axes, values)
        if rms(grid(_angles(some))[:, :3], truth) <= rms(table.evaluate(some).force_m2, truth):
            break
    ours_s, scipy_s = median_times(lambda: table.evaluate(suns), lambda: grid(_angles(suns)), rounds=9)
    print(
        f"Batches at degree 25 on one core: {1 / ours_s:.1f} million directions a second, {scipy_s / ours_s:.1f} times "
        f"SciPy's linear interpolation on a {180 / (rows - 1):.1f}° grid of the same error"
    )


def starts() -> None:
    with TemporaryDirectory() as folder:
        table, cache = Path(folder) / "table.nc", str(Path(folder) / "cache")
        raypress.save_table(raypress.build_table(raypress.load_model(PLATES)), table)
        commands = {
            "--help": ("--help",),
            "eval": ("eval", table, "--sun", "1,0,1"),
            "trace": ("trace", "example:osiris-rex", "--sun", "1,0,1"),
        }
        for name, command in commands.items():
            first_s, *later_s = (timed(*command, NUMBA_CACHE_DIR=cache)[0] for _ in range(5))
            print(f"{name}: {min(later_s):.2f} s with a warm cache, {first_s:.1f} s the first time")
