"""512 bits of integers as one value in compiled code, which numba does not offer by itself.

LLVM maps them to whatever vector registers the processor has, and the results are the same on all.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

LANES, SHORT_LANES = 16, 32  # of 32 bits, and of 16


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int, count: int) -> None:
        self.bits, self.count = bits, count
        super().__init__(f"Lanes({bits}, {count})")


def _vector(kind: _Lanes) -> Any:
    return ir.VectorType(ir.IntType(kind.bits), kind.count)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, own: _Lanes) -> None:
        super().__init__(manager, own, _vector(own))


_INTS, _SHORTS, _WIDENED = _Lanes(32, LANES), _Lanes(16, SHORT_LANES), _Lanes(32, SHORT_LANES)
_OF_TABLE = {types.int32: _INTS, types.int16: _SHORTS}


def _pointer(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _vector(_OF_TABLE[kind.dtype]).as_pointer()), [row])


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, table: Any, row: Any) -> Any:
    """A row of a contiguous array whose last axis has 512 bits, counted through."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, table, *values), align=2)

    return _OF_TABLE[table.dtype](table, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, table: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, table, *values[:2]), align=2)

    return types.void(table, types.int64, _OF_TABLE[table.dtype]), emit


def spread(builder: Any, value: Any, count: int) -> Any:
    """Emit a vector with this value in each lane."""
    index = ir.IntType(32)
    one = builder.insert_element(ir.VectorType(value.type, count)(None), value, index(0))
    return builder.shuffle_vector(one, one, ir.VectorType(index, count)(None))


def _filling(kind: _Lanes) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return spread(builder, builder.trunc(values[0], ir.IntType(kind.bits)), kind.count)

    def typed(_: Any, value: Any) -> Any:
        return kind(types.int64), emit

    return intrinsic(typed)


@intrinsic  # type: ignore[untyped-decorator]
def where_above(_: Any, lanes: Any, limit: Any, above: Any, others: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.select(builder.icmp_signed(">", *values[:2]), *values[2:])

    return lanes(*[lanes] * 4), emit


@intrinsic  # type: ignore[untyped-decorator]
def widened(_: Any, lanes: Any) -> Any:
    """Short lanes with 32 bits each."""
    return _WIDENED(_SHORTS), lambda _, builder, __, values: _wide(builder, *values)


@intrinsic  # type: ignore[untyped-decorator]
def narrowed(_: Any, lanes: Any) -> Any:
    """The nearest short lanes."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        low = _call(builder, "smin", values[0], _vector(_WIDENED)([32767] * SHORT_LANES))
        within = _call(builder, "smax", low, _vector(_WIDENED)([-32768] * SHORT_LANES))
        return builder.trunc(within, _vector(_SHORTS))

    return _SHORTS(_WIDENED), emit


def _wide(builder: Any, shorts: Any) -> Any:
    return builder.sext(shorts, _vector(_WIDENED))


def _high_product(builder: Any, a: Any, b: Any) -> Any:
    product = builder.mul(_wide(builder, a), _wide(builder, b))
    return builder.trunc(builder.lshr(product, product.type([16] * SHORT_LANES)), a.type)


def _call(builder: Any, name: str, *values: Any, returns: Any = None) -> Any:
    vector = values[0].type
    kind = ir.FunctionType(returns or vector, [vector] * len(values))
    symbol = f"llvm.{name}.v{vector.count}{vector.element}"
    declared = builder.module.globals.get(symbol) or ir.Function(builder.module, kind, symbol)
    return builder.call(declared, values)


def _pairwise(operation: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:
        return a(a, a), lambda _, builder, __, values: operation(builder, *values)

    return intrinsic(typed)


def _across(name: str) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        reduced = _call(builder, f"vector.reduce.{name}", *values, returns=values[0].type.element)
        return builder.sext(reduced, ir.IntType(64))

    def typed(_: Any, lanes: Any) -> Any:
        return types.int64(lanes), emit

    return intrinsic(typed)


filled, shorts = _filling(_INTS), _filling(_SHORTS)
plus = _pairwise(lambda builder, a, b: builder.add(a, b))
minus = _pairwise(lambda builder, a, b: builder.sub(a, b))
# These two stop at the ends of the range, where the others wrap round.
capped_plus = _pairwise(lambda builder, a, b: _call(builder, "sadd.sat", a, b))
capped_minus = _pairwise(lambda builder, a, b: _call(builder, "ssub.sat", a, b))
times = _pairwise(lambda builder, a, b: builder.mul(a, b))
scaled = _pairwise(_high_product)  # of short lanes: a·b / 2¹⁶, rounded down
shifted_down = _pairwise(lambda builder, a, b: builder.ashr(a, b))
lesser = _pairwise(lambda builder, a, b: _call(builder, "smin", a, b))
greater = _pairwise(lambda builder, a, b: _call(builder, "smax", a, b))
least_of, sum_of = _across("smin"), _across("add")
