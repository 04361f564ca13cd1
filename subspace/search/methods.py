"""Choosing how to solve an instance, and keeping the proof of whichever method did."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from linearize.base.arrays import Ints
from linearize.base.clock import Clock
from linearize.base.scalars import Exact
from linearize.model.closed_arcs import with_closed_arcs
from linearize.model.instance import Instance, costs_of, forbidden_of, instance_with
from subspace.bounds.by_split import bound_by_split
from subspace.bounds.easy_cases import Linearized, labels_of, linearized
from subspace.bounds.found import Request
from subspace.bounds.incumbent import Incumbent
from subspace.bounds.sparse.square import Square, find_square, may_be_square
from subspace.bounds.suitability import DENSE_UP_TO, for_dense, is_scattered, suits_sparse
from subspace.search.dense.driver import search_dense
from subspace.search.dense.settings import Resources
from subspace.search.proofs import Step, by_walks
from subspace.search.proofs.dense import DenseProof

Proof = list[dict[str, Any]]

# Where both searches apply, each may have a try of so many seconds before one is chosen.
_DENSE_TRY, _SPARSE_TRY = 2.0, 3.0
_SPARSE_LEAD = Fraction(3, 4)  # the sparse search goes on if its gap is this share of the other


class Solver:
    """`method` and `proof` describe the incumbent's bound at every moment.

    The forbidden single arcs of the instance have been closed.
    """

    def __init__(self, instance: Instance, incumbent: Incumbent, resources: Resources) -> None:
        self._instance, self._incumbent, self._resources = instance, incumbent, resources
        self.method = "branch-and-bound"
        self._proofs: list[tuple[Exact | None, Callable[[], Proof]]] = []

    def proof(self, bound: Exact) -> Proof:
        """The proof of the last method that began below the bound."""
        for before, proof in reversed(self._proofs):
            if before is None or before < bound:
                return proof()
        return [{"steps": DenseProof(self._instance).steps()}]

    def run(self) -> None:
        instance = self._instance
        if linear := linearized(instance, self._resources.clock):
            self._solve_linear(linear)
        elif labels := labels_of(instance):
            self._begin("dynamic-programming", lambda: [{"steps": by_walks(1)}])
            self._incumbent.settle(labels.path)
        elif not self._resources.clock.stopped:
            self._search()

    def _search(self) -> None:
        instance, clock = self._instance, self._resources.clock
        dense, sparse = for_dense(instance), suits_sparse(instance)
        if dense is not None and not (sparse or may_be_square(instance)):
            self._search_dense(dense, [], clock)
            return
        if dense is not None and (not sparse or is_scattered(instance)):
            self._search_dense(dense, [], _Turn(clock, _DENSE_TRY))
        if not (self._incumbent.proven or clock.stopped):
            self._search_sparse(instance, [], find_square(instance))

    def _begin(self, method: str, proof: Callable[[], Proof]) -> None:
        self.method = method
        self._proofs.append((self._incumbent.bound if self._proofs else None, proof))

    def _solve_linear(self, linear: Linearized) -> None:
        """With a negative cycle, even plain arc costs need a search."""
        if linear.path is None:
            self._search_sparse(linear.instance(), linear.rewriting(), None)
        else:
            self._begin("linearization", lambda: [{"steps": linear.rewriting() + by_walks()}])
            self._incumbent.settle(linear.path)

    def _search_sparse(self, instance: Instance, steps: list[Step], square: Square | None) -> None:
        """After a first try, hand what is left to the dense search if that seems better."""
        from subspace.bounds.sparse.root import Root
        from subspace.search.sparse.driver import SparseSearch

        incumbent, clock = self._incumbent, self._resources.clock
        root = Root(instance, incumbent, square)
        root.node["steps"][:0] = steps
        search = SparseSearch(root, self._resources)
        self._begin("sparse-branch-and-bound", search.proof)
        search.run(_Turn(clock, _SPARSE_TRY))
        if incumbent.proven:
            return
        small = instance is self._instance and len(root.case.arcs) <= DENSE_UP_TO
        dense = self._dense_remainder(root.case.arcs) if small and not clock.stopped else None
        if dense is not None and self._dense_bound_is_close(dense):
            self._search_dense(dense, root.node["steps"], clock)
        else:
            search.run(clock)

    def _dense_remainder(self, arcs: Ints) -> Instance | None:
        """The arcs that the root has left, with those of the best path."""
        instance = self._instance
        kept = np.union1d(arcs, self._incumbent.best[1] or arcs)
        closed = np.setdiff1d(np.arange(len(instance.graph.arcs)), kept).tolist()
        graph = with_closed_arcs(instance.graph, closed)
        return for_dense(instance_with(Instance, graph, costs_of(instance), forbidden_of(instance)))

    def _dense_bound_is_close(self, dense: Instance) -> bool:
        """The dense search opens far more nodes in a second, so a weaker bound will do for it."""
        incumbent, resources = self._incumbent, self._resources
        turn = _Turn(resources.clock, _DENSE_TRY)
        order = max(2, dense.order)
        found = bound_by_split(
            dense, Request("ascent", order, None, resources.threads, turn, lambda _: None)
        )
        incumbent.offer(found.path)
        cost = incumbent.best[0]
        return bool(cost - incumbent.bound > _SPARSE_LEAD * (cost - found.value))

    def _search_dense(self, dense: Instance, steps: list[Step], clock: Clock) -> None:
        """The `steps` of a proof have dropped the arcs that the dense instance lacks."""
        proof, resources = DenseProof(self._instance), replace(self._resources, clock=clock)
        self._begin("branch-and-bound", lambda: [{"steps": steps + proof.steps()}])
        search_dense(dense, self._incumbent, resources, proof if self._incumbent.certify else None)


class _Turn(Clock):
    """Some seconds of another clock, and at most a third of what it has left."""

    def __init__(self, whole: Clock, seconds: float) -> None:
        super().__init__(min(seconds, whole.remaining / 3))
        self._whole = whole

    @property
    def stopped(self) -> str | None:
        return self._whole.stopped or super().stopped
