"""Units of length and area, and how the heading of a column states them."""

import re
import unicodedata

from raypress.models.constants import AU_M

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "in": 0.0254, "ft": 0.3048}

_METRES = (
    METRES_PER_UNIT
    | {"au": AU_M}
    | {
        prefix + word: METRES_PER_UNIT[unit]
        for prefix, unit in (("", "m"), ("centi", "cm"), ("milli", "mm"), ("kilo", "km"))
        for word in ("metre", "metres", "meter", "meters")
    }
)
# Each spelling's own unit, in which its column is asked for, and the factor to that.
_UNITS = (
    {unit: (unit, 1.0) for unit in ("s", "kg", "k", "deg", "w_m2", "m_s", "km_s")}
    | {unit: ("m", metres) for unit, metres in _METRES.items()}
    | {f"{unit}2": ("m2", metres**2) for unit, metres in METRES_PER_UNIT.items()}
)
_WITH_UNIT = re.compile(rf"(.+?)(?:_in)?_({'|'.join(_UNITS)})")


def is_unit(key: str) -> bool:
    return key in _UNITS


def ends_in_megametres(text: str) -> bool:
    """Keys have no case, so "Mm" would pass for millimetres."""
    return bool(re.search(r"(?<![^\W_])Mm(\^?2)?[\W_]*$", unicodedata.normalize("NFKC", text)))


def split_unit(key: str) -> tuple[str, str | None]:
    """The quantity and the unit in a column's key: "sun_x_km" is "sun_x" in "km"."""
    match = _WITH_UNIT.fullmatch(key)
    return (match[1], match[2]) if match else (key, None)


def standard_name(key: str) -> tuple[str, float]:
    """The name with a length in m or an area in m², and the factor that takes the column's numbers there."""
    quantity, unit = split_unit(key)
    if unit is None or _UNITS[unit][0] not in ("m", "m2"):
        return key, 1.0
    return f"{quantity}_{_UNITS[unit][0]}", _UNITS[unit][1]


def cure_for_unit(found: str, wanted: str) -> str | None:
    """What to do if the column `found` is `wanted` in an unknown unit. Renaming alone would give wrong numbers."""
    quantity, unit = split_unit(wanted)
    if unit is None or not re.fullmatch(rf"{re.escape(quantity)}(_.+)?", found):
        return None
    if found == quantity:
        other = f" or {quantity}_km" if unit == "m" else ""
        return f"{found!r} states no unit; add the one that its numbers are in, such as {wanted}{other}"
    return f"{found!r} is in no unit that is known for it; convert its numbers to {unit}, as {wanted}"
