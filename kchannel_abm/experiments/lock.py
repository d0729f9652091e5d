"""One sweep in a folder at a time, wherever the file system can see to that."""

import secrets
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from ..support.errors import InputError, RunWarning

LOCK = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    if not _take(lock := FileLock(folder / LOCK)):
        if _has_locks(folder):
            raise InputError(f"{folder} is in use by another experiment. Wait, or choose another.")
        message = f"The file system of {folder} has no locks. Run one sweep in it at a time."
        warnings.warn(message, RunWarning, stacklevel=7)  # the caller of sweep()
    try:
        yield
    finally:
        lock.release()


def _take(lock: FileLock) -> bool:
    try:
        lock.acquire(timeout=0)
    except (OSError, NotImplementedError):
        return False
    return True


def _has_locks(folder: Path) -> bool:
    """Some releases of filelock call every failure "busy", so try one that nobody else holds."""
    probe = FileLock(path := folder / f"{LOCK}-{secrets.token_hex(4)}")
    taken = _take(probe)
    probe.release()
    path.unlink(missing_ok=True)
    return taken
