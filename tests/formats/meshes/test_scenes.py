"""glTF, COLLADA and 3DS: the formats with a scene graph."""

import base64
import contextlib
import json

import DracoPy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from raypress.errors import InputError, RaypressWarning
from raypress.formats.meshes import parse_mesh
from tests.formats.damage import damaged
from tests.formats.meshes.samples import (
    BOX,
    BOX_QUADS,
    BOX_TRIANGLES,
    BOX_VERTICES,
    BOX_VOLUME,
    COLLADA_INPUT,
    COLLADA_INSTANCE,
    Gltf,
    area,
    area_vectors,
    collada,
    materials,
    rows,
    studio,
    studio_node,
    volume,
)

SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], float)


def draco_box(**options):
    model = Gltf()
    view = model.view(DracoPy.encode(BOX_VERTICES, BOX_TRIANGLES, quantization_bits=20, **options))
    model.primitive["extensions"] = {"KHR_draco_mesh_compression": {"bufferView": view}}
    for accessor in model.tree["accessors"]:
        del accessor["bufferView"]
    return model


@given(seed=st.integers(0, 2**32))
def test_gltf_nodes_nest_and_mirrors_keep_the_front(seed):
    random = np.random.default_rng(seed)
    turn, shift = Rotation.from_quat(random.normal(size=4)), random.normal(size=3)
    scale = random.uniform(0.5, 2, 3) * random.choice([-1, 1], 3)
    outer = np.vstack([random.normal(size=(3, 4)), [0, 0, 0, 1]])
    model = Gltf()
    model.tree["nodes"] = [
        {"matrix": outer.T.ravel().tolist(), "children": [1]},
        {
            "mesh": 0,
            "rotation": turn.as_quat().tolist(),
            "translation": shift.tolist(),
            "scale": scale.tolist(),
        },
    ]
    corners = parse_mesh(model.glb(), "a.glb").corners
    expected = (turn.apply(BOX.mean(axis=1) * scale) + shift) @ outer[:3, :3].T + outer[:3, 3]
    np.testing.assert_allclose(corners.mean(axis=1), expected, atol=1e-12)
    assert volume(corners) == pytest.approx(BOX_VOLUME * abs(scale.prod() * np.linalg.det(outer)))


def test_gltf_instances():
    model = Gltf()
    attributes = {
        "TRANSLATION": model.add([[0, 0, 0], [10, 0, 0]]),
        "SCALE": model.add([[1, 1, 1], [-1, 1, 1]]),
    }
    instanced = {
        "mesh": 0,
        "scale": [2, 1, 1],
        "extensions": {"EXT_mesh_gpu_instancing": {"attributes": attributes}},
    }
    model.tree["nodes"] += [instanced, {"mesh": 0, "name": "in no scene"}]
    model.tree["scenes"][0]["nodes"] = [0, 1]
    mesh = parse_mesh(model.glb(), "a.glb")
    assert np.unique(mesh.corners[..., 0]).tolist() == [0, 1, 2, 18, 20]
    assert volume(mesh.corners) == pytest.approx(5 * BOX_VOLUME)
    assert materials(mesh) == ["foil"] * 36
    assert (mesh.metres_per_unit, mesh.up_axis) == (1, "y")


@pytest.mark.parametrize(("mode", "indices"), [(5, [0, 1, 3, 2]), (6, [0, 1, 2, 3])])
def test_gltf_strips_and_fans(mode, indices):
    model = Gltf(SQUARE, indices)
    model.primitive["mode"] = mode
    assert area_vectors(parse_mesh(model.glb(), "a.glb").corners).tolist() == [[0, 0, 0.5]] * 2


def test_gltf_interleaved_quantised_and_sparse_vertices():
    model = Gltf(SQUARE, [0, 1, 2])
    position = model.add(np.column_stack([SQUARE * 32767, [5] * 4]), "<i2")
    model.tree["bufferViews"][-1]["byteStride"] = 8
    sparse = {"count": 1, "indices": {"bufferView": model.view(b"\2"), "componentType": 5121}}
    sparse["values"] = {"bufferView": model.view(np.array([0, 0, -32767], "<i2").tobytes())}
    model.tree["accessors"][position] |= {"type": "VEC3", "normalized": True, "sparse": sparse}
    model.primitive["attributes"]["POSITION"] = position
    assert parse_mesh(model.glb(), "a.glb").corners.tolist() == [[[0, 0, 0], [1, 0, 0], [0, 0, -1]]]


@pytest.mark.parametrize("options", [{}, {"preserve_order": True}, {"create_metadata": True}])
def test_draco_and_its_own_count_against_the_limit(options):
    model = draco_box(**options)
    assert volume(parse_mesh(model.glb(), "a.glb").corners) == pytest.approx(BOX_VOLUME, rel=1e-5)
    model.tree["accessors"][1]["count"] = 3
    with pytest.raises(InputError, match="12 triangles, more than the limit"):
        parse_mesh(model.glb(), "a.glb", max_triangles=11)


@given(data=damaged(draco_box().glb()))
def test_damaged_draco_raises_only_input_errors(data):
    with contextlib.suppress(InputError):
        assert np.isfinite(parse_mesh(data, "a.glb").corners).all()


def test_gltf_buffers_may_be_embedded_but_no_other_file_is_opened(tmp_path):
    model = Gltf()
    (tmp_path / "a.bin").write_bytes(model.binary)

    def read(uri):
        return parse_mesh(
            json.dumps(model.tree | {"buffers": [{"uri": uri}]}).encode(), str(tmp_path / "a.gltf")
        )

    embedded = "data:application/octet-stream;base64," + base64.b64encode(model.binary).decode()
    np.testing.assert_array_equal(read(embedded).corners, BOX)
    with pytest.raises(InputError, match=r"another file, 'a\.bin'"):
        read("a.bin")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": [{"mesh": 0, "children": [0]}]}, "contains itself"),
        ({"nodes": [*({"children": [i + 1] * 2} for i in range(60)), {"mesh": 0}]}, "more than the limit"),
        ({"nodes": [{"mesh": -1}]}, "index -1 is out of range"),
        ({"extensionsRequired": ["EXT_meshopt_compression"]}, "EXT_meshopt_compression cannot be read"),
    ],
)
def test_gltf_refusals(change, message):
    model = Gltf()
    model.tree |= change
    with pytest.raises(InputError, match=message):
        parse_mesh(model.glb(), "a.glb")


def test_collada_transforms_instances_and_bindings():
    moved = "<translate>10 0 0</translate><rotate>0 0 1 90</rotate><scale>1 1 -2</scale>"
    painted = COLLADA_INSTANCE.replace("#m1", "#m2")
    data = collada(
        nodes=f'<node>{moved}<instance_node url="#part"/></node>'
        f"<node><matrix>1 0 0 0 0 1 0 50 0 0 1 0 0 0 0 1</matrix>{painted}</node>",
        library=f'<node id="part">{COLLADA_INSTANCE}</node>',
        asset='<unit meter="0.0254" name="inch"/><up_axis>Y_UP</up_axis>',
    )
    mesh = parse_mesh(data, "a.dae")
    foil = np.array(materials(mesh)) == "foil"
    np.testing.assert_array_equal(mesh.corners[~foil], BOX + np.array([0, 50, 0]))
    assert mesh.corners[foil].min(axis=(0, 1)) == pytest.approx([8, 0, -6])
    assert volume(mesh.corners[foil]) == pytest.approx(2 * BOX_VOLUME)
    assert (mesh.material_names, mesh.metres_per_unit, mesh.up_axis) == (("paint", "foil"), 0.0254, "y")


@pytest.mark.parametrize(
    ("tag", "body"),
    [
        ("polylist", f"<vcount>4 4 4 4 4 4</vcount><p>{rows(BOX_QUADS)}</p>"),
        ("polygons", "".join(f"<p>{rows([quad])}</p>" for quad in BOX_QUADS)),
        ("trifans", "".join(f"<p>{rows([quad])}</p>" for quad in BOX_QUADS)),
        ("tristrips", "".join(f"<p>{rows([quad])}</p>" for quad in BOX_QUADS[:, [0, 1, 3, 2]])),
    ],
    ids=lambda value: value[:9],
)
def test_collada_polygons(tag, body):
    corners = parse_mesh(collada(faces=f'<{tag} count="6">{COLLADA_INPUT}{body}</{tag}>'), "a.dae").corners
    assert (area(corners), volume(corners)) == pytest.approx((22, BOX_VOLUME))


def test_collada_polygon_with_a_hole():
    faces = f'<polygons count="1">{COLLADA_INPUT}<ph><p>3 2 1 0</p><h>4 5 6 7</h></ph></polygons>'
    corners = parse_mesh(
        collada(np.vstack([3 * SQUARE, SQUARE + np.array([1, 1, 0])]), faces=faces), "a.dae"
    ).corners
    assert area(corners) == -area_vectors(corners)[:, 2].sum() == 8


def test_collada_node_with_a_unit_of_its_own():
    data = collada(nodes=f'<node><asset><unit meter="0.01"/></asset>{COLLADA_INSTANCE}</node>')
    with pytest.warns(RaypressWarning, match="their own units"):
        parse_mesh(data, "a.dae")


def test_collada_follows_no_entity_and_no_other_file():
    with pytest.raises(InputError, match="entities are not expanded"):
        parse_mesh(collada().replace(b"<COLLADA", b'<!DOCTYPE a [<!ENTITY e "e">]><COLLADA'), "a.dae")
    with pytest.raises(InputError, match="another file"):
        parse_mesh(collada().replace(b'"#shape"', b'"b.dae#shape"'), "a.dae")


def test_collada_instances_count_against_the_limit():
    twice = "".join(
        f'<node id="n{i}">' + f'<instance_node url="#n{i + 1}"/>' * 2 + "</node>" for i in range(60)
    )
    data = collada(
        nodes='<instance_node url="#n0"/>', library=f'{twice}<node id="n60">{COLLADA_INSTANCE}</node>'
    )
    with pytest.raises(InputError, match="more than the limit"):
        parse_mesh(data, "a.dae")


def test_3ds_materials():
    mesh = parse_mesh(
        studio(BOX_VERTICES, BOX_TRIANGLES, groups=[(b"foil", [0, 5]), (b"unused", [])]), "a.3ds"
    )
    assert mesh.material_names == ("foil",)
    np.testing.assert_array_equal(mesh.corners[mesh.material_index == 0], BOX[[0, 5]])
    assert materials(mesh).count(None) == 10


def test_3ds_object_used_twice():
    nodes = [
        studio_node(0, position=(5, 0, 0)),
        studio_node(1, b"$$$DUMMY", position=(0, 20, 0)),
        studio_node(2, parent=1, turn=(np.pi / 2, 0, 0, 1), scale=(1, 1, -1)),
    ]
    data = studio(BOX_VERTICES + np.array([5, 0, 0]), BOX_TRIANGLES, origin=(5, 0, 0), nodes=nodes)
    first, second = np.split(parse_mesh(data, "a.3ds").corners, 2)
    np.testing.assert_array_equal(first, BOX + np.array([5, 0, 0]))
    # A quarter turn clockwise takes +x to -y and +y to +x.
    assert second.min(axis=(0, 1)) == pytest.approx([0, 19, -3], abs=1e-6)
    assert volume(second) == pytest.approx(BOX_VOLUME)
