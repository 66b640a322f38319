import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raypress.errors import InputError, RaypressWarning
from raypress.formats.meshes import parse_mesh
from tests.formats.meshes.samples import (
    BOX,
    BOX_QUADS,
    BOX_VERTICES,
    area,
    area_vectors,
    materials,
    obj,
    rows,
)
from tests.shared import shared

pytestmark = pytest.mark.filterwarnings("error")

CORNERS = "v 0 0 0\nv 1.5 0 0\nv 0 2 0\n"
TRIANGLE = [[0, 0, 0], [1.5, 0, 0], [0, 2, 0]]


def read(text, name="a.obj"):
    return parse_mesh(text.encode(), name)


@pytest.mark.parametrize(
    "text",
    [
        CORNERS + "f 1 2 3",
        CORNERS + "vt 0 0\nvn 0 0 1\ns off\nf 1/1/1 2/1/1 3/1/1\n",
        CORNERS + "f 1//1 2//1 3//1 # a comment\n",
        CORNERS + "f -3 -2 -1\nv 9 9 9\n",
        CORNERS + "f 1 \\\n 2 \\ \r\n 3\n",
        CORNERS + "l 1 2\np 3\nf 1 2 3\n",
        "f 1 2 3\n" + CORNERS,
        "# from C:\\models\\\n" + CORNERS + "f 1 2 3\n",
        "mtllib missing.mtl\ng folder\\\n" + CORNERS + "f 1 2 3\n",
        "  v\t0\t0\t0\nv  1.5   0 0 \n\tv 0 2 0\nf\t1\t2\t3\n",
        "v 0 0 0 1\nv 1.5 0 0 1\nv 0 2 0 0.2 0.4 0.6\nf 1 2 3\n",
        "v 0 0 0\nv 0.15D+01 0 0\nv 0 2d0 0\nf 1 2 3\n",
        "v 0,0 0,0 0,0\nv 1,500 0 0\nv 0 2,0 0\nf 1 2 3\n",
        "V 0 0 0\nV 1.5 0 0\nV 0 2 0\nF 1 2 3\n",
    ],
)
def test_spellings_of_one_triangle(text):
    assert read(text).corners.tolist() == [TRIANGLE]


def test_quads():
    np.testing.assert_array_equal(parse_mesh(obj(BOX_VERTICES, BOX_QUADS), "a.obj").corners, BOX)


def test_negative_indices_count_back_from_their_own_line_in_a_long_file():
    count = 40_000
    mesh = read("".join(f"v 0 0 {z}\nv 1 0 {z}\nv 0 1 {z}\nf -3 -2 -1\n" for z in range(count)))
    np.testing.assert_array_equal(mesh.corners[:, :, 2].T, [np.arange(count)] * 3)


def test_long_runs_of_vertices_and_faces_keep_their_materials_and_line_numbers():
    count = 150_000
    text = "".join(f"v {x} {x % 2} 0\n" for x in range(count + 2)) + "usemtl rock\n"
    text += "".join(f"f {x + 1} {x + 2} {x + 3}\n" for x in range(count))
    mesh = read(text)
    assert area(mesh.corners) == count
    assert (mesh.material_index == 0).all()
    with pytest.raises(InputError, match=f"line {2 * count + 4}: vertex index 0 is out of range"):
        read(text + "f 0 1 2\n")


@given(seed=st.integers(0, 2**32), count=st.integers(4, 24))
def test_concave_polygons_keep_their_area_and_their_front(seed, count):
    random = np.random.default_rng(seed)
    angles = (np.arange(count) + random.uniform(0, 0.9, count)) * 2 * np.pi / count
    radii = random.uniform(0.05, 1, count)
    expected = (radii * np.roll(radii, -1) * np.sin(np.roll(angles, -1) - angles)).sum() / 2
    u, v = np.linalg.qr(random.normal(size=(3, 2)))[0].T
    points = np.outer(radii * np.cos(angles), u) + np.outer(radii * np.sin(angles), v) + 100
    corners = parse_mesh(obj(points, np.arange(count)[None]), "a.obj").corners
    assert len(corners) == count - 2
    assert area(corners) == pytest.approx(expected, rel=1e-9)
    assert (area_vectors(corners) @ np.cross(u, v)).sum() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("start", range(7))
def test_an_l_with_a_corner_in_line(start):
    outline = [[0, 0, 0], [1, 0, 0], [2, 0, 0], [2, 1, 0], [1, 1, 0], [1, 2, 0], [0, 2, 0]]
    assert area(parse_mesh(obj(outline, np.roll(np.arange(7), start)[None]), "a.obj").corners) == 3


def test_objects_share_materials_by_name():
    face = "f 1 2 3\n"
    mesh = read(
        f"mtllib missing.mtl\n{CORNERS}{face}o a\nusemtl gold foil\nf 1 2 3 1\nusemtl unused\n"
        f"o b\nusemtl Material #25\n{face}o c\n{face}usemtl gold foil # again\n{face}usemtl (null)\n{face}"
    )
    assert mesh.material_names == ("gold foil", "Material #25")
    assert materials(mesh) == [None, *["gold foil"] * 2, *["Material #25"] * 2, "gold foil", None]


def test_latin_1_names():
    with pytest.warns(RaypressWarning, match="line 4: not UTF-8"):
        mesh = parse_mesh(f"{CORNERS}usemtl Größe_é\nf 1 2 3\n".encode("latin-1"), "a.obj")
    assert mesh.material_names == ("Größe_é",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CORNERS + "f 1 \\\n2 3\nf 1 2 4\n", "line 6: vertex index 4 is out of range"),
        (CORNERS + "f -4 -2 -1\nv 1 1 1\n", "line 4: vertex index -4 is out of range"),
        (CORNERS + "f 0 1 2\n", "line 4: vertex index 0 .* name it .tab"),
        (CORNERS + "f 1 2 2.5\n", "line 4: '2.5' is not an index"),
        (CORNERS + "f 1 /2 3\n", "line 4: .* is not a finite number"),
        (CORNERS + "f 1 2 3\nf 1 2", "line 5: the file is cut off"),
        (CORNERS + "f 1/1/1 2/1/1 3", "line 4: the file is cut off"),
        (CORNERS + "v 1 2\nf 1 2 3\n", "line 4: .*needs 3 coordinates"),
        (CORNERS + "v 1 -1.#IND 2\nf 1 2 3\n", "line 4: "),
        (CORNERS + "v 1 2 -1.#IND\nf 1 2 3\n", "line 4: .* is not a finite number"),
        (CORNERS + "1 2 3\nf 1 2 3\n", "line 4: .*no `v` or `f`"),
        (CORNERS + "surf 0 1 0 1 1 2 3\nf 1 2 3\n", "line 4: free-form"),
        (CORNERS, "vertices but no faces: the file is cut off"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_an_unknown_statement_is_reported():
    with pytest.warns(RaypressWarning, match="line 4: 'ff' is not an OBJ statement"):
        read(CORNERS + "ff 1 2 3\nf 1 2 3\n")


@pytest.mark.parametrize("first", [0, 1])
def test_plate_tables_count_from_0_or_1(first):
    text = rows(BOX_VERTICES, "v ") + rows(BOX_QUADS + first, "f ")
    np.testing.assert_array_equal(read(text, "a.tab").corners, BOX)


@pytest.mark.parametrize(
    "name", ["bodies/kleopatra.obj", "bodies/eros007790.tab", "spacecraft/lro/SA_recentred.obj"]
)
@pytest.mark.parametrize("fraction", [0.2, 0.5, 0.8, 0.95])
def test_a_cut_in_a_real_file_is_noticed(name, fraction):
    data = shared(f"data/{name}").read_bytes()
    with pytest.raises((InputError, RaypressWarning), match="cut off"):
        parse_mesh(data[: int(fraction * len(data))], name)


def test_a_cut_inside_the_last_index_is_noticed_but_a_missing_line_end_is_not_a_cut():
    data = shared("data/bodies/kleopatra.obj").read_bytes().rstrip()
    assert len(parse_mesh(data, "a.obj").corners) == 4092
    with pytest.raises(InputError, match="cut off"):
        parse_mesh(data[:-1], "a.obj")
