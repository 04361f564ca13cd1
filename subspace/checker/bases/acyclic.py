"""What the check of a basis needs to know about 𝓛_d on an acyclic graph."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.clock import Clock
from linearize.base.limits import check_memory
from linearize.base.progress import track
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.digraph import Adjacency
from subspace.checker import FalseClaim, check_time
from subspace.checker.bases.ranks import Entries
from subspace.checker.live_graph import Arcs, LiveGraph, Polynomial
from subspace.checker.rewriting import linear_form, normal_form

_PACKED_BITS = 4096
_ENTRIES_AT_A_TIME = 2**21


class AcyclicRules:
    """Costs are linearizable exactly when the rewriting leaves no term of several arcs."""

    linear_rank = 0  # the conditions need no columns for arc costs

    def __init__(self, graph: LiveGraph, coordinates: Coordinates, clock: Clock | None) -> None:
        self._graph, self._index, self._clock = graph, index_of(coordinates), clock
        self._tail, self._head = (
            np.array([ends.get(a, -1) for a in range(graph.arc_count)])
            for ends in (graph.tail, graph.head)
        )

    def codimension(self) -> int:
        """The sequences of 2 to d arcs, each a sidetrack on the way to the next, or to t."""
        if self._index.order == 1:
            return 0
        graph = self._graph
        # G_w has one nonbasic arc at each vertex but w, so its other arcs are its sidetracks.
        sequences, total = np.ones(graph.sink + 1, object), 0
        for length in range(1, self._index.order + 1):
            entering = [sum(sequences[graph.tail[a]] for a in arcs) for arcs in graph.entering]
            sequences += self._sums_over_ancestors(entering - sequences)
            total += sequences[-1] if length > 1 else 0
        return total

    def chain_count(self) -> int:
        """How many sets lie on a path."""
        graph, before = self._graph, np.ones(self._graph.sink + 1, object)
        total = 1
        for size in range(1, self._index.order + 1):
            ending = [sum(before[graph.tail[a]] for a in arcs) for arcs in graph.entering]
            total += sum(ending)
            if size < self._index.order:
                before = self._sums_over_ancestors(np.array(ending, object))
        return total

    def are_chains(self, positions: Ints) -> Array:
        """Whether the set at each position lies on a path."""
        found = positions == 0
        for size in range(1, self._index.order + 1):
            found[self._chains(positions, size)[0]] = True
        return np.asarray(found)

    def conditions(self, vectors: Entries) -> Entries:
        """What the rewriting leaves of each column on sets of several arcs."""
        terms: list[Polynomial] = [{} for _ in range(vectors.columns.max(initial=-1) + 1)]
        for entry, chain in self._spelt(vectors.rows):
            terms[vectors.columns[entry]][chain] = int(vectors.values[entry])
        forms = (normal_form(self._graph, own, self._clock) if own else () for own in terms)
        return Entries.of_columns({S: cost for S, cost in form if len(S) > 1} for form in forms)

    def check_members(self, basis: Any) -> None:
        """Each column of a CSC array must be linearizable."""
        marks = np.searchsorted(basis.indptr, np.arange(0, basis.nnz, _ENTRIES_AT_A_TIME))
        for first, last in track([*pairwise([*marks, basis.shape[1]])], "Checking the vectors"):
            check_time(self._clock, "the vectors were still being checked")
            vectors = Entries.of_sparse(basis[:, first:last])
            unclear = ~self._are_plain(vectors, last - first)[vectors.columns]
            self._check_by_rewriting(vectors.where(unclear), first)

    def _check_by_rewriting(self, vectors: Entries, first_column: int) -> None:
        """Many vectors are checked at once, as the digits of long integers.

        In a two-path system, a vector is off balance by less than 2^bits. So Σ 2^(bits·j)·(vector
        j) balances only if each of them does, and a function that balances in all is linearizable.
        """
        terms: dict[int, Polynomial] = defaultdict(dict)
        owners, values = vectors.columns.tolist(), vectors.values.tolist()
        for entry, chain in self._spelt(vectors.rows):
            terms[owners[entry]][chain] = values[entry]
        norms = (sum(abs(int(value)) for value in own.values()) for own in terms.values())
        bits, columns = (4 * max(norms, default=1)).bit_length(), sorted(terms)

        def linearizable(batch: Sequence[int]) -> bool:
            packed: Polynomial = defaultdict(int)
            for digit, column in enumerate(batch):
                for chain, value in terms[column].items():
                    packed[chain] += int(value) << bits * digit
            return linear_form(self._graph, packed, self._clock) is not None

        width = max(1, _PACKED_BITS // bits)
        for first in range(0, len(columns), width):
            if not linearizable(batch := columns[first : first + width]):
                wrong = next(column for column in batch if not linearizable([column]))
                raise FalseClaim(f"vector {first_column + wrong} is not linearizable")

    def _are_plain(self, vectors: Entries, count: int) -> Array:
        """For each column, whether it is 0 or one flow conservation on the longer chains."""
        found = [self._chains(vectors.rows, size) for size in range(2, self._index.order + 1)]
        lengths = np.zeros(count, np.int64)
        for at, _ in found:
            lengths += np.bincount(vectors.columns[at], minlength=count)
        plain: Array = lengths == 0
        for at, sets in found:
            for place in range(sets.shape[1]):
                waiting = ~plain[vectors.columns[at]]
                at, sets = at[waiting], sets[waiting]
                plain[self._conservations(vectors, lengths, at, sets, place)] = True
        return plain

    def _conservations(
        self, vectors: Entries, lengths: Ints, at: Ints, sets: Ints, place: int
    ) -> Ints:
        """The columns that are x_R·(out of v − into v), for a vertex v in the gap of R at `place`.

        The entries `at` hold the chains `sets` of one size, and `lengths` counts a column's chains
        of several arcs. At the ends p and w of the gap, 1 stands in for the missing side.
        """
        owners, values, size = vectors.columns[at], vectors.values[at], sets.shape[1]
        rest = self._index.positions(np.delete(sets, place, axis=1))
        v = np.where(values > 0, self._tail[sets[:, place]], self._head[sets[:, place]])
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        counts = np.diff(firsts, append=len(owners))
        first = firsts.repeat(counts)
        differs = (rest != rest[first]) | (v != v[first]) | (abs(values) != 1)
        alike = ~np.isin(firsts, first[differs])
        owners, rest, v, sets = (array[firsts[alike]] for array in (owners, rest, v, sets))

        # Each entry is an arc at v within the gap. It remains to see that none is missing.
        p = self._head[sets[:, place - 1]] if place else np.zeros_like(v)
        w = (
            self._tail[sets[:, place + 1]]
            if place + 1 < size
            else np.full_like(v, self._graph.sink)
        )
        arcs = self._degree(v, p, w)
        whole = counts[alike] == arcs
        if size == 2:  # R is one arc, whose cost is free
            return np.asarray(owners[whole & (lengths[owners] == arcs)])
        row_of_rest, on_rest = np.full(len(lengths), -1), np.zeros_like(lengths)
        row_of_rest[owners] = rest
        is_rest = vectors.rows == row_of_rest[vectors.columns]
        on_rest[vectors.columns[is_rest]] = vectors.values[is_rest]
        wanted = (v == w).astype(int) - (v == p)
        whole &= (on_rest[owners] == wanted) & (lengths[owners] == arcs + abs(wanted))
        return np.asarray(owners[whole])

    def _degree(self, v: Ints, p: Ints, w: Ints) -> Ints:
        """How many arcs at each v lie on paths from its p to its w."""
        at, arcs = Adjacency.group(self._tail, self._graph.sink + 1).of(v)
        leaving = at[self._reaches(self._head[arcs], w[at])]
        at, arcs = Adjacency.group(self._head, self._graph.sink + 1).of(v)
        entering = at[self._reaches(p[at], self._tail[arcs])]
        return np.bincount(np.append(leaving, entering), minlength=len(v))

    def _reaches(self, u: Ints, v: Ints) -> Array:
        answers: Array = u <= v
        if (unclear := (u < v) & (u > 0) & (v < self._graph.sink)).any():
            u, v = u[unclear], v[unclear]
            answers[unclear] = self._ancestors[v, u >> 3] >> (u & 7) & 1
        return answers

    @cached_property
    def _ancestors(self) -> Array:
        """Row v has one bit for each vertex that reaches v."""
        graph = self._graph
        check_memory(graph.sink**2 // 8, "the checker's reachability table", "use a smaller graph")
        table = np.zeros((graph.sink + 1, graph.sink // 8 + 1), np.uint8)
        for v, arcs in enumerate(graph.entering):
            table[v, v >> 3] = 1 << (v & 7)
            for a in arcs:
                table[v] |= table[graph.tail[a]]
        return table

    def _chains(self, positions: Ints, size: int) -> tuple[Ints, Ints]:
        """Which of the positions hold chains of `size` arcs, and those chains in path order."""
        span = self._index.span(size)
        at = np.flatnonzero((positions >= span.start) & (positions < span.stop))
        sets = self._index.sets(size, positions[at])
        sets = np.take_along_axis(sets, np.argsort(self._tail[sets], axis=1), axis=1)
        keep = self._tail[sets[:, 0]] >= 0
        for i in range(1, size):
            ends = self._head[sets[keep, i - 1]], self._tail[sets[keep, i]]
            keep[keep] = self._reaches(*ends)
        return at[keep], sets[keep]

    def _spelt(self, positions: Ints) -> Iterator[tuple[int, Arcs]]:
        """Each place in `positions` that holds a chain of several arcs, with that chain."""
        for size in range(2, self._index.order + 1):
            at, sets = self._chains(positions, size)
            yield from zip(at.tolist(), map(tuple, sets.tolist()), strict=True)

    def _sums_over_ancestors(self, weights: Array) -> Array:
        """For each vertex w, the total weight of the vertices that reach w, itself included."""
        masks = (
            np.unpackbits(row, count=len(weights), bitorder="little") for row in self._ancestors
        )
        return np.array([weights[mask > 0].sum() for mask in masks], object)
