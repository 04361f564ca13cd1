"""The bound of the whole instance, before any branching."""

from collections.abc import Callable
from typing import Any

import numpy as np

from linearize.base.clock import Clock
from linearize.base.scalars import Exact
from linearize.model.instance import Instance
from subspace.bounds.incumbent import Incumbent
from subspace.bounds.sparse.narrowing import Case, Narrowing
from subspace.bounds.sparse.problem import Problem
from subspace.bounds.sparse.square import Square
from subspace.bounds.sparse.tuning import Tuned

_EFFORT_FOR_PROOFS = 0.1  # the checker lists paths far more slowly than the search does


class Root:
    """`node` holds the steps that prove the incumbent's bound, if it is to be certified.

    The forbidden single arcs of the instance have been closed. After `narrow`, `tuned` is the flow
    to branch on, or None if the search is over.
    """

    def __init__(
        self,
        instance: Instance,
        incumbent: Incumbent,
        square: Square | None = None,
        effort: float = 1,
    ) -> None:
        self.incumbent = incumbent
        self.effort = effort * _EFFORT_FOR_PROOFS if incumbent.certify else effort
        self.problem = Problem.of(square.instance if square else instance)
        self.node: dict[str, Any] = {
            "steps": [square.describe()] if square and incumbent.certify else []
        }
        self.case = Case(np.sort(self.problem.graph.leaving.arcs), incumbent.bound)
        self.tuned: Tuned | None = None
        incumbent.find_step()

    def narrow(self, clock: Clock, raised: Callable[[Exact], None] = lambda bound: None) -> None:
        """`raised` is told each better bound of the incumbent."""

        def announce(bound: Exact) -> None:
            self.incumbent.raise_bound(bound)
            raised(self.incumbent.bound)

        record = self.node["steps"].append if self.incumbent.certify else None
        narrowing = Narrowing(self.problem, self.incumbent, clock, record, self.effort)
        self.tuned = narrowing.narrow(self.case, announce)
        self.incumbent.nodes += 1
        if self.tuned is None:
            self.incumbent.close()
