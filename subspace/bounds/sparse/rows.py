"""Inequalities that every simple path satisfies, for what a walk cannot see by itself.

They are stated for the arcs x and for *products* w, each of which stands for a set of arcs:

    on_arcs · x + on_products · w ≥ least.

- A *table* covers the terms between two groups G and H, and has a product for each of their pairs.
  The products of an arc add up to at most that arc, and all of them to at least x(G) + x(H) − 1.
- A larger *set* has one product. It is at least x(S) − |S| + 1 or, if its cost is negative, at
  most each of its arcs. A forbidden set has no product, which makes it 0.
- A *visit* says that a vertex is left at most once.
- A *cut* says that a path which leaves a vertex of a set has entered that set.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from linearize.base.arrays import Array, Floats, Ints, expand_ranges
from linearize.base.limits import check_memory
from linearize.model.dag import Dag
from subspace.bounds.sparse.corridor import Corridor, strong_components
from subspace.bounds.sparse.problem import TermList
from subspace.bounds.sparse.walks import BLOCKED

_VIOLATION = 1e-4
_THRESHOLDS = 1e-6, 0.26, 0.51, 0.76  # of flow, above which arcs are searched for cycles


class Tables:
    """The pairs, in connected parts between two groups. A *slot* is an arc within one table.

    The slots are sorted by table and side: side i of table t is `start[2t + i]:start[2t + i + 1]`.
    Each product joins the slots `left` and `right`, and has a `cost`.
    """

    def __init__(self, corridor: Corridor, terms: TermList, costs: Ints) -> None:
        group, m = corridor.group, corridor.graph.m
        e, f = terms.pairs(np.arange(len(terms)))
        e, f = np.where(group[e] < group[f], [e, f], [f, e])
        keys, slots = np.unique(np.r_[group[f] * m + e, group[e] * m + f], return_inverse=True)
        slots = slots.reshape(2, -1)
        links = sparse.csr_array((np.ones(len(e)), tuple(slots)), shape=(len(keys),) * 2)
        self.count, table = connected_components(links, directed=False)
        side = 2 * table.astype(np.int64) + (group[keys % m] > keys // m)
        order = np.argsort(side, kind="stable")
        self.arc, self.table = (keys % m)[order], side[order] // 2
        self.start = np.searchsorted(side[order], np.arange(2 * self.count + 1))
        height, width = np.diff(self.start).reshape(-1, 2).T
        sizes = height * width
        check_memory(
            400 * int(sizes.sum()),
            f"a relaxation with {sizes.sum():,} products of two arcs",
            "use an instance with fewer pairs",
        )
        owner, place = expand_ranges(np.zeros_like(sizes), sizes)
        self.left = self.start[2 * owner] + place // width[owner]
        self.right = self.start[2 * owner + 1] + place % width[owner]
        left, right = np.argsort(order)[slots]
        owner = self.table[left]
        place = (left - self.start[2 * owner]) * width[owner] + right - self.start[2 * owner + 1]
        self.cost = np.zeros(len(self.left), np.int64)
        self.cost[(np.cumsum(sizes) - sizes)[owner] + place] = costs

    def rows(self, m: int) -> tuple[Any, Any, Ints]:
        """A row for each slot, and then one for each table."""
        slots, products = len(self.arc), np.arange(len(self.cost))
        height = slots + self.count
        on_arcs = _signs(
            (height, m), (np.arange(slots), self.arc, 1), (slots + self.table, self.arc, -1)
        )
        on_products = _signs(
            (height, len(products)),
            (self.left, products, -1),
            (self.right, products, -1),
            (slots + self.table[self.left], products, 1),
        )
        return on_arcs, on_products, np.repeat([0, -1], [slots, self.count])

    def added(self, weights: Ints) -> Ints:
        """What the weights of the rows add to the cost of the arc in each slot."""
        return np.asarray(weights[len(self.arc) + self.table] - weights[: len(self.arc)])

    def shifts(self, weights: Ints) -> Iterator[tuple[Ints, Ints, Ints, Ints]]:
        """G, H and what the weights of the rows add to their arcs, for each table that matters."""
        added = self.added(weights)
        for table in np.union1d(self.table[added != 0], self.table[self.left[self.cost < 0]]):
            first, middle, end = self.start[2 * table : 2 * table + 3]
            sides = slice(first, middle), slice(middle, end)
            yield self.arc[sides[0]], self.arc[sides[1]], added[sides[0]], added[sides[1]]


class Rows:
    """The inequalities of a corridor: those of tables, of sets, of visits, and then the cuts."""

    def __init__(self, corridor: Corridor, terms: TermList, costs: Ints) -> None:
        self._corridor, graph = corridor, corridor.graph
        pairs, larger = np.flatnonzero(terms.sizes == 2), np.flatnonzero(terms.sizes > 2)
        self.tables = Tables(corridor, terms[pairs], costs[pairs])
        self._sets, self._set_costs = terms[larger], costs[larger]
        visited = 0 if isinstance(graph, Dag) else graph.n
        arcs = np.arange(graph.m if visited else 0)
        visits = _signs((visited, graph.m), (graph.tail[arcs], arcs, -1))
        parts = (
            self.tables.rows(graph.m),
            self._rows_of_sets(),
            (visits, _signs((visited, 0)), np.full(visited, -1)),
        )
        on_arcs, on_products, least = zip(*parts, strict=True)
        costs = np.append(self.tables.cost, self._set_costs)
        self._allowed = costs < BLOCKED
        self.costs = costs[self._allowed]
        self.on_arcs = sparse.vstack(on_arcs, format="csr")
        self.on_products = sparse.block_diag(on_products, format="csc")[:, self._allowed]
        self.least = np.concatenate(least)
        ends = np.cumsum([len(part) for part in least]).tolist()
        self._set_rows, self.visits = slice(*ends[:2]), slice(*ends[1:])
        self._cuts: list[tuple[Ints, int]] = []

    def _rows_of_sets(self) -> tuple[Any, Any, Ints]:
        sets, negative = self._sets, self._set_costs < 0
        counts = np.where(negative, sets.sizes, 1)
        self._set_of_row = np.repeat(np.arange(len(sets)), counts)
        owner, place = expand_ranges(np.zeros_like(counts), sets.sizes)
        row = (np.cumsum(counts) - counts)[owner] + place * negative[owner]
        sign, height = np.where(negative, 1, -1), len(self._set_of_row)
        on_arcs = _signs((height, sets.members.shape[1]), (row, sets.members.indices, sign[owner]))
        entries = np.arange(height), self._set_of_row, -sign[self._set_of_row]
        least = np.where(negative, 0, 1 - sets.sizes)[self._set_of_row]
        return on_arcs, _signs((height, len(sets)), entries), least

    def needed_by(self, flow: Floats) -> tuple[Array, Array]:
        """The rows and the products of each table and set that may have a cost under this flow.

        The other rows hold with products that cost nothing, so a program can do without them.
        """
        tables, sets = self.tables, self._sets
        used = flow[tables.arc] > _VIOLATION
        crowded = np.bincount(tables.table, flow[tables.arc], tables.count) > 1 + _VIOLATION
        costly = (tables.cost > 0) & used[tables.left] & used[tables.right]
        owner = tables.table[tables.left]
        table = np.zeros(tables.count, np.bool_)
        table[owner[(costly & crowded[owner]) | (tables.cost < 0)]] = True
        large = (sets.members @ flow > sets.sizes - 1 + _VIOLATION) | (self._set_costs < 0)
        rows = np.ones(len(self.least), np.bool_)
        rows[: self.visits.start] = np.r_[table[tables.table], table, large[self._set_of_row]]
        return rows, np.append(table[owner], large)[self._allowed]

    def add_cuts(self, flow: Floats) -> None:
        """Add cuts that the flow violates."""
        graph, found = self._corridor.graph, {}
        leaving = np.bincount(graph.tail, flow, graph.n)
        for threshold in _THRESHOLDS:
            component = strong_components(graph, np.flatnonzero(flow > threshold))
            tail, head = component[graph.tail], component[graph.head]
            entering = np.bincount(head, flow * (tail != head), graph.n)
            violation = leaving - entering[component]
            violation[0] = 0
            for part in np.unique(component[violation > _VIOLATION]):
                inside = np.flatnonzero(component == part)
                vertex = int(inside[np.argmax(violation[inside])])
                row = ((head == part) & (tail != part)).astype(np.int64) - (graph.tail == vertex)
                found[inside.tobytes()] = inside, vertex, sparse.csr_array(row[None, :])
        if found:
            self._cuts += [(inside, vertex) for inside, vertex, _ in found.values()]
            self.on_arcs = sparse.vstack(
                [self.on_arcs, *(row for *_, row in found.values())], "csr"
            )
            self.least = np.append(self.least, np.zeros(len(found), np.int64))
            self.on_products.resize(len(self.least), len(self.costs))

    def describe(self, weights: Ints) -> dict[str, Any]:
        """The multipliers in the problem's arc numbers, as a proof states them."""
        arcs = self._corridor.arcs
        named = arcs[self._corridor.graph.leaving.first]  # a vertex, by an arc that leaves it
        visits, cuts = weights[self.visits], weights[self.visits.stop :].tolist()
        return {
            "tables": [[arcs[g], arcs[h], mu, nu] for g, h, mu, nu in self.tables.shifts(weights)],
            "sets": [[arcs[members], mu] for members, mu in self._set_shifts(weights)],
            "visits": np.column_stack([named[np.flatnonzero(visits)], visits[visits != 0]]),
            "cuts": [
                [named[inside], int(named[vertex]), weight]
                for (inside, vertex), weight in zip(self._cuts, cuts, strict=False)
                if weight
            ],
        }

    def _set_shifts(self, weights: Ints) -> Iterator[tuple[Array, Ints]]:
        own, sets = weights[self._set_rows], self._sets.members
        for term in np.union1d(self._set_of_row[own != 0], np.flatnonzero(self._set_costs < 0)):
            members = sets.indices[sets.indptr[term] : sets.indptr[term + 1]]
            rows = own[slice(*np.searchsorted(self._set_of_row, [term, term + 1]))]
            yield members, -rows if self._set_costs[term] < 0 else np.repeat(rows, len(members))


def _signs(shape: tuple[int, int], *parts: tuple[Array, Array, Array | int]) -> Any:
    """A sparse integer matrix, from parts that each give rows, columns and entries."""
    pieces = [np.broadcast_arrays(*part) for part in parts]
    rows, columns, entries = np.hstack([np.zeros((3, 0), np.int64), *pieces])
    return sparse.csr_array((entries, (rows, columns)), shape=shape)
