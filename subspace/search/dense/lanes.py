"""Arithmetic on rows of 16 integers, as single vector instructions.

Numba leaves loops this short scalar, so the two steps of the search are spelt out for LLVM.
The arrays are C-contiguous and of one dtype, and an index counts rows of 16 entries.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from subspace.search.dense.tree import LANES


class _Rows:
    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self._context, self._builder = context, builder
        self._given = list(zip(signature.args, arguments, strict=True))
        self._dtype = signature.args[0].dtype
        self._vector = ir.VectorType(context.get_value_type(self._dtype), LANES)

    def load(self, array: int, index: int) -> Any:
        return self._builder.load(self._address(array, index), align=2)

    def store(self, value: Any, array: int, index: int) -> None:
        self._builder.store(value, self._address(array, index), align=2)

    def broadcast(self, scalar: int) -> Any:
        lane = ir.IntType(32)
        one = self._builder.insert_element(
            self._vector(None), self._cast(scalar, self._dtype), lane(0)
        )
        return self._builder.shuffle_vector(one, one, ir.VectorType(lane, LANES)(None))

    def add(self, a: Any, b: Any) -> Any:
        """16-bit sums stop at the largest value. The wider types have room to spare."""
        if self._dtype.bitwidth > 16:
            return self._builder.add(a, b)
        kind = ir.FunctionType(self._vector, [self._vector] * 2)
        name = f"llvm.uadd.sat.v{LANES}i16"
        function = cgutils.get_or_insert_function(self._builder.module, kind, name)
        return self._builder.call(function, [a, b])

    def least(self, a: Any, b: Any) -> Any:
        return self._builder.select(self._builder.icmp_unsigned("<", a, b), a, b)

    def _cast(self, position: int, wanted: Any) -> Any:
        kind, value = self._given[position]
        return self._context.cast(self._builder, value, kind, wanted)

    def _address(self, array: int, index: int) -> Any:
        kind, value = self._given[array]
        data = self._context.make_array(kind)(self._context, self._builder, value).data
        rows = self._builder.bitcast(data, self._vector.as_pointer())
        return self._builder.gep(rows, [self._cast(index, types.int64)])


def _relax(_: Any, best: Any, tail: Any, so_far: Any, head: Any, table: Any, i: Any, c: Any) -> Any:
    """best[tail] = min(best[so_far], best[head] + table[i] + c)"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        rows = _Rows(context, builder, signature, arguments)
        through = rows.add(rows.load(0, 3), rows.add(rows.load(4, 5), rows.broadcast(6)))
        rows.store(rows.least(rows.load(0, 2), through), 0, 1)

    return types.none(best, tail, so_far, head, table, i, c), emit


def _add_four(
    _: Any, prices: Any, new: Any, old: Any, pairs: Any, a: Any, b: Any, c: Any, d: Any, cap: Any
) -> Any:
    """prices[new] = min(cap, prices[old] + pairs[a] + pairs[b] + pairs[c] + pairs[d])"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        rows = _Rows(context, builder, signature, arguments)
        total = rows.load(0, 2)
        for index in range(4, 8):
            total = rows.add(total, rows.load(3, index))
        rows.store(rows.least(total, rows.broadcast(8)), 0, 1)

    return types.none(prices, new, old, pairs, a, b, c, d, cap), emit


relax, add_four = intrinsic(_relax), intrinsic(_add_four)
