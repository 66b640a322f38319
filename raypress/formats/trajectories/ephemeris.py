"""Positions and orientations by name, from whichever of the messages, the kernels and the series has them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import spiceypy
from spiceypy.utils.exceptions import NotFoundError

from raypress.arrays import Floats
from raypress.errors import InputError, suggest
from raypress.formats.trajectories import almanac, kernels
from raypress.formats.trajectories.ccsds import Attitude, Orbit, by_segment
from raypress.models.environment.light import units
from raypress.models.spacecraft.joints import applied

# Within 0.03 arcseconds of each other, and one frame to SPICE.
_INERTIAL = ("J2000", "EME2000", "GCRF", "ICRF", "ICRF1", "ICRF2", "ICRF3")
_SPICE_NAMES = {"MCI": "MARSIAU"}
_ORBITAL = ("LVLH", "RTN", "RSW", "QSW", "TNW")


def body_code(name: str) -> int | None:
    try:
        return spiceypy.bods2c(name.replace("_", " ").replace("-MOON", " MOON"))
    except NotFoundError:
        return None


class Ephemeris:
    """One spacecraft about a central body, in J2000. The kernels must stay loaded while it is used."""

    def __init__(
        self, orbits: Sequence[Orbit], attitudes: Sequence[Attitude], spacecraft: str | None, center: str
    ) -> None:
        self.center, self._in_kernels = center, kernels.ephemeris_objects()
        self.orbits, self._attitudes = (
            _of_one(orbits, spacecraft, True),
            _of_one(attitudes, spacecraft, False),
        )
        self.spacecraft = self.orbits[0].names[0] if orbits else self._spice_spacecraft(spacecraft)

    def _spice_spacecraft(self, name: str | None) -> str:
        known = {_name_of(code): code for code in sorted(self._in_kernels) if code < 0}
        if name is not None and body_code(name) not in self._in_kernels:
            raise InputError(f"the kernels have no orbit of {name!r}; {suggest(name, known)}")
        if name is None and not known:
            raise InputError("the trajectory has no spacecraft's orbit; add an OEM or an SPK kernel")
        if name is None and len(known) > 1:
            raise InputError(f"the kernels have the orbits of {', '.join(known)}; name the spacecraft")
        return name or next(iter(known))

    def spacecraft_frame(self) -> str:
        """The one in the attitude messages, or else the bus: by NAIF's rule, 1000 times the spacecraft's code."""
        moving = {attitude.moving for attitude in self._attitudes}
        bases = sorted({attitude.moving for attitude in self._attitudes if attitude.frame not in moving})
        if len(bases) == 1:
            return bases[0]
        if not bases and (code := body_code(self.spacecraft)) and (bus := spiceypy.frmnam(1000 * code)):
            return bus
        raise InputError(
            f"the attitude of {self.spacecraft} is not known; add an AEM or a C-kernel with its frames kernel, or name "
            f"the spacecraft's frame, like --frame spacecraft={bases[0] if bases else 'LVLH'}"
        )

    def body_frame(self, name: str) -> str | None:
        """The one that the kernels tie to the body, if they can turn it."""
        if (code := body_code(name)) is None:
            return None
        if (
            spiceypy.bodfnd(code, "PM")
            or spiceypy.expool(f"OBJECT_{name.upper()}_FRAME")
            or spiceypy.expool(f"OBJECT_{code}_FRAME")
        ):
            try:
                return spiceypy.cidfrm(code)[1]
            except NotFoundError:
                return None
        return "ITRF" if code == 399 else None

    def orbit_span_s(self) -> tuple[float, float]:
        span_s = _span_s(self.orbits) or kernels.orbit_span_s(body_code(self.spacecraft) or 0)
        assert span_s is not None
        return span_s

    def attitude_span_s(self, frame: str) -> tuple[float, float]:
        own = [attitude for attitude in self._attitudes if attitude.moving == frame]
        return _span_s(own) or kernels.attitude_span_s(frame) or (-math.inf, math.inf)

    def spacecraft_m(self, times_s: Floats) -> Floats:
        if not self.orbits:
            return kernels.positions_m(self.spacecraft, self.center, times_s)
        positions_m = np.empty((len(times_s), 3))
        for orbit, rows in by_segment(self.orbits, times_s, "orbit"):
            if orbit.frame in _ORBITAL:
                raise InputError(
                    f"{orbit.place}: an orbit cannot be given in {orbit.frame}; write it in EME2000"
                )
            turns = self.orientations(orbit.frame, times_s[rows], orbit.place)
            offsets_m = self.body_m(orbit.center, times_s[rows])
            positions_m[rows] = applied(turns, orbit.positions_m(times_s[rows])) + offsets_m
        return positions_m

    def body_m(self, name: str, times_s: Floats) -> Floats:
        code, center = body_code(name), body_code(self.center)
        if name.upper() == self.center.upper() or (code is not None and code == center):
            return np.zeros((len(times_s), 3))
        for each, known in ((name, code), (self.center, center)):
            if known is None:
                raise InputError(
                    f"SPICE knows no body {each!r}; use its NAIF name or code, or add a kernel that names it"
                )
        if 10 in self._in_kernels:
            return kernels.positions_m(str(_name_of(code)), str(_name_of(center)), times_s)
        return almanac.heliocentric_m(code, name, times_s) - almanac.heliocentric_m(
            center, self.center, times_s
        )

    def orientations(self, frame: str, times_s: Floats, place: str, via: tuple[str, ...] = ()) -> Floats:
        """Matrices that turn the frame's vectors into J2000."""
        matrices = np.tile(np.eye(3), (len(times_s), 1, 1))
        if frame in via:
            raise InputError(
                f"{place}: {frame} is given only in terms of itself; give it in an outside frame"
            )
        if frame in _INERTIAL:
            return matrices
        if own := [attitude for attitude in self._attitudes if attitude.moving == frame]:
            for attitude, rows in by_segment(own, times_s, "attitude"):
                base = self.orientations(attitude.frame, times_s[rows], attitude.place, (*via, frame))
                matrices[rows] = base @ attitude.matrices(times_s[rows])
            return matrices
        if frame in _ORBITAL:
            return self._orbital(frame, times_s)
        # SPICE knows the name ITRF93 even without the kernel that turns it.
        precise = frame == "ITRF93" and spiceypy.ktotal("PCK")
        if not precise and (turns := almanac.earth_frame(frame, times_s)) is not None:
            return turns
        if not spiceypy.namfrm(frame := _SPICE_NAMES.get(frame, frame)):
            raise InputError(
                f"{place}: the frame {frame} is not known; add a kernel that defines it, or use EME2000"
            )
        return kernels.orientations(frame, times_s)

    def _orbital(self, frame: str, times_s: Floats) -> Floats:
        start_s, stop_s = np.empty((2, len(times_s)))
        start_s[:], stop_s[:] = self.orbit_span_s()
        for orbit, rows in by_segment(self.orbits, times_s, "orbit") if self.orbits else ():
            start_s[rows], stop_s[rows] = orbit.start_s, orbit.stop_s
        radial = units(self.spacecraft_m(times_s))
        ahead = self.spacecraft_m(np.minimum(times_s + 0.01, stop_s)) - self.spacecraft_m(
            np.maximum(times_s - 0.01, start_s)
        )
        if not np.cross(radial, ahead).any(axis=1).all():
            raise InputError(
                f"{frame} needs an orbit that moves about {self.center}; give more than one state"
            )
        normal = units(np.cross(radial, ahead))
        along = np.cross(normal, radial)
        if frame == "TNW":
            return np.stack([units(ahead), np.cross(normal, units(ahead)), normal], axis=2)
        return np.stack([along, -normal, -radial] if frame == "LVLH" else [radial, along, normal], axis=2)


def _name_of(code: int | None) -> str:
    return spiceypy.bodc2s(code)


def _span_s(segments: Sequence[Orbit | Attitude]) -> tuple[float, float] | None:
    return (
        (min(each.start_s for each in segments), max(each.stop_s for each in segments)) if segments else None
    )


def _of_one(segments: Sequence[Any], name: str | None, must_match: bool) -> list[Any]:
    """The segments of the named object. Attitudes of a single one need not bear the orbit's name."""
    known = list(dict.fromkeys(segment.names[0] for segment in segments))
    if len(known) > 1 and name is None:
        raise InputError(f"the messages are about {', '.join(known)}; name the spacecraft")
    if name is None or not known or (len(known) == 1 and not must_match):
        return list(segments)
    if chosen := [segment for segment in segments if name.upper() in segment.names]:
        return chosen
    raise InputError(f"{segments[0].place}: there is no object {name!r}; {suggest(name.upper(), known)}")
