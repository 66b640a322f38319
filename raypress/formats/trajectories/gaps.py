"""Times that a message or a kernel does not cover."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from raypress.arrays import Floats
from raypress.errors import InputError, warn
from raypress.formats.trajectories.timescales import utc_text

Result = TypeVar("Result")


class Gap(InputError):
    """`ends_s` are the covered times on each side of `time_s`, or infinite. `missing` gives all uncovered times."""

    def __init__(
        self,
        what: str,
        time_s: float,
        ends_s: tuple[float, float],
        cure: str,
        missing: Callable[[], Floats],
        reason: str = "",
    ) -> None:
        self.missing, self.finding = missing, f"{what} at {utc_text(time_s)}"
        (has_before, has_after), (before, after) = map(math.isfinite, ends_s), map(utc_text, ends_s)
        if has_before and has_after:
            self.finding += f", in a gap from {before} to {after}"
        elif has_before or has_after:
            self.finding += (
                f", as the data end at {before}" if has_before else f", as the data start at {after}"
            )
        if has_before or has_after:
            cure += ", set the start and the stop, or leave such times out with --skip-gaps (skip_gaps=True)"
        super().__init__(f"{self.finding}; {cure}" + f" ({reason})" * bool(reason))

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        # `missing` cannot pass to another process.
        return InputError, (str(self),)


def outside_gaps(evaluate: Callable[[Floats], Result], times_s: Floats) -> Result:
    """`evaluate` at those of the times for which it raises no `Gap`."""
    count, findings = len(times_s), []
    while True:
        try:
            result = evaluate(times_s)
        except Gap as gap:
            kept_s = times_s[~np.isin(times_s, gap.missing())]
            if len(kept_s) in (0, len(times_s)):
                cure = "no state is left once gaps are skipped, so add data that cover these times"
                raise (gap if len(kept_s) else InputError(f"{gap.finding}; {cure}")) from None
            others = len(times_s) - len(kept_s) - 1
            findings.append(gap.finding + f", nor at {others:,} of the later times" * (others > 0))
            times_s = kept_s
        else:
            if findings:
                warn(f"{count - len(times_s):,} of {count:,} states are left out: " + "; ".join(findings))
            return result
