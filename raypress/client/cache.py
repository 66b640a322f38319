"""Downloads kept on disk with their ETags."""

import hashlib
from pathlib import Path

from raypress.errors import InputError, warn
from raypress.formats.atomic import replacing


class Cache:
    """One file for each address: a checksum, the ETag and the body, so that the three never part."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, address: str) -> Path:
        return self._folder / hashlib.sha256(address.encode()).hexdigest()

    def get(self, address: str) -> tuple[str, bytes] | None:
        try:
            checksum, _, entry = self._path(address).read_bytes().partition(b"\n")
        except OSError:
            return None
        if checksum != hashlib.sha256(entry).hexdigest().encode():
            return None
        tag, _, body = entry.partition(b"\n")
        return tag.decode(), body

    def put(self, address: str, tag: str, body: bytes) -> None:
        entry = tag.encode() + b"\n" + body
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with replacing(self._path(address)) as draft:
                draft.write_bytes(hashlib.sha256(entry).hexdigest().encode() + b"\n" + entry)
        except (OSError, InputError) as error:
            warn(f"the download is not cached ({error}); choose another cache_dir")
