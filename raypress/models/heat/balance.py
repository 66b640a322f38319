"""The heat balance of a thermal network, and its steady state."""

from dataclasses import dataclass

import numpy as np

from raypress.arrays import Bools, Floats, Ints
from raypress.errors import InputError
from raypress.models.constants import STEFAN_BOLTZMANN_W_M2_K4 as SIGMA
from raypress.models.heat.network import Network
from raypress.models.heat.schema import Blanket, FixedPower, Panel

COLDEST_K = 1e-3
_HOTTEST_K = 2e4
_MAX_STEPS = 200


@dataclass(frozen=True)
class Loads:
    """What drives the network in each of n states, by radiator."""

    absorbed_w: Floats  # (n, K) from outside
    visible_w: Floats  # (n, K) the part of that which solar cells can use
    areas_m2: Floats  # (n, K)
    couplings: Floats  # (n, K, K) the share of the first one's heat that the second absorbs

    def rows(self, index: Ints | slice) -> "Loads":
        return Loads(
            self.absorbed_w[index], self.visible_w[index], self.areas_m2[index], self.couplings[index]
        )

    def between(self, row: int, share: float) -> "Loads":
        """The state `share` of the way from a row to the next."""
        arrays = self.absorbed_w, self.visible_w, self.areas_m2, self.couplings
        return Loads(
            *((1 - share) * each[row : row + 1] + share * each[row + 1 : row + 2] for each in arrays)
        )


def _laplacian(names: list[str], links: list[tuple[tuple[str, str], float]]) -> Floats:
    matrix = np.zeros((len(names), len(names)))
    for between, strength in links:
        ends = np.zeros(len(names))
        ends[names.index(between[0])] += 1
        ends[names.index(between[1])] -= 1
        matrix += strength * np.outer(ends, ends)
    return matrix


class Balance:
    """Net power into each node. Temperatures are (n, nodes)."""

    def __init__(self, network: Network) -> None:
        self.network, nodes, radiators = network, network.nodes, network.radiators
        self.node_of = np.array([radiator.node for radiator in radiators], np.int64)
        self.members = np.eye(len(nodes))[self.node_of]  # (K, nodes)
        self.prescribed = np.array([node.is_prescribed for node in nodes], bool)
        self._polynomials = np.zeros(
            (max((len(each.emissivity) for each in radiators), default=1), len(radiators))
        )
        for column, radiator in enumerate(radiators):
            self._polynomials[: len(radiator.emissivity), column] = radiator.emissivity
        laws = [nodes[index].law for index in self.node_of]
        self._leaks_w_m2 = np.array([law.leak_w_m2 if isinstance(law, Blanket) else 0.0 for law in laws])
        self._outputs_w = np.array([law.power_w if isinstance(law, FixedPower) else 0.0 for law in laws])
        self._reradiates = np.array(
            [isinstance(law, Blanket) or getattr(law, "reradiate", False) for law in laws], bool
        )
        self._sources_w = np.array([node.power_w for node in nodes])
        self._conduction = _laplacian(
            network.names, [(c.between, c.conductance_w_k) for c in network.conductors]
        )
        links = [(c.between, SIGMA * c.exchange_area_m2) for c in network.radiation_conductors]
        self._radiation = _laplacian(network.names, links)
        self.panels = [
            (front, node.back, node.law)
            for front, node in enumerate(nodes)
            if node.back is not None and isinstance(node.law, Panel)
        ]

    def _emissivities(self, kelvin: Floats) -> Floats:
        values = np.zeros_like(kelvin)
        for coefficients in self._polynomials[::-1]:
            values = values * kelvin + coefficients
        # A polynomial may stray outside the range that it was fitted on.
        return np.clip(values, np.where(self._polynomials[1:].any(axis=0), 0.01, 0.0), 1.0)

    def _grey_w(self, temperatures_k: Floats, loads: Loads) -> Floats:
        kelvin = temperatures_k[:, self.node_of]
        return (
            self._emissivities(kelvin) * SIGMA * loads.areas_m2 * kelvin**4 * ~self.prescribed[self.node_of]
        )

    def emitted_w(self, temperatures_k: Floats, loads: Loads) -> Floats:
        """Power (n, K) that each radiator emits, besides what it re-radiates at once."""
        emitted = self._grey_w(temperatures_k, loads) + self._leaks_w_m2 * loads.areas_m2
        if self._outputs_w.any():
            weights = loads.areas_m2 * np.maximum(self._emissivities(np.full(len(self.node_of), 300.0)), 1e-9)
            emitted += (
                self._outputs_w * weights / np.maximum((weights @ self.members)[:, self.node_of], 1e-300)
            )
        return emitted

    def _received_w(self, emitted_w: Floats, loads: Loads) -> Floats:
        return loads.absorbed_w + np.einsum("nk,nkj->nj", emitted_w, loads.couplings)

    def net_w(self, temperatures_k: Floats, loads: Loads) -> Floats:
        emitted = self.emitted_w(temperatures_k, loads)
        net = (self._received_w(emitted, loads) - emitted) @ self.members + self._sources_w
        net -= temperatures_k @ self._conduction + temperatures_k**4 @ self._radiation
        for front, back, law in self.panels:
            if law.electrical_power_w is not None or law.efficiency is not None:
                usable_w = (
                    loads.visible_w
                    @ self.members[:, front]
                    * (1 if law.efficiency is None else law.efficiency)
                )
                net[:, front] -= np.clip(usable_w, 0.0, law.electrical_power_w)
            if law.conductance_w_m2_k is None:
                # The front's temperature is measured, so the back takes whatever is left (Kato, eq. 44).
                through_w = net[:, front].copy()
            else:
                drop_k = temperatures_k[:, front] - temperatures_k[:, back]
                through_w = law.conductance_w_m2_k * (loads.areas_m2 @ self.members[:, front]) * drop_k
            net[:, front] -= through_w
            net[:, back] += through_w
        return net

    def _slopes(self, temperatures_k: Floats, loads: Loads) -> Floats:
        """The Jacobian (n, nodes, nodes) of `net_w`."""
        rise = self._grey_w(temperatures_k * (1 + 1e-7), loads) - self._grey_w(temperatures_k, loads)
        rise /= 1e-7 * np.maximum(temperatures_k[:, self.node_of], COLDEST_K)
        effects = (loads.couplings - np.eye(len(self.node_of))) * rise[:, :, None]
        slopes = (self.members.T @ effects @ self.members).transpose(0, 2, 1)
        slopes = slopes - self._conduction - 4 * self._radiation * temperatures_k[:, None, :] ** 3
        for front, back, law in self.panels:
            if law.conductance_w_m2_k is None:
                slopes[:, back] += slopes[:, front]
            else:
                conductance_w_k = law.conductance_w_m2_k * (loads.areas_m2 @ self.members[:, front])
                for a, b, sign in ((front, front, -1), (back, back, -1), (front, back, 1), (back, front, 1)):
                    slopes[:, a, b] += sign * conductance_w_k
        return slopes

    def settle(self, temperatures_k: Floats, free: Bools, loads: Loads) -> Floats:
        """Newton's method, from the given temperatures, for those at which the `free` nodes are in balance."""
        temperatures_k, columns = temperatures_k.copy(), np.flatnonzero(free)
        rows = np.arange(len(temperatures_k) if len(columns) else 0)
        for _ in range(_MAX_STEPS):
            if len(rows) == 0:
                return temperatures_k
            now, some = temperatures_k[rows], loads.rows(rows)
            slopes = self._slopes(now, some)[:, columns][:, :, columns]
            # A group of nodes that is cut off from everything else would make the matrix singular.
            diagonal = np.arange(len(columns))
            slopes[:, diagonal, diagonal] = slopes[:, diagonal, diagonal] * (1 + 1e-13) - 1e-30
            step = np.linalg.solve(slopes, -self.net_w(now, some)[:, columns, None])[:, :, 0]
            before = now[:, columns]
            after = np.clip(before + step, np.maximum(before / 3, COLDEST_K), 1.5 * before + 20)
            temperatures_k[np.ix_(rows, columns)] = after
            moving = np.abs(after - before) > 1e-7
            if after.max() > _HOTTEST_K:
                break
            rows = rows[moving.any(axis=1)]
        name = self.network.names[columns[np.abs(after - before).max(axis=0).argmax()]]
        raise InputError(
            f"the thermal node {name!r} has no steady temperature; "
            "give it a surface that sees space, or a conductor to a node that has one"
        )

    def with_prescribed(self, temperatures_k: Floats, emitted_w: Floats, loads: Loads) -> Floats:
        """Fill in, for nodes whose emission is given, the even temperature that would emit as much."""
        if not self.prescribed.any():
            return temperatures_k
        total_w = (emitted_w + self._reradiates * self._received_w(emitted_w, loads)) @ self.members
        kelvin = np.full_like(temperatures_k, 300.0)
        for _ in range(30 if self._polynomials[1:].any() else 1):
            grey_m2 = (self._emissivities(kelvin[:, self.node_of]) * loads.areas_m2) @ self.members
            kelvin = (np.maximum(total_w, 0.0) / np.maximum(SIGMA * grey_m2, 1e-30)) ** 0.25
        return np.where(self.prescribed, kelvin, temperatures_k)

    def capacities_j_k(self, areas_m2: Floats) -> Floats:
        capacities = np.array([node.heat_capacity_j_k for node in self.network.nodes])
        for front, back, law in self.panels:
            capacities[[front, back]] = law.heat_capacity_j_m2_k * (areas_m2 @ self.members[:, front]) / 2
        return capacities
