"""The checker's own view of the graph."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import pairwise

from linearize.base.limits import check_memory
from linearize.base.scalars import Exact

Arcs = tuple[int, ...]
Terms = dict[Arcs, Exact]


class Network:
    """The arcs on s–t paths, with the vertices numbered in topological order from s = 0."""

    def __init__(
        self, arcs: Sequence[tuple[Hashable, Hashable]], source: Hashable, sink: Hashable
    ) -> None:
        usable = {a: (u, v) for a, (u, v) in enumerate(arcs) if u not in (v, sink) and v != source}
        early = _reached(source, usable.values())
        late = _reached(sink, ((v, u) for u, v in usable.values()))
        live = {a: (u, v) for a, (u, v) in usable.items() if u in early and v in late}
        sorter: TopologicalSorter[Hashable] = TopologicalSorter()
        for u, v in live.values():
            sorter.add(v, u)
        self.names = list(sorter.static_order())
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
        """The distinct arcs in path order, if they lie on one s–t path."""
        members = set(arcs)
        if not members <= self.tail.keys():
            return None
        chain = tuple(sorted(members, key=self.tail.__getitem__))
        linked = all(self.reaches(self.head[e], self.tail[f]) for e, f in pairwise(chain))
        return chain if linked else None

    def on_chains(self, terms: Iterable[tuple[Iterable[int], Exact]]) -> Terms:
        """The terms that can add to the cost of a path."""
        found: Terms = {}
        for arcs, cost in terms:
            if (chain := self.chain(arcs)) is not None:
                found[chain] = found[chain] + cost if chain in found else cost
        return found

    def is_path(self, arcs: Sequence[int]) -> bool:
        if not all(a in self.tail for a in arcs):
            return False
        return [*map(self.tail.get, arcs), self.sink] == [0, *map(self.head.get, arcs)]

    def shortest(self, cost: Callable[[int], Exact]) -> tuple[Exact, Arcs]:
        """The least total of `cost` along an s–t path, and such a path."""
        best: list[tuple[Exact, int]] = [(0, -1)]
        for arcs in self.entering[1:]:
            best.append(min((best[self.tail[a]][0] + cost(a), a) for a in arcs))
        path = [best[-1][1]]
        while self.tail[path[-1]]:
            path.append(best[self.tail[path[-1]]][1])
        return best[-1][0], tuple(reversed(path))


def _reached(root: Hashable, arcs: Iterable[tuple[Hashable, Hashable]]) -> set[Hashable]:
    successors: dict[Hashable, list[Hashable]] = {}
    for u, v in arcs:
        successors.setdefault(u, []).append(v)
    seen, stack = {root}, [root]
    while stack:
        new = set(successors.get(stack.pop(), ())) - seen
        seen |= new
        stack += new
    return seen
