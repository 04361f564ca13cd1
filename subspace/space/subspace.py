"""𝓛_d: the linearizable instances of order d on one graph."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from linearize.base.clock import Clock
from linearize.base.errors import InputError, check_choice, quote
from linearize.base.limits import SECONDS_WITH_CYCLES, check_order
from linearize.decision.decide import decide
from linearize.decision.evidence import Decision, tolerance_for
from linearize.model.closed_arcs import unconstrained
from linearize.model.coordinates import Coordinates
from linearize.model.graph import Graph, check_graph, digraph_of
from linearize.model.instance import Instance
from linearize.model.nonbasic import NonbasicSystem
from subspace.space.acyclic import AcyclicSpace
from subspace.space.obstruction import Obstruction
from subspace.space.projection import Projection, project_exactly, project_numerically
from subspace.space.support import (
    Support,
    check_fits_space,
    graph_left_by,
    read_family,
    read_support,
)

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array
    from scipy.sparse.linalg import LinearOperator

    from linearize.maps.linear_map import LinearMap
    from subspace.space.cycles.cyclic import CyclicSpace

BASIS_METHODS = ("local", "flint", "scipy")


class Subspace:
    """The paper's 𝓛_d: the linearizable instances of order d on one graph, seen as vectors.

    Nothing is computed until it is asked for. `instance in space` says whether an instance is
    linearizable. Here and in the methods, an arc that the instance forbids counts as one that lies
    on no path, and a larger forbidden set is refused.

    Parameters
    ----------
    graph : Graph
        The graph. It may have cycles.
    order : int, default 2
        The paper's d: sets of up to d arcs have costs.
    nonbasic : iterable of int, optional
        The nonbasic arcs, on an acyclic graph. They change M, the bases and the reduced form of
        costs, but not the space.
    time_limit : float, optional
        On a graph with cycles, the seconds after which finding the rows of M, or a decision, ends
        in `UndecidedError`. The default is 60, and `math.inf` is no limit.

    Attributes
    ----------
    graph : Graph
    order : int
    coordinates : Coordinates
        The set of arcs that each entry of a vector stands for.

    Examples
    --------
    >>> from linearize import Instance, grid
    >>> from subspace import Subspace
    >>> space = Subspace(grid(3, 3))
    >>> space.coordinates.size, space.dimension, space.codimension, space.universal
    (79, 78, 1, False)
    >>> Instance(grid(3, 3), terms={(3, 7): 1}) in space
    False
    """

    def __init__(
        self,
        graph: Graph,
        order: int = 2,
        *,
        nonbasic: Iterable[int] | None = None,
        time_limit: float | None = None,
    ) -> None:
        check_graph(graph)
        self.graph = graph
        self.order = check_order(order)
        self.coordinates = Coordinates(len(graph.arcs), order)
        self._time_limit = SECONDS_WITH_CYCLES if time_limit is None else Clock(time_limit).limit
        self._nonbasic = None if nonbasic is None else tuple(nonbasic)
        if graph.acyclic or nonbasic is not None:  # with cycles, nonbasic arcs are refused here
            self.system = NonbasicSystem(graph, self._nonbasic)

    @cached_property
    def system(self) -> NonbasicSystem:
        """The nonbasic arcs that M and the bases are built on. The graph must be acyclic.

        Examples
        --------
        >>> from linearize import grid
        >>> from subspace import Subspace
        >>> Subspace(grid(2, 2)).system.sidetracks
        (1,)
        """
        return NonbasicSystem(self.graph, self._nonbasic)

    @property
    def codimension(self) -> int:
        """The number of independent conditions for linearizability, which is the rank of M.

        Examples
        --------
        >>> from linearize import grid, two_way
        >>> from subspace import Subspace
        >>> Subspace(grid(4, 4)).codimension, Subspace(two_way(grid(4, 4))).codimension
        (9, 99)
        """
        return self._methods.codimension

    @property
    def dimension(self) -> int:
        """The number of vectors in a basis. On an acyclic graph it is counted without a matrix.

        Examples
        --------
        >>> from linearize import grid
        >>> from subspace import Subspace
        >>> Subspace(grid(10, 10), order=3).dimension
        963799
        """
        return self.coordinates.size - self.codimension

    @property
    def universal(self) -> bool:
        """Whether every instance of this order is linearizable.

        Examples
        --------
        >>> from linearize import grid
        >>> from subspace import Subspace
        >>> Subspace(grid(2, 9)).universal, Subspace(grid(3, 3)).universal
        (True, False)
        """
        return self.obstruction is None

    @property
    def obstruction(self) -> Obstruction | None:
        """Paths that show why the graph is not `universal`, or None if it is.

        They form a two-path system with a `vertex`, two different `prefixes` and two different
        `suffixes`. Where a graph with cycles has none, they are a `combination` of (weight, path).

        Examples
        --------
        >>> from linearize import grid
        >>> from subspace import Subspace
        >>> Subspace(grid(3, 3)).obstruction.vertex, Subspace(grid(2, 9)).obstruction
        (4, None)
        """
        return self._methods.obstruction

    @cached_property
    def constraint_map(self) -> "LinearMap":
        """M as a `LinearMap`, whose kernel is 𝓛_d (the paper's last theorem).

        `constraint_map.codomain[i]` says what row i is about. On an acyclic graph that is its
        pivot, a tuple of sidetracks. With cycles it is the (weight, path) pairs that it adds up.

        Examples
        --------
        >>> from linearize import grid
        >>> from subspace import Subspace
        >>> list(Subspace(grid(3, 3)).constraint_map.codomain)
        [(1, 8)]
        """
        return self._methods.constraint_map

    @property
    def constraints(self) -> "csr_array":
        """A copy of M as a SciPy CSR array of `int64`, with full row rank.

        On an acyclic graph its entries are 0 and ±1.

        Examples
        --------
        >>> from linearize import grid
        >>> from subspace import Subspace
        >>> Subspace(grid(3, 3)).constraints.shape
        (1, 79)
        """
        return self.constraint_map.to_scipy()

    @cached_property
    def projector(self) -> "LinearOperator":
        """The orthogonal projection onto 𝓛_d, as a SciPy `LinearOperator` in floating point.

        It does what B·Bᵀ would for the orthonormal basis B, at sizes where B cannot be stored.

        Examples
        --------
        >>> from linearize import Graph, Instance
        >>> from subspace import Subspace
        >>> graph = Graph([("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])
        >>> vector = Instance(graph, terms={(0, 2): 4}).vector()
        >>> (Subspace(graph).projector @ vector).round(9)[5:]
        array([ 0.,  3.,  1.,  1., -1.,  0.])
        """
        from subspace.space.projector import as_operator

        return as_operator(self._methods.spanning(), self.coordinates.size)

    def basis(
        self,
        method: str = "local",
        *,
        support: Support | None = None,
        family: Iterable[Instance] | None = None,
    ) -> "csc_array":
        """Compute a basis of 𝓛_d, or of its members with a given support or in a given family.

        Parameters
        ----------
        method : {"local", "flint", "scipy"}, default "local"
            `local` writes down sparse vectors of 0 and ±1 from flow conservation, with no
            elimination, and is the fastest. `flint` is the exact kernel of M, as
            `constraint_map.kernel()` gives it. `scipy` is orthonormal, and therefore dense. With
            cycles, a family, or a support other than the chains, no vectors can be written down
            directly, and `local` is the same as `flint`.
        support : {"chains", "consecutive"}, Instance, or iterable of sets of arcs, optional
            Keep the members that are 0 on all other sets. `chains` is the sets that lie on a path.
            `consecutive` is the constant, all single arcs, and the runs of up to d arcs in a row
            on a path. An instance stands for its non-zero sets, the constant and all single arcs.
            Listed sets are taken as they are.
        family : iterable of Instance, optional
            Keep the members in the span of these instances, which need not be independent. For
            floats, `scipy` applies the tolerance. The exact methods take floats as they are, and
            refuse if the tolerance would give another dimension.

        Returns
        -------
        scipy.sparse.csc_array
            One column for each vector, and always one row for each of the `coordinates`. The
            entries are `int64`, or `float64` for `scipy`. `Instance.from_vector` takes a column.

        Raises
        ------
        TooLargeError
            If the basis would not fit in memory, or an exact entry not in 64 bits.
        UndecidedError
            If the graph has cycles, and M is not found within the time limit.
        InputError
            If the support or a member of the family does not fit the graph or the order.

        Examples
        --------
        >>> from linearize import Instance, grid
        >>> from subspace import Subspace
        >>> graph = grid(3, 3)
        >>> space = Subspace(graph)
        >>> space.basis().shape, space.basis("flint", support="consecutive").shape
        ((79, 78), (79, 26))
        >>> family = [Instance(graph, terms={(3, 7): 1}), Instance(graph, terms={(5, 7): 2})]
        >>> Instance.from_vector(graph, space.basis(family=family)[:, [0]]).terms
        {(3, 7): 1, (5, 7): 1}
        """
        from subspace.space.bases import partial_basis, whole_basis

        check_choice("method", method, BASIS_METHODS)
        if support is None and family is None:
            return whole_basis(self._methods, method)
        members = None if family is None else read_family(family, self.graph, self.order)
        sets = None if support is None else read_support(support, self.graph, self.coordinates)
        given = [*(members or ()), *([support] if isinstance(support, Instance) else [])]
        return partial_basis(self._methods_without(given), method, sets, members)

    def __contains__(self, instance: Instance) -> bool:
        """Whether the instance is linearizable."""
        from subspace.space.matrix_decision import violated_rows

        methods = self._methods_for(instance)
        if instance.exact and methods.has_constraints_at_hand:
            return not len(violated_rows(methods.constraint_map, self.order, instance, None))
        return bool(self.decide(instance))

    def decide(
        self, instance: Instance, *, tolerance: float | None = None, nonnegative: bool = False
    ) -> Decision:
        """Decide whether an instance is linearizable, by testing M·q = 0.

        `linearize.decide` gives the same answer without M, and is faster for one instance. On a
        graph with cycles this method calls it, since M may be out of reach where a decision is not.

        Parameters
        ----------
        instance : Instance
            An instance on the graph of the space, of at most its order.
        tolerance : float, optional
            As in `linearize.decide`.
        nonnegative : bool, default False
            Whether to ask for arc costs of 0 or more.

        Returns
        -------
        Decision
            The arc costs of a yes, or the evidence for a no.

        Raises
        ------
        InputError
            If the instance does not fit the space, or forbids a set of several arcs.
        UndecidedError
            If the graph has cycles, and the time limit ends first.

        Examples
        --------
        >>> from linearize import Instance, grid
        >>> from subspace import Subspace
        >>> Subspace(grid(2, 2)).decide(Instance(grid(2, 2), terms={(0, 2): 5})).costs
        (5, 0, 0, 0)
        """
        from linearize.decision.nonnegative import require_nonnegative
        from subspace.space.matrix_decision import decide_by_matrix

        methods, instance = self._methods_for(instance), unconstrained(instance)
        if not isinstance(methods, AcyclicSpace):
            return decide(
                instance, tolerance=tolerance, nonnegative=nonnegative, time_limit=self._time_limit
            )
        tolerance = tolerance_for(instance, tolerance)
        decision = decide_by_matrix(
            methods.system, methods.constraint_map, self.order, instance, tolerance
        )
        return require_nonnegative(instance, decision) if nonnegative else decision

    def project(self, instance: Instance, *, exact: bool = False) -> Projection:
        """Find the linearizable instance nearest to `instance`, in the norm of the coordinates.

        Parameters
        ----------
        instance : Instance
            An instance on the graph of the space, of at most its order.
        exact : bool, default False
            Whether FLINT is to solve for the rational answer, which suits small graphs. Otherwise
            the iteration of `projector` finds it to about twelve digits.

        Returns
        -------
        Projection
            An instance with its `distance`. It forbids the arcs that `instance` forbids.

        Raises
        ------
        InputError
            If the instance does not fit the space, or forbids a set of several arcs.
        TooLargeError
            If the work would not fit in memory or, with cycles, in the time limit.

        Examples
        --------
        >>> from linearize import Graph, Instance
        >>> from subspace import Subspace
        >>> graph = Graph([("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])
        >>> nearest = Subspace(graph).project(Instance(graph, terms={(0, 2): 4}), exact=True)
        >>> nearest.distance, nearest.terms
        (2, {(0, 2): 3, (0, 3): 1, (1, 2): 1, (1, 3): -1})
        """
        project = project_exactly if exact else project_numerically
        return project(instance, self._methods_for(instance))

    def __repr__(self) -> str:
        return f"Subspace(order {self.order}, on {self.graph!r})"

    @cached_property
    def _methods(self) -> "AcyclicSpace | CyclicSpace":
        return self._methods_on(self.graph)

    def _methods_for(self, instance: Instance) -> "AcyclicSpace | CyclicSpace":
        check_fits_space(instance, self.graph, self.order)
        return self._methods_without([instance])

    def _methods_without(self, instances: Sequence[Instance]) -> "AcyclicSpace | CyclicSpace":
        """The methods on the graph without the arcs that the instances forbid."""
        graph = graph_left_by(instances, self.graph)
        return self._methods if graph is self.graph else self._methods_on(graph)

    def _methods_on(self, graph: Graph) -> "AcyclicSpace | CyclicSpace":
        digraph = digraph_of(graph)
        if graph.acyclic:
            nonbasic = [arc for arc in self._nonbasic or () if digraph.tail[arc] >= 0]
            return AcyclicSpace(NonbasicSystem(graph, nonbasic), self.coordinates)
        from subspace.space.cycles.cyclic import CyclicSpace

        return CyclicSpace(digraph, self.coordinates, self._time_limit)


def check_space(space: object) -> None:
    """Refuse anything but a `Subspace`."""
    if not isinstance(space, Subspace):
        raise InputError(f"{quote(space)} is not a Subspace; build one with Subspace(graph)")
