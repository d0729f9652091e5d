"""Writing files so that a crash leaves the old one or the new one, never half of either."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from .errors import InputError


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
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def spreadsheet_safe(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{text}" if text.startswith(tuple("=+-@\t\r'")) else text
