"""Sixteen numbers of single precision as one value, so that one loop can solve sixteen problems.

An entry of an array with one axis is a plain number, and an entry of an array with two is a row of
16 *lanes*. These functions, and the operators +, − and ·, take either kind, so the same source
compiles for one problem and for sixteen. A plain number beside lanes counts in each of them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from qbound.jit.lanes import LANES, spread

_VECTOR, _FAST = ir.VectorType(ir.FloatType(), LANES), ("fast",)


class _Singles(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Singles")


@register_model(_Singles)
class _SinglesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, own: _Singles) -> None:
        super().__init__(manager, own, _VECTOR)


_SINGLES = _Singles()


def _entry(table: Any) -> Any:
    return _SINGLES if table.ndim == 2 else types.float32


def _wider(*kinds: Any) -> Any:
    return _SINGLES if _SINGLES in kinds else types.float32


def _cast(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    if kind == wanted:
        return value
    value = context.cast(builder, value, kind, types.float32)
    return spread(builder, value, LANES) if wanted == _SINGLES else value


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table, place = signature.args[:2]
    data = context.make_array(table)(context, builder, values[0]).data
    entries = builder.bitcast(data, context.get_value_type(_entry(table)).as_pointer())
    return builder.gep(entries, [context.cast(builder, values[1], place, types.intp)], True)


@intrinsic  # type: ignore[untyped-decorator]
def get(_: Any, table: Any, place: Any) -> Any:
    """An entry of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=4)

    return _entry(table)(table, place), emit


@intrinsic  # type: ignore[untyped-decorator]
def put(_: Any, table: Any, place: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entry = _cast(context, builder, values[2], value, _entry(table))
        builder.store(entry, _pointer(context, builder, signature, values), align=4)

    return types.void(table, place, value), emit


@intrinsic  # type: ignore[untyped-decorator]
def add(_: Any, table: Any, place: Any, value: Any) -> Any:
    """Add to an entry."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entry = _cast(context, builder, values[2], value, _entry(table))
        pointer = _pointer(context, builder, signature, values)
        builder.store(builder.fadd(builder.load(pointer, align=4), entry, flags=_FAST), pointer, 4)

    return types.void(table, place, value), emit


@intrinsic  # type: ignore[untyped-decorator]
def where_set(_: Any, bits: Any, value: Any, others: Any) -> Any:
    """The value in the lanes whose bit is set, and `others` in the rest. A plain number stays."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if value != _SINGLES:
            return values[1]
        chosen = builder.bitcast(values[0], ir.VectorType(ir.IntType(1), LANES))
        return builder.select(chosen, values[1], _cast(context, builder, values[2], others, value))

    return _wider(value)(types.uint16, _wider(value), others), emit


@intrinsic  # type: ignore[untyped-decorator]
def any_above(_: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        above = builder.fcmp_ordered(">", *_operands(context, builder, signature, values))
        bits = builder.bitcast(above, ir.IntType(LANES)) if _wider(a, b) == _SINGLES else above
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, b), emit


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    wanted, pairs = _wider(*signature.args), zip(values, signature.args, strict=True)
    return [_cast(context, builder, value, kind, wanted) for value, kind in pairs]


def _extreme(relation: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = _operands(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(relation, a, b), a, b)

    def typed(_: Any, a: Any, b: Any) -> Any:
        return _wider(a, b)(a, b), emit

    return intrinsic(typed)


def _operator(function: Callable[[Any, Any], Any], instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=_FAST)

    type_callable(function)(lambda _: lambda a, b: _SINGLES if _SINGLES in (a, b) else None)
    for kinds in ((_Singles, _Singles), (_Singles, types.Number), (types.Number, _Singles)):
        lower_builtin(function, *kinds)(emit)


larger, smaller = _extreme(">"), _extreme("<")
_operator(operator.add, "fadd")
_operator(operator.sub, "fsub")
_operator(operator.mul, "fmul")
