"""Tracing the grid of a plan, and fitting the series to it."""

from dataclasses import replace

import numpy as np

from raypress.arrays import Floats
from raypress.models.spacecraft.model import Reflectance
from raypress.models.tables.axes import JointGrid
from raypress.models.tables.grid import SkyGrid
from raypress.models.tables.plan import Plan
from raypress.models.tables.smoothing import best_cutoff, smoothed
from raypress.models.tables.survey import Surveyor, plane_tallies
from raypress.models.tables.table import Table
from raypress.raytrace.interface import ABSORBED


class Fitter:
    """A table and its derivatives, on one grid and with the same smoothing.

    `facets` are the model's large planes, and `noise` is that of the plan's samples.
    """

    def __init__(self, surveyor: Surveyor, plan: Plan, facets: Floats, noise: float) -> None:
        self.plan, self._surveyor, self._facets, self._noise = plan, surveyor, facets, noise
        self._cutoff: float | None = None

    def table(self) -> Table:
        """The planes in closed form, and the rest as a series."""
        return self._fit(None)

    def derivative(self, by: Reflectance) -> Table:
        """That of the `table`, which must come first."""
        return replace(self._fit(by), emissivity_slopes=self._surveyor.model.emissivity_slopes(by))

    def _fit(self, by: Reflectance | None) -> Table:
        model, sky, nodes = self._surveyor.model, SkyGrid(self.plan.resolution), self.plan.joint_nodes
        planes = model.planes_of(self._facets, by)
        poses, rows = JointGrid(model.craft.joints, nodes).poses_deg(), sky.resolution + 1
        coefficients = np.empty((len(poses), model.bands, rows, rows, 2, model.columns))
        emitters = np.empty((len(poses), model.columns - ABSORBED, model.columns))
        work = [(pose, sky.directions) for pose in poses]
        results = self._surveyor.poses(work, self.plan.sampling, emission_stream=0, by=by)
        for index, (tallies, emission) in enumerate(results):
            fitted = sky.fit(tallies - plane_tallies(model, planes, poses[index], sky.directions))
            if index == 0 and by is None:
                self._cutoff = best_cutoff(sky, fitted, tallies, self._noise)
            coefficients[index] = smoothed(fitted, self._cutoff)
            if emission is not None:
                emitters[index] = emission
        series, emitting = (each.reshape(nodes + each.shape[1:]) for each in (coefficients, emitters))
        return Table(model.craft, series, emitting, planes=planes)
