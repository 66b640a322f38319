"""A spacecraft with its shape."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from raypress.arrays import Bools, Floats, Ints
from raypress.errors import InputError
from raypress.models.spacecraft.craft import Craft
from raypress.models.spacecraft.joints import placement
from raypress.models.spacecraft.materials import Finish, optics_of
from raypress.models.spacecraft.plates import Plates, add_cannonball, plate_tallies, plates_of
from raypress.models.spacecraft.schema import Cannonball
from raypress.models.target import Target, band_index
from raypress.raytrace.interface import ABSORBED, CROSS_SECTION, Optics


class Solid(NamedTuple):
    """The triangles of one part, in the body frame with every joint at 0."""

    name: str
    corners_m: Floats  # (faces, 3, 3)
    finishes: Ints  # (faces, 2) front and back
    joint: str | None


class Nudge(NamedTuple):
    material: str
    reflectance: str  # "specular" or "diffuse"
    step: float


@dataclass(frozen=True, eq=False, repr=False)
class Model(Target):
    """A loaded model file. Its fields are internal."""

    craft: Craft
    finishes: list[Finish]
    solids: list[Solid]
    facets: Floats  # the listed plates, with the columns that `plates` names
    cannonball: Cannonball | None
    inputs: dict[str, str]  # SHA-256 of the model and of each file that it names

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {self.triangles} triangles, {len(self.facets)} plates>"

    @cached_property
    def plates(self) -> tuple[Plates, ...]:
        return plates_of(self.facets, self.optics, self.craft.joints)

    @property
    def triangles(self) -> int:
        return sum(len(solid.corners_m) for solid in self.solids)

    @property
    def optics(self) -> Optics:
        return optics_of(self.finishes)

    @property
    def bands(self) -> int:
        return 1 + any(finish.material.emissivity is not None for finish in self.finishes)

    @property
    def hollow(self) -> Bools:
        """By radiator: only the nodes of the model file also radiate inside closed solids."""
        declared = {finish.radiator for finish in self.finishes if finish.law.model == "node"}
        return np.array([index in declared for index in range(len(self.craft.network.radiators))], bool)

    def nudged(self, nudge: Nudge | None) -> Self:
        """The model with one reflectance changed."""
        if nudge is None:
            return self
        finishes = list(self.finishes)
        for index, finish in enumerate(finishes):
            if finish.name == nudge.material:
                change = {nudge.reflectance: getattr(finish.material, nudge.reflectance) + nudge.step}
                finishes[index] = finish._replace(material=finish.material.model_copy(update=change))
        return replace(self, finishes=finishes)

    def corners_m(self, angles_deg: Floats) -> Floats:
        """All triangles (faces, 3, 3) at one set of joint angles."""
        posed: list[Floats] = [np.empty((0, 3, 3))]
        for solid in self.solids:
            turn, shift_m = placement(self.craft.joints, solid.joint, np.asarray(angles_deg, float)[None])
            posed.append(
                solid.corners_m if solid.joint is None else transformed(solid.corners_m, turn[0], shift_m[0])
            )
        return np.concatenate(posed)

    def closed_form(self, directions: Floats, band: int, angles_deg: Floats) -> Floats:
        """Tallies (n, columns) of the plates and the cannonball."""
        tallies = plate_tallies(self.plates, band, self.columns, directions, self.craft.joints, angles_deg)
        if self.cannonball:
            add_cannonball(tallies, self.cannonball, directions)
        return tallies

    def with_plate_emission(self, traced: Floats, angles_deg: Floats) -> Floats:
        """`Target.emission` from that of the triangles, (n, radiators, columns), and the plates'."""
        areas_m2 = traced[..., CROSS_SECTION, None]
        sums = traced * areas_m2
        sums[..., CROSS_SECTION] = areas_m2[..., 0]
        for group in self.plates:
            sums[..., :ABSORBED] += group.emission(sums.shape[1], self.craft.joints, angles_deg)
        means = sums / np.maximum(sums[..., CROSS_SECTION, None], 1e-300)
        means[..., CROSS_SECTION] = sums[..., CROSS_SECTION]
        return means

    def _require_closed_form(self) -> None:
        if self.solids:
            raise InputError(
                f"the model {self.name!r} has parts that must be traced; "
                "build a table from it (raypress table) and use that"
            )

    def respond(self, directions: Floats, band: str, angles_deg: Floats) -> Floats:
        self._require_closed_form()
        return self.closed_form(directions, band_index(band, self.bands), angles_deg)

    def emission(self, angles_deg: Floats) -> Floats:
        self._require_closed_form()
        return self.with_plate_emission(
            np.zeros((len(angles_deg), self.columns - ABSORBED, self.columns)), angles_deg
        )


def transformed(corners: Floats, matrix: Floats, shift: Floats) -> Floats:
    """Written out term by term, so that a corner that two faces share stays one point to the last bit."""
    return (
        corners[..., :1] * matrix[:, 0]
        + corners[..., 1:2] * matrix[:, 1]
        + corners[..., 2:] * matrix[:, 2]
        + shift
    )
