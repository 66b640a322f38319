"""Options of a request that are valid but change nothing for its spacecraft."""

from typing import TYPE_CHECKING

from raypress.errors import warn
from raypress.models.constants import VISIBLE_FRACTION
from raypress.models.spacecraft.craft import Craft

if TYPE_CHECKING:
    from raypress.models.spacecraft.model import Model


def warn_of_unused_light(
    craft: Craft, bands: int, band: str, visible_fraction: float, sun_distance_au: float | None
) -> None:
    if sun_distance_au is not None and not craft.emits:
        warn(
            f"the Sun's distance does nothing, since {craft.name!r} has no thermal node and no antenna, and forces "
            "are per unit of pressure; give a material a thermal law, or leave the distance out"
        )
    if visible_fraction == VISIBLE_FRACTION or (sun_distance_au is not None and craft.network.nodes):
        return
    if band != "sunlight":
        warn(
            f"the visible fraction does nothing in the band {band}; choose the band sunlight, or leave it out"
        )
    elif bands == 1:
        warn(
            f"the visible fraction does nothing, since {craft.name!r} has the same optics in both bands; "
            "give a material an emissivity, or leave it out"
        )


def warn_of_unused_tracing(model: "Model", bounces: int | None, sensitivities: bool = False) -> None:
    if bounces is not None and not model.solids:
        warn(
            f"bounces does nothing, since {model.name!r} has only plates or a cannonball, which are not traced; "
            "draw it as parts, or leave bounces out"
        )
    if sensitivities and not model.finishes:
        warn(f"there are no sensitivities, since {model.name!r} has no material; leave them out")
