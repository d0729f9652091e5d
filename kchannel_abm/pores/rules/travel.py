"""A user's rule as bytes that carry its code, for workers that cannot import it."""

import functools
import io
import pickle
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from multiprocessing.reduction import ForkingPickler
from typing import Any
from weakref import WeakSet

import cloudpickle

from ...support.errors import InputError

_CACHED = type(functools.cache(int))
_originals: WeakSet[type] = WeakSet()  # the classes that this process has sent out


def pack(rule: Any, with_modules: bool = True) -> bytes:
    """`with_modules` carries even the classes that this machine could import."""
    lineage = (rule if isinstance(rule, type) else type(rule)).__mro__
    classes = [kind for kind in lineage if _is_users(kind.__module__)]
    _originals.update(classes)
    homes = {kind.__module__ for kind in classes if with_modules}
    for modules in homes, set():  # some of what a module holds may refuse to travel
        with suppress(Exception):
            return _by_value(rule, modules)
    try:
        if _main_is_a_file() and not with_modules:
            return pickle.dumps(rule)  # multiprocessing's workers import the script
        return _by_value(rule, set())
    except Exception as error:
        raise InputError(
            f"The rule {rule!r} cannot be sent to workers: {error}. Keep open files, locks and "
            "the like out of it, or use one worker.",
            "rule",
        ) from error


def unpack(data: bytes) -> Any:
    # A class that comes home would get copies of its methods, blind to later changes of globals.
    kept = {kind: dict(vars(kind)) for kind in _originals}
    rule = pickle.loads(data)
    for kind, members in kept.items():
        for name, member in members.items():
            if vars(kind).get(name) is not member:
                setattr(kind, name, member)
    return rule


def for_multiprocessing(rule: Any) -> tuple[Callable[[bytes], Any], tuple[bytes]]:
    """How `mesa.batch_run` pickles a rule. Its workers could not import one from a notebook."""
    return unpack, (pack(rule, with_modules=False),)


class Travels:
    """Lets `mesa.batch_run` send a subclass that was typed into a notebook, as in `rule=[Mine]`.

    Pickle sends a class by name, and a pool whose workers cannot find that name hangs for good.
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if _is_from_a_notebook(cls) and not hasattr(ForkingPickler, "reducer_override"):
            # Pickle has no hook for a single class. This one leaves all but ours alone.
            ForkingPickler.reducer_override = _with_its_code  # type: ignore[assignment]


def _with_its_code(_pickler: Any, thing: Any) -> Any:
    if isinstance(thing, type) and Travels in thing.__mro__ and _is_from_a_notebook(thing):
        return for_multiprocessing(thing)
    return NotImplemented


def _is_from_a_notebook(kind: type) -> bool:
    return kind.__module__ == "__main__" and not _main_is_a_file()


def _main_is_a_file() -> bool:
    return hasattr(sys.modules.get("__main__"), "__file__")


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == __name__.partition(".")[0]


def _is_users(module: str) -> bool:
    return not (_is_ours(module) or module.partition(".")[0] in sys.stdlib_module_names)


def _by_value(rule: Any, homes: Iterable[str]) -> bytes:
    with ExitStack() as stack:
        for home in set(homes) & set(sys.modules) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[home])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[home])
        _Pickler(data := io.BytesIO()).dump(rule)
    return data.getvalue()


class _Pickler(cloudpickle.Pickler):
    """It also knows the standard caches, which arrive empty."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, functools.cached_property):
            return _cached_property, (thing.func, thing.attrname)
        if isinstance(thing, _CACHED) and _travels(thing):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _travels(function: Any) -> bool:
    """Whether it must go whole, rather than by its name."""
    whole = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    home = function.__module__
    return home in whole or home not in sys.modules or "<locals>" in function.__qualname__


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _cached_property(function: Callable[..., Any], name: str) -> Any:
    member = functools.cached_property(function)
    member.attrname = name
    return member
