"""The layout that CCSDS ephemeris messages share, as keywords or as XML: segments of metadata and dated rows."""

import re
from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np

from raypress.arrays import Floats
from raypress.errors import InputError
from raypress.formats.dates import parse_dates
from raypress.formats.numerals import parse_number, shorten
from raypress.formats.text import decode, opening, without_fence
from raypress.formats.trajectories.timescales import to_tdb_s

_KIND = re.compile(r"CCSDS_([AO]EM)_VERS", re.I)
_XML_ROWS = ("stateVector", "attitudeState")


@dataclass
class Block:
    """A segment as it is written. Each row is its place, then its words."""

    place: str
    metadata: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[str, list[str]]] = field(default_factory=list)

    def get(self, key: str, default: str | None = None) -> str:
        value = self.metadata.get(key) or default
        if value is None:
            raise InputError(f"{self.place}: the segment has no {key}; add it to the metadata")
        return " ".join(value.upper().split())

    def times_s(self, texts: list[str], places: list[str]) -> Floats:
        return to_tdb_s(parse_dates(texts, places.__getitem__), self.get("TIME_SYSTEM"), self.place)

    def table(self, widths: tuple[int, ...]) -> tuple[Floats, Floats]:
        """Rising times, and the first `widths[0]` numbers of rows that have one of the `widths`."""
        if not self.rows:
            raise InputError(f"{self.place}: the segment has no data; add some or remove it")
        values = np.empty((len(self.rows), widths[0]))
        for row, (place, words) in enumerate(self.rows):
            if len(words) - 1 not in widths:
                raise InputError(f"{place}: {len(words) - 1} numbers follow the date; give {widths[0]}")
            numbers = [parse_number(word) for word in words[1 : widths[0] + 1]]
            for word, number in zip(words[1:], numbers, strict=False):
                if number is None or abs(number) > 1e20:
                    raise InputError(f"{place}: {shorten(word)} is no usable number; correct it")
            values[row] = numbers
        places = [place for place, _ in self.rows]
        times_s = self.times_s([words[0] for _, words in self.rows], places)
        steps_s, changed = np.diff(times_s), np.diff(values, axis=0).any(axis=1)
        if (wrong := np.flatnonzero((steps_s < 0) | ((steps_s == 0) & changed))).size:
            raise InputError(
                f"{places[wrong[0] + 1]}: the time does not rise; sort the rows, or start a new segment at a jump"
            )
        new = np.append(True, steps_s > 0)
        return times_s[new], values[new]


def message_kind(data: bytes) -> str | None:
    """OEM or AEM."""
    found = _KIND.search(opening(data))
    return found[1].upper() if found else None


def parse_blocks(data: bytes, source: str) -> list[Block]:
    text = without_fence(decode(data, source))
    blocks = _from_xml(text, source) if text.lstrip().startswith("<") else _from_keywords(text, source)
    if not blocks:
        raise InputError(f"{source}: there is no segment; start one with META_START")
    return blocks


def _from_keywords(text: str, source: str) -> list[Block]:
    blocks: list[Block] = []
    section = "HEADER"
    for number, line in enumerate(text.split("\n"), 1):
        words, place = line.split(), f"{source}, line {number}"
        first = words[0].upper() if words else "COMMENT"
        if first.startswith("COMMENT"):
            continue
        if first == "META_START":
            blocks.append(Block(place))
        if blocks and (mark := re.fullmatch(r"(META|DATA|COVARIANCE)_(START|STOP)", first)):
            section = mark[1] if mark[2] == "START" else "DATA"
        elif section == "META":
            key, equals, value = line.partition("=")
            if not equals:
                raise InputError(f"{place}: expected KEY = VALUE; end the metadata with META_STOP")
            blocks[-1].metadata[key.strip().upper()] = value.strip()
        elif section == "DATA":
            blocks[-1].rows.append((place, words))
    return blocks


def _from_xml(text: str, source: str) -> list[Block]:
    if "<!ENTITY" in text:
        raise InputError(f"{source}: the XML declares entities; write their values out")
    try:
        root = ElementTree.fromstring(re.sub(r"<\?xml[^>]*>", "", text, count=1))
    except ElementTree.ParseError as error:
        raise InputError(f"{source}: the XML is damaged ({error}); correct it or copy it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    blocks = []
    for number, segment in enumerate(root.iter("segment"), 1):
        block = Block(f"{source}, segment {number}")
        block.metadata = {item.tag: (item.text or "").strip() for item in segment.iterfind("metadata/*")}
        # XML names each part of a quaternion, so their order is ours to set.
        block.metadata["QUATERNION_TYPE"] = "LAST"
        for row, state in enumerate((item for item in segment.iter() if item.tag in _XML_ROWS), 1):
            leaves = [item for item in state.iter() if len(item) == 0 and item.tag != "COMMENT"]
            order = {"EPOCH": 0, "Q1": 1, "Q2": 2, "Q3": 3, "QC": 4}
            leaves.sort(key=lambda item: order.get(item.tag, 5))
            block.rows.append((f"{block.place}, state {row}", [(item.text or "").strip() for item in leaves]))
        blocks.append(block)
    return blocks
