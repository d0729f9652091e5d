"""Libraries that only an extra installs."""

from importlib import import_module
from types import ModuleType

from .errors import InputError


def library(name: str, extra: str, needed_by: str) -> ModuleType:
    """Import it, or say what to install."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f"{needed_by} needs {name.partition('.')[0]}, from the {extra} extra. "
            f'In the checkout, run: pip install ".[{extra}]"'
        ) from None
