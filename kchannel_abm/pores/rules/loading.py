"""A user's class, loaded from a file that need not be importable."""

import copyreg
import hashlib
import sys
import threading
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from ...support.errors import InputError
from .base import PoreRule

_loading = threading.RLock()  # a worker's other threads must not see a file half run


def class_from_file(path: Path, name: str, base: type = PoreRule, keyword: str = "rule") -> Any:
    """A subclass of `base`. Errors are laid at `keyword`."""
    try:
        source = path.expanduser().read_bytes()
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(
            f"Cannot read the {keyword} file {str(path)!r}: {cause}.", keyword
        ) from None
    with _loading:
        kinds = _subclasses(_module(source, str(path)), base)
    if name not in kinds:
        found = ", ".join(kinds) or "none"
        raise InputError(
            f"{path} has no {base.__name__} subclass {name!r}. It has: {found}.", keyword
        )
    return kinds[name]


def _module(source: bytes, filename: str) -> ModuleType:
    """Run the file once per process and content, so that an edited file is loaded afresh."""
    name = f"_kchannel_rule_{hashlib.sha256(source).hexdigest()[:16]}"
    if name in sys.modules:
        return sys.modules[name]
    module = sys.modules[name] = ModuleType(name)  # dataclasses look their module up there
    module.__file__ = filename
    try:
        exec(compile(_as_utf8(source), filename, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == filename
        ]
        place = f"{filename}, line {lines[-1]}," if lines else filename
        raise InputError(
            f"{place} fails to load. {type(error).__name__}: {error}", "rule"
        ) from error

    def with_its_source(rule: PoreRule) -> tuple[Any, ...]:
        return (
            _revive,
            (source, filename, type(rule).__name__, rule._arguments),
            rule.__getstate__(),
        )

    for kind in _subclasses(module).values():
        if kind.__module__ == name:  # a pickled rule opens where the file is absent
            copyreg.pickle(kind, with_its_source)
    return module


def _as_utf8(source: bytes) -> bytes:
    """Python refuses UTF-16, which Windows editors and PowerShell can write."""
    marked = source.startswith((b"\xff\xfe", b"\xfe\xff"))
    return source.decode("utf-16").encode() if marked else source


def _revive(source: bytes, filename: str, name: str, arguments: Any = ((), {})) -> PoreRule:
    with _loading:
        kind = _subclasses(_module(source, filename))[name]
    return PoreRule.__new__(kind, *arguments[0], **arguments[1])


def _subclasses(module: ModuleType, base: type = PoreRule) -> dict[str, Any]:
    return {
        name: kind
        for name, kind in vars(module).items()
        if isinstance(kind, type) and issubclass(kind, base) and kind is not base
    }
