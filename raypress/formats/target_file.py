"""A file that may be either a table or a model."""

from os import PathLike
from pathlib import Path

from raypress.formats.model_file import load_model, model_path
from raypress.models.target import Target


def is_table_file(path: Path) -> bool:
    if not path.is_file():
        return path.suffix.lower() == ".nc"
    try:
        with path.open("rb") as file:
            return path.suffix.lower() == ".nc" or file.read(4) == b"\x89HDF"
    except OSError:
        return False


def load_target(source: str | PathLike[str]) -> Target:
    from raypress.formats.table_file import load_table

    path = model_path(source)
    return load_table(path) if is_table_file(path) else load_model(path)
