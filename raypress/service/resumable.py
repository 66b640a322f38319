"""A build that resumes, on this machine or on a cluster. The command line and the jobs share it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from raypress._version import __version__
from raypress.models.spacecraft.model import Model
from raypress.models.tables.survey import Runner
from raypress.models.tracing import Settings, Worker
from raypress.service.checkpoints import Checkpoints
from raypress.service.files import identifier


class Machines(NamedTuple):
    backend: str = "auto"
    threads: int | None = None
    scheduler: str | None = None


@contextmanager
def _plain_runner(model: Model, settings: Settings, machines: Machines) -> Iterator[tuple[Runner, str]]:
    # Made in any case, since it checks the back end's name.
    worker = Worker(model, settings, machines.backend, machines.threads)
    if machines.scheduler is None:
        yield partial(map, worker), worker.description
        return
    from raypress.service.cluster import cluster_runner

    with cluster_runner(machines.scheduler, worker) as found:
        yield found


@contextmanager
def resumable_runner(
    model: Model,
    settings: Settings,
    machines: Machines,
    folder: Path,
    on_block: Callable[[bool], None] | None = None,
) -> Iterator[tuple[Runner, str]]:
    """The `run` and `built_by` of `build`, with finished blocks kept in `folder`."""
    with _plain_runner(model, settings, machines) as (run, built_by):
        # Closed forms are computed as fast as they could be read.
        if model.solids:
            fingerprint = identifier(__version__, built_by, model.inputs, repr(settings))
            run = Checkpoints(folder, fingerprint, run, on_block)
        yield run, built_by
