"""A Fourier table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache, cached_property
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from raypress.arrays import Floats, runs_of
from raypress.errors import InputError, suggest
from raypress.models.bands import BANDS, band_index
from raypress.models.constants import VISIBLE_FRACTION
from raypress.models.query import Query
from raypress.models.spacecraft.craft import Craft
from raypress.models.spacecraft.plates import Plates, plate_tallies
from raypress.models.target import ANY_DEGREE, CoefficientSums, Jacobian, Response, Target, unit_directions
from raypress.models.unused_options import warn_of_unused_light
from raypress.tables.axes import JointGrid
from raypress.tables.splines import over_the_poles
from raypress.tallies import BASE_COLUMNS, CROSS_SECTION, FORCE, TORQUE

if TYPE_CHECKING:
    from raypress.tables.needed_degrees import NeededDegrees
    from raypress.tables.one_state.prepared import PackedTarget

# A pose has 4 weights to the power of a term's joints, so that this many take some tens of MB.
ROWS_AT_ONCE = 4096


@cache
def _series() -> ModuleType:
    """It loads numba, which a table that is only read or written does not need."""
    return import_module("raypress.tables.series")


@dataclass(frozen=True)
class Accuracy:
    """A table's error at directions, and joint angles, that it was not fitted to.

    Attributes
    ----------
    rms : float
        The RMS of |dF| / |F|: the largest of either band's and the thermal recoil's.
    worst : float
        The largest |dF| / |F|, also with the light along the body axes and in the planes of large faces.
    torque_rms : float
        The RMS of |dT| / (|F| times the spacecraft's radius).
    directions : int
        How many directions were traced to measure these.
    tolerance : float or None
        The `rms` that was asked for.
    tolerance_met : bool
        Whether `rms` is within it.
    """

    rms: float
    worst: float
    torque_rms: float
    directions: int
    tolerance: float | None = None

    @property
    def tolerance_met(self) -> bool:
        return self.tolerance is None or self.rms <= self.tolerance


class Bound(NamedTuple):
    """It holds where a joint's angle is above `above_deg`, and no more than `up_to_deg`."""

    joint: int
    above_deg: float
    up_to_deg: float


# Where a pointing law flips, each side has a series of its own.
Branch = tuple[Bound, ...]


class SumTerm(NamedTuple):
    series: "Table"  # it has one node along each joint that it does not depend on
    frame: str | None = None  # the joint in whose frame its directions and its values are
    branch: Branch = ()  # it is zero elsewhere


@dataclass(frozen=True, eq=False, repr=False)
class Table(Target):
    """The response of a spacecraft to light from any direction, as `build_table` and `load_table` give it.

    Attributes
    ----------
    name : str
        The spacecraft's name.
    mass_kg : float or None
        Its mass in kg, if its model gives one.
    coefficients : ndarray, (nodes of each joint..., bands, latitudes, degree + 1, 2, columns)
        The Fourier coefficients A_n and B_n. The columns are force in m² and torque in m³, both in the body frame,
        then the cross-section and each radiator's absorbing area in m².
    degree : int
        The highest multiple of the longitude in the series.
    latitudes_deg : ndarray, (latitudes,)
        They run evenly from -90° to 90°.
    accuracy : Accuracy or None
        The measured error, or None once it no longer holds.
    provenance : dict
        The settings, the back end and the SHA-256 of the inputs.
    sensitivities : mapping of str to Table
        Derivatives by reflectances, under names such as "foil.specular". All other attributes are internal.
    """

    craft: Craft
    coefficients: Floats
    emitters: Floats  # (joint nodes..., radiators, columns): `Target.emission` at the nodes
    accuracy: Accuracy | None = None
    provenance: dict[str, Any] = field(default_factory=dict)
    # Added to the series in closed form. Only two kinds of table have any: those with moving joints, along which
    # their kinks would take hundreds of nodes, and those that miss their tolerance without.
    planes: tuple[Plates, ...] = ()
    sensitivities: Mapping[str, "Table"] = field(default_factory=dict)
    # On a sensitivity: that of each radiator's emissivity.
    emissivity_derivatives: Floats | None = None

    def __repr__(self) -> str:
        error = f", RMS error {self.accuracy.rms:.1e}" if self.accuracy else ""
        return f"<Table {self.name!r}: degree {self.degree}, {len(self.latitudes_deg)} latitudes{error}>"

    def __getstate__(self) -> dict[str, Any]:
        """A copy finds its own splines, which are several times as large as the table."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def degree(self) -> int:
        """The highest multiple of the longitude in the series."""
        return self.coefficients.shape[-3] - 1

    @property
    def bands(self) -> int:
        return self.coefficients.shape[-5]

    @property
    def flat_faces(self) -> tuple[Plates, ...]:
        return self.planes

    @property
    def torque_error(self) -> float:
        return self.accuracy.torque_rms if self.accuracy else 0.0

    @property
    def latitudes_deg(self) -> Floats:
        """(latitudes,): those of the rows of `coefficients`, in degrees."""
        return np.linspace(-90.0, 90.0, self.coefficients.shape[-4])

    @property
    def all_terms(self) -> list[SumTerm]:
        """Every series that a look-up adds, its own first."""
        return [SumTerm(self)]

    @property
    def all_emitters(self) -> list[Floats]:
        """Every part of the emission, its own first."""
        return [self.emitters]

    @property
    def series(self) -> list["Table"]:
        return [term.series for term in self.all_terms]

    @property
    def joint_nodes(self) -> tuple[int, ...]:
        """The most that any series has along each joint."""
        return tuple(map(max, zip(*(each.grid.shape for each in self.series), strict=True)))

    @cached_property
    def grid(self) -> JointGrid:
        return JointGrid(self.craft.joints, self.coefficients.shape[:-5])

    @cached_property
    def splines(self) -> list[Floats]:
        """For each band, the array that `series` sums."""
        return [self._spline(band) for band in np.moveaxis(self.coefficients, -5, 0)]

    @property
    def spline_size(self) -> int:
        """That of each of the `splines`, without finding them."""
        return (
            self.grid.spline_poses * (self.coefficients.shape[-4] + 2) * self.columns * 2 * (self.degree + 1)
        )

    def _spline(self, band: Floats) -> Floats:
        latitudes = band.shape[-4] + 2
        spline = np.empty((*self.grid.shape, latitudes, self.columns, 2 * (self.degree + 1)), band.dtype)
        for pose in np.ndindex(self.grid.shape):
            spline[pose] = np.moveaxis(over_the_poles(band[pose]), -1, 1).reshape(latitudes, self.columns, -1)
        return np.ascontiguousarray(self.grid.spline(spline))

    @cached_property
    def _rigid(self) -> dict[str, Floats]:
        """The splines by band, if a direction is all that a look-up needs."""
        return (
            {}
            if self.craft.joints or self.planes
            else {band: self.splines[band_index(band, self.bands)] for band in BANDS}
        )

    @cached_property
    def prepared(self) -> "PackedTarget | None":
        from raypress.tables.one_state.prepared import PackedTarget

        return PackedTarget(self)

    def share_splines(self, views: list[Floats]) -> None:
        """Take equal arrays in place of `splines`, so that a large table is not held twice."""
        vars(self)["splines"] = views
        vars(self).pop("_rigid", None)

    @cached_property
    def _degrees(self) -> "NeededDegrees":
        from raypress.tables.needed_degrees import NeededDegrees

        return NeededDegrees(self)

    def degree_for(self, leeway: float) -> int:
        return self._degrees.at(leeway) if leeway else ANY_DEGREE

    @cached_property
    def _lower(self) -> dict[int, "Table"]:
        return {}

    def up_to(self, degree: int) -> "Table":
        if degree == ANY_DEGREE:
            return self
        if degree not in self._lower:
            self._lower[degree] = self.truncated(degree)
        return self._lower[degree]

    @cached_property
    def emission_splines(self) -> list[tuple[JointGrid, Floats]]:
        grids = [JointGrid(self.craft.joints, each.shape[:-2]) for each in self.all_emitters]
        return [(grid, grid.spline(each)) for grid, each in zip(grids, self.all_emitters, strict=True)]

    def _sum(self, directions: Floats, band: str, angles_deg: Floats, columns: int) -> Floats:
        spline = self.splines[band_index(band, self.bands)]
        firsts = runs_of(angles_deg)[0] if len(spline) > 1 else np.zeros(1, np.int64)
        angles_deg = angles_deg[firsts] if len(spline) > 1 else np.zeros((1, len(self.craft.joints)))
        tallies = _series().sum_series(spline, directions, *self.grid.weights(angles_deg), columns, firsts)
        if tallies is None:
            unit_directions(directions)
            raise AssertionError("unit_directions names the bad direction")
        return tallies

    def respond(self, directions: Floats, band: str, angles_deg: Floats) -> Floats:
        tallies = self._sum(directions, band, angles_deg, self.columns)
        if self.planes:
            index = band_index(band, self.bands)
            tallies += plate_tallies(
                self.planes, index, self.columns, directions, self.craft.joints, angles_deg
            )
        return tallies

    def jacobian(self, directions: Floats, band: str, angles_deg: Floats) -> Jacobian:
        from raypress.tables.series_gradient import series_gradients

        index, total = band_index(band, self.bands), self._zero_jacobian(len(directions))
        spline, columns = self.splines[index], self.load_columns
        total.by_direction[:] = series_gradients(spline, directions, *self.grid.weights(angles_deg), columns)
        for axis in (axis for axis, nodes in enumerate(self.grid.shape) if nodes > 1):
            weights = self.grid.weights(angles_deg, derivative=axis)
            total.by_joint[..., axis] = _series().sum_series(spline, directions, *weights, self.columns)[
                :, columns
            ]
        for group in self.planes:
            group.add_jacobian(total, index, directions, self.craft.joints, angles_deg)
        return total

    def coefficient_sums(self, degree: int, states: int) -> CoefficientSums:
        from raypress.tables.coefficient_weights import CoefficientWeights

        return CoefficientWeights(self, degree, states)

    def emission(self, angles_deg: Floats) -> Floats:
        firsts, run = runs_of(angles_deg)
        rows = np.zeros((len(firsts), *self.emitters.shape[-2:]))
        for start in range(0, len(firsts), ROWS_AT_ONCE):
            some = slice(start, start + ROWS_AT_ONCE)
            for grid, spline in self.emission_splines:
                rows[some] += grid.interpolate(spline, angles_deg[firsts[some]])
        return rows[run]

    def truncated(self, degree: int) -> Self:
        """The first terms of the series.

        Parameters
        ----------
        degree : int
            The highest multiple of the longitude to keep, 0 or more.

        Returns
        -------
        Table
            If terms were cut, its `accuracy` is None, since the stored error no longer holds.
        """
        if degree < 0:
            raise InputError(f"the degree is {degree}; give 0 or more")
        if all(degree >= each.degree for each in self.series):
            return self
        sensitivities = {name: each.truncated(degree) for name, each in self.sensitivities.items()}
        coefficients = self.coefficients[..., : degree + 1, :, :].copy()
        return replace(self, coefficients=coefficients, accuracy=None, sensitivities=sensitivities)

    def _plus(self, weight: float, other: Self) -> Self:
        """With a multiple of a table on the same grid added."""
        return replace(
            self,
            coefficients=self.coefficients
            + np.asarray(weight, other.coefficients.dtype) * other.coefficients,
            emitters=self.emitters + weight * other.emitters,
            planes=(*self.planes, *(group.scaled(weight) for group in other.planes)),
        )

    def adjusted(self, changes: Mapping[str, float]) -> "Table":
        """The table after small changes in reflectances, to first order and with no new trace.

        Parameters
        ----------
        changes : mapping of str to float
            What to add to each reflectance that `sensitivities` names, such as {"foil.specular": 0.02}.

        Returns
        -------
        Table
            Its `accuracy` is None.
        """
        for name in changes:
            if name not in self.sensitivities:
                cure = (
                    suggest(name, self.sensitivities) if self.sensitivities else "build it with sensitivities"
                )
                raise InputError(f"the table has no sensitivity to {name!r}; {cure}")
        table = self
        for name, change in changes.items():
            table = table._plus(change, self.sensitivities[name])
        network = self.craft.network
        for name, change in changes.items():
            if (derivatives := self.sensitivities[name].emissivity_derivatives) is not None:
                network = network.with_emissivities_changed(change * derivatives)
        return replace(table, accuracy=None, craft=self.craft.model_copy(update={"network": network}))

    def evaluate(
        self,
        directions: ArrayLike,
        *,
        band: str = "visible",
        joints_deg: Mapping[str, ArrayLike] | None = None,
        sun_distance_au: float | None = None,
        visible_fraction: float = VISIBLE_FRACTION,
    ) -> Response:
        """Look up the response to parallel light. It is safe to call from many threads.

        Parameters
        ----------
        directions : array_like, (3,) or (n, 3)
            Vectors of any length from the spacecraft to the light, in the body frame.
        band : {"visible", "infrared", "sunlight"}
            "sunlight" is the mix of the other two.
        joints_deg : mapping of str to float or array_like (n,), optional
            Joint angles by name, in degrees. They override pointing laws.
        sun_distance_au : float, optional
            The distance from the Sun in au. With it, the response also has steady temperatures and their recoil.
        visible_fraction : float
            The share of sunlight in the visible band, from 0 to 1.

        Returns
        -------
        Response
            Per unit of pressure, in the body frame.
        """
        try:
            vectors = np.asarray(directions, float)
        except (ValueError, TypeError):
            vectors = np.empty(0)
        # The short ways, for a propagator's inner loop, leave all that is unusual or wrong to `Query`.
        response = None
        if (
            self._rigid
            and not joints_deg
            and sun_distance_au is None
            and visible_fraction == VISIBLE_FRACTION
        ):
            response = self._look_up(vectors, band)
        if response is None and vectors.shape == (3,) and self.prepared:
            response = self.prepared.evaluate(vectors, band, joints_deg, sun_distance_au, visible_fraction)
        if response is not None:
            return response
        query = Query.of(self.craft, directions, band, joints_deg, visible_fraction, sun_distance_au)
        warn_of_unused_light(self.craft, self.bands, band, visible_fraction, sun_distance_au)
        return query.answer(self, lambda name: self.respond(query.directions, name, query.angles_deg))

    def _look_up(self, vectors: Floats, band: str) -> Response | None:
        spline = self._rigid.get(band)
        if spline is not None and vectors.shape == (3,):
            work = np.zeros(BASE_COLUMNS + spline.shape[3])
            x, y, z = vectors.tolist()
            if _series().sum_one(spline, x, y, z, work):
                return Response(work[FORCE], work[TORQUE], work[CROSS_SECTION], {})
        elif spline is not None and vectors.ndim == 2 and vectors.shape[1] == 3:
            tallies = self._sum(vectors, band, np.empty(0), BASE_COLUMNS)
            return Response(tallies[:, FORCE], tallies[:, TORQUE], tallies[:, CROSS_SECTION], {})
        return None
