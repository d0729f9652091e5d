"""The output folder. A file is replaced only if this command wrote it and nobody has changed it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..files.writing import replace_file, writable_folder
from ..support.errors import InputError

MANIFEST = ".kchannel-paper.json"


def claim(folder: Path, names: Iterable[str]) -> dict[str, list[str]]:
    """Check that these files may be written. Return the digests of those that are there."""
    writable_folder(folder)
    ours = _manifest(folder)
    present = {name: folder / name for name in names}
    present = {name: path for name, path in present.items() if path.exists() or path.is_symlink()}
    digests = {
        name: _digest(path.read_bytes())
        for name, path in present.items()
        if path.is_file() and not path.is_symlink()
    }
    for name, path in present.items():
        if digests.get(name) not in ours.get(name, []):
            raise _foreign(path)
    return {name: [digest] for name, digest in digests.items()}


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    # The manifest goes first and knows both versions, so that a crash midway strands no file.
    old = claim(folder, files)
    digests = {name: [*old.get(name, []), _digest(content)] for name, content in files.items()}
    manifest = json.dumps({"format": 1, "files": digests}, indent=1).encode()
    for name, content in {MANIFEST: manifest, **files}.items():
        replace_file(folder / name, [content])


def _manifest(folder: Path) -> dict[str, list[str]]:
    path = folder / MANIFEST
    try:
        return dict(json.loads(path.read_bytes())["files"]) if path.exists() else {}
    except (ValueError, KeyError, TypeError):
        raise _foreign(path) from None


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} was not written by this command, or has been edited since, so it will not be "
        "overwritten. Move it, or choose another folder."
    )


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
