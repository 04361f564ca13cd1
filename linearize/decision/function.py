"""Costs given as a Python function of the path: the paper's generic problem (GSPP)."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from typing import Any

from linearize.base.errors import InputError, quote
from linearize.base.progress import stage
from linearize.base.results import Result
from linearize.base.scalars import (
    Number,
    check_count,
    check_tolerance,
    simplest,
    to_float,
    to_number,
)
from linearize.decision.evidence import Witness
from linearize.decision.two_paths import TwoPaths
from linearize.model.cost_table import DOUBLE_TOLERANCE
from linearize.model.dag import Dag
from linearize.model.digraph import Path
from linearize.model.graph import Graph, dag_of
from linearize.model.in_tree import InTree


@dataclass(frozen=True, repr=False)
class FunctionDecision(Result):
    """`status` is "linearizable", "not linearizable" (with a `witness`) or "not refuted".

    `costs` are the only costs in reduced form that can linearize the function. `systems` counts
    the two-path systems that were checked.
    """

    status: str
    costs: tuple[Number, ...] | None
    witness: Witness | None
    systems: int
    tolerance: float | None

    def __bool__(self) -> bool:
        if self.status == "not refuted":
            raise InputError("sampling gave neither a yes nor a no; look at the result's status")
        return self.status == "linearizable"


def decide_function(
    graph: Graph,
    cost: Callable[[Path], Any],
    *,
    max_paths: int = 100_000,
    samples: int = 1000,
    seed: int = 0,
    tolerance: float | None = None,
) -> FunctionDecision:
    """Is `cost`, a function of a tuple of arc numbers, linearizable?

    The candidate costs take at most m calls. On a graph of at most `max_paths` paths the check is
    complete. Otherwise it tries `samples` random two-path systems, which can only refute. Floats
    are compared within `tolerance` times the size of the four costs.
    """
    tree = InTree.of(dag_of(graph))
    dag = dag_of(graph)
    tolerance = None if tolerance is None else check_tolerance(tolerance)
    complete = graph.path_count <= check_count("max_paths", max_paths)
    inexact = False

    @lru_cache(maxsize=2**17 if complete else 8)
    def f(path: Path) -> Fraction:
        nonlocal inexact
        returned = cost(path)
        try:
            value = to_number(returned)
        except InputError as error:
            raise type(error)(f"the cost of the path {quote(path)}: {error}") from None
        inexact |= isinstance(value, float)
        return Fraction(value)

    def shown(value: Fraction) -> Number:
        return to_float(value) if inexact else simplest(value)

    def in_force() -> float | None:
        return DOUBLE_TOLERANCE if inexact and tolerance is None else tolerance

    val = _candidate(tree, f)
    sampled = islice(_random_systems(dag, random.Random(seed)), check_count("samples", samples))
    count = 0
    with stage("Checking two-path systems"):
        for count, (prefixes, suffixes) in enumerate(
            _every_system(tree) if complete else sampled, 1
        ):
            a, b, c, d = four = [f(p + q) for p in prefixes for q in suffixes]
            if abs(a + d - b - c) > Fraction(in_force() or 0) * sum(map(abs, four)):
                vertex = dag.names[dag.tail_list[suffixes[0][0]]]
                costs = (shown(a), shown(b)), (shown(c), shown(d))
                witness = Witness(vertex, prefixes, suffixes, costs)
                return FunctionDecision("not linearizable", None, witness, count, in_force())
    status = "linearizable" if complete else "not refuted"
    return FunctionDecision(status, tuple(map(shown, val)), None, count, in_force())


def _candidate(tree: InTree, f: Callable[[Path], Fraction]) -> list[Fraction]:
    """val, measured on the paths of the out-tree."""
    dag = tree.dag
    val = [Fraction()] * dag.m
    for u, arcs in enumerate(dag.leaving.lists):
        if u == 0 or len(arcs) > 1:
            prefix = dag.path_to(u)
            costs = [f((*prefix, arc, *tree.path_from(dag.head_list[arc]))) for arc in arcs]
            for arc, cost in zip(arcs, costs, strict=True):
                val[arc] = cost - costs[0] if u else cost
    return val


def _every_system(tree: InTree) -> Iterator[TwoPaths]:
    """The systems that test the property (π): fewer than there are paths."""
    dag = tree.dag
    for arc in tree.strongly_basic:
        u = dag.tail_list[arc]
        suffixes = (arc, *tree.path_from(dag.head_list[arc])), tree.path_from(u)
        prefixes = _paths_to(dag, u)
        first = next(prefixes)
        for prefix in prefixes:
            yield TwoPaths((prefix, first), suffixes)


def _paths_to(dag: Dag, end: int) -> Iterator[Path]:
    backwards: list[int] = []
    stack = [(0, arc) for arc in dag.entering.lists[end]]
    while stack:
        depth, arc = stack.pop()
        backwards[depth:] = [arc]
        if dag.tail_list[arc]:
            stack.extend((depth + 1, before) for before in dag.entering.lists[dag.tail_list[arc]])
        else:
            yield tuple(backwards[::-1])


def _random_systems(dag: Dag, rng: random.Random) -> Iterator[TwoPaths]:
    """Two arcs into a vertex and two out of a vertex at or after it, joined by random walks."""

    def walk(arc: int, forwards: bool) -> list[int]:
        ends, arcs = (
            (dag.head_list, dag.leaving.lists) if forwards else (dag.tail_list, dag.entering.lists)
        )
        path = [arc]
        while choices := arcs[ends[path[-1]]]:
            path.append(rng.choice(choices))
        return path if forwards else path[::-1]

    merge_ahead = [False] * dag.n  # whether the vertex or an ancestor has two entering arcs
    for v, arcs in enumerate(dag.entering.lists):
        merge_ahead[v] = len(arcs) > 1 or any(merge_ahead[dag.tail_list[arc]] for arc in arcs)
    forks = [v for v in range(dag.n) if merge_ahead[v] and len(dag.leaving.lists[v]) > 1]
    while forks:
        v = rng.choice(forks)
        one = walk(rng.choice(dag.entering.lists[v]), forwards=False)
        i = rng.choice(
            [i for i, arc in enumerate(one) if len(dag.entering.lists[dag.head_list[arc]]) > 1]
        )
        rival = rng.choice(
            [arc for arc in dag.entering.lists[dag.head_list[one[i]]] if arc != one[i]]
        )
        other = walk(rival, forwards=False) + one[i + 1 :]
        q, r = (tuple(walk(arc, forwards=True)) for arc in rng.sample(dag.leaving.lists[v], 2))
        yield TwoPaths((tuple(one), tuple(other)), (q, r))
