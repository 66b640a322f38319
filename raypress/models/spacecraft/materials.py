"""Materials, and what they do with light in each band."""

from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from raypress.errors import suggest
from raypress.models.fields import Name, Real, Share, Spec
from raypress.models.heat.schema import AnyLaw, Blanket, FixedPower, Inert, Law
from raypress.models.spacecraft.library import FINISHES
from raypress.raytrace.interface import Optics

_ROUNDING = 1e-9


class Material(Spec):
    finish: Name | None = None
    specular: Share = 0.0
    diffuse: Share = 0.0
    emissivity: Share | None = None
    infrared_specular: Share = 0.0
    emissivity_polynomial: Annotated[tuple[Real, ...], Field(min_length=1, max_length=8)] | None = None
    thermal: Law = Inert(model="none")

    @model_validator(mode="before")
    @classmethod
    def _start_from_the_library(cls, values: Any) -> Any:
        if not isinstance(values, dict) or not isinstance(name := values.get("finish"), str):
            return values
        if name not in FINISHES:
            raise ValueError(f"the library has no finish {name!r}; {suggest(name, FINISHES)}")
        return FINISHES[name] | values

    @model_validator(mode="after")
    def _conserves_light(self) -> Self:
        for first, second in (("specular", "diffuse"), ("emissivity", "infrared_specular")):
            if (total := (getattr(self, first) or 0.0) + getattr(self, second)) > 1 + _ROUNDING:
                raise ValueError(f"{first} and {second} add to {total:g}, more than 1; lower one of them")
        if self.emissivity is None and (self.infrared_specular or self.emissivity_polynomial):
            raise ValueError(
                "infrared properties need an emissivity, which is the infrared absorptance; add it"
            )
        return self

    @property
    def absorptance(self) -> float:
        return round(1.0 - self.specular - self.diffuse, 15)

    @property
    def infrared(self) -> tuple[float, float, float]:
        """Specular, diffuse and absorbed shares."""
        if self.emissivity is None:
            return self.specular, self.diffuse, self.absorptance
        return (
            self.infrared_specular,
            max(1.0 - self.emissivity - self.infrared_specular, 0.0),
            self.emissivity,
        )


class Finish(NamedTuple):
    """One side of a face: its material, the thermal law in force there, and its radiator or -1."""

    name: str
    material: Material
    law: AnyLaw
    radiator: int

    @property
    def reradiates(self) -> bool:
        law = self.law
        return (
            law.model == "reradiate"
            or isinstance(law, Blanket)
            or (isinstance(law, FixedPower) and law.reradiate)
        )


def optics_of(finishes: list[Finish]) -> Optics:
    visible = np.array([(f.material.specular, f.material.diffuse, f.material.absorptance) for f in finishes])
    infrared = np.array([finish.material.infrared for finish in finishes])
    visible, infrared = visible.reshape(-1, 3), infrared.reshape(-1, 3)
    reradiates = np.array([finish.reradiates for finish in finishes])
    return Optics(
        specular=np.column_stack([visible[:, 0], infrared[:, 0]]),
        diffuse=np.column_stack([visible[:, 1], infrared[:, 1] + reradiates * infrared[:, 2]]),
        converted=reradiates * visible[:, 2],
        absorbed=np.column_stack([visible[:, 2], infrared[:, 2]]),
        node=np.array([finish.radiator for finish in finishes], np.int32),
    )
