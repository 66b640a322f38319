"""The heat and momentum of a spacecraft of listed plates in one state, from first principles."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tests.builders import LIGHT_SPEED, SIGMA, flat_face
from tests.properties.geometry import posed

_NO_LAW = {"model": "none"}


def optics(material, band):
    """Specular, diffuse and absorbed shares."""
    if band == "visible" or "emissivity" not in material:
        return material["specular"], material["diffuse"], 1 - material["specular"] - material["diffuse"]
    mirrored, absorbed = material["infrared_specular"], material["emissivity"]
    return mirrored, 1 - mirrored - absorbed, absorbed


def radiosity_w_m2(material, kelvin):
    polynomial = material.get("emissivity_polynomial", [optics(material, "infrared")[2]])
    return np.polyval(polynomial[::-1], kelvin) * SIGMA * kelvin**4


class Side(NamedTuple):
    area_m2: float
    center_m: np.ndarray
    normal: np.ndarray
    material: dict
    law: dict
    node: str


def _sides(craft, pose):
    for plate in craft["plates"]:
        center_m, normal = posed(craft, plate.get("joint"), pose, plate["center_m"], plate["normal"])
        front = craft["materials"].get(plate.get("material"), plate)
        shared = plate.get("thermal") or front.get("thermal", _NO_LAW)
        for sign, key, suffix in ((1, "material", "front"), (-1, "back_material", "back"))[
            : 1 + ("back_material" in plate)
        ]:
            material = craft["materials"].get(plate.get(key), plate)
            law = shared if shared["model"] == "panel" else material.get("thermal", _NO_LAW)
            if law["model"] == "panel":
                node = (
                    f"{plate['name']}.{suffix}"
                    if "thermal" in plate
                    else f"{plate['name']}.{plate['material']}.{suffix}"
                )
            else:
                node = law.get("node") or (plate[key] if law["model"] == "power" else None)
            yield Side(plate["area_m2"], center_m, sign * normal, material, law, node)


class Budget:
    """`gains_w` is the net power into each node at the given temperatures. `pushes` has force and torque by source."""

    def __init__(self, craft, pose, beams, temperatures_k):
        self._craft, self._kelvin, self._sides = craft, temperatures_k, list(_sides(craft, pose))
        self.gains_w, self.pushes = defaultdict(float), defaultdict(lambda: np.zeros((2, 3)))
        for side in self._sides:
            absorbed_w = sum(self._light(side, source, *own) for source, own in beams.items())
            emitted_w = self._emitted_w(side)
            self._push("emission", -2 / 3 * emitted_w * side.normal, side.center_m)
            if side.law["model"] in ("node", "panel"):
                self.gains_w[side.node] += absorbed_w.sum() - emitted_w
            if side.law["model"] == "panel" and side.node.endswith(".front"):
                self._panel(side, absorbed_w[0])
        for antenna in craft["antennas"]:
            center_m, beam = posed(
                craft, antenna.get("joint"), pose, antenna["center_m"], antenna["direction"]
            )
            self._push("emission", -antenna["power_w"] * beam, center_m)
        self._network()

    def _push(self, source, watts, center_m):
        arm_m = center_m - self._craft["center_of_mass_m"]
        self.pushes[source] += np.array([watts, np.cross(arm_m, watts)]) / LIGHT_SPEED

    def _light(self, side, source, directions, *irradiances_w_m2):
        """Adds its push, and gives the power that is absorbed in each band."""
        at_once = side.law["model"] in ("reradiate", "blanket") or side.law.get("reradiate", False)
        absorbed_w = []
        for band, irradiance_w_m2 in zip(("visible", "infrared"), irradiances_w_m2, strict=True):
            specular, diffuse, absorbed = optics(side.material, band)
            forces_m2 = flat_face(
                side.area_m2, side.normal, directions, specular, diffuse + at_once * absorbed
            )
            self._push(source, irradiance_w_m2 @ forces_m2, side.center_m)
            absorbed_w.append(
                absorbed * side.area_m2 * irradiance_w_m2 @ np.maximum(directions @ side.normal, 0)
            )
        return np.array(absorbed_w)

    def _emitted_w(self, side):
        law = side.law
        if law["model"] == "power":
            return law["power_w"] * side.area_m2 / sum(s.area_m2 for s in self._sides if s.node == side.node)
        if law["model"] in ("node", "panel", "temperature"):
            return side.area_m2 * radiosity_w_m2(
                side.material, law.get("temperature_k") or self._kelvin[side.node]
            )
        return side.area_m2 * law.get("leak_w_m2", 0.0)

    def _flow(self, first, second, power_w):
        self.gains_w[first] -= power_w
        self.gains_w[second] += power_w

    def _panel(self, side, visible_w):
        law, front, back = side.law, side.node, side.node.removesuffix("front") + "back"
        self.gains_w[front] -= min(
            law.get("efficiency", 0.0) * visible_w, law.get("electrical_power_w", np.inf)
        )
        if "front_temperature_k" in law:
            # A measured front passes on what is left.
            self.gains_w[back] += self.gains_w.pop(front)
        else:
            drop_k = self._kelvin[front] - self._kelvin[back]
            self._flow(front, back, law["conductance_w_m2_k"] * side.area_m2 * drop_k)

    def _network(self):
        for node in self._craft["nodes"]:
            self.gains_w[node["name"]] += node.get("power_w", 0.0)
        for link in self._craft["conductors"]:
            first_k, second_k = (self._kelvin[name] for name in link["between"])
            self._flow(*link["between"], link["conductance_w_k"] * (first_k - second_k))
        for link in self._craft["radiation_conductors"]:
            first_k, second_k = (self._kelvin[name] for name in link["between"])
            grey_m2 = link["area_m2"] / (sum(1 / each for each in link["emissivities"]) - 1)
            self._flow(*link["between"], SIGMA * grey_m2 * (first_k**4 - second_k**4))
