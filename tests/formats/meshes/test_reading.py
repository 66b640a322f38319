"""What holds for every mesh format."""

import contextlib
import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raypress.errors import InputError
from raypress.formats.meshes import parse_mesh, read_mesh
from tests.formats.damage import damaged
from tests.formats.meshes.samples import BOX, BOX_TRIANGLES, BOX_VERTICES, WRITERS, area, area_vectors, volume
from tests.shared import shared

BOXES = {name: write(BOX_VERTICES, BOX_TRIANGLES) for name, write in WRITERS.items()}
TEXTS = ["a.obj", "counts.txt", "ascii.stl", "ascii.ply", "a.dae"]
every_format = pytest.mark.parametrize("name", WRITERS)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return buffer.getvalue()


PACKED = {"a.obj.gz": gzip.compress(BOXES["a.obj"], mtime=0), "a.zip": zipped({"a.obj": BOXES["a.obj"]})}


@pytest.mark.parametrize(
    ("name", "faces", "area_km2", "last_digit"),
    [
        ("eros007790.tab", 7790, 1118.4, 0.1),
        ("eros_856v_1708f_counts_header.txt", 1708, 1103.45, 0.01),
        ("itokawa_radar_pds.tab", 12192, 0.437404, 1e-6),
        ("phobos_lores.bds", 840, 1606.67, 0.01),
    ],
)
@pytest.mark.filterwarnings("error")
def test_shape_models_have_their_known_size(name, faces, area_km2, last_digit):
    corners = read_mesh(shared(f"data/bodies/{name}")).corners
    assert len(corners) == faces
    assert area(corners) == pytest.approx(area_km2, abs=last_digit / 2)
    assert volume(corners) > 0


@pytest.mark.parametrize(
    "name",
    [
        "bodies/67P_1666_ascii.stl",
        "bodies/bennu_ola_v014_12k.obj",
        "bodies/kleopatra.obj",
        "bodies/ryugu_test.obj",
        "spacecraft/cassini_draco.glb",
        "spacecraft/grace_draco.glb",
        "spacecraft/tdrs_a_plain.glb",
        "spacecraft/lro/HGA_recentred.obj",
        "spacecraft/mro/MRO_bus_lowfidelity.dae",
        "spacecraft/mro/MRO_hga_8.dae",
        "spacecraft/mro/MRO_sa.dae",
    ],
)
@pytest.mark.filterwarnings("error::raypress.errors.RaypressWarning")
def test_real_meshes_agree_with_trimesh(name):
    import trimesh

    path = shared(f"data/{name}")
    ours, theirs = read_mesh(path).corners, trimesh.load_mesh(path, process=False).triangles
    assert len(ours) == len(theirs)
    # pycollada works in float32.
    assert area(ours) == pytest.approx(area(theirs), rel=1e-6)
    assert volume(ours) == pytest.approx(volume(theirs), rel=1e-6)
    assert ours.max(axis=(0, 1)) == pytest.approx(theirs.max(axis=(0, 1)), rel=1e-6, abs=1e-6)


def test_lro_has_all_its_triangles():
    assert sum(len(read_mesh(path).corners) for path in shared("data/spacecraft/lro").glob("*.obj")) == 8104


def test_aura_has_all_its_faces_and_their_materials():
    mesh = read_mesh(shared("data/spacecraft/aura.3ds"))
    assert len(mesh.corners) == 6135
    assert "gold_foil" in mesh.material_names


def test_jwst_keeps_empty_faces_and_instances():
    corners = read_mesh(shared("data/spacecraft/jwst_draco.glb")).corners
    assert (~area_vectors(corners).any(axis=1)).sum() == 12344
    # The file's accessors: 823,668 indices once, and 840 indices in 10 instances.
    assert len(corners) == (823668 + 10 * 840) // 3


def test_the_broken_aqua_export_is_refused_with_the_cause():
    with pytest.raises(InputError, match=r"broken_aqua.*faces have zero area"):
        read_mesh(shared("data/spacecraft/broken_aqua_zero_area.stl"))


@every_format
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), exponent=st.integers(-8, 8), count=st.integers(0, 30))
def test_round_trip(name, seed, exponent, count):
    random = np.random.default_rng(seed)
    vertices = (random.normal(size=(9, 3)) * 10.0**exponent).astype(np.float32).astype(float)
    triangles = np.vstack([[0, 1, 2], random.integers(9, size=(count, 3))])
    mesh = parse_mesh(WRITERS[name](vertices, triangles), name)
    assert mesh.corners.dtype == np.float64
    np.testing.assert_array_equal(mesh.corners, vertices[triangles])
    assert mesh.material_index.shape == (len(triangles),)


@pytest.mark.parametrize("name", [*BOXES, *PACKED])
@pytest.mark.filterwarnings("ignore::raypress.errors.RaypressWarning")
@given(data=st.data())
def test_damage_raises_only_input_errors(name, data):
    with contextlib.suppress(InputError):
        assert np.isfinite(parse_mesh(data.draw(damaged((BOXES | PACKED)[name])), name).corners).all()


@pytest.mark.parametrize("name", [name for name in BOXES | PACKED if name != "a.obj"])
@pytest.mark.parametrize("fraction", [0.3, 0.6, 0.9])
def test_a_cut_off_file_is_called_so(name, fraction):
    data = (BOXES | PACKED)[name]
    with pytest.raises(InputError, match=f"{name}.*cut off"):
        parse_mesh(data[: int(fraction * len(data))], name)


@every_format
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\n\n<!DOCTYPE html>\n<html lang='en'><body>Sign in</body></html>", "web page"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n", "Git LFS pointer"),
        (b"", "empty"),
    ],
)
def test_a_failed_download_is_called_so(name, data, cause):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        parse_mesh(data, name)


@pytest.mark.parametrize("name", [name for name in WRITERS if "stl" not in name])
def test_an_index_out_of_range_is_called_so(name):
    with pytest.raises(InputError, match=r"index (8|9) .*out of range: there are 8 vertices"):
        parse_mesh(WRITERS[name](BOX_VERTICES, np.vstack([BOX_TRIANGLES, [0, 1, 8]])), name)


@every_format
def test_nan_is_refused(name):
    with pytest.raises(InputError, match=r"(?i)nan"):
        parse_mesh(WRITERS[name](np.where(BOX_VERTICES == 3, np.nan, BOX_VERTICES), BOX_TRIANGLES), name)


@every_format
def test_a_mesh_on_one_line_has_no_area(name):
    with pytest.raises(InputError, match="no area"):
        parse_mesh(WRITERS[name](np.outer(np.arange(8.0), [1, 2, 3]), BOX_TRIANGLES), name)


@every_format
def test_the_limit_on_triangles(name):
    assert len(parse_mesh(BOXES[name], name, max_triangles=12).corners) == 12
    with pytest.raises(InputError, match="12 triangles, more than the limit of 11"):
        parse_mesh(BOXES[name], name, max_triangles=11)


@every_format
def test_capitals_gzip_and_zip(name, tmp_path):
    data = BOXES[name]
    extras = {"readme.txt": b"A box", f"__MACOSX/._{name}": b"\0", "a.mtl": b""}
    files = {name.upper(): data, f"{name}.GZ": gzip.compress(data), f"unpacked-{name}.gz": data}
    files["box.zip"] = zipped({f"folder/shape-{name}": data} | extras)
    for file_name, contents in files.items():
        (tmp_path / file_name).write_bytes(contents)
        np.testing.assert_array_equal(read_mesh(tmp_path / file_name).corners, BOX)


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "a.3ds"])
def test_the_contents_count_for_more_than_the_extension(name):
    np.testing.assert_array_equal(parse_mesh(BOXES[name], "download.obj").corners, BOX)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", " \n\n"])
def test_text_formats_as_windows_saves_them(name, encoding, line_end):
    data = BOXES[name].decode().replace("\n", line_end).encode(encoding)
    np.testing.assert_array_equal(parse_mesh(data, name).corners, BOX)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("two.zip", zipped({"a.obj": b"", "b.stl": b""}), "one mesh, but holds a.obj, b.stl"),
        ("none.zip", zipped({}), "holds nothing"),
        ("a.zip", zipped({"a.obj": BOXES["a.obj"]}, zipfile.ZIP_BZIP2), "other than deflate"),
        ("a.obj.gz", gzip.compress(gzip.compress(PACKED["a.obj.gz"])), "nested too deeply"),
        ("a.fbx", b"Kaydara FBX Binary  \0", "FBX files cannot be read; export it as"),
        ("a.xyz", b"\1\2\3\0", "not a known mesh format; use one of .obj"),
        ("a.obj", b"404: Not Found", "not an OBJ mesh"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_refusals(name, data, message):
    with pytest.raises(InputError, match=message):
        parse_mesh(data, name)


def test_an_archive_that_grows_without_bound_is_refused():
    with pytest.raises(InputError, match="unpacks to more than the limit of 32 MB"):
        parse_mesh(gzip.compress(b"#" * 1_000_000) * 100, "a.obj.gz")


def test_obj_and_stl_import_no_heavy_library():
    script = f"""
import sys
from raypress.formats.meshes import parse_mesh
parse_mesh({BOXES["a.obj"]!r}, "a.obj"), parse_mesh({BOXES["binary.stl"]!r}, "a.stl")
print(sorted({{"trimesh", "DracoPy", "charset_normalizer"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
