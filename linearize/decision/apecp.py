"""The all-paths-equal-cost problem (APECP)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from linearize.base.arrays import Ints, Numbers, add, pack
from linearize.base.results import Result
from linearize.base.scalars import Number
from linearize.decision.acyclic import FEW_PATHS
from linearize.decision.cycles.search import Linearization
from linearize.decision.decide import linearize
from linearize.decision.evidence import Identities, floats_if_distinct, repeatable
from linearize.decision.inquiry import SMALL_WITH_CYCLES, Inquiry
from linearize.decision.path_sizes import SLACK, size_of_terms
from linearize.decision.paths.listing import listed_paths
from linearize.decision.paths.pricing import price
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph, Path
from linearize.model.in_tree import nonbasic_arcs, reduced_form
from linearize.model.instance import Instance, costs_of

_FIRST_SAMPLES = 10


@dataclass(frozen=True, repr=False)
class EqualCost(Result):
    """Whether all paths cost the same. It is truthy if so.

    Attributes
    ----------
    equal : bool
    cost : number or None
        For a yes: the cost of every path.
    paths : pair of paths, or None
        For a no: two paths that differ, the cheaper one first.
    costs : pair of numbers, or None
        The costs of those two.
    tolerance : float or None
        The tolerance that was in force. It is None if the answer is exact.
    identities : tuple or None
        On a graph with cycles: the identities that prove a yes, as in a `Decision`.

    Examples
    --------
    >>> from linearize import Instance, equal_cost, grid
    >>> equal_cost(Instance(grid(2, 2), linear=[1, 2, 3, 4]))
    EqualCost(equal=False, paths=((0, 2), (1, 3)), costs=(4, 6))
    """

    equal: bool
    cost: Number | None = None
    paths: tuple[Path, Path] | None = None
    costs: tuple[Number, Number] | None = None
    tolerance: float | None = None
    identities: Identities | None = field(default=None, compare=False, repr=False)

    def __bool__(self) -> bool:
        return self.equal


def equal_cost(
    instance: Instance, *, tolerance: float | None = None, time_limit: float | None = None
) -> EqualCost:
    """Decide whether all s–t paths cost the same, which is the paper's APECP.

    They do exactly if the instance is linearizable and its arc costs give all paths one total
    (Lemma 4). So this takes the time of `decide`.

    Parameters
    ----------
    instance : Instance
        Of any order. Its forbidden arcs are ignored, like arcs that lie on no path.
    tolerance : float, optional
        A yes then means that each path has the common cost within a small multiple of the tolerance
        times the total size of its own terms. The defaults are those of `decide`.
    time_limit : float, optional
        The seconds allowed on a graph with cycles, by default 60.

    Returns
    -------
    EqualCost
        The common cost, or two paths that differ.

    Raises
    ------
    UndecidedError
        If the graph has cycles and the time runs out. The message says what is known.
    InputError
        If a set of several arcs is forbidden, or an option makes no sense.

    Examples
    --------
    >>> from linearize import Instance, equal_cost, grid
    >>> equal_cost(Instance(grid(3, 3), linear=[1] * 12))
    EqualCost(equal=True, cost=4)
    """
    found = _equal_cost(Inquiry(instance, tolerance, time_limit))
    return repeatable(found, equal_cost, instance, time_limit=time_limit)


def _equal_cost(inquiry: Inquiry) -> EqualCost:
    with inquiry.settling("all paths cost the same"):
        if not isinstance(inquiry.graph, Dag):
            sampler = inquiry.refuter.sampler
            sample = [
                sampler.path_through(sampler.random_pair()[:1]) for _ in range(_FIRST_SAMPLES)
            ]
            if (paths := [path for path in sample if path]) and _differ(inquiry, paths):
                return _unequal(inquiry, paths)
        found = linearize(inquiry)
        if not isinstance(found, Linearization):
            return _unequal(inquiry, found.paths())
        inquiry.known = {"linearizable": "The instance is linearizable, and sampled paths agree."}
        paths = _telling_paths(inquiry, found.costs.as_exact())
    if len(set(map(costs_of(inquiry.instance).evaluate, paths))) > 1:
        return _unequal(inquiry, paths)
    cost = inquiry.instance.cost(paths[0])
    identities = found.identities if _is_constant_on_flows(inquiry.graph, found.costs) else None
    return EqualCost(True, cost, tolerance=inquiry.tolerance, identities=identities)


def _is_constant_on_flows(graph: Digraph, costs: Numbers) -> bool:
    """If not, only a complete search has shown that the paths avoid the cycles that have a cost."""
    if isinstance(graph, Dag):
        return True
    reduced = reduced_form(graph, nonbasic_arcs(graph), costs, pack([0])).values
    return not reduced[graph.tail > 0].any() and len(set(reduced[graph.tail == 0].tolist())) == 1


def _telling_paths(inquiry: Inquiry, costs: Numbers) -> list[Path]:
    """Some paths, which cost the same only if all do. The arc costs linearize the instance."""
    graph, tolerance = inquiry.graph, inquiry.tolerance
    slack, lengths = None, [0] * graph.m
    if tolerance:
        sizes = replace(inquiry.sizes, smallest=1)  # the constant makes no difference
        slack, lengths = tolerance * sizes.bearable, sizes.of_arcs.tolist()
        if isinstance(graph, Dag):
            extremes = [graph.shortest_path(c.values.tolist())[1] for c in (costs, -costs)]
            if _differ(inquiry, extremes):
                return extremes
        small = len(graph.leaving.arcs) <= (
            FEW_PATHS if isinstance(graph, Dag) else SMALL_WITH_CYCLES
        )
        if small and (listed := listed_paths(graph, FEW_PATHS)) is not None:
            return _smallest_and_odd_one(inquiry, listed, tolerance)
    smallest = graph.shortest_path(lengths)[1]
    common = sum(costs.values[list(smallest)].tolist())
    at_source = pack([-common * (tail == 0) for tail in graph.tail_list]).values
    off = inquiry.paths_off_zero(add(costs, Numbers(at_source, costs.denominator)), slack)
    return [*off[:1], smallest, *off[1:]]


def _smallest_and_odd_one(inquiry: Inquiry, listed: Ints, tolerance: float) -> list[Path]:
    """The path of least size, and one whose cost is further from it than its own size allows."""
    paths = price(inquiry.table, listed, 1, inquiry.clock)
    smallest = np.full(len(listed), np.argmin(paths.sizes))
    errors = abs(add(paths.costs, -paths.costs[smallest]).as_floats())
    odd = np.flatnonzero(errors > SLACK * tolerance * paths.sizes)
    return [paths.path(row) for row in (smallest[0], *odd[:1])]


def _differ(inquiry: Inquiry, paths: Sequence[Path]) -> bool:
    """Whether the extreme paths differ by more than the tolerance on their unshared terms."""
    table = costs_of(inquiry.instance)
    (low, cheap), *_, (high, dear) = sorted((table.evaluate(p), p) for p in [*paths, paths[0]])
    if low == high or not inquiry.tolerance:
        return low != high
    apart = set(cheap) ^ set(dear)
    size = size_of_terms(table, cheap, apart) + size_of_terms(table, dear, apart)
    return high - low > inquiry.tolerance * size


def _unequal(inquiry: Inquiry, paths: Sequence[Path]) -> EqualCost:
    table = costs_of(inquiry.instance)
    low, *_, high = sorted(paths, key=table.evaluate)
    exact = table.evaluate(low), table.evaluate(high)
    first, second = exact if inquiry.instance.exact else floats_if_distinct(exact, [1, -1])
    return EqualCost(False, None, (low, high), (first, second), inquiry.tolerance)
