"""Which derivatives a table gets, and how many samples each takes."""

import math

import numpy as np

from raypress.arrays import Floats
from raypress.errors import InputError, warn
from raypress.models.spacecraft.model import Model, Reflectance
from raypress.models.tables.axes import JointGrid
from raypress.models.tables.grid import SkyGrid
from raypress.models.tables.plan import Plan
from raypress.models.tables.survey import Sampling, Surveyor
from raypress.raytrace.directions import scattered_directions
from raypress.raytrace.interface import FORCE

MAX_SENSITIVITIES = 64
# RMS noise over the derivative's own RMS: what is aimed at, and what brings a warning.
_NOISE_WANTED, _NOISE_ALLOWED = 0.01, 0.05
# A derivative below this share of the mean cross-section, in m² per unit of reflectance, counts as that large.
_SMALLEST = 1e-3
# Samples in all directions that take a few seconds. Only a table with fewer gives its derivatives more.
_CHEAP_SAMPLES = 20_000_000
_TRIAL_DIRECTIONS = 48


def reflectances_of(model: Model) -> list[Reflectance]:
    materials = dict.fromkeys(finish.name for finish in model.finishes)
    if 2 * len(materials) > MAX_SENSITIVITIES:
        raise InputError(
            f"sensitivities are limited to {MAX_SENSITIVITIES // 2} materials, not {len(materials)}; merge some"
        )
    return [Reflectance(name, kind) for name in materials for kind in ("specular", "diffuse")]


def sampling_for(by: Reflectance, surveyor: Surveyor, plan: Plan, typical_m2: float) -> Sampling:
    """That of the table, unless a trial shows it too noisy: among bright surfaces, long paths weigh more in a
    derivative than in the force."""
    if not surveyor.model.solids:
        return plan.sampling
    poses = JointGrid(surveyor.model.craft.joints, plan.joint_nodes).poses_deg()
    work = [(poses[0], scattered_directions(_TRIAL_DIRECTIONS, np.random.default_rng(0)))]
    first, second = (each[..., FORCE] for each, _ in surveyor.poses(2 * work, plan.sampling, by=by))
    size_m2 = max(_rms((first + second) / 2), _SMALLEST * typical_m2)
    noise = _rms(first - second) / math.sqrt(2) / size_m2
    spent = len(poses) * len(SkyGrid(plan.resolution).directions) * plan.sampling.samples
    effort = max(min((noise / _NOISE_WANTED) ** 2, _CHEAP_SAMPLES / spent), 1.0)
    if (noise := noise / math.sqrt(effort)) > _NOISE_ALLOWED:
        warn(f"the sensitivity to {by} has {noise:.0%} of noise; lower the tolerance if it matters")
    return Sampling(
        round(plan.sampling.samples * effort), plan.sampling.diffuse_tolerance / math.sqrt(effort)
    )


def _rms(vectors: Floats) -> float:
    return float(np.sqrt(np.square(vectors).sum(axis=-1).mean()))
