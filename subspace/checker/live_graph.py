"""The checker's own view of the graph."""

from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Sequence
from functools import cached_property

from linearize.base.limits import check_memory
from linearize.base.scalars import Exact

Arcs = tuple[int, ...]
Polynomial = dict[Arcs, Exact]
"""Costs by sets of arcs. Each set is spelt as `LiveGraph.chain` spells it."""

_Ends = dict[int, tuple[Hashable, Hashable]]


class LiveGraph:
    """The arcs that may lie on simple s–t paths. It has none if there is no path.

    The vertices are numbered from s = 0 to t = `sink`, in topological order if it is `acyclic`.
    `tail` and `head` hold the live arcs alone, by the user's numbers.
    """

    def __init__(
        self,
        arcs: Sequence[tuple[Hashable, Hashable]],
        source: Hashable,
        sink: Hashable,
        closed: Container[int] = (),
    ) -> None:
        live: _Ends = {
            a: (u, v)
            for a, (u, v) in enumerate(arcs)
            if u not in (v, sink) and v != source and a not in closed
        }
        while True:
            late = reverse_postorder(sink, ((v, u) for u, v in live.values()))
            early = reverse_postorder(source, (ends for ends in live.values() if ends[1] in late))
            live = {a: (u, v) for a, (u, v) in live.items() if u in early and v in early}
            self.acyclic = all(early[u] < early[v] for u, v in live.values())
            if self.acyclic or not (dead := _dead_ends(live, source, sink)):
                break
            live = {a: ends for a, ends in live.items() if a not in dead}
        self.names = [*(name for name in early if name != sink), sink]
        number = {name: i for i, name in enumerate(self.names)}
        self.arc_count, self.sink = len(arcs), len(number) - 1
        self.tail = {a: number[u] for a, (u, _) in live.items()}
        self.head = {a: number[v] for a, (_, v) in live.items()}
        self.leaving: list[list[int]] = [[] for _ in number]
        self.entering: list[list[int]] = [[] for _ in number]
        for a in live:
            self.leaving[self.tail[a]].append(a)
            self.entering[self.head[a]].append(a)

    def reaches(self, u: int, v: int) -> bool:
        """Whether a path leads from u to v. The graph must be acyclic."""
        if u >= v or u == 0 or v == self.sink:
            return u <= v
        return bool(self._ancestors[v][u >> 3] >> (u & 7) & 1)

    @cached_property
    def _ancestors(self) -> list[bytes]:
        check_memory(self.sink**2 // 7, "the checker's reachability table", "use a smaller graph")
        masks: list[int] = []
        for v, arcs in enumerate(self.entering):
            masks.append(1 << v)
            for a in arcs:
                masks[v] |= masks[self.tail[a]]
        return [mask.to_bytes(v // 8 + 1, "little") for v, mask in enumerate(masks)]

    def chain(self, arcs: Iterable[int]) -> Arcs | None:
        """The distinct arcs in path order, if they lie on one path.

        With cycles that is hard to tell, so any set of live arcs passes, in rising order.
        """
        tail, end = self.tail, 0
        try:
            chain = sorted(set(arcs), key=tail.__getitem__)
        except KeyError:
            return None
        if not self.acyclic:
            return tuple(sorted(chain))
        for a in chain:
            if end and not self.reaches(end, tail[a]):
                return None
            end = self.head[a]
        return tuple(chain)

    def on_chains(self, terms: Iterable[tuple[Iterable[int], Exact]]) -> Polynomial:
        """Add up the terms that `chain` lets pass."""
        found: Polynomial = {}
        for arcs, cost in terms:
            if (chain := self.chain(arcs)) is not None:
                found[chain] = found[chain] + cost if chain in found else cost
        return found

    def may_hold(self, arcs: Arcs) -> bool:
        """False if two of these distinct live arcs share a tail or a head, or some form a cycle."""
        after = {self.tail[a]: self.head[a] for a in arcs}
        heads = set(after.values())
        if len(heads) < len(arcs):
            return False
        for vertex in after.keys() - heads:
            while vertex in after:
                vertex = after.pop(vertex)
        return not after

    def is_path(self, arcs: Sequence[int]) -> bool:
        """Whether the arcs, in this order, are a simple path from s to t."""
        if not all(a in self.tail for a in arcs):
            return False
        visited = [0, *(self.head[a] for a in arcs)]
        linked = visited == [*(self.tail[a] for a in arcs), self.sink]
        return linked and len(set(visited)) == len(visited)

    def distances(self, cost: Callable[[int], Exact]) -> tuple[list[Exact], Arcs]:
        """The distance from s to each vertex of an acyclic graph, and a shortest path to t."""
        best: list[tuple[Exact, int]] = [(0, -1)]
        for arcs in self.entering[1:]:
            best.append(min((best[self.tail[a]][0] + cost(a), a) for a in arcs))
        path = [best[-1][1]]
        while self.tail[path[-1]]:
            path.append(best[self.tail[path[-1]]][1])
        return [distance for distance, _ in best], tuple(reversed(path))

    def unavoidable(self) -> list[int]:
        """For each vertex but t that every path passes, one of the arcs that leave it."""
        parent = _dominators(len(self.names), ((self.tail[a], self.head[a]) for a in self.tail))
        found, v = [], self.sink
        while v:
            found.append(self.leaving[v := parent[v]][0])
        return found

    def longest(self) -> int:
        """No simple path has more arcs than this."""
        return int(-self.distances(lambda _: -1)[0][-1]) if self.acyclic else self.sink


def reverse_postorder(
    root: Hashable, arcs: Iterable[tuple[Hashable, Hashable]]
) -> dict[Hashable, int]:
    """Number what `root` reaches, so that an arc leads to a lower number only on a cycle."""
    successors = defaultdict(list)
    for u, v in arcs:
        successors[u].append(v)
    seen, stack, finished = {root}, [root], []
    while stack:
        if not (waiting := successors[stack[-1]]):
            finished.append(stack.pop())
        elif (vertex := waiting.pop()) not in seen:
            seen.add(vertex)
            stack.append(vertex)
    return {vertex: i for i, vertex in enumerate(reversed(finished))}


def _dead_ends(live: _Ends, source: Hashable, sink: Hashable) -> set[int]:
    """The arcs (u, v) where every way from s to u passes v, or every way from v to t passes u."""
    backwards = {a: (v, u) for a, (u, v) in live.items()}
    return _into_dominators(live, source) | _into_dominators(backwards, sink)


def _into_dominators(live: _Ends, root: Hashable) -> set[int]:
    """The arcs whose head dominates their tail."""
    number = reverse_postorder(root, live.values())
    ends = {a: (number[u], number[v]) for a, (u, v) in live.items()}
    parent = _dominators(len(number), ends.values())
    # In a depth-first order of the tree of dominators, a vertex is followed by all below it.
    place = reverse_postorder(0, ((parent[v], v) for v in range(1, len(parent))))
    below = [1] * len(parent)
    for v in range(len(parent) - 1, 0, -1):
        below[parent[v]] += below[v]
    return {a for a, (u, v) in ends.items() if 0 <= place[u] - place[v] < below[v]}


def _dominators(count: int, arcs: Iterable[tuple[int, int]]) -> list[int]:
    """The nearest dominator of each vertex, by the iteration of Cooper, Harvey and Kennedy.

    Each vertex but 0 must have an arc from a lower one.
    """
    before: list[list[int]] = [[] for _ in range(count)]
    for u, v in arcs:
        before[v].append(u)
    parent, settled = [0, *map(min, before[1:])], False
    while not settled:
        settled = True
        for v in range(1, count):
            common = parent[v]
            for u in before[v]:
                while u != common:
                    u, common = (parent[u], common) if u > common else (u, parent[common])
            settled &= parent[v] == common
            parent[v] = common
    return parent
