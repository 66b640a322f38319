"""Running blocks over sets of directions, and measuring a table against fresh traces."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats
from raypress.models.spacecraft.model import Model, Nudge
from raypress.models.spacecraft.plates import Plates, plate_tallies
from raypress.models.tables.table import Accuracy, Table
from raypress.models.target import BANDS
from raypress.models.tracing import Block, block_size, relative_errors
from raypress.raytrace.interface import CROSS_SECTION

Pose = tuple[float, ...]
# Yields the result of each block, in order. It may cache them, or send them to other machines.
Runner = Callable[[Sequence[Block]], Iterable[Floats]]


class Sampling(NamedTuple):
    samples: int
    diffuse_tolerance: float


class Surveyor:
    """Cuts work into blocks, and gives each a random stream of its own."""

    def __init__(self, model: Model, run: Runner) -> None:
        self.model, self._run, self.streams = model, run, 0
        self.on_block: Callable[[float], None] = lambda share: None

    def large_planes(self, pose: Pose) -> Floats:
        return next(iter(self._run([Block(pose, kind="planes")])))

    def poses(
        self,
        work: Sequence[tuple[Pose, Floats]],
        sampling: Sampling,
        *,
        emission: bool = False,
        nudge: Nudge | None = None,
    ) -> Iterator[tuple[Floats, Floats | None]]:
        """For each pose, the tallies (directions, bands, columns) at its directions, and its emission if asked."""
        blocks, counts = [], []
        for pose, directions in work:
            count = -(-len(directions) // block_size(sampling.samples)) if self.model.solids else 1
            # Directions take turns among the blocks, so that the noise of neighbours is independent.
            for turn in range(count):
                self.streams += 1
                samples, diffuse = sampling
                blocks.append(
                    Block(pose, directions[turn::count], samples, self.streams, diffuse, nudge=nudge)
                )
            blocks += [Block(pose, kind="emission", nudge=nudge)] * emission
            counts.append(count)
        results = self._counted(blocks)
        for (_, directions), count in zip(work, counts, strict=True):
            tallies = np.empty((len(directions), self.model.bands, self.model.columns))
            for turn in range(count):
                tallies[turn::count] = next(results)
            yield tallies, next(results) if emission else None

    def _counted(self, blocks: list[Block]) -> Iterator[Floats]:
        for done, result in enumerate(self._run(blocks), 1):
            self.on_block(done / len(blocks))
            yield result

    def tallies(self, work: Sequence[tuple[Pose, Floats]], sampling: Sampling) -> Floats:
        """(poses, directions, bands, columns), for equally many directions in each pose."""
        return np.array([tallies for tallies, _ in self.poses(work, sampling)])


def plane_tallies(model: Model, planes: Sequence[Plates], pose: Pose, directions: Floats) -> Floats:
    """(directions, bands, columns)."""
    arguments = model.columns, directions, model.craft.joints, np.array([pose], float)
    return np.stack([plate_tallies(planes, band, *arguments) for band in range(model.bands)], axis=1)


def compare(values: Floats, truth: Floats, radius_m: float) -> Accuracy:
    """The errors of tallies (..., bands, columns)."""
    typical_m2 = float(truth[..., CROSS_SECTION].mean())
    force, torque = (
        each.reshape(-1, truth.shape[-2])
        for each in relative_errors(values - truth, truth, radius_m, typical_m2)
    )
    rms, torque_rms = (float(np.sqrt(np.mean(each**2, axis=0)).max()) for each in (force, torque))
    return Accuracy(rms, float(force.max()), torque_rms, len(force))


@dataclass(frozen=True)
class Reference:
    """Tallies (poses, directions, bands, columns) that no fit has seen."""

    work: Sequence[tuple[Pose, Floats]]
    tallies: Floats
    noise: float = 0.0  # their own RMS error

    def without_noise(self, rms: Floats) -> Floats:
        """The part of an RMS difference from these tallies that is not their own error; 70% at least."""
        return np.sqrt(np.maximum(rms**2 - self.noise**2, 0.5 * rms**2))

    def measure(self, table: Table) -> Accuracy:
        values = [
            [table.respond(directions, band, np.array([pose], float)) for band in BANDS[: table.bands]]
            for pose, directions in self.work
        ]
        accuracy = compare(np.swapaxes(values, 1, 2), self.tallies, table.craft.radius_m)
        return replace(accuracy, rms=float(self.without_noise(np.array(accuracy.rms))))
