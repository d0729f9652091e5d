"""Frozen dataclasses that gain fields, as a result gains `flux_rb` when a scheme has rubidium."""

import re
from dataclasses import field, fields, make_dataclass
from functools import cache
from typing import Any, ClassVar, Self


class Extensible:
    """Keywords that match `_further` make an instance of a subclass with a field for each.

    They are real fields, so `vars`, `asdict`, `replace` and `repr` all know them.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _further: ClassVar[re.Pattern[str]]

    def __new__(cls, /, **values: Any) -> Self:
        further = [name for name in values if name not in cls.__dataclass_fields__]
        names = tuple(filter(cls._further.fullmatch, further))
        return super().__new__(_extended(cls, names) if names else cls)  # type: ignore[arg-type]


@cache
def _extended(base: type, names: tuple[str, ...]) -> Any:
    def by_its_base(self: Any) -> tuple[Any, ...]:
        """Pickle cannot import the subclass."""
        return _rebuilt, (base, {one.name: getattr(self, one.name) for one in fields(self)})

    extended = make_dataclass(
        base.__name__,
        [(name, Any, field(default=None)) for name in names],
        bases=(base,),
        namespace={"__reduce__": by_its_base},
        eq=base.__dataclass_params__.eq,  # type: ignore[attr-defined]
        frozen=True,
        kw_only=True,
    )
    extended.__module__, extended.__doc__ = base.__module__, base.__doc__
    return extended


def _rebuilt(base: type, values: dict[str, Any]) -> Any:
    return base(**values)
