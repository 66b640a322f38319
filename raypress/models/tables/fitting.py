"""Tracing the grid of a plan, and fitting the series to it."""

import numpy as np

from raypress.arrays import Floats
from raypress.models.spacecraft.model import Nudge
from raypress.models.spacecraft.plates import plates_of
from raypress.models.tables.axes import JointGrid
from raypress.models.tables.grid import SkyGrid
from raypress.models.tables.plan import Plan
from raypress.models.tables.smoothing import best_cutoff, smoothed
from raypress.models.tables.survey import Surveyor, plane_tallies
from raypress.models.tables.table import Table
from raypress.raytrace.interface import ABSORBED


class Fitter:
    """Every table of one fitter has the same random numbers and the same smoothing, so that their differences are
    not lost in noise. `facets` are the model's large planes, and `noise` is that of the plan's samples."""

    def __init__(self, surveyor: Surveyor, plan: Plan, facets: Floats, noise: float) -> None:
        self.plan, self._surveyor, self._facets, self._noise = plan, surveyor, facets, noise
        self._streams = surveyor.streams
        self._cutoff: float | None = None

    def table(self, nudge: Nudge | None = None) -> Table:
        """The planes in closed form, and the rest as a series. Ask first for the table without a nudge."""
        model, sky = self._surveyor.model.nudged(nudge), SkyGrid(self.plan.resolution)
        nodes = self.plan.joint_nodes
        planes = plates_of(self._facets, model.optics, model.craft.joints)
        poses, rows = JointGrid(model.craft.joints, nodes).poses_deg(), sky.resolution + 1
        coefficients = np.empty((len(poses), model.bands, rows, rows, 2, model.columns))
        emitters = np.empty((len(poses), model.columns - ABSORBED, model.columns))
        work = [(pose, sky.directions) for pose in poses]
        self._surveyor.streams = self._streams
        results = self._surveyor.poses(work, self.plan.sampling, emission=emitters.size > 0, nudge=nudge)
        for index, (tallies, emission) in enumerate(results):
            fitted = sky.fit(tallies - plane_tallies(model, planes, poses[index], sky.directions))
            if index == 0 and nudge is None:
                self._cutoff = best_cutoff(sky, fitted, tallies, self._noise)
            coefficients[index] = smoothed(fitted, self._cutoff)
            if emission is not None:
                emitters[index] = emission
        series, emitting = (each.reshape(nodes + each.shape[1:]) for each in (coefficients, emitters))
        return Table(model.craft, series, emitting, planes=planes)
