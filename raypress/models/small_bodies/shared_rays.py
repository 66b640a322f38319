"""The rays that decide what ground is hidden and what is in shade. Faint neighbours share one."""

import math

import numpy as np

from raypress.arrays import Bools, Floats, Index, Ints
from raypress.jit import called_loop, compiled, inner_loop, summing_loop
from raypress.models.small_bodies.far_facets import FarFacets
from raypress.models.small_bodies.near_facets import Pieces
from raypress.models.small_bodies.shape import ShapeModel
from raypress.vectors import Vector, along, dot, put, row, times, uniform

# Up to this many neighbours, a power of two, share a ray. More is quicker, and blurs the edges of shadows.
_MOST_FACETS = 4096
# The shares of the light that a ray may decide if it is seldom, perhaps or all but surely blocked.
# One whose answer can be foreseen adds little noise.
_SHARES = (2.8, 1.4, 5.6)
# The facet whose light times its luck is greatest gives a group its ray. With one over an exponential variate for luck,
# it wins in proportion to its light, and keeps the ray as long as can be while the group changes around it.
_LUCK = (-1.0 / np.log(uniform(1, np.arange(4096), 0))).astype(np.float32)  # type: ignore[arg-type]


def settle_doubts(
    shape: ShapeModel, far: FarFacets, pieces: Pieces, observer_m: Vector, to_sun: Vector, share: float
) -> None:
    """Take the weight from what is hidden, and the cosine from what is in shade.

    Each piece has its own rays. One from the far facets decides a few times the `share` of the light.
    """
    ends, *rays = _rays(far, pieces, shape.samples_m, shape.normals, observer_m, to_sun, share)
    if len(rays[0]):
        _darken(far, pieces, ends, shape.visibility.blocked(*rays))


@summing_loop
def _totals(weights: Floats, cosines: Floats) -> tuple[float, float]:
    seen = sunlit = 0.0
    for i in range(len(weights)):
        seen += weights[i]
        sunlit += weights[i] * cosines[i]
    return seen, sunlit


@called_loop
def _weigh(
    far: FarFacets, doubtful: Ints, even: float, lit: float, lights: Floats, scores: Floats, seams: Ints
) -> None:
    """Light counts as the weight times (even + lit times the cosine).

    The seam after a facet is the larger, the larger the aligned block of facets that ends there.
    """
    following = 1 << 30  # so that the last seam ends any group
    for j in range(len(doubtful) - 1, -1, -1):
        i = np.uint64(doubtful[j])
        facet, lights[j] = far.facets[i], far.weights[i] * (even + lit * far.cosines[i])
        scores[j] = lights[j] * _LUCK[np.uint64(facet) % np.uint64(len(_LUCK))]
        seams[j], following = facet ^ following, facet


@inner_loop
def _group(lights: Floats, scores: Floats, seams: Ints, start: int) -> tuple[Index, Index]:
    """The end of the group that starts here and holds a light of 1 at most, and the member whose ray it takes.

    It ends at the greatest seam within its reach, so that groups seldom change as the observer moves.
    """
    last = chosen = leader = j = np.uint64(start)
    light, best, seam = lights[j], scores[j], seams[j]
    while seam < _MOST_FACETS:
        j += np.uint64(1)
        light += lights[j]
        if light > 1.0:
            break
        leader, best = j if scores[j] > best else leader, max(scores[j], best)
        last, chosen = j if seams[j] > seam else last, leader if seams[j] > seam else chosen
        seam = max(seams[j], seam)
    return np.int64(last) + 1, np.int64(chosen)


@compiled
def _shared(far: FarFacets, even: float, lit: float) -> tuple[Ints, Ints, int]:
    """Each group's end in its row of doubts, the facet that gives its ray, and how many rays are of sight."""
    room = far.doubt_counts.sum()
    lights, scores, seams = np.empty(room, np.float32), np.empty(room, np.float32), np.empty(room, np.int32)
    ends, facets = np.empty(room, np.int32), np.empty(room, np.int32)
    count = sights = 0
    for kind in range(6):
        doubtful, start, shares = far.doubts[kind, : far.doubt_counts[kind]], 0, _SHARES[kind % 3]
        # Sight matters both to all the ground's light and to that of the sunlit, so it counts half of each.
        rates = (even / 2.0, lit / 2.0) if kind < 3 else (0.0, lit)
        _weigh(far, doubtful, rates[0] / shares, rates[1] / shares, lights, scores, seams)
        while start < len(doubtful):
            start, chosen = _group(lights, scores, seams, start)
            ends[count], facets[count] = start, far.facets[doubtful[chosen]]
            count, sights = count + 1, sights + (kind < 3)
    return ends[:count], facets[:count], sights


@compiled
def _rays(
    far: FarFacets,
    pieces: Pieces,
    samples: Floats,
    normals: Floats,
    observer: Vector,
    to_sun: Vector,
    share: float,
) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """The ends of the groups, then the origins, headings, lengths and normals of all rays, the groups' first."""
    of_far, of_pieces = _totals(far.weights, far.cosines), _totals(pieces.weights, pieces.cosines)
    # Where pieces give most of the light, their rays make noise enough, so the far facets share less.
    even = 1.0 / share / max(math.sqrt(of_far[0] * (of_far[0] + of_pieces[0])), 1e-100)
    lit = 1.0 / share / max(math.sqrt(of_far[1] * (of_far[1] + of_pieces[1])), 1e-100)
    ends, facets, sights = _shared(far, even, lit)
    doubtful = np.concatenate((pieces.may_hide, pieces.may_shade))
    count = len(facets) + len(doubtful)
    origins, headings, ups = np.empty((count, 3)), np.empty((count, 3)), np.empty((count, 3))
    for ray, facet in enumerate(facets):
        put(origins, ray, row(samples, facet))
        put(ups, ray, row(normals, facet))
    for ray, piece in enumerate(doubtful, len(facets)):
        put(origins, ray, row(pieces.points_m, piece))
        put(ups, ray, row(normals, pieces.facets[piece]))
    distances = np.full(count, np.inf)
    for ray in range(count):
        heading = to_sun
        if ray < sights or 0 <= ray - len(facets) < len(pieces.may_hide):
            sight = along(observer, row(origins, ray), -1.0)
            distances[ray] = math.sqrt(dot(sight, sight))
            heading = times(sight, 1.0 / distances[ray])
        put(headings, ray, heading)
    return ends, origins, headings, distances, ups


@called_loop
def _darken(far: FarFacets, pieces: Pieces, ends: Ints, blocked: Bools) -> None:
    ray = 0
    for kind in range(6):
        light, start = far.weights if kind < 3 else far.cosines, 0
        while start < far.doubt_counts[kind]:
            if blocked[ray]:
                for j in range(start, ends[ray]):
                    light[np.uint64(far.doubts[kind, j])] = 0.0
            start, ray = ends[ray], ray + 1
    for light, doubtful in ((pieces.weights, pieces.may_hide), (pieces.cosines, pieces.may_shade)):
        for piece in doubtful:
            light[piece] *= not blocked[ray]
            ray += 1
