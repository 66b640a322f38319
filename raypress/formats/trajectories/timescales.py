"""Time scales. Every time here is TDB in seconds past J2000, as in SPICE."""

import math
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import erfa
import numpy as np
import spiceypy

from raypress.arrays import Floats
from raypress.dates import CalendarTime
from raypress.errors import InputError

J2000_JD = 2451545.0
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_TT_LESS_TAI_S = 32.184
_TT_LESS_S = {"TT": 0.0, "TDT": 0.0, "TAI": _TT_LESS_TAI_S, "GPS": _TT_LESS_TAI_S + 19.0}
SCALES = ("UTC", *_TT_LESS_S, "TDB", "TCB", "TCG")


def _tdb_less_tt_s(times_s: Floats) -> Floats:
    """The yearly term with NAIF's constants, good to 30 µs."""
    anomaly = 6.239996 + 1.99096871e-7 * times_s
    return 1.657e-3 * np.sin(anomaly + 1.671e-2 * np.sin(anomaly))


def _tt_less_utc_s(clock_s: Floats) -> Floats:
    """For UTC on a clock of 86,400 s a day. A loaded leap-second kernel goes before ERFA's list."""
    if spiceypy.expool("DELTET/DELTA_AT"):
        leaps_s, dates_s = np.reshape(spiceypy.gdpool("DELTET/DELTA_AT", 0, 1000), (-1, 2)).T
        return _TT_LESS_TAI_S + np.append(leaps_s[0] - 1, leaps_s)[np.searchsorted(dates_s, clock_s, "right")]
    with warnings.catch_warnings():
        # ERFA doubts every year from five after its release.
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        return _TT_LESS_TAI_S + erfa.dat(*erfa.jd2cal(J2000_JD, clock_s / 86400))


def to_tdb_s(dates: Sequence[CalendarTime], scale: str, place: str) -> Floats:
    if scale not in SCALES:
        raise InputError(
            f"{place}: the time scale {scale} cannot be converted; use one of {', '.join(SCALES)}"
        )
    minutes_s = np.array([(datetime(*date[:5], tzinfo=UTC) - _J2000).total_seconds() for date in dates])
    clock_s = minutes_s + [date.second for date in dates]
    since_1977_s = clock_s + 725803167.816
    if scale == "TDB":
        return clock_s
    if scale == "TCB":  # IAU 2006 resolution B3
        return clock_s - 1.550519768e-8 * since_1977_s - 6.55e-5
    if scale == "TCG":  # IAU 2000 resolution B1.9
        tt_s = clock_s - 6.969290134e-10 * since_1977_s
    else:
        # By the minute, since a leap second still has the old offset.
        tt_s = clock_s + (_tt_less_utc_s(minutes_s) if scale == "UTC" else _TT_LESS_S[scale])
    return tt_s + _tdb_less_tt_s(tt_s)


def utc_clock_s(tdb_s: Floats) -> Floats:
    """UTC on a clock of 86,400 s a day, which shows a leap second as the second after it."""
    tt_s = tdb_s - _tdb_less_tt_s(tdb_s)
    return tt_s - _tt_less_utc_s(tt_s - _tt_less_utc_s(tt_s - _tt_less_utc_s(tt_s)))


def to_utc(tdb_s: float) -> datetime:
    return _J2000 + timedelta(seconds=float(utc_clock_s(np.array([tdb_s]))[0]))


def utc_text(tdb_s: float) -> str:
    if not math.isfinite(tdb_s) or abs(tdb_s) > 6e10:
        return "the far past" if tdb_s < 0 else "the far future"
    return (to_utc(tdb_s) + timedelta(microseconds=500)).strftime("%Y-%m-%dT%H:%M:%S.%f")[:-3] + " UTC"
