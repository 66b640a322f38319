"""Find the header and the separator of a text table, and cut its rows into cells."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from raypress.errors import InputError
from raypress.formats.numerals import is_numeral

# Rows are kept as strings with this between their cells: a million lists would take far more memory.
CELL_BREAK = "\x01"

_SEPARATORS = ("\t", ";", ",", "|", " ")
_MAX_TITLE_LINES = 1000


@dataclass(frozen=True)
class Layout:
    separator: str
    headings: tuple[str, ...]
    header_line: int  # counted from 1; the rows start after it


def column_key(heading: str) -> str:
    """The form in which column names are compared."""
    plain = unicodedata.normalize("NFKC", heading).casefold().replace("^", "")
    if is_numeral(plain):
        return plain.strip()
    return "_".join(re.findall(r"[^\W_]+", plain))


def find_layout(
    lines: list[str], source: str, required: Sequence[str], optional: Sequence[str], headerless: bool
) -> Layout:
    """The header is the line that names the most known columns, or else the one above the first numbers."""
    known = {column_key(name) for name in (*required, *optional)}
    best, best_score = None, (0, False, 0)
    above: list[tuple[int, str]] = []
    first_row = None
    for number, line in enumerate(lines[:_MAX_TITLE_LINES], 1):
        if _is_blank(line) or re.fullmatch(r'"?sep=.?"?\s*', line):
            continue
        commented = _is_comment(line)
        # NumPy and MATLAB write the header as a comment.
        splits = {
            separator: _cells(line.lstrip("#% ") if commented else line, separator)
            for separator in _SEPARATORS
        }
        for separator, cells in splits.items():
            matches = len(known & set(map(column_key, cells)))
            # A title may mention the names too, but among other words.
            score = (matches, not commented, -sum(map(bool, cells)) if separator == " " else 0)
            if matches and score > best_score and (separator != " " or not re.search("[,;]", line)):
                best, best_score = Layout(separator, tuple(cells), number), score
        if first_row is None and not commented:
            first_row = _numeric_row(splits, number)
        if first_row is None:
            above.append((number, line))
        elif best_score[0] >= max(len(required), 1) or number > first_row.header_line + 30:
            break
    if first_row and headerless and best is None and all(_is_comment(line) for _, line in above):
        cells = [cell for cell in first_row.headings if cell]
        if len(cells) == len(required) and not any(_could_head(line, first_row) for _, line in above[-1:]):
            return Layout(first_row.separator, tuple(required), first_row.header_line - 1)
    if best and (
        best.separator != " " or 2 * best_score[0] > len(best.headings) or best_score[0] >= len(required)
    ):
        return best
    if above:
        number, line = above[-1] if first_row else above[0]
        separator = first_row.separator if first_row else next((s for s in _SEPARATORS if s in line), ",")
        return Layout(separator, tuple(_cells(line.lstrip("#% "), separator)), number)
    problem = "there is no header" if first_row else "the file is empty"
    raise InputError(f"{source}: {problem}; start it with a line of column names{_such_as(required)}")


def split_rows(lines: list[str], source: str, layout: Layout) -> tuple[list[str], list[int]]:
    """The rows below the header, all of its width, and their line numbers."""
    separator, width = layout.separator, len(layout.headings)
    named_width = max((i + 1 for i, heading in enumerate(layout.headings) if heading), default=0)
    rows, numbers = [], []
    remaining = enumerate(lines[layout.header_line :], layout.header_line + 1)
    for number, line in remaining:
        if not line[:1].isdigit() and (_is_blank(line) or _is_comment(line)):
            continue
        if '"' in line or "#" in line:
            cells = _quoted_row(line, remaining, separator, f"{source}, line {number}")
        elif separator == " ":
            cells = line.split()
        elif line.count(separator) == width - 1 and named_width == width:
            rows.append(line.replace(separator, CELL_BREAK))
            numbers.append(number)
            continue
        else:
            cells = line.split(separator)
        if any(map(str.strip, cells[named_width:])) or (separator == " " and len(cells) < width):
            cure = "give every column a name and every row a cell in it"
            if separator == ",":
                cure += "; with decimal commas, separate the cells by semicolons"
            raise InputError(
                f"{source}, line {number}: {len(cells)} cells under {named_width} column names; {cure}"
            )
        rows.append(CELL_BREAK.join([*cells, *[""] * width][:width]))
        numbers.append(number)
    return rows, numbers


def _quoted_row(line: str, remaining: Iterator[tuple[int, str]], separator: str, place: str) -> list[str]:
    """A row that may have a comment at its end, or quoted cells that run on over the next lines."""

    def continued() -> Iterator[str]:
        yield line.strip() if separator == " " else line
        yield from (" " + more for _, more in remaining)
        raise csv.Error

    if '"' not in line:
        line = re.split(r"(?<=\d)\s+#\s", line)[0]
    if separator == " ":
        line = line.replace("\t", " ")
    try:
        return next(csv.reader(continued(), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise InputError(f"{place}: a quotation mark is never closed; close or remove it") from None


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        # A unit in brackets belongs to the name before it.
        cells = re.findall(r'"[^"]*"|\S+(?: [(\[][^\s)\]]*[)\]])?', line)
        return [cell.strip('"') for cell in cells]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return []


def _numeric_row(splits: dict[str, list[str]], number: int) -> Layout | None:
    """The line as a row of data, if some separator cuts it into cells that are mostly numbers."""
    for separator, cells in splits.items():
        filled = [cell for cell in cells if cell]
        if len(filled) > 1 and 2 * sum(map(is_numeral, filled)) > len(filled):
            return Layout(separator, tuple(cells), number)
    return None


def _could_head(line: str, row: Layout) -> bool:
    cells = _cells(line.lstrip("#% "), row.separator)
    return len(cells) == len(row.headings) and (row.separator != " " or "_" in line)


def _is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"\xa0')


def _is_comment(line: str) -> bool:
    """A spreadsheet's error value, such as #N/A, is a cell."""
    return line.lstrip().startswith(("#", "%")) and not re.match(
        r"\s*#(N/A|[A-Z]+(/0)?[!?]|#+[,;\t]|\d+[,;\t])", line
    )


def _such_as(names: Sequence[str]) -> str:
    return f": {','.join(names)}" if names else ""
