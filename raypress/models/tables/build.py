"""Building a table that meets a tolerance, and that knows its own error."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from raypress._version import __version__
from raypress.arrays import Floats
from raypress.errors import InputError, warn
from raypress.models.constants import TABLE_TOLERANCE
from raypress.models.spacecraft.model import Model, Nudge
from raypress.models.spacecraft.plates import plates_of
from raypress.models.tables.axes import JointGrid
from raypress.models.tables.cost import Cost, check_cost, check_request, cost_of
from raypress.models.tables.folding import best_fold, fine_resolution, folded, lowest_degree
from raypress.models.tables.grid import SkyGrid
from raypress.models.tables.plan import Plan, Planner
from raypress.models.tables.survey import Runner, Surveyor, plane_tallies
from raypress.models.tables.table import Table, weighted_sum
from raypress.models.tracing import Progress, Settings, Worker
from raypress.raytrace.interface import ABSORBED

_ATTEMPTS = 3
_PLANNING_SHARE = 0.2
MAX_SENSITIVITIES = 64
# The response is nearly linear in a reflectance, and a small step would drown in the noise.
_NUDGE = 0.2


def _nudges(model: Model) -> list[Nudge]:
    materials = {finish.name: finish.material for finish in model.finishes}
    if 2 * len(materials) > MAX_SENSITIVITIES:
        raise InputError(
            f"sensitivities are limited to {MAX_SENSITIVITIES // 2} materials, not {len(materials)}; merge some"
        )
    return [
        Nudge(name, key, -_NUDGE if material.absorptance < _NUDGE <= getattr(material, key) else _NUDGE)
        for name, material in materials.items()
        for key in ("specular", "diffuse")
    ]


def _trace_and_fit(surveyor: Surveyor, plan: Plan, facets: Floats, nudge: Nudge | None) -> Table:
    """The table that holds the planes in closed form, and the rest as a series."""
    model, sky, nodes = surveyor.model.nudged(nudge), SkyGrid(plan.resolution), plan.joint_nodes
    planes, poses = (
        plates_of(facets, model.optics, model.craft.joints),
        JointGrid(model.craft.joints, nodes).poses_deg(),
    )
    shape = model.bands, plan.resolution + 1, plan.resolution + 1, 2, model.columns
    coefficients = np.empty((len(poses), *shape))
    emitters = np.empty((len(poses), model.columns - ABSORBED, model.columns))
    results = surveyor.poses(
        [(pose, sky.directions) for pose in poses], plan.sampling, emission=emitters.size > 0, nudge=nudge
    )
    for index, (tallies, emission) in enumerate(results):
        coefficients[index] = sky.fit(tallies - plane_tallies(model, planes, poses[index], sky.directions))
        if emission is not None:
            emitters[index] = emission
    return Table(
        model.craft,
        coefficients.reshape(nodes + shape),
        emitters.reshape(nodes + emitters.shape[1:]),
        planes=planes,
    )


class _Stages:
    """Progress that never runs backwards, though a stage may have to be repeated."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._shown = progress, 0.0

    def show(self, share: float) -> None:
        self._shown = share
        if self._progress:
            self._progress(share)

    def trial(self, _: float) -> None:
        self.show(self._shown + 0.1 * (_PLANNING_SHARE - self._shown))

    def next_of(self, remaining: int) -> Progress:
        start = self._shown
        return lambda share: self.show(start + 0.95 * (1 - start) * share / remaining)


def build(
    model: Model,
    settings: Settings,
    degree: int | None,
    run: Runner,
    built_by: str,
    progress: Progress | None = None,
    announce: Callable[[Cost], None] | None = None,
    sensitivities: bool = False,
) -> Table:
    """The table from blocks that `run` works off. The blocks depend only on the arguments and on earlier results,
    so a build that is started again asks for the same ones."""
    check_request(model, degree)
    nudges = _nudges(model) if sensitivities else []
    surveyor, tolerance, stages = Surveyor(model, run), settings.tolerance, _Stages(progress)
    surveyor.on_block = stages.trial
    planner = Planner(surveyor, tolerance, settings.seed)
    price = partial(cost_of, model, tolerance=tolerance, degree=degree, layers=1 + len(nudges))
    plan = planner.plan(lambda least: check_cost(model, price(least)))
    reference = planner.reference

    def layer(nudge: Nudge | None, remaining: int) -> Table:
        surveyor.on_block = stages.next_of(remaining)
        return _trace_and_fit(surveyor, plan, planner.facets, nudge)

    for attempts_left in reversed(range(_ATTEMPTS)):
        if announce:
            announce(price(plan))
        streams, table = surveyor.streams, layer(None, 1 + len(nudges))
        error = reference.measure(table).rms
        finer = plan.refined(min(max(error / (0.88 * tolerance), 1.0), 3.0))
        # Folding adds a little to the error.
        if error <= 0.99 * tolerance or not attempts_left or not price(finer).is_allowed:
            break
        if finer.resolution == plan.resolution:
            break
        plan = finer

    fold = None
    if price(plan).poses == 1:
        plain = best_fold(
            table, model, reference, fine_resolution(plan.resolution, tolerance, degree), tolerance
        )
        # A bare sail has a kink that no series follows closely enough, so it keeps its planes.
        if degree is not None or reference.measure(plain).rms <= max(tolerance, 1.05 * error):
            table, fold = plain, len(plain.latitudes_deg) - 1

    derivatives = {}
    for index, nudge in enumerate(nudges):
        # The same random numbers again, so that the difference is not lost in their noise.
        surveyor.streams = streams
        nudged = layer(nudge, len(nudges) - index)
        terms = [(1 / nudge.step, folded(nudged, model, fold) if fold else nudged), (-1 / nudge.step, table)]
        derivatives[f"{nudge.material}.{nudge.reflectance}"] = weighted_sum(terms)
    table = replace(table, sensitivities=derivatives)
    if degree is not None:
        table = table.truncated(degree)
    elif fold:
        table = table.truncated(lowest_degree(table, reference, tolerance))

    accuracy = replace(reference.measure(table), tolerance=tolerance)
    if not accuracy.tolerance_met:
        cure = (
            "raise the degree or leave it out"
            if degree is not None and error <= tolerance
            else "no finer build is within the limits"
        )
        warn(
            f"the tolerance {tolerance:g} was not reached: the RMS error is {accuracy.rms:.2g} "
            f"at degree {table.degree}; {cure}"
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
        "traced": {"directions": price(plan).directions, "samples": plan.sampling.samples},
        "inputs_sha256": model.inputs,
    }
    stages.show(1.0)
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
    sensitivities: bool = False,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
    announce: Callable[[Cost], None] | None = None,
) -> Table:
    """A table whose RMS error of |dF| / |F| is within `tolerance`; it warns if that cannot be reached.

    Each joint becomes an axis, unless `joints_deg` locks it. `degree` cuts the series off there. `announce` is told
    the cost before the long part begins, and may raise to stop the build. With `sensitivities` the table also
    holds its derivative with respect to each reflectance, at the cost of one more build for each.
    """
    model, settings = locked(model, joints_deg), Settings(tolerance, bounces, seed)
    worker = Worker(model, settings, backend, threads)
    return build(
        model, settings, degree, partial(map, worker), worker.description, progress, announce, sensitivities
    )
