"""What an export is asked for, and the directions at which it samples the table."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from raypress.arrays import Floats
from raypress.errors import InputError
from raypress.models.target import Response
from raypress.raytrace.directions import unit_vectors
from raypress.tables.table import Table

STEP_DEG, MIN_STEP_DEG, MAX_STEP_DEG = 2.0, 0.5, 90.0


@dataclass(frozen=True)
class Request:
    table: Table
    band: str | None
    joints_deg: Mapping[str, float]
    step_deg: float | None
    base_frame: str | None

    def __post_init__(self) -> None:
        if self.step_deg is not None and not MIN_STEP_DEG <= self.step_deg <= MAX_STEP_DEG:
            raise InputError(f"the step is {self.step_deg:g}°; give {MIN_STEP_DEG:g}° to {MAX_STEP_DEG:g}°")

    def require_whole(self, name: str) -> None:
        if self.band or self.joints_deg or self.step_deg:
            raise InputError(
                f"{name} holds every coefficient; leave out the band, joints and step, or export csv"
            )

    def intervals(self, default_deg: float = STEP_DEG) -> int:
        """From pole to pole."""
        count = 180 / (self.step_deg or default_deg)
        if not math.isclose(count, round(count), rel_tol=1e-6):
            raise InputError(
                f"a step of {self.step_deg:g}° does not divide 180°; try {180 / round(count):.8g}"
            )
        return round(count)

    def respond(self, directions: Floats, pose_deg: Mapping[str, float] | None = None) -> Response:
        return self.table.evaluate(
            directions, band=self.band or "visible", joints_deg={**self.joints_deg, **(pose_deg or {})}
        )


def graticule(intervals: int, west_deg: float) -> tuple[Floats, Floats, Floats]:
    """Longitudes and latitudes in degrees, both ends included, and their vectors with longitude outermost."""
    longitudes_deg = np.linspace(west_deg, west_deg + 360, 2 * intervals + 1)
    latitudes_deg = np.linspace(-90, 90, intervals + 1)
    vectors = unit_vectors(np.radians(latitudes_deg), np.radians(longitudes_deg)[:, None])
    # Exact zeros, so that a pole is one direction and a pointing law gives it one pose.
    return longitudes_deg, latitudes_deg, np.where(abs(vectors) < 1e-15, 0.0, vectors).reshape(-1, 3)


def identifier(name: str, fallback: str) -> str:
    """A user's name in the letters that every other tool's parser takes."""
    return re.sub(r"[^A-Za-z0-9_]+", "_", name).strip("_") or fallback
