"""Walks that remember their last few arcs, and so can pay for the terms among those."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.compiled import compiled_in_place
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph
from subspace.bounds.sparse.corridor import Corridor
from subspace.bounds.sparse.problem import TermList
from subspace.bounds.sparse.walks import BLOCKED, LARGEST_COST

MOST_MEMORY = 10
_MOST_MOVES = 6_000_000


@dataclass(frozen=True, eq=False)
class StateGraph:
    """A state is the last `memory` arcs of a walk, and an arc of `graph` is a *move*.

    Row i of `windows` holds the arcs of the state before move i and then the arc that it takes,
    with −1 in front near s. No window repeats a vertex. The moves are sorted by their tails.
    """

    graph: Digraph
    windows: Ints

    @classmethod
    def of(cls, graph: Digraph) -> "StateGraph":
        """With no memory, the states are the vertices."""
        arcs = graph.leaving.arcs
        return cls(type(graph)(range(graph.n), graph.tail[arcs], graph.head[arcs]), arcs[:, None])

    @property
    def memory(self) -> int:
        return int(self.windows.shape[1]) - 1

    @cached_property
    def arc(self) -> Ints:
        """The arc that each move takes."""
        return np.ascontiguousarray(self.windows[:, -1])

    @cached_property
    def backwards(self) -> Digraph:
        return self.graph.reversed()

    def longer(self, arcs: Digraph) -> "StateGraph":
        """With one more arc of memory: the line graph, whose states are the moves of this one."""
        graph = self.graph
        earlier, later = graph.leaving.of(np.append(0, graph.head))  # 0 stands for the start
        first = np.append(-1, self.windows[:, 0])[earlier]
        simple = (first < 0) | (arcs.tail[first] != arcs.head[self.arc[later]])
        earlier, later, first = earlier[simple], later[simple], first[simple]
        after = np.where(graph.head[later] == graph.n - 1, graph.m + 1, later + 1)
        moves = type(graph)(range(graph.m + 2), earlier, after)
        return StateGraph(moves, np.column_stack([first, self.windows[later]]))

    def charges(self, terms: TermList, costs: Ints) -> tuple[Ints, Array]:
        """What each move pays for the terms that it completes, and which terms some move pays."""
        paid, met = np.zeros(self.graph.m, np.int64), np.zeros(len(terms), np.bool_)
        if self.memory and len(terms):
            held = np.zeros(len(terms), np.int64)
            _charge(self.windows, *terms.by_arc, terms.sizes, costs, held, paid, met)
        return paid, met


def choose_states(corridor: Corridor, terms: TermList, least: int) -> tuple[StateGraph, Array]:
    """States with a memory that repays its size, and the terms that their walks pay for.

    The memory is at least `least` if that fits. A negative term is left out unless every path
    that holds it pays for it, since a walk must never cost more than its path.
    """
    graph = corridor.graph
    chosen = states = StateGraph.of(graph)
    best = met = np.zeros(len(terms), np.bool_)
    while states.memory < MOST_MEMORY and (states.memory < least or not best.all()):
        size = states.graph.consecutive_count
        if size > min(_MOST_MOVES, 16 * (graph.m + met.sum()) + 200_000 * (states.memory < least)):
            break
        states, before = states.longer(graph), met.sum()
        met = states.charges(terms, np.zeros(len(terms), np.int64))[1]
        if states.memory <= least or met.all() or size <= 4 * (met.sum() - best.sum()):
            chosen, best = states, met
        elif met.sum() == before and states.memory >= 3:
            break
    return chosen, best & ((terms.costs >= 0) | _always_paid(corridor, terms, chosen.memory))


def _always_paid(corridor: Corridor, terms: TermList, memory: int) -> Array:
    graph, level = corridor.graph, corridor.level
    if isinstance(graph, Dag):
        return np.asarray(
            -terms.least(-level[graph.tail]) - terms.least(level[graph.head]) < memory
        )
    e, f = terms.pairs(np.arange(len(terms)))
    in_a_row = (graph.head[e] == graph.tail[f]) | (graph.head[f] == graph.tail[e])
    return np.asarray((terms.sizes == 2) & in_a_row)


@compiled_in_place
def _charge(
    windows: Ints,
    start: Ints,
    terms: Ints,
    sizes: Ints,
    costs: Ints,
    held: Ints,
    paid: Ints,
    met: Array,
) -> None:
    """`held` counts, for each term, its arcs among those that the present state remembers."""
    memory = windows.shape[1] - 1
    for move in range(len(windows)):
        for place in range(memory):
            old = windows[move - 1, place] if move else -1
            new = windows[move, place]
            if old != new and old >= 0:
                for slot in range(start[old], start[old + 1]):
                    held[terms[slot]] -= 1
            if old != new and new >= 0:
                for slot in range(start[new], start[new + 1]):
                    held[terms[slot]] += 1
        arc, total, blocked = windows[move, memory], 0, False
        for slot in range(start[arc], start[arc + 1]):
            term = terms[slot]
            if held[term] == sizes[term] - 1:
                met[term] = True
                blocked |= costs[term] == BLOCKED
                total = min(total + costs[term], LARGEST_COST)
        paid[move] = BLOCKED if blocked else total
