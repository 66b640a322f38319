"""Text in a CSV file that a spreadsheet must not run as a formula."""

import re

_CONTROLS = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")
# A spreadsheet that splits at the other separator starts a cell in the middle of ours, quoted or not.
_FORMULA_STARTS = re.compile(r'(^|[,;])(?=[\s"]*[-=+@－＝＋＠])')


def without_formulas(text: str) -> str:
    """The text with an apostrophe wherever a formula could start. Our readers pass over it in a heading."""
    return _FORMULA_STARTS.sub(r"\1'", _CONTROLS.sub("_", text))
