"""The shadow function between the rows of a timed series.

States have no velocities. Seen from each body, the spacecraft and the Sun are taken to move evenly along the shorter
great circle, so nothing can be known of a step of half an orbit or more.
"""

from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats, Ints
from raypress.models.sources.beams import dots, lengths, tangents, units
from raypress.models.sources.environment import Environment, placed_bodies
from raypress.models.sources.occultation import shadow_function
from raypress.models.sources.occulter import Occulter
from raypress.models.states import States

# A shadow that fits between points this share of a body's radius apart is only the fringe of its penumbra.
_SPACING = 1 / 8
_MOST_POINTS_A_PART = 32  # bounds the work in a step of many orbits
_POINTS_AT_ONCE = 1 << 16  # a few MB
_SHAPE_RAYS = 16  # few serve, since this only estimates an error for a warning


class Crossings(NamedTuple):
    rows: Ints  # a shadow's edge is crossed after each
    lit: Floats  # (rows, parts) the mean lit fraction in even parts of those steps
    penumbra_shares: Floats  # the least share of each step that a whole penumbra takes, up to 1


def shadow_crossings(environment: Environment, states: States, lit: Floats, parts: int) -> Crossings:
    occulters, spacings = placed_bodies(environment, states), np.zeros(len(states) - 1)
    fringes = np.ones(len(spacings))  # how many widths of a penumbra each step covers
    for occulter in occulters:
        craft_m, sun_m = states.positions_m - occulter.centers_m, states.sun_m - occulter.centers_m
        reach_m = lengths(craft_m)
        swept_rad = _angles_rad(craft_m[:-1], craft_m[1:]) + _angles_rad(sun_m[:-1], sun_m[1:])
        travel_m = swept_rad * np.maximum(reach_m[:-1], reach_m[1:]) + abs(np.diff(reach_m))
        aside_m = reach_m * np.sin(np.minimum(_angles_rad(craft_m, -sun_m), np.pi / 2))
        fringe_m = 2 * reach_m * max(environment.sun.radius_m, 1.0) / lengths(sun_m)  # the penumbra's width
        near = aside_m[:-1] - travel_m < occulter.figure.radius_m + np.maximum(fringe_m[:-1], fringe_m[1:])
        spacings = np.maximum(spacings, near * travel_m / (_SPACING * occulter.figure.radius_m))
        fringes = np.maximum(fringes, near * travel_m / np.minimum(fringe_m[:-1], fringe_m[1:]))
    rows = np.flatnonzero((lit[:-1] != lit[1:]) | (spacings > 1))
    points = parts * int(np.clip(np.ceil(spacings.max() / parts), 1, _MOST_POINTS_A_PART))
    shares, means = (np.arange(points) + 0.5) / points, np.empty((len(rows), parts))
    for start in range(0, len(rows), batch := _POINTS_AT_ONCE // points):
        some = rows[start : start + batch]
        between = np.ones(len(some) * points)
        for occulter in occulters:
            points_m, suns_m = (
                _arcs_m(each[some], each[some + 1], shares)
                for each in (states.positions_m - occulter.centers_m, states.sun_m - occulter.centers_m)
            )
            axes = occulter.axes[(some[:, None] + (shares > 0.5)).ravel()]
            centered = Occulter(occulter.figure, np.zeros_like(points_m), axes)
            between = np.minimum(
                between, shadow_function(environment.sun, points_m, suns_m, [centered], _SHAPE_RAYS)
            )
        means[start : start + batch] = between.reshape(len(some), parts, -1).mean(axis=2)
    crossed = (lit[rows] != lit[rows + 1]) | (means != lit[rows, None]).any(axis=1)
    return Crossings(rows[crossed], means[crossed], 1 / fringes[rows[crossed]])


def _angles_rad(first: Floats, second: Floats) -> Floats:
    return np.arctan2(lengths(np.cross(first, second)), dots(first, second))


def _arcs_m(first_m: Floats, second_m: Floats, shares: Floats) -> Floats:
    """Points (n * shares, 3) on the way from each first point to the second, round the origin."""
    out, normals = units(first_m), np.cross(units(first_m), units(second_m))
    in_line = lengths(normals) < 1e-12
    ahead = np.cross(units(np.where(in_line[:, None], tangents(out)[0], normals)), out)
    angles_rad = np.outer(_angles_rad(first_m, second_m), shares)[..., None]
    reach_m = np.outer(lengths(first_m), 1 - shares) + np.outer(lengths(second_m), shares)
    directions = np.cos(angles_rad) * out[:, None] + np.sin(angles_rad) * ahead[:, None]
    return (reach_m[..., None] * directions).reshape(-1, 3)
