"""Numba, set up once for the whole engine."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing compiled allocates, so reference counting (_nrt) would only slow each call down.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def inlined(function: Function) -> Function:
    """A helper that only compiled code calls."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}
    return numba.njit(**options, **_OPTIONS)(function)


@intrinsic
def out_of_line(typing: Any) -> Any:
    """Marks a helper that runs seldom. Copying it into its callers would only slow compiling."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.discard("alwaysinline")
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return numba.void(), build


@intrinsic
def either(typing: Any, condition: Any, this: Any, that: Any) -> Any:
    """`this if condition else that`, for integers, where the processor could not guess which."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return numba.int64(numba.boolean, numba.int64, numba.int64), build


def compiled(function: Function) -> Function:
    """An entry point from Python, cached on disk."""
    # Numba notices changes to the function's own file only, so name the cache after them all.
    function.__qualname__ += "_" + hashlib.sha256(_SOURCES).hexdigest()[:12]
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(Exception):  # there may be nowhere to write a cache
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher


class _HelperLibrary(JITCodeLibrary):
    """Numba would make machine code for every helper, with all that it calls, and never run it."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()  # what its callers link in, and optimize
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),  # for which LLVM makes no code
        ):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage


class _HelperCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _HelperLibrary(target.codegen(), "helper"), *others)


class _ForgivingCache(FunctionCache):
    """A cache only saves time, so one that is damaged, full or locked must not stop a run."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with suppress(Exception):
                self.flush()  # so that this compilation can be stored
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)
