"""A spinning target in sunlight, and the torque of its own emission round an orbit about the Sun."""

import math
from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats
from raypress.dynamics.irradiation import Configuration, Irradiation
from raypress.errors import warn
from raypress.models.constants import AU_M
from raypress.models.heat.temperatures import solve
from raypress.models.sources.sun import Sun
from raypress.models.sources.sunlight import Sunlight
from raypress.models.spacecraft.rotations import rotated, rotations
from raypress.models.states import States
from raypress.models.target import Target, recoil_w, thermal_loads
from raypress.tallies import ABSORBED, FORCE, TORQUE, WRENCH

# With joints, the emitters of this many poses take at most 250 MB.
_DIRECTIONS_AT_ONCE = 2048
# YORP is a small remainder of the torque, so a lag matters well before it is large.
_NOTABLE_LAG = 0.02


def round_the_orbit(eccentricity: float) -> tuple[Floats, Floats]:
    """Levels of sunlight over its mean in time, and the share of the period for which each stands.

    They are even in true anomaly, where time goes as r². The shares are then trimmed to be exact for what is
    constant and for what follows the light, so that only a network's bend between the two is sampled.
    """
    # Enough for a part in a thousand of the recoil, with the kink of a panel's electrical power.
    count = math.ceil(8 + 24 * eccentricity)
    anomalies = np.pi * (np.arange(count) + 0.5) / count
    levels = (1 + eccentricity * np.cos(anomalies)) ** 2 / (1 - eccentricity**2) ** 1.5
    shares = (1 / levels) / (1 / levels).sum()
    moments = np.stack([shares, shares * levels])
    trims = np.linalg.lstsq(moments, 1 - moments.sum(axis=1), rcond=1e-9)[0]
    return levels, shares * (1 + trims)


class Sunlit(NamedTuple):
    """A target with the Sun in many directions, a row for each."""

    watts: Floats  # (bands, n, columns) rows of response times irradiance
    angles_deg: Floats


def sunlit(target: Target, sun: Sun, to_sun: Floats) -> Sunlit:
    """For body-fixed unit vectors to the Sun, which stands at 1 au."""
    states, everything = States(np.zeros(3), AU_M * to_sun, [0, 0, 0, 1]), slice(0, len(to_sun))
    configuration = Configuration.of(target, states)
    irradiation = Irradiation(target, configuration, sun.visible_fraction)
    irradiation.add(everything, Sunlight(sun, states, []).beams(everything))
    return Sunlit(irradiation.watts.sum(axis=1), configuration.angles_deg)


def torques_about_center(target: Target, rows: Floats) -> Floats:
    return target.craft.about_center_of_mass(rows[:, FORCE], rows[:, TORQUE])


def recoil_torques_n_m(target: Target, light: Sunlit, levels: Floats) -> Floats:
    """(levels, directions, 3) about the centre of mass, for each multiple of that light."""
    torques_n_m = np.empty((len(levels), len(light.angles_deg), 3))
    for start in range(0, len(light.angles_deg), _DIRECTIONS_AT_ONCE):
        rows = slice(start, start + _DIRECTIONS_AT_ONCE)
        absorbed_w, angles_deg = light.watts[:, rows, ABSORBED:], light.angles_deg[rows]
        emission = target.emitters_at(angles_deg) if target.craft.network.nodes else None
        for index, level in enumerate(levels):
            heat = target.heat(level * absorbed_w, angles_deg, emission=emission)
            torques_n_m[index, rows] = target.craft.about_center_of_mass(heat.force_n, heat.torque_n_m)
    return torques_n_m


def warn_of_thermal_lag(target: Target, sun: Sun, to_sun: Floats, spin_rad_s: float) -> None:
    """Compare the torque in balance with that after one radian of the spin with heat capacities."""
    balance = target.balance
    if not balance.stores_heat:
        return
    states = []
    for suns in (rotated(rotations([0, 0, 1], math.degrees(1)), to_sun), to_sun):
        watts, angles_deg = sunlit(target, sun, suns)
        emission = target.emitters_at(angles_deg)
        loads = thermal_loads(watts[..., ABSORBED:], emission)
        states.append(solve(balance, loads, None))
    before_k, steady_k = states
    lagging_k = balance.settle(before_k, balance.free, loads, np.full(len(to_sun), 1 / spin_rad_s))
    steady, lagging = (
        watts[..., WRENCH].sum(axis=0) + recoil_w(balance.emission(kelvin, loads)[0], emission)
        for kelvin in (steady_k, lagging_k)
    )
    size, lag = (np.linalg.norm(torques_about_center(target, each)) for each in (steady, lagging - steady))
    # The second bound keeps rounding from counting where there is no torque at all.
    if lag > max(_NOTABLE_LAG * size, 1e-9 * np.linalg.norm(steady[:, FORCE]) * target.craft.radius_m):
        warn(
            f"yorp ignores the heat capacity of {target.name!r}, whose lag at this period changes the torque of the "
            f"moment by about {lag / max(size, lag):.0%}, and the obliquity rate with it; "
            "for the true torque, give accelerations a timed series of rotations"
        )
