"""Simple paths through given arcs, and two-path systems around them, on a graph of any size.

Finding a simple path through even one given arc is NP-hard. These routines join the pieces by
breadth-first search in a random order, and give up where the pieces block each other.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, product

import numpy as np

from linearize.decision.two_paths import TwoPaths
from linearize.model.digraph import Adjacency, Digraph, Path


class PathSampler:
    """Seeded, so that the same question always gets the same evidence.

    The searches break ties in one of several `orders`. With just one, the paths run together
    wherever they can.
    """

    def __init__(self, graph: Digraph, seed: int = 0, orders: int = 4) -> None:
        self.graph, self.rng, self._orders = graph, random.Random(seed), orders
        self.live: list[int] = graph.leaving.arcs.tolist()
        self._shuffles: dict[int, list[list[int]]] = {}

    def path_through(self, arcs: Sequence[int] = ()) -> Path | None:
        """A simple s–t path that takes the arcs in the given order, if one is found."""
        tails, heads = self.graph.tail_list, self.graph.head_list
        starts = [0, *(heads[arc] for arc in arcs)]
        ends = [*(tails[arc] for arc in arcs), self.graph.n - 1]
        corners = [v for gap in zip(starts, ends, strict=True) for v in set(gap)]
        used = set(corners)
        if len(used) < len(corners) or -1 in used:
            return None
        pieces: list[Path] = [()] * len(starts)
        for gap in self.rng.sample(range(len(starts)), len(starts)):
            piece = self._route(starts[gap], ends[gap], used)
            if piece is None:
                return None
            used.update(heads[arc] for arc in piece)
            pieces[gap] = (*piece, *arcs[gap : gap + 1])
        return sum(pieces, ())

    def paths_around(self, arcs: Iterable[int]) -> Iterator[Path]:
        """Paths that take the turns at the ends of the arcs, and then those one step further."""
        graph = self.graph
        near = np.union1d(graph.tail[members := list(arcs)], graph.head[members])
        touching = np.append(graph.entering.of(near)[1], graph.leaving.of(near)[1])
        further = np.setdiff1d([graph.tail[touching], graph.head[touching]], near)
        for vertex in [*near.tolist(), *further.tolist()]:
            for turn in product(graph.entering.lists[vertex], graph.leaving.lists[vertex]):
                yield from filter(None, [self.path_through(turn)])

    def system_through(self, arcs: Sequence[int]) -> TwoPaths | None:
        """Four simple paths, of which just one holds all of the two or more given arcs."""
        arcs = self.rng.sample(arcs, len(arcs))
        if any(self.graph.tail_list[arc] < 0 for arc in arcs):
            return None
        path = self.path_through(arcs) or self.path_through(arcs := arcs[::-1])
        if path is None:
            return None
        gap = self.rng.randrange(len(arcs) - 1)
        early, late = arcs[gap : gap + 2]
        cut = self.rng.randint(path.index(early) + 1, path.index(late))
        prefix, suffix = path[:cut], path[cut:]
        vertex = self.graph.tail_list[suffix[0]]
        before = {self.graph.tail_list[arc] for arc in prefix}
        after = {self.graph.head_list[arc] for arc in suffix}
        other_prefix = other_suffix = None
        for side in self.rng.sample(["prefix", "suffix"], 2):
            if side == "prefix":
                piece = other_prefix = self._route(0, vertex, after, early)
                before.update(self.graph.tail_list[arc] for arc in piece or ())
            else:
                piece = other_suffix = self._route(vertex, self.graph.n - 1, before, late)
                after.update(self.graph.head_list[arc] for arc in piece or ())
            if piece is None:
                break
        if other_prefix is None or other_suffix is None:
            return None
        return TwoPaths((prefix, other_prefix), (suffix, other_suffix))

    def random_pair(self) -> list[int]:
        """Two arcs, which half of the time are consecutive."""
        first = self.rng.choice(self.live)
        following = self.graph.leaving.lists[self.graph.head_list[first]]
        near = following and self.rng.random() < 0.5
        return [first, self.rng.choice(following if near else self.live)]

    def _route(self, start: int, end: int, barred: set[int], closed: int = -1) -> Path | None:
        """A path of fewest arcs that avoids the `closed` arc, and `barred` between its ends."""
        heads, leaving = self.graph.head_list, self._shuffled()
        entered_by = {start: -1}
        queue = [start]
        for vertex in queue:
            if end in entered_by:
                break
            for arc in leaving[vertex]:
                head = heads[arc]
                if head not in entered_by and arc != closed and (head not in barred or head == end):
                    entered_by[head] = arc
                    queue.append(head)
        if end not in entered_by:
            return None
        path = []
        while end != start:
            path.append(entered_by[end])
            end = self.graph.tail_list[path[-1]]
        return tuple(path[::-1])

    def _shuffled(self) -> list[list[int]]:
        """The leaving arcs of each vertex, in one of a few random orders."""
        which = self.rng.randrange(self._orders)
        if which not in self._shuffles:
            leaving = self.graph.leaving
            noise = np.random.default_rng(self.rng.getrandbits(32)).random(len(leaving.arcs))
            order = np.lexsort((noise, self.graph.tail[leaving.arcs]))
            self._shuffles[which] = Adjacency(leaving.start, leaving.arcs[order]).lists
        return self._shuffles[which]


def random_systems(graph: Digraph, attempts: int, seed: int = 0) -> Iterator[TwoPaths]:
    """The two-path systems of four simple paths that so many random attempts find."""
    sampler = PathSampler(graph, seed)
    for _ in range(attempts):
        if system := sampler.system_through(sampler.random_pair()):
            yield system


def crossings(graph: Digraph, paths: Iterable[Path]) -> Iterator[TwoPaths]:
    """The two-path systems that two of the paths form at a vertex which they share."""
    heads = graph.head_list
    for one, other in combinations(paths, 2):
        place = {heads[arc]: cut for cut, arc in enumerate(other, 1)}
        shared = [(i, place[heads[a]]) for i, a in enumerate(one[:-1], 1) if heads[a] in place]
        for cut, other_cut in shared:
            prefixes, suffixes = (one[:cut], other[:other_cut]), (one[cut:], other[other_cut:])
            forks = suffixes[0][0] != suffixes[1][0] and prefixes[0] != prefixes[1]
            if forks and all((i < cut) == (j < other_cut) for i, j in shared):
                yield TwoPaths(prefixes, suffixes)
