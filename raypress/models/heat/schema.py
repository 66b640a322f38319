"""What a model file says about heat."""

import sys
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from raypress.arrays import Floats
from raypress.models.constants import LIGHT_SPEED_M_S
from raypress.models.fields import ORIGIN, Direction, Kelvin, Name, NonNegative, Point, Positive, Share, Spec


class Inert(Spec):
    """Absorbed light is gone ("none"), or leaves at once as heat from the same spot ("reradiate")."""

    model: Literal["none", "reradiate"]


class FixedTemperature(Spec):
    model: Literal["temperature"]
    temperature_k: Kelvin


class FixedPower(Spec):
    model: Literal["power"]
    power_w: NonNegative
    reradiate: bool = False


class Blanket(Spec):
    model: Literal["blanket"]
    leak_w_m2: NonNegative


class Panel(Spec):
    model: Literal["panel"]
    conductance_w_m2_k: Positive | None = None
    front_temperature_k: Kelvin | None = None
    front_normal: Direction | None = None
    electrical_power_w: NonNegative | None = None
    efficiency: Share | None = None
    heat_capacity_j_m2_k: NonNegative = 0.0

    @model_validator(mode="after")
    def _has_one_closure(self) -> Self:
        if (self.conductance_w_m2_k is None) == (self.front_temperature_k is None):
            raise ValueError("give a panel either conductance_w_m2_k or a measured front_temperature_k")
        return self

    @property
    def electrical_draw(self) -> tuple[float, float]:
        """The share of the visible light on its front that leaves as electricity, and the most in W."""
        if self.efficiency is None and self.electrical_power_w is None:
            return 0.0, 0.0
        return (
            1.0 if self.efficiency is None else self.efficiency,
            sys.float_info.max if self.electrical_power_w is None else self.electrical_power_w,
        )

    @property
    def front_direction(self) -> tuple[float, float, float]:
        return self.front_normal or (0.0, 0.0, 1.0)


class OnNode(Spec):
    model: Literal["node"]
    node: Name


def _spelled_out(value: Any) -> Any:
    return {"model": value} if isinstance(value, str) else value


AnyLaw = Inert | FixedTemperature | FixedPower | Blanket | Panel | OnNode
Law = Annotated[AnyLaw, Field(discriminator="model"), BeforeValidator(_spelled_out)]


class NodeSpec(Spec):
    """A mass, or an arithmetic node if it has no heat capacity."""

    name: Name
    heat_capacity_j_k: NonNegative = 0.0
    power_w: NonNegative = 0.0
    temperature_k: Kelvin | None = None
    initial_k: Kelvin | None = None


class Conductor(Spec):
    between: tuple[Name, Name]
    conductance_w_k: Positive


class RadiationConductor(Spec):
    """Two grey surfaces of equal area that face each other (Carnahan and Schaub, eq. 42)."""

    between: tuple[Name, Name]
    area_m2: Positive
    emissivities: tuple[Annotated[Share, Field(gt=0)], Annotated[Share, Field(gt=0)]]
    view_factor: Share = 1.0

    @property
    def exchange_area_m2(self) -> float:
        return self.area_m2 * self.view_factor / (1 / self.emissivities[0] + 1 / self.emissivities[1] - 1)


class Antenna(Spec):
    """A narrow beam that leaves the spacecraft unhindered."""

    power_w: NonNegative
    direction: Direction
    center_m: Point = ORIGIN
    joint: Name | None = None

    @property
    def thrust(self) -> Floats:
        """Force in N and torque in N m about the origin, with every joint at 0."""
        force_n = -self.power_w / LIGHT_SPEED_M_S * np.array(self.direction)
        return np.concatenate([force_n, np.cross(self.center_m, force_n)])
