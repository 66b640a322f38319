"""The shadow function: how much of the Sun's disc other discs leave uncovered."""

import math

import numpy as np

from raypress.arrays import Floats
from raypress.jit import subroutine
from raypress.models.sources.sun import brightness

# The columns of a row for each disc, in units of the Sun's radius. The last two are room to work.
OFFSET, RADIUS, AZIMUTH, _START, _END, DISC_COLUMNS = range(6)
# Gauss nodes under a cosine map, which removes the square roots at both ends of a span. Their number trades
# time in the penumbra for accuracy.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_STEPS = (1.0 + np.sin(0.5 * np.pi * _NODES)) / 2.0
_SHARES = 0.25 * np.pi * np.cos(0.5 * np.pi * _NODES) * _WEIGHTS


@subroutine
def uncovered(discs: Floats, limb_darkening: float) -> float:
    """The share of the unit disc's light that passes some discs, which may overlap.

    Each circle about the centre loses the union of the arcs that the discs cover. That is integrated
    outwards, span by span between the radii at which it has a kink.
    """
    inner = passed = whole = 0.0
    while inner < 1.0:
        span = _next_kink(discs, inner) - inner
        for node in range(len(_STEPS)):
            circle = inner + span * _STEPS[node]
            weight = span * _SHARES[node] * circle * brightness(circle, limb_darkening)
            passed, whole = passed + weight * _open_share(discs, circle), whole + weight
        inner = _next_kink(discs, inner)
    return min(max(passed / whole, 0.0), 1.0)


@subroutine
def _next_kink(discs: Floats, after: float) -> float:
    """The least radius past another at which a circle touches a disc, or meets a crossing of two. At most 1."""
    least = 1.0
    for i in range(len(discs)):
        for j in range(i + 1):
            touching = abs(discs[i, OFFSET] - discs[i, RADIUS]), discs[i, OFFSET] + discs[i, RADIUS]
            for radius in touching if i == j else _crossing_radii(discs[i], discs[j]):
                least = radius if after < radius < least else least
    return least


@subroutine
def _crossing_radii(first: Floats, second: Floats) -> tuple[float, float]:
    """The distances from the origin at which two circles cross, or else 0."""
    turn = second[AZIMUTH] - first[AZIMUTH]
    x, y = second[OFFSET] * math.cos(turn) - first[OFFSET], second[OFFSET] * math.sin(turn)
    apart = max(math.hypot(x, y), 1e-12)
    foot = (apart**2 + first[RADIUS] ** 2 - second[RADIUS] ** 2) / (2.0 * apart)
    if abs(foot) >= first[RADIUS]:
        return 0.0, 0.0
    height, x, y = math.sqrt(first[RADIUS] ** 2 - foot**2), x / apart, y / apart
    middle = first[OFFSET] + x * foot
    return math.hypot(middle - y * height, y * foot + x * height), math.hypot(
        middle + y * height, y * foot - x * height
    )


@subroutine
def _open_share(discs: Floats, circle: float) -> float:
    """Of a circle about the centre: what no disc covers."""
    reached = 0.0
    for disc in discs:
        excess = circle**2 + (disc[OFFSET] - disc[RADIUS]) * (disc[OFFSET] + disc[RADIUS])
        half = math.acos(min(max(excess / max(2.0 * circle * disc[OFFSET], 1e-300), -1.0), 1.0))
        if len(discs) == 1:
            return 1.0 - half / math.pi
        disc[_START] = (disc[AZIMUTH] - half) % math.tau
        disc[_END] = disc[_START] + 2.0 * half
        reached = max(reached, disc[_END])
    # Each arc leaves open what lies between its start and the ends of those that started before it.
    gaps = 0.0
    for i in range(len(discs)):
        before = reached - math.tau
        for j in range(len(discs)):
            if discs[j, _START] < discs[i, _START] or (discs[j, _START] == discs[i, _START] and j < i):
                before = max(before, discs[j, _END])
        gaps += max(discs[i, _START] - before, 0.0)
    return gaps / math.tau
