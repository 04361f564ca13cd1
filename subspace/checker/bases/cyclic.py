"""What the check of a basis needs to know about 𝓛_d on a graph with cycles.

In the graph of states, fix a tree of paths out of a state u. Any other arc closes a *detour* with
that tree: two ways from u to the arc's head. The cost of every path follows, by induction along
it, from that of one path and from the differences that the detours make. Such a difference is a
cost of one order less on the paths that go on from the head. So nested detours, up to d of them,
span all paths at order d. Each gives one row: the alternating sum of its paths' sets.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations
from math import comb
from typing import Any

import flint
import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, Ints, magnitude
from linearize.base.clock import Clock
from linearize.base.errors import TooLargeError
from linearize.base.limits import check_memory
from linearize.base.progress import track
from linearize.model.coordinates import Coordinates, index_of
from subspace.checker import FalseClaim, check_time
from subspace.checker.bases.ranks import Entries
from subspace.checker.live_graph import LiveGraph
from subspace.checker.unfolding import unfold

_UNFINISHED = "the paths that span all others were still being listed"
_SETS_AT_A_TIME = 2**22
_DIGIT_BITS = 30

_Row = tuple[int, ...]
"""Bit masks of arcs: those that all the row's paths hold, and then the two sides of each detour."""


class CyclicRules:
    """Costs are linearizable exactly when some arc costs agree with them on all the rows."""

    def __init__(self, graph: LiveGraph, coordinates: Coordinates, clock: Clock | None) -> None:
        self._index, self._clock, self._arc_count = index_of(coordinates), clock, graph.arc_count
        by_length: dict[int, list[_Row]] = {}
        for row in _spanning_rows(graph, coordinates.order, clock):
            by_length.setdefault(len(row), []).append(row)
        blocks = [block for rows in by_length.values() for block in self._evaluated(rows)]
        listed = sparse.vstack(blocks, format="csr")
        self._chains, columns = np.unique(listed.indices.astype(np.int64), return_inverse=True)
        self._rows = sparse.csr_array((listed.data, columns, listed.indptr))
        self._linear = self._rows[:, np.isin(self._chains, self._index.span(1))]

    @property
    def linear_rank(self) -> int:
        """What the columns for arc costs add to the rank of `conditions`."""
        return len(self._square[0])

    def chain_positions(self) -> Ints:
        return self._chains

    def are_chains(self, positions: Ints) -> Array:
        """Whether the set at each position lies on a path."""
        return np.isin(positions, self._chains)

    def conditions(self, vectors: Entries) -> Entries:
        """The values of the columns on the rows, and beside them those of the single arcs."""
        sizes: Array = abs(vectors.values)
        signs, sums = np.sign(vectors.values), Counter[tuple[int, int]]()
        if magnitude(sizes) < 2**_DIGIT_BITS:
            values = Entries.of_sparse(self._times(vectors))
        else:
            for shift in range(0, magnitude(sizes).bit_length(), _DIGIT_BITS):
                digits = vectors._replace(values=signs * ((sizes >> shift) % 2**_DIGIT_BITS))
                for place, value in self._times(digits).todok().items():
                    sums[place] += int(value) << shift
            rows, columns = np.array(list(sums), np.int64).reshape(-1, 2).T
            values = Entries(rows, columns, np.array(list(sums.values()), object))
            values = values.where(values.values != 0)
        width = vectors.columns.max(initial=-1) + 1
        linear = Entries.of_sparse(self._linear)
        linear = linear._replace(columns=linear.columns + width)
        return Entries(*map(np.concatenate, zip(values, linear, strict=True)))

    def check_members(self, basis: Any) -> None:
        """Fit arc costs to each column on a few rows, and compare on all rows."""
        fixing, arcs = self._square
        square = flint.fmpq_mat(self._linear[fixing][:, arcs].toarray().tolist())
        numerators, common = square.inv().numer_denom()
        inverse = np.array([[int(x) for x in row] for row in numerators.tolist()], object)
        denominator = int(common)
        vectors = self._on_chains(Entries.of_sparse(basis), basis.shape[1])
        largest = magnitude(abs(vectors).sum(axis=0)) * self._linear.shape[1] ** 2
        if 2 * largest * max(magnitude(inverse), denominator) >= 2**63:
            raise TooLargeError("the entries are too large to check in 64 bits; scale them down")
        costs = sparse.csr_array(inverse.astype(np.int64)) @ (self._rows[fixing] @ vectors)
        linear, step = self._linear[:, arcs], 1 + _SETS_AT_A_TIME // (1 + basis.shape[1])
        for first in track(range(0, linear.shape[0], step), "Checking the vectors"):
            check_time(self._clock, "the vectors were still being checked")
            rows = slice(first, first + step)
            errors = denominator * (self._rows[rows] @ vectors) - linear[rows] @ costs
            if errors.nnz:
                raise FalseClaim(f"vector {errors.indices.min()} is not linearizable")

    @cached_property
    def _square(self) -> tuple[Ints, Ints]:
        """Rows and arcs that meet in a square matrix of the full linear rank.

        The sparsest rows are preferred, which keeps the entries of its inverse small.
        """
        linear, first = self._linear, dict[bytes, int]()
        linear.sort_indices()
        for row in np.argsort(np.diff(linear.indptr), kind="stable").tolist():
            part = slice(linear.indptr[row], linear.indptr[row + 1])
            first.setdefault(linear.indices[part].tobytes() + linear.data[part].tobytes(), row)
        rows = np.array(list(first.values()))
        check_memory(70 * len(rows) * linear.shape[1], "the check", "use a smaller graph")
        rows = rows[_first_independent(linear[rows].toarray().T)]
        return rows, _first_independent(linear[rows].toarray())

    def _times(self, vectors: Entries) -> Any:
        return self._rows @ self._on_chains(vectors, vectors.columns.max(initial=-1) + 1)

    def _on_chains(self, vectors: Entries, width: int) -> Any:
        rows, columns, values = vectors.where(self.are_chains(vectors.rows))
        places = np.searchsorted(self._chains, rows), columns
        return sparse.csr_array((values.astype(np.int64), places), shape=(len(self._chains), width))

    def _evaluated(self, rows: list[_Row]) -> Iterator[Any]:
        """Rows of equally many detours, in blocks, as alternating sums of the sets of paths."""
        most = max(sum(map(int.bit_count, row)) for row in rows)
        sets = sum(comb(most, size) for size in range(self._index.order + 1)) << len(rows[0]) // 2
        check_memory(60 * sets, "evaluating the paths", "use a lower order")
        step, entries = 1 + _SETS_AT_A_TIME // sets, 0
        for first in track(range(0, len(rows), step), "Evaluating the paths"):
            check_time(self._clock, _UNFINISHED)
            batch = rows[first : first + step]
            terms = [(number, 1, row[0]) for number, row in enumerate(batch)]
            for i in range(1, len(batch[0]), 2):
                terms = [
                    (number, sign * turn, mask | batch[number][i + side])
                    for number, sign, mask in terms
                    for side, turn in enumerate((1, -1))
                ]
            block = self._sum_of_paths(terms, len(batch))
            check_memory(100 * (entries := entries + block.nnz), "the check", "use a lower order")
            yield block

    def _sum_of_paths(self, terms: list[tuple[int, int, int]], height: int) -> Any:
        """From triples (row, sign, mask of a path)."""
        octets = 1 + self._arc_count // 8
        packed = b"".join(mask.to_bytes(octets, "little") for *_, mask in terms)
        held = np.unpackbits(
            np.frombuffer(packed, np.uint8).reshape(-1, octets), 1, bitorder="little"
        )
        owners, signs = np.array([term[:2] for term in terms]).T
        lengths, found = held.sum(axis=1), []
        for length in np.unique(lengths).tolist():
            paths = np.flatnonzero(lengths == length)
            arcs = np.nonzero(held[paths])[1].reshape(len(paths), length)
            for size in range(min(length, self._index.order) + 1):
                choices = np.array(list(combinations(range(length), size)), np.int64)
                sets = arcs[:, choices].reshape(len(paths) * len(choices), size)
                found.append((paths.repeat(len(choices)), self._index.positions(sets)))
        paths, columns = map(np.concatenate, zip(*found, strict=True))
        shape = height, self._index.size
        block = sparse.csr_array((signs[paths], (owners[paths], columns)), shape=shape)
        block.eliminate_zeros()
        return block


def _first_independent(matrix: Ints) -> Ints:
    """Each column that is no combination of those before it."""
    echelon, _, rank = flint.fmpz_mat(matrix.tolist()).rref()
    columns = range(matrix.shape[1])
    return np.array([next(j for j in columns if echelon[i, j]) for i in range(rank)], np.int64)


def _spanning_rows(graph: LiveGraph, order: int, clock: Clock | None) -> list[_Row]:
    unfolded = unfold(graph, clock)
    states, bit = unfolded.states, [1 << arc for arc in unfolded.original]
    to_sink = [0] * (states.sink + 1)
    for u in range(states.sink - 1, -1, -1):
        to_sink[u] = bit[states.leaving[u][0]] | to_sink[states.head[states.leaving[u][0]]]
    rows: dict[_Row, None] = {(to_sink[0],): None}

    def extend(start: int, shared: int, sides: _Row) -> None:
        """Add each detour from `start` to a row that has got so far."""
        check_time(clock, _UNFINISHED)
        way, queue = {start: 0}, [start]
        for u in queue:
            for a in states.leaving[u]:
                v, other = states.head[a], way[u] | bit[a]
                if v not in way:
                    way[v] = other
                    queue.append(v)
                    continue
                both = other & way[v]
                longer = (*sides, other ^ both, way[v] ^ both)
                if len(longer) == 2 * order:  # a set that meets each detour has no arc to spare
                    rows[(0, *longer)] = None
                else:
                    rows[(shared | both | to_sink[v], *longer)] = None
                    extend(v, shared | both, longer)

    extend(0, 0, ())
    return list(rows)
