"""Which spacecraft the segments of messages are about."""

import re
from collections.abc import Iterable, Sequence

from raypress.errors import InputError, suggest, warn
from raypress.formats.trajectories.kernels import body_code
from raypress.formats.trajectories.segments import Attitude, Names, Orbit, Segment

# International designators and catalogue numbers. Other identifiers are often a program's default.
_REGISTERED = (re.compile(r"\d{7}[A-Z]{1,3}"), re.compile(r"\d+"))


def orbits_of(orbits: Sequence[Orbit], spacecraft: str | None) -> list[Orbit]:
    chosen = [orbit for orbit in orbits if spacecraft is None or _is_called(orbit.names, spacecraft)]
    if orbits and not chosen:
        assert spacecraft is not None
        known = dict.fromkeys(name for orbit in orbits for name in orbit.names if name)
        raise InputError(
            f"{orbits[0].place}: there is no object {spacecraft!r}; {suggest(spacecraft.upper(), known)}"
        )
    # An object that is asked for by its identifier may have been renamed.
    if spacecraft is None or any(_key(orbit.names.identifier) != _key(spacecraft) for orbit in chosen):
        _require_one(chosen, "name the spacecraft" + " by its OBJECT_ID" * (spacecraft is not None))
    identifiers = {_key(each.names.identifier): each.names.identifier for each in chosen}
    if len(identifiers.keys() - {""}) > 1:
        warn(
            f"{chosen[0].place}: the orbits of {' and '.join(filter(None, identifiers.values()))} are taken as one, "
            "since they have one OBJECT_NAME; if they are two, name the spacecraft by its OBJECT_ID"
        )
    return chosen


def attitudes_of(
    attitudes: Sequence[Attitude], own: Iterable[Names], others: Iterable[Names], spacecraft: str | None
) -> list[Attitude]:
    """`own` are the names of the spacecraft's orbit, and `others` those of the orbits that were not chosen."""
    own, others = list(dict.fromkeys(own)), set(others)
    known = list(dict.fromkeys(attitude.names for attitude in attitudes))
    possible = [names for names in known if not any(_ids_differ(names, each) for each in own)]
    named = [names for names in possible if any(_is_called(names, each.name) for each in own)]
    numbered = [names for names in possible if any(_is_called(names, each.identifier) for each in own)]
    if named or len(known) == 1:
        numbered = list(filter(_is_registered, numbered))
    # Two spacecraft of one launch are sometimes given one designator.
    numbered = [names for names in numbered if not any(_is_called(names, each.name) for each in others)]
    chosen = {*named, *numbered, *(names for names in known if not any(map(_key, names)))}
    if not chosen and len(known) == 1:
        if not any(_key(name) for each in own for name in each):
            return list(attitudes)
        if possible and not any(_is_called(known[0], each.name) for each in others):
            warn(
                f"{attitudes[0].place}: the attitude of {_label(known[0])} is used for the orbit of "
                f"{_label(own[0])}; if they are one spacecraft, give them one OBJECT_NAME or OBJECT_ID"
            )
            return list(attitudes)
    strangers = [attitude for attitude in attitudes if attitude.names not in chosen]
    if strangers and not (chosen and spacecraft):
        warn(
            f"{strangers[0].place}: the attitude of {_label(strangers[0].names)} is not used, since the orbit is "
            f"that of {_label(own[0])}; if they are one spacecraft, give them one OBJECT_NAME and OBJECT_ID"
        )
    kept = [attitude for attitude in attitudes if attitude.names in chosen]
    for link in {(attitude.frame, attitude.moving) for attitude in kept} if not named else ():
        alike = [attitude for attitude in kept if (attitude.frame, attitude.moving) == link]
        _require_one(alike, "give the orbit's OBJECT_NAME to the attitude that belongs to it")
    return kept


def _require_one(segments: Sequence[Segment], cure: str) -> None:
    known = list(dict.fromkeys(segment.names for segment in segments))
    names = {_key(each.name): each.name for each in known if _key(each.name)}
    if len(names) > 1:
        raise InputError(f"the messages are about {', '.join(names.values())}; {cure}")
    if any(_ids_differ(one, other) for one in known for other in known):
        raise InputError(f"the messages are about {', '.join(map(_label, known))}; {cure}")


def _key(name: str) -> str:
    """1998-067-A is 1998-067A, and SAT_1 is SAT-1."""
    key = re.sub(r"[\W_]", "", name.upper())
    return "" if key in ("UNKNOWN", "NA", "NONE") else key


def _is_called(names: Names, name: str) -> bool:
    if not _key(name):
        return False
    code = body_code(name)
    return any(_key(each) == _key(name) or (each and code and body_code(each) == code) for each in names)


def _is_registered(names: Names) -> bool:
    return any(form.fullmatch(_key(names.identifier)) for form in _REGISTERED)


def _ids_differ(one: Names, other: Names) -> bool:
    keys = _key(one.identifier), _key(other.identifier)
    # A negative number is NAIF's, which has nothing to do with a catalogue's.
    if one.identifier.startswith("-") != other.identifier.startswith("-"):
        return False
    return keys[0].lstrip("0") != keys[1].lstrip("0") and any(
        all(map(form.fullmatch, keys)) for form in _REGISTERED
    )


def _label(names: Names) -> str:
    name, identifier = names
    return f"{name} ({identifier})" if name and identifier else name or identifier or "an unnamed object"
