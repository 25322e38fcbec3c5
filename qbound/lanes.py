"""Sixteen 32-bit integers as one value in compiled code, which numba does not offer by itself.

LLVM maps them to whatever vector registers the processor has, and the results are the same on all.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 16
_INT = ir.IntType(32)
_VECTOR = ir.VectorType(_INT, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, own: Any) -> None:
        super().__init__(manager, own, _VECTOR)


_LANES = _LanesType()


def _pointer(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, table: Any, row: Any) -> Any:
    """A row of a contiguous int32 array whose last axis has `LANES` entries, counted through."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, table, *values), align=4)

    return _LANES(table, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, table: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, table, *values[:2]), align=4)

    return types.void(table, types.int64, _LANES), emit


@intrinsic  # type: ignore[untyped-decorator]
def filled(_: Any, value: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        one = builder.insert_element(_VECTOR(None), builder.trunc(values[0], _INT), _INT(0))
        return builder.shuffle_vector(one, one, _VECTOR(None))

    return _LANES(types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def where_above(_: Any, lanes: Any, limit: Any, above: Any, others: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.select(builder.icmp_signed(">", *values[:2]), *values[2:])

    return _LANES(*[_LANES] * 4), emit


def _pairwise(operation: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda _, builder, __, values: operation(builder, *values)

    return intrinsic(typed)


def _across(name: str) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind, symbol = ir.FunctionType(_INT, [_VECTOR]), f"llvm.vector.reduce.{name}.v{LANES}i32"
        reduced = builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), values)
        return builder.sext(reduced, ir.IntType(64))

    def typed(_: Any, lanes: Any) -> Any:
        return types.int64(_LANES), emit

    return intrinsic(typed)


plus = _pairwise(lambda builder, a, b: builder.add(a, b))
minus = _pairwise(lambda builder, a, b: builder.sub(a, b))
times = _pairwise(lambda builder, a, b: builder.mul(a, b))
shifted_down = _pairwise(lambda builder, a, b: builder.ashr(a, b))
lesser = _pairwise(lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b))
least_of, sum_of = _across("smin"), _across("add")
