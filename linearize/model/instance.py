"""An instance of the order-d shortest path problem: a graph with costs on sets of arcs."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from typing import Any, Self, TypeVar

import numpy as np

from linearize.base.arrays import Array, Numbers, concatenate, read_numbers
from linearize.base.errors import CostError, GraphError, quote
from linearize.base.limits import check_memory, check_order, rounded
from linearize.base.scalars import Number, to_float
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.cost_table import CostTable, Part
from linearize.model.graph import Graph, check_arc, check_path, dag_of

_COPIED_UP_TO = 500  # arcs


class Instance:
    """A path with the incidence vector x costs xᵀQx + cᵀx + constant + Σ terms[S]·Π_{a ∈ S} x_a.

    `quadratic` is Q: any NumPy or SciPy matrix, not necessarily symmetric. A large array is not
    copied, so leave it unchanged while the instance is in use. `linear` is c. `terms` maps tuples
    of arc numbers to costs, or lists such pairs. All the given parts add up. The instance is
    exact unless one of its costs is a float.
    """

    def __init__(
        self,
        graph: Graph,
        *,
        quadratic: Any = None,
        linear: Any = None,
        constant: Any = 0,
        terms: Mapping[Any, Any] | Iterable[tuple[Iterable[int], Any]] | None = None,
    ) -> None:
        if not isinstance(graph, Graph):
            raise GraphError(f"{quote(graph)} is not a Graph; build one with Graph(arcs)")
        m = len(graph.arcs)
        parts = [(np.zeros((1, 0), np.int64), _read("constant", constant, ())[None])]
        matrix = None
        if linear is not None:
            parts.append((np.arange(m)[:, None], _read("linear", linear, (m,))))
        if hasattr(quadratic, "tocoo"):
            parts.append(_read_sparse(quadratic, m))
        elif quadratic is not None:
            matrix = _read("quadratic", quadratic, (m, m))
            if m <= _COPIED_UP_TO:
                matrix = Numbers(matrix.values.copy(), matrix.denominator)
        if terms is not None:
            parts.extend(_read_terms(terms, m))
        self.graph = graph
        self._table = CostTable(m, parts, matrix, order=1 if quadratic is None else 2)

    @classmethod
    def from_vector(cls, graph: Graph, vector: Any, *, order: int = 2) -> Self:
        """The inverse of `vector`. A column of a basis will do."""
        coordinates = Coordinates(len(graph.arcs), check_order(order))
        if hasattr(vector, "toarray"):
            vector = vector.toarray().ravel()
        parts = split_by_size(coordinates, _read("vector", vector, (coordinates.size,)))
        return instance_with(cls, graph, CostTable(len(graph.arcs), parts))

    @property
    def order(self) -> int:
        """The paper's d: the size of the largest set that was given a cost, and at least 1."""
        return self._table.order

    @property
    def exact(self) -> bool:
        """Whether no cost is a float."""
        return self._table.exact

    @property
    def terms(self) -> dict[tuple[int, ...], Number]:
        """The non-zero costs q(S), by sorted tuples of arcs, in coordinate order."""
        return {
            arcs: cost
            for block in self._table.blocks()
            for arcs, cost in zip(
                map(tuple, block.sets.tolist()), block.costs.tolist(), strict=True
            )
            if cost
        }

    def cost(self, path: Iterable[int]) -> Number:
        """f(P) for an s–t path, given as arc numbers."""
        dag = dag_of(self.graph)
        cost = self._table.evaluate(check_path(dag, path, dag.n - 1))
        return cost if self.exact else to_float(cost)

    def as_exact(self) -> "Instance":
        """The same instance, with each float taken as the binary fraction that it is."""
        return made_exact(self, Numbers.as_exact)

    def vector(self, order: int | None = None) -> Array:
        """q in the order of `Coordinates`.

        The dtype is `float64` for floats, `int64` for integers whose sums cannot overflow, and
        otherwise `object`, holding `int` and `Fraction`.
        """
        return vector_of(self, self.order if order is None else check_order(order)).to_array()

    def __repr__(self) -> str:
        kind = "exact" if self.exact else "floating-point"
        return f"{type(self).__name__}(order {self.order}, {kind} costs, on {self.graph!r})"


_Kind = TypeVar("_Kind", bound=Instance)


def costs_of(instance: Instance) -> CostTable:
    """The table that holds the costs of an instance."""
    return instance._table  # noqa: SLF001


def instance_from_parts(
    graph: Graph, parts: Iterable[Part], matrix: Numbers | None = None, order: int = 1
) -> Instance:
    """An instance from arrays that are known to be in range."""
    return instance_with(Instance, graph, CostTable(len(graph.arcs), parts, matrix, order))


def instance_with(kind: type[_Kind], graph: Graph, table: CostTable) -> _Kind:
    """An `Instance`, or an object of a subclass, around a finished table."""
    instance = kind.__new__(kind)
    instance.graph, instance._table = graph, table  # noqa: SLF001
    return instance


def made_exact(instance: Instance, convert: Callable[[Numbers], Numbers]) -> Instance:
    if instance.exact:
        return instance
    parts = [(block.sets, convert(block.costs)) for block in costs_of(instance).sparse_blocks()]
    matrix = costs_of(instance).matrix
    if matrix is not None:
        values = matrix.values.astype(np.float64)
        np.fill_diagonal(values, 0)  # it is among the parts
        matrix = convert(Numbers(values))
    return instance_from_parts(instance.graph, parts, matrix, instance.order)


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


def _read(name: str, data: Any, shape: tuple[int, ...]) -> Numbers:
    if hasattr(data, "to_numpy"):  # pandas
        data = data.to_numpy()
    elif not hasattr(data, "dtype") and hasattr(data, "tolist"):  # SymPy and FLINT matrices
        data = data.tolist()
    if not isinstance(data, np.ndarray):
        try:
            data = np.array(data, dtype=getattr(data, "dtype", object))
        except (TypeError, ValueError):
            raise CostError(f"{name} is not a rectangular array; give the shape {shape}") from None
    if len(shape) == 1 and data.shape in ((1, *shape), (*shape, 1)):
        data = np.asanyarray(data.A1 if isinstance(data, np.matrix) else data.ravel())
    _check_shape(name, data.shape, shape)
    return read_numbers(data, lambda index: f"{name}{list(index)}" if index else name)


def _check_shape(name: str, found: tuple[int, ...], shape: tuple[int, ...]) -> None:
    if found != shape:
        wanted = " rows of ".join(map(str, shape)) + " numbers" if shape else "one number"
        raise CostError(f"{name} has the shape {found}; give {wanted}")


def _read_sparse(matrix: Any, m: int) -> Part:
    _check_shape("quadratic", matrix.shape, (m, m))
    entries = matrix.tocoo()
    sets = np.column_stack([entries.row, entries.col]).astype(np.int64)
    return sets, read_numbers(entries.data, lambda at: f"quadratic{sets[at[0]].tolist()}")


def _read_terms(terms: Any, m: int) -> Iterator[Part]:
    by_size: dict[int, tuple[list[Any], list[Any]]] = defaultdict(lambda: ([], []))
    term = terms
    try:
        for term in terms.items() if isinstance(terms, Mapping) else terms:
            arcs, cost = term
            sets, costs = by_size[len(arcs)]
            sets.append(arcs)
            costs.append(cost)
    except (TypeError, ValueError):
        raise CostError(
            f"the term {quote(term)} is malformed; give a tuple of arc numbers and a cost, "
            "such as (0, 2): 5 or (0,): 1"
        ) from None
    for size, (sets, costs) in by_size.items():
        arcs = list(chain.from_iterable(sets))
        if (
            set(map(type, arcs)) - {int, np.int64}
            or not 0 <= min(arcs, default=0) <= max(arcs, default=0) < m
        ):
            for members in sets:
                try:
                    for arc in members:
                        check_arc(arc, m)
                except GraphError as error:
                    raise CostError(f"the term {quote(members)}: {error}") from None
        rows = np.array(arcs, dtype=np.int64).reshape(len(sets), size)
        values = np.fromiter(costs, dtype=object, count=len(costs))
        yield rows, read_numbers(values, lambda at: f"the term {rows[at[0]].tolist()}")  # noqa: B023
