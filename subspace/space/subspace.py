"""𝓛_d: the linearizable instances of order d on one graph."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from linearize.base.errors import GraphError, InputError, check_choice, quote
from linearize.base.limits import check_memory, check_order, fits
from linearize.decision.evidence import Decision, tolerance_for
from linearize.model.coordinates import Coordinates
from linearize.model.graph import Graph, dag_of
from linearize.model.instance import Instance, check_instance
from linearize.model.nonbasic import NonbasicSystem, tree_of
from subspace.space.chains import count_chains
from subspace.space.dimension import codimension
from subspace.space.projection import Projection, project_exactly, project_numerically

if TYPE_CHECKING:
    from linearize.maps.linear_map import LinearMap

BASIS_METHODS = ("local", "flint", "scipy")


class Subspace:
    """𝓛_d on a graph. Nothing is computed, and SciPy is not loaded, until it is asked for.

    `nonbasic` chooses the system of nonbasic arcs. That changes M, the bases and the reduced form
    of costs, but not the space.
    """

    def __init__(
        self, graph: Graph, order: int = 2, *, nonbasic: Iterable[int] | None = None
    ) -> None:
        if not isinstance(graph, Graph):
            raise GraphError(f"{quote(graph)} is not a Graph; for an instance, give its .graph")
        self.graph = graph
        self.order = check_order(order)
        self.coordinates = Coordinates(len(graph.arcs), order)
        self.system = NonbasicSystem(graph, nonbasic)

    @cached_property
    def codimension(self) -> int:
        return codimension(dag_of(self.graph), self.order)

    @property
    def dimension(self) -> int:
        return self.coordinates.size - self.codimension

    @property
    def universal(self) -> bool:
        """Whether every instance of this order is linearizable."""
        return self.codimension == 0

    @cached_property
    def constraint_map(self) -> "LinearMap":
        """M as a map. `constraint_map.codomain[i]` gives the arcs that row i is about."""
        from linearize.maps.linear_map import matrix_of
        from subspace.space.constraints import check_constraints_fit, constraint_map

        remedy = "the dimension, the local basis and the direct decision need no M"
        check_constraints_fit(self.system, self.order, remedy)
        composed = constraint_map(self.system, self.order)
        matrix_of(composed).sort_indices()
        return composed

    @property
    def constraints(self) -> Any:
        """M as a SciPy CSR array of `int64`, with full row rank and entries in {−1, 0, 1}."""
        return self.constraint_map.to_scipy()

    def basis(self, method: str = "local") -> Any:
        """A SciPy CSC array whose columns are a basis: `local`, `flint` or `scipy`."""
        from subspace.space import kernel
        from subspace.space.local_basis import local_basis, local_basis_bytes

        check_choice("method", method, BASIS_METHODS)
        job = f"the {method} basis at order {self.order}"
        local = local_basis_bytes(tree_of(self.system), self.coordinates)
        remedy = (
            "the local method would fit" if fits(local) else "no method fits; use a lower order"
        )
        if method == "local":
            check_memory(local, job, remedy)
            return local_basis(tree_of(self.system), self.coordinates)

        check_memory(40 * self.coordinates.size, job, remedy)
        columns = sum(count_chains(dag_of(self.graph), self.order)[2:]) * (not self.universal)
        estimate = kernel.flint_bytes if method == "flint" else kernel.scipy_bytes
        check_memory(40 * self.coordinates.size + estimate(self.codimension, columns), job, remedy)
        if method == "scipy":
            return kernel.scipy_kernel(self.constraints)
        pivots = np.fromiter(map(self.coordinates.index, self.constraint_map.codomain), np.int64)
        return kernel.flint_kernel(self.constraints, pivots)

    def __contains__(self, instance: Instance) -> bool:
        """Whether M·q = 0."""
        from subspace.space.matrix_decision import violated_rows

        self._check(instance)
        tolerance = tolerance_for(instance, None)
        return not len(violated_rows(self.constraint_map, self.order, instance, tolerance))

    def decide(
        self, instance: Instance, *, tolerance: float | None = None, nonnegative: bool = False
    ) -> Decision:
        """As `linearize.decide`, but by M."""
        from linearize.decision.nonnegative import require_nonnegative
        from subspace.space.matrix_decision import decide_by_matrix

        self._check(instance)
        tolerance = tolerance_for(instance, tolerance)
        decision = decide_by_matrix(
            self.system, self.constraint_map, self.order, instance, tolerance
        )
        return require_nonnegative(instance, decision) if nonnegative else decision

    def project(self, instance: Instance, *, exact: bool = False) -> Projection:
        """The linearizable instance nearest to `instance`, in the Euclidean norm of coordinates.

        It is found in floating point by a sparse method, or with `exact=True` by FLINT.
        """
        self._check(instance)
        if exact:
            return project_exactly(instance, self.order, self.constraints)
        return project_numerically(instance, self.order, self.basis())

    def __repr__(self) -> str:
        return f"Subspace(order {self.order}, on {self.graph!r})"

    def _check(self, instance: Instance) -> None:
        check_instance(instance)
        if instance.graph is not self.graph and instance.graph != self.graph:
            raise GraphError("the instance is on another graph; use Subspace(instance.graph)")


def check_space(space: object) -> None:
    """Refuse anything but a `Subspace`."""
    if not isinstance(space, Subspace):
        raise InputError(f"{quote(space)} is not a Subspace; build one with Subspace(graph)")
