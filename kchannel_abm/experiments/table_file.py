"""An experiment as a CSV table: a column for each keyword and a row for each point."""

import csv
import difflib
import io
import re
from collections.abc import Iterator
from itertools import islice

from ..support.errors import InputError
from .cells import decimal_mark, value_of
from .keywords import KEYWORDS, MAX_RUNS, Setting, at, keywords_of, spelled, too_many

_DELIMITERS = ";\t|,"  # the comma last, so that a lone column may have decimal commas
_HEADER_WITHIN = 50  # rows
_INDEX = re.compile(r"|unnamed:_\d+|index|level_0|#|id|row")
_NOTES = re.compile(r"(note|comment|remark|label|description)s?")

Row = tuple[int, list[str]]


def read_table(text: str, name: str) -> Iterator[Setting]:
    delimiters = _DELIMITERS
    if declared := re.match(r'\s*"?sep=(.)"?[,;\t]* *\n', text, re.IGNORECASE):
        delimiters = declared[1]
        text = "\n" * declared[0].count("\n") + text[declared.end() :]  # rows keep their numbers
    delimiter, (header_row, header) = _find_header(text, delimiters, name)
    rows = list(
        islice((r for r in _rows(text, delimiter, name) if r[0] > header_row), MAX_RUNS + 1)
    )
    if len(rows) > MAX_RUNS:
        raise at(name, too_many(len(rows)))

    first_used = min(_first_filled(cells) for _, cells in [(0, header), *rows])
    has_index = _INDEX.fullmatch(spelled(header[first_used]))
    start = first_used + bool(has_index)
    named = [column for column in range(start, len(header)) if header[column].strip()]
    notes = [column for column in named if _NOTES.fullmatch(spelled(header[column]))]
    named = [column for column in named if column not in notes]
    try:
        keywords = dict(zip(named, keywords_of(header[column] for column in named), strict=True))
    except InputError as error:
        raise at(f"{name}, row {header_row}", error) from None

    every_cell = ((keywords[c], cells[c]) for _, cells in rows for c in keywords if c < len(cells))
    mark = decimal_mark(every_cell, usual="." if delimiter == "," else None)
    for number, cells in rows:
        values, place = {}, f"{name}, row {number}"
        for column, cell in enumerate(cells[start:], start):
            if not cell.strip() or column in notes:
                continue
            try:
                if column not in keywords:
                    raise InputError(
                        f"{cell!r} has no keyword above it. If it belongs to the cell before, "
                        f"put quotes around the two, since {delimiter!r} separates cells."
                    )
                values[keywords[column]] = value_of(keywords[column], cell, mark)
            except InputError as error:
                raise at(f"{place}, column {_letter(column)}", error) from None
        if values:
            yield Setting(values, place)


def _find_header(text: str, delimiters: str, name: str) -> tuple[str, Row]:
    """The delimiter and row that give the most keywords. A title has fewer."""

    def keywords_in(candidate: tuple[str, Row]) -> tuple[float, int]:
        number, cells = candidate[1]
        return sum(_likeness(spelled(cell)) for cell in cells[:100]), number

    candidates = [
        (delimiter, row)
        for delimiter in delimiters
        for row in islice(_rows(text[:100_000], delimiter, name), _HEADER_WITHIN)
    ]
    if not candidates or not keywords_in(best := max(candidates, key=keywords_in))[0]:
        raise InputError(f"{name} has no header row. Name its columns from: {', '.join(KEYWORDS)}.")
    return best


def _likeness(word: str) -> float:
    """A misspelt header is still the header, so that its error can make a suggestion."""
    return (
        1 if word in KEYWORDS else 0.5 * len(difflib.get_close_matches(word[:30], KEYWORDS, 1, 0.7))
    )


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    """Numbered as a spreadsheet shows them, without the empty ones and the # comments."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for number, cells in enumerate(reader, 1):
            if "".join(cells).strip() and not cells[0].lstrip().startswith("# "):
                yield number, cells
    except csv.Error as error:
        raise InputError(
            f"{name}, line {reader.line_num}: {error}. Is a quote left open?"
        ) from None


def _first_filled(cells: list[str]) -> int:
    return next(column for column, cell in enumerate(cells) if cell.strip())


def _letter(column: int) -> str:
    return (_letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
