"""What the name of a frame says: whether it lies outside the spacecraft, and else whether it is the body."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import spiceypy

from raypress.arrays import Floats
from raypress.errors import InputError, warn
from raypress.formats.trajectories import almanac
from raypress.formats.trajectories.segments import Attitude, Segment

# Within 0.03 arcseconds of each other, and one frame to SPICE.
INERTIAL = ("J2000", "EME2000", "GCRF", "ICRF", "ICRF1", "ICRF2", "ICRF3")
SPICE_NAMES = {"MCI": "MARSIAU"}
_ORBITAL = re.compile(r"(LVLH|RTN|RSW|RIC|QSW|TNW|NTW|VNC)(_ROTATING|_INERTIAL)?")
_BODY = re.compile(r"(^|[\W_])(BODY|BUS)([\W_\d]|$)")
# The standard's parts, and their usual other names.
_PART = re.compile(
    r"^(ACC|AST|CSS|DSS|ESA|MTA|RW|TAM)([\W_\d]|$)|(^|[\W_])(ACTUATOR|GYRO|IMU|INSTRUMENT|SA|SENSOR|STARTRACKER"
    r"|ANTENNA|(SOLAR)?(ARRAY|PANEL)|BOOM|CAMERA|GIMBAL|HGA|TRACKER|WING)S?([\W_\d]|$)"
)
_SPICE_INERTIAL, _CK, _DYNAMIC = 1, 3, 5  # classes of SPICE frames


def is_orbital(frame: str) -> bool:
    return bool(_ORBITAL.fullmatch(frame))


def orbital_axes(frame: str, radial: Floats, ahead: Floats, normal: Floats) -> Floats:
    """From unit vectors along the position, the velocity and the angular momentum."""
    along, outward = np.cross(normal, radial), np.cross(ahead, normal)
    axes = {
        "LVL": [along, -normal, -radial],
        "TNW": [ahead, -outward, normal],
        "NTW": [outward, ahead, normal],
        "VNC": [ahead, normal, outward],
    }
    return np.stack(axes.get(frame[:3], [radial, along, normal]), axis=2)


def _spice_class(frame: str) -> int:
    code = spiceypy.namfrm(SPICE_NAMES.get(frame, frame))
    return spiceypy.frinfo(code)[1] if code else 0


def is_outside(frame: str) -> bool:
    if frame in INERTIAL or is_orbital(frame) or almanac.is_earth_frame(frame):
        return True
    if not (code := spiceypy.namfrm(SPICE_NAMES.get(frame, frame))):
        return False
    center, kind, _ = spiceypy.frinfo(code)
    # Spacecraft have negative codes. A frame that is defined by directions is not fixed to one.
    return kind != _CK and (center >= 0 or kind == _DYNAMIC)


def _rank(frame: str) -> int:
    """The standard's body, a mission's name for it, any other name, and a part, in this order."""
    if frame.startswith("SC_BODY"):
        return 0
    if _PART.search(frame) and not (frame.startswith("ESA") and _BODY.search(frame)):
        return 3
    return 1 if _BODY.search(frame) else 2


def outward_first(attitudes: Sequence[Attitude]) -> list[Attitude]:
    """Each with the frame that is fewer links from an outside one as its `frame`, whether that was A or B."""
    links = {(attitude.frame, attitude.moving) for attitude in attitudes}
    names = {name for link in links for name in link}
    depths: dict[str, int] = {}
    # Where no message reaches outside, a kernel may: from the frame that is most like the body.
    in_kernels = sorted(filter(_spice_class, names), key=lambda name: (_rank(name), name))
    for reached in (set(filter(is_outside, names)), *({name} for name in in_kernels)):
        while reached := reached - depths.keys():
            depths |= dict.fromkeys(reached, len(depths))
            reached = {name for link in links if reached.intersection(link) for name in link}

    def order(frame: str) -> tuple[int, bool, int]:
        # A frame that is known nowhere is more likely outside than the body or a part is.
        unknown = frame not in depths and _rank(frame) == 2
        return depths.get(frame, len(names)), frame not in INERTIAL and not unknown, _rank(frame)

    return [each.inverse() if order(each.frame) > order(each.moving) else each for each in attitudes]


def body_frames(attitudes: Sequence[Attitude], taken: Collection[str]) -> list[str]:
    """The frames of the messages that are most like a spacecraft's body. `taken` are those of joints and bodies."""
    moving = {each.moving for each in attitudes}
    ranks = {
        (_rank(each.moving), each.frame in moving, each.moving)
        for each in attitudes
        if each.moving not in taken and _rank(each.moving) < 3 and not is_outside(each.moving)
    }
    return sorted({rank[2] for rank in ranks if rank[:2] == min(ranks)[:2]})


def sounds_like_body(frame: str, spacecraft: str) -> bool:
    return _rank(frame) < 2 or frame in (spacecraft, "SC", "SAT", "SATELLITE", "SPACECRAFT")


def frame_times_s(segment: Segment, times_s: Floats) -> Floats:
    """The times at which to take the segment's frame. REF_FRAME_EPOCH freezes a frame of date."""
    frame, epoch_s = segment.frame, segment.frame_epoch_s
    if frame in almanac.OF_DATE and segment.center not in ("", "EARTH", "399"):
        warn(
            f"{segment.place}: {frame} is taken as the Earth's equator and equinox, though the centre is "
            f"{segment.center}; if it is that body's, write the data in EME2000"
        )
    if epoch_s is None:
        return times_s
    if frame in almanac.OF_DATE:
        return np.full_like(times_s, epoch_s)
    inertial = frame in INERTIAL or _spice_class(frame) == _SPICE_INERTIAL
    if not inertial and not almanac.is_earth_frame(frame):
        raise InputError(
            f"{segment.place}: {frame} frozen at REF_FRAME_EPOCH is not read; "
            "remove the keyword if the frame turns, or else write the data in EME2000"
        )
    # J2000 is often written out, in any scale, and as midnight too.
    if not inertial or abs(epoch_s) > 86400:
        warn(
            f"{segment.place}: REF_FRAME_EPOCH is not used, since {frame} "
            f"{'has its own epoch' if inertial else 'turns with the Earth'}; remove it, or correct the frame"
        )
    return times_s
