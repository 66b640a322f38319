"""Basilisk's look-up tables: force and torque at 1 au, for scattered directions."""

import math
import re
from xml.etree import ElementTree

import numpy as np

from raypress.arrays import Floats
from raypress.errors import InputError
from raypress.formats.exports.request import STEP_DEG, Request
from raypress.formats.exports.samples import Samples
from raypress.formats.numerals import parse_number
from raypress.formats.text import decode, without_fence
from raypress.models.constants import LIGHT_SPEED_M_S
from raypress.models.target import unit_directions
from raypress.raytrace.directions import unit_vectors

_PRESSURE_PA = 1361.0 / LIGHT_SPEED_M_S  # Basilisk's own flux
_LISTS = {"sHatBValues": "sHat_B", "forceBValues": "force_B", "torqueBValues": "torque_B"}


def write(request: Request) -> bytes:
    # Basilisk takes the nearest direction, so they lie evenly, on a golden spiral.
    count = math.ceil(4 * math.pi / math.radians(request.step_deg or STEP_DEG) ** 2)
    index = np.arange(count) + 0.5
    directions = unit_vectors(np.arcsin(1 - 2 * index / count), index * math.pi * (3 - math.sqrt(5)))
    response = request.respond(directions)
    lists = directions, _PRESSURE_PA * response.force_m2, _PRESSURE_PA * response.torque_m3
    lines = ['<?xml version="1.0" encoding="utf-8"?>', "<srp_values>"]
    for (outer, inner), vectors in zip(_LISTS.items(), lists, strict=True):
        lines.append(f" <{outer}>")
        lines += [
            f'  <{inner} index="{row}"><value_1>{x!r}</value_1><value_2>{y!r}</value_2>'
            f"<value_3>{z!r}</value_3></{inner}>"
            for row, (x, y, z) in enumerate(vectors.tolist())
        ]
        lines.append(f" </{outer}>")
    return "\n".join([*lines, "</srp_values>\n"]).encode()


def read(data: bytes, source: str) -> Samples:
    # The declaration goes, since its encoding no longer holds and nothing may stand before it.
    text = re.sub(r"<\?xml[^>]*>", "", without_fence(decode(data, source)), count=1)
    if "<!ENTITY" in text:
        raise InputError(f"{source}: the XML declares entities; write their values out")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{source}: the XML is damaged ({error}); correct it or copy it again") from None
    directions, force_n, torque_n_m = (_vectors(root, *names, source) for names in _LISTS.items())
    if not len(directions) == len(force_n) == len(torque_n_m):
        raise InputError(
            f"{source}: there are {len(directions)} directions, {len(force_n)} forces and "
            f"{len(torque_n_m)} torques; give equally many"
        )
    try:
        directions = unit_directions(directions)
    except InputError as error:
        raise InputError(f"{source}, sHatBValues: {error}") from None
    return Samples(directions, force_n / _PRESSURE_PA, torque_n_m / _PRESSURE_PA)


def _vectors(root: ElementTree.Element, outer: str, inner: str, source: str) -> Floats:
    elements = root.findall(f"{outer}/{inner}")
    if not elements:
        raise InputError(f"{source}: there is no {outer}/{inner}; give a Basilisk look-up table")
    by_index = {element.get("index", "").strip(): element for element in elements}
    vectors = np.empty((len(elements), 3))
    for index in range(len(elements)):
        if (element := by_index.get(str(index))) is None:
            raise InputError(
                f"{source}: there is no {inner} with index {index}; number them from 0, once each"
            )
        values = [parse_number(element.findtext(f"value_{axis}") or "") for axis in "123"]
        if None in values:
            raise InputError(
                f"{source}, {inner} {index}: value_{values.index(None) + 1} is missing or no number; correct it"
            )
        vectors[index] = values
    return vectors
