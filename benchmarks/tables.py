"""Whole table builds against a 2° grid by a ray-grid baseline, and both methods' error against time."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import raypress
from raypress.arrays import Floats
from raypress.raytrace.threads import available_cores
from tests.builders import rms

NAMES = {"lro": "LRO", "cassini": "Cassini", "jwst": "JWST"}
GRID_DIRECTIONS = 180 * 91
# The peak comes from /proc, because getrusage would report that of the parent.
_WITH_PEAK = (
    "import atexit, sys; from raypress.cli.main import main; "
    "atexit.register(lambda: print(open('/proc/self/status').read(), file=sys.stderr)); main()"
)


def timed(*arguments: object, **environment: str) -> tuple[float, float]:
    """Seconds and peak megabytes of one raypress command, as a whole process."""
    start_s = time.perf_counter()
    command = [sys.executable, "-c", _WITH_PEAK, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=os.environ | environment)
    return time.perf_counter() - start_s, int(re.findall(r"VmHWM:\s*(\d+)", done.stderr)[0]) / 1e3


def baseline(reference: Path, case: str, spacing_m: float, processes: int) -> tuple[float, float]:
    """Seconds for the grid, from each process's rate while all of them run, and the RMS error."""
    command = [sys.executable, reference / "baseline.py", reference / f"cases/{case}.toml", str(spacing_m)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with ThreadPoolExecutor(processes) as pool:
        outputs = pool.map(lambda _: subprocess.check_output(command, env=environment), range(processes))
        results = [json.loads(output) for output in outputs]
    return GRID_DIRECTIONS / sum(1 / result["seconds_per_direction"] for result in results), results[0][
        "rms_error"
    ]


def build(reference: Path, case: str, tolerance: float) -> tuple[float, float, float, float]:
    """Seconds, peak megabytes, and the RMS error against the reference and as stored."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.nc"
        seconds, peak_mb = timed(
            "table", reference / f"cases/{case}.toml", "-o", path, "--tolerance", tolerance
        )
        table = raypress.load_table(path)
    truth = json.loads((reference / f"cases/{case}.json").read_text())
    error = rms(table.evaluate(truth["directions"]).force_m2, np.array(truth["converged"]["force_m2"]))
    return seconds, peak_mb, error, table.accuracy.rms if table.accuracy else np.nan


def draw(runs: dict[str, tuple[Floats, Floats]], path: Path) -> None:
    """`runs` has rows of seconds and error for each case: ours, and the baseline's."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
    for color, (case, (ours, theirs)) in enumerate(runs.items()):
        axes.loglog(*ours.T, "o-", color=f"C{color}", label=f"{NAMES[case]}: raypress")
        axes.loglog(
            *theirs.T, "s--", color=f"C{color}", markerfacecolor="none", label=f"{NAMES[case]}: ray grid"
        )
    axes.set(
        xlabel=f"time for a table on {available_cores()} cores (s)", ylabel="RMS error against Monte Carlo"
    )
    axes.set_yticks([1e-3, 2e-3, 5e-3, 1e-2, 2e-2], ["0.1%", "0.2%", "0.5%", "1%", "2%"])
    axes.grid(alpha=0.3)
    figure.legend(fontsize="small", loc="outside right upper")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def against_baseline(reference: Path, cases: list[str], plot: Path) -> None:
    cores, runs = available_cores(), {}
    for case in cases:
        ours = np.array([build(reference, case, tolerance) for tolerance in (2e-2, 6e-3, 2e-3)])
        theirs = np.array([baseline(reference, case, spacing_m, cores) for spacing_m in (0.08, 0.03, 0.01)])
        seconds, peak_mb, error, stored = ours[-1]
        print(
            f"{case}: table {seconds:.1f} s, {peak_mb:.0f} MB, error {error:.2e} (stored {stored:.2e}); baseline "
            f"{theirs[-1, 0]:.0f} s, error {theirs[-1, 1]:.2e}; {theirs[-1, 0] / seconds:.0f} times faster"
        )
        if case == "lro":
            ideal_s = baseline(reference, case, 0.01, 1)[0] / cores
            print(
                f"  against the baseline's rate on one core, times {cores}: "
                f"{ideal_s:.0f} s, {ideal_s / seconds:.0f} times"
            )
        runs[case] = ours[:, [0, 2]], theirs
    draw(runs, plot)


def lro_settings(reference: Path) -> dict:
    settings = tomllib.loads((reference / "cases/lro.toml").read_text())
    for part in settings["parts"]:
        part["mesh"] = str((reference / "cases" / part["mesh"]).resolve())
    return settings


def _build_time(settings: dict, *options: object) -> tuple[float, raypress.Table]:
    with tempfile.TemporaryDirectory() as folder:
        model, table = Path(folder) / "model.json", Path(folder) / "table.nc"
        model.write_text(json.dumps(settings))
        return timed("table", model, "-o", table, *options)[0], raypress.load_table(table)


def second_band(reference: Path) -> None:
    settings = lro_settings(reference)
    one_s = _build_time(settings)[0]
    for material in settings["materials"].values():
        material.update(emissivity=0.8, infrared_specular=0.05, thermal="reradiate")
    two_s = _build_time(settings)[0]
    print(f"LRO with a second band and re-radiation: {two_s:.1f} s, {two_s / one_s:.2f} times one band")


def joint(reference: Path) -> None:
    settings = lro_settings(reference)
    settings["joints"] = [{"name": "array", "axis": [0, 0, 1], "origin_m": [-1, -1.1, -0.1]}]
    next(part for part in settings["parts"] if part["name"] == "array")["joint"] = "array"
    seconds, table = _build_time(settings, "--tolerance", 4e-3)
    random = np.random.default_rng(8)
    suns, angles = random.normal(size=(240, 3)), {"array": np.repeat(random.uniform(-180, 180, 12), 20)}
    traced = raypress.trace(raypress.load_model(settings), suns, joints_deg=angles, tolerance=2e-3, seed=3)
    error = rms(table.evaluate(suns, joints_deg=angles).force_m2, traced.force_m2)
    print(f"LRO's array over a full turn at 4e-3: {seconds:.0f} s for {table.grid.shape[0]} poses; {table}")
    print(f"  against direct traces at random angles: {error:.2e}")
