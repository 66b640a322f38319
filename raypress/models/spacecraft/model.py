"""A spacecraft with its shape."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raypress.arrays import Bools, Floats, Ints
from raypress.errors import InputError
from raypress.models.bands import band_index
from raypress.models.spacecraft.craft import Craft
from raypress.models.spacecraft.joints import placement
from raypress.models.spacecraft.materials import Finish
from raypress.models.spacecraft.plates import FINISH, JOINT, Plates, plate_tallies, plates_of
from raypress.models.spacecraft.schema import Cannonball
from raypress.models.target import Jacobian, Target
from raypress.raytrace.geometry import wraps_around
from raypress.surfaces.optics import Optics, black_optics, optics_of
from raypress.tallies import BASE_COLUMNS, CROSS_SECTION, EMITTING_AREA, FORCE, WRENCH


class Solid(NamedTuple):
    """The triangles of one part, in the body frame with every joint at 0."""

    name: str
    corners_m: Floats  # (faces, 3, 3)
    finishes: Ints  # (faces, 2) front and back
    joint: str | None


class Reflectance(NamedTuple):
    material: str
    kind: str  # "specular" or "diffuse"

    def __str__(self) -> str:
        return f"{self.material}.{self.kind}"


@dataclass(frozen=True, eq=False, repr=False)
class Model(Target):
    """A spacecraft's shape, materials, joints and thermal laws, as `load_model` gives them.

    Attributes
    ----------
    name : str
        The spacecraft's name.
    mass_kg : float or None
        Its mass in kg, if the model file gives one. All other attributes are internal.
    """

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
        return self.planes_of(self.facets)

    @property
    def flat_faces(self) -> tuple[Plates, ...]:
        return self.plates

    @property
    def carriers(self) -> list[str | None]:
        """The joint that each part and each group of plates hangs on."""
        return [solid.joint for solid in self.solids] + [group.joint for group in self.plates]

    @property
    def triangles(self) -> int:
        return sum(len(solid.corners_m) for solid in self.solids)

    @property
    def optics(self) -> Optics:
        return optics_of([finish.optics for finish in self.finishes])

    @property
    def bands(self) -> int:
        return 1 + any(finish.material.emissivity is not None for finish in self.finishes)

    def optics_derivatives(self, reflectance: Reflectance) -> Optics:
        """The derivatives of the optics, which are linear in a reflectance."""
        raised = list(self.finishes)
        for index, finish in enumerate(raised):
            if finish.name == reflectance.material:
                change = {reflectance.kind: getattr(finish.material, reflectance.kind) + 1}
                raised[index] = finish._replace(material=finish.material.model_copy(update=change))
        before, after = self.optics, optics_of([finish.optics for finish in raised])
        return before.with_shares(
            *(np.round(a - b, 12) for a, b in zip(after.shares, before.shares, strict=True))
        )

    def emissivity_derivatives(self, reflectance: Reflectance) -> Floats:
        """By radiator. Without an emissivity of its own, a material emits as it absorbs visible light."""
        implied = any(f.name == reflectance.material and f.material.emissivity is None for f in self.finishes)
        radiators = self.craft.network.radiators
        return np.array([-float(implied and each.material == reflectance.material) for each in radiators])

    def planes_of(self, facets: Floats, by: Reflectance | None = None) -> tuple[Plates, ...]:
        """Facets as plates. With `by`, plates whose response is their derivative by that reflectance."""
        if by is None:
            return plates_of(facets, self.optics, self.craft.joints)
        changed = np.array([finish.name == by.material for finish in self.finishes])
        facets = facets[changed[facets[:, FINISH].astype(np.int64)]]
        # Black plates take away the push of the arriving light, which no reflectance changes.
        black = plates_of(facets, black_optics(len(changed)), self.craft.joints)
        return (
            *plates_of(facets, self.optics_derivatives(by), self.craft.joints),
            *(each.scaled(-1) for each in black),
        )

    @cached_property
    def is_wall(self) -> Bools:
        """By face: whether its part is a solid, not a sheet."""
        return np.concatenate(
            [np.full(len(each.corners_m), wraps_around(each.corners_m)) for each in self.solids]
        )

    def corners_m(self, angles_deg: Floats) -> Floats:
        """All triangles (faces, 3, 3) at one set of joint angles."""
        posed: list[Floats] = [np.empty((0, 3, 3))]
        for solid in self.solids:
            turn, shift_m = placement(self.craft.joints, solid.joint, np.asarray(angles_deg, float)[None])
            posed.append(
                solid.corners_m if solid.joint is None else transformed(solid.corners_m, turn[0], shift_m[0])
            )
        return np.concatenate(posed)

    def with_plates_on(self, carriers: Collection[str | None]) -> "Model":
        """With only the plates that hang on these joints, and the cannonball if None is among them."""
        names = [None, *(joint.name for joint in self.craft.joints)]
        kept = np.isin(self.facets[:, JOINT] + 1, [names.index(name) for name in carriers])
        return replace(
            self, facets=self.facets[kept], cannonball=self.cannonball if None in carriers else None
        )

    def closed_form(
        self, directions: Floats, band: int, angles_deg: Floats, by: Reflectance | None = None
    ) -> Floats:
        """Tallies (n, columns) of the plates and the cannonball, or their derivative `by` a reflectance."""
        plates = self.plates if by is None else self.planes_of(self.facets, by)
        tallies = plate_tallies(plates, band, self.columns, directions, self.craft.joints, angles_deg)
        if (ball := self.cannonball) and by is None:
            force_m2 = -ball.cr * ball.area_m2 * directions
            tallies[:, WRENCH] += np.hstack([force_m2, np.cross(ball.center_m, force_m2)])
            tallies[:, CROSS_SECTION] += ball.area_m2
        return tallies

    def with_plate_emission(self, traced: Floats, angles_deg: Floats) -> Floats:
        """`Target.emission` from that of the triangles, (n, radiators, columns), and the plates'."""
        areas_m2 = traced[..., EMITTING_AREA, None]
        sums = traced * areas_m2
        sums[..., EMITTING_AREA] = areas_m2[..., 0]
        for group in self.plates:
            sums[..., :BASE_COLUMNS] += group.emission(sums.shape[1], self.craft.joints, angles_deg)
        means = sums / np.maximum(sums[..., EMITTING_AREA, None], 1e-300)
        means[..., EMITTING_AREA] = sums[..., EMITTING_AREA]
        return means

    def _require_closed_form(self) -> None:
        if self.solids:
            raise InputError(
                f"the model {self.name!r} has parts that must be traced; "
                "for this, build a table from it (raypress table) and use that"
            )

    def respond(self, directions: Floats, band: str, angles_deg: Floats) -> Floats:
        self._require_closed_form()
        return self.closed_form(directions, band_index(band, self.bands), angles_deg)

    def jacobian(self, directions: Floats, band: str, angles_deg: Floats) -> Jacobian:
        self._require_closed_form()
        total = self._zero_jacobian(len(directions))
        if ball := self.cannonball:
            total.by_direction[:, FORCE] -= ball.cr * ball.area_m2 * np.eye(3)
        for group in self.plates:
            group.add_jacobian(total, band_index(band, self.bands), directions, self.craft.joints, angles_deg)
        return total

    def emission(self, angles_deg: Floats) -> Floats:
        self._require_closed_form()
        return self.with_plate_emission(super().emission(angles_deg), angles_deg)


def transformed(corners: Floats, matrix: Floats, shift: Floats) -> Floats:
    """Written out term by term, so that a corner that two faces share stays one point to the last bit."""
    return (
        corners[..., :1] * matrix[:, 0]
        + corners[..., 1:2] * matrix[:, 1]
        + corners[..., 2:] * matrix[:, 2]
        + shift
    )
