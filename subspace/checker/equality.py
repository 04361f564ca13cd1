"""Checking that two cost functions agree on every simple path."""

import math
import random
from collections.abc import Iterator, Sequence
from itertools import pairwise

from linearize.base.clock import Clock
from subspace.checker import FalseClaim, check_time, listed, shown
from subspace.checker.costs import Term, common_denominator, times, total, value_on
from subspace.checker.identities import Identity, identity_terms, is_zero_on_flows
from subspace.checker.live_graph import Arcs, LiveGraph, Polynomial
from subspace.checker.rewriting import linear_form
from subspace.checker.unfolding import UNSEARCHED, unfold

_SAMPLES = 200  # paths


def check_equal(
    graph: LiveGraph,
    own: tuple[str, Polynomial],
    claimed: tuple[str, Polynomial],
    identities: Sequence[Identity] | None,
    clock: Clock | None,
) -> None:
    """Both come with a name for the message. `own` plus the identities is to equal `claimed`."""
    difference = total((1, own[1]), (-1, claimed[1]))
    if graph.acyclic:
        path = _nonzero_path(graph, difference, clock)
    elif identities is None:
        path = _searched_path(graph, difference, clock)
    else:
        terms: list[Term] = [*difference.items(), *identity_terms(graph, identities)]
        if is_zero_on_flows(graph, terms, clock):
            return
        raise FalseClaim(f"the identities do not turn {own[0]} into {claimed[0]}")
    if path:
        raise FalseClaim(
            f"{claimed[0]} give the path {listed(path)} the cost "
            f"{shown(value_on(claimed[1], path))}, but {own[0]} gives it "
            f"{shown(value_on(own[1], path))}"
        )
    if path is not None and any(len(arcs) > 1 for arcs in claimed[1]):
        raise FalseClaim(f"{claimed[0]} give some path another cost than {own[0]} does")
    if path is not None:
        raise FalseClaim(f"{own[0]} is not linearizable")


def _nonzero_path(graph: LiveGraph, terms: Polynomial, clock: Clock | None) -> Arcs | None:
    """None if every path costs 0. Else a path that does not, or () if no arc costs would fit."""
    linear = linear_form(graph, terms, clock)
    if linear is None:
        return ()
    scale = common_denominator(linear.values())
    for sign in (scale, -scale):
        costs = {a: times(linear.get((a,), 0), sign) for a in graph.tail}
        distance, path = graph.distances(costs.__getitem__)
        if distance[-1] + sign * linear[()]:
            return path
    return None


def _searched_path(graph: LiveGraph, terms: Polynomial, clock: Clock | None) -> Arcs | None:
    """As `_nonzero_path`, with cycles. The last resort is to go through all the paths."""
    scale = common_denominator(terms.values())
    terms = {s: times(cost, scale) for s, cost in terms.items() if cost and graph.may_hold(s)}
    if not terms:
        return None
    longest = sorted(terms, key=len)[-_SAMPLES:]
    for path in sample_paths(graph, longest, clock):
        if value_on(terms, path):
            return path
    if len(longest[-1]) < 2 and is_zero_on_flows(graph, list(terms.items()), clock):
        return None
    unfolded = unfold(graph, clock)
    copies = {a: len(listed) for a, listed in unfolded.copies.items()}
    lifted = sum(math.prod(copies.get(a, 0) for a in arcs) for arcs in terms)
    if lifted < 10 * unfolded.count_paths():
        found = _nonzero_path(unfolded.states, unfolded.lifted(terms, clock), clock)
        return found and tuple(unfolded.original[a] for a in found)
    return next((path for path, cost in unfolded.priced_paths(terms, clock) if cost), None)


def sample_paths(graph: LiveGraph, sets: Sequence[Arcs], clock: Clock | None) -> Iterator[Arcs]:
    """Some simple paths, each through one of the sets. They can only refute a claim."""
    rng = random.Random(0)
    for i in range(min(_SAMPLES, 10 * len(sets), 1 + 10**6 // len(graph.tail))):
        check_time(clock, UNSEARCHED)
        arcs = rng.sample(sets[i % len(sets)], len(sets[i % len(sets)]))
        stops = [0, *(end[a] for a in arcs for end in (graph.tail, graph.head)), graph.sink]
        used, path = set(stops), list[int]()
        for (u, v), last in zip(list(pairwise(stops))[::2], [*arcs, None], strict=True):
            reached_by, queue = {u: -1}, [u]
            for w in queue:
                for a in rng.sample(graph.leaving[w], len(graph.leaving[w])):
                    if (x := graph.head[a]) not in reached_by and (x == v or x not in used):
                        reached_by[x] = a
                        queue.append(x)
                if v in reached_by:
                    break
            piece = [] if last is None else [last]
            while reached_by.get(v, -1) >= 0:
                piece.append(reached_by[v])
                used.add(v := graph.tail[piece[-1]])
            path += reversed(piece)
        if graph.is_path(path):
            yield tuple(path)
