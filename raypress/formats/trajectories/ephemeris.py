"""Positions and orientations by name, from whichever of the messages, the kernels and the series has them."""

import math
from collections.abc import Collection, Sequence

import numpy as np
import spiceypy
from spiceypy.utils.exceptions import NotFoundError

from raypress.arrays import Floats
from raypress.errors import InputError, suggest, warn
from raypress.formats.trajectories import almanac, frames, kernels
from raypress.formats.trajectories.kernels import body_code
from raypress.formats.trajectories.objects import attitudes_of, orbits_of
from raypress.formats.trajectories.segments import Attitude, Names, Orbit, Segment, by_segment, span_s
from raypress.models.sources.beams import units
from raypress.models.spacecraft.rotations import rotated

_SUN, _MOON = 10, 301  # NAIF codes
_VELOCITY_STEP_S = 0.01  # of a central difference: rounding of the positions against the curve of the orbit


class Ephemeris:
    """One spacecraft about a central body, in J2000. The kernels must stay loaded while it is used.

    Without a `center`, it is that of the orbit's message, or else the Sun.
    """

    def __init__(self, segments: Sequence[Segment], spacecraft: str | None, center: str | None) -> None:
        self._in_kernels = kernels.ephemeris_objects()
        orbits = [each for each in segments if isinstance(each, Orbit)]
        self.orbits = orbits_of(orbits, spacecraft)
        self.center = center or (self.orbits[0].center if orbits else "SUN")
        own = [orbit.names for orbit in self.orbits] or [Names(self._spice_spacecraft(spacecraft))]
        self.spacecraft = own[0].name
        others = {orbit.names for orbit in orbits}.difference(own)
        attitudes = [each for each in segments if isinstance(each, Attitude)]
        self._attitudes = frames.outward_first(attitudes_of(attitudes, own, others, spacecraft))
        self._bus_codes = [code for names in own[:1] for name in names if (code := body_code(name))]
        self._used_frames: set[str] = set()
        self.asked_spacecraft_kernels = False

    def _spice_spacecraft(self, name: str | None) -> str:
        known = {_name_of(code): code for code in sorted(self._in_kernels) if code < 0}
        if name is not None and body_code(name) not in self._in_kernels:
            raise InputError(f"the kernels have no orbit of {name!r}; {suggest(name, known)}")
        if name is None and not known:
            raise InputError("the trajectory has no spacecraft's orbit; add an OEM or an SPK kernel")
        if name is None and len(known) > 1:
            raise InputError(f"the kernels have the orbits of {', '.join(known)}; name the spacecraft")
        return name or next(iter(known))

    def spacecraft_frame(self, taken: Collection[str], optional: bool) -> str | None:
        """The body's in the attitude messages, or else the bus: by NAIF's rule, 1000 times the spacecraft's code.

        `taken` are the frames of joints and bodies.
        """
        bodies = frames.body_frames(self._attitudes, taken)
        buses = (spiceypy.frmnam(1000 * code) for code in self._bus_codes if -2_000_000 < code < 0)
        bus = next(filter(None, buses), None)
        if len(bodies) == 1 and frames.sounds_like_body(bodies[0], self.spacecraft):
            return bodies[0]
        if bus and len(bodies) < 2 and (kernels.has_attitude(bus) or not (optional or bodies)):
            return bus
        if len(bodies) == 1:
            if not optional:
                warn(
                    f"{bodies[0]} is taken as the spacecraft's body; if it is, say --frame spacecraft={bodies[0]}"
                )
            return bodies[0]
        if optional:
            return None
        given = bodies or sorted({attitude.moving for attitude in self._attitudes})
        known = f", as the messages give {'' if bodies else 'only '}{' and '.join(given)}" * bool(given)
        example = next((frame for frame in given if frame not in taken), "LVLH")
        raise InputError(
            f"the attitude of {self.spacecraft or 'the spacecraft'} is not known{known}; add an AEM of its body or a "
            f"C-kernel with its frames kernel, or name the spacecraft's frame, like --frame spacecraft={example}"
        )

    def warn_of_unused_attitudes(self) -> None:
        unused = {
            each.moving: each for each in reversed(self._attitudes) if each.moving not in self._used_frames
        }
        for frame, attitude in unused.items():
            warn(
                f"{attitude.place}: the attitude of {frame} is not used; leave it out, or give it to the spacecraft "
                f"or a joint, like --frame NAME={frame}"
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
        return span_s(self.orbits) or tuple(self._spice_windows_s().ravel()[[0, -1]])

    def _spice_windows_s(self) -> Floats:
        return kernels.covered_s(body_code(self.spacecraft) or 0)

    def attitude_span_s(self, frame: str) -> tuple[float, float]:
        own = [attitude for attitude in self._attitudes if attitude.moving == frame]
        return span_s(own) or kernels.attitude_span_s(frame) or (-math.inf, math.inf)

    def spacecraft_m(self, times_s: Floats) -> Floats:
        if not self.orbits:
            return kernels.positions_m(self.spacecraft, self.center, times_s)
        positions_m = np.empty((len(times_s), 3))
        for orbit, rows in by_segment(self.orbits, times_s, "orbit"):
            positions_m[rows] = self._along_m(orbit, times_s[rows])
        return positions_m

    def _along_m(self, orbit: Orbit, times_s: Floats) -> Floats:
        if frames.is_orbital(orbit.frame):
            raise InputError(f"{orbit.place}: an orbit cannot be given in {orbit.frame}; write it in EME2000")
        matrices = self.orientations(orbit.frame, frames.frame_times_s(orbit, times_s), orbit.place)
        return rotated(matrices, orbit.positions_m(times_s)) + self.body_m(orbit.center, times_s)

    def check_series(self, name: str, times_s: Floats, distances_m: Floats) -> None:
        """Warn if the Moon's series lies between the orbit's centre and a body that is this far from the spacecraft."""
        near = distances_m < almanac.MOON_NEAR_M
        if _SUN in self._in_kernels or not near.any():
            return
        centers = (
            {orbit.center for orbit, _ in by_segment(self.orbits, times_s[near], "")}
            if self.orbits
            else {self.center}
        )
        if any((body_code(center) == _MOON) != (body_code(name) == _MOON) for center in centers):
            warn(
                f"the position of the Moon comes from a rough series, which may be 30 km off, and the spacecraft comes "
                f"within {distances_m.min() / 1000:,.0f} km of the centre of {name}; add a planetary SPK kernel"
            )

    def body_m(self, name: str, times_s: Floats) -> Floats:
        code, center = body_code(name), body_code(self.center)
        if name.upper() == self.center.upper() or (code is not None and code == center):
            return np.zeros((len(times_s), 3))
        for each, known in ((name, code), (self.center, center)):
            if known is None:
                raise InputError(
                    f"SPICE knows no body {each!r}; use its NAIF name or code, or add a kernel that names it"
                )
        if _SUN in self._in_kernels:
            return kernels.positions_m(str(_name_of(code)), str(_name_of(center)), times_s)
        return almanac.heliocentric_m(code, name, times_s) - almanac.heliocentric_m(
            center, self.center, times_s
        )

    def orientations(self, frame: str, times_s: Floats, place: str, via: tuple[Attitude, ...] = ()) -> Floats:
        """Matrices that rotate the frame's vectors into J2000. `via` are the attitudes that led to this frame."""
        matrices = np.tile(np.eye(3), (len(times_s), 1, 1))
        if any(attitude.moving == frame for attitude in via):
            raise InputError(
                f"{place}: {frame} is given only in terms of itself; give it in an outside frame"
            )
        if frame in frames.INERTIAL:
            return matrices
        if own := [attitude for attitude in self._attitudes if attitude.moving == frame]:
            self._used_frames.add(frame)
            for attitude, rows in by_segment(own, times_s, "attitude"):
                at_s = frames.frame_times_s(attitude, times_s[rows])
                base = self.orientations(attitude.frame, at_s, attitude.place, (*via, attitude))
                matrices[rows] = base @ attitude.matrices(times_s[rows])
            return matrices
        if frames.is_orbital(frame):
            return self._orbital(frame, self._center_of(via[-1]) if via else self.center, times_s)
        # SPICE knows the name ITRF93 even without the kernel that turns it.
        precise = frame == "ITRF93" and spiceypy.ktotal("PCK")
        if not precise and (earth := almanac.earth_frame(frame, times_s)) is not None:
            return earth
        if not spiceypy.namfrm(frame := frames.SPICE_NAMES.get(frame, frame)):
            raise InputError(
                f"{place}: the frame {frame} is not known; add a kernel that defines it, or use EME2000"
            )
        self.asked_spacecraft_kernels |= not frames.is_outside(frame)
        return kernels.orientations(frame, times_s)

    def _center_of(self, attitude: Attitude) -> str:
        """The body about which its orbit frame turns."""
        if not attitude.center and any(
            body_code(each.center) != body_code(self.center) for each in self.orbits
        ):
            warn(
                f"{attitude.place}: {attitude.frame} is taken about {self.center}, though the orbit has another "
                "centre; add CENTER_NAME to the metadata"
            )
        return attitude.center or self.center

    def _orbital(self, frame: str, center: str, times_s: Floats) -> Floats:
        def about_center_m(orbit: Orbit | None, at_s: Floats) -> Floats:
            spacecraft_m = self._along_m(orbit, at_s) if orbit else self.spacecraft_m(at_s)
            return spacecraft_m - self.body_m(center, at_s)

        def chords_m(
            orbit: Orbit | None, at_s: Floats, start_s: Floats | float, stop_s: Floats | float
        ) -> Floats:
            # Both ends lie in one segment, since the next may start somewhere else.
            later_s = np.minimum(at_s + _VELOCITY_STEP_S, stop_s)
            earlier_s = np.maximum(at_s - _VELOCITY_STEP_S, start_s)
            return about_center_m(orbit, later_s) - about_center_m(orbit, earlier_s)

        positions_m, ahead_m = about_center_m(None, times_s), np.empty((len(times_s), 3))
        self.check_series(center, times_s, np.linalg.norm(positions_m, axis=1))
        if self.orbits:
            for orbit, rows in by_segment(self.orbits, times_s, "orbit"):
                ahead_m[rows] = chords_m(orbit, times_s[rows], orbit.start_s, orbit.stop_s)
        else:
            windows_s = self._spice_windows_s()
            ahead_m[:] = chords_m(
                None, times_s, *windows_s[np.searchsorted(windows_s[:, 0], times_s, "right") - 1].T
            )
        normal = np.cross(positions_m, ahead_m)
        if not normal.any(axis=1).all():
            raise InputError(f"{frame} needs an orbit that moves about {center}; give more than one state")
        return frames.orbital_axes(frame, units(positions_m), units(ahead_m), units(normal))


def _name_of(code: int | None) -> str:
    return spiceypy.bodc2s(code)
