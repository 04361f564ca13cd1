"""How an instance stores its costs: sparse terms by size, and perhaps one dense matrix."""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from linearize.base.arrays import INT64_MAX, Array, Floats, Ints, Numbers, add, concatenate, sum_by
from linearize.base.limits import check_memory, check_order
from linearize.base.scalars import Exact, simplest
from linearize.model.dag import Dag
from linearize.model.factor import Factor, covariance

DOUBLE_TOLERANCE = 1e-9
SINGLE_TOLERANCE = 1e-5

Part = tuple[Ints, Numbers]
"""Terms as they come: one row of arcs for each cost. Rows, and arcs within a row, may repeat."""


@dataclass(frozen=True, eq=False)
class Block:
    """The terms of one size: distinct sorted rows of arcs, in coordinate order, and their costs.

    For floats, `summed_magnitudes` holds the sum of the absolute values that each cost was added
    up from, which is what its rounding error is proportional to.
    """

    sets: Ints
    costs: Numbers
    summed_magnitudes: Floats | None = None

    def __len__(self) -> int:
        return len(self.sets)

    def __getitem__(self, rows: Array) -> "Block":
        sizes = None if self.summed_magnitudes is None else self.summed_magnitudes[rows]
        return Block(self.sets[rows], self.costs[rows], sizes)

    def on_chains(self, dag: Dag) -> "Block":
        """The terms in path order, less those that are quickly seen to be no chains."""
        sets = np.take_along_axis(self.sets, np.argsort(dag.tail[self.sets], axis=1), axis=1)
        tails, heads = dag.tail[sets], dag.head[sets]
        keep = np.all(tails >= 0, axis=1) & np.all(heads[:, :-1] <= tails[:, 1:], axis=1)
        if dag.n**2 < 16 * len(sets):
            keep &= np.all(dag.reaches[heads[:, :-1], tails[:, 1:]], axis=1)
        return Block(sets, self.costs, self.summed_magnitudes)[keep]

    def as_matrix(self, arcs: int) -> Numbers:
        """For pairs: each cost at its row of `sets`, and 0 elsewhere."""
        values = np.zeros((arcs, arcs), self.costs.values.dtype)
        values[tuple(self.sets.T)] = self.costs.values
        return Numbers(values, self.costs.denominator)

    def magnitudes(self) -> Numbers:
        """What a tolerance is relative to."""
        if self.summed_magnitudes is not None:
            return Numbers(self.summed_magnitudes)
        if not self.costs.exact:
            return Numbers(abs(self.costs.values))
        return Numbers(abs(self.costs.numerators(self.costs.denominator)), self.costs.denominator)


class CostTable:
    """The paper's q. `matrix`, if there is one, holds all the costs of pairs.

    Adding up floats rounds, so a table of floats also keeps its costs as they were given.
    `evaluate` and `converted` use those, and are exact.

    The `factors` are multiplied out only when `matrix` or a block is first asked for. Code that
    can use them as they are takes `without_factors()` for the rest.
    """

    def __init__(
        self,
        arcs: int,
        parts: Iterable[Part],
        matrix: Numbers | None = None,
        order: int = 1,
        factors: Iterable[Factor] = (),
    ) -> None:
        self.arcs, self.factors = arcs, tuple(factors)
        parts = list(parts)
        if matrix is not None:
            parts.append((np.arange(arcs)[:, None], matrix[np.diag_indices(arcs)]))
        given = [*(costs for _, costs in parts), *(factor.columns for factor in self.factors)]
        floats = [costs.values.dtype for costs in given if not costs.exact]
        self.exact = not floats
        self.tolerance: float | None = None
        if floats:
            single = min(dtype.itemsize for dtype in floats) < 8
            self.tolerance = SINGLE_TOLERANCE if single else DOUBLE_TOLERANCE
            parts = [(sets, Numbers(costs.as_floats().copy())) for sets, costs in parts]
            if matrix is not None and matrix.exact:
                matrix = Numbers(matrix.as_floats())

        parts = [piece for part in parts for piece in _without_repeats(*part)]
        least = 1 if matrix is None and not self.factors else 2
        self.order = check_order(max(order, least, *(sets.shape[1] for sets, _ in parts)))
        self._own_blocks, self._own_matrix = _added_up(arcs, parts, matrix)
        if self.exact:
            parts = [(block.sets, block.costs) for block in self._own_blocks.values()]
            matrix = self._own_matrix
        self._given_parts, self._given_matrix = parts, matrix  # the diagonal is among the parts

    @property
    def matrix(self) -> Numbers | None:
        return self._multiplied_out[1]

    @property
    def _blocks(self) -> dict[int, Block]:
        return self._multiplied_out[0]

    @cached_property
    def _multiplied_out(self) -> tuple[dict[int, Block], Numbers | None]:
        if not self.factors:
            return self._own_blocks, self._own_matrix
        matrix = covariance(self.factors)
        if not self.exact:
            matrix = Numbers(matrix.as_floats())
        parts = [
            *self._given_parts,
            (np.arange(self.arcs)[:, None], matrix[np.diag_indices(self.arcs)]),
        ]
        if self._given_matrix is not None:
            matrix = add(matrix, self._given_matrix)
        return _added_up(self.arcs, parts, matrix)

    def as_given(self) -> tuple[list[Part], Numbers | None]:
        """Parts and a matrix, with a zero diagonal, from which this table can be built again."""
        matrix = self._given_matrix
        if matrix is not None:
            matrix = Numbers(matrix.values.copy(), matrix.denominator)
            np.fill_diagonal(matrix.values, 0)
        return list(self._given_parts), matrix

    def without_factors(self) -> "CostTable":
        """The costs that are not held in `factors`."""
        if not self.factors:
            return self
        table = copy.copy(self)
        table.factors = ()
        vars(table).pop("_multiplied_out", None)
        return table

    def converted(self, convert: Callable[[Numbers], Numbers]) -> "CostTable":
        """An exact table, with `convert` applied to the floats. Factors are taken as they are."""
        parts, matrix = self.as_given()
        parts = [(sets, convert(costs)) for sets, costs in parts]
        matrix = None if matrix is None else convert(Numbers(matrix.as_floats()))
        return CostTable(self.arcs, parts, matrix, self.order, map(Factor.as_exact, self.factors))

    def block(self, size: int) -> Block:
        """The terms of `size` arcs. A dense matrix is listed anew at each call."""
        if size == 2 and self.matrix is not None:
            nonzero = self.matrix.values != 0
            check_memory(
                60 * int(np.count_nonzero(nonzero)),
                f"listing the pairs of {self.arcs:,} arcs",
                "use a smaller instance",
            )
            first, second = np.nonzero(np.triu(nonzero | nonzero.T, 1))
            halves = self.matrix[first, second], self.matrix[second, first]
            sizes = None if self.exact else add(*(Numbers(abs(h.values)) for h in halves)).values
            return _nonzero(Block(np.column_stack([first, second]), add(*halves), sizes))
        if size in self._blocks:
            return self._blocks[size]
        nothing = np.zeros(0, np.int64 if self.exact else np.float64)
        return Block(np.zeros((0, size), np.int64), Numbers(nothing))

    def blocks(self) -> list[Block]:
        return [self.block(size) for size in range(self.order + 1)]

    def sparse_blocks(self) -> list[Block]:
        """By rising size, all the terms but the pairs in `matrix`."""
        return [self._blocks[size] for size in sorted(self._blocks)]

    def degree(self) -> int:
        """The largest size that holds a term, or 2 for a dense matrix. At most `order`."""
        sizes = [size for size, block in self._own_blocks.items() if len(block)]
        return max([*sizes, 0 if self._own_matrix is None and not self.factors else 2])

    def constant(self) -> Numbers:
        block = self.block(0)
        return sum_by(np.zeros(len(block), np.int64), block.costs, 1)

    def linear(self) -> Numbers:
        block = self.block(1)
        return sum_by(block.sets[:, 0], block.costs, self.arcs)

    def evaluate(self, arcs: Iterable[int]) -> Exact:
        """Σ q(S) over the subsets S of `arcs`, exactly, even where the costs are floats."""
        chosen = np.zeros(self.arcs, np.bool_)
        chosen[list(arcs)] = True
        parts = [costs[chosen[sets].all(axis=1)] for sets, costs in self._given_parts]
        if self._given_matrix is not None:
            parts.append(self._given_matrix[np.ix_(chosen, chosen)])
            np.fill_diagonal(parts[-1].values, 0)
        total = Fraction(sum(factor.evaluate(np.flatnonzero(chosen)) for factor in self.factors))
        for part in parts:
            part = part.as_exact()
            total += Fraction(
                int(part.numerators(part.denominator, part.values.size).sum()), part.denominator
            )
        return simplest(total)


def _added_up(
    arcs: int, parts: Iterable[Part], matrix: Numbers | None
) -> tuple[dict[int, Block], Numbers | None]:
    """One block for each size. If there is a matrix, it takes in the pairs."""
    by_size = defaultdict(list)
    for sets, costs in parts:
        by_size[sets.shape[1]].append((sets, costs))
    blocks = {size: _merge(arcs, pieces) for size, pieces in by_size.items()}
    if matrix is not None and (pairs := blocks.pop(2, None)):
        matrix = add(matrix, pairs.as_matrix(arcs))
    return blocks, matrix


def _without_repeats(sets: Ints, costs: Numbers) -> list[Part]:
    """Sort each row and drop its repeated arcs, since x·x = x."""
    sets = sets.astype(np.int64, copy=False)
    if all(np.all(left < right) for left, right in pairwise(sets.T)):
        return [(sets, costs)]
    sets = np.sort(sets, axis=1)
    fresh = np.ones(sets.shape, np.bool_)
    fresh[:, 1:] = sets[:, 1:] != sets[:, :-1]
    if fresh.all():
        return [(sets, costs)]
    sizes = fresh.sum(axis=1)
    return [
        (sets[rows][fresh[rows]].reshape(-1, size), costs[rows])
        for size in np.unique(sizes)
        for rows in [sizes == size]
    ]


def _merge(arcs: int, pieces: list[Part]) -> Block:
    """Add up the costs of equal rows."""
    sets = np.concatenate([sets for sets, _ in pieces])
    costs = concatenate([costs for _, costs in pieces])
    size = sets.shape[1]
    if arcs**size <= INT64_MAX:
        keys = sets @ arcs ** np.arange(size)[::-1]
        if costs.exact and np.all(keys[:-1] < keys[1:]):  # as when a table is built from another
            return _nonzero(Block(sets, costs))
        _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
    else:
        _, first, groups = np.unique(sets, axis=0, return_index=True, return_inverse=True)
    groups = groups.ravel()
    sizes = None if costs.exact else sum_by(groups, Numbers(abs(costs.values)), len(first)).values
    return _nonzero(Block(sets[first], sum_by(groups, costs, len(first)), sizes))


def _nonzero(block: Block) -> Block:
    keep = block.costs.values != 0
    return block if keep.all() else block[keep]
