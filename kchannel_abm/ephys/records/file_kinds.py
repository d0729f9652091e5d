"""Which kind of recording a file holds, and the libraries that read the binary kinds."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from ...files.table import read_table
from ...files.text import text_of
from ...support import checks
from ...support.errors import InputError

# neo's reader for each suffix. Others of its readers run code from the file, so it never chooses.
NEO_READERS = {
    ".abf": "Axon",
    ".axgd": "Axograph",
    ".axgx": "Axograph",
    ".edr": "WinEdr",
    ".wcp": "WinWcp",
}
DWT_HEADER = re.compile(r"(?im)^[^\w\n]*segment[ \t]*:[ \t,;\"]*\d+")
FILE_HEADER = re.compile(r"(?im)(^|[,;\t|])\W*file( |_|)(name)?\W*($|[,;\t|])")
_SCN_VERSIONS = (-103, 103, 104)
_START = 2**16  # bytes


def path_of(path: object) -> Path:
    if not isinstance(path, str | PathLike):
        raise checks.refuse("path", path, "give the name of a file")
    return Path(path)


def start_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_START)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None


def first_lines(path: Path) -> str:
    """The start of a text file. That of any other file is empty."""
    start = start_of(path)
    try:
        return text_of(start, path)
    except InputError:
        return ""


def neo_reader(path: Path) -> str | None:
    if start_of(path).startswith((b"ABF ", b"ABF2")):
        return NEO_READERS[".abf"]
    return NEO_READERS.get(path.suffix.lower())


def is_scn(path: Path) -> bool:
    version = int.from_bytes(start_of(path)[:4], "little", signed=True)
    return path.suffix.lower() == ".scn" or version in _SCN_VERSIONS


def is_dwt(path: Path) -> bool:
    return bool(DWT_HEADER.search(first_lines(path)))


def lists_records(path: Path) -> bool:
    if text := first_lines(path):
        header = FILE_HEADER.search(text)
        return bool(
            header
            and re.search(r"(?is)\n.*\.(dwt|scn|csv|xlsx|txt)", text[header.end() - 1 :][:2000])
        )
    with suppress(InputError):  # a workbook shows what it holds only when it is read
        return bool(read_table(path, lambda header: bool(FILE_HEADER.search(header))).rows)
    return False


def _has_column(path: Path, names: str) -> bool:
    """Whether a cell near the top of a text file begins with one of these, as in "t|time"."""
    return bool(re.search(rf"(?im)(^|[,;\t|])[ \"#]*({names})(?![a-z])", first_lines(path)[:2000]))


def is_plainly_a_trace(path: Path) -> bool:
    timed = _has_column(path, "time") and not _has_column(path, "vm?|voltage")
    return timed or bool(neo_reader(path))


def is_iv_table(path: Path) -> bool:
    """A trace may have these columns too, but it has times or is long."""
    named = _has_column(path, "vm?|voltage") and _has_column(path, "im?|(mean.)?current")
    return named and not _has_column(path, "t|time") and len(start_of(path)) < _START


def holds_records(path: Path) -> InputError:
    return InputError(
        f"{path} is a table of records. Give it to kchannel fit-dwells or ephys.fit_dwells, or "
        "give one of the files that it lists."
    )


def holds_an_iv_table(path: Path) -> InputError:
    return InputError(f"{path} holds currents against voltage. Give it to kchannel fit.")


def holds_a_trace(path: Path) -> InputError:
    return InputError(
        f"{path} holds a trace of current. Turn it into dwells with "
        "kchannel idealise, or with ephys.idealise(ephys.read_record(path), bandwidth=...)."
    )


def holds_dwells(path: Path) -> InputError:
    return InputError(
        f"{path} holds dwells, and not currents. Give it to kchannel dwells or "
        "kchannel fit-dwells, or read it with ephys.read_dwells."
    )


@contextmanager
def refusing_damage(path: Path, kind: str) -> Iterator[None]:
    """Other libraries meet a damaged file with errors of every type."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error)[:100] or type(error).__name__
        raise InputError(
            f"{path} is damaged, or is no {kind} file ({cause}). Copy or export it again."
        ) from None
