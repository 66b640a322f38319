"""How tracing LRO scales with cores, triangles and directions, and its rays a second."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import timeit

import numpy as np

import raypress
from benchmarks.tables import timed
from raypress.arrays import Floats
from raypress.models.blocks import Settings, Worker
from raypress.raytrace.directions import scattered_directions
from raypress.raytrace.embree.queries import blocked
from raypress.raytrace.geometry import RAY_OFFSET

SAMPLES = 50_000
SUNS = scattered_directions(512, np.random.default_rng(0))


def median_times(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """The works take turns, so that a drift in the machine's speed meets all alike."""
    times = [[timeit(work, number=1) for work in works] for _ in range(rounds)]
    return np.median(times, axis=0).tolist()


def _grid_tracing(model: raypress.Model, threads: int) -> Callable[[], object]:
    """What a table's block does: drawing the samples, their diffuse paths, and every direction."""
    tracer = Worker(model, Settings(2e-3), "embree", threads).tracer(())
    return lambda: tracer.illuminate(SUNS, SAMPLES, 2e-3, 0)


def _tenfold(corners: Floats) -> Floats:
    """Each triangle as nine like it, and the last of those halved."""

    def at(i: float, j: float) -> Floats:
        return ((3 - i - j) * corners[:, 0] + i * corners[:, 1] + j * corners[:, 2]) / 3

    pieces = [((i, j), (i + 1, j), (i, j + 1)) for i in range(3) for j in range(3 - i)]
    pieces += [((1, 0), (1, 1), (0, 1)), ((1, 1), (1, 2), (0, 2))]
    halves = [((2, 0), (2, 1), (1.5, 1)), ((2, 0), (1.5, 1), (1, 1))]
    return np.concatenate([np.stack([at(*place) for place in piece], axis=1) for piece in (*pieces, *halves)])


def scaling(reference: Path) -> None:
    path = reference / "cases/lro.toml"
    model = raypress.load_model(path)
    solids = [
        s._replace(corners_m=_tenfold(s.corners_m), finishes=np.tile(s.finishes, (10, 1)))
        for s in model.solids
    ]
    cases = (model, 1), (model, 2), (replace(model, solids=solids), 2)
    works = {
        f"{len(SUNS)} directions at {SAMPLES:,} samples": [_grid_tracing(*case) for case in cases],
        "trace of 256 directions": [partial(raypress.trace, m, SUNS[::2], threads=n) for m, n in cases],
        "build_table": [partial(raypress.build_table, m, threads=n) for m, n in cases],
    }
    for name, work in works.items():
        one_s, two_s, finer_s = median_times(*work, rounds=3 if name == "build_table" else 5)
        print(
            f"{name}: {one_s:.1f} s on one core; two are {one_s / two_s:.2f} times as fast; "
            f"ten times the triangles take {finer_s / two_s:.2f} times as long"
        )
    with TemporaryDirectory() as folder:
        runs = []
        for count in (200, 2000):
            suns = Path(folder) / "suns.csv"
            np.savetxt(
                suns,
                scattered_directions(count, np.random.default_rng(1)),
                delimiter=",",
                header="x,y,z",
                comments="",
            )
            runs.append(timed("trace", path, "--directions", suns, "--tolerance", 3e-3, "--json"))
    (few_s, few_mb), (many_s, many_mb) = runs
    print(
        f"Ten times the directions take {many_s / few_s:.1f} times as long, in {many_mb / few_mb:.2f} times the memory"
    )


def ray_rates(reference: Path) -> None:
    tracer = Worker(raypress.load_model(reference / "cases/lro.toml"), Settings(2e-3), "embree", 1).tracer(())
    lighting, scene, suns = tracer.lighting(SAMPLES, 2e-3, 0), tracer._scene, SUNS[::8].copy()
    samples = lighting.samples
    origins = [(samples.positions + RAY_OFFSET * samples.normals)[samples.normals @ sun > 0] for sun in suns]
    headings = np.repeat(suns, [len(each) for each in origins], axis=0)
    rays = np.concatenate(origins), headings, np.full(len(headings), np.inf), np.empty(len(headings), bool)
    packet = scene.packet()  # type: ignore[attr-defined]
    packet.options[0] = packet.options[1]  # the rays are coherent
    bare_s, ours_s = median_times(
        lambda: blocked(packet, *rays), lambda: scene.illuminate(lighting._replace(max_hits=0), suns, 0)
    )
    print(
        f"Shadow rays on one core, tallies included: {len(headings) / ours_s / 1e6:.1f} million a second; "
        f"Embree's bare packets on the same rays: {len(headings) / bare_s / 1e6:.1f} million"
    )
