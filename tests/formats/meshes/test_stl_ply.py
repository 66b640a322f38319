import numpy as np
import pytest

from raypress.errors import InputError
from raypress.formats.meshes import parse_mesh
from tests.formats.meshes.samples import (
    BOX,
    BOX_QUADS,
    BOX_TRIANGLES,
    BOX_VERTICES,
    ascii_stl,
    binary_stl,
    materials,
    ply,
)

SOLID = binary_stl(BOX_VERTICES, BOX_TRIANGLES, b"solid box, binary all the same")
ASCII = ascii_stl(BOX_VERTICES, BOX_TRIANGLES)


@pytest.mark.parametrize(
    "data",
    [SOLID, SOLID + b"\0\0\r\n", SOLID[:80] + bytes(4) + SOLID[84:], ASCII.upper(), ASCII + b"\0\0"],
    ids=["solid", "padded", "no count", "capitals", "padded text"],
)
def test_stl_as_exporters_write_it(data):
    mesh = parse_mesh(data, "a.stl")
    np.testing.assert_array_equal(mesh.corners, BOX)
    assert materials(mesh) == [None] * 12


def test_several_solids_are_materials():
    data = ascii_stl(BOX_VERTICES, BOX_TRIANGLES[:2], "bus") + ascii_stl(
        BOX_VERTICES, BOX_TRIANGLES[:1], "a wing"
    )
    assert materials(parse_mesh(data, "a.stl")) == ["bus", "bus", "a wing"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (SOLID[:-50], "cut off.*12 faces"),
        (SOLID[:80] + bytes([5, 0, 0, 0]) + SOLID[84:], "counts 5 faces, but there is data for 12"),
        (ASCII.replace(b"vertex 0.0 0.0 3.0\n", b"", 1), "line 7: .*2 vertices in place of 3"),
        (ASCII + b"solid second\nfacet normal 0 0", "cut off"),
    ],
    ids=["cut", "count", "facet", "second solid"],
)
def test_stl_refusals(data, message):
    with pytest.raises(InputError, match=message):
        parse_mesh(data, "a.stl")


@pytest.mark.parametrize("form", ["ascii", "binary_little_endian", "binary_big_endian"])
@pytest.mark.parametrize(
    "faces", [BOX_QUADS, [*BOX_TRIANGLES[:2], *BOX_QUADS[1:]], [*BOX_QUADS[:5], *BOX_TRIANGLES[10:]]]
)
def test_ply_polygons(form, faces):
    np.testing.assert_array_equal(parse_mesh(ply(BOX_VERTICES, faces, form), "a.ply").corners, BOX)


def test_ply_with_more_faces_than_it_counts():
    with pytest.raises(InputError, match="more numbers than its header counts"):
        parse_mesh(ply(BOX_VERTICES, BOX_QUADS, "ascii").replace(b"face 6", b"face 5"), "a.ply")


def test_a_point_cloud_has_no_faces():
    with pytest.raises(InputError, match="no faces"):
        parse_mesh(ply(BOX_VERTICES, []), "a.ply")


@pytest.mark.parametrize("kind", ["stl", "stl_ascii", "ply", "obj", "glb", "dae"])
def test_files_that_trimesh_writes(kind):
    import trimesh

    data = trimesh.Trimesh(BOX_VERTICES, BOX_TRIANGLES, process=False).export(file_type=kind)
    mesh = parse_mesh(data.encode() if isinstance(data, str) else data, f"a.{kind[:3]}")
    np.testing.assert_array_equal(mesh.corners, BOX)
