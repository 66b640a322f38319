"""Numbers as people, spreadsheets and Fortran write them."""

import re
import unicodedata

from raypress.errors import shorten

__all__ = ["is_numeral", "parse_number", "shorten"]

_GROUP_MARKS = {".": ",' ’", ",": ".' ’"}
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "D": "e", "d": "e", "E": "e"})
_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.A)
# Fortran leaves out the letter to make room for a three-digit exponent.
_BARE_EXPONENT = re.compile(r"([-+]?\d*\.\d+)([-+]\d{3})", re.A)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{groups}])\d{{3}}(\1\d{{3}})*(\{mark}\d*)?", re.A)
    for mark, groups in _GROUP_MARKS.items()
}


def parse_number(word: str, decimal_mark: str = ".") -> float | None:
    """The value of a numeral, or None if it is not one. NaN and infinity are not numerals."""
    word = unicodedata.normalize("NFKC", word).strip().translate(_SPELLINGS)
    if grouped := _GROUPED[decimal_mark].fullmatch(word):
        word = word.replace(grouped[1], "")
    if decimal_mark == ",":
        if "." in word:
            return None
        word = word.replace(",", ".")
    if not _PLAIN.fullmatch(word):
        bare = _BARE_EXPONENT.fullmatch(word)
        if not bare:
            return None
        word = f"{bare[1]}e{bare[2]}"
    value = float(word)
    return value if abs(value) < float("inf") else None


def is_numeral(word: str) -> bool:
    return parse_number(word) is not None or parse_number(word, ",") is not None
