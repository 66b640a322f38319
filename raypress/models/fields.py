"""Field types that the spacecraft's schemas share."""

import math
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _unit(vector: tuple[float, float, float]) -> tuple[float, float, float]:
    length = math.hypot(*vector)
    if length == 0:
        raise ValueError("the direction is zero; give a vector of any other length")
    # Left alone when it is a unit vector already, so that reading and writing changes no digit.
    return vector if abs(length - 1) < 1e-15 else (vector[0] / length, vector[1] / length, vector[2] / length)


Real = Annotated[float, Field(strict=True, ge=-1e15, le=1e15)]
Positive = Annotated[float, Field(strict=True, gt=0, le=1e30)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=1e30)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Kelvin = Annotated[float, Field(strict=True, ge=0, le=10_000)]
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Point = tuple[Real, Real, Real]
Direction = Annotated[Point, AfterValidator(_unit)]
ORIGIN = (0.0, 0.0, 0.0)
