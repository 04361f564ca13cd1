"""Whether flow that circles beside the path can change the optimum of a program.

A solution of flow conservation is a simple path plus some cycles. The program has the optimum of
the paths if each cycle is ruled out by the other rows, or adds no less than 0 to any cost.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from linearize.base.arrays import concatenate, sum_by
from linearize.base.errors import FileError, quote
from linearize.formats.programs.path_rows import MAX_STEPS
from linearize.formats.programs.side_rows import Arcs, Inequality, strong_components
from linearize.model.cost_table import Part
from linearize.model.graph import digraph_of
from linearize.model.instance import Instance, costs_of

Ends = dict[int, tuple[int, int]]
"""The tail and the head of some arcs."""


class Circulations:
    """What the `inequalities` and the `rising` arcs leave of the cycles of a program.

    Rows rule out no cycle if an arc is continuous, since a little flow could still go round it.
    """

    def __init__(self, arcs: Arcs, inequalities: Sequence[Inequality], rising: set[int]) -> None:
        self._arcs, self._rising = arcs, set() if arcs.continuous else rising
        usable = {arc: arc for arc in arcs.usable}
        rows = [] if arcs.continuous else [inequality.on(usable) for inequality in inequalities]
        self._packing = [row for row in rows if min(row.coefficients.values(), default=0) > 0]
        closed = {a for row in self._packing for a, c in row.coefficients.items() if c > row.limit}
        self._open = {arc: ends for arc, ends in arcs.usable.items() if arc not in closed}

    @cached_property
    def circling(self) -> Ends:
        """The arcs that may carry flow round a cycle."""
        graph = self._arcs.graph
        if graph.acyclic and all(digraph_of(graph).tail_list[arc] >= 0 for arc in self._open):
            return {}
        barred = self._passed_once & set(self._arcs.terminals)
        ends = {arc: pair for arc, pair in self._open.items() if barred.isdisjoint(pair)}
        label = strong_components(ends.values(), len(graph.vertices)).tolist()
        inner = {arc: (u, v) for arc, (u, v) in ends.items() if label[u] == label[v]}
        unordered = {label[u] for arc, (u, _) in inner.items() if arc not in self._rising}
        return {arc: (u, v) for arc, (u, v) in inner.items() if label[u] in unordered}

    def check_harmless(self, instance: Instance, parts: Iterable[Part]) -> None:
        """Refuse the program if a cycle may pay. `parts` are its terms, with x·x not yet x."""
        if not self.circling:
            return
        weights = self._least_costs(instance, parts)
        cycle = _negative_cycle(self.circling, weights)
        if cycle is None or (cycle := self._allowed_cycle(weights, cycle)) is None:
            return
        names = [self._arcs.variables[arc].name for arc in cycle]
        if len(cycle) == 1:
            raise FileError(
                f"the variable {quote(names[0])} is on no path, since it is a loop or is in no row "
                "of flow conservation, and a negative cost may reward it; fix it at 0, or remove it"
            )
        raise FileError(
            f"the rows let flow go round the cycle of the variables {quote(names, 100)}, and "
            "negative costs may reward that, so the optimum need not be a simple path; add "
            "Miller-Tucker-Zemlin rows on binary arcs, or give the instance as .json or .csv"
        )

    @cached_property
    def _passed_once(self) -> set[int]:
        """The vertices that cannot lie both on the path and on a cycle."""
        found = set()
        single = [{arc} for arc in self._open if self._arcs.variables[arc].is_binary]
        groups = [
            {a for a, c in row.coefficients.items() if 2 * c > row.limit and a in self._open}
            for row in self._packing
        ]
        # The path does not leave the sink, and it does not enter the source.
        for side, exception in enumerate(reversed(self._arcs.terminals)):
            degree = Counter(ends[side] for ends in self._open.values())
            for group in groups + single:
                counts = Counter(self._open[arc][side] for arc in group)
                found |= {v for v, count in counts.items() if count == degree[v] and v != exception}
        return set() if self._arcs.continuous else found

    def _least_costs(self, instance: Instance, parts: Iterable[Part]) -> list[int]:
        """For each arc, the least that a further unit of flow on it adds, in a common scale."""
        m = len(self._arcs.variables)
        is_open, repeats = np.zeros(m, np.bool_), np.zeros(m, np.bool_)
        is_open[list(self._open)] = True
        repeats[[a for a in self.circling if self._arcs.variables[a].upper >= 2]] = True
        owners, costs = [], []
        for size, block in enumerate(costs_of(instance).blocks()):
            counted = block[((block.costs.values < 0) | (size == 1)) & is_open[block.sets].all(1)]
            owners += list(counted.sets.T)
            costs += [counted.costs] * size
        total = sum_by(np.concatenate(owners), concatenate(costs), m)
        weights: list[int] = total.values.tolist()
        # A negative product of integers that may pass 1 grows faster than any cost of an arc.
        overwhelming = -1 - sum(map(abs, weights))
        for sets, numbers in parts if repeats.any() else []:
            growing = sets[(numbers.values < 0) & (repeats[sets].sum(axis=1) > 1)]
            for arc in np.unique(growing).tolist():
                weights[arc] = overwhelming
        return weights

    def _allowed_cycle(self, weights: list[int], suspect: list[int]) -> list[int] | None:
        """A negative cycle that no row rules out. The `suspect` is tried first."""
        if not self._is_ruled_out(suspect):
            return suspect
        steps = 0
        for cycle in _cycles(self.circling):
            if cycle and sum(weights[arc] for arc in cycle) < 0:
                if not self._is_ruled_out(cycle):
                    return cycle
                steps += len(self._open) + len(self._packing)
            if (steps := steps + 1 + len(cycle)) > MAX_STEPS:
                raise FileError(
                    "negative costs may reward flow round a cycle, and there are too many cycles "
                    "to check that the rows rule them all out; add Miller-Tucker-Zemlin rows, or "
                    "give the instance as .json or .csv"
                )
        return None

    def _is_ruled_out(self, cycle: Collection[int]) -> bool:
        if self._rising.issuperset(cycle) or any(
            sum(row.coefficients.get(arc, 0) for arc in cycle) > row.limit for row in self._packing
        ):
            return True
        # Otherwise the cycle is possible only beside a path that it leaves room for.
        source, sink = self._arcs.terminals
        taken = self._passed_once.intersection(self._open[arc][0] for arc in cycle)
        reached, queue = {source, *taken}, [source]
        for vertex in queue:
            for arc in self._leaving[vertex]:
                if (head := self._open[arc][1]) not in reached:
                    reached.add(head)
                    queue.append(head)
        return bool(taken) and sink not in queue

    @cached_property
    def _leaving(self) -> dict[int, list[int]]:
        return _by_tail(self._open)


def _by_tail(ends: Ends) -> dict[int, list[int]]:
    leaving = defaultdict(list)
    for arc, (tail, _) in ends.items():
        leaving[tail].append(arc)
    return leaving


def _negative_cycle(ends: Ends, weights: list[int]) -> list[int] | None:
    """By the method of Bellman and Ford, in integers of any size, which SciPy's does not take."""
    leaving = _by_tail(ends)
    distance, entering = dict.fromkeys(leaving, 0), dict[int, int]()
    changed, work = list(leaving), 0
    while changed:
        improved: dict[int, None] = {}
        for tail in changed:
            for arc in leaving[tail]:
                if distance[tail] + weights[arc] < distance[head := ends[arc][1]]:
                    distance[head], entering[head] = distance[tail] + weights[arc], arc
                    improved[head] = None
        changed = list(improved)
        if (work := work + len(changed)) >= len(leaving):
            if cycle := _cycle_of(entering, ends):  # any cycle of these arcs is negative
                return cycle
            work = 0
    return None


def _cycle_of(entering: dict[int, int], ends: Ends) -> list[int]:
    """A cycle among the arcs that are `entering` the vertices, or else no arcs."""
    walk_of: dict[int, int] = {}
    for start in entering:
        vertex, walk = start, []
        while vertex in entering and vertex not in walk_of:
            walk_of[vertex] = start
            walk.append(entering[vertex])
            vertex = ends[walk[-1]][0]
        if walk and walk_of.get(vertex) == start:
            return walk[walk.index(entering[vertex]) :][::-1]
    return []


def _cycles(ends: Ends) -> Iterator[list[int]]:
    """Each simple cycle once. Every other step of the search gives no arcs, to be counted."""
    leaving = _by_tail(ends)
    for root in list(leaving):
        path: dict[int, int] = {}  # the arc into each vertex
        choices = [iter(leaving[root])]
        while choices:
            if (arc := next(choices[-1], None)) is None:
                choices.pop()
                if path:
                    path.popitem()
                continue
            head = ends[arc][1]
            yield [*path.values(), arc] if head == root else []
            if head > root and head not in path:
                path[head] = arc
                choices.append(iter(leaving[head]))
