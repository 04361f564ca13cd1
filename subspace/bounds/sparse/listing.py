"""Going through all the simple paths whose relaxed cost is low enough, and pricing each."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Floats, Ints
from linearize.base.compiled import compiled_in_place, inlined
from subspace.bounds.sparse.relaxation import Relaxation
from subspace.bounds.sparse.walks import BLOCKED


class _Moves(NamedTuple):
    """The moves out of state v are `start[v]:start[v + 1]`, by rising `excess`."""

    start: Ints
    state: Ints
    vertex: Ints
    arc: Ints
    excess: Ints


class _Costs(NamedTuple):
    """The terms that hold arc e are `terms[start[e]:start[e + 1]]`."""

    linear: Ints
    start: Ints
    terms: Ints
    term_costs: Ints
    factor: Floats
    norms: Floats
    error: float


class _Prefix(NamedTuple):
    """Entry d of each of the first seven arrays belongs to the prefix of d arcs.

    Only the first `counts[_PRICED]` arcs are priced, so that a dead end costs little.
    """

    move: Ints  # the next one to try
    end: Ints
    excess: Ints
    cost: Ints
    norm: Floats
    image: Floats
    path: Ints
    visited: Array
    missing: Ints  # for each term, how many of its arcs are not among the priced ones
    counts: Ints


_DEPTH, _PRICED, _WORK = range(3)  # the entries of `counts`


class Listing:
    """A depth-first search that can be resumed. `finished` tells whether it has seen every path."""

    def __init__(self, relaxation: Relaxation, moves: Ints, excess: Ints) -> None:
        graph, states, terms = relaxation.corridor.graph, relaxation.states, relaxation.terms
        moves = moves[np.lexsort([excess[moves], states.graph.tail[moves]])]
        start = np.searchsorted(states.graph.tail[moves], np.arange(states.graph.n + 1))
        arc = states.arc[moves]
        self._moves = _Moves(start, states.graph.head[moves], graph.head[arc], arc, excess[moves])
        self._costs = _Costs(
            relaxation.linear,
            *terms.by_arc,
            relaxation.term_costs,
            np.ascontiguousarray(relaxation.factor),
            relaxation.norms,
            relaxation.float_error + graph.n * 2.0**-52,
        )
        move, end, excess, cost, path = np.zeros((5, graph.n + 1), np.int64)
        end[0] = start[1]
        self._prefix = _Prefix(
            *(move, end, excess, cost, np.zeros(graph.n + 1)),
            np.zeros((graph.n + 1, relaxation.factor.shape[1])),
            *(path, np.zeros(graph.n, np.bool_), terms.sizes.copy(), np.zeros(3, np.int64)),
        )

    @property
    def finished(self) -> bool:
        return bool(self._prefix.counts[_DEPTH] < 0)

    @property
    def work(self) -> int:
        return int(self._prefix.counts[_WORK])

    def share_done(self, slack: int) -> float:
        """A guess at how far the search has come, as if the subtrees of a prefix were alike."""
        at, moves = self._prefix, self._moves
        done, share, first = 0.0, 1.0, 0
        for depth in range(at.counts[_DEPTH]):
            taken = at.move[depth] - 1
            fitting = moves.excess[first : at.end[depth]] <= min(slack, BLOCKED) - at.excess[depth]
            share /= max(np.count_nonzero(fitting), taken - first + 1)
            done += share * (taken - first)
            first = moves.start[moves.state[taken]]
        return done

    def advance(self, slack: int, cutoff: int, work: int) -> Iterator[Ints]:
        """Go on until `work` more is done, or a path may cost at most `cutoff`. Yield that one."""
        limits = min(slack, BLOCKED - 1), min(cutoff, BLOCKED // 2), self.work + work
        if length := _advance(self._moves, self._costs, self._prefix, *limits):
            yield self._prefix.path[:length].copy()


@compiled_in_place
def _advance(moves: _Moves, costs: _Costs, at: _Prefix, slack: int, cutoff: int, work: int) -> int:
    """Returns the length of a path that may cost at most `cutoff`, or else 0."""
    counts, sink = at.counts, len(at.visited) - 1
    while counts[_DEPTH] >= 0 and counts[_WORK] < work:
        depth = counts[_DEPTH]
        move = at.move[depth]
        counts[_WORK] += 8
        _unprice(costs, at, depth)
        if move == at.end[depth] or at.excess[depth] + moves.excess[move] > slack:
            counts[_DEPTH] -= 1
            if depth:
                at.visited[moves.vertex[at.move[depth - 1] - 1]] = False
            continue
        at.move[depth], at.path[depth] = move + 1, moves.arc[move]
        vertex, state = moves.vertex[move], moves.state[move]
        if vertex == sink:
            if _price(costs, at, depth + 1) <= cutoff:
                return int(depth + 1)
        elif not at.visited[vertex]:
            at.visited[vertex], counts[_DEPTH] = True, depth + 1
            at.move[depth + 1], at.end[depth + 1] = moves.start[state], moves.start[state + 1]
            at.excess[depth + 1] = at.excess[depth] + moves.excess[move]
    return 0


@inlined
def _unprice(costs: _Costs, at: _Prefix, length: int) -> None:
    while at.counts[_PRICED] > length:
        at.counts[_PRICED] -= 1
        arc = at.path[at.counts[_PRICED]]
        for slot in range(costs.start[arc], costs.start[arc + 1]):
            at.missing[costs.terms[slot]] += 1


@inlined
def _price(costs: _Costs, at: _Prefix, length: int) -> int:
    """As `Relaxation.price`. A forbidden set costs more than all negative terms can give back."""
    width = costs.factor.shape[1]
    for depth in range(at.counts[_PRICED], length):
        arc = at.path[depth]
        cost = min(at.cost[depth] + costs.linear[arc], BLOCKED)
        for slot in range(costs.start[arc], costs.start[arc + 1]):
            term = costs.terms[slot]
            at.missing[term] -= 1
            if not at.missing[term]:
                cost = min(cost + costs.term_costs[term], BLOCKED)
        at.cost[depth + 1], at.norm[depth + 1] = cost, at.norm[depth] + costs.norms[arc]
        for column in range(width):
            at.image[depth + 1, column] = at.image[depth, column] + costs.factor[arc, column]
        at.counts[_WORK] += 2 * (costs.start[arc + 1] - costs.start[arc]) + width // 2
    at.counts[_PRICED], square = length, 0.0
    for column in range(width):
        square += at.image[length, column] ** 2
    least = max(math.sqrt(square) - costs.error * at.norm[length], 0.0)
    return int(at.cost[length] + int(min(least * least, float(BLOCKED))))
