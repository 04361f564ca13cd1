"""One question about one instance: its time limit, and what has been found out so far."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from linearize.base.arrays import Floats, Numbers, magnitude, on_common_denominator, pack
from linearize.base.clock import Clock
from linearize.base.errors import UndecidedError
from linearize.base.limits import SECONDS_WITH_CYCLES
from linearize.base.progress import ProgressCallback, stage
from linearize.decision.acyclic import FLOATS_RESOLVE
from linearize.decision.equations import OutOfTime, check_time
from linearize.decision.evidence import tolerance_for
from linearize.decision.path_sizes import PathSizes
from linearize.decision.paths.refuting import Refuter
from linearize.decision.paths.sampling import PathSampler
from linearize.model.closed_arcs import unconstrained
from linearize.model.cost_table import CostTable
from linearize.model.dag import Dag
from linearize.model.digraph import Path
from linearize.model.graph import digraph_of
from linearize.model.in_tree import nonbasic_arcs, reduced_form
from linearize.model.instance import Instance, costs_of

if TYPE_CHECKING:
    from linearize.model.cycles.unfolding import Unfolding

SMALL_WITH_CYCLES = 130  # arcs, up to which a complete search can be expected to finish
_MOST_STATES = 1_000_000  # beyond these, neither kind of complete search can finish
_SAMPLED_AT_ONCE = 40


class Inquiry:
    """`known` holds sentences for the message that is given if the time runs out."""

    def __init__(
        self, instance: Instance, tolerance: float | None, time_limit: float | None
    ) -> None:
        self.instance = unconstrained(instance)
        self.tolerance = tolerance_for(self.instance, tolerance)
        if self.tolerance and _is_past_floats(costs_of(self.instance)):
            self.tolerance = None  # sizes are floats, so such costs can only be decided exactly
        self.graph = digraph_of(self.instance.graph)
        self.clock = Clock(SECONDS_WITH_CYCLES if time_limit is None else time_limit)
        if isinstance(self.graph, Dag):
            self.clock = Clock(None)
        self.known: dict[str, str] = {}
        self.suspects: list[list[list[int]]] = []  # where a violated system is likely
        self.report: ProgressCallback = lambda done, note: None

    @cached_property
    def table(self) -> CostTable:
        """The costs. A table of floats adds up its equal sets, which a tiny tolerance would see."""
        tiny = self.tolerance is not None and self.tolerance < FLOATS_RESOLVE
        return costs_of(self.instance.as_exact() if tiny else self.instance)

    @cached_property
    def sizes(self) -> PathSizes:
        return PathSizes.of(self.graph, self.table, self.tolerance or 0)

    @cached_property
    def refuter(self) -> Refuter:
        return Refuter(self.graph, costs_of(self.instance), self.tolerance, self.clock)

    @cached_property
    def steady_sampler(self) -> PathSampler:
        """Its paths differ only where they must, so few of them are needed for a combination."""
        return PathSampler(self.graph, orders=1)

    @cached_property
    def unfolding(self) -> "Unfolding | None":
        """It gets half of the time that is left."""
        from linearize.model.cycles.unfolding import unfold

        self.report(None, "unfolding the cycles")
        found = unfold(self.graph, Clock(self.clock.remaining / 2), _MOST_STATES)
        if found is None:
            self.known["search"] = "The graph has too many paths for a complete search."
        return found

    @contextmanager
    def settling(self, question: str) -> Iterator[None]:
        """Show progress, and say what is known if the time runs out."""
        if isinstance(self.graph, Dag):
            yield
            return
        try:
            with stage("Deciding") as self.report:
                yield
        except OutOfTime:
            raise UndecidedError(
                " ".join(
                    [
                        f"the graph has cycles, and it was not settled within {self.clock.limit:g} "
                        f"s whether {question}.",
                        *self.known.values(),
                        "Raise the time limit, or use a smaller graph",
                    ]
                )
            ) from None

    def paths_off_zero(self, costs: Numbers, slack: Floats | None = None) -> list[Path]:
        """Some paths, of which one does not cost 0 under exact arc costs; none if all do.

        With `slack`, a path may be off by the sum of the slack of its arcs.
        """
        graph = self.graph
        allowed = Numbers(np.zeros(graph.m, np.int64) if slack is None else slack).as_exact()
        if isinstance(graph, Dag):
            return _extreme_paths(graph, costs, allowed)
        reduced = reduced_form(graph, nonbasic_arcs(graph), costs, pack([0]))
        (values, limits), _ = on_common_denominator([reduced, allowed])
        suspects = np.flatnonzero(abs(values) > limits).tolist()
        (values, limits), _ = on_common_denominator([costs, allowed], graph.n)
        sampler, others = self.refuter.sampler, 0
        while suspects:
            found = []
            for _ in range(_SAMPLED_AT_ONCE):
                check_time(self.clock)
                arcs = [sampler.rng.choice(suspects), *sampler.random_pair()[:others]]
                path = list(sampler.path_through(sampler.rng.sample(arcs, len(arcs))) or ())
                if abs(values[path].sum()) > limits[path].sum():
                    found.append(tuple(path))
            if found:
                return found
            if others and (unfolding := self.unfolding):
                extremes = _extreme_paths(
                    unfolding.dag, costs[unfolding.arc], allowed[unfolding.arc]
                )
                return [tuple(unfolding.arc[list(path)].tolist()) for path in extremes]
            others = 1
        return []


def _is_past_floats(table: CostTable) -> bool:
    rest = table.without_factors()
    parts = [*(block.costs for block in rest.sparse_blocks()), *filter(None, [rest.matrix])]
    wide = (part for part in parts if part.values.dtype == object)
    return any(magnitude(part.values) > 10**300 * part.denominator for part in wide)


def _extreme_paths(dag: Dag, costs: Numbers, allowed: Numbers) -> list[Path]:
    (values, limits), _ = on_common_denominator([costs, allowed], 2)
    extremes = [dag.shortest_path((limits + sign * values).tolist()) for sign in (1, -1)]
    return [path for _, path in extremes] if min(extremes)[0] < 0 else []
