"""Writing files so that a crash leaves the old one or the new one, never half of either."""

import filecmp
import os
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ..support.errors import InputError

T = TypeVar("T")
_PAUSES = (0.02, 0.1, 0.3, 0.6)  # seconds; a virus scanner or an indexer lets go by then


def writable_folder(folder: Path) -> Path:
    """Make the folder if need be, and find out now whether it takes files."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"Cannot write to the folder {folder}: {cause}. Choose another.") from None
    return folder


def replace_file(path: Path, chunks: Iterable[bytes]) -> None:
    draft = path.with_name(f".{path.name}.kchannel-draft")
    try:
        with draft.open("wb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        if not (path.is_file() and filecmp.cmp(draft, path, shallow=False)):  # it may be open
            patiently(path, draft.replace)
    finally:
        draft.unlink(missing_ok=True)


def patiently(path: Path, change: Callable[[Path], T]) -> T:
    """On Windows a file cannot be changed while another program has it open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return change(path)
        time.sleep(pause)
    try:
        return change(path)
    except PermissionError as error:
        fix = "If Excel or another program has it open, close it there"
        raise PermissionError(f"Cannot change {path}: {error.strerror}. {fix}") from None


def spreadsheet_safe(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{text}" if text.startswith(tuple("=+-@\t\r'")) else text
