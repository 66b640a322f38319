"""Small meshes, written out in each format from its specification."""

import json
import struct

import numpy as np

# A box of 1 x 2 x 3 with its fronts facing out.
BOX_VERTICES = np.array([[x, y, z] for x in (0, 1) for y in (0, 2) for z in (0, 3)], float)
BOX_QUADS = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
BOX_TRIANGLES = BOX_QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
BOX = BOX_VERTICES[BOX_TRIANGLES]
BOX_AREA, BOX_VOLUME = 22.0, 6.0


def area_vectors(corners):
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def area(corners):
    return np.linalg.norm(area_vectors(corners), axis=1).sum()


def volume(corners):
    """Negative if the fronts face in."""
    return np.linalg.det(corners).sum() / 6


def materials(mesh):
    return [mesh.material_names[i] if i >= 0 else None for i in mesh.material_index]


def rows(table, prefix=""):
    return "".join(prefix + " ".join(map(str, row)) + "\n" for row in np.asarray(table).tolist())


def obj(vertices, faces):
    return (rows(vertices, "v ") + rows(faces + 1, "f ")).encode()


def counts_first(vertices, triangles):
    return (f"{len(vertices)} {len(triangles)}\n" + rows(vertices) + rows(triangles + 1)).encode()


def ascii_stl(vertices, triangles, name="part"):
    facets = (
        f"facet normal 0 0 0\nouter loop\n{rows(c, 'vertex ')}endloop\nendfacet\n"
        for c in vertices[triangles]
    )
    return f"solid {name}\n{''.join(facets)}endsolid {name}\n".encode()


def binary_stl(vertices, triangles, header=b""):
    facets = (struct.pack("<12fH", 0, 0, 0, *corners.ravel(), 0) for corners in vertices[triangles])
    return header.ljust(80) + struct.pack("<I", len(triangles)) + b"".join(facets)


def ply(vertices, faces, form="binary_little_endian"):
    header = (
        f"ply\nformat {form} 1.0\ncomment a sample\nelement vertex {len(vertices)}\n"
        "property double x\nproperty double y\nproperty double z\nproperty uchar red\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\n"
        "property float quality\nend_header\n"
    )
    table = [("3dB", [*vertex, 7]) for vertex in vertices.tolist()]
    table += [(f"B{len(face)}if", [len(face), *map(int, face), 0.5]) for face in faces]
    if form == "ascii":
        return (header + "".join(" ".join(map(str, row)) + "\n" for _, row in table)).encode()
    order = "<" if "little" in form else ">"
    return header.encode() + b"".join(struct.pack(order + codes, *row) for codes, row in table)


class Gltf:
    """One mesh in one node. A test changes `tree` before it calls `glb`."""

    def __init__(self, vertices=BOX_VERTICES, indices=BOX_TRIANGLES):
        self.binary = b""
        self.tree = {"asset": {"version": "2.0"}, "bufferViews": [], "accessors": []}
        self.primitive = {"attributes": {"POSITION": self.add(vertices)}, "material": 0}
        self.primitive["indices"] = self.add(np.reshape(indices, (-1, 1)), "<u4")
        self.tree |= {"meshes": [{"primitives": [self.primitive]}], "materials": [{"name": "foil"}]}
        self.tree |= {"nodes": [{"mesh": 0}], "scenes": [{"nodes": [0]}]}

    def view(self, data):
        self.tree["bufferViews"].append(
            {"buffer": 0, "byteOffset": len(self.binary), "byteLength": len(data)}
        )
        self.binary += data + b"\0" * (-len(data) % 4)
        return len(self.tree["bufferViews"]) - 1

    def add(self, values, dtype="<f4"):
        values = np.asarray(values, dtype)
        entry = {"bufferView": self.view(values.tobytes()), "count": len(values)}
        entry["componentType"] = {"<f4": 5126, "<u4": 5125, "<i2": 5122}[dtype]
        entry["type"] = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}[values.shape[1]]
        self.tree["accessors"].append(entry)
        return len(self.tree["accessors"]) - 1

    def separate(self, *uris):
        """The text of a .gltf, and a buffer for each URI. The views are dealt out among them."""
        buffers, views = [b""] * len(uris), []
        for index, view in enumerate(self.tree["bufferViews"]):
            home = index % len(uris)
            views.append(view | {"buffer": home, "byteOffset": len(buffers[home])})
            buffers[home] += self.binary[view["byteOffset"] :][: view["byteLength"]]
        listed = [{"uri": uri, "byteLength": len(data)} for uri, data in zip(uris, buffers, strict=True)]
        return json.dumps(self.tree | {"buffers": listed, "bufferViews": views}), *buffers

    def glb(self):
        text = json.dumps({"buffers": [{"byteLength": len(self.binary)}]} | self.tree).encode()
        text += b" " * (-len(text) % 4)
        body = struct.pack("<I4s", len(text), b"JSON") + text
        body += struct.pack("<I4s", len(self.binary), b"BIN\0") + self.binary
        return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body


COLLADA_INSTANCE = """<instance_geometry url="#shape"><bind_material><technique_common>
<instance_material symbol="slot" target="#m1"/></technique_common></bind_material></instance_geometry>"""
COLLADA_INPUT = '<input semantic="VERTEX" source="#points" offset="0"/>'


def collada(vertices=BOX_VERTICES, triangles=BOX_TRIANGLES, *, faces=None, nodes=None, library="", asset=""):
    faces = faces or (
        f'<triangles material="slot" count="{len(triangles)}">'
        f"{COLLADA_INPUT}<p>{rows(triangles)}</p></triangles>"
    )
    return f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1"><asset>{asset}</asset>
<library_materials><material id="m1" name="foil"/><material id="m2" name="paint"/></library_materials>
<library_geometries><geometry id="shape"><mesh><source id="xyz">
<float_array id="values" count="{vertices.size}">{rows(vertices)}</float_array>
<technique_common><accessor source="#values" count="{len(vertices)}" stride="3"/></technique_common></source>
<vertices id="points"><input semantic="POSITION" source="#xyz"/></vertices>{faces}</mesh></geometry>
</library_geometries><library_nodes>{library}</library_nodes><library_visual_scenes>
<visual_scene id="scene">{nodes or f"<node>{COLLADA_INSTANCE}</node>"}</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#scene"/></scene></COLLADA>""".encode()


def chunk(kind, *parts):
    body = b"".join(parts)
    return struct.pack("<HI", kind, 6 + len(body)) + body


def studio(vertices, triangles, *, groups=(), origin=(0, 0, 0), nodes=()):
    """One object, "box". `groups` are pairs of a material and its faces."""
    faces = np.column_stack([triangles, np.zeros(len(triangles))]).astype("<u2")
    listed = [chunk(0x4130, name + b"\0", np.array([len(of), *of], "<u2").tobytes()) for name, of in groups]
    mesh = chunk(
        0x4100,
        chunk(0x4110, struct.pack("<H", len(vertices)), vertices.astype("<f4").tobytes()),
        chunk(0x4160, struct.pack("<12f", *np.eye(3).ravel(), *origin)),
        chunk(0x4120, struct.pack("<H", len(faces)), faces.tobytes(), *listed),
    )
    return chunk(0x4D4D, chunk(0x3D3D, chunk(0x4000, b"box\0", mesh)), chunk(0xB000, *nodes))


def studio_node(number, name=b"box", parent=0xFFFF, position=(0, 0, 0), turn=(0, 0, 0, 1), scale=(1, 1, 1)):
    tracks = {0xB020: position, 0xB021: turn, 0xB022: scale}
    return chunk(
        0xB002,
        chunk(0xB030, struct.pack("<H", number)),
        chunk(0xB010, name + b"\0", struct.pack("<3H", 0, 0, parent)),
        *(
            chunk(kind, struct.pack(f"<H4IH{len(key)}f", 0, 0, 0, 1, 0, 0, *key))
            for kind, key in tracks.items()
        ),
    )


WRITERS = {
    "a.obj": obj,
    "counts.txt": counts_first,
    "ascii.stl": ascii_stl,
    "binary.stl": binary_stl,
    "ascii.ply": lambda vertices, triangles: ply(vertices, triangles, "ascii"),
    "little.ply": ply,
    "big.ply": lambda vertices, triangles: ply(vertices, triangles, "binary_big_endian"),
    "a.glb": lambda vertices, triangles: Gltf(vertices, triangles).glb(),
    "a.dae": collada,
    "a.3ds": studio,
}
