"""How large the terms of a path are, which is what a tolerance is relative to.

The *size* of a path is the sum of the absolute values of its terms. The least size is as hard to
find as an optimum, but the single arcs and the consecutive pairs give a lower bound that is linear.
That bound tells which arcs are closed by a huge cost, and how large an error each arc can bear.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from linearize.base.arrays import Floats, Ints, Numbers, add, magnitude
from linearize.base.errors import CostError
from linearize.base.limits import fits
from linearize.base.threads import ThreadPool, core_count
from linearize.model.cost_table import DOUBLE_TOLERANCE, Block, CostTable
from linearize.model.dag import Dag
from linearize.model.digraph import Adjacency, Digraph, Path

EPSILON = 2.0**-52
SLACK = 8  # errors may reach this multiple of the tolerance, once in deciding and once in rounding
_SHARPENED_UP_TO = 5000  # arcs, for sparse costs
_LEVEL_BITS = 6  # arcs whose sizes differ by a factor of 2^6 lie on different levels


class Allowance(NamedTuple):
    """A condition holds if it fails by at most the `tolerance` times the size of its own terms.

    Those terms may lie on paths far larger than the ones that the condition is needed for. So it
    may also fail by no more than the sum of the `caps` of its sidetracks.
    """

    tolerance: float
    caps: Floats


@dataclass(frozen=True, eq=False)
class PathSizes:
    """Lower bounds on the sizes of paths, counting the terms of `smallest` or more arcs."""

    graph: Digraph
    table: CostTable
    tolerance: float
    smallest: int
    of_pairs: Floats  # by arc: its share of the pairs of any path

    @classmethod
    def of(cls, graph: Digraph, table: CostTable, tolerance: float) -> "PathSizes":
        """For the terms of two or more arcs, on which alone linearizability depends."""
        return cls(graph, table, tolerance, 2, _consecutive_shares(graph, table))

    @cached_property
    def with_all_terms(self) -> "PathSizes":
        return replace(self, smallest=0)

    @cached_property
    def of_arcs(self) -> Floats:
        """Arc costs under which no path costs more than its size."""
        sizes = self.of_pairs.copy()
        for block in self._blocks:
            if block.sets.shape[1] == 0:
                sizes[self.graph.tail == 0] += block.magnitudes().as_floats().sum()
            elif block.sets.shape[1] == 1:
                sizes[block.sets[:, 0]] += block.magnitudes().as_floats()
        return np.where(self.graph.tail < 0, 0, np.minimum(sizes, 1e300))

    @cached_property
    def least(self) -> float:
        """No path is smaller."""
        return float(self._from_source[-1])

    @cached_property
    def through(self) -> Floats:
        """By arc: no path through it is smaller."""
        to_sink = np.array(self.graph.reversed().distances(self.of_arcs.tolist())[0][::-1], float)
        around: Floats = self._from_source[self.graph.tail] + to_sink[self.graph.head]
        return around + self.of_arcs

    @cached_property
    def bearable(self) -> Floats:
        """`through`, with the size of a small term where that is 0 and so allows no rounding."""
        if self.least:
            return self.through
        sizes = [block.magnitudes().as_floats() for block in self._blocks]
        if self.table.matrix is not None:
            rows = np.array_split(self.table.matrix.as_floats(), self.graph.m // 256 + 1)
            sizes += [np.array([self._small(abs(band)) for band in rows])]
        small = self._small(np.concatenate([np.zeros(0), *sizes]))
        return np.where(self.through > 0, self.through, small)

    @cached_property
    def largest_term(self) -> float:
        sizes = [magnitude(block.magnitudes().as_floats()) for block in self._blocks]
        if (matrix := self.table.matrix) is not None:
            sizes.append(2 * _largest_entry(matrix))
        return float(max(sizes, default=0))

    @cached_property
    def levels(self) -> Ints:
        """By arc: 0 if it has an ordinary size, and higher the more it exceeds that."""
        small = self._small(self.of_arcs) if self.least else self.bearable.min()
        powers = np.frexp(self.of_arcs)[1].astype(np.int64) - math.frexp(small)[1]
        return np.where(self.of_arcs > 0, np.maximum(powers // _LEVEL_BITS, 0), 0)

    def sharpened(self) -> "PathSizes | None":
        """On an acyclic graph: with all the pairs of each arc, in O(m²). None if too large."""
        dag, matrix = self.graph, self.table.matrix
        if (matrix is None and dag.m > _SHARPENED_UP_TO) or not fits(32 * dag.m**2):
            return None
        if matrix is None:
            matrix = self.table.block(2).as_matrix(dag.m)
        halves = abs(matrix.as_floats()) / 2
        shares = np.zeros(dag.m)
        for graph in (dag, dag.reversed()):
            least = np.full((graph.n, graph.m), np.inf)  # [v, e]: e's pairs with an s–v path
            least[0] = 0
            for arc in graph.leaving.arcs.tolist():
                by_arc = least[graph.tail[arc]] + halves[arc] + halves[:, arc]
                np.minimum(least[graph.head[arc]], by_arc, out=least[graph.head[arc]])
            shares += least[graph.tail, np.arange(graph.m)]
        return replace(self, of_pairs=shares)

    def allowance(self) -> Allowance:
        return Allowance(self.tolerance, SLACK / 2 * self.tolerance * self.bearable)

    def _small(self, sizes: Floats) -> float:
        """A typical size among the smallest, of which the tolerance is far less than any size."""
        sizes = sizes[sizes > 0]
        if not len(sizes):
            return 0.0
        reach = max(1, 1e-4 / max(self.tolerance, DOUBLE_TOLERANCE))
        return float(np.median(sizes[sizes / reach <= sizes.min()]))

    @cached_property
    def _blocks(self) -> list[Block]:
        return [b for b in self.table.sparse_blocks() if b.sets.shape[1] >= self.smallest]

    @cached_property
    def _from_source(self) -> Floats:
        return np.array(self.graph.distances(self.of_arcs.tolist())[0], float)


def _consecutive_shares(graph: Digraph, table: CostTable) -> Floats:
    """By arc: half of its smallest pair with a next arc, and half of that with a previous arc."""
    matrix = table.matrix
    if matrix is None:
        pairs = table.block(2)
        both_ways = np.concatenate([pairs.sets, pairs.sets[:, ::-1]])
        ends = graph.head[both_ways[:, 0]]
        meet = np.flatnonzero((ends == graph.tail[both_ways[:, 1]]) & (ends >= 0))
        earlier, later = both_ways[meet].T
        halves = pairs.magnitudes().as_floats()[meet % max(len(pairs), 1)] / 2
    else:
        earlier, later = graph.consecutive_arcs().T
        entries = matrix[earlier, later], matrix[later, earlier]
        halves = abs(entries[0].as_floats()) / 2 + abs(entries[1].as_floats()) / 2
    shares = np.zeros(graph.m)
    for arcs, neighbours in (
        (earlier, graph.leaving.degree[graph.head]),
        (later, graph.entering.degree[graph.tail]),
    ):
        least = np.full(graph.m, np.inf)
        np.minimum.at(least, arcs, halves)
        complete = np.bincount(arcs, minlength=graph.m) == neighbours
        shares += np.where(complete & (neighbours > 0), least, 0)
    return shares


def _largest_entry(matrix: Numbers) -> float:
    """In bands that stay in the cache between the two passes of `magnitude`."""
    if matrix.values.flags.f_contiguous:
        matrix = Numbers(matrix.values.T, matrix.denominator)
    m, found = len(matrix.values), []
    height = 1 + 2**16 // m

    def scan(rows: slice) -> None:
        for first in range(rows.start, rows.stop, height):
            found.append(magnitude(matrix[first : first + height].as_floats()))

    with ThreadPool(core_count()) as pool:
        pool.divide(m, scan, least=1000)
    return float(max(found))


@dataclass(frozen=True, eq=False)
class LightestFirst(Dag):
    """A graph whose first arcs, and so its reference paths, keep to the lowest `levels`."""

    levels: Ints

    @cached_property
    def weights(self) -> list[int]:
        """By arc, so that one arc outweighs any path of lower levels."""
        ranks = np.unique(self.levels, return_inverse=True)[1].tolist()
        return [1 << self.m.bit_length() * rank for rank in ranks]

    @cached_property
    def leaving(self) -> Adjacency:
        return self._lightest_first(Dag(self.names, self.tail, self.head).reversed(), self.tail)

    @cached_property
    def entering(self) -> Adjacency:
        return self._lightest_first(Dag(self.names, self.tail, self.head), self.head)

    def reversed(self) -> Self:
        plain = Dag(self.names, self.tail, self.head).reversed()
        return type(self)(plain.names, plain.tail, plain.head, self.levels)

    def _lightest_first(self, plain: Dag, ends: Ints) -> Adjacency:
        arcs = np.flatnonzero(ends >= 0)
        tree = plain.distances(self.weights)[1]
        order = np.lexsort((~np.isin(arcs, tree), ends[arcs]))
        return Adjacency(Adjacency.group(ends, self.n).start, arcs[order])


def lightest_first(dag: Dag, sizes: PathSizes) -> Dag:
    """The graph, with its reference paths led round the arcs that have a huge cost."""
    return LightestFirst(dag.names, dag.tail, dag.head, sizes.levels) if sizes.levels.any() else dag


def longest_path(graph: Digraph) -> int:
    """No path has more arcs."""
    return graph.longest if isinstance(graph, Dag) else graph.n - 1


def floats_if_they_hold(costs: Numbers, sizes: PathSizes) -> Numbers:
    """Exact arc costs as floats, unless rounding them or adding them up would spoil a path."""
    try:
        floats = costs.as_floats()
        errors = add(Numbers(floats).as_exact(), -costs)
        rounded, lost = errors.values != 0, abs(errors.as_floats())
        share = SLACK / longest_path(sizes.graph)
        allowed = share * min(sizes.tolerance, DOUBLE_TOLERANCE) * sizes.through
        spoilt = rounded & (lost >= allowed)
        spoilt |= EPSILON * abs(floats) > share * DOUBLE_TOLERANCE * sizes.bearable
    except CostError:  # past the range of floats
        return costs
    return costs if spoilt.any() else Numbers(floats)


def size_of_terms(table: CostTable, path: Path, *meeting: Iterable[int]) -> float:
    """The size of the terms of a path that hold an arc of each of the sets in `meeting`."""
    arcs, rest = np.array(path), table.without_factors()
    masks = [np.isin(np.arange(table.arcs), list(members)) for members in (path, *meeting)]
    total = 0.0
    with np.errstate(over="ignore"):
        for block in rest.sparse_blocks():
            counted = masks[0][block.sets].all(axis=1)
            for mask in masks[1:]:
                counted &= mask[block.sets].any(axis=1)
            total += block[np.flatnonzero(counted)].magnitudes().as_floats().sum()
        if rest.matrix is None and not table.factors:
            return float(total)
        pairs = np.zeros((len(arcs), len(arcs)))
        if rest.matrix is not None:
            pairs = abs(rest.matrix[np.ix_(arcs, arcs)].as_floats())
            np.fill_diagonal(pairs, 0)  # it is among the blocks
        for factor in table.factors:
            rows = abs(factor.columns[arcs].as_floats())
            pairs += float(factor.weight) * rows @ rows.T
        for mask in masks[1:]:
            pairs[~(mask[arcs, None] | mask[arcs])] = 0
        return float(total + pairs.sum())
