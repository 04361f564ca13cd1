"""Coordinates in which flow conservation holds by itself: one path, and a basis of short cycles.

Every x that conserves flow is the path plus Σ y_j·(cycle j). With short cycles, an arc lies on few
of them, so a sparse polynomial in the arcs stays sparse in the y_j.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linearize.base.arrays import Ints, Numbers, apply_exactly, concatenate, sum_by
from linearize.base.clock import Clock
from linearize.base.limits import check_memory
from linearize.base.scalars import Exact
from linearize.decision.equations import check_time
from linearize.model.cost_table import CostTable, Part
from linearize.model.digraph import Adjacency, Digraph, Path

Cycle = dict[int, int]
"""The arcs of a cycle, with 1 for those that it follows and −1 for those that it runs against."""

Monomial = tuple[int, ...]
"""A sorted tuple of cycles, or of arcs. One may be repeated."""

_JOB = "writing the costs in a basis of cycles", "use a smaller instance"


@dataclass(frozen=True, eq=False)
class CycleBasis:
    """The first arc of each cycle has the sign 1, and lies on no earlier cycle."""

    graph: Digraph
    path: Path
    cycles: list[Cycle]

    @classmethod
    def of(cls, graph: Digraph, clock: Clock) -> "CycleBasis":
        """Add the arcs from s outwards. Each that closes a cycle takes the shortest there is."""
        depth, tree = graph.distances([1] * graph.m)
        rank = np.argsort(np.argsort(depth, kind="stable"))
        arcs = graph.leaving.arcs
        ends = rank[graph.tail[arcs]], rank[graph.head[arcs]]
        neighbours: list[dict[int, tuple[int, int]]] = [{} for _ in range(graph.n)]
        cycles = []
        for arc in arcs[np.lexsort((np.minimum(*ends), np.maximum(*ends)))].tolist():
            check_time(clock)
            tail, head = graph.tail_list[arc], graph.head_list[arc]
            if neighbours[tail] and neighbours[head]:
                cycles.append({arc: 1} | _shortest_way(neighbours, head, tail))
            neighbours[tail].setdefault(head, (arc, 1))
            neighbours[head].setdefault(tail, (arc, -1))
        return cls(graph, graph.path_to(graph.n - 1, tree), cycles)

    def arc_costs(self, on_path: Exact, on_cycles: Mapping[int, Exact]) -> list[Exact]:
        """Arc costs with the given sums along the path and around the cycles."""
        costs: list[Exact] = [0] * self.graph.m
        for number, cycle in enumerate(self.cycles):
            so_far = sum(sign * costs[arc] for arc, sign in cycle.items())
            costs[next(iter(cycle))] = on_cycles.get(number, 0) - so_far
        missing = on_path - sum(costs[arc] for arc in self.path)
        for arc in self.graph.leaving.lists[0]:
            costs[arc] += missing
        return costs

    def polynomial(
        self, table: CostTable, noise: float, clock: Clock
    ) -> tuple[dict[Monomial, int], int]:
        """The terms of two or more arcs in these coordinates, exactly, and their denominator.

        Monomials of degree 2 and more are left out if their coefficient is at most `noise`.
        """
        blocks = [block for block in table.sparse_blocks() if block.sets.shape[1] > 1]
        parts = [self._substitute(block.sets, block.costs.as_exact(), clock) for block in blocks]
        if table.matrix is not None:
            parts.append(self._substitute_matrix(table.matrix))
        check_time(clock)
        one = len(self.cycles)  # the path's coordinate, which is 1
        width = max(sets.shape[1] for sets, _ in parts)
        rows = [np.pad(s, ((0, 0), (0, width - s.shape[1])), constant_values=one) for s, _ in parts]
        sets, costs = _added_up(np.sort(np.concatenate(rows)), concatenate([c for _, c in parts]))
        if noise:
            kept = (sets[:, 1] == one) | (abs(costs.as_floats()) > noise)
            sets, costs = sets[kept], costs[kept]
        check_memory(400 * len(sets), *_JOB)
        degrees = (sets < one).sum(axis=1).tolist()
        monomials = (tuple(row[:k]) for row, k in zip(sets.tolist(), degrees, strict=True))
        return dict(zip(monomials, costs.values.tolist(), strict=True)), costs.denominator

    @cached_property
    def _entries(self) -> tuple[Ints, Ints, Ints]:
        """The matrix of the cycles and then the path, as its arcs, its columns and its signs."""
        columns = enumerate([*self.cycles, dict.fromkeys(self.path, 1)])
        entries = [(arc, j, sign) for j, column in columns for arc, sign in column.items()]
        arcs, columns_of, signs = np.array(entries).T
        return arcs, columns_of, signs

    def _substitute(self, sets: Ints, costs: Numbers, clock: Clock) -> Part:
        """Replace the arcs at one place after another, so that terms cancel early."""
        arcs, columns, signs = self._entries
        of_arc = Adjacency.group(arcs, self.graph.m)
        for place in range(sets.shape[1]):
            check_time(clock)
            check_memory(int(of_arc.degree[sets[:, place]].sum()) * 16 * (sets.shape[1] + 6), *_JOB)
            terms, entries = of_arc.of(sets[:, place])
            sets = sets[terms]
            sets[:, place] = columns[entries]
            sets[:, : place + 1].sort()
            signed = costs.numerators(costs.denominator)[terms] * signs[entries]
            sets, costs = _added_up(sets, Numbers(signed, costs.denominator))
        return sets, costs

    def _substitute_matrix(self, matrix: Numbers) -> Part:
        """ZᵀQZ, without the diagonal of Q, which is linear cost."""
        arcs, columns, signs = self._entries
        check_memory(24 * len(arcs) * self.graph.m, *_JOB)
        starts = np.flatnonzero(np.diff(columns, prepend=-1))

        def product(digit: Ints) -> Ints:
            np.fill_diagonal(digit, 0)
            left = np.add.reduceat(digit[arcs] * signs[:, None], starts)
            both: Ints = np.add.reduceat(left[:, arcs] * signs, starts, axis=1)
            return np.triu(both) + np.tril(both, -1).T

        square = apply_exactly(product, matrix, 62 - 2 * self.graph.m.bit_length())
        sets = np.argwhere(square.values)
        return sets, square[tuple(sets.T)]


def _added_up(sets: Ints, costs: Numbers) -> Part:
    """Equal rows merged, and those with a total of 0 left out. A row may repeat an entry."""
    order = np.lexsort(sets.T)
    sets, is_new = sets[order], np.ones(len(sets), np.bool_)
    is_new[1:] = (sets[1:] != sets[:-1]).any(axis=1)
    totals = sum_by(np.cumsum(is_new) - 1, costs[order], int(is_new.sum()))
    kept = totals.values != 0
    return sets[is_new][kept], totals[kept]


def _shortest_way(neighbours: list[dict[int, tuple[int, int]]], start: int, end: int) -> Cycle:
    came_from, queue = {start: start}, [start]
    for vertex in queue:
        if end in came_from:
            break
        for neighbour in neighbours[vertex]:
            if neighbour not in came_from:
                came_from[neighbour] = vertex
                queue.append(neighbour)
    way = []
    while end != start:
        way.append(neighbours[came_from[end]][end])
        end = came_from[end]
    return dict(way)
