"""Where the spacecraft, the Sun and the bodies are, and how they are oriented."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from raypress.arrays import Bools, Floats, Reals
from raypress.dates import DateLike, as_datetime
from raypress.errors import InputError, suggest
from raypress.jit import inner_loop
from raypress.vectors import Matrix

# Squares and cubes of lengths must stay finite.
LARGEST = 1e30
SHORTEST_QUATERNION = 1e-12


class States:
    """Where the spacecraft, the Sun and the bodies are, and how they are oriented, in n states.

    All vectors are in one frame of your choice, with positions from the central body's centre. Each array has a row
    for each state, or one value for all. Quaternions are (x, y, z, w), as in SciPy, and are normalised. Each
    parameter but `lines` is kept as an attribute, with arrays broadcast to n rows; ``len(states)`` is n.

    Parameters
    ----------
    positions_m : array_like, shape (n, 3) or (3,)
        The spacecraft, in metres.
    sun_m : array_like, shape (n, 3) or (3,)
        The Sun, in metres.
    quaternions : array_like, shape (n, 4) or (4,)
        The attitude: it rotates vectors of the spacecraft's body frame into the frame.
    times_s : array_like, shape (n,), optional
        Seconds from `epoch`, as numbers or `numpy.timedelta64`. Without an epoch they give a thermal network its
        steps, but no dates.
    epoch : datetime, date, numpy.datetime64 or str, optional
        The date at which `times_s` is 0, such as "2024-03-05T12:00:00". Without a time zone it is UTC.
    mass_kg : array_like, shape (n,) or scalar, optional
        Overrides the target's mass.
    joints_deg : mapping of str to array_like, shape (n,) or scalar, optional
        Angles in degrees, by joint. They override pointing laws.
    body_positions_m : mapping of str to array_like, shape (n, 3) or (3,), optional
        The centre of each further body, in metres, by name.
    body_quaternions : mapping of str to array_like, shape (n, 4) or (4,), optional
        By name: the rotation of a body's fixed vectors into the frame. Without one for the central body, the frame
        is that body's fixed frame.
    source : str, optional
        What messages call these states, such as a file's name.
    lines : sequence of int, optional
        Each state's line in that file, for messages.

    Attributes
    ----------
    dates_s : ndarray, shape (n,), or None
        UTC as POSIX seconds, if there is an epoch.

    Raises
    ------
    InputError
        If shapes disagree, a number is not finite, a quaternion is zero or a mass is not above 0.
    """

    def __init__(
        self,
        positions_m: ArrayLike,
        sun_m: ArrayLike,
        quaternions: ArrayLike,
        *,
        times_s: ArrayLike | None = None,
        epoch: DateLike | None = None,
        mass_kg: ArrayLike | None = None,
        joints_deg: Mapping[str, ArrayLike] | None = None,
        body_positions_m: Mapping[str, ArrayLike] | None = None,
        body_quaternions: Mapping[str, ArrayLike] | None = None,
        source: str = "states",
        lines: Sequence[int] | None = None,
    ) -> None:
        self.source, self._lines = source, lines
        joints_deg = joints_deg or {}
        body_positions_m, body_quaternions = body_positions_m or {}, body_quaternions or {}
        vectors = (positions_m, sun_m, quaternions, *body_positions_m.values(), *body_quaternions.values())
        scalars = (times_s, mass_kg, *joints_deg.values())
        try:
            counts = [np.shape(v)[:-1] for v in vectors] + [np.shape(s) for s in scalars if s is not None]
        except ValueError:
            raise InputError(
                f"{source}: the rows of an array differ in length; give each state all its numbers"
            ) from None
        self._count = max((shape[0] for shape in counts if shape), default=1)
        if self._count == 0:
            raise InputError(f"{source}: there are no states; give at least one")

        self.positions_m = self._array("positions_m", positions_m, 3)
        self.sun_m = self._array("sun_m", sun_m, 3)
        self.quaternions = self._unit_quaternions("the quaternion", quaternions)
        self.times_s = None if times_s is None else self._array("times_s", self._seconds(times_s))
        self.epoch = None if epoch is None else as_datetime(epoch, f"{source}, epoch")
        self.mass_kg = None if mass_kg is None else self._array("mass_kg", mass_kg)
        if self.mass_kg is not None:
            self.refuse(self.mass_kg <= 0.0, "mass_kg is not above 0; give the spacecraft's mass")
        self.joints_deg = {name: self._array(f"the angle of {name}", v) for name, v in joints_deg.items()}
        self.body_positions_m = {
            name: self._array(f"the position of {name}", v, 3) for name, v in body_positions_m.items()
        }
        self.body_quaternions = {
            name: self._unit_quaternions(f"the quaternion of {name}", v)
            for name, v in body_quaternions.items()
        }

    def __len__(self) -> int:
        return self._count

    @property
    def dates_s(self) -> Floats | None:
        """UTC as POSIX seconds, if there is an epoch."""
        if self.epoch is None:
            return None
        return self.epoch.timestamp() + (np.zeros(len(self)) if self.times_s is None else self.times_s)

    def place(self, row: int) -> str:
        """The start of a message about a state. Rows count from 1 there."""
        return f"{self.source}, row {row + 1}" + (
            "" if self._lines is None else f" (line {self._lines[row]})"
        )

    def refuse(self, wrong: Bools, problem: str) -> None:
        """Raise for the first state that is wrong."""
        if wrong.any():
            raise InputError(f"{self.place(int(wrong.argmax()))}: {problem}")

    def _seconds(self, times: ArrayLike) -> ArrayLike:
        """As floats, NumPy's dates and durations would count in their own unit."""
        given = np.asarray(times)
        if given.dtype.kind == "M":
            raise InputError(f"{self.source}: times_s holds dates; give one as epoch, and seconds from it")
        return given / np.timedelta64(1, "s") if given.dtype.kind == "m" else given

    def _array(self, name: str, values: ArrayLike, width: int | None = None) -> Floats:
        shape = (self._count,) if width is None else (self._count, width)
        try:
            given = np.asarray(values, float)
        except (ValueError, TypeError):
            raise InputError(
                f"{self.source}: {name} is not made of numbers; give an array of shape {shape}"
            ) from None
        if given.shape not in (shape, shape[1:], (1, *shape[1:])):
            raise InputError(
                f"{self.source}: {name} has shape {given.shape}; give {shape}, or one value for all states"
            )
        array = np.empty(shape)
        array[:] = given
        if not np.abs(given).max() < LARGEST:
            self.refuse(
                ~(np.abs(array).reshape(self._count, -1).max(axis=1) < LARGEST),
                f"{name} is NaN, infinite or absurdly large; correct it or remove the row",
            )
        return array

    def _unit_quaternions(self, name: str, values: ArrayLike) -> Floats:
        quaternions = self._array(name, values, 4)
        norms = np.sqrt(np.einsum("ni,ni->n", quaternions, quaternions))
        self.refuse(
            norms < SHORTEST_QUATERNION,
            f"{name} is zero; give a unit one, such as 0, 0, 0, 1 for no rotation",
        )
        return quaternions / norms[:, None]


@inner_loop
def turned_axes(x: Reals, y: Reals, z: Reals, w: Reals) -> Matrix:
    """Where a quaternion of any length takes the three axes."""
    k = 2.0 / (x * x + y * y + z * z + w * w)
    return (
        (1.0 - k * (y * y + z * z), k * (x * y + z * w), k * (x * z - y * w)),
        (k * (x * y - z * w), 1.0 - k * (x * x + z * z), k * (y * z + x * w)),
        (k * (x * z + y * w), k * (y * z - x * w), 1.0 - k * (x * x + y * y)),
    )


def rotation_matrices(quaternions: Floats) -> Floats:
    """(n, 3, 3)."""
    # Plain numbers are many times quicker than arrays of one.
    parts = quaternions[0].tolist() if len(quaternions) == 1 else quaternions.T
    return np.array(turned_axes(*parts)).reshape(3, 3, -1).T.copy()


@lru_cache(maxsize=256)
def name_key(name: str) -> str:
    """Names of joints and bodies match as column headings do: without case, spaces or punctuation."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold()))


def match_names(values: Mapping[str, Floats], known: Iterable[str], lacking: str) -> dict[str, Floats]:
    """The values under the known spelling of their names. `lacking` starts the message for an unknown one."""
    known = list(known)
    spellings = {name_key(name): name for name in known}
    matched = {}
    for name, value in values.items():
        if name not in known and name_key(name) not in spellings:
            raise InputError(f"{lacking} {name!r}; {suggest(name, known)}")
        matched[name if name in known else spellings[name_key(name)]] = value
    return matched
