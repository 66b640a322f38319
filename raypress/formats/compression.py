"""Unpacking, within limits that a small file cannot push up."""

import gzip
import io
import zlib
from typing import IO

from raypress.errors import InputError
from raypress.formats.text import MAX_FILE_BYTES

GZIP_MARK = b"\x1f\x8b\x08"
# Meshes and tables shrink by a factor of 3 to 50. Small files may shrink by any.
_MAX_RATIO = 200
_ANY_RATIO_BYTES = 32_000_000


def unpacked_limit_bytes(packed: bytes, max_bytes: int = MAX_FILE_BYTES) -> int:
    return min(max_bytes, max(_ANY_RATIO_BYTES, _MAX_RATIO * len(packed)))


def read_within(stream: IO[bytes] | gzip.GzipFile, limit_bytes: int, source: str) -> bytes:
    unpacked = io.BytesIO()
    while block := stream.read(1 << 22):
        unpacked.write(block)
        if unpacked.tell() > limit_bytes:
            raise InputError(
                f"{source}: the archive unpacks to more than the limit of {limit_bytes / 1e6:,.0f} MB; "
                "unpack it first"
            )
    return unpacked.getvalue()


def gunzipped(data: bytes, source: str, limit_bytes: int | None = None) -> bytes:
    """What a gzip file holds. Other data is returned as it is, whatever its name."""
    if not data.startswith(GZIP_MARK):
        return data
    try:
        stream = gzip.GzipFile(fileobj=io.BytesIO(data))
        return read_within(stream, limit_bytes or unpacked_limit_bytes(data), source)
    except (EOFError, OSError, zlib.error):
        raise InputError(
            f"{source}: the file is cut off: the archive is incomplete or damaged; pack or download it again"
        ) from None
