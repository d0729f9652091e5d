"""`experiment.json`, and the copies of schemes that it lists."""

import hashlib
import json
import platform
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from itertools import chain
from pathlib import Path, PurePath
from typing import Any

from .. import __version__
from ..files.writing import replace_file, writable_folder
from ..pores.schemes import Scheme
from ..support.errors import InputError

FORMATS = (1, 2, 3)
DEFINITION, SCHEMES = "experiment.json", "schemes"


@dataclass
class Definition:
    seed: int | None = None
    versions: list[dict[str, str]] = field(default_factory=list)
    rule_code: dict[str, str] = field(default_factory=dict)  # for the runs of format 1
    schemes: dict[str, str] = field(default_factory=dict)  # the file name of each one's copy

    @classmethod
    def read(cls, folder: Path) -> "Definition | None":
        path = folder / DEFINITION
        if not path.exists():
            return None
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] in FORMATS:
                return cls(
                    None if stored["seed"] is None else int(stored["seed"]),
                    list(stored["versions"]),
                    dict(stored["rule_code"]),
                    {k: PurePath(v).name for k, v in dict(stored.get("schemes", {})).items()},
                )
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(
                f"{path} is damaged, or not from an experiment. Choose another folder."
            ) from None
        raise InputError(
            f"{path} has format {stored['format']!r}. Upgrade kchannel-abm to open it."
        )

    def note_versions(self) -> None:
        libraries = {name: version(name) for name in ("mesa", "numba", "numpy", "scipy")}
        now = {"kchannel-abm": __version__, "python": platform.python_version()} | libraries
        if now not in self.versions:
            self.versions.append(now)

    def keep_copies(self, folder: Path, schemes: Iterable[Scheme]) -> None:
        """One of each definition, named after its contents so that it replaces no other file."""
        self.schemes = {}
        for name, scheme in {home_of(scheme): scheme for scheme in schemes}.items():
            text = scheme.with_parameters(**scheme._definition["parameters"]).to_toml().encode()
            stem = re.sub(r"[^\w-]+", "_", PurePath(name).stem, flags=re.ASCII)[:60]
            self.schemes[name] = f"{stem}-{hashlib.sha256(text).hexdigest()[:8]}.toml"
            replace_file(writable_folder(folder / SCHEMES) / self.schemes[name], [text])

    def write(self, folder: Path, number: int, points: Iterable[Mapping[str, Any]]) -> None:
        """`number` is the format's."""
        head = json.dumps({"format": number} | vars(self), indent=2).removesuffix("\n}")
        lines = (f"{',' if i else ''}\n    {json.dumps(point)}" for i, point in enumerate(points))
        text = chain([head, ',\n  "points": ['], lines, ["\n  ]\n}\n"])  # never all at once
        replace_file(folder / DEFINITION, map(str.encode, text))


def home_of(scheme: Scheme) -> str:
    """Its built-in name or its path, without the changed parameters."""
    return str(scheme).removesuffix(scheme.label.removeprefix(scheme.name))


def scheme_copies(folder: Path) -> dict[str, Path]:
    """By the scheme's name. There are none unless the folder is an experiment's."""
    with suppress(InputError, OSError):
        if definition := Definition.read(folder):
            return {name: folder / SCHEMES / file for name, file in definition.schemes.items()}
    return {}
