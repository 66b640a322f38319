"""Sums over the beams of what the spacecraft takes from them, and of its derivatives."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array

from raypress.arrays import Floats, Ints
from raypress.dynamics.irradiation import Configuration, by_degree
from raypress.models.bands import BANDS, by_band
from raypress.models.sources.beams import BeamGradients, Beams
from raypress.models.target import CoefficientSums, Target

# The last axis of `by_motion`.
POSITION, ATTITUDE, JOINTS = slice(0, 3), slice(3, 6), slice(6, None)


class LoadPartials:
    """Rows of load in watts and in the body frame, (bands, states, loads, ...). Threads may add to different states."""

    def __init__(
        self,
        target: Target,
        configuration: Configuration,
        visible_fraction: float,
        coefficients: CoefficientSums | None,
    ) -> None:
        self._target, self._configuration, self._columns = target, configuration, target.load_columns
        self._visible_fraction, self._coefficients = visible_fraction, coefficients
        count, joints = configuration.angles_deg.shape
        self.watts = np.zeros((len(BANDS), count, len(self._columns)))
        self.by_motion = np.zeros((*self.watts.shape, JOINTS.start + joints))
        self.by_reflectance = {name: np.zeros_like(self.watts) for name in target.sensitivities}

    def add(self, span: slice, beams: Beams) -> None:
        """All but the derivative by position."""
        beams = beams.take(np.flatnonzero(beams.solar_w_m2 + beams.thermal_w_m2))
        for degree, chosen in by_degree(self._target, beams):
            self._add(span, beams if chosen is None else beams.take(chosen), degree)

    def _add(self, span: slice, beams: Beams, degree: int) -> None:
        own, rows = self._target.up_to(degree), span.start + beams.rows
        directions, angles_deg = self._configuration.meeting(rows, beams.directions)
        for index, band, irradiances in self._bands(beams.solar_w_m2, beams.thermal_w_m2):
            weigh = _summing(beams.rows, irradiances, self.watts[index, span])
            for target, sums in zip(
                [own, *own.sensitivities.values()],
                [self.watts, *self.by_reflectance.values()],
                strict=True,
            ):
                sums[index, span] += weigh @ target.respond(directions, band, angles_deg)[:, self._columns]
            by_direction, by_joint = own.jacobian(directions, band, angles_deg)
            self.by_motion[index, span, :, ATTITUDE] += _summed(
                weigh, np.cross(by_direction, directions[:, None])
            )
            self.by_motion[index, span, :, JOINTS] += _summed(weigh, by_joint)
            if self._coefficients:
                self._coefficients.add(band, rows, directions, angles_deg, irradiances, degree)

    def add_gradients(self, span: slice, gradients: BeamGradients) -> None:
        for degree, chosen in by_degree(self._target, gradients.beams):
            self._add_gradients(
                span, gradients if chosen is None else gradients.take(chosen), self._target.up_to(degree)
            )

    def _add_gradients(self, span: slice, gradients: BeamGradients, target: Target) -> None:
        beams, rows = gradients.beams, span.start + gradients.beams.rows
        directions, angles_deg = self._configuration.meeting(rows, beams.directions)
        direction_per_m = self._configuration.to_body[rows] @ gradients.directions_per_m
        weigh = _summing(beams.rows, np.ones(len(rows)), self.watts[0, span])
        # Each is the irradiance, and then its gradient.
        solar = np.column_stack([beams.solar_w_m2, gradients.solar_w_m3])
        thermal = np.column_stack([beams.thermal_w_m2, gradients.thermal_w_m3])
        for index, band, light in self._bands(solar, thermal):
            irradiances, gradient = light[:, :1, None], light[:, None, 1:]
            by_position = target.respond(directions, band, angles_deg)[:, self._columns, None] * gradient
            if irradiances.any():
                by_direction = target.jacobian(directions, band, angles_deg).by_direction
                by_position += irradiances * (by_direction @ direction_per_m)
            self.by_motion[index, span, :, POSITION] += _summed(weigh, by_position)

    def _bands(self, solar: Floats, thermal: Floats) -> Iterator[tuple[int, str, Floats]]:
        lights = by_band(solar, thermal, self._visible_fraction)
        return ((index, BANDS[index], light) for index, light in enumerate(lights) if light.any())


def _summing(rows: Ints, weights: Floats, sums: Floats) -> coo_array:
    return coo_array((weights, (rows, np.arange(len(rows)))), shape=(len(sums), len(rows))).tocsr()


def _summed(weigh: coo_array, values: Floats) -> Floats:
    return (weigh @ values.reshape(len(values), -1)).reshape(weigh.shape[0], *values.shape[1:])
