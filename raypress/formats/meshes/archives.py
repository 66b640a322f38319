"""gzip and zip around a mesh file."""

import gzip
import io
import zipfile
import zlib
from dataclasses import replace
from pathlib import PurePath
from typing import IO

from raypress.formats.meshes.source import Source, max_bytes, suffix_of
from raypress.formats.meshes.suffixes import ARCHIVES, READERS

_MAX_LAYERS = 2
# Meshes shrink by a factor of 3 to 50. Small files may shrink by any.
_MAX_RATIO = 200
_ANY_RATIO_BYTES = 32_000_000


def unpack(file: Source) -> Source:
    """The mesh file inside, or the file itself if it is no archive."""
    limit = min(max_bytes(file.max_triangles), max(_ANY_RATIO_BYTES, _MAX_RATIO * len(file.data)))
    if file.suffix == ".gz":
        # Browsers unpack a download and leave its name.
        file = replace(file, suffix=suffix_of(PurePath(file.name).stem))
    for layer in range(_MAX_LAYERS + 1):
        zipped = file.data.startswith((b"PK\x03\x04", b"PK\x05\x06"))
        if not zipped and not file.data.startswith(b"\x1f\x8b\x08"):
            break
        if layer == _MAX_LAYERS:
            raise file.error("archives are nested too deeply; unpack the mesh first")
        try:
            file = _unzip(file, limit) if zipped else _gunzip(file, limit)
        except (EOFError, OSError, zlib.error, zipfile.BadZipFile, NotImplementedError, UnicodeError):
            raise file.cut_off("the archive is incomplete or damaged") from None
    if file.data[257:262] == b"ustar":
        raise file.error("this is a tar archive; unpack it and name the mesh")
    return file


def _gunzip(file: Source, limit: int) -> Source:
    return replace(file, data=_read(file, gzip.GzipFile(fileobj=io.BytesIO(file.data)), limit))


def _unzip(file: Source, limit: int) -> Source:
    archive = zipfile.ZipFile(io.BytesIO(file.data))
    member = _mesh_member(file, archive.infolist())
    if member.flag_bits & 1:
        raise file.error("the archive has a password; unpack the mesh first")
    # zipfile puts no bound on what one read of bzip2 or LZMA data grows to.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise file.error("the archive uses a method other than deflate; unpack the mesh first")
    if not 0 <= member.header_offset < len(file.data):
        raise zipfile.BadZipFile
    inner = member.filename.lower().removesuffix(".gz")
    data = _read(file, archive.open(member), limit)
    return replace(file, data=data, name=f"{file.name} ({member.filename})", suffix=suffix_of(inner))


def _mesh_member(file: Source, members: list[zipfile.ZipInfo]) -> zipfile.ZipInfo:
    # macOS adds a hidden twin of each file.
    members = [m for m in members if not m.filename.endswith("/") and PurePath(m.filename).name[:1] != "."]
    meshes = [m for m in members if suffix_of(m.filename) in {*READERS, *ARCHIVES} - {".txt"}]
    texts = [m for m in members if suffix_of(m.filename) == ".txt"]
    shapes = [m for m in texts if "shape" in m.filename.lower()]
    found = meshes or shapes or texts or members
    if len(found) != 1:
        names = ", ".join(m.filename for m in found[:6]) or "nothing"
        raise file.error(f"the archive must hold one mesh, but holds {names}; unpack it and name the mesh")
    return found[0]


def _read(file: Source, stream: IO[bytes] | gzip.GzipFile, limit: int) -> bytes:
    unpacked = io.BytesIO()
    while block := stream.read(1 << 22):
        unpacked.write(block)
        if unpacked.tell() > limit:
            raise file.error(
                f"the archive unpacks to more than the limit of {limit / 1e6:,.0f} MB; unpack the mesh first"
            )
    return unpacked.getvalue()
