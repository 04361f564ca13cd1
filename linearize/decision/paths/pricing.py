"""The exact costs of many paths at once, by products of matrices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from linearize.base.arrays import Array, Floats, Ints, Numbers, add, apply_exactly, finite
from linearize.base.clock import Clock
from linearize.base.limits import check_memory
from linearize.decision.equations import check_time
from linearize.model.cost_table import Block, CostTable
from linearize.model.digraph import Path

_ROWS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class PricedPaths:
    """Paths with their exact `costs`, and the `sizes` that a tolerance is relative to.

    Each row of `arcs` is a path, filled up with −1.
    """

    arcs: Ints
    costs: Numbers
    sizes: Floats

    def path(self, row: int) -> Path:
        return tuple(arc for arc in self.arcs[row].tolist() if arc >= 0)

    def sums(self, arc_costs: Numbers) -> Numbers:
        """What each path costs under some arc costs."""
        values = arc_costs.values
        if arc_costs.exact:
            values = arc_costs.numerators(arc_costs.denominator, self.arcs.shape[1])
        return Numbers(np.append(values, 0)[self.arcs].sum(axis=1), arc_costs.denominator)


def padded(paths: Sequence[Path]) -> Ints:
    """The paths as rows, filled up with −1."""
    rows = np.full((len(paths), max(map(len, paths))), -1)
    for row, path in zip(rows, paths, strict=True):
        row[: len(path)] = path
    return rows


def price(table: CostTable, arcs: Ints, sizes_from: int | None, clock: Clock) -> PricedPaths:
    """Price padded paths. Their sizes count the terms of `sizes_from` or more arcs, or are 0."""
    used = np.flatnonzero(np.bincount(arcs[arcs >= 0]))
    number = np.full(table.arcs + 1, -1)
    number[used] = np.arange(len(used))
    check_memory(30 * len(used) * len(arcs), "pricing the paths", "use a smaller instance")
    holds = np.zeros((len(used) + 1, len(arcs)))  # [arc, path], and a spare row for the padding
    holds[number[arcs], np.arange(len(arcs))[:, None]] = 1
    holds = holds[:-1]

    costs, sizes = [Numbers(np.zeros(len(arcs), np.int64))], np.zeros(len(arcs))

    def include(size: int, sums: Callable[[Array], Floats], block: Block) -> None:
        # Doubles add integers exactly up to 2^53, and much faster than NumPy's integers do.
        bits = 53 - block.costs.values.size.bit_length()
        costs.append(apply_exactly(lambda digit: sums(digit).astype(np.int64), block.costs, bits))
        if sizes_from is not None and size >= sizes_from:
            with np.errstate(over="ignore", invalid="ignore"):
                sizes[:] += sums(block.magnitudes().as_floats())

    for block in table.sparse_blocks():
        block = block[np.flatnonzero((number[block.sets] >= 0).all(axis=1))]
        include(block.sets.shape[1], partial(_term_sums, holds, number[block.sets], clock), block)
    if table.matrix is not None:
        pairs = table.matrix[np.ix_(used, used)]
        np.fill_diagonal(pairs.values, 0)
        include(2, lambda q: np.einsum("ap,ap->p", q @ holds, holds), Block(used, pairs))
    return PricedPaths(arcs, add(*costs), finite(Numbers(sizes)).values)


def _term_sums(holds: Floats, sets: Ints, clock: Clock, costs: Array) -> Floats:
    """For sorted sets. Those that differ only in their last arc form one row of a matrix."""
    totals = np.zeros(holds.shape[1])
    if not sets.size:
        return totals + float(costs.sum())
    is_first = np.append(True, (sets[1:, :-1] != sets[:-1, :-1]).any(axis=1))
    row_of = np.cumsum(is_first) - 1
    for begin, end in pairwise([*np.flatnonzero(is_first)[::_ROWS_AT_ONCE], len(sets)]):
        check_time(clock)
        columns, column_of = np.unique(sets[begin:end, -1], return_inverse=True)
        stems = sets[begin:end][is_first[begin:end], :-1]
        matrix = np.zeros((len(stems), len(columns)))
        matrix[row_of[begin:end] - row_of[begin], column_of] = costs[begin:end]
        products = matrix @ holds[columns]
        for stem_arcs in stems.T:
            products *= holds[stem_arcs]
        totals += products.sum(axis=0)
    return totals
