"""The Sun's brightness and disc."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from raypress.arrays import Floats, Reals
from raypress.errors import InputError
from raypress.jit import inner_loop
from raypress.models.constants import AU_M, SOLAR_IRRADIANCE_W_M2, VISIBLE_FRACTION

SUN_RADIUS_M = 695_700_000.0  # IAU 2015 resolution B3


def date_text(date_s: float) -> str:
    return datetime.fromtimestamp(date_s, UTC).strftime("%Y-%m-%dT%H:%M:%S")


def need_dates(dates_s: Floats | None, user: str) -> Floats:
    if dates_s is None:
        raise InputError(
            f"{user} needs the date of each state; add a utc column, or give the states an epoch"
        )
    return dates_s


@dataclass(frozen=True)
class IrradianceSeries:
    """Irradiance at 1 au, linear between rising dates (UTC as POSIX seconds)."""

    source: str
    dates_s: Floats
    irradiance_w_m2: Floats

    def at(self, dates_s: Floats | None) -> Floats:
        dates_s = need_dates(dates_s, f"the Sun's series {self.source}")
        outside = dates_s[(dates_s < self.dates_s[0]) | (dates_s > self.dates_s[-1])]
        if len(outside):
            raise InputError(
                f"{self.source} runs from {date_text(self.dates_s[0])} to {date_text(self.dates_s[-1])}, "
                f"but a state is at {date_text(outside[0])}; extend the series"
            )
        return self.or_nan(dates_s)

    def or_nan(self, dates_s: Reals) -> Reals:
        return np.interp(dates_s, self.dates_s, self.irradiance_w_m2, np.nan, np.nan)


@dataclass(frozen=True)
class Sun:
    irradiance_w_m2: float | IrradianceSeries = SOLAR_IRRADIANCE_W_M2
    visible_fraction: float = VISIBLE_FRACTION
    radius_m: float = SUN_RADIUS_M
    limb_darkening: float = 0.0

    @property
    def mean_irradiance_w_m2(self) -> float:
        """At 1 au, for results that have no date."""
        given = self.irradiance_w_m2
        return float(given.irradiance_w_m2.mean()) if isinstance(given, IrradianceSeries) else given

    def at_1_au(self, dates_s: Floats | None) -> Floats | float:
        given = self.irradiance_w_m2
        return given.at(dates_s) if isinstance(given, IrradianceSeries) else given

    def irradiance_at(self, distances_m: Floats, dates_s: Floats | None) -> Floats:
        return at_distance(self.at_1_au(dates_s), distances_m)


@inner_loop
def at_distance(at_1_au_w_m2: Reals, distance_m: Reals) -> Reals:
    return at_1_au_w_m2 * (AU_M / distance_m) ** 2


@inner_loop
def brightness(radius: Reals, limb_darkening: float) -> Reals:
    """The linear law, at radii from 0 to 1, with a mean of 1 over the disc."""
    cosine = np.sqrt(np.maximum(1.0 - radius**2, 0.0))
    return (1.0 - limb_darkening * (1.0 - cosine)) / (1.0 - limb_darkening / 3.0)
