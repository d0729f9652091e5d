"""Numba, set up once for the whole engine."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing compiled allocates, so reference counting (_nrt) would only slow each call down.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))

_HELPER_OPTIONS: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}
if numba.__version__.startswith("0.68."):  # any other may differ in its private parts
    from .helper_compiler import HelperCompiler

    _HELPER_OPTIONS["pipeline_class"] = HelperCompiler


def inlined(function: Function) -> Function:
    """A helper that only compiled code calls."""
    return numba.njit(**_HELPER_OPTIONS, **_OPTIONS)(function)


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


def _one_of_two(comparison: str) -> Any:
    def choose(typing: Any, this: Any, that: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.select(builder.icmp_signed(comparison, *arguments), *arguments)

        return numba.int64(numba.int64, numba.int64), build

    return intrinsic(choose)


# For integers. Numba would compile `min` and `max` afresh for each way in which they are called.
lesser, greater = _one_of_two("<"), _one_of_two(">")


def compiled(function: Function) -> Function:
    """An entry point from Python, cached on disk."""
    # Numba notices changes to the function's own file only, so name the cache after them all.
    function.__qualname__ += "_" + hashlib.sha256(_SOURCES).hexdigest()[:12]
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher.compile = partial(_with_deep_stack, dispatcher.compile)
    with suppress(Exception):  # there may be nowhere to write a cache
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher


def _with_deep_stack(work: Callable[..., Any], *arguments: Any) -> Any:
    """CPython keeps its stack in small blocks, and frees one whenever a call returns out of it.

    Compiling crosses their edges so often that this takes a tenth of its time. A huge frame gets a
    huge block, with room to spare for all the calls below it.
    """
    return work(*arguments)


_with_deep_stack.__code__ = _with_deep_stack.__code__.replace(co_stacksize=2**16)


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
