"""An instance of the order-d shortest path problem: a graph with costs on sets of arcs."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from linearize.base.arrays import Array, Ints, Numbers, concatenate, read_numbers
from linearize.base.errors import CostError, GraphError, quote
from linearize.base.limits import check_memory, check_order, rounded
from linearize.base.scalars import Number, Scalar, to_float, to_number
from linearize.model.arithmetic import same_costs, table_multiple, table_sum
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.cost_table import CostTable, Part
from linearize.model.factor import Factor
from linearize.model.given_costs import GivenCosts, as_array, index_in, read_factor
from linearize.model.graph import Graph, check_graph, check_path, digraph_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array, sparray

_COPIED_UP_TO = 500  # arcs


class Instance:
    """A graph with costs on sets of its arcs: the paper's SPP_d, or at order 2 its QSPP.

    A path with the incidence vector x costs

        xᵀQx + cᵀx + constant + |Fᵀx|² + Σ terms[S] over the sets S that it holds.

    All the given parts add up. A cost of +∞ forbids its set of arcs. The instance is exact unless
    one of its finite costs is a float.

    Instances on one graph can be added and subtracted, and multiplied or divided by a number. The
    result forbids every set that an operand forbids. Two instances are equal if they have the same
    graph, the same cost on every set of arcs, and the same forbidden sets.

    Parameters
    ----------
    graph : Graph
        The graph, with m arcs.
    quadratic : array_like or SciPy sparse array, optional
        The m × m matrix Q. It need not be symmetric, and its diagonal is linear cost. An array of
        more than 500 rows is not copied, so leave it unchanged while the instance is in use.
    linear : array_like, optional
        The vector c of m arc costs.
    constant : number, optional
        What every path pays.
    terms : mapping, or iterable of pairs, optional
        Tuples of arc numbers, of any length, with their costs.
    factor : array_like, optional
        An m × k array F, such as a factor of a covariance matrix. `solve` and `lower_bound` use it
        as it is, and FFᵀ is formed only for a question about the costs of the pairs.
    forbidden : iterable of tuple of int, optional
        Sets of arcs that no path may hold.

    Attributes
    ----------
    graph : Graph

    Raises
    ------
    InputError
        If an array has the wrong shape, a cost is not a number, or a set names an unknown arc.

    Examples
    --------
    >>> from linearize import Graph, Instance
    >>> graph = Graph([("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])
    >>> instance = Instance(graph, linear=[1, 2, 3, 4], terms={(0, 2): 10}, forbidden=[(1, 3)])
    >>> [instance.cost(path) for path in graph.paths()]
    [14, 5, 5, inf]
    >>> (3 * instance - instance).cost([0, 2])
    28
    """

    __array_ufunc__ = None  # so that a NumPy number times an instance is an instance

    def __init__(
        self,
        graph: Graph,
        *,
        quadratic: "ArrayLike | sparray | None" = None,
        linear: ArrayLike | Iterable[Scalar] | None = None,
        constant: Scalar = 0,
        terms: Mapping[tuple[int, ...], Scalar]
        | Iterable[tuple[Iterable[int], Scalar]]
        | None = None,
        factor: "ArrayLike | sparray | None" = None,
        forbidden: Iterable[Iterable[int]] | None = None,
    ) -> None:
        check_graph(graph)
        m = len(graph.arcs)
        given = GivenCosts(m)
        given.add_constant(constant)
        if linear is not None:
            given.add_linear(linear)
        if quadratic is not None:
            given.add_quadratic(quadratic)
        if terms is not None:
            given.add_terms(terms)
        if forbidden is not None:
            given.forbid(forbidden)
        matrix = given.matrix
        if matrix is not None and m <= _COPIED_UP_TO:
            matrix = Numbers(matrix.values.copy(), matrix.denominator)
        factors = [] if factor is None else [Factor(read_factor(factor, m))]
        self.graph = graph
        self._table = CostTable(m, given.parts, matrix, 1 if quadratic is None else 2, factors)
        self._forbidden = _distinct_sets(m, given.forbidden)

    @classmethod
    def from_vector(cls, graph: Graph, vector: "ArrayLike | sparray", *, order: int = 2) -> Self:
        """Build the instance whose `vector` is the given one, such as a column of a basis.

        Parameters
        ----------
        graph : Graph
            The graph of the instance.
        vector : array_like or SciPy sparse array
            One finite cost for each of the `Coordinates`.
        order : int, default 2
            The order of those coordinates.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            If the vector has another length, or holds something other than a finite number.

        Examples
        --------
        >>> from linearize import Graph, Instance
        >>> Instance.from_vector(Graph([(0, 1), (1, 2)]), [5, 0, 1, 7]).terms
        {(): 5, (1,): 1, (0, 1): 7}
        """
        check_graph(graph)
        coordinates = Coordinates(len(graph.arcs), check_order(order))
        if hasattr(vector, "toarray"):
            vector = vector.toarray().ravel()
        numbers = read_numbers(as_array("vector", vector, (coordinates.size,)), index_in("vector"))
        table = CostTable(len(graph.arcs), split_by_size(coordinates, numbers))
        return instance_with(cls, graph, table)

    @property
    def order(self) -> int:
        """The paper's d: the size of the largest set that was given a cost, and at least 1.

        Examples
        --------
        >>> from linearize import Instance, grid
        >>> Instance(grid(3, 3), terms={(0, 2, 4): 1}).order
        3
        """
        return self._table.order

    @property
    def exact(self) -> bool:
        """Whether no cost is a float. Every answer about an exact instance is exact.

        Examples
        --------
        >>> from linearize import Instance, grid
        >>> Instance(grid(2, 2), constant="0.1").exact, Instance(grid(2, 2), constant=0.1).exact
        (True, False)
        """
        return self._table.exact

    @property
    def terms(self) -> dict[tuple[int, ...], Number]:
        """The non-zero costs q(S), by sorted tuples of arcs. A factor is multiplied out.

        Examples
        --------
        >>> from linearize import Graph, Instance
        >>> Instance(Graph([(0, 1), (1, 2)]), quadratic=[[1, 2], [3, 0]]).terms
        {(0,): 1, (0, 1): 5}
        """
        return {
            arcs: cost
            for block in self._table.blocks()
            for arcs, cost in zip(
                map(tuple, block.sets.tolist()), block.costs.tolist(), strict=True
            )
            if cost
        }

    @property
    def constant(self) -> Number:
        """The cost q(∅) that every path pays.

        Examples
        --------
        >>> from linearize import Instance, grid
        >>> Instance(grid(2, 2), constant=2, terms={(): 3}).constant
        5
        """
        return self._table.without_factors().constant().tolist()[0]

    @property
    def linear(self) -> Array:
        """The costs q({e}) of the single arcs, the diagonal of Q included, typed as in `vector`.

        Examples
        --------
        >>> from linearize import Graph, Instance
        >>> Instance(Graph([(0, 1), (1, 2)]), quadratic=[[1, 2], [3, 0]], linear=[10, 20]).linear
        array([11, 20])
        """
        return self._table.linear().to_array()

    @property
    def quadratic(self) -> "csr_array":
        """The costs q({e, f}) of the pairs, as a strictly upper triangular SciPy CSR array.

        Its entries are `int64` or `float64`. SciPy cannot hold fractions or wider integers, so for
        those the entries are Python objects. Indexing, `toarray` and `Instance` take such an array,
        and SciPy's arithmetic refuses it.

        Examples
        --------
        >>> from linearize import Graph, Instance
        >>> Instance(Graph([(0, 1), (1, 2)]), quadratic=[[1, 2], [3, 0]]).quadratic.toarray()
        array([[0, 5],
               [0, 0]])
        """
        from linearize.model.exact_sparse import upper_triangle

        return upper_triangle(self._table.block(2), len(self.graph.arcs))

    def cost(self, path: Iterable[int]) -> Number:
        """Compute f(P), the cost of a path.

        Parameters
        ----------
        path : iterable of int
            The arcs of a simple s–t path, in any order.

        Returns
        -------
        int, Fraction or float
            The exact cost, or for floats the float nearest to it. It is infinite if the path holds
            a forbidden set.

        Raises
        ------
        InputError
            If the arcs do not form a simple path from the source to the sink.

        Examples
        --------
        >>> from linearize import Instance, grid
        >>> Instance(grid(2, 2), linear=[1, 2, 3, 4], terms={(0, 2): "1/2"}).cost([0, 2])
        Fraction(9, 2)
        """
        digraph = digraph_of(self.graph)
        arcs = check_path(digraph, path, digraph.n - 1)
        if holds_forbidden(self, arcs):
            return math.inf
        cost = self._table.evaluate(arcs)
        return cost if self.exact else to_float(cost)

    def as_exact(self) -> "Instance":
        """Take each float as the binary fraction that it is.

        Returns
        -------
        Instance
            An exact instance with the same cost on every path.

        Examples
        --------
        >>> from linearize import Instance, grid
        >>> Instance(grid(2, 2), constant=0.1).as_exact().constant
        Fraction(3602879701896397, 36028797018963968)
        """
        return made_exact(self, Numbers.as_exact)

    def vector(self, order: int | None = None) -> Array:
        """List the costs q(S) in the order of `Coordinates`.

        Parameters
        ----------
        order : int, optional
            The order of the coordinates. By default it is that of the instance.

        Returns
        -------
        numpy.ndarray
            Its dtype is `float64` for floats, `int64` for integers whose sums cannot overflow, and
            otherwise `object`, holding `int` and `Fraction`.

        Raises
        ------
        InputError
            If a set of more than `order` arcs has a cost, or the vector would not fit in memory.

        Examples
        --------
        >>> from linearize import Graph, Instance
        >>> Instance(Graph([(0, 1), (1, 2)]), constant=5, terms={(0, 1): 7}).vector()
        array([5, 0, 0, 7])
        """
        return vector_of(self, self.order if order is None else check_order(order)).to_array()

    def __add__(self, other: "Instance") -> "Instance":
        if not isinstance(other, Instance):
            return NotImplemented
        if other.graph is not self.graph and other.graph != self.graph:
            raise GraphError("the two instances are on different graphs; build both on one Graph")
        table = table_sum(self._table, other._table)
        return instance_with(Instance, self.graph, table, self._forbidden + other._forbidden)

    def __radd__(self, other: int) -> "Instance":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for `sum`

    def __sub__(self, other: "Instance") -> "Instance":
        return self + -other if isinstance(other, Instance) else NotImplemented

    def __mul__(self, scale: Scalar) -> "Instance":
        if isinstance(scale, Instance):
            return NotImplemented
        table = table_multiple(self._table, to_number(scale))
        return instance_with(Instance, self.graph, table, self._forbidden)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Scalar) -> "Instance":
        return self * (Fraction(1) / to_number(divisor))

    def __neg__(self) -> "Instance":
        return self * -1

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return self is other or (
            self.graph == other.graph
            and [s.tolist() for s in self._forbidden] == [s.tolist() for s in other._forbidden]
            and same_costs(costs_of(self.as_exact()), costs_of(other.as_exact()))
        )

    def __hash__(self) -> int:
        return hash(self.graph)

    def __repr__(self) -> str:
        kind = "exact" if self.exact else "floating-point"
        return f"{type(self).__name__}(order {self.order}, {kind} costs, on {self.graph!r})"


_Kind = TypeVar("_Kind", bound=Instance)


def costs_of(instance: Instance) -> CostTable:
    """The table that holds the finite costs of an instance."""
    return instance._table  # noqa: SLF001


def forbidden_of(instance: Instance) -> tuple[Ints, ...]:
    """The forbidden sets, as one array of distinct sorted rows for each size that occurs."""
    return instance._forbidden  # noqa: SLF001


def holds_forbidden(instance: Instance, arcs: Iterable[int]) -> bool:
    """Whether a forbidden set lies within the given arcs."""
    members = list(arcs)
    return any(np.isin(sets, members).all(axis=1).any() for sets in forbidden_of(instance))


def instance_from_parts(
    graph: Graph,
    parts: Iterable[Part],
    matrix: Numbers | None = None,
    order: int = 1,
    factors: Iterable[Factor] = (),
    forbidden: Iterable[Ints] = (),
) -> Instance:
    """An instance from arrays that are known to be in range."""
    table = CostTable(len(graph.arcs), parts, matrix, order, factors)
    return instance_with(Instance, graph, table, forbidden)


def instance_with(
    kind: type[_Kind], graph: Graph, table: CostTable, forbidden: Iterable[Ints] = ()
) -> _Kind:
    """An `Instance`, or an object of a subclass, around a finished table."""
    instance = kind.__new__(kind)
    instance.graph, instance._table = graph, table  # noqa: SLF001
    instance._forbidden = _distinct_sets(table.arcs, forbidden)  # noqa: SLF001
    return instance


def made_exact(instance: Instance, convert: Callable[[Numbers], Numbers]) -> Instance:
    """The instance with `convert` applied to its floats."""
    if instance.exact:
        return instance
    table = costs_of(instance).converted(convert)
    return instance_with(Instance, instance.graph, table, forbidden_of(instance))


def vector_of(instance: Instance, order: int, magnitudes: bool = False) -> Numbers:
    blocks = costs_of(instance).blocks()
    if any(block.costs.values.any() for block in blocks[order + 1 :]):
        raise CostError(
            f"the instance has costs on sets of more than {order} arcs; use order {instance.order}"
        )
    coordinates = Coordinates(len(instance.graph.arcs), order)
    check_memory(
        24 * coordinates.size,
        f"a vector of {rounded(coordinates.size)} coordinates",
        "use the instance's terms, and the direct decision",
    )
    blocks = blocks[: order + 1]
    costs = concatenate([block.magnitudes() if magnitudes else block.costs for block in blocks])
    vector = np.zeros(coordinates.size, costs.values.dtype)
    vector[np.concatenate([index_of(coordinates).positions(b.sets) for b in blocks])] = costs.values
    return Numbers(vector, costs.denominator)


def check_instance(instance: object) -> None:
    """Refuse anything but an `Instance`."""
    if not isinstance(instance, Instance):
        raise CostError(f"{quote(instance)} is not an Instance; build one, or read one from a file")


def split_by_size(coordinates: Coordinates, vector: Numbers) -> Iterator[Part]:
    """The non-zero entries of a vector as terms."""
    for size in range(coordinates.order + 1):
        span = index_of(coordinates).span(size)
        positions = span.start + np.flatnonzero(vector.values[span.start : span.stop])
        yield index_of(coordinates).sets(size, positions), vector[positions]


def _distinct_sets(m: int, arrays: Iterable[Ints]) -> tuple[Ints, ...]:
    ones = [(sets, Numbers(np.ones(len(sets), np.int64))) for sets in arrays if len(sets)]
    return tuple(block.sets for block in CostTable(m, ones).sparse_blocks()) if ones else ()
