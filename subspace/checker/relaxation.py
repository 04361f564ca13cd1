"""The rule `relax`: multipliers turn the costs into a shortest walk, which is a lower bound."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from heapq import heappop, heappush
from itertools import combinations

import numpy as np

from linearize.base.limits import check_memory
from linearize.base.scalars import Exact, simplest
from subspace.checker import FalseClaim, check_time, listed, shown
from subspace.checker.case import Case, may_be_chain
from subspace.checker.costs import common_denominator, times
from subspace.checker.live_graph import Arcs

_LOOK_EVERY = 2**14  # states, at the clock and the memory
_Steps = list[list[tuple[int, Exact, int]]]  # for each state: the next state, the cost and the arc


class NegativeCycle(FalseClaim):
    """The relaxation bounds nothing."""


@dataclass(frozen=True)
class Multipliers:
    """docs/optimality.md gives their meaning. All but the tangents count in `unit`."""

    unit: Exact = 1
    tables: Sequence[tuple[Arcs, Arcs, Arcs, Arcs]] = ()
    sets: Sequence[tuple[Arcs, Arcs]] = ()
    visits: Sequence[tuple[int, int]] = ()
    cuts: Sequence[tuple[Arcs, int, int]] = ()
    tangents: Sequence[Sequence[Exact]] = ()


class Relaxed:
    """A constant, arc costs and further terms that are together nowhere above a case's costs.

    They are all kept `scale` times as large, which makes them integers as a rule.
    """

    def __init__(self, case: Case, given: Multipliers) -> None:
        self.case = case
        constant, slopes = _tangents(case, given.tangents)
        numbers = [given.unit, constant, *slopes.values(), *case.terms.values()]
        self.scale = scale = common_denominator(numbers)
        self.terms = {arcs: times(cost, scale) for arcs, cost in case.terms.items()}
        self.constant = self.terms.pop((), 0) + times(constant, scale)
        self.linear = {
            a: self.terms.pop((a,), 0) + times(slopes.get(a, 0), scale) for a in case.arcs
        }
        self._unit = times(given.unit, scale)
        for first, second, *shares in given.tables:
            case.check_group(first)
            case.check_group(second)
            self._take_table(self._charge(first, shares[0]), self._charge(second, shares[1]))
        for arcs, share in given.sets:
            self._take_set(tuple(sorted(arcs)), self._charge(arcs, share))
        for arc, price in given.visits:
            self.constant -= self._charge_leaving(arc, price)
        for arcs, arc, price in given.cuts:
            self._add_cut(arcs, arc, price)

    def _charge(self, arcs: Arcs, shares: Arcs) -> dict[int, Exact]:
        if len(arcs) != len(shares) or len(set(arcs)) < len(arcs):
            raise FalseClaim(f"the arcs {listed(arcs)} do not have one multiplier each")
        added = {a: x * self._unit for a, x in zip(arcs, shares, strict=True) if a in self.linear}
        for a, share in added.items():
            self.linear[a] += share
        return added

    def _take_table(self, first: dict[int, Exact], second: dict[int, Exact]) -> None:
        if first.keys() & second.keys():
            raise FalseClaim(f"the groups {listed(first)} and {listed(second)} overlap")
        least = -max([0, *first.values(), *second.values()])
        for e, own in first.items():
            for f, other in second.items():
                pair = (e, f) if e < f else (f, e)
                cost = self.terms.pop(pair, 0) - own - other
                if cost < least and pair not in self.case.forbidden:
                    least = cost
        self.constant += least

    def _take_set(self, arcs: Arcs, shares: dict[int, Exact]) -> None:
        gained = sum(share for share in shares.values() if share > 0)
        if len(shares) < len(arcs) or not arcs:
            self.constant -= gained
            return
        least = max(0, min(shares.values())) - gained  # a path that misses one of the arcs
        whole = self.terms.pop(arcs, 0) - sum(shares.values())
        self.constant += least if arcs in self.case.forbidden else min(least, whole)

    def _charge_leaving(self, arc: int, price: int) -> Exact:
        graph, amount = self.case.graph, price * self._unit
        if amount < 0:
            raise FalseClaim(f"the multiplier at the arc {arc} is below 0")
        if arc not in graph.tail:
            return 0
        for a in self.case.arcs.intersection(graph.leaving[graph.tail[arc]]):
            self.linear[a] += amount
        return amount

    def _add_cut(self, arcs: Arcs, arc: int, price: int) -> None:
        graph, amount = self.case.graph, self._charge_leaving(arc, price)
        inside = {graph.tail[a] for a in arcs if a in graph.tail} - {0}
        if amount and graph.tail[arc] not in inside:
            raise FalseClaim(f"the arc {arc} does not start within its cut")
        for a in (a for v in inside for a in graph.entering[v]):
            if a in self.linear and graph.tail[a] not in inside:
                self.linear[a] -= amount


def _tangents(case: Case, tangents: Sequence[Sequence[Exact]]) -> tuple[Exact, dict[int, Exact]]:
    """The constant and the arc costs of Σ weight · (2 yᵀFᵀx − |y|²)."""
    if tangents and [len(y) for y in tangents] != [s.rows.shape[1] for s in case.squares]:
        raise FalseClaim("the tangents do not have the sizes of the factors")
    constant: Exact = 0
    slopes: dict[int, Exact] = {}
    arcs = list(case.arcs)
    for y, square in zip(tangents, case.squares, strict=False):
        constant -= square.weight * sum(value * value for value in y)
        scale = common_denominator(y)
        products = square.rows[arcs] @ np.array([times(value, scale) for value in y], object)
        weight = Fraction(2 * square.weight, scale * square.denominator)
        slopes = {a: slopes.get(a, 0) + weight * x for a, x in zip(arcs, products, strict=True)}
    return constant, slopes


class Walks:
    """The walks from s to t as a graph of states. A state is a vertex and the last arcs before it.

    A step pays for the terms that its arc completes within the `memory` of the state.
    """

    def __init__(self, relaxed: Relaxed, memory: int) -> None:
        self._case, self._scale = relaxed.case, relaxed.scale
        self._constant = relaxed.constant + _unseen_discounts(relaxed, memory)
        self._vertex, self._steps = _states(relaxed, memory)
        entering: _Steps = [[] for _ in self._steps]
        for state, steps in enumerate(self._steps):
            for following, cost, arc in steps:
                entering[following].append((state, cost, arc))
        self._to_sink = self._distances(entering, 1, -1)
        self._room = self._case.most * self._scale - self._constant
        if all(type(cost) is int for steps in self._steps for _, cost, _ in steps):
            self._room = math.floor(self._room)

    @property
    def bound(self) -> Exact | None:
        """None if there is no walk."""
        length = self._to_sink.get(0)
        return None if length is None else simplest(Fraction(self._constant + length, self._scale))

    def check_useless(self, arcs: Arcs) -> None:
        """Each walk through one of the arcs costs enough."""
        dropped = set(arcs)
        for state, cost in self._distances(self._steps, 0, 1).items() if arcs else ():
            for following, step, arc in self._steps[state]:
                rest = self._to_sink.get(following) if arc in dropped else None
                if rest is not None and cost + step + rest <= self._room:
                    through = Fraction(self._constant + cost + step + rest, self._scale)
                    raise FalseClaim(
                        f"the arc {arc} is dropped at a bound of only {shown(through)}"
                    )

    def cheap_paths(self) -> Iterator[Arcs]:
        """The simple paths whose relaxed cost is not enough."""
        path: list[int] = []
        visited: dict[int, None] = {}  # in order, with one vertex for each arc of the path
        stack: list[tuple[int, Exact, int, int]] = [(0, 0, -1, 0)]
        while stack:
            state, cost, arc, length = stack.pop()
            check_time(self._case.clock, "the paths of a relaxation were still being listed")
            while len(path) > length:
                visited.popitem()
                path.pop()
            path.append(arc)
            visited[self._vertex[state]] = None
            if state == 1:
                yield tuple(path[1:])
            for following, step, arc in self._steps[state]:
                rest, new = self._to_sink.get(following), self._vertex[following] not in visited
                if new and rest is not None and cost + step + rest <= self._room:
                    stack.append((following, cost + step, arc, length + 1))

    def _distances(self, steps: _Steps, root: int, direction: int) -> dict[int, Exact]:
        """Dijkstra's algorithm in rounds: a state that improves again waits for the next round.

        On an acyclic graph the states are taken in the order of their vertices instead.
        """
        direction *= self._case.graph.acyclic
        distance: dict[int, Exact] = {root: 0}
        heap: list[tuple[int, int, Exact, int]] = [(0, 0, 0, root)]
        hops = {root: 0}
        scanned = [-1] * len(steps)
        while heap:
            turn, _, cost, state = heappop(heap)
            if cost > distance[state]:
                continue
            if hops[state] >= len(steps):
                raise NegativeCycle("a relaxation has a cycle of negative cost")
            if turn:
                check_time(self._case.clock, "the shortest walk of a relaxation was not found")
            scanned[state] = turn
            for other, step, _ in steps[state]:
                if other not in distance or cost + step < distance[other]:
                    distance[other], hops[other] = cost + step, hops[state] + 1
                    due = turn + (scanned[other] == turn)
                    heappush(heap, (due, direction * self._vertex[other], cost + step, other))
        return distance


def _unseen_discounts(relaxed: Relaxed, memory: int) -> Exact:
    """Take out the negative terms that a path could hold without a step paying, and add them up."""
    case, graph, level = relaxed.case, relaxed.case.graph, relaxed.case.levels
    if level and not all(level[graph.tail[a]] < level[graph.head[a]] for a in case.arcs):
        level = None
    total: Exact = 0
    for arcs in [arcs for arcs, cost in relaxed.terms.items() if cost < 0]:
        tails, heads = ({end[a] for a in arcs} for end in (graph.tail, graph.head))
        possible = graph.may_hold(arcs) and not any(map(case.is_group, combinations(arcs, 2)))
        in_a_row = len(tails - heads) == 1 and len(arcs) <= memory + 1
        near = level and max(level[v] for v in tails) - min(level[v] for v in heads) < memory
        if not (possible and (in_a_row or near)):
            cost = relaxed.terms.pop(arcs)
            if possible and arcs not in case.forbidden and may_be_chain(graph, arcs):
                total += cost
    return total


def _states(relaxed: Relaxed, memory: int) -> tuple[list[int], _Steps]:
    """The vertex and the steps of each state. State 0 is at s, and state 1 is the only one at t."""
    case, graph, terms = relaxed.case, relaxed.case.graph, relaxed.terms
    sizes = [k - 1 for k in {*map(len, terms), *map(len, case.forbidden)} if 1 < k <= memory + 1]
    states: list[tuple[int, Arcs]] = [(0, ()), (graph.sink, ())]
    number, steps = {state: i for i, state in enumerate(states)}, _Steps()
    for vertex, last in states:
        if len(steps) % _LOOK_EVERY == 0:
            check_time(case.clock, "the states of a relaxation were still being listed")
            size = len(states) * (400 + 300 * len(case.arcs) // len(graph.names))
            check_memory(size, "the states of a relaxation", "use a smaller instance")
        steps.append([])
        behind = {graph.tail[a] for a in last}
        partners = [others for size in sizes for others in combinations(last, size)]
        for arc in graph.leaving[vertex]:
            if arc not in case.arcs or (head := graph.head[arc]) in behind:
                continue
            held = [tuple(sorted((*others, arc))) for others in partners]
            if case.forbidden.isdisjoint(held):
                state = head, (*last, arc)[-memory:] if memory and head != graph.sink else ()
                if number.setdefault(state, len(states)) == len(states):
                    states.append(state)
                cost = relaxed.linear[arc] + sum([terms.get(arcs, 0) for arcs in held])
                steps[-1].append((number[state], cost, arc))
    return [vertex for vertex, _ in states], steps
