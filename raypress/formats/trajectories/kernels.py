"""Loading SPICE kernels for the length of one task, and asking them over many times."""

import re
import struct
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import spiceypy
from spiceypy.utils.exceptions import SpiceyError

from raypress.arrays import Floats
from raypress.errors import InputError
from raypress.formats.text import opening, read_text
from raypress.formats.trajectories.timescales import utc_text

# The toolkit has one pool for the whole process, and is not safe for threads.
_POOL = threading.RLock()
_BINARY = (b"DAF/", b"NAIF/DAF", b"DAS/")


def is_kernel(head: bytes) -> bool:
    return head.startswith(_BINARY) or bool(re.search(r"^\s*(KPL/|\\begindata)", opening(head), re.M))


def reason(error: SpiceyError) -> str:
    return " ".join((getattr(error, "long", "") or getattr(error, "short", "") or str(error)).split())[:240]


@contextmanager
def loaded(kernels: Sequence[tuple[Path, bytes]]) -> Iterator[None]:
    """Each kernel is a path and its first bytes. A later one goes before an earlier one."""
    with _POOL, tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        for number, (path, head) in enumerate(kernels):
            name = path
            if head.startswith(_BINARY):
                _check_length(path, head)
            else:
                # SPICE passes over a last line that has no end, and all of a file in UTF-16.
                name = Path(folder, str(number))
                name.write_bytes(read_text(path).lstrip().encode("ascii", "replace") + b"\n")
            stack.callback(spiceypy.unload, str(name))
            try:
                spiceypy.furnsh(str(name))
            except SpiceyError as error:
                why = reason(error).replace(str(name), str(path))
                raise InputError(
                    f"{path}: SPICE cannot load it ({why}); correct it or copy it again"
                ) from None
        yield


def _check_length(path: Path, head: bytes) -> None:
    """SPICE reads the missing end of a cut file as zeros, or aborts the process."""
    if head.startswith(b"DAS/"):
        return
    order = ">" if head[88:96] == b"BIG-IEEE" else "<"
    if len(head) < 1024 or path.stat().st_size < 8 * (struct.unpack_from(f"{order}i", head, 84)[0] - 1):
        raise InputError(f"{path}: the kernel is cut off; copy it again")


def _files(kind: str) -> list[str]:
    return [spiceypy.kdata(index, kind)[0] for index in range(spiceypy.ktotal(kind))]


def ephemeris_objects() -> set[int]:
    return {code for file in _files("SPK") for code in spiceypy.spkobj(file, spiceypy.cell_int(100_000))}


def orbit_span_s(code: int) -> tuple[float, float] | None:
    return _span_s("SPK", lambda file, window: spiceypy.spkcov(file, code, window))


def attitude_span_s(frame: str) -> tuple[float, float] | None:
    """Of a frame that a C-kernel turns."""
    code = spiceypy.namfrm(frame)
    if not code or spiceypy.frinfo(code)[1] != 3:
        return None
    instrument = spiceypy.frinfo(code)[2]
    return _span_s(
        "CK", lambda file, window: spiceypy.ckcov(file, instrument, False, "SEGMENT", 0.0, "TDB", window)
    )


def _span_s(kind: str, cover: Callable[[str, Any], object]) -> tuple[float, float] | None:
    window = spiceypy.cell_double(200_000)
    for file in _files(kind):
        cover(file, window)
    return (window[0], window[len(window) - 1]) if len(window) else None


def positions_m(target: str, center: str, times_s: Floats) -> Floats:
    """Geometric, in J2000."""
    what = f"position of {target} from {center}"
    return 1000 * _each(
        lambda time_s: spiceypy.spkpos(target, time_s, "J2000", "NONE", center)[0], times_s, what
    )


def orientations(frame: str, times_s: Floats) -> Floats:
    """Matrices that turn the frame's vectors into J2000."""
    return _each(lambda time_s: spiceypy.pxform(frame, "J2000", time_s), times_s, f"orientation of {frame}")


def _each(ask: Callable[[float], Any], times_s: Floats, what: str) -> Floats:
    answers = []
    for time_s in times_s.tolist():
        try:
            answers.append(ask(time_s))
        except SpiceyError as error:
            raise InputError(
                f"the kernels give no {what} at {utc_text(time_s)}; add a kernel that covers it, "
                f"or set the start and the stop (SPICE: {reason(error)})"
            ) from None
    return np.array(answers)
