"""Agent classes named as text: `my_pore.py:MyPore`."""

from pathlib import Path
from typing import Any

from ...pores.rules.loading import class_from_file
from ...support import checks
from .ion import Ion
from .pore import Pore


def agent_classes(ion_class: str | None = None, pore_class: str | None = None) -> dict[str, Any]:
    """The keywords for `AgentModel`. This runs the files."""
    classes = {}
    for keyword, text, base in ("ion_class", ion_class, Ion), ("pore_class", pore_class, Pore):
        if text is not None:
            path, _, name = (part.strip() for part in text.rpartition(":"))
            if not (path and name.isidentifier()):
                raise checks.refuse(keyword, text, f"write it like mine.py:My{base.__name__}")
            classes[keyword] = class_from_file(Path(path), name, base, keyword)
    return classes
