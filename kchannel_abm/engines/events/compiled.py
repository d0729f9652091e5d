"""Numba, set up once for the whole engine."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing compiled allocates, so reference counting (_nrt) would only slow each call down.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False}
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def inlined(function: Function) -> Function:
    """A helper that only compiled code calls."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def called(function: Function) -> Function:
    """A helper too long to copy into each place that calls it."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def compiled(function: Function) -> Function:
    """An entry point from Python, cached on disk."""
    # Numba notices changes to the function's own file only, so name the cache after them all.
    function.__qualname__ += "_" + hashlib.sha256(_SOURCES).hexdigest()[:12]
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # there is nowhere to write a cache
        return numba.njit(**_OPTIONS)(function)
