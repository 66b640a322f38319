"""The files of a trajectory, sorted by their content. Any of them may be gzipped."""

import gzip
import io
import re
import zlib
from collections.abc import Sequence
from pathlib import Path

from raypress.errors import InputError
from raypress.formats.text import MAX_FILE_BYTES, opening, read_bytes, refuse_stand_in
from raypress.formats.trajectories.messages import is_message

GZIP = b"\x1f\x8b"
BINARY_KERNEL = (b"DAF/", b"NAIF/DAF", b"DAS/")
_HEAD_BYTES = 65536


def messages_and_kernels(paths: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """A folder stands for its messages and kernels, in the order of their names."""
    messages: list[Path] = []
    kernels: list[Path] = []
    for given in paths:
        count = len(messages) + len(kernels)
        for path in sorted(filter(Path.is_file, given.rglob("*"))) if given.is_dir() else [given]:
            start = head(path)
            if path == given or start.startswith(b"version https://git-lfs."):
                refuse_stand_in(start, str(path))
            if start[257:262] == b"ustar":
                if path == given:
                    raise InputError(f"{path}: this is a tar archive; unpack it and name the folder")
            elif start.startswith(BINARY_KERNEL) or re.search(
                r"^\s*(KPL/|\\begindata)", opening(start), re.M
            ):
                # A folder's meta-kernel would load its neighbours again, from paths that hold elsewhere.
                if path == given or b"KERNELS_TO_LOAD" not in start:
                    kernels.append(path)
            elif is_message(start):
                messages.append(path)
        if count == len(messages) + len(kernels):
            raise InputError(f"{given}: no OEM, AEM or SPICE kernel is here; give one, or a folder of them")
    return messages, kernels


def stored_head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except (OSError, ValueError):
        return read_bytes(path)  # which says why


def head(path: Path) -> bytes:
    """The first bytes of `content`."""
    start = stored_head(path)
    return _unpacked(path, path, _HEAD_BYTES) if start.startswith(GZIP) else start


def content(path: Path) -> bytes:
    data = read_bytes(path)
    if data.startswith(GZIP):
        data = _unpacked(io.BytesIO(data), path, MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"{path}: it unpacks to more than {MAX_FILE_BYTES / 1e6:,.0f} MB; split it")
    return data


def _unpacked(packed: Path | io.BytesIO, path: Path, max_bytes: int) -> bytes:
    try:
        with gzip.open(packed) as stream:
            return stream.read(max_bytes)
    except (EOFError, OSError, zlib.error):
        raise InputError(f"{path}: the gzip file is cut off or damaged; copy it again") from None
