"""CSV and its relatives, whatever separates the cells."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from ..support.errors import InputError
from .entries import readings
from .sheet import HEADER_WITHIN, Recognise, Row, Sheet, is_comment, likeness

_DELIMITERS = ";\t|,"  # the comma last, so that a lone column may have decimal commas


def read_delimited(text: str, name: str, recognise: Recognise) -> Sheet | None:
    """None if no row is like a header."""
    delimiters = _DELIMITERS + " "
    if declared := re.match(r'\s*"?sep=(.)"?[,;\t]* *\n', text, re.IGNORECASE):
        delimiters = declared[1]
        text = "\n" * declared[0].count("\n") + text[declared.end() :]  # rows keep their numbers
    start, every_line = text[:100_000].split("\n"), text.split("\n")

    candidates = []
    for delimiter in delimiters:
        for row, lines in islice(_records(start, delimiter, name), HEADER_WITHIN):
            # np.savetxt puts its header in a comment, and spaces between cells. So does prose,
            # which is why such a row must be sure, and gives way to an ordinary one.
            ordinary = not is_comment(row) and (delimiter != " " or bool(declared))
            header = Row(row.number, _uncommented(row.cells, delimiter))
            sure, score, *rest = likeness(header, recognise)
            by_r = (
                sure and lines[0].startswith('"') and _row_names(every_line, delimiter, row, name)
            )
            if by_r:
                header = Row(row.number, ["", *header.cells])
            if score and (ordinary or sure):
                candidates.append(((sure, by_r, ordinary, score, *rest), delimiter, header))
    if not candidates:
        return None
    _, delimiter, header = max(candidates, key=lambda candidate: candidate[0])

    def rows() -> Iterator[Row]:
        for row, lines in _records(every_line, delimiter, name):
            if row.number >= header.number and _swallows_rows(lines, delimiter, len(header.cells)):
                raise InputError(
                    f"{name}, row {row.number}: a quote is left open, and would swallow the rows "
                    "below it. Close it or remove it."
                )
            if row.number > header.number and not is_comment(row):
                yield row

    first = (row for row, _ in islice(_records(start, delimiter, name), HEADER_WITHIN))
    above = [row for row in first if row.number < header.number]
    return Sheet(name, header, rows(), above, delimiter)


def _records(lines: list[str], delimiter: str, name: str) -> Iterator[tuple[Row, list[str]]]:
    """The rows that are not blank, each with the lines that it was read from."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    first = 0
    try:
        for number, cells in enumerate(reader, 1):
            own, first = lines[first : reader.line_num], reader.line_num
            if "".join(cells).strip():
                yield Row(number, cells), own
            elif own == ['""']:  # how pandas writes an empty value in a lone column
                yield Row(number, ["NA"]), own
    except csv.Error as error:
        raise InputError(f"{name}, line {first + 1}: {error}. Is a quote left open?") from None


def _row_names(lines: list[str], delimiter: str, header: Row, name: str) -> bool:
    """Whether each row starts with a name that has no header, as R's write.table leaves it.

    R quotes those names and never a number. That tells them from a stray cell at a row's end.
    """
    row_name = re.compile(r'"[^"]+" ' if delimiter == " " else r'"\d+"')
    found = False
    for row, own in _records(lines, delimiter, name):
        if row.number > header.number:
            quoted_number = any(readings(c) and f'"{c}"' in own[0][1:] for c in row.cells[1:])
            found = len(row.cells) == len(header.cells) + 1 and bool(row_name.match(own[0]))
            if quoted_number or not found:
                return False
    return found


def _uncommented(cells: list[str], delimiter: str) -> list[str]:
    if delimiter == " " and cells[0] == "#":
        return cells[1:] or [""]
    return [re.sub(r"^\s*#\s*(?=\S)", "", cells[0]), *cells[1:]]


def _swallows_rows(lines: list[str], delimiter: str, width: int) -> bool:
    """A note may run over several lines, if it is properly closed and they are not like rows."""
    later = [line.split(delimiter) for line in lines[1:] if line.strip()]
    if not later:
        return False
    if all(len(cells) >= width and any(readings(c.strip()) for c in cells) for cells in later):
        return True
    unpadded = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', "\n".join(lines))
    with suppress(csv.Error):
        next(csv.reader([unpadded], delimiter=delimiter, skipinitialspace=True, strict=True))
        return False
    return True
