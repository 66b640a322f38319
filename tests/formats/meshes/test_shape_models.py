"""Counts-first tables, ICQ and DSK."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raypress.errors import InputError
from raypress.formats.meshes import parse_mesh, read_mesh
from tests.formats.damage import damaged
from tests.formats.meshes.samples import BOX, BOX_TRIANGLES, BOX_VERTICES, area, rows, volume
from tests.shared import shared


def numbered(table):
    return "".join(f"{i} {line}\n" for i, line in enumerate(rows(table).splitlines(), 1))


def icq(q, size=(1, 1, 1)):
    """A box from -size to size: top, four sides and bottom, each with I to the right and J down."""
    right, down = np.meshgrid(np.linspace(-1, 1, q + 1), np.linspace(-1, 1, q + 1))
    one = np.ones_like(right)
    sides = [(right, -down, one), (right, -one, -down), (-one, -right, -down)]
    sides += [(-right, one, -down), (one, right, -down), (right, down, -one)]
    points = np.moveaxis(sides, 1, -1).reshape(-1, 3) * size
    return f"  {q}\n" + "".join("".join(f"{x:25.16E}" for x in p).replace("E", "D") + "\n" for p in points)


def write_dsk(path, pieces):
    import spiceypy as spice

    handle = spice.dskopn(str(path), "sample", 100)
    for vertices, triangles, surface in pieces:
        index = spice.dskmi2(vertices, triangles + 1, 5.0, 4, 10_000, 1000, 10_000, True, 200_000)
        bounds = (-np.pi, np.pi, -np.pi / 2, np.pi / 2, 0, 1e3, -1e9, 1e9)
        spice.dskw02(
            handle, 401, surface, 2, "IAU_PHOBOS", 1, np.zeros(10), *bounds, vertices, triangles + 1, *index
        )
    spice.dskcls(handle, True)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "# a box\n8 12\n" + rows(BOX_VERTICES) + "\n" + rows(BOX_TRIANGLES),
        "8 12\n" + numbered(BOX_VERTICES) + numbered(BOX_TRIANGLES + 1),
        "8\n" + numbered(BOX_VERTICES) + "12\n" + numbered(BOX_TRIANGLES + 1),
        "8 12\n" + rows(BOX_VERTICES) + rows(BOX_TRIANGLES + 1, "3\n"),
    ],
    ids=["from 0", "numbered", "PDS vertex-facet", "corner counts"],
)
def test_layouts_with_counts(text):
    np.testing.assert_array_equal(parse_mesh(text.encode(), "a.tab").corners, BOX)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("8 11\n" + rows(BOX_VERTICES) + rows(BOX_TRIANGLES), "line 21: .*more rows than the counts"),
        ("8\n" + numbered(BOX_VERTICES), "cut off: it has vertices but no plates"),
        (
            "8 12\n" + numbered(BOX_VERTICES).replace("\n5 ", "\n9 ") + rows(BOX_TRIANGLES),
            "not numbered in order",
        ),
        ("-90.0 0.0 11.1\n-90.0 5.0 11.1\n", "not a shape model"),
        (icq(2)[:-200], "cut off: it has 52 of its 54 ICQ vertices"),
        ("9999\n1 2 3\n", "more than the limit"),
    ],
    ids=lambda value: value[:8],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse_mesh(text.encode(), "a.tab")


@given(q=st.integers(1, 6), size=st.tuples(*[st.sampled_from([-2.0, 0.25, 1.0, 30.0])] * 3))
def test_icq_is_closed_and_faces_out(q, size):
    corners = parse_mesh(icq(q, size).encode(), "a.icq").corners
    a, b, c = np.abs(size)
    assert len(corners) == 12 * q * q
    assert (area(corners), volume(corners)) == pytest.approx((8 * (a * b + b * c + c * a), 8 * a * b * c))


def test_icq_with_albedo():
    first, *lines = icq(2).splitlines()
    assert (
        area(parse_mesh("\n".join([first, *(f"{line} 0.9" for line in lines)]).encode(), "q.txt").corners)
        == 24
    )


def test_icq_cells_split_along_the_shorter_diagonal():
    lines = icq(1).splitlines()
    for row in (1, 2):
        raised = [*lines[:row], f"{' '.join(lines[row].split()[:2])} 9", *lines[row + 1 :]]
        top = parse_mesh("\n".join(raised).encode(), "a.icq").corners[:2]
        assert (top[..., 2] == 9).sum() == 1


def test_dsk_agrees_with_spice():
    import spiceypy as spice

    path = shared("data/bodies/phobos_lores.bds")
    handle = spice.dasopr(str(path))
    segment = spice.dlabfs(handle)
    vertex_count, count = spice.dskz02(handle, segment)
    expected = spice.dskv02(handle, segment, 1, vertex_count)[spice.dskp02(handle, segment, 1, count) - 1]
    spice.dascls(handle)
    mesh = read_mesh(path)
    np.testing.assert_array_equal(mesh.corners, expected)
    assert mesh.metres_per_unit == 1000


@pytest.mark.parametrize("seed", range(3))
def test_dsk_round_trip_with_several_segments(seed, tmp_path):
    random = np.random.default_rng(seed)
    pieces = [(BOX_VERTICES + random.normal(size=(8, 3)) / 9, BOX_TRIANGLES, 1) for _ in range(seed + 1)]
    expected = np.concatenate([vertices[triangles] for vertices, triangles, _ in pieces])
    np.testing.assert_array_equal(read_mesh(write_dsk(tmp_path / "a.bds", pieces)).corners, expected)


def test_dsk_with_two_surfaces_is_refused(tmp_path):
    with pytest.raises(InputError, match="different bodies, surfaces or frames"):
        read_mesh(
            write_dsk(tmp_path / "a.bds", [(BOX_VERTICES, BOX_TRIANGLES, surface) for surface in (1, 2)])
        )


def test_a_cut_off_dsk_is_called_so():
    with pytest.raises(InputError, match="cut off"):
        parse_mesh(shared("data/bodies/phobos_lores.bds").read_bytes()[:30_000], "a.bds")


@pytest.mark.filterwarnings("ignore::raypress.errors.RaypressWarning")
@given(data=st.data(), start=st.sampled_from([64, 11 * 1024, 12 * 1024, 23 * 1024]))
def test_damage_raises_only_input_errors(data, start):
    # The damage goes to the header, the directory or a descriptor: elsewhere it only changes numbers.
    dsk = shared("data/bodies/phobos_lores.bds").read_bytes()
    dsk = dsk[:start] + data.draw(damaged(dsk[start : start + 64])).ljust(64)[:64] + dsk[start + 64 :]
    for name, contents in {"a.bds": dsk, "a.icq": data.draw(damaged(icq(1).encode()))}.items():
        with contextlib.suppress(InputError):
            assert np.isfinite(parse_mesh(contents, name).corners).all()
