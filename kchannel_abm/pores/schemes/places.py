"""Errors that say where in a scheme they are."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...support.errors import InputError


@contextmanager
def at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}", "scheme") from None
