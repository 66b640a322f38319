"""Where sources meet a target: how it lies in each state, and the sum of irradiance times its response."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Self

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.jit import compiled
from raypress.models.bands import BANDS, by_band
from raypress.models.sources.beams import Beams, lengths, rotated_by_row, units
from raypress.models.sources.body_light import Body
from raypress.models.states import States, match_names, name_key, rotation_matrices
from raypress.models.target import Target

LIGHTS = ("solar", "albedo", "infrared")


@dataclass(frozen=True)
class Configuration:
    """A target's attitude and joint angles, a row per state."""

    attitudes: Floats  # (n, 3, 3) from the body frame to the states'
    to_body: Floats  # their inverses
    suns: Floats  # unit vectors to the Sun, in the body frame
    bodies_m: Mapping[str, Floats]  # vectors to the other bodies that joints point at, in the body frame
    given_deg: Mapping[str, Floats]  # the joint angles that the states set
    angles_deg: Floats  # (n, joints)

    @classmethod
    def of(cls, target: Target, states: States, bodies: Sequence[Body] = ()) -> Self:
        """The first of the `bodies` is the origin of the states."""
        craft, attitudes = target.craft, rotation_matrices(states.quaternions)
        to_body = np.ascontiguousarray(attitudes.transpose(0, 2, 1))
        names = [joint.name for joint in craft.joints]
        given_deg = match_names(states.joints_deg, names, f"{states.source}: {craft.name} has no joint")
        suns = rotated_by_row(to_body, np.arange(len(states)), units(states.sun_m - states.positions_m))
        centers_m = {name_key(name): each for name, each in states.body_positions_m.items()}
        centers_m |= {name_key(body.name): np.zeros(3) for body in bodies[:1]}
        bodies_m = {
            name: rotated_by_row(
                to_body, np.arange(len(states)), centers_m[name_key(name)] - states.positions_m
            )
            for name in craft.target_bodies
            if name_key(name) in centers_m
        }
        for name, vectors_m in bodies_m.items():
            states.refuse(
                lengths(vectors_m) == 0, f"the spacecraft is at the centre of {name}; correct a position"
            )
        angles_deg = craft.angles_deg(suns, given_deg, {name: units(each) for name, each in bodies_m.items()})
        return cls(attitudes, to_body, suns, bodies_m, given_deg, angles_deg)

    def meeting(self, rows: Ints, directions: Floats) -> tuple[Floats, Floats]:
        """Directions in those states as the body frame has them, and the joint angles that each one meets."""
        return rotated_by_row(self.to_body, rows, directions), self.angles_deg.take(rows, axis=0)


def by_degree(target: Target, beams: Beams) -> list[tuple[int, Ints | None]]:
    """The degrees up to which some beams meet a target, and which do, or None for all."""
    leeways = np.unique(beams.leeway).tolist() if beams.leeway.any() else [0.0]
    degrees = {leeway: target.degree_for(leeway) for leeway in leeways}
    distinct = sorted(set(degrees.values()))
    if len(distinct) == 1:
        return [(distinct[0], None)]
    own = np.array(list(degrees.values()))[np.searchsorted(leeways, beams.leeway)]
    return [(degree, np.flatnonzero(own == degree)) for degree in distinct]


class Irradiation:
    """Rows of response times irradiance. Threads may add to spans of states that do not overlap."""

    def __init__(self, target: Target, configuration: Configuration, visible_fraction: float) -> None:
        self._target, self._configuration, self._visible_fraction = target, configuration, visible_fraction
        count = len(configuration.suns)
        self.watts = np.zeros((len(BANDS), len(LIGHTS), count, target.columns))
        self.irradiance_w_m2 = np.zeros((len(LIGHTS), count))

    def add(self, span: slice, batches: Iterable[Beams]) -> None:
        batches = iter(batches)
        # Each look-up has a fixed cost, so the Sun's few beams join the next batch.
        for joined in chain([Beams.join(list(islice(batches, 2)))], batches):
            for degree, chosen in by_degree(self._target, joined):
                self._add_beams(
                    span, joined if chosen is None else joined.take(chosen), self._target.up_to(degree)
                )

    def _add_beams(self, span: slice, beams: Beams, target: Target) -> None:
        visible, infrared = by_band(beams.solar_w_m2, beams.thermal_w_m2, self._visible_fraction)
        alike = target.bands == 1
        for bands, light in (
            [((0, 2), visible + infrared)] if alike else [((0, 1), visible), ((1, 2), infrared)]
        ):
            if len(used := (light > 0.0).nonzero()[0]):
                rows = span.start + beams.rows[used]
                directions, angles_deg = self._configuration.meeting(
                    rows, beams.directions.take(used, axis=0)
                )
                self._add(span, beams, used, bands, target.respond(directions, BANDS[bands[0]], angles_deg))

    def _add(self, span: slice, beams: Beams, used: Ints, bands: tuple[int, int], responses: Floats) -> None:
        sums = self.watts[:, :, span], self.irradiance_w_m2[:, span]
        _accumulate(beams, used, bands, self._visible_fraction, responses, sums)

    def add_responses(self, span: slice, beams: Beams, responses: Floats) -> None:
        """For beams whose rows of response (beams, bands, columns) are known."""
        for band in range(len(BANDS)):
            own = np.ascontiguousarray(responses[:, min(band, responses.shape[1] - 1)])
            self._add(span, beams, np.arange(len(own)), (band, band + 1), own)


@compiled
def _accumulate(
    beams: Beams,
    used: Ints,
    bands: tuple[int, int],
    visible_fraction: float,
    responses: Floats,
    sums: tuple[Floats, Floats],
) -> None:
    """Add the `used` beams' light in a range of bands that share their `responses`."""
    watts, irradiances = sums
    for i, beam in enumerate(used):
        row, direct, reflected = beams.rows[beam], beams.direct_w_m2[beam], beams.reflected_w_m2[beam]
        for light, (solar, thermal) in enumerate(
            ((direct, 0.0), (reflected, 0.0), (0.0, beams.thermal_w_m2[beam]))
        ):
            for band in range(bands[0], bands[1]):
                irradiance = by_band(solar, thermal, visible_fraction)[band]
                if irradiance > 0.0:
                    irradiances[light, row] += irradiance
                    for column in range(responses.shape[1]):
                        watts[band, light, row, column] += irradiance * responses[i, column]
