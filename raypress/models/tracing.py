"""Tracing a model: blocks of work, and direct answers to a tolerance."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from raypress.arrays import Floats
from raypress.errors import InputError, warn
from raypress.models.constants import TRACE_TOLERANCE, VISIBLE_FRACTION
from raypress.models.spacecraft.model import Model, Nudge
from raypress.models.spacecraft.planes import large_planes
from raypress.models.target import Query, Response, band_index
from raypress.raytrace.backends import check_backend, open_backend
from raypress.raytrace.interface import ABSORBED, FORCE, MAX_HITS, TORQUE, Backend

if TYPE_CHECKING:
    from raypress.raytrace.tracer import Tracer

Progress = Callable[[float], None]

MIN_TOLERANCE, MAX_TOLERANCE = 1e-5, 0.5
MIN_SAMPLES, MAX_SAMPLES = 2000, 3_000_000
# Stratified noise falls faster than one over the root of the number of samples.
NOISE_EXPONENT = 0.7
# Errors are relative to |F|, but to no less than this share of its typical size: a sail edge-on feels nothing.
FORCE_FLOOR = 0.01
_TRIAL_DIRECTIONS = 64
_SAMPLES_PER_BLOCK = 50_000_000


@dataclass(frozen=True)
class Settings:
    """All that decides a traced result, besides the model and the back end."""

    tolerance: float
    bounces: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if not MIN_TOLERANCE <= self.tolerance <= MAX_TOLERANCE:
            raise InputError(
                f"the tolerance is {self.tolerance:g}; give one from {MIN_TOLERANCE:g} to {MAX_TOLERANCE:g}"
            )
        if self.bounces is not None and self.bounces < 0:
            raise InputError(
                f"bounces is {self.bounces}; give 0 or more, or leave it out to follow light to its end"
            )
        if not 0 <= self.seed < 2**63:
            raise InputError(f"the seed is {self.seed}; give a whole number from 0 to 2**63 - 1")


@dataclass(frozen=True, eq=False)
class Block:
    """A unit of work whose result depends only on itself, the model and the settings.

    A "light" block yields tallies (directions, bands, columns), an "emission" block (radiators, columns), and a
    "planes" block the model's large planes as facets.
    """

    angles_deg: tuple[float, ...]
    directions: Floats | None = None
    samples: int = 0
    stream: int = 0
    diffuse_tolerance: float = 1.0
    kind: Literal["light", "emission", "planes"] = "light"
    nudge: Nudge | None = None


def block_size(samples: int) -> int:
    """Directions in a block: enough to pay for drawing its samples, few enough for progress to show."""
    return min(max(_SAMPLES_PER_BLOCK // max(samples, 1), 192), 1024)


class Worker:
    """Runs the blocks of one model. It keeps the scene of the last joint angles."""

    def __init__(
        self, model: Model, settings: Settings, backend: str = "auto", threads: int | None = None
    ) -> None:
        check_backend(backend, threads)
        self.model, self.settings, self._choice = model, settings, (backend, threads)
        self._posed: tuple[object, Tracer] | None = None

    @cached_property
    def backend(self) -> Backend:
        return open_backend(*self._choice)

    @property
    def description(self) -> str:
        return self.backend.description if self.model.solids else "closed form"

    def tracer(self, angles_deg: tuple[float, ...], nudge: Nudge | None = None) -> "Tracer":
        from raypress.raytrace.tracer import Tracer

        if self._posed is None or self._posed[0] != (angles_deg, nudge):
            self._posed, model, bounces = None, self.model.nudged(nudge), self.settings.bounces
            tracer = Tracer(
                model.corners_m(np.array(angles_deg)),
                np.concatenate([solid.finishes for solid in model.solids]),
                model.optics,
                model.hollow,
                self.backend,
                bands=model.bands,
                bounces=None if bounces is None else min(bounces, MAX_HITS),
                seed=self.settings.seed,
                tolerance=self.settings.tolerance,
            )
            self._posed = (angles_deg, nudge), tracer
        return self._posed[1]

    def __call__(self, block: Block) -> Floats:
        model, angles_deg = self.model.nudged(block.nudge), np.array([block.angles_deg], float)
        tracer = self.tracer(block.angles_deg, block.nudge) if model.solids else None
        if block.kind == "planes":
            return large_planes(model, tracer.exposure(model.triangles) if tracer else np.empty((0, 2)))
        if block.directions is None:
            shape = model.columns - ABSORBED, model.columns
            traced = tracer.emission(self.settings.tolerance) if tracer else np.zeros(shape)
            return model.with_plate_emission(traced[None], angles_deg)[0]
        bands = [model.closed_form(block.directions, band, angles_deg) for band in range(model.bands)]
        tallies = np.stack(bands, axis=1)
        if tracer:
            tallies += tracer.illuminate(
                block.directions, block.samples, block.diffuse_tolerance, block.stream
            )
        return tallies


def relative_errors(
    errors: Floats, tallies: Floats, radius_m: float, typical_m2: float
) -> tuple[Floats, Floats]:
    """|dF| / |F| and |dT| / (|F| radius), over the last axis."""
    scale = np.maximum(np.linalg.norm(tallies[..., FORCE], axis=-1), max(FORCE_FLOOR * typical_m2, 1e-300))
    force, torque = (np.linalg.norm(errors[..., part], axis=-1) / scale for part in (FORCE, TORQUE))
    return force, torque / radius_m


def noise_at_one_sample(measure: Callable[[int], float], allowed: float, trial: int, reach: int) -> float:
    """The constant in noise = constant / samples^NOISE_EXPONENT.

    `measure` gives the noise with some number of samples. Trials grow until the number that leaves the `allowed`
    noise is within `reach` times the last.
    """
    while True:
        constant = measure(trial) * trial**NOISE_EXPONENT
        wanted = samples_for(constant, allowed)
        if wanted <= reach * trial:
            return constant
        trial = round(1.5 * wanted / reach)


def samples_for(noise_at_one: float, allowed: float) -> int:
    return round(min(max((noise_at_one / allowed) ** (1 / NOISE_EXPONENT), MIN_SAMPLES), MAX_SAMPLES))


def _to_tolerance(
    worker: Worker, angles_deg: tuple[float, ...], directions: Floats, progress: Progress
) -> Floats:
    """Measure the noise on some of the directions with few samples, then trace all with as many as that calls for."""
    model, tolerance = worker.model, worker.settings.tolerance
    typical_m2, streams = worker.tracer(angles_deg).typical_m2, itertools.count()
    some = directions[np.random.default_rng(0).permutation(len(directions))[:_TRIAL_DIRECTIONS]]
    # With few directions the noise is less well known, and less of it averages out.
    replicas, allowed = (2, 0.55 * tolerance) if len(some) >= 12 else (4, 0.35 * tolerance)

    def measure(samples: int) -> float:
        blocks = [Block(angles_deg, some, samples, next(streams), 4 * tolerance) for _ in range(replicas)]
        tallies = np.array([worker(block) for block in blocks])
        errors = relative_errors(
            tallies.std(axis=0, ddof=1), tallies.mean(axis=0), model.craft.radius_m, typical_m2
        )
        progress(0.1)
        return float(np.sqrt(np.mean(np.square(errors), axis=1)).max())

    # Fewer samples could all miss a thin shadow, and then agree.
    fewest = min(max(round(16 / tolerance), MIN_SAMPLES), MAX_SAMPLES // 4)
    noise_at_one = noise_at_one_sample(measure, allowed, fewest, reach=12)
    samples = max(samples_for(noise_at_one, allowed), 2 * fewest)
    if (error := noise_at_one / samples**NOISE_EXPONENT) > tolerance:
        warn(
            f"the tolerance {tolerance:g} was not reached: the error is about {error:.1e} at the limit of samples"
        )
    parts = np.array_split(directions, max(round(len(directions) / block_size(samples)), 1))
    results = []
    for part in parts:
        results.append(worker(Block(angles_deg, part, samples, next(streams), 2.5 * allowed)))
        progress(0.1 + 0.9 * len(results) / len(parts))
    return np.concatenate(results)


def trace(
    model: Model,
    directions: ArrayLike,
    *,
    band: str = "visible",
    joints_deg: Mapping[str, ArrayLike] | None = None,
    sun_distance_au: float | None = None,
    visible_fraction: float = VISIBLE_FRACTION,
    tolerance: float = TRACE_TOLERANCE,
    bounces: int | None = None,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> Response:
    """The response to light from `directions`, vectors that point to the light in the body frame.

    `band` is "visible", "infrared" or "sunlight", their mix. With `sun_distance_au` the response also has the
    steady temperatures and recoil in sunlight. `progress` is called with the share that is done.
    """
    query = Query.of(model.craft, directions, band, joints_deg, visible_fraction, sun_distance_au)
    worker = Worker(model, Settings(tolerance, bounces, seed), backend, threads)
    if not model.solids:
        return query.answer(model, lambda name: model.respond(query.directions, name, query.angles_deg))
    count = len(query.directions)
    tallies = np.empty((count, model.bands, model.columns))
    emission = np.empty((count, model.columns - ABSORBED, model.columns))
    poses, pose_of = np.unique(query.angles_deg, axis=0, return_inverse=True)
    for index, pose in enumerate(poses):
        rows, angles_deg = np.flatnonzero(pose_of.ravel() == index), tuple(pose.tolist())

        def report(share: float, index: int = index) -> None:
            if progress:
                progress((index + share) / len(poses))

        tallies[rows] = _to_tolerance(worker, angles_deg, query.directions[rows], report)
        if sun_distance_au is not None:
            emission[rows] = worker(Block(angles_deg, kind="emission"))
    return query.answer(model, lambda name: tallies[:, band_index(name, model.bands)], emission)
