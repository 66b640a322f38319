"""A glTF whose geometry is in other files."""

import gzip
import hashlib
import json
import zipfile

import DracoPy
import numpy as np
import pytest

import raypress
from raypress.errors import InputError
from raypress.formats.meshes import read_mesh
from tests.formats.meshes.samples import BOX, BOX_AREA, BOX_TRIANGLES, BOX_VERTICES, Gltf, area


def write(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())


@pytest.mark.parametrize(
    ("uri", "name"),
    [
        ("box.bin", "mesh/box.bin"),
        ("./my%20b%C3%B6x.bin", "mesh/my böx.bin"),
        ("50%25.bin", "mesh/50%.bin"),
        ("a%20b #1.bin", "mesh/a%20b #1.bin"),
        ("data\\Box.BIN", "mesh/data/box.bin"),
        ("../common/box.bin", "common/box.bin"),
    ],
)
def test_buffers_are_found_in_a_folder_and_in_a_zip(tmp_path, uri, name):
    text, points, faces = Gltf().separate(uri, "more/faces.dat")
    files = {"mesh/box.gltf": text, name: points, "mesh/more/faces.dat": faces, "license.txt": "free"}
    write(tmp_path / "loose", files | {"mesh/box.gltf.gz": gzip.compress(text.encode())})
    with zipfile.ZipFile(tmp_path / "box.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for member, data in files.items():
            archive.writestr(member, data)
    for path in ("loose/mesh/box.gltf", "loose/mesh/box.gltf.gz", "box.zip"):
        np.testing.assert_array_equal(read_mesh(tmp_path / path).corners, BOX)


def test_draco_in_a_buffer(tmp_path):
    model = Gltf()
    view = model.view(DracoPy.encode(BOX_VERTICES, BOX_TRIANGLES, quantization_bits=20))
    model.primitive["extensions"] = {"KHR_draco_mesh_compression": {"bufferView": view}}
    text, *_, compressed = model.separate("unused.bin", "unused.bin", "box.bin")
    write(tmp_path, {"box.gltf": text, "box.bin": compressed})
    assert area(read_mesh(tmp_path / "box.gltf").corners) == pytest.approx(BOX_AREA, rel=1e-5)


def test_a_models_hashes_cover_the_buffer(tmp_path):
    text, data = Gltf().separate("box.bin")
    model = {"materials": {"foil": {}}, "parts": [{"mesh": "mesh/box.gltf", "units": "m"}]}
    rock = {"bodies": [{"name": "rock", "mesh": "mesh/box.gltf", "units": "m"}]}
    write(tmp_path, {"mesh/box.gltf": text, "mesh/box.bin": data})
    write(tmp_path, {"m.json": json.dumps(model), "e.json": json.dumps(rock)})
    inputs = raypress.load_model(tmp_path / "m.json").inputs
    assert inputs["file:mesh/box.bin"] == hashlib.sha256(data).hexdigest()
    assert raypress.load_environment(tmp_path / "e.json").body().figure.areas_m2.sum() == BOX_AREA


@pytest.mark.parametrize(
    ("uri", "message"),
    [
        ("lost.bin", r"in another file: .*lost\.bin: no such file"),
        ("short.bin", "has 100 bytes, not 240"),
        ("pointer.bin", "Git LFS pointer"),
        (".", "no ordinary file"),
        ("../notes", "is not opened"),
        ("%2E%2E/notes", "is not opened"),
        ("{}/notes", "is not opened"),
        ("file://{}/notes", "is not opened"),
    ],
)
def test_refusals(tmp_path, uri, message):
    text, data = Gltf().separate(uri.format(tmp_path))
    pointer = b"version https://git-lfs.github.com/spec/v1\n".ljust(300)
    write(tmp_path, {"a/box.gltf": text, "a/short.bin": data[:100], "a/pointer.bin": pointer, "notes": data})
    with pytest.raises(InputError, match=rf"box\.gltf.*{message}"):
        read_mesh(tmp_path / "a/box.gltf")


@pytest.mark.parametrize(
    ("members", "message"),
    [({"a.bin": 240}, "the archive has no 'b.bin'"), ({"a.bin": 20_000_000, "b.bin": 20_000_000}, "limit")],
)
def test_a_zip_must_hold_its_buffers_within_one_limit(tmp_path, members, message):
    text, _, faces = Gltf().separate("a.bin", "b.bin")
    write(tmp_path, {"b.bin": faces})
    with zipfile.ZipFile(tmp_path / "box.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("box.gltf", text)
        for name, size in members.items():
            archive.writestr(name, bytes(size))
    with pytest.raises(InputError, match=message):
        read_mesh(tmp_path / "box.zip")
