"""A mesh on disk or in an upload, together with the files that hold its geometry."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from raypress.errors import InputError
from raypress.formats.meshes.archives import unpack
from raypress.formats.meshes.buffers import name_beside, read_buffer
from raypress.formats.meshes.mesh import MAX_TRIANGLES, Mesh
from raypress.formats.meshes.reading import parse_mesh, reader_name
from raypress.formats.meshes.source import Source, max_bytes, suffix_of
from raypress.formats.settings import Locate, resolve_path
from raypress.formats.text import MAX_FILE_BYTES, read_bytes


class MeshFiles:
    """The mesh that a settings file calls `name`. No file is opened but those that `locate` gives."""

    def __init__(self, name: str, locate: Locate, limit_bytes: int = MAX_FILE_BYTES) -> None:
        self._name, self._locate, self._limit_bytes = name, locate, limit_bytes
        self.path = locate(name)
        # The mesh and the buffers that have been opened, by the names that the settings file would give them.
        self.contents = {name: read_bytes(self.path, limit_bytes)}

    def parse(self, max_triangles: int = MAX_TRIANGLES) -> Mesh:
        data = self.contents[self._name]
        return parse_mesh(data, str(self.path), max_triangles=max_triangles, read_beside=self._read_beside)

    def digests(self) -> dict[str, str]:
        return {name: hashlib.sha256(data).hexdigest() for name, data in self.contents.items()}

    def with_buffers(self) -> dict[str, bytes]:
        """`contents` for whoever will parse the mesh, and who then reports what is missing or damaged."""
        for file, uri in self._buffer_uris():
            with suppress(InputError):
                read_buffer(file, uri)
        return self.contents

    def _buffer_uris(self) -> Iterator[tuple[Source, str]]:
        from raypress.formats.meshes.gltf import buffer_uris

        source = str(self.path)
        packed = Source(
            self.contents[self._name], source, MAX_TRIANGLES, suffix_of(source), self._read_beside
        )
        with suppress(InputError):
            if reader_name(file := unpack(packed)) == "gltf":
                yield from ((file, uri) for uri in buffer_uris(file))

    def _read_beside(self, relative: str) -> bytes:
        name = name_beside(self._name, relative)
        if name not in self.contents:
            path = self._locate(name)
            # A pipe would keep us waiting.
            if path.exists() and not path.is_file():
                raise InputError(f"{path}: this is no ordinary file; put the buffer in its place")
            left_bytes = self._limit_bytes - sum(map(len, self.contents.values()))
            self.contents[name] = read_bytes(path, left_bytes)
        return self.contents[name]


def read_mesh(path: Path, *, max_triangles: int = MAX_TRIANGLES) -> Mesh:
    """Read a mesh. Of the files that it refers to, only a glTF's buffers are opened."""
    path = Path(path)

    def locate(name: str) -> Path:
        return path if name == path.name else resolve_path(path.parent, name)

    return MeshFiles(path.name, locate, max_bytes(max_triangles)).parse(max_triangles)
