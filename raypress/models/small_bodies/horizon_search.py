"""Upper bounds on the terrain around each facet, with a sector of azimuth in each SIMD lane."""

import math

import numpy as np

from raypress.arrays import Floats
from raypress.jit import called_loop, inner_loop
from raypress.models.small_bodies.facet_tree import AXIS, HALF_THICKNESS, RADIUS, bounding_discs
from raypress.raytrace.geometry import RAY_OFFSET
from raypress.raytrace.threads import in_chunks
from raypress.simd import LANES, Lanes, bits, load, maximum, minimum, store, where
from raypress.vectors import Vector, along, cross, dot, row, tangents, times

# A node that could raise a slope by less than this is taken at its bound, and not opened.
# More slack shortens the search, and leaves more rays to trace.
_SLACK = 0.02
_STEEPEST = 3.0  # past this slope a bound would save few rays
_HALF_SECTOR_COSINE = math.cos(math.pi / LANES)

Triangle = tuple[Vector, Vector, Vector]
Heading = tuple[Lanes, Lanes]  # x and y of a unit vector in the facet's plane


def horizon_sines(
    corners: Floats, normals: Floats, feet: Floats, azimuths_rad: Floats, threads: int
) -> Floats:
    """(facets, sectors): from anywhere on a facet's foot, a ray above this sine of elevation meets no face.

    A foot is a triangle in its facet, or a point three times. The sectors fill the circle, and `azimuths_rad` of their
    middles count from the first of the normal's `tangents`. It is quick when the list keeps neighbours together.
    """
    center, size = corners.mean(axis=(0, 1)), np.ptp(corners, axis=(0, 1)).max() / 2.0
    corners, feet = (corners - center) / size, (feet - center) / size
    discs = bounding_discs(corners, corners.mean(axis=1), normals)
    turns_rad = azimuths_rad + np.array([[-1.0], [0.0], [1.0]]) * math.pi / LANES
    headings = np.stack([np.cos(turns_rad), np.sin(turns_rad)], axis=1).astype(np.float32)
    slopes = np.zeros((len(corners), LANES), np.float32)
    in_chunks(
        lambda start, stop: _search(
            corners, normals, feet, discs, headings, start, stop, np.empty(128, int), slopes
        ),
        len(corners),
        4096,
        threads,
    )
    return np.where(slopes < _STEEPEST, slopes / np.sqrt(1.0 + slopes**2), np.inf)


@inner_loop
def _local(point: Vector, origin: Vector, axes: Triangle) -> Vector:
    offset = along(point, origin, -1.0)
    return dot(offset, axes[0]), dot(offset, axes[1]), dot(offset, axes[2])


@inner_loop
def _local_face(corners: Floats, face: int, origin: Vector, axes: Triangle) -> Triangle:
    triangle = corners[face]
    return (
        _local(row(triangle, 0), origin, axes),
        _local(row(triangle, 1), origin, axes),
        _local(row(triangle, 2), origin, axes),
    )


@inner_loop
def _ahead(point: Vector, heading: Heading) -> Lanes:
    return heading[0] * point[0] + heading[1] * point[1]


@inner_loop
def _reach(facet: Triangle, heading: Heading) -> Lanes:
    return maximum(maximum(_ahead(facet[0], heading), _ahead(facet[1], heading)), _ahead(facet[2], heading))


@inner_loop
def _ramp(facet: Triangle, face: Triangle, uphill: Heading, share: Lanes) -> Lanes:
    """The slope of the lowest ramp that starts past the facet and passes over the face, times the `share` of it that
    a ray meets. A steeper ray stays above the ramp, and so misses the face."""
    foot = _reach(facet, uphill)
    a, b, c = _ahead(face[0], uphill) - foot, _ahead(face[1], uphill) - foot, _ahead(face[2], uphill) - foot
    slope = maximum(face[0][2] / maximum(a, 1e-12), face[1][2] / maximum(b, 1e-12))
    slope = maximum(maximum(slope, face[2][2] / maximum(c, 1e-12)), 0.0)
    gap = minimum(minimum(slope * a - face[0][2], slope * b - face[1][2]), slope * c - face[2][2])
    return where(gap > -RAY_OFFSET / 4.0, slope * share, _STEEPEST)


@inner_loop
def _ramp_toward(facet: Triangle, face: Triangle, x: float, y: float, right: Heading, left: Heading) -> Lanes:
    """The same ramp for every sector, which lies between the headings `right` and `left`."""
    zero, inverse = 0.0 * right[0], 1.0 / math.sqrt(x * x + y * y)
    uphill = x * inverse, y * inverse, 0.0
    share = maximum(_ahead(uphill, right), _ahead(uphill, left)) * (1.0 / _HALF_SECTOR_COSINE)
    return _ramp(facet, face, (zero + uphill[0], zero + uphill[1]), share)


@called_loop
def _search(
    corners: Floats,
    normals: Floats,
    feet: Floats,
    discs: Floats,
    headings: Floats,
    start: int,
    stop: int,
    stack: np.ndarray,
    slopes: Floats,
) -> None:
    """Branch and bound over the tree, nearer nodes first, on a mesh of about unit radius."""
    leaves = (len(discs) + 1) // 2
    right = load(headings, (0, 0)), load(headings, (0, 1))
    middle = load(headings, (1, 0)), load(headings, (1, 1))
    left = load(headings, (2, 0)), load(headings, (2, 1))
    off_right, off_left = (right[1], -right[0]), (-left[1], left[0])
    for index in range(start, stop):
        up, triangle = row(normals, index), feet[index]
        first, second = tangents(up)
        centroid = along(row(triangle, 0), along(row(triangle, 1), row(triangle, 2), 1.0), 1.0)
        # Rays start above their facet. Half of that lift keeps rounding from raising its neighbours' corners.
        origin, axes = along(times(centroid, 1.0 / 3.0), up, RAY_OFFSET / 2.0), (first, second, up)
        facet = _local_face(feet, index, origin, axes)
        past_right, past_left, reach = (
            _reach(facet, off_right),
            _reach(facet, off_left),
            _reach(facet, middle),
        )
        best = unopened = load(slopes, index)
        stack[0], depth = 0, 1
        while depth > 0:
            depth -= 1
            node = stack[depth]
            centre, radius = _local(row(discs, node), origin, axes), discs[node, RADIUS]
            tilt = abs(
                discs[node, AXIS] * up[0] + discs[node, AXIS + 1] * up[1] + discs[node, AXIS + 2] * up[2]
            )
            height = centre[2] + discs[node, HALF_THICKNESS] * tilt
            height += radius * math.sqrt(max(1.0 - tilt * tilt, 0.0))
            if height <= 0.0:
                continue
            aside = maximum(_ahead(centre, off_right) - past_right, _ahead(centre, off_left) - past_left)
            bound = minimum(height / maximum(_ahead(centre, middle) - reach - radius, 1e-12), _STEEPEST)
            bound = where(aside > radius, 0.0, bound)
            if not bits(bound > best + _SLACK):
                unopened = maximum(unopened, bound)
            elif node < leaves - 1:
                one, other = (
                    along(row(discs, 2 * node + 1), origin, -1.0),
                    along(row(discs, 2 * node + 2), origin, -1.0),
                )
                nearer = dot(one, one) < dot(other, other)
                stack[depth], stack[depth + 1] = 2 * node + 1 + nearer, 2 * node + 2 - nearer
                depth += 2
            else:
                leaf = node - leaves + 1
                for other_index in range(leaf * len(corners) // leaves, (leaf + 1) * len(corners) // leaves):
                    face = _local_face(corners, other_index, origin, axes)
                    if max(face[0][2], face[1][2], face[2][2]) <= 0.0:
                        continue
                    bound = minimum(_ramp(facet, face, middle, 1.0), _STEEPEST)
                    bound = minimum(_ramp(facet, face, off_right, 0.0), bound)
                    bound = minimum(_ramp(facet, face, off_left, 0.0), bound)
                    if not bits(bound > best):
                        continue
                    # A face that is close needs a ramp that fits better: over its edges, or from those of the foot.
                    for corner in range(3):
                        normal = cross(face[corner], face[(corner + 1) % 3])
                        x, y = -normal[0] * normal[2], -normal[1] * normal[2]
                        bound = minimum(_ramp_toward(facet, face, x, y, right, left), bound)
                    if bits(bound > best) and facet[0] != facet[1]:
                        for corner in range(3):
                            edge = along(facet[(corner + 1) % 3], facet[corner], -1.0)
                            bound = minimum(_ramp_toward(facet, face, edge[1], -edge[0], right, left), bound)
                        normal = _local(row(normals, other_index), (0.0, 0.0, 0.0), axes)
                        bound = minimum(_ramp_toward(facet, face, -normal[0], -normal[1], right, left), bound)
                    best = maximum(best, bound)
        store(slopes, index, maximum(best, unopened))
