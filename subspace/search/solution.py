"""`solve`: recognise the easy cases, and otherwise search."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from linearize.base.clock import Clock
from linearize.base.errors import InputError, quote
from linearize.base.progress import ProgressCallback, stage
from linearize.base.results import Result
from linearize.base.scalars import Number, absolute_gap, check_count
from linearize.base.threads import core_count
from linearize.decision.decide import decide
from linearize.decision.evidence import tolerance_for
from linearize.model.closed_arcs import unconstrained
from linearize.model.digraph import Path
from linearize.model.graph import dag_of
from linearize.model.instance import Instance
from subspace.bounds.chain_costs import ArcOrder, ChainCosts
from subspace.bounds.consecutive import consecutive_pairs, label_arcs
from subspace.bounds.heuristic import good_path
from subspace.bounds.rounding import as_bound, rounded_down
from subspace.bounds.split import split
from subspace.search.dense.quantised import common_step
from subspace.search.incumbent import Incumbent

_BEAM = 16
_MOST_THREADS = 1024


@dataclass(frozen=True, repr=False)
class Solution(Result):
    """The best `path` found, its `cost`, and a `bound` below which no path costs.

    `status` is `optimal`, `time-limit` or `interrupted`. `method` is `linearization`,
    `dynamic-programming` or `branch-and-bound`, which expanded `nodes` nodes. `tolerance` is
    None if the answer is exact.
    """

    status: str
    cost: Number
    path: Path
    bound: Number
    method: str
    tolerance: float | None
    nodes: int = field(compare=False)
    seconds: float = field(compare=False)

    @property
    def gap(self) -> Number:
        return absolute_gap(self.cost, self.bound)


def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    client: Any = None,
    tolerance: float | None = None,
) -> Solution:
    """A cheapest path, proven so unless a time limit in seconds or Ctrl-C comes first.

    The search runs on `workers` threads, by default one a core; or on the Dask cluster of
    `client`, which may also be the address of a scheduler. For floats, a path counts as better
    only if it gains more than `tolerance` times the gap to the Gilmore–Lawler bound.
    """
    instance = unconstrained(instance)
    clock = Clock(time_limit)
    threads = core_count() if workers is None else check_count("workers", workers, 1)
    if threads > _MOST_THREADS:
        raise InputError(f"workers is {threads}; give at most {_MOST_THREADS}, best one a core")
    if not (client is None or isinstance(client, str) or hasattr(client, "get_executor")):
        raise InputError(f"the client is {quote(client)}; give a Dask Client, or an address")
    job = _Job(instance, tolerance_for(instance, tolerance), clock, threads)
    with ExitStack() as stack:
        if isinstance(client, str):
            from subspace.search.workers import connect

            client = stack.enter_context(connect(client))
        clock.supervise(partial(job.run, client, stack.enter_context(stage("Solving"))))

    # The search may still be winding down, so read each thing once, the strongest claim first.
    incumbent = job.incumbent
    proven, bound, path = incumbent.proven, incumbent.bound, incumbent.best[1]
    cost = instance.cost(path)
    proven = proven or bound >= incumbent.price(path)
    return Solution(
        "optimal" if proven else str(clock.stopped),
        cost,
        path,
        cost if proven else as_bound(bound, instance),
        job.method,
        job.tolerance,
        incumbent.nodes,
        clock.elapsed,
    )


class _Job:
    def __init__(
        self, instance: Instance, tolerance: float | None, clock: Clock, threads: int
    ) -> None:
        self._instance, self._clock, self._threads = instance, clock, threads
        self.tolerance, self.method = tolerance, "branch-and-bound"
        self.incumbent = Incumbent(instance)

    @cached_property
    def _exact(self) -> Instance:
        return self._instance.as_exact()

    def run(self, client: Any, report: ProgressCallback) -> None:
        instance = self._instance
        # Even an exact yes gives rounded arc costs for floats, so take those as fractions.
        exactly = instance if self.tolerance else self._exact
        decision = decide(exactly, tolerance=self.tolerance)
        if decision.costs is not None:
            self._finish("linearization", dag_of(instance.graph).shortest_path(decision.costs)[1])
            return
        pairs = consecutive_pairs(instance)
        if pairs is not None and not instance.exact:  # floats are converted only where it pays
            pairs = consecutive_pairs(self._exact)
        if pairs is not None:
            self._finish("dynamic-programming", label_arcs(self._exact, pairs).path)
        elif not self._clock.stopped:
            self._search(client, report)

    def _finish(self, method: str, path: Path) -> None:
        self.method = method
        self.incumbent.offer(path)
        self.incumbent.proven = True

    def _search(self, client: Any, report: ProgressCallback) -> None:
        incumbent = self.incumbent
        exact = rounded_down(self._instance) if self.tolerance else self._exact
        costs = ChainCosts.of(ArcOrder(exact.graph), exact)
        if self.tolerance:
            incumbent.tolerance = self.tolerance
        else:
            parts = costs.linear, costs.pairs, *(block.costs for block in costs.higher)
            incumbent.step = common_step(*parts)
        costs = split(costs)
        incumbent.floor, path = costs.shortest_path()
        incumbent.offer(costs.numbering.users_path(path))
        incumbent.raise_bound(incumbent.floor)
        if self._clock.stopped:
            return
        incumbent.offer(good_path(costs, incumbent.price, _BEAM)[1])
        if incumbent.wanted < incumbent.floor or incumbent.best[0] == incumbent.floor:
            incumbent.proven = True
        elif not self._clock.stopped:
            report(None, str(incumbent))
            from subspace.search.dense.branching import search

            search(costs, incumbent, self._clock, report, self._threads, client)
