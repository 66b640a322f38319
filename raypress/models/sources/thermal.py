"""How much infrared a body's ground gives off."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from raypress.arrays import Floats, Reals
from raypress.jit import inner_loop
from raypress.models.constants import STEFAN_BOLTZMANN_W_M2_K4 as SIGMA
from raypress.models.small_bodies.conduction import MIN_EMISSIVITY, Regolith, periodic_temperatures
from raypress.models.sources.beams import Field, SourcePanels, tangents, units
from raypress.models.sources.spheroid import latitude_longitude

Values = Floats | float


class Thermal(Protocol):
    def radiosity_w_m2(self, panels: SourcePanels, albedo: Values, emissivity: Values) -> Values: ...


@inner_loop
def grey_w_m2(emissivity: Reals, kelvin: Reals) -> Reals:
    return emissivity * SIGMA * kelvin**4


@inner_loop
def delayed_w_m2(emissivity: Reals, sunlight_w_m2: Reals) -> Reals:
    return emissivity * sunlight_w_m2 / 4.0


@inner_loop
def by_angle_w_m2(emissivity: Reals, min_k: float, max_k: float, cosine: Reals) -> Reals:
    return emissivity * SIGMA * np.maximum(max_k**4 * cosine, min_k**4)


@inner_loop
def absorbed_w_m2(albedo: Reals, sunlight_w_m2: Reals, cosine: Reals) -> Reals:
    return (1.0 - albedo) * sunlight_w_m2 * cosine


@inner_loop
def daily_mean_cosine(latitude_sine: Reals, declination_sine: Reals) -> Reals:
    steady = latitude_sine * declination_sine
    amplitude = np.sqrt(np.maximum((1.0 - latitude_sine**2) * (1.0 - declination_sine**2), 1e-30))
    sunset = np.arccos(np.minimum(np.maximum(-steady / amplitude, -1.0), 1.0))
    return (steady * sunset + amplitude * np.sin(sunset)) / np.pi


@dataclass(frozen=True)
class Given:
    """A constant temperature, or a map of them."""

    temperature_k: Field

    def radiosity_w_m2(self, panels: SourcePanels, albedo: Values, emissivity: Values) -> Values:
        return grey_w_m2(emissivity, panels.read(self.temperature_k))


class Delayed:
    """Sunlight spread evenly over the sphere (Knocke, Ries and Tapley 1988)."""

    def radiosity_w_m2(self, panels: SourcePanels, albedo: Values, emissivity: Values) -> Values:
        return delayed_w_m2(emissivity, panels.sunlight_w_m2)


@dataclass(frozen=True)
class AngleBased:
    """T = max(max_k cos(incidence)^(1/4), min_k) (Stiller 2023, eq. 11)."""

    min_k: float
    max_k: float

    def radiosity_w_m2(self, panels: SourcePanels, albedo: Values, emissivity: Values) -> Values:
        return by_angle_w_m2(emissivity, self.min_k, self.max_k, panels.sunlit)


@dataclass(frozen=True)
class Neatm:
    """Instant balance with the sunlight (Hesar et al. 2017, eq. 5 and 6), over a beaming parameter."""

    beaming: float = 1.0

    def radiosity_w_m2(self, panels: SourcePanels, albedo: Values, emissivity: Values) -> Values:
        return absorbed_w_m2(albedo, panels.sunlight_w_m2, panels.sunlit) / self.beaming


@dataclass(frozen=True)
class FastRotator:
    """Balance with the day's mean sunlight, on a round body."""

    spin_axis: tuple[float, float, float]

    def radiosity_w_m2(self, panels: SourcePanels, albedo: Values, emissivity: Values) -> Values:
        assert panels.normals is not None
        latitude_sine = panels.normals @ self.spin_axis
        declination_sine = (units(panels.view.sun_m) @ self.spin_axis)[panels.rows]
        return absorbed_w_m2(albedo, panels.sunlight_w_m2, daily_mean_cosine(latitude_sine, declination_sine))


def spin_latitude_longitude(
    directions: Floats, spin_axis: tuple[float, float, float]
) -> tuple[Floats, Floats]:
    """Latitude and longitude in radians of unit vectors, about a spin axis."""
    return latitude_longitude(directions @ _spin_frame(spin_axis))


@lru_cache(maxsize=64)
def _spin_frame(spin_axis: tuple[float, float, float]) -> Floats:
    return np.column_stack([*tangents(np.array(spin_axis)), spin_axis])


# The error of the lattice falls with its steps, and the number of days to solve grows.
_STEP_DEG = 2.0  # in latitude, hour angle and declination
_LOG_STEP = 0.05  # in the thermal parameter
_DECLINATIONS = round(90.0 / _STEP_DEG) + 1


@dataclass(frozen=True)
class Conduction:
    """The periodic state of a round body.

    Radiosity over the flux absorbed under an overhead Sun depends only on the thermal parameter, the Sun's
    declination, latitude and hour angle. It is interpolated on a fixed lattice that is solved where needed.
    """

    regolith: Regolith

    def radiosity_w_m2(self, panels: SourcePanels, albedo: Values, emissivity: Values) -> Values:
        from scipy.ndimage import map_coordinates

        assert panels.normals is not None
        overhead_w_m2 = (1.0 - albedo) * panels.sunlight_w_m2
        parameter = self.regolith.thermal_parameter(overhead_w_m2, np.maximum(emissivity, MIN_EMISSIVITY))
        latitude, longitude = spin_latitude_longitude(panels.normals, self.regolith.spin_axis)
        declination, noon = (
            a[panels.rows] for a in spin_latitude_longitude(units(panels.view.sun_m), self.regolith.spin_axis)
        )
        places = np.stack(
            [
                np.log(np.clip(parameter, 1e-6, 1e4)) / _LOG_STEP,
                np.degrees(np.abs(declination)) / _STEP_DEG,
                (90.0 + np.degrees(np.where(declination < 0.0, -latitude, latitude))) / _STEP_DEG,
                np.degrees(longitude - noon) % 360.0 / _STEP_DEG,
            ]
        )
        corners = np.floor(places[:2]).astype(int)
        places[:2] -= corners
        cells = corners[0] * _DECLINATIONS + corners[1]
        shares = np.empty(len(cells))
        for cell in np.unique(cells):
            i, j = divmod(int(cell), _DECLINATIONS)
            lattice = np.array([[_day(i + di, j + dj) for dj in (0, 1)] for di in (0, 1)])
            inside = cells == cell
            shares[inside] = map_coordinates(lattice, places[:, inside], order=1, mode="nearest")
        return overhead_w_m2 * shares


@lru_cache(maxsize=1024)
def _day(parameter_index: int, declination_index: int) -> Floats:
    """Relative radiosity (latitudes, hour angles), the latter from noon to noon."""
    overhead_w_m2, period_s = 1000.0, 3600.0
    inertia = np.exp(parameter_index * _LOG_STEP) / Regolith(1.0, period_s).thermal_parameter(
        overhead_w_m2, 1.0
    )
    declination = np.radians(declination_index * _STEP_DEG)
    latitudes = np.radians(np.arange(-90.0, 90.1, _STEP_DEG))
    hours = np.radians(np.arange(0.0, 360.0, _STEP_DEG))[:, None]
    cosines = np.sin(latitudes) * np.sin(declination) + np.cos(latitudes) * np.cos(declination) * np.cos(
        hours
    )
    flux_w_m2 = overhead_w_m2 * np.maximum(cosines, 0.0)
    shares = SIGMA * periodic_temperatures(flux_w_m2, 1.0, Regolith(inertia, period_s)) ** 4 / overhead_w_m2
    return np.vstack([shares, shares[:1]]).T.astype(np.float32)
