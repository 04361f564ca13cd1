"""`solve`: check the arguments, run the solver under its clock, and present what it found."""

import math
import numbers
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from linearize.base.clock import Clock
from linearize.base.errors import GraphError, InputError, NoPathError, quote
from linearize.base.progress import stage
from linearize.base.results import Result
from linearize.base.scalars import Number, absolute_gap
from linearize.base.threads import thread_count
from linearize.decision.evidence import tolerance_for
from linearize.model.closed_arcs import without_forbidden_arcs
from linearize.model.digraph import Path
from linearize.model.graph import check_path, digraph_of
from linearize.model.instance import Instance, check_instance, holds_forbidden
from subspace.bounds.incumbent import Incumbent
from subspace.bounds.rounding import as_bound
from subspace.search.dense.settings import Resources
from subspace.search.methods import Proof, Solver
from subspace.search.workers import connect

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True, repr=False)
class Solution(Result):
    """The best path that `solve` found, and a bound on the cost of every path.

    Attributes
    ----------
    status : str
        - `optimal`: no path is cheaper. For floats, none is cheaper by more than the rounding of
          this path's cost, or by more than a `tolerance` that was given.
        - `gap`: the relative gap that was asked for is proven.
        - `infeasible`: every path holds a forbidden set.
        - `time-limit` or `interrupted`: the time limit or Ctrl-C ended the search.
    cost : int, Fraction, float or None
        The cost of `path`.
    path : tuple of int, or None
        The arcs of the best path, from the source to the sink. It is None if the instance is
        infeasible, or if the search was stopped before it had found an allowed path.
    bound : int, Fraction or float
        No path costs less. For floats it is rounded down, so it can lie just below `cost`.
        It is infinite if the instance is infeasible.
    method : str
        What `solve` chose: `linearization`, `dynamic-programming`, `branch-and-bound` for the
        dense search, or `sparse-branch-and-bound`.
    tolerance : float or None
        The tolerance that was given, or else that of the instance's floats. It is None if the
        answer is exact.
    nodes : int
        How many nodes the search expanded.
    seconds : float
        How long it took.
    proof : list or None
        With `certify=True`, the evidence for `bound` that `verify` and `write_certificate` use.

    Examples
    --------
    >>> from linearize import Instance, grid
    >>> from subspace import solve
    >>> solution = solve(Instance(grid(2, 2), linear=[1, 2, 3, 4]))
    >>> solution.status, solution.cost, solution.path, solution.method
    ('optimal', 4, (0, 2), 'linearization')
    """

    status: str
    cost: Number | None
    path: Path | None
    bound: Number
    method: str
    tolerance: float | None
    nodes: int = field(compare=False)
    seconds: float = field(compare=False)
    proof: Proof | None = field(default=None, compare=False, repr=False)

    @property
    def gap(self) -> Number:
        """`cost` − `bound`, the width of the interval that holds the optimum.

        It is infinite where there is no path.

        Examples
        --------
        >>> from linearize import Instance, grid
        >>> from subspace import solve
        >>> solve(Instance(grid(2, 2), linear=[1, 2, 3, 4])).gap
        0
        """
        return math.inf if self.cost is None else absolute_gap(self.cost, self.bound)


def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    client: "Client | str | None" = None,
    tolerance: float | None = None,
    gap: float = 0,
    start: Iterable[int] | None = None,
    certify: bool = False,
) -> Solution:
    """Find a cheapest path, and prove that it is one.

    Parameters
    ----------
    instance : Instance
        The costs may have any sign and any order, and the graph may have cycles. No path that
        holds a forbidden set is returned.
    time_limit : float, optional
        Seconds after which the best path so far is returned. Ctrl-C has the same effect.
    workers : int, optional
        The number of threads. By default there is one for each core.
    client : distributed.Client or str, optional
        A Dask cluster to search on, or the address of its scheduler.
    tolerance : float, optional
        A path counts as better only if it gains more than this share of the cost. By default,
        floats may tie only where they differ by rounding. With 0 they are compared exactly.
    gap : float, default 0
        Stop once no path can be cheaper by more than this share of the best cost.
    start : iterable of int, optional
        A path to start from. The result is no worse.
    certify : bool, default False
        Keep a proof of the bound, so that `verify` can check the solution.

    Returns
    -------
    Solution

    Raises
    ------
    InputError
        If an argument is not valid, the search would not fit in memory, or the cluster fails.

    Examples
    --------
    >>> from linearize import Instance, grid
    >>> from subspace import solve
    >>> solve(Instance(grid(2, 2), linear=[1, 2, 3, 4], terms={(0, 2): 5})).path
    (1, 3)
    """
    check_instance(instance)
    clock, threads = Clock(time_limit), thread_count(workers)
    if not (client is None or isinstance(client, str) or hasattr(client, "get_executor")):
        raise InputError(f"the client is {quote(client)}; give a Dask Client, or an address")
    if not (isinstance(gap, numbers.Real) and 0 <= float(gap) <= 1):
        raise InputError(
            f"the gap is {quote(gap)}; it is relative, so give a number from 0 to 1, such as 0.01"
        )
    in_force = tolerance_for(instance, tolerance)
    start = None if start is None else _allowed_path(instance, start)
    try:
        instance = without_forbidden_arcs(instance)
    except NoPathError:
        proof: Proof | None = [{"steps": []}] if certify else None
        nothing = "infeasible", None, None, math.inf, "linearization"
        return Solution(*nothing, in_force, 0, clock.elapsed, proof)
    incumbent = Incumbent(instance, float(gap), None if tolerance is None else in_force, certify)
    if start is not None:
        incumbent.offer(start)
    with ExitStack() as stack:
        if isinstance(client, str):
            client = stack.enter_context(connect(client))
        resources = Resources(clock, threads, client, stack.enter_context(stage("Solving")))
        solver = Solver(instance, incumbent, resources)
        clock.supervise(solver.run)

    # The search may still be winding down, so read each thing once, and the bound first.
    bound, (cost, path) = incumbent.bound, incumbent.best
    status = incumbent.status(cost, bound) or str(clock.stopped)
    proof = solver.proof(bound) if certify else None
    return Solution(
        status,
        None if path is None else instance.cost(path),
        path,
        math.inf if status == "infeasible" else as_bound(bound, instance),
        solver.method,
        in_force,
        incumbent.nodes,
        clock.elapsed,
        proof,
    )


def _allowed_path(instance: Instance, start: Iterable[int]) -> Path:
    digraph = digraph_of(instance.graph)
    try:
        path = check_path(digraph, start, digraph.n - 1)
    except GraphError as error:
        raise GraphError(f"start: {error}") from None
    if holds_forbidden(instance, path):
        raise InputError("start: the path holds a forbidden set; give an allowed path, or none")
    return path
