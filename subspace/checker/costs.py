"""The user's costs as the checker reads them, and sums of terms."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, pack
from linearize.base.limits import check_memory
from linearize.base.scalars import Exact, ratio
from subspace.checker import FalseClaim, listed, shown
from subspace.checker.live_graph import Arcs, LiveGraph, Polynomial

Term = tuple[Sequence[int], Exact]

_BATCH = 2**16  # terms
_BYTES_PER_TERM = 300
_WIDEST_DENOMINATOR = 8192  # bits


@dataclass(frozen=True)
class Square:
    """The cost `weight` · |Fᵀx|², for F = `rows` / `denominator` in Python's integers."""

    weight: Exact
    rows: Array
    denominator: int

    def terms(self) -> Iterator[tuple[Arcs, Exact]]:
        m, scale = len(self.rows), Fraction(self.weight, self.denominator**2)
        job = f"multiplying out the factor of {m:,} arcs"
        check_memory(_BYTES_PER_TERM * m * m // 2, job, "use a smaller instance")
        for e in range(m):
            for f, value in enumerate(self.rows[e:] @ self.rows[e], e):
                if value:
                    yield ((e,), scale * value) if e == f else ((e, f), 2 * scale * value)


@dataclass(frozen=True)
class RawCosts:
    """The arrays of an instance. Floats count as the binary fractions that they are.

    `blocks` holds rows of distinct arcs with their costs, and `matrix` the pairs off its diagonal.
    Each of the `factors` is a weight w ≥ 0 and a matrix F, which add w·|Fᵀx|².
    """

    blocks: Sequence[tuple[Ints, Numbers]] = ()
    matrix: Numbers | None = None
    factors: Sequence[tuple[Exact, Numbers]] = ()
    forbidden: Sequence[Ints] = ()
    exact: bool = True

    @classmethod
    def of(cls, terms: Polynomial) -> "RawCosts":
        blocks = []
        for size in set(map(len, terms)):
            sets = [arcs for arcs in terms if len(arcs) == size]
            rows = np.array(sets, np.int64).reshape(len(sets), size)
            blocks.append((rows, pack([terms[arcs] for arcs in sets])))
        return cls(blocks)

    def terms(self, magnitudes: bool = False) -> Iterator[tuple[Arcs, Exact]]:
        """All the terms but those of the factors, or the absolute values of what they add up.

        Each has its arcs in rising order.
        """
        count = sum(len(sets) for sets, _ in self.blocks)
        count += 0 if self.matrix is None else int(np.count_nonzero(self.matrix.values)) // 2
        check_memory(_BYTES_PER_TERM * count, f"checking {count:,} terms", "use a smaller instance")
        for sets, costs in self.blocks:
            for first in range(0, len(sets), _BATCH):
                part = slice(first, first + _BATCH)
                values, denominator = integers(costs[part])
                exact = [ratio(x, denominator) for x in (abs(values) if magnitudes else values)]
                yield from zip(map(tuple, np.sort(sets[part]).tolist()), exact, strict=True)
        if (matrix := self.matrix) is not None:
            for e in range(len(matrix.values)):
                both = np.stack([matrix.values[e, e + 1 :], matrix.values[e + 1 :, e]])
                halves, denominator = integers(Numbers(both, matrix.denominator))
                for f, value in enumerate((abs(halves) if magnitudes else halves).sum(0), e + 1):
                    if value:
                        yield (e, f), ratio(value, denominator)

    def squares(self) -> tuple[Square, ...]:
        return tuple(Square(weight, *integers(columns)) for weight, columns in self.factors)

    def polynomial(self, graph: LiveGraph, magnitudes: bool = False) -> Polynomial:
        """All the costs, with the factors multiplied out."""
        squares = [replace(s, rows=abs(s.rows)) if magnitudes else s for s in self.squares()]
        return graph.on_chains(chain(self.terms(magnitudes), *map(Square.terms, squares)))

    def within(self, arcs: Iterable[int]) -> "RawCosts":
        """The same costs for the paths on these arcs, in a form that prices many of them faster."""
        members = list(arcs)
        blocks = [
            (sets[kept], costs[kept].as_exact())
            for sets, costs in self.blocks
            for kept in [_inside(sets, members)]
        ]
        factors = [(weight, columns.as_exact()) for weight, columns in self.factors]
        forbidden = [sets[_inside(sets, members)] for sets in self.forbidden]
        return replace(self, blocks=blocks, factors=factors, forbidden=forbidden)

    def price(self, path: Arcs) -> Exact:
        """f(P), forbidden or not."""
        arcs = list(path)
        parts = [costs[_inside(sets, arcs)] for sets, costs in self.blocks]
        if self.matrix is not None:
            parts.append(self.matrix[np.ix_(arcs, arcs)][~np.eye(len(arcs), dtype=np.bool_)])
        total: Exact = sum(ratio(values.sum(), over) for values, over in map(integers, parts))
        for weight, columns in self.factors:
            rows, denominator = integers(columns[arcs])
            total += weight * ratio((rows.sum(axis=0) ** 2).sum(), denominator**2)
        return total

    def forbidden_on(self, path: Arcs) -> Arcs | None:
        """A forbidden set that the path holds, if there is one."""
        held = (row for sets in self.forbidden for row in sets[_inside(sets, path)])
        return next((tuple(row.tolist()) for row in held), None)

    def check_path(self, graph: LiveGraph, path: Arcs, stated: Exact | None = None) -> Exact:
        """The cost of an allowed simple path. For floats, the stated one may be rounded."""
        if not graph.is_path(path):
            raise FalseClaim(
                f"the arcs {listed(path)} are not a path from the source to the sink that is "
                "simple and takes no forbidden arc"
            )
        if (held := self.forbidden_on(path)) is not None:
            raise FalseClaim(f"the path {listed(path)} holds the forbidden set {listed(held)}")
        cost = self.price(path)
        if stated is not None and stated != cost:
            rounding = max(abs(Fraction(cost, 2**52)), Fraction(1, 2**1074))
            if self.exact or abs(Fraction(stated - cost)) > rounding:
                raise FalseClaim(
                    f"the path {listed(path)} costs {shown(cost)}, not {shown(stated)}"
                )
        return cost


def _inside(sets: Ints, arcs: Sequence[int]) -> Array:
    """For each row, whether it lies within the arcs."""
    held = np.zeros(max(arcs, default=0) + 2, np.bool_)
    held[list(arcs)] = True
    return np.asarray(held.take(sets, mode="clip").all(axis=1))


def integers(numbers: Numbers) -> tuple[Array, int]:
    """An array of Python's integers, which cannot overflow, and its denominator."""
    exact = numbers.as_exact()
    return exact.values.astype(object), exact.denominator


def total(*parts: tuple[Exact, Polynomial]) -> Polynomial:
    """A weighted sum of polynomials."""
    found: Polynomial = {}
    for weight, terms in parts:
        for arcs, cost in terms.items():
            value = cost if weight == 1 else -cost if weight == -1 else weight * cost
            found[arcs] = found[arcs] + value if arcs in found else value
    return found


def value_on(terms: Polynomial, path: Arcs) -> Exact:
    """The cost that the terms give a path."""
    held = set(path)
    return sum(cost for arcs, cost in terms.items() if held.issuperset(arcs))


def common_denominator(values: Iterable[Exact]) -> int:
    """What to multiply by, since integers add faster than fractions. 1 if it would be too long."""
    denominator = 1
    for other in {value.denominator for value in values}:
        if (denominator := math.lcm(denominator, other)).bit_length() > _WIDEST_DENOMINATOR:
            return 1
    return denominator


def times(value: Exact, factor: int) -> Exact:
    """The product, as an `int` where the factor is a multiple of the denominator."""
    whole, rest = divmod(factor, value.denominator)
    return value * factor if rest else value.numerator * whole


def common_divisor(first: Exact, second: Exact) -> Exact:
    """The largest number of which both are whole multiples."""
    numerator = math.gcd(first.numerator, second.numerator)
    return ratio(numerator, math.lcm(first.denominator, second.denominator))
