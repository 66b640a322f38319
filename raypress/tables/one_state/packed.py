"""A target as a few arrays, whose types are the same for every target. So its loops are compiled only once."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats, Ints, Records, aligned_zeros, records
from raypress.jit import subroutine
from raypress.models.spacecraft.kinematics import BODY_FRAME, frame_index, joint_records
from raypress.models.spacecraft.model import Model
from raypress.simd import LANES
from raypress.surfaces.bsdf import LAW_COUNT
from raypress.tables.basis import KNOTS, cubic_weights
from raypress.tables.table import Branch, SumTerm, Table
from raypress.tallies import BASE_COLUMNS, EMITTING_AREA, WRENCH


class PackedLight(NamedTuple):
    """What answers light. The splines of `series.sum_series` lie end to end, band after band, in two pools."""

    joints: Records
    frames: Ints  # those that carry anything
    series: Records
    axes: Records  # (series, joints): the nodes and the branch
    doubles: Floats
    singles: Floats
    plates: Records
    balls: Records
    bands: int


class PackedEmission(NamedTuple):
    """A sum of splines (poses, radiators, columns), each in its own frame."""

    grids: Records
    axes: Records  # (grids, joints)
    values: Floats
    antennas: Records  # each with its thrust in N and N m


class Corners(NamedTuple):
    """The poses of a spline that count at some angles."""

    places: Ints
    weights: Floats

    @staticmethod
    def of(axes: Records) -> "Corners":
        count = KNOTS ** int((axes.nodes > 1).sum(axis=1).max(initial=0))
        return Corners(np.empty(count, np.int64), np.empty(count))


@subroutine
def find_corners(joints: Records, axes: Records, angles_deg: Floats, corners: Corners) -> int:
    """`JointGrid.weights` for one pose. It gives their number, which is 0 outside the spline's branch."""
    (places, weights), count = corners, 1
    places[0], weights[0] = 0, 1.0
    for index in range(len(joints)):
        joint, axis, angle_deg = joints[index], axes[index], angles_deg[index]
        if not axis.above_deg < angle_deg <= axis.up_to_deg:
            return 0
        if axis.nodes > 1:
            intervals = axis.nodes - 1 + joint.is_continuous
            position = (angle_deg - joint.low_deg) * (intervals / (joint.high_deg - joint.low_deg))
            first = min(max(int(position), 0), intervals - 1)
            values = cubic_weights(position - first)
            for corner in range(KNOTS * count - 1, -1, -1):
                places[corner] = places[corner // KNOTS] * (intervals + 3) + first + corner % KNOTS
                weights[corner] = weights[corner // KNOTS] * values[corner % KNOTS]
            count *= KNOTS
    return count


def _axes(splines: Sequence[tuple[Sequence[int], Branch]], joints: int) -> Records:
    rows = [
        (
            count,
            max((each.above_deg for each in branch if each.joint == joint), default=-math.inf),
            min((each.up_to_deg for each in branch if each.joint == joint), default=math.inf),
        )
        for nodes, branch in splines
        for joint, count in enumerate(nodes)
    ]
    return records(rows, nodes=np.int64, above_deg=float, up_to_deg=float).reshape(len(splines), joints)


def _pool(terms: Sequence[SumTerm], dtype: type, starts: Ints) -> Floats:
    """Of the series in one precision. It ends with room for the lanes that reach past the last term."""
    own = {index: term.series for index, term in enumerate(terms) if term.series.coefficients.dtype == dtype}
    pool, start = (
        aligned_zeros((sum(each.bands * each.spline_size for each in own.values()) + LANES,), dtype),
        0,
    )
    for index, series in own.items():
        starts[index], views = start, []
        for spline in series.splines:
            views.append(pool[start : start + spline.size].reshape(spline.shape))
            views[-1][:], start = spline, start + spline.size
        series.share_splines(views)
    return pool


def pack_light(target: Table | Model) -> PackedLight:
    craft = target.craft
    terms = target.all_terms if isinstance(target, Table) else []
    groups, ball = target.flat_faces, target.cannonball if isinstance(target, Model) else None
    starts = np.zeros(len(terms), np.int64)
    doubles, singles = _pool(terms, np.float64, starts), _pool(terms, np.float32, starts)
    series = records(
        (
            (
                frame_index(craft.joints, frame),
                *(start, each.spline_size, len(each.latitudes_deg) - 1, each.degree),
                each.coefficients.dtype == np.float32,
            )
            for (each, frame, _), start in zip(terms, starts, strict=True)
        ),
        **dict.fromkeys(("frame", "start", "band_size", "intervals", "degree"), np.int64),
        is_single=bool,
    )
    plates = records(
        (
            (frame_index(craft.joints, group.joint), *row)
            for group in groups
            for row in zip(
                *(group.optics.radiator, group.areas_m2, group.normals, group.centers_m),
                *(group.optics.leaving().swapaxes(1, 2), group.optics.shapes, group.optics.absorbed),
                strict=True,
            )
        ),
        **dict.fromkeys(("frame", "radiator"), np.int64),
        area_m2=float,
        **dict.fromkeys(("normal", "center_m"), (float, 3)),
        leaving=(float, (2, LAW_COUNT)),
        shapes=(float, LAW_COUNT),
        absorbed=(float, 2),
    )
    return PackedLight(
        joint_records(craft.joints, craft.followed),
        np.unique([BODY_FRAME, *series.frame, *plates.frame]).astype(np.int64),
        series,
        _axes([(term.series.grid.shape, term.branch) for term in terms], len(craft.joints)),
        doubles,
        singles,
        plates,
        records(
            [(ball.area_m2, ball.cr, ball.center_m)] if ball else [],
            area_m2=float,
            cr=float,
            center_m=(float, 3),
        ),
        target.bands,
    )


def _of_plates(model: Model) -> list[tuple[str | None, Floats]]:
    """Each group's part in the rows of emission, in its own frame."""
    radiators, rest_deg = len(model.craft.network.radiators), np.zeros((1, 0))
    rows = np.zeros((len(model.plates), radiators, model.columns))
    for own, group in zip(rows, model.plates, strict=True):
        own[:, :BASE_COLUMNS] = replace(group, joint=None).emission(radiators, (), rest_deg)[0]
    rows[..., WRENCH] /= np.maximum(rows[..., EMITTING_AREA].sum(axis=0), 1e-300)[:, None]
    return [(group.joint, own) for group, own in zip(model.plates, rows, strict=True)]


def pack_emission(target: Table | Model) -> PackedEmission:
    joints = target.craft.joints
    if isinstance(target, Table):
        grids = [(BODY_FRAME, grid.shape, spline) for grid, spline in target.emission_splines]
    else:
        grids = [(frame_index(joints, joint), (1,) * len(joints), rows) for joint, rows in _of_plates(target)]
    starts = np.cumsum([0, *(values.size for _, _, values in grids)])
    return PackedEmission(
        records(
            ((grid[0], start) for grid, start in zip(grids, starts, strict=False)),
            frame=np.int64,
            start=np.int64,
        ),
        _axes([(nodes, ()) for _, nodes, _ in grids], len(joints)),
        np.concatenate([np.empty(0), *(values.ravel() for _, _, values in grids)]),
        records(
            ((frame_index(joints, each.joint), each.thrust) for each in target.craft.antennas),
            frame=np.int64,
            thrust=(float, 6),
        ),
    )
