"""The rays that decide what ground is hidden and what is in shade. Faint neighbours share one."""

import math

import numpy as np

from raypress.arrays import Bools, Floats, Ints
from raypress.jit import compiled, summing_loop
from raypress.models.small_bodies.far_facets import FarFacets
from raypress.models.small_bodies.near_facets import Pieces
from raypress.models.small_bodies.shape import ShapeModel
from raypress.vectors import Vector, along, dot, put, row, times, uniform

# Up to this many neighbours, a power of two, share a ray. More is quicker, and blurs the edges of shadows.
_MOST_FACETS = 512
# A ray that is all but sure to be blocked adds little noise, so it may decide this many times more light.
_LIKELY = 3.0
# The facet whose light times its luck is greatest gives a group its ray. With one over an exponential variate for luck,
# it wins in proportion to its light, and keeps the ray as long as can be while the group changes around it.
_LUCK = (-1.0 / np.log(uniform(1, np.arange(4096), 0))).astype(np.float32)  # type: ignore[arg-type]


def settle_doubts(
    shape: ShapeModel, far: FarFacets, pieces: Pieces, observer_m: Vector, to_sun: Vector, share: float
) -> None:
    """Take the weight from what is hidden, and the cosine from what is in shade.

    Each piece has its own rays. One from the far facets decides up to a `share` of the light.
    """
    starts, *rays = _rays(far, pieces, shape.samples_m, shape.normals, observer_m, to_sun, share)
    if len(rays[0]):
        _darken(far, pieces, starts, shape.visibility.blocked(*rays))


@summing_loop
def _totals(weights: Floats, cosines: Floats) -> tuple[float, float]:
    seen = sunlit = 0.0
    for i in range(len(weights)):
        seen += weights[i]
        sunlit += weights[i] * cosines[i]
    return seen, sunlit


@compiled
def _group(far: FarFacets, doubtful: Ints, even: float, lit: float) -> tuple[Ints, Ints]:
    """Where each group starts among the `doubtful`, with one more for the end, and whose ray it takes.

    Light counts as the weight times (even + lit times the cosine), and a group holds 1 at most. Its ray is drawn in
    proportion to that light, so that sharing has no bias.
    """
    found = len(doubtful)
    lights, scores = np.empty(found, np.float32), np.empty(found, np.float32)
    seams = np.empty(
        found, np.int32
    )  # after each facet: the larger, the larger the aligned block that ends there
    for j in range(found):
        i, following = np.uint64(doubtful[j]), np.uint64(doubtful[min(j + 1, found - 1)])
        lights[j] = far.weights[i] * (even + lit * far.cosines[i])
        scores[j] = lights[j] * _LUCK[np.uint64(far.facets[i] & len(_LUCK) - 1)]
        seams[j] = far.facets[i] ^ far.facets[following] if j + 1 < found else _MOST_FACETS
    starts, sources = np.empty(found + 1, np.int32), np.empty(found, np.int32)
    start = count = 0
    while start < found:
        # A group ends at the greatest seam within its reach, so groups seldom change as the observer moves.
        last = chosen = leader = start
        light, best, seam = lights[start], scores[start], seams[start]
        for j in range(start + 1, found):
            k = np.uint64(j)
            light += lights[k]
            if light > 1.0 or seam >= _MOST_FACETS:
                break
            leader, best = j if scores[k] > best else leader, max(scores[k], best)
            last, chosen = j if seams[k] > seam else last, leader if seams[k] > seam else chosen
            seam = max(seams[k], seam)
        starts[count], sources[count] = start, doubtful[chosen]
        start, count = last + 1, count + 1
    starts[count] = found
    return starts[: count + 1], sources[:count]


@compiled
def _rays(
    far: FarFacets,
    pieces: Pieces,
    samples: Floats,
    normals: Floats,
    observer: Vector,
    to_sun: Vector,
    share: float,
) -> tuple[tuple[Ints, ...], Floats, Floats, Floats, Floats]:
    """The starts of the groups in each kind of doubt, then the origins, headings, lengths and normals of all rays."""
    of_far, of_pieces = _totals(far.weights, far.cosines), _totals(pieces.weights, pieces.cosines)
    # Where pieces give most of the light, their rays make noise enough, so the far facets share less.
    even = 1.0 / share / max(math.sqrt(of_far[0] * (of_far[0] + of_pieces[0])), 1e-100)
    lit = 1.0 / share / max(math.sqrt(of_far[1] * (of_far[1] + of_pieces[1])), 1e-100)
    # Sight matters both to all the ground's light and to that of the sunlit, so it counts half of each.
    a, may_hide = _group(far, far.doubts[0], even / 2.0, lit / 2.0)
    b, deep_hide = _group(far, far.doubts[1], even / 2.0 / _LIKELY, lit / 2.0 / _LIKELY)
    c, may_shade = _group(far, far.doubts[2], 0.0, lit)
    d, deep_shade = _group(far, far.doubts[3], 0.0, lit / _LIKELY)
    kinds = may_hide, deep_hide, may_shade, deep_shade, pieces.may_hide, pieces.may_shade
    count = sum([len(sources) for sources in kinds])
    origins, headings, ups = np.empty((count, 3)), np.empty((count, 3)), np.empty((count, 3))
    distances, ray = np.full(count, np.inf), 0
    for kind, sources in enumerate(kinds):
        for source in sources:
            facet = far.facets[source] if kind < 4 else pieces.facets[source]
            origin, heading = row(samples, facet) if kind < 4 else row(pieces.points_m, source), to_sun
            if kind in (0, 1, 4):
                sight = along(observer, origin, -1.0)
                distances[ray] = math.sqrt(dot(sight, sight))
                heading = times(sight, 1.0 / distances[ray])
            put(origins, ray, origin)
            put(headings, ray, heading)
            put(ups, ray, row(normals, facet))
            ray += 1
    return (a, b, c, d), origins, headings, distances, ups


@compiled
def _darken(far: FarFacets, pieces: Pieces, starts: tuple[Ints, ...], blocked: Bools) -> None:
    """The rays are in the order of `_rays`."""
    ray = 0
    for kind, light in enumerate((far.weights, far.weights, far.cosines, far.cosines)):
        doubtful, bounds = far.doubts[kind], starts[kind]
        for group in range(len(bounds) - 1):
            if blocked[ray]:
                for j in range(bounds[group], bounds[group + 1]):
                    light[np.uint64(doubtful[j])] = 0.0
            ray += 1
    for light, doubtful in ((pieces.weights, pieces.may_hide), (pieces.cosines, pieces.may_shade)):
        for piece in doubtful:
            light[piece] *= not blocked[ray]
            ray += 1
