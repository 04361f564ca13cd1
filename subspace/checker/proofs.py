"""Checking a proof of a lower bound: a tree of cases, with steps at its nodes.

A step either settles its case, or gives another whose truth implies that of the first.
docs/optimality.md states each rule.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from linearize.base.progress import track
from linearize.base.scalars import Exact
from subspace.checker import FalseClaim, check_time, listed, shown
from subspace.checker.case import Case, may_be_chain
from subspace.checker.costs import Square, Term
from subspace.checker.equality import check_equal
from subspace.checker.identities import Identity
from subspace.checker.live_graph import Arcs
from subspace.checker.relaxation import Multipliers, Relaxed, Walks
from subspace.checker.search import Split, check_by_search


def check_proof(whole: Case, nodes: Sequence[Mapping[str, Any]]) -> None:
    """The nodes are in preorder, and a node with a `split` has two children."""
    root = None if whole.counting_bound() > whole.most else whole
    waiting: list[tuple[Case | None, Arcs]] = [(root, ())]  # None stands for a settled case
    for number, node in enumerate(track(nodes, "Checking the proof")):
        if not waiting:
            raise FalseClaim(f"node {number} of the proof has no parent")
        parent, closed = waiting.pop()
        check_time(whole.clock, f"{number:,} of the {len(nodes):,} nodes of its proof hold")
        try:
            case = _after_steps(parent.without(closed), node["steps"]) if parent else None
            if node["split"] is not None:
                first, second = node["split"]
                if case:
                    case.check_group(first + second)
                waiting += [(case, second), (case, first)]
            elif case and case.remaining_graph().tail:
                raise FalseClaim(_shortfall(case))
        except FalseClaim as failure:
            raise FalseClaim(f"node {number} of the proof fails: {failure}") from None
    if waiting:
        raise FalseClaim("the proof lacks a branch")


def _after_steps(case: Case, steps: Sequence[Mapping[str, Any]]) -> Case | None:
    for step in steps:
        if () in case.forbidden or not case.arcs:
            return None
        fields = {key: value for key, value in step.items() if key != "rule"}
        if (following := _RULES[step["rule"]](case, **fields)) is None:
            return None
        case = following
    return None if () in case.forbidden else case


def _shortfall(case: Case) -> str:
    if case.reached is None:
        return "no step settles it"
    return f"its bound is {shown(case.reached)}, and would have to be above {shown(case.most)}"


def _rewrite(
    case: Case, terms: Sequence[Term], identities: Sequence[Identity] | None
) -> Case | None:
    graph = case.remaining_graph()
    if not graph.tail:
        return None
    claimed = graph.on_chains(terms)
    # Without squares, the terms of a case are the instance's, and need not be read again.
    own = case.costs.polynomial(graph) if case.squares else graph.on_chains(case.terms.items())
    check_equal(graph, ("the instance", own), ("the new terms", claimed), identities, case.clock)
    sorted_terms = {tuple(sorted(arcs)): cost for arcs, cost in claimed.items()}
    return replace(case, terms=sorted_terms, squares=())


def _search(case: Case, splits: Sequence[Mapping[str, Any]]) -> None:
    check_by_search(case, [Split(**split) for split in splits])


def _relax(case: Case, memory: int, drop: Arcs, **given: Any) -> Case | None:
    listing = given.pop("list")
    walks = Walks(Relaxed(case, Multipliers(**given)), memory)
    if walks.bound is None or walks.bound > case.most:
        return None
    walks.check_useless(drop)
    if not listing:
        return replace(case.without(drop), reached=walks.bound)
    costs = case.costs.within(case.arcs)
    for path in walks.cheap_paths():
        case.check_dear(path, costs)
    return None


def _prune(case: Case) -> Case:
    return case.without(case.arcs.difference(case.remaining_graph().tail))


def _levels(case: Case, levels: Sequence[tuple[int, int]]) -> Case:
    tail, head = case.graph.tail, case.graph.head
    level = {head[a]: value for a, value in levels if a in head} | {0: 0}
    for a in case.arcs:
        if level.get(tail[a], math.inf) > level.get(head[a], -math.inf):
            raise FalseClaim(f"the levels fall along the arc {a}, or lack one of its ends")
    return replace(case, levels=level)


def _square(case: Case, weight: Exact, rows: Sequence[Sequence[int]]) -> Case:
    if weight < 0 or len(rows) != case.graph.arc_count or len(set(map(len, rows))) > 1:
        raise FalseClaim("a square needs a weight of 0 or more, and a row of one size for each arc")
    table, arcs = np.array(rows, object), sorted(case.arcs)
    terms = {key: cost for key, cost in case.terms.items() if len(key) != 2}
    owed: dict[int, Exact] = dict.fromkeys(arcs, 0)
    for i, e in enumerate(arcs):
        check_time(case.clock, "a square was still being multiplied out")
        own, *products = table[arcs[i:]] @ table[e]
        terms[e,] = terms.get((e,), 0) - weight * own
        for f, product in zip(arcs[i + 1 :], products, strict=True):
            rest = case.terms.get((e, f), 0) - 2 * weight * product
            if rest < 0 and (e, f) not in case.forbidden and may_be_chain(case.graph, (e, f)):
                owed[e] += rest
                owed[f] += rest
    terms |= {(e,): terms[e,] + Fraction(owed[e], 2) for e in arcs}
    return replace(case, terms=terms, squares=(*case.squares, Square(weight, table, 1)))


def _dominated(case: Case, pairs: Sequence[tuple[int, int]]) -> Case | None:
    """Drop each first arc, if no path gains by taking it in place of the parallel second one."""
    graph, remaining, pruned = case.graph, set(case.arcs), case.remaining_graph()
    if not pruned.tail:
        return None
    unavoidable = {graph.tail[a] for a in pruned.unavoidable()}
    partners: dict[int, dict[int, Exact | None]] = defaultdict(dict)  # None stands for +∞
    larger: dict[int, dict[Arcs, Exact | None]] = defaultdict(dict)
    for arcs, cost in (case.terms | dict.fromkeys(case.forbidden)).items():
        for a in arcs:
            if len(arcs) == 2:
                partners[a][sum(arcs) - a] = cost
            elif len(arcs) > 2:
                larger[a][arcs] = cost

    def never_gains(e: int, f: int) -> bool:
        own, other = partners[e], partners[f]
        least = case.terms.get((e,), 0) - case.terms.get((f,), 0)
        least += sum(min(0, c or 0) for s, c in larger[e].items() if remaining.issuperset(s))
        theirs = [cost for arcs, cost in larger[f].items() if remaining.issuperset(arcs)]
        unbounded = None in theirs
        least -= sum(max(0, cost or 0) for cost in theirs)
        rivals = graph.entering[graph.head[e]]
        for v in {graph.tail[h] for h in (*own, *other, *rivals)} - {graph.tail[e]}:
            choices = [
                (own.get(h, 0), other.get(h, 0))
                for h in graph.leaving[v]
                if h in remaining and graph.head[h] != graph.head[e] and own.get(h, 0) is not None
            ] + [(0, 0)] * (v not in unavoidable)
            if not choices:
                return True
            unbounded |= any(cost is None for _, cost in choices)
            least += min((mine or 0) - (cost or 0) for mine, cost in choices)
        return least >= 0 and not unbounded

    for e, f in pairs:
        check_time(case.clock, "dominated arcs were still being dropped")
        if e in remaining:
            parallel = f in remaining and all(end[e] == end[f] for end in (graph.tail, graph.head))
            if case.squares or e == f or not parallel or not never_gains(e, f):
                raise FalseClaim(f"the second of the arcs {listed((e, f))} does not dominate")
            remaining.remove(e)
    return case.without(case.arcs - remaining)


_RULES: dict[str, Callable[..., Case | None]] = {
    "rewrite": _rewrite,
    "search": _search,
    "relax": _relax,
    "prune": _prune,
    "levels": _levels,
    "square": _square,
    "dominated": _dominated,
}
