"""The interface of a radiation source, and what passes between a body, its surface models and the spacecraft."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.jit import compiled
from raypress.vectors import Vector

# Shadows and surfaces may be maps, meshes or thermal models, so their gradients are central differences. The step,
# as a share of the penumbra's width or of the height, is the cube root of rounding: it balances that and truncation.
DIFFERENCE_STEP = 1e-5


def components(vectors: Floats) -> Vector:
    """Rows of vectors, as the arithmetic of `raypress.vectors` takes them."""
    x, y, z = vectors.T
    return x, y, z


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


def dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def units(vectors: Floats) -> Floats:
    return vectors / lengths(vectors)[..., None]


def tangents(axes: Floats) -> tuple[Floats, Floats]:
    """Two unit vectors that make a right-handed frame with each unit axis (Duff et al. 2017)."""
    x, y, z = axes[..., 0], axes[..., 1], axes[..., 2]
    sign = np.copysign(1.0, z)
    a = -1.0 / (sign + z)
    first = np.stack([1.0 + sign * x * x * a, sign * x * y * a, -sign * x], axis=-1)
    return first, np.stack([x * y * a, sign + y * y * a, -y], axis=-1)


@compiled
def rotated_by_row(matrices: Floats, rows: Ints, vectors: Floats) -> Floats:
    """matrices[rows[k]] @ vectors[k], without a copy of the matrix for each vector."""
    out = np.empty((len(rows), 3))
    for k in range(len(rows)):
        n, x, y, z = rows[k], vectors[k, 0], vectors[k, 1], vectors[k, 2]
        for i in range(3):
            out[k, i] = matrices[n, i, 0] * x + matrices[n, i, 1] * y + matrices[n, i, 2] * z
    return out


class Beams(NamedTuple):
    """Parallel beams that reach the spacecraft, any number for each state."""

    rows: Ints  # (k,) the state that each belongs to
    directions: Floats  # (k, 3) unit, from the spacecraft to the light
    # (k,) irradiances across the beam: of the Sun itself, of sunlight off a body, and of a body's own infrared
    direct_w_m2: Floats
    reflected_w_m2: Floats
    thermal_w_m2: Floats
    # (k,) how much of a response's fine detail the beam may miss, since it averages out over the source: the
    # tolerance times the source's angular radius to the power 3/2, or 0
    leeway: Floats

    @staticmethod
    def from_a_body(
        rows: Ints, directions: Floats, reflected_w_m2: Floats, thermal_w_m2: Floats, leeway: float = 0.0
    ) -> "Beams":
        return Beams(
            rows, directions, np.zeros(len(rows)), reflected_w_m2, thermal_w_m2, np.full(len(rows), leeway)
        )

    @property
    def solar_w_m2(self) -> Floats:
        """All that has the Sun's spectrum."""
        return self.direct_w_m2 + self.reflected_w_m2

    def rotated(self, axes: Floats) -> "Beams":
        """By each state's own matrix."""
        return self._replace(directions=rotated_by_row(axes, self.rows, self.directions))

    def take(self, which: Ints) -> "Beams":
        return Beams(*(np.take(column, which, axis=0) for column in self))  # type: ignore[arg-type]

    @staticmethod
    def join(parts: Sequence["Beams"]) -> "Beams":
        if len(parts) == 1:
            return parts[0]
        return Beams(*map(np.concatenate, zip(*parts, strict=True)))


class BeamGradients(NamedTuple):
    """Beams, and the derivative of each part by the spacecraft's position, on a last axis of 3."""

    beams: Beams
    directions_per_m: Floats
    solar_w_m3: Floats
    thermal_w_m3: Floats

    def take(self, which: Ints) -> "BeamGradients":
        return BeamGradients(self.beams.take(which), *(column[which] for column in self[1:]))

    def rotated(self, axes: Floats) -> "BeamGradients":
        rows = self.beams.rows
        return BeamGradients(
            self.beams.rotated(axes),
            axes[rows] @ self.directions_per_m @ axes[rows].transpose(0, 2, 1),
            rotated_by_row(axes, rows, self.solar_w_m3),
            rotated_by_row(axes, rows, self.thermal_w_m3),
        )


class RadiationSource(Protocol):
    """A light along some states. Accelerations and partials take every source, and YORP the Sun alone.

    Both methods yield batches, in the states' frame. Their rows count from `span.start`.
    """

    @property
    def is_traced(self) -> bool:
        """Whether a state costs thousands of rays."""

    def beams(self, span: slice) -> Iterator[Beams]: ...

    def gradients(self, span: slice) -> Iterator[BeamGradients]: ...


class Varying(Protocol):
    @property
    def kind(self) -> int: ...

    @property
    def numbers(self) -> Floats:
        """With the kind, they are what `fields.read_field` takes."""

    def at(self, points_m: Floats, dates_s: Floats | None) -> Floats:
        """The value at (k, 3) body-fixed points, by their planetocentric latitude and east longitude."""


Field = float | Varying


class View(NamedTuple):
    """States as one body sees them: from its centre, in its fixed frame."""

    positions_m: Floats  # (n, 3) the spacecraft
    sun_m: Floats  # (n, 3)
    sunlight_w_m2: Floats  # (n,) at the body
    dates_s: Floats | None = None  # (n,) UTC as POSIX seconds
    # (rows, points_m) -> the share of the Sun that other bodies leave at those points
    unshaded: Callable[[Ints, Floats], Floats] | None = None


@dataclass(frozen=True)
class SourcePanels:
    """k panels of a body's surface, each seen in one state of a view.

    Their places come from a function, because most models never ask for them.
    """

    view: View
    rows: Ints  # (k,), or (1,) if all belong to one state
    cosines: Floats  # (k,) of the Sun's incidence; 0 in the body's own shadow
    locate: Callable[[], Floats]
    normals: Floats | None = None  # (k, 3) on a round body
    facets: Ints | None = None  # (k,) on a shape model

    @cached_property
    def points_m(self) -> Floats:
        return self.locate()

    @cached_property
    def sunlit(self) -> Floats:
        """The cosines, dimmed where another body eclipses the Sun."""
        if self.view.unshaded is None:
            return self.cosines
        return self.cosines * self.view.unshaded(np.broadcast_to(self.rows, len(self.cosines)), self.points_m)

    @cached_property
    def sunlight_w_m2(self) -> Floats:
        return self.view.sunlight_w_m2[self.rows]

    def read(self, field: Field) -> Floats | float:
        if isinstance(field, float):
            return field
        return field.at(self.points_m, None if self.view.dates_s is None else self.view.dates_s[self.rows])
