"""A Numba type for eight floats in one vector register, with the usual arithmetic.

The rows of the order-3 ascent are short and of all lengths. Numba's own vectoriser leaves the end
of each row to scalar code, which then takes most of the time. Arrays here are C-contiguous and in
single precision, and an index counts whole vectors unless a function says otherwise.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from subspace.bounds.third_order.triples import LANES

Vector: TypeAlias = Any
"""The annotation for such a value, which exists only in compiled code."""

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_LANE = ir.IntType(32)
_LANE_NUMBERS = ir.VectorType(_LANE, LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("FloatVector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_VECTOR = _VectorType()


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A vector as it is, and a number in every lane."""
    if kind == _VECTOR:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(None), number, _LANE(0))
    return builder.shuffle_vector(first, first, _LANE_NUMBERS(None))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _FLOATS.as_pointer()), [index])


def _define(operation: Any, instruction: Callable[[Any, Any, Any], Any]) -> None:
    """Let the operation take two vectors, or a vector and a number."""

    def result(left: Any, right: Any) -> Any:
        return _VECTOR if _VECTOR in (left, right) else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = zip(arguments, signature.args, strict=True)
        return instruction(builder, *(_as_vector(context, builder, *each) for each in given))

    type_callable(operation)(lambda _: result)
    for kinds in ((_VECTOR, _VECTOR), (_VECTOR, types.Number), (types.Number, _VECTOR)):
        lower_builtin(operation, *kinds)(emit)


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _absolute(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{LANES}f32")
    return builder.call(function, arguments)


type_callable(abs)(lambda _: lambda value: _VECTOR if value == _VECTOR else None)
lower_builtin(abs, _VECTOR)(_absolute)


def _load(_: Any, array: Any, index: Any) -> Any:
    """The vector at an index."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return _VECTOR(array, types.int64), emit


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector at an index, or a number into each of its lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = _as_vector(context, builder, arguments[2], value)
        builder.store(vector, _address(context, builder, array, *arguments[:2]), align=4)

    return types.none(array, types.int64, value), emit


def _gather(_: Any, array: Any, start: Any, places: Any, index: Any) -> Any:
    """The floats that lie `places[index]` floats beyond the vector `start` of the array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        base = _address(context, builder, array, *arguments[:2])
        floats = builder.bitcast(base, ir.FloatType().as_pointer())
        listed = context.make_array(places)(context, builder, arguments[2]).data
        row = builder.gep(listed, [builder.mul(arguments[3], arguments[3].type(LANES))])
        vector = _FLOATS(None)
        for lane in map(_LANE, range(LANES)):
            place = builder.load(builder.gep(row, [lane]))
            value = builder.load(builder.gep(floats, [place]))
            vector = builder.insert_element(vector, value, lane)
        return vector

    return _VECTOR(array, types.int64, places, types.int64), emit


def _transpose_tile(
    _: Any, source: Any, start: Any, stride: Any, target: Any, new_start: Any, new_stride: Any
) -> Any:
    """Copy a square of floats, mirrored. Its rows are the vectors at start + i·stride."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def addresses(kind: Any, array: Any, first: Any, step: Any) -> list[Any]:
            rows = (builder.add(first, builder.mul(step, step.type(i))) for i in range(LANES))
            return [_address(context, builder, kind, array, row) for row in rows]

        rows = [builder.load(at, align=4) for at in addresses(source, *arguments[:3])]
        half = LANES // 2
        zips = [[start + i // 2 + i % 2 * LANES for i in range(LANES)] for start in (0, half)]
        for _ in range(half.bit_length()):  # log₂ LANES perfect shuffles make a transposition
            rows = [
                builder.shuffle_vector(rows[i], rows[i + half], _LANE_NUMBERS(lanes))
                for i in range(half)
                for lanes in zips
            ]
        for row, at in zip(rows, addresses(target, *arguments[3:]), strict=True):
            builder.store(row, at, align=4)

    index = types.int64
    return types.none(source, index, index, target, index, index), emit


load, store, gather, transpose_tile = map(intrinsic, (_load, _store, _gather, _transpose_tile))
