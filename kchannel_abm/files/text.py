"""The text of a user's file, however an editor or a spreadsheet encoded it."""

import codecs
import re
from itertools import cycle, islice, repeat
from pathlib import Path

from ..support.errors import InputError

MAX_MB, _MB = 100, 10**6
UNREADABLE = "\ufffd"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_mb: int = MAX_MB) -> str:
    return text_of(read_bytes(path, max_mb), path)


def read_bytes(path: Path, max_mb: int = MAX_MB) -> bytes:
    try:
        with path.open("rb") as file:
            data = b"".join(islice(iter(lambda: file.read(_MB), b""), max_mb + 1))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    check_size(len(data), path, max_mb)
    return data


def check_size(size: int, path: Path | str, max_mb: int) -> None:
    if size > max_mb * _MB:
        raise InputError(f"{path} is over the limit of {max_mb} MB. Make it smaller.")


def text_of(data: bytes, path: Path | str) -> str:
    text = _decode(data)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or "\0" in text.rstrip("\0"):
        raise InputError(f"{path} is not a text file. Save it as plain text, or a table as CSV.")
    text = re.sub("[\ufeff\u200b-\u200f\u2060\x1a\0]", "", text)  # marks that nobody can see
    return re.sub("\r+\n|\r", "\n", text)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:  # UTF-16 without its mark
        return data.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # A legacy code page. Keywords and numbers are ASCII in all of them, but for the no-break
        # space of Windows, Mac and DOS, so there is no need to guess which.
        spaced = re.sub(rb"(?<![^\0-\x7f])[\xa0\xca\xff](?![A-Za-z\x80-\xff])", b" ", data)
        # Windows' µ and ° are plain to see before a unit.
        parts = re.split(rb"(?<![A-Za-z\x80-\xff])(\xb5[smMVA]|\xb0C|c?m\xb2/s)\b", spaced)
        return "".join(map(bytes.decode, parts, cycle(["ascii", "cp1252"]), repeat("replace")))
