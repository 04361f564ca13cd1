"""What an inequality on the arcs means for the simple paths: nothing, or some forbidden sets."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from linearize.base.arrays import Array, Ints, pack, with_headroom
from linearize.base.errors import FileError, quote
from linearize.base.limits import MAX_ORDER, check_memory
from linearize.base.scalars import Exact, ratio, simplest
from linearize.formats.programs.program import Row
from linearize.formats.programs.side_rows import Arcs, Inequality
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph
from linearize.model.graph import digraph_of

MAX_STEPS = 4_000_000  # of a search that only a small graph allows


def forbidden_sets(
    inequalities: Sequence[Inequality], arcs: Arcs, circling: Collection[int]
) -> list[Ints]:
    """The sets of arcs that a path must avoid to satisfy all the inequalities, or a refusal.

    Whatever flow satisfies them has a path that avoids these sets, even if it also sends flow round
    cycles of the arcs in `circling`.
    """
    reader = _RowReader(arcs, circling, len(inequalities) * len(arcs.variables) <= MAX_STEPS)
    by_size = defaultdict(list)
    for inequality in inequalities:
        sets = reader.sets_of(inequality)
        by_size[sets.shape[1]].append(sets)
    return list(map(np.concatenate, by_size.values()))


def quick_maximum(graph: Digraph, coefficients: Mapping[int, Exact]) -> Exact:
    """An upper bound on the sum over a simple path, which is exact for degree and subtour rows."""
    live = {arc: value for arc, value in coefficients.items() if graph.tail_list[arc] >= 0}
    bound = _packing_bound(graph, live)
    if min(live.values(), default=0) < 0:
        return min(bound, _packing_bound(graph, _moved_across_vertices(graph, live)))
    return bound


def _moved_across_vertices(graph: Digraph, live: dict[int, Exact]) -> dict[int, Exact]:
    """Coefficients with the same sum on every path, in which negative ones may cancel others.

    A path that enters an inner vertex also leaves it. So what all the arcs on one side of such a
    vertex have in common can move to the other side.
    """
    moved = defaultdict(int, live)
    ends = {end[arc] for arc in live for end in (graph.tail_list, graph.head_list)}
    for vertex in sorted(ends - {0, graph.n - 1}):
        sides = graph.entering.lists[vertex], graph.leaving.lists[vertex]
        for one, other in (sides, sides[::-1]):
            if all(moved.get(arc, 0) < 0 for arc in one) and any(arc in live for arc in other):
                shared = max(moved[arc] for arc in one)
                moved.update({arc: moved[arc] - shared for arc in one})
                moved.update({arc: moved[arc] + shared for arc in other})
                break
    return moved


def _packing_bound(graph: Digraph, live: dict[int, Exact]) -> Exact:
    """A bound from how many arcs of a kind a simple path can take.

    It takes at most one arc that leaves a vertex and one that enters it, exactly one at the source
    and at the sink, and fewer than k arcs among k vertices.
    """
    tail, head = graph.tail_list, graph.head_list
    leaving: dict[int, list[Exact]] = defaultdict(list)
    entering: dict[int, list[Exact]] = defaultdict(list)
    for arc, value in live.items():
        leaving[tail[arc]].append(value)
        entering[head[arc]].append(value)
    bounds = []
    for groups, end, adjacency in ((leaving, 0, graph.leaving), (entering, -1, graph.entering)):
        unavoidable = end % graph.n
        covered = len(groups.get(unavoidable, ())) == adjacency.degree[end]
        bounds.append(
            sum(max(g) if covered and v == unavoidable else max(0, *g) for v, g in groups.items())
        )
    larger_group: dict[tuple[bool, int], Exact] = defaultdict(int)
    for arc, value in live.items():
        by_tail = len(leaving[tail[arc]]) >= len(entering[head[arc]])
        group = by_tail, tail[arc] if by_tail else head[arc]
        larger_group[group] = max(larger_group[group], value)
    largest = sorted((value for value in live.values() if value > 0), reverse=True)
    forest = sum(largest[: len(leaving.keys() | entering.keys()) - 1])
    return min(*bounds, sum(larger_group.values()), forest)


class _RowReader:
    """With `thorough`, a row that no path breaks is dropped even where it could forbid sets."""

    def __init__(self, arcs: Arcs, circling: Collection[int], thorough: bool) -> None:
        self.arcs, self.circling, self.thorough = arcs, circling, thorough
        self.graph = digraph_of(arcs.graph)

    def sets_of(self, inequality: Inequality) -> Ints:
        limit, nothing = inequality.limit, np.zeros((0, 1), np.int64)
        if isinstance(inequality.row, Row) and inequality.row.forbids:
            members = list(inequality.coefficients)
            if set(inequality.coefficients.values()) <= {1} and limit == len(members) - 1:
                self._check_whole(inequality, exactly=limit <= 0)
                return np.array([members], np.int64)
        usable = {a: value for a, value in inequality.coefficients.items() if a in self.arcs.usable}
        if quick_maximum(self.graph, usable) <= limit:
            return nothing
        sets = self._at_most(inequality, usable)
        if sets is None:
            sets = self._at_least_one(inequality, usable)
        maximum = self._maximum(usable) if sets is None or self.thorough else None
        if maximum is not None and maximum <= limit:
            return nothing
        if sets is None:
            raise self._refusal(inequality, usable, proven=maximum is not None)
        self._check_whole(inequality, exactly=limit == min([0, *usable.values()]))
        return sets

    def _at_most(self, inequality: Inequality, usable: dict[int, Exact]) -> Ints | None:
        """Rows that allow none of their arcs, one of them, or all but one."""
        values = set(usable.values())
        if len(values) > 1 or min(values, default=1) < 0:
            return None
        live = np.array([arc for arc in usable if self.graph.tail_list[arc] >= 0], np.int64)
        allowed = inequality.limit // min(values, default=1)
        if allowed < 0:
            return np.zeros((1, 0), np.int64)
        if allowed == 0:
            return live[:, None]
        if allowed == 1:
            check_memory(50 * len(live) ** 2, f"{inequality.row}, as forbidden pairs,", "remove it")
            return live[np.column_stack(np.triu_indices(len(live), 1))]
        return live[None] if allowed == len(live) - 1 < MAX_ORDER else None

    def _at_least_one(self, inequality: Inequality, usable: dict[int, Exact]) -> Ints | None:
        """Rows that ask for one of some arcs in a cut. They close the other arcs of that cut."""
        graph = self.graph
        if not _asks_for_an_arc(inequality, usable) or not isinstance(graph, Dag):
            return None
        if any(arc in self.circling for arc in usable):
            return None
        wanted = [arc for arc in usable if graph.tail_list[arc] >= 0]
        if not wanted:
            return np.zeros((1, 0), np.int64)
        cut = graph.tail[wanted].max()  # each path passes this place in the topological order once
        crossing = (graph.tail <= cut) & (graph.head > cut)
        if not crossing[wanted].all():
            return None
        crossing[wanted] = False
        return np.flatnonzero(crossing)[:, None]

    def _maximum(self, usable: dict[int, Exact]) -> Exact | None:
        """The largest sum over a simple path, unless there are cycles and too many paths."""
        if isinstance(self.graph, Dag):
            distances, _ = self.graph.distances([-usable.get(a, 0) for a in range(self.graph.m)])
            return simplest(-distances[-1])
        if self._all_paths is None:
            return None
        weights = pack(list(usable.values()))
        sums = self._all_paths[:, list(usable)] @ with_headroom(weights.values, len(usable))
        return ratio(int(sums.max()), weights.denominator)

    @cached_property
    def _all_paths(self) -> Array | None:
        """The incidence vectors of all the paths, if they are few."""
        most = MAX_STEPS // (self.graph.n * self.graph.m)
        paths = list(islice(self.arcs.graph.paths(), most))
        if len(paths) == most:
            return None
        incidence = np.zeros((len(paths), self.graph.m), np.int8)
        for row, path in zip(incidence, paths, strict=True):
            row[list(path)] = 1
        return incidence

    def _check_whole(self, inequality: Inequality, exactly: bool) -> None:
        """Fractions of paths obey a row as paths do only if it closes some arcs `exactly`."""
        if self.arcs.continuous and not exactly:
            raise FileError(
                f"{inequality.row} rules out some paths, and the variable "
                f"{quote(self.arcs.continuous.name)} is continuous, so the optimum need not be a "
                "path; declare the arcs binary"
            )

    def _refusal(self, inequality: Inequality, usable: dict[int, Exact], proven: bool) -> FileError:
        cyclic = not isinstance(self.graph, Dag) or any(arc in self.circling for arc in usable)
        if cyclic and _asks_for_an_arc(inequality, usable):
            return FileError(
                f"{inequality.row} forces flow onto an arc, which is supported only on an acyclic "
                "graph; remove it, or reward the arc with a negative cost"
            )
        broken = "some paths break it" if proven else "it cannot be shown to hold on every path"
        return FileError(
            f"{inequality.row} is not flow conservation, since {inequality.flaw}, and {broken}; "
            "correct or remove it, or list what it excludes in rows such as x + y <= 1"
        )


def _asks_for_an_arc(inequality: Inequality, usable: dict[int, Exact]) -> bool:
    values = set(usable.values())
    return len(values) == 1 and min(values) <= inequality.limit < 0
