"""A model or an environment file, with the only files that it may name."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from raypress.errors import InputError, suggest, warn
from raypress.formats.settings import MAX_SETTINGS_BYTES, parse_settings
from raypress.formats.text import composed, read_bytes
from raypress.service.store import Record

_MAIN, _NAMED = "settings", "file:"


def _steps(name: str) -> tuple[str, ...]:
    return tuple(
        step for step in composed(name).strip().replace("\\", "/").split("/") if step not in ("", ".")
    )


@dataclass
class Bundle:
    """Names are only ever keys here. None becomes part of a path."""

    name: str
    main: Path | None
    files: Mapping[str, Path] = field(default_factory=dict)
    used: dict[str, str] = field(default_factory=dict)  # the upload that each name in the settings stands for

    @classmethod
    def of(cls, record: Record) -> Self:
        files = {role.removeprefix(_NAMED): path for role, path in record.files.items() if role != _MAIN}
        return cls(record.inputs["file_name"], record.files[_MAIN], files)

    def roles(self, names: list[str]) -> dict[str, Path]:
        """`Record.files` for the settings and the named files."""
        assert self.main is not None
        return {_MAIN: self.main} | {_NAMED + name: self.files[name] for name in names}

    def settings(self) -> dict[str, Any]:
        assert self.main is not None
        return parse_settings(read_bytes(self.main, MAX_SETTINGS_BYTES), self.name)

    def locate(self, wanted: str) -> Path:
        """The upload with this file name. Folders and case count only where they tell two uploads apart."""
        if wanted not in self.used:
            found = self._match(wanted)
            for other, upload in self.used.items():
                if upload == found and _steps(other.casefold()) != _steps(wanted.casefold()):
                    raise InputError(
                        f"{other!r} and {wanted!r} both match the upload {found!r}; "
                        "upload each under the name that it has in the settings"
                    )
            self.used[wanted] = found
        return self.files[self.used[wanted]]

    def _match(self, wanted: str) -> str:
        same = [name for name in self.files if _steps(name) == _steps(wanted)]
        alike = [
            name for name in self.files if _steps(name.casefold())[-1:] == _steps(wanted.casefold())[-1:]
        ]
        # A glTF's buffers may come under the names that it gives them, without the mesh's own folder.
        endings = [name for name in alike if _steps(wanted)[-len(_steps(name)) :] == _steps(name)]
        longest = sorted(endings, key=lambda name: len(_steps(name)))[-1:]
        if len(found := same or [name for name in longest if len(_steps(name)) > 1] or alike) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{wanted!r} matches the uploads {found[0]!r} and {found[1]!r}; give its full name"
            )
        cure = suggest(wanted, self.files) if self.files else f"upload it together with {self.name}"
        raise InputError(f"{wanted!r} is not among the uploaded files; {cure}")

    def _reworded(self, message: str) -> str:
        for name, path in (*self.files.items(), (self.name, self.main)):
            message = message.replace(str(path), name) if path else message
        return message

    @contextmanager
    def named(self) -> Iterator[None]:
        """Errors and warnings speak of the user's names, and not of the server's paths."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                yield
        except InputError as error:
            error.args = (self._reworded(str(error)),)
            raise
        for warning in caught:
            warn(self._reworded(str(warning.message)))
