"""Anything that light can push: a table, a plate list, a cannonball or an asteroid."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from raypress.arrays import Floats, Ints
from raypress.errors import InputError
from raypress.models.constants import LIGHT_SPEED_M_S
from raypress.models.heat.balance import Balance, ThermalLoads
from raypress.models.heat.temperatures import around_masses, solve
from raypress.models.spacecraft.craft import Craft
from raypress.surfaces.optics import VISIBLE
from raypress.tallies import (
    ABSORBED,
    BASE_COLUMNS,
    COUPLING,
    EMITTING_AREA,
    FORCE,
    TORQUE,
    WRENCH,
)

if TYPE_CHECKING:
    from raypress.models.spacecraft.plates import Plates

ANY_DEGREE = 1 << 30


@dataclass(frozen=True, slots=True)
class Heat:
    """The spacecraft's own emission and its antennas' thrust, besides instant re-radiation.

    Each array has a row per direction, or no such axis if a single vector was given.

    Attributes
    ----------
    temperatures_k : dict of str to ndarray, (n,)
        By the name of the thermal node, in K.
    force_n : ndarray, (n, 3)
        In N, in the body frame.
    torque_n_m : ndarray, (n, 3)
        In N m, in the body frame and about its origin.
    """

    temperatures_k: dict[str, Floats]
    force_n: Floats
    torque_n_m: Floats


@dataclass(slots=True)
class Response:
    """Force and torque per unit of light pressure: multiply by irradiance / c for N and N m.

    Each array has a row per direction, or no such axis if a single vector was given.

    Attributes
    ----------
    force_m2 : ndarray, (n, 3)
        In m², in the body frame.
    torque_m3 : ndarray, (n, 3)
        In m³, in the body frame and about its origin.
    cross_section_m2 : ndarray, (n,)
        The area that the light sees, in m².
    joints_deg : dict of str to ndarray, (n,)
        The angle that each joint had, in degrees.
    heat : Heat or None
        Steady temperatures and recoil in sunlight, if `sun_distance_au` was given.
    """

    force_m2: Floats
    torque_m3: Floats
    cross_section_m2: Floats
    joints_deg: dict[str, Floats]
    heat: Heat | None = None


class Jacobian(NamedTuple):
    """The derivatives of rows of load."""

    by_direction: Floats  # (n, loads, 3); only its part across the direction has a meaning
    by_joint: Floats  # (n, loads, joints) per degree


class CoefficientSums(Protocol):
    """The weight of each of a target's coefficients in a sum of its responses."""

    def add(
        self, band: str, rows: Ints, directions: Floats, angles_deg: Floats, irradiances: Floats, degree: int
    ) -> None:
        """For beams that meet the series up to a degree."""

    def weights(self) -> Floats: ...


def unit_directions(directions: ArrayLike) -> Floats:
    """Unit vectors (n, 3) from one vector or many, of any length."""
    try:
        vectors = np.asarray(directions, float)
    except (ValueError, TypeError):
        vectors = np.empty(0)
    if vectors.ndim not in (1, 2) or vectors.shape[-1] != 3:
        raise InputError("directions must be one vector [x, y, z] of numbers, or a list of them")
    vectors = vectors.reshape(-1, 3)
    largest = np.abs(vectors).max(axis=1, keepdims=True)
    if (bad := np.flatnonzero(~(np.isfinite(largest) & (largest > 0)))).size:
        fault = "zero" if largest[bad[0]] == 0 else "NaN or infinite"
        raise InputError(f"direction {bad[0] + 1} is {fault}; give a vector that points to the light")
    vectors = vectors / largest
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def thermal_loads(absorbed_w: Floats, emission: Floats) -> ThermalLoads:
    """For the light (bands, n, radiators) that is absorbed from outside."""
    # A table's ripple can dip below zero in the dark.
    total_w = np.maximum(absorbed_w.sum(axis=0), 0.0)
    return ThermalLoads(total_w, absorbed_w[VISIBLE], emission[..., EMITTING_AREA], emission[..., COUPLING:])


def recoil_w(emitted_w: Floats, emission: Floats) -> Floats:
    """Force and torque (n, 6), times the speed of light."""
    return np.einsum("nk,nkc->nc", emitted_w, emission[..., WRENCH])


class Target(ABC):
    """All that accelerations, partials and YORP know of what the light pushes.

    Directions are (n, 3) unit vectors to the light, and angles (n, joints). `tallies` names the columns.
    """

    craft: Craft
    # Derivatives by reflectances, each a target like this one.
    sensitivities: Mapping[str, "Target"] = MappingProxyType({})

    @property
    def name(self) -> str:
        """The spacecraft's name."""
        return self.craft.name

    @property
    def mass_kg(self) -> float | None:
        """The spacecraft's mass in kg, if its model gives one."""
        return self.craft.mass_kg

    @property
    def bands(self) -> int:
        """1 if it answers both bands alike, or else 2."""
        return 1

    @property
    def torque_error(self) -> float:
        """The RMS of |dT| / (|F| radius), as far as it is known."""
        return 0.0

    @property
    def flat_faces(self) -> Sequence["Plates"]:
        """Those that answer light in closed form, and so with a kink where they are edge on."""
        return ()

    @property
    def columns(self) -> int:
        return BASE_COLUMNS + len(self.craft.network.radiators)

    @property
    def load_columns(self) -> Ints:
        """Those of a row of response that make a row of load."""
        return np.r_[FORCE, ABSORBED : self.columns]

    @abstractmethod
    def respond(self, directions: Floats, band: str, angles_deg: Floats) -> Floats:
        """Rows of response (n, columns), in m² and m³."""

    def degree_for(self, leeway: float) -> int:
        """How much of a series beams with this `Beams.leeway` need."""
        return ANY_DEGREE

    def up_to(self, degree: int) -> "Target":
        """With its series, if it has any, cut off there."""
        return self

    def jacobian(self, directions: Floats, band: str, angles_deg: Floats) -> Jacobian:
        """The derivatives of `respond`."""
        raise InputError(f"{self.name!r} has no derivatives; use a table or a model of plates")

    def emission(self, angles_deg: Floats) -> Floats:
        """Rows of emission (n, radiators, columns), per unit of momentum. This default has no emitting area."""
        return np.zeros((len(angles_deg), len(self.craft.network.radiators), self.columns))

    def adjusted(self, changes: Mapping[str, float]) -> "Target":
        """The target after small changes in the reflectances that its `sensitivities` name."""
        raise InputError(f"{self.name!r} has no sensitivities; build a table with them")

    def coefficient_sums(self, degree: int, states: int) -> CoefficientSums:
        raise InputError(f"{self.name!r} is a model, which has no Fourier coefficients; build a table of it")

    def _zero_jacobian(self, count: int) -> Jacobian:
        loads = len(self.load_columns)
        return Jacobian(np.zeros((count, loads, 3)), np.zeros((count, loads, len(self.craft.joints))))

    @cached_property
    def balance(self) -> Balance:
        return Balance(self.craft.network)

    def emitters_at(self, angles_deg: Floats) -> Floats:
        """`emission`, found once if the joints do not move."""
        still = (angles_deg == angles_deg[:1]).all()
        emission = self.emission(angles_deg[:1] if still else angles_deg)
        return np.broadcast_to(emission, (len(angles_deg), *emission.shape[1:]))

    def heat(
        self,
        absorbed_w: Floats,
        angles_deg: Floats,
        times_s: Floats | None = None,
        *,
        emission: Floats | None = None,
        held_k: Floats | None = None,
    ) -> Heat:
        """Temperatures and recoil for the light (bands, n, radiators) that is absorbed from outside.

        Each state is steady, unless `times_s` joins them into a series. With `held_k` (n, nodes), the nodes that
        store heat keep those temperatures instead.
        """
        thrust, temperatures_k = self.craft.antenna_thrust(angles_deg), {}
        if self.craft.network.nodes:
            emission = self.emitters_at(angles_deg) if emission is None else emission
            emission = np.broadcast_to(emission, (len(angles_deg), *emission.shape[1:]))
            loads = thermal_loads(absorbed_w, emission)
            kelvin = (
                solve(self.balance, loads, times_s)
                if held_k is None
                else around_masses(self.balance, loads, held_k)
            )
            emitted_w, kelvin = self.balance.emission(kelvin, loads)
            thrust += recoil_w(emitted_w, emission) / LIGHT_SPEED_M_S
            temperatures_k = dict(zip(self.craft.network.names, kelvin.T, strict=True))
        return Heat(temperatures_k, thrust[:, FORCE], thrust[:, TORQUE])
