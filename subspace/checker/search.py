"""The rule `search`: go through the prefixes of all paths, and cut off those that cost enough.

The costs are first made ≥ 0 and rounded down to machine integers, so every bound on them is a
bound on the true costs. A path that is not cut off is priced exactly.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Ints
from linearize.base.limits import check_memory
from linearize.base.progress import stage
from linearize.base.scalars import Exact
from subspace.checker import FalseClaim, check_time, listed
from subspace.checker.case import Case, may_be_chain
from subspace.checker.costs import common_denominator, times
from subspace.checker.live_graph import Arcs, LiveGraph, Polynomial

_BITS = 58  # of a sum along a path, which leaves room to add a few such sums
_HEADROOM = 16  # how far above the gap a cost is cut down
_STEEPEST = Fraction(2**62)  # beyond which any shift is cut down anyway
_WORK_BETWEEN_LOOKS = 20_000_000  # arcs scanned


@dataclass(frozen=True)
class Split:
    """How the pairs among `arcs` are shared after `prefix`. Any shares give a valid bound.

    `shifts` lists the pairs i < j row by row. Arc j bears half the pair plus `unit` times that.
    """

    prefix: Arcs
    arcs: Arcs
    unit: Exact
    shifts: Ints


def check_by_search(case: Case, splits: Sequence[Split]) -> None:
    """Settle the case, or name a path that refutes it."""
    for split in splits:
        count = len(set(split.arcs))
        if count < len(split.arcs) or len(split.shifts) != math.comb(count, 2):
            raise FalseClaim(
                f"the split after {listed(split.prefix)} lacks one shift for each pair"
            )
    graph = case.remaining_graph()
    if not graph.tail:
        return
    terms, is_live = dict(case.terms), frozenset(graph.tail).issuperset
    for square in case.squares:
        for arcs, cost in square.terms():
            terms[arcs] = terms.get(arcs, 0) + cost
    terms = {
        arcs: cost
        for arcs, cost in terms.items()
        if is_live(arcs)
        and arcs not in case.forbidden
        and (cost.numerator > 0 or may_be_chain(graph, arcs))
    }
    room = case.most - _make_nonnegative(graph, terms)
    if room >= 0:
        _Search(case, graph, terms, room).run({split.prefix: split for split in splits})


def _make_nonnegative(graph: LiveGraph, terms: Polynomial) -> Exact:
    """Change the terms so that none is below 0. Returns what each path has lost, at least."""
    for arcs in [arcs for arcs, cost in terms.items() if cost.numerator < 0 and len(arcs) > 1]:
        terms[arcs[:1]] = terms.get(arcs[:1], 0) + terms.pop(arcs)
    linear, floor = {a: terms.get((a,), 0) for a in graph.tail}, terms.pop((), 0)
    if graph.acyclic:
        distance = graph.distances(linear.__getitem__)[0]
        for a, cost in linear.items():
            terms[a,] = cost + distance[graph.tail[a]] - distance[graph.head[a]]
        return floor + distance[-1]
    for leaving in graph.leaving:  # a path takes at most one of them
        floor += (least := min([0, *(linear[a] for a in leaving)]))
        terms |= {(a,): linear[a] - least for a in leaving}
    return floor


class _Search:
    """The kernel's arrays. It numbers the live arcs from 0, those nearest to the sink first."""

    def __init__(self, case: Case, graph: LiveGraph, terms: Polynomial, room: Exact) -> None:
        from subspace.checker import search_kernel

        self._case, self._graph, self._kernel = case, graph, search_kernel
        self._arcs = _towards_source(graph)
        self._number = {arc: i for i, arc in enumerate(self._arcs)}
        m, self._length = len(self._arcs), graph.longest()
        job = f"checking a search on {m:,} arcs"
        check_memory(64 * m * m, job, "use a smaller instance")
        self._cap = 2**_BITS // (self._length + 1)
        self._unit = _unit(terms, room, self._cap // _HEADROOM)
        tail, head = (np.array([end[a] for a in self._arcs]) for end in (graph.tail, graph.head))
        # The last row stands for the start, and holds the costs of the single arcs.
        pairs = np.zeros((m + 1, m), np.int64)
        longer: list[list[tuple[list[int], int]]] = [[] for _ in range(m + 1)]
        forbidden = dict.fromkeys(filter(graph.chain, case.forbidden), self._cap * self._unit)
        over, under = self._unit.as_integer_ratio()
        for arcs, cost in (terms | forbidden).items():
            value = min(self._cap, cost.numerator * under // (cost.denominator * over))
            members = [self._number[a] for a in arcs]
            if len(members) == 1:
                pairs[m, members[0]] = value
            elif len(members) == 2:
                pairs[members[0], members[1]] = pairs[members[1], members[0]] = value
            else:  # it is priced when all its arcs but one are taken
                for a in sorted(members)[1:2] if graph.acyclic else members:
                    longer[a].append((members, value))
        if not graph.acyclic:  # which also keeps a prefix from coming back to a vertex
            opposite = (tail[:, None] == head) & (head[:, None] == tail)
            pairs[:m][(tail[:, None] == tail) | (head[:, None] == head) | opposite] = self._cap
        flat = [term for row in longer for term in row]
        self._tables = search_kernel.Tables(
            tail,
            np.append(head, 0),
            pairs,
            np.cumsum([0, *map(len, longer)]),
            np.cumsum([0, *(len(members) for members, _ in flat)]),
            np.array([a for members, _ in flat for a in members], np.int64),
            np.array([value for _, value in flat], np.int64),
            graph.sink,
            1 if graph.acyclic else graph.sink,
            self._cap,
            math.floor(room / self._unit),
        )

    def run(self, splits: dict[Arcs, Split]) -> None:
        """Each prefix is bounded with the split of the longest prefix of it that has one."""
        stack = self._kernel.Stack.at_start(len(self._arcs), self._length)
        above = {prefix[:k] for prefix in splits for k in range(len(prefix))}
        futures, costs = dict[Arcs, Ints](), self._case.costs.within(self._arcs)
        depth, nodes = 0, 0
        with stage("Searching") as report:
            while depth >= 0:
                check_time(self._case.clock, f"the search had not ended after {nodes:,} prefixes")
                prefix = tuple(self._arcs[i] for i in stack.taken[2 : depth + 1])
                if prefix and self._graph.head[prefix[-1]] == self._graph.sink:
                    self._case.check_dear(prefix, costs)
                    depth -= 1
                    continue
                top = next((k for k in range(depth) if prefix[:k] not in above), None)
                tuned = [prefix[:k] for k in range(1, depth) if prefix[:k] in splits]
                futures = {key: futures[key] for key in [(), *tuned] if key in futures}
                if (key := tuned[-1] if tuned else ()) not in futures:
                    futures[key] = self._future_costs(splits.get(key))
                work = 1 if top is None else _WORK_BETWEEN_LOOKS
                depth, made = self._kernel.explore(
                    self._tables, futures[key], stack, depth, 0 if top is None else top + 1, work
                )
                report(None, f"{(nodes := nodes + made):,} prefixes")

    def _future_costs(self, split: Split | None) -> Ints:
        """At [w, f], the least that f's shares add up to on a path from w through f to t."""
        shares = self._tables.pairs[:-1] // 2
        if split is not None:
            shift = np.zeros((len(split.arcs),) * 2)
            scale = float(max(-_STEEPEST, min(_STEEPEST, split.unit / self._unit)))
            shift[np.triu(np.ones(shift.shape, np.bool_), 1)] = split.shifts * scale
            kept = [i for i, arc in enumerate(split.arcs) if arc in self._number]
            places = [self._number[split.arcs[i]] for i in kept]
            moved = np.zeros_like(shares)
            moved[np.ix_(places, places)] = shift[np.ix_(kept, kept)].clip(-self._cap, self._cap)
            # No share goes so far below 0 that a sum is below −cap, or with cycles below 0 at all.
            most = shares + self._cap // (self._length + 1) * self._graph.acyclic
            shares += np.clip(moved.T - moved, -most, most)
        return self._kernel.future_costs(self._tables, shares)


def _unit(terms: Polynomial, room: Exact, largest: int) -> Fraction:
    """The finest unit in which `room` is below `largest`. If it can, it divides all the costs."""
    scale = common_denominator(terms.values())
    step = Fraction(math.gcd(*(times(cost, scale).numerator for cost in terms.values())), scale)
    step = step or Fraction(1)
    steps = (room or step) / (step * largest)
    return step * Fraction(2) ** (steps.numerator.bit_length() - steps.denominator.bit_length() + 1)


def _towards_source(graph: LiveGraph) -> list[int]:
    """The arcs in an order in which few sweeps find the distances to t, and one if acyclic."""
    if graph.acyclic:
        return sorted(graph.tail, key=graph.tail.__getitem__, reverse=True)
    seen, queue = {graph.sink}, [graph.sink]
    for v in queue:
        new = sorted({graph.tail[a] for a in graph.entering[v]} - seen)
        seen.update(new)
        queue += new
    return [a for v in queue for a in graph.leaving[v]]
