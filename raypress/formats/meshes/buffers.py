"""The other files in which a glTF keeps its geometry."""

import posixpath
import re
from urllib.parse import unquote

from raypress.errors import InputError
from raypress.formats.meshes.source import Source, suffix_of
from raypress.formats.text import composed, refuse_stand_in

_NOT_RELATIVE = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:|~?/")
_SUFFIXES = (".bin", ".glbin", ".glbuf")


def read_buffer(file: Source, uri: str) -> bytes:
    """The file that a relative URI names. Some exporters leave out the percent-encoding."""
    errors = []
    for spelling in dict.fromkeys((unquote(uri), uri)):
        name = posixpath.normpath(composed(spelling).strip().replace("\\", "/"))
        # A downloaded mesh must not pull in just any file, which the client would then upload.
        escapes = name.split("/")[0] == ".." and suffix_of(name) not in _SUFFIXES
        if file.read_beside is None or escapes or _NOT_RELATIVE.match(name):
            raise file.error(
                f"the geometry is in another file, {uri[:80]!r}, which is not opened; "
                "put that beside it and give its bare name as the uri, or export one GLB"
            )
        try:
            data = file.read_beside(name)
        except InputError as error:
            errors.append(error)
        else:
            refuse_stand_in(data, f"{file.name}: {name}")
            return data
    raise file.error(f"its geometry is in another file: {errors[0]}")


def name_beside(name: str, relative: str) -> str:
    """The name of a file that is given relative to the file `name`."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(name.strip().replace("\\", "/")), relative))
