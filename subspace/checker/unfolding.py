"""All the simple paths of a graph with cycles, as the paths of an acyclic graph of states."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from linearize.base.clock import Clock
from linearize.base.limits import check_memory
from linearize.base.progress import stage
from linearize.base.scalars import Exact
from subspace.checker import check_time
from subspace.checker.live_graph import Arcs, LiveGraph, Polynomial, reverse_postorder

UNSEARCHED = "no path that was tried refutes it, and the search of all simple paths did not end"
_LOOK_EVERY = 2**12  # states or paths, at the clock and the memory


@dataclass(frozen=True, eq=False)
class Unfolded:
    """Arc a of `states` is a copy of the user's arc `original[a]`. Each simple path occurs once."""

    states: LiveGraph
    original: list[int]

    @cached_property
    def copies(self) -> dict[int, list[int]]:
        """The copies of each arc that lies on a simple path."""
        found: dict[int, list[int]] = {}
        for a in self.states.tail:
            found.setdefault(self.original[a], []).append(a)
        return found

    def count_paths(self) -> int:
        counts = [1]
        for arcs in self.states.entering[1:]:
            counts.append(sum(counts[self.states.tail[a]] for a in arcs))
        return counts[-1]

    def chains_of(self, arcs: Arcs) -> list[Arcs]:
        """The chains of the states that are copies of a set. It has some if a path holds it."""
        found: list[Arcs] = [()]
        for arc in arcs:
            longer = ((*chain, a) for chain in found for a in self.copies.get(arc, ()))
            found = list(filter(None, map(self.states.chain, longer)))
        return found

    def lifted(self, terms: Polynomial, clock: Clock | None = None) -> Polynomial:
        """Costs on the states that give each path the cost that the terms give it."""
        found: Polynomial = {}
        for i, (arcs, cost) in enumerate(terms.items()):
            check_time(clock, UNSEARCHED)
            if i % _LOOK_EVERY == 0:
                check_memory(300 * len(found), "checking all simple paths", "use a smaller graph")
            found |= dict.fromkeys(self.chains_of(arcs), cost)
        return found

    def priced_paths(self, terms: Polynomial, clock: Clock | None) -> Iterator[tuple[Arcs, Exact]]:
        """Each simple path in the user's numbers, with its cost under the terms."""
        # The row of an arc holds its pairs, and at its own place its own cost.
        rows: dict[int, dict[int, Exact]] = {a: defaultdict(int) for a in self.copies}
        longer: dict[int, list[tuple[Arcs, Exact]]] = {a: [] for a in self.copies}
        for arcs, cost in terms.items():
            if not rows.keys() >= set(arcs):
                continue
            if len(arcs) in (1, 2):
                rows[arcs[0]][arcs[-1]] = rows[arcs[-1]][arcs[0]] = cost
            for a in arcs if len(arcs) > 2 else ():
                longer[a].append((arcs, cost))
        states, path, done = self.states, list[int](), 0
        count, stack = self.count_paths(), [(a, 0, terms.get((), 0)) for a in states.leaving[0]]
        with stage("Trying every path") as report:
            while stack:
                a, length, cost = stack.pop()
                path[length:] = [arc := self.original[a]]
                cost += sum(map(rows[arc].__getitem__, path))
                if longer[arc]:
                    holds = set(path).issuperset
                    cost += sum([value for arcs, value in longer[arc] if holds(arcs)])
                for following in states.leaving[states.head[a]]:
                    stack.append((following, length + 1, cost))
                if states.head[a] == states.sink:
                    yield tuple(path), cost
                    if (done := done + 1) % _LOOK_EVERY == 0:
                        check_time(clock, UNSEARCHED)
                        report(done / count, "")


def unfold(graph: LiveGraph, clock: Clock | None = None) -> Unfolded:
    """A state is a vertex, with the vertices of its strong component that may still follow it."""
    component = _strong_components(graph)
    inner = [a for a in graph.tail if component[graph.tail[a]] is component[graph.head[a]]]
    exits = {graph.tail[a] for a in graph.tail.keys() - set(inner)}
    after: list[set[int]] = [set() for _ in graph.names]
    before: list[set[int]] = [set() for _ in graph.names]
    for a in inner:
        after[graph.tail[a]].add(graph.head[a])
        before[graph.head[a]].add(graph.tail[a])

    def state(v: int, allowed: frozenset[int]) -> tuple[int, frozenset[int]]:
        ahead = _spread(after[v], after, allowed - {v})
        return v, frozenset(_spread(exits, before, ahead))

    states, arcs, original = [state(0, component[0])], [], []
    number = {states[0]: 0}
    with stage("Merging prefixes") as report:
        for i, (u, allowed) in enumerate(states):
            check_time(clock, UNSEARCHED)
            if i % _LOOK_EVERY == 0:
                report(None, f"{i:,} states")
                size = (1000 + 50 * len(component[u])) * len(states)
                check_memory(size, "checking all simple paths", "use a smaller graph")
            for a in graph.leaving[u]:
                v = graph.head[a]
                if v in allowed or v not in component[u]:
                    following = state(v, allowed if v in allowed else component[v])
                    if number.setdefault(following, len(states)) == len(states):
                        states.append(following)
                    arcs.append((i, number[following]))
                    original.append(a)
    return Unfolded(LiveGraph(arcs, 0, number[graph.sink, frozenset()]), original)


def _spread(start: set[int], neighbours: list[set[int]], within: Iterable[int]) -> set[int]:
    """What can be reached from `start` without leaving `within`."""
    unseen = set(within)
    queue = list(start & unseen)
    unseen.difference_update(queue)
    for v in queue:
        new = neighbours[v] & unseen
        unseen -= new
        queue += new
    return set(queue)


def _strong_components(graph: LiveGraph) -> dict[int, frozenset[int]]:
    """The component of each vertex, by Kosaraju's two searches."""
    found: dict[int, frozenset[int]] = {}
    order = reverse_postorder(0, ((graph.tail[a], graph.head[a]) for a in graph.tail))
    for root in sorted(range(len(order)), key=order.__getitem__):
        if root not in found:
            queue, found[root] = [root], frozenset()
            for v in queue:
                new = {graph.tail[a] for a in graph.entering[v] if graph.tail[a] not in found}
                found |= dict.fromkeys(new, frozenset())
                queue += new
            found |= dict.fromkeys(queue, frozenset(queue))
    return found
