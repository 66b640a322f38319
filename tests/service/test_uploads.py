"""An upload reaches nothing but what came with it."""

import json
import os
import socket
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from raypress.client import Client
from raypress.errors import InputError
from raypress.service.bundles import Bundle
from tests.formats.meshes.samples import BOX_VERTICES, Gltf
from tests.service.samples import BALL, CUBE, mesh_model
from tests.service.servers import ok, refusal


@pytest.mark.parametrize("pattern", ["{}", "../../../../..{}", "file://{}"])
def test_a_model_cannot_name_a_file_on_the_server(api, tmp_path, pattern):
    (path := tmp_path / "cube.obj").write_text(CUBE)
    name = pattern.format(path)
    for model in (mesh_model(name), {"plates_file": name}):
        assert "not among the uploaded files" in refusal(api.upload(model), 422)


def test_a_files_name_is_no_path(api, tmp_path):
    name = f"../../../../..{tmp_path}/cube.obj"
    assert (
        ok(api.upload(mesh_model("cube.obj"), {name: CUBE}, name=name + ".json"), 201)["summary"]["triangles"]
        == 12
    )
    assert not list(tmp_path.iterdir())


def test_a_mesh_cannot_reach_a_file_or_an_address(api, tmp_path):
    # Whoever opened the pipe would wait for ever, and the request with them.
    os.mkfifo(pipe := tmp_path / "other")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for target in (str(pipe), pipe.as_uri(), f"http://127.0.0.1:{listener.getsockname()[1]}/other"):
            gltf = {
                "asset": {"version": "2.0"},
                "buffers": [{"uri": target, "byteLength": 36}],
                "bufferViews": [{"buffer": 0, "byteLength": 36}],
                "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}],
                "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
                "nodes": [{"mesh": 0}],
                "scenes": [{"nodes": [0]}],
            }
            collada = (
                f'<!DOCTYPE COLLADA [<!ENTITY e SYSTEM "{target}">]><COLLADA><asset>&e;</asset></COLLADA>'
            )
            ok(api.upload(mesh_model("a.obj"), {"a.obj": f"mtllib {target}\nusemtl a\n{CUBE}"}), 201)
            for name, text in {"a.gltf": json.dumps(gltf), "a.dae": collada}.items():
                assert name in refusal(api.upload(mesh_model(name), {name: text}), 422)
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_a_gltfs_buffers_come_from_the_upload_and_count_in_the_id(api, tmp_path):
    ids = set()
    for scale in (1, 2):
        text, points, faces = Gltf(scale * BOX_VERTICES).separate("a/my%20box.bin", "b/my%20box.bin")
        files = {"box.gltf": text, "a/my box.bin": points, "b/my box.bin": faces}
        model = ok(api.upload(mesh_model("shapes/box.gltf"), files), 201)
        assert model["summary"]["extent_m"] == [scale, 2 * scale, 3 * scale]
        assert api.get(f"/page/models/{model['id']}").status_code == 200
        rock = json.dumps({"bodies": [{"name": "rock", "mesh": "box.gltf", "units": "m"}]})
        form = [("environment", ("rock.json", rock)), *(("files", item) for item in files.items())]
        ids |= {model["id"], ok(api.post("/v1/environments", files=form), 201)["id"]}
    assert len(ids) == 4

    text, data = Gltf().separate(f"../../../../../../..{tmp_path}/box.bin")
    (tmp_path / "box.bin").write_bytes(data)
    for route, form in (
        ("/v1/models", {"model": json.dumps(mesh_model("box.gltf")), "meshes": ("box.gltf", text)}),
        ("/page/mesh", {"mesh": ("box.gltf", text)}),
    ):
        assert "not among the uploaded files" in refusal(api.post(route, files=form), 422)


def test_the_client_uploads_the_buffers(api, server, tmp_path):
    for folder, scale in (("near", 1), ("far", 2)):
        (tmp_path / folder).mkdir()
        text, data = Gltf(scale * BOX_VERTICES).separate("my%20scene.bin")
        (tmp_path / folder / "scene.gltf").write_text(text)
        (tmp_path / folder / "my scene.bin").write_bytes(data)
    (tmp_path / "m.json").write_text(json.dumps(mesh_model("near/scene.gltf", "far\\scene.gltf")))
    with Client(server.url, cache_dir=tmp_path) as client:
        summary = ok(api.get(f"/v1/models/{client.upload(tmp_path / 'm.json')}"))["summary"]
    assert (summary["triangles"], summary["extent_m"]) == (24, [2, 4, 6])


def test_errors_speak_of_the_users_names(api, server):
    detail = refusal(
        api.upload(mesh_model("flat.obj"), {"flat.obj": "v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n"}), 422
    )
    assert (
        "model.json: parts[0]: flat.obj" in detail and "no area" in detail and str(server.data) not in detail
    )
    assert "did you mean 'mass_kg'" in refusal(api.upload(BALL | {"mass": 1}), 422)
    assert "this is a mesh" in refusal(api.upload(CUBE, name="cube.obj"), 422)
    assert not list((server.data / "scratch").glob("*/*.obj"))


def test_a_wrong_unit_gives_a_warning(api):
    model = mesh_model("cube.obj")
    model["parts"][0]["units"] = "mm"
    assert "check the units" in ok(api.upload(model, {"cube.obj": CUBE}), 201)["warnings"][0]


def test_a_wrong_form_is_explained(api):
    assert "multipart" in refusal(api.post("/v1/models", json=BALL), 415)
    assert "did you mean 'meshes'" in refusal(api.post("/v1/models", files={"model": b"", "mesh": b""}), 422)
    assert "exactly one" in refusal(api.post("/v1/models", files={"meshes": b""}), 422)
    twins = [("model", b"{}"), ("meshes", ("a.obj", b"1")), ("meshes", ("a.obj", b"2"))]
    assert "two different files" in refusal(api.post("/v1/models", files=twins), 422)
    broken = {"content-type": "multipart/form-data; boundary=a"}
    assert refusal(api.post("/v1/models", content=b"no boundary", headers=broken), 400)


def test_folders_tell_files_of_one_name_apart():
    bundle = Bundle("model", None, {"a/bus.obj": Path("1"), "b/bus.obj": Path("2"), "wing.obj": Path("3")})
    assert [bundle.locate(name).name for name in ("b\\bus.obj", "./a/bus.obj", "left/wing.obj")] == [
        "2",
        "1",
        "3",
    ]
    with pytest.raises(InputError, match="give its full name"):
        bundle.locate("bus.obj")
    with pytest.raises(InputError, match="both match"):
        bundle.locate("right/wing.obj")


@given(names=st.lists(st.text("aA./\\\0~", max_size=5), max_size=3), wanted=st.text("aA./\\\0~", max_size=5))
def test_a_name_finds_an_upload_or_nothing(names, wanted):
    files = {name: Path(f"upload-{index}") for index, name in enumerate(names)}
    try:
        assert Bundle("model", None, files).locate(wanted) in files.values()
    except InputError as error:
        assert repr(wanted) in str(error)
