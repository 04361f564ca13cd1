"""Costs given as a Python function of the path: the paper's generic problem (GSPP)."""

import math
import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from operator import mul

import numpy as np

from linearize.base.arrays import Floats, Ints, Numbers, pack
from linearize.base.clock import Clock
from linearize.base.errors import InputError, quote
from linearize.base.progress import stage
from linearize.base.results import Result
from linearize.base.scalars import (
    Number,
    Scalar,
    check_count,
    check_tolerance,
    simplest,
    to_number,
)
from linearize.decision.acyclic import systems_along
from linearize.decision.evidence import Witness, witness_of
from linearize.decision.path_sizes import EPSILON, SLACK
from linearize.decision.paths.fitting import fit
from linearize.decision.paths.listing import listed_paths
from linearize.decision.paths.pricing import PricedPaths, padded
from linearize.decision.paths.sampling import crossings, random_systems
from linearize.decision.two_paths import SIGNS, Combination, TwoPaths
from linearize.model.cost_table import DOUBLE_TOLERANCE
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph, Path
from linearize.model.graph import Graph, check_graph, digraph_of
from linearize.model.in_tree import InTree, nonbasic_arcs, reduced_form

_REMEMBERED = 2**17  # costs of paths
_CROSSINGS = 10_000  # systems that are tried in place of a combination
_ROUNDINGS = 64  # that a function may have made in adding up its arc costs


@dataclass(frozen=True, repr=False)
class FunctionDecision(Result):
    """Whether a cost function is linearizable. It is truthy if so, and falsy if refuted.

    Attributes
    ----------
    status : str
        "linearizable", "not linearizable", or "not refuted" if only a sample was checked. In that
        last case, asking for its truth value raises an `InputError`.
    costs : tuple of numbers or None
        Arc costs in reduced form. For "not refuted" they are the only ones that can be right; on a
        graph with cycles a sample does not fix them, and they are None.
    witness : Witness or None
        For a no: four paths whose costs no arc costs can explain.
    systems : int
        The number of two-path systems that were checked.
    tolerance : float or None
        The tolerance that was in force. It is None if the answer is exact.
    combination : tuple of (int, path) pairs, or None
        For a no without a witness, as in a `Decision`.

    Examples
    --------
    >>> from linearize import decide_function, grid
    >>> decide_function(grid(2, 2), sum)
    FunctionDecision(status='linearizable', costs=(2, 4, 0, 0), systems=0)
    """

    status: str
    costs: tuple[Number, ...] | None
    witness: Witness | None
    systems: int
    tolerance: float | None
    combination: Combination | None = None

    def __bool__(self) -> bool:
        if self.status == "not refuted":
            raise InputError("sampling gave neither a yes nor a no; look at the result's status")
        return self.status == "linearizable"


def decide_function(
    graph: Graph,
    cost: Callable[[Path], Scalar],
    *,
    max_paths: int = 100_000,
    samples: int = 1000,
    seed: int = 0,
    tolerance: float | None = None,
) -> FunctionDecision:
    """Decide whether some arc costs give every path the cost that a function gives it.

    On an acyclic graph they do exactly if every two-path system balances (the paper's Theorem 1),
    and the candidate for the costs takes at most m calls of the function.

    Parameters
    ----------
    graph : Graph
        It may have cycles.
    cost : callable
        It takes a simple path as a tuple of arc numbers, and returns a number.
    max_paths : int, default 100000
        On a graph with at most so many paths, the check is complete.
    samples : int, default 1000
        On a larger graph, so many random two-path systems are tried, which can only refute.
    seed : int, default 0
        The seed of that sample.
    tolerance : float, optional
        A yes then means that the arc costs give each path its cost within a small multiple of the
        tolerance times that cost. The default is 1e-9 if the function returns a float.

    Returns
    -------
    FunctionDecision

    Raises
    ------
    InputError
        If `graph` is not a Graph, or `cost` is not a function that returns finite numbers.

    Examples
    --------
    >>> from linearize import decide_function, grid
    >>> decide_function(grid(3, 3), lambda path: sum(path) ** 2).status
    'not linearizable'
    """
    check_graph(graph)
    digraph = digraph_of(graph)
    max_paths, samples = check_count("max_paths", max_paths), check_count("samples", samples)
    if not isinstance(digraph, Dag):
        f = _Function(digraph, cost, tolerance, _REMEMBERED)
        if violated := f.first_violated(random_systems(digraph, samples, seed)):
            return f.refuted(violated)
        if (paths := listed_paths(digraph, max_paths)) is None:
            return FunctionDecision("not refuted", None, None, f.systems, f.tolerance)
        return f.fitted_to(paths)

    complete, tree = graph.path_count <= max_paths, InTree.of(digraph)
    f = _Function(digraph, cost, tolerance, _REMEMBERED if complete else 8)
    val = pack(_candidate(tree, f))
    sampled = islice(_random_systems(digraph, random.Random(seed)), samples)
    if violated := f.first_violated(_every_system(tree) if complete else sampled):
        return f.refuted(violated)
    if complete and f.tolerance:  # a large path may have hidden the error of a small one
        return f.fitted_to(padded(list(graph.paths())))
    return f.accepted("linearizable" if complete else "not refuted", val)


class _Function:
    """The user's function with exact values, and what its calls have shown so far."""

    def __init__(
        self,
        graph: Digraph,
        cost: Callable[[Path], Scalar],
        tolerance: float | None,
        remembered: int,
    ) -> None:
        if not callable(cost):
            raise InputError(
                f"the cost {quote(cost)} is not a function; for an instance, use decide"
            )
        self.graph, self.systems, self._cost = graph, 0, cost
        self.tolerance = None if tolerance is None else check_tolerance(tolerance)
        self._exact, self._smallest = True, math.inf
        self._value = lru_cache(remembered)(self._call)

    def __call__(self, path: Path) -> Fraction:
        return self._value(path)

    def first_violated(self, systems: Iterable[TwoPaths]) -> TwoPaths | None:
        with stage("Checking two-path systems"):
            for system in systems:
                self.systems += 1
                if self._imbalance(system) > (self.tolerance or 0):
                    return system
        return None

    def refuted(self, system: TwoPaths) -> FunctionDecision:
        costs = [simplest(self(path)) for path in system.paths()]
        witness = witness_of(self.graph, system, costs, self._exact)
        return FunctionDecision("not linearizable", None, witness, self.systems, self.tolerance)

    def accepted(self, status: str, costs: Numbers) -> FunctionDecision:
        """The costs come as floats if the function gave floats, unless that spoils a small path."""
        if not self._exact:
            floats = costs.as_floats()
            if EPSILON * abs(floats).max() <= DOUBLE_TOLERANCE * self._smallest:
                costs = Numbers(floats)
        return FunctionDecision(status, tuple(costs.tolist()), None, self.systems, self.tolerance)

    def fitted_to(self, arcs: Ints) -> FunctionDecision:
        """The decision from all the paths, given as padded rows."""
        graph = self.graph
        costs = pack([self(tuple(arc for arc in row if arc >= 0)) for row in arcs.tolist()])
        sizes = abs(costs.as_floats()) if self.tolerance else np.zeros(len(arcs))
        paths = PricedPaths(arcs, costs, sizes)
        found = fit(graph.tail >= 0, lambda: [paths], self._allowed, Clock(None))
        if isinstance(found, Numbers):
            reduced = reduced_form(graph, nonbasic_arcs(graph), found, pack([0]))
            return self.accepted("linearizable", reduced)
        if isinstance(graph, Dag):
            return self.refuted(max(systems_along(graph, found.paths()), key=self._imbalance))
        if violated := self.first_violated(islice(crossings(graph, found.paths()), _CROSSINGS)):
            return self.refuted(violated)
        return FunctionDecision(
            "not linearizable", None, None, self.systems, self.tolerance, *found
        )

    def _allowed(self, paths: PricedPaths, costs: Numbers) -> Floats:
        """A cost near 0 may be what is left of large arc costs, and then holds their rounding."""
        if not self.tolerance:
            return paths.sizes
        added_up = paths.sums(Numbers(abs(costs.as_floats()))).values
        return SLACK * self.tolerance * paths.sizes + _ROUNDINGS * EPSILON * added_up

    def _imbalance(self, system: TwoPaths) -> Fraction:
        costs = list(map(self, system.paths()))
        violation = abs(Fraction(sum(map(mul, SIGNS, costs))))
        return violation and violation / sum(map(abs, costs))

    def _call(self, path: Path) -> Fraction:
        returned = self._cost(path)
        try:
            value = to_number(returned)
        except InputError as error:
            raise type(error)(f"the cost of the path {quote(path)}: {error}") from None
        if isinstance(value, float):
            self._exact = False
            self._smallest = min(self._smallest, abs(value) or math.inf)
            if self.tolerance is None:
                self.tolerance = DOUBLE_TOLERANCE
        return Fraction(value)


def _candidate(tree: InTree, f: Callable[[Path], Fraction]) -> list[Fraction]:
    """val, measured on the paths of the out-tree."""
    dag = tree.dag
    val = [Fraction()] * dag.m
    for u, arcs in enumerate(dag.leaving.lists):
        if u == 0 or len(arcs) > 1:
            prefix = dag.path_to(u)
            costs = [f(prefix + tree.path_by(arc)) for arc in arcs]
            for arc, cost in zip(arcs, costs, strict=True):
                val[arc] = cost - costs[0] if u else cost
    return val


def _every_system(tree: InTree) -> Iterator[TwoPaths]:
    """The systems that test the property (π): fewer than there are paths."""
    dag = tree.dag
    for arc in tree.strongly_basic:
        u = dag.tail_list[arc]
        suffixes = tree.path_by(arc), tree.path_from(u)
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
