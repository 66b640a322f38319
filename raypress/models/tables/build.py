"""Building a table that meets a tolerance, and that knows its own error."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from raypress._version import __version__
from raypress.errors import InputError, warn
from raypress.models.constants import TABLE_TOLERANCE
from raypress.models.spacecraft.model import Model
from raypress.models.tables.axes import MIN_NODES, JointGrid
from raypress.models.tables.grid import SkyGrid
from raypress.models.tables.plan import MAX_DEGREE, Plan, Planner
from raypress.models.tables.survey import Reference, Runner, Surveyor
from raypress.models.tables.table import Table
from raypress.models.tracing import Progress, Settings, Worker
from raypress.raytrace.interface import ABSORBED

MAX_POSES = 2000
MAX_TABLE_BYTES = 1_000_000_000
_ATTEMPTS = 3
_PLANNING_SHARE = 0.15


@dataclass(frozen=True)
class Cost:
    """The size of a build, known once its trials are done."""

    poses: int
    directions: int  # in all poses
    samples: int  # for each direction; about half of them cast a ray
    degree: int
    table_bytes: int

    def __str__(self) -> str:
        poses = f" in {self.poses:,} poses" if self.poses > 1 else ""
        samples = f", {self.samples:,} samples each" if self.samples else ""
        return f"{self.directions:,} directions{poses}{samples}; degree {self.degree}, {self.table_bytes / 1e6:.1f} MB"


def _cost(model: Model, plan: Plan, degree: int) -> Cost:
    poses = math.prod(plan.joint_nodes)
    numbers = poses * model.bands * (plan.resolution + 1) * (degree + 1) * 2 * model.columns
    return Cost(
        poses, poses * int(SkyGrid(plan.resolution).counts.sum()), plan.sampling.samples, degree, 8 * numbers
    )


def _refuse(model: Model, size: str) -> InputError:
    return InputError(
        f"the table of {model.name!r} would need {size}, past the limits of {MAX_POSES:,} poses and "
        f"{MAX_TABLE_BYTES / 1e6:,.0f} MB; lock a joint at an angle, narrow its range_deg, or raise the tolerance"
    )


def _fits(cost: Cost) -> bool:
    return cost.poses <= MAX_POSES and cost.table_bytes <= MAX_TABLE_BYTES


def check_request(model: Model, degree: int | None) -> None:
    """Refuse at once what no trial could make possible."""
    if degree is not None and not 0 <= degree <= MAX_DEGREE:
        raise InputError(f"the degree is {degree}; give one from 0 to {MAX_DEGREE}")
    if (poses := MIN_NODES ** sum(not joint.is_fixed for joint in model.craft.joints)) > MAX_POSES:
        raise _refuse(model, f"at least {poses:,} poses")


def _trace_and_fit(surveyor: Surveyor, plan: Plan) -> Table:
    model, sky = surveyor.model, SkyGrid(plan.resolution)
    poses = JointGrid(model.craft.joints, plan.joint_nodes).poses_deg()
    shape = model.bands, plan.resolution + 1, plan.resolution + 1, 2, model.columns
    coefficients, emitters = (
        np.empty((len(poses), *shape)),
        np.empty((len(poses), model.columns - ABSORBED, model.columns)),
    )
    work = [(pose, sky.directions) for pose in poses]
    for index, (tallies, emission) in enumerate(
        surveyor.poses(work, plan.sampling, emission=bool(emitters.size))
    ):
        coefficients[index] = sky.fit(tallies)
        if emission is not None:
            emitters[index] = emission
    nodes = plan.joint_nodes
    return Table(
        model.craft, coefficients.reshape(nodes + shape), emitters.reshape(nodes + emitters.shape[1:])
    )


def _lowest_degree(table: Table, reference: Reference, allowed: float) -> int:
    low, high = 0, table.degree
    while low < high:
        middle = (low + high) // 2
        low, high = (
            (low, middle) if reference.measure(table.truncated(middle)).rms <= allowed else (middle + 1, high)
        )
    return high


def build(
    model: Model,
    settings: Settings,
    degree: int | None,
    run: Runner,
    built_by: str,
    progress: Progress | None = None,
    announce: Callable[[Cost], None] | None = None,
) -> Table:
    """The table from blocks that `run` works off. The blocks depend only on the arguments and on earlier results,
    so a build that is started again asks for the same ones."""
    check_request(model, degree)
    surveyor, tolerance, shown = Surveyor(model, run), settings.tolerance, 0.0

    def show(share: float) -> None:
        nonlocal shown
        shown = share
        if progress:
            progress(share)

    surveyor.on_block = lambda _: show(shown + 0.1 * (_PLANNING_SHARE - shown))
    planner = Planner(surveyor, tolerance, settings.seed)
    plan = planner.plan()
    # Where directions cost next to nothing, a fine grid leaves the degree as the only source of error.
    free = not model.solids and math.prod(plan.joint_nodes) == 1
    plan = replace(plan, resolution=MAX_DEGREE if free else max(plan.resolution, degree or 0))
    if not _fits(cost := _cost(model, plan, plan.resolution)):
        raise _refuse(model, f"{cost.poses:,} poses and {cost.table_bytes / 1e6:,.0f} MB")

    for _ in range(_ATTEMPTS):
        if announce:
            announce(cost)
        surveyor.on_block = partial(lambda start, share: show(start + 0.95 * (1 - start) * share), shown)
        table, used = _trace_and_fit(surveyor, plan), plan
        error = planner.reference.measure(table).rms
        plan = plan.refined(min(error / (0.88 * tolerance), 3.0)) if error > tolerance else plan
        if plan.resolution == used.resolution or not _fits(cost := _cost(model, plan, plan.resolution)):
            break

    if degree is None and free:
        table = table.truncated(_lowest_degree(table, planner.reference, 0.9 * tolerance))
    elif degree is not None:
        table = table.truncated(degree)
    accuracy = replace(planner.reference.measure(table), tolerance=tolerance)
    if not accuracy.tolerance_met:
        cure = (
            "raise the degree or leave it out"
            if error <= tolerance
            else "that is the best within the limits of a build"
        )
        warn(
            f"the tolerance {tolerance:g} was not reached: the RMS error is {accuracy.rms:.2g} at degree {table.degree}; {cure}"
        )
    provenance = {
        "raypress_version": __version__,
        "backend": built_by,
        "settings": {
            "tolerance": tolerance,
            "degree": degree,
            "bounces": settings.bounces,
            "seed": settings.seed,
        },
        "samples": used.sampling.samples,
        "inputs_sha256": model.inputs,
    }
    show(1.0)
    return replace(table, accuracy=accuracy, provenance=provenance)


def locked(model: Model, joints_deg: Mapping[str, float] | None) -> Model:
    return replace(model, craft=model.craft.with_fixed(joints_deg or {}))


def build_table(
    model: Model,
    *,
    tolerance: float = TABLE_TOLERANCE,
    degree: int | None = None,
    joints_deg: Mapping[str, float] | None = None,
    bounces: int | None = None,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
    announce: Callable[[Cost], None] | None = None,
) -> Table:
    """A table whose RMS error of |dF| / |F| is within `tolerance`; it warns if that cannot be reached.

    Each joint becomes an axis, unless `joints_deg` locks it. `degree` cuts the series off there. `announce` is told
    the cost before the long part begins, and may raise to stop the build.
    """
    model, settings = locked(model, joints_deg), Settings(tolerance, bounces, seed)
    worker = Worker(model, settings, backend, threads)
    return build(model, settings, degree, partial(map, worker), worker.description, progress, announce)
