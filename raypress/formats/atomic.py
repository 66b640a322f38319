"""Writing a file so that it is either whole or as it was before."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from raypress.errors import InputError


def check_writable(path: Path) -> None:
    """Fail now, and not after a long build."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name a file to write")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is a device or a pipe; name an ordinary file to write")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist; create it or choose another")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: the folder is not writable; choose another")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write, which takes the place of `path` once the block has ended well."""
    path = Path(path)
    check_writable(path)
    target = path.resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}); free some space or choose another place"
        ) from None
    finally:
        draft.unlink(missing_ok=True)
