"""Bare pointers in place of arrays, inside the compiled loops.

Numba hands an array from one function to the next as seven values, and tests every index for a
negative. The loops need neither, and without them they compile in half the time and run faster.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model


class Pointer(types.CPointer):
    """Unlike Numba's own, it can point at records."""


register_model(Pointer)(models.PointerModel)


@lower_builtin(operator.getitem, Pointer, types.Integer)
def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    start, index = arguments
    return context.unpack_value(builder, signature.return_type, builder.gep(start, [index]))


@intrinsic
def with_pointers(typing: Any, kind: Any) -> Any:
    """The same named tuple, where an array is a pointer, or its one item if it has no axis."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _converted(context, builder, kind, arguments[0])

    return _new_kind(kind)(kind), build


@intrinsic
def prefetch(typing: Any, pointer: Any, index: Any) -> Any:
    """Start to bring an item into the processor's cache."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start, index = arguments
        address = builder.bitcast(builder.gep(start, [index]), cgutils.voidptr_t)
        hints = [cgutils.int32_t(hint) for hint in (0, 3, 1)]  # to read, in every cache, data
        kind = cgutils.ir.FunctionType(
            cgutils.ir.VoidType(), [value.type for value in (address, *hints)]
        )
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch")
        builder.call(function, [address, *hints])
        return context.get_dummy_value()

    return types.void(pointer, types.int64), build


def _new_kind(kind: Any) -> Any:
    if isinstance(kind, types.Array):
        return Pointer(kind.dtype) if kind.ndim else kind.dtype
    if isinstance(kind, types.BaseNamedTuple):
        return types.NamedTuple([_new_kind(part) for part in kind], kind.instance_class)
    return kind


def _converted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        start = context.make_array(kind)(context, builder, value).data
        return start if kind.ndim else context.unpack_value(builder, kind.dtype, start)
    if isinstance(kind, types.BaseNamedTuple):
        parts = [
            _converted(context, builder, part, builder.extract_value(value, place))
            for place, part in enumerate(kind)
        ]
        return context.make_tuple(builder, _new_kind(kind), parts)
    return value
