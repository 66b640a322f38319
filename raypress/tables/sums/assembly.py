"""From the fits of the pieces to a table, with one series for each subtree and branch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from raypress.arrays import Floats
from raypress.models.spacecraft.joints import Joint
from raypress.models.spacecraft.model import Model
from raypress.tables.axes import JointGrid
from raypress.tables.grid import grid_of
from raypress.tables.splines import resampled
from raypress.tables.sums.passes import PieceFit, PieceTracer
from raypress.tables.sums.plan import SumPiece, merged
from raypress.tables.sums.table import SumTable
from raypress.tables.table import SumTerm, Table


def blank(model: Model) -> SumTable:
    """A table of nothing, at the least resolution that a file holds."""
    ones = (1,) * len(model.craft.joints)
    emitters = np.zeros((*ones, len(model.craft.network.radiators), model.columns))
    return SumTable(model.craft, np.zeros((*ones, model.bands, 3, 3, 2, model.columns)), emitters)


def _add(series: Floats, fit: PieceFit, joints: Sequence[Joint]) -> None:
    """To (branches, nodes..., all else) on a grid that is no coarser. Pose by pose, to keep the memory low."""
    grid = JointGrid(joints, fit.roughness.grid.nodes)
    for own, coefficients in zip(series, fit.coefficients, strict=True):
        coefficients = grid.resampled(coefficients, own.shape[:-5])
        for pose in np.ndindex(own.shape[:-5]):
            own[pose] += resampled(coefficients[pose], own.shape[-4] - 1)


def assembled(unlit: SumTable, pieces: PieceTracer, fits: Mapping[SumPiece, PieceFit]) -> SumTable:
    """`unlit` has the spacecraft and its emission. The bus's own series becomes the table's, at the highest degree
    of all. A later branch is a term that holds its difference from the first."""
    craft, terms = unlit.craft, []
    shapes = merged({piece: fit.roughness.grid for piece, fit in fits.items()})
    highest = max((shape[0] for shape in shapes.values()), default=unlit.degree)
    own, no_emitters = resampled(unlit.coefficients, highest), np.zeros_like(unlit.emitters)
    for subtree, (resolution, *nodes) in shapes.items():
        members = [piece for piece in fits if piece.subtree == subtree]
        first = fits[members[0]].coefficients
        series = np.zeros(
            (len(first), *nodes, unlit.bands, *grid_of(resolution).shape, unlit.columns), first.dtype
        )
        for piece in members:
            _add(series, fits[piece], [craft.joints[axis] for axis in subtree.axes])
        series[1:] -= series[0]
        shape = [
            dict(zip(subtree.axes, nodes, strict=True)).get(axis, 1) for axis in range(len(craft.joints))
        ]
        for index, branch in enumerate(pieces.branches_of(members[0])):
            coefficients = series[index].reshape(*shape, *series.shape[-5:])
            if subtree.leaves == (None,) and index == 0:
                own = resampled(coefficients, highest)
            else:
                terms.append(
                    SumTerm(Table(craft, coefficients, no_emitters), subtree.frame, branch if index else ())
                )
    return replace(unlit, coefficients=own, planes=pieces.planes, terms=tuple(terms))
