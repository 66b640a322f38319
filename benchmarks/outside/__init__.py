"""Values from outside raypress, each beside ours. A module's `rows(data)` yields them."""

from typing import NamedTuple


class Row(NamedTuple):
    case: str
    source: str
    theirs: float | str
    ours: float | str
    note: str = ""
