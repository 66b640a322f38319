"""Files that are named by their contents."""

import hashlib
import json
import os
import re
import secrets
from pathlib import Path
from typing import IO, Any


def identifier(*parts: Any) -> str:
    """The same for the same JSON values, in every release."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def write_hashed(stream: IO[bytes], folder: Path, name: str) -> Path:
    """Copy a stream to disk. Of `name` only the extension is kept, which may tell a mesh's format."""
    digest, draft = hashlib.sha256(), folder / secrets.token_hex(8)
    with draft.open("wb") as file:
        while chunk := stream.read(1 << 20):
            digest.update(chunk)
            file.write(chunk)
        file.flush()
        os.fsync(file.fileno())
    extension = re.search(r"\.[a-z0-9_]{1,8}(\.gz)?\Z", name.lower())
    return draft.replace(folder / (digest.hexdigest() + (extension[0] if extension else "")))


def sync_folder(folder: Path) -> None:
    """Make new names in a folder outlast a power cut."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
