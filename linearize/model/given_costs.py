"""Checking the arrays and terms that a user gives as costs. A cost of +∞ means forbidden."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, read_numbers
from linearize.base.errors import CostError, GraphError, quote
from linearize.base.scalars import is_plus_infinity
from linearize.model.cost_table import Part
from linearize.model.graph import check_arc

Place = Callable[[tuple[int, ...]], str]


class GivenCosts:
    """Collects the arguments of `Instance` on a graph of m arcs."""

    def __init__(self, m: int) -> None:
        self._m = m
        self.parts: list[Part] = []
        self.matrix: Numbers | None = None
        self.forbidden: list[Ints] = []

    def add_constant(self, constant: Any) -> None:
        entry = as_array("constant", constant, ())[None]
        self.add_sets(np.zeros((1, 0), np.int64), entry, lambda _: "constant")

    def add_linear(self, linear: Any) -> None:
        entries = as_array("linear", linear, (self._m,))
        self.add_sets(np.arange(self._m)[:, None], entries, index_in("linear"))

    def add_quadratic(self, quadratic: Any) -> None:
        if hasattr(quadratic, "tocoo"):
            _check_shape("quadratic", quadratic.shape, (self._m, self._m))
            sets, entries = _sparse_entries(quadratic)
            self.add_sets(sets, entries, lambda at: f"quadratic{sets[at[0]].tolist()}")
            return
        entries = as_array("quadratic", quadratic, (self._m, self._m))
        self.matrix, infinite = _finite_part(entries, index_in("quadratic"))
        self.forbidden.append(infinite)

    def add_terms(self, terms: Any) -> None:
        by_size: dict[int, tuple[list[Any], list[Any]]] = defaultdict(lambda: ([], []))
        term = terms
        try:
            for term in terms.items() if isinstance(terms, Mapping) else terms:
                arcs, cost = term
                sets, costs = by_size[len(arcs)]
                sets.append(arcs)
                costs.append(cost)
        except (TypeError, ValueError):
            shown = ": ".join(map(quote, term)) if isinstance(terms, Mapping) else quote(term)
            raise CostError(
                f"the term {shown} is malformed; its key must be a tuple of arc numbers, "
                "such as (0, 2): 5 for a pair or (0,): 1 for one arc"
            ) from None
        for size, (sets, costs) in by_size.items():
            rows = self._rows("the term", sets, size)
            values = np.fromiter(costs, dtype=object, count=len(costs))
            self.add_sets(rows, values, lambda at: f"the term {rows[at[0]].tolist()}")  # noqa: B023

    def forbid(self, forbidden: Any) -> None:
        by_size: dict[int, list[Any]] = defaultdict(list)
        arcs = forbidden
        try:
            for arcs in forbidden:
                by_size[len(arcs)].append(arcs)
        except TypeError:
            raise CostError(
                f"the forbidden set {quote(arcs)} is malformed; give a list of tuples of arc "
                "numbers, such as [(3,), (0, 2)]"
            ) from None
        self.forbidden += [self._rows("the forbidden set", s, size) for size, s in by_size.items()]

    def add_sets(self, sets: Ints, entries: Array, place: Place) -> None:
        """One entry for each row of arcs."""
        costs, infinite = _finite_part(entries, place)
        self.parts.append((sets, costs))
        self.forbidden.append(sets[infinite[:, 0]])

    def _rows(self, what: str, sets: list[Iterable[Any]], size: int) -> Ints:
        arcs = list(chain.from_iterable(sets))
        plain = not set(map(type, arcs)) - {int, np.int64}
        if not plain or not 0 <= min(arcs, default=0) <= max(arcs, default=0) < self._m:
            for members in sets:
                try:
                    for arc in members:
                        check_arc(arc, self._m)
                except GraphError as error:
                    raise CostError(f"{what} {quote(members)}: {error}") from None
        return np.array(arcs, dtype=np.int64).reshape(len(sets), size)


def read_factor(factor: Any, m: int) -> Numbers:
    """The m × k array F. A vector is one column."""
    data = as_array("factor", factor.toarray() if hasattr(factor, "toarray") else factor, None)
    if data.ndim not in (1, 2) or len(data) != m:
        raise CostError(f"factor has the shape {data.shape}; give one row for each of {m} arcs")
    numbers = read_numbers(data, index_in("factor"))
    return Numbers(numbers.values.reshape(m, data.size // m).copy(), numbers.denominator)


def as_array(name: str, data: Any, shape: tuple[int, ...] | None) -> Array:
    """The user's entries, still unchecked, in a NumPy array of the given shape."""
    if hasattr(data, "to_numpy"):  # pandas
        data = data.to_numpy()
    elif not hasattr(data, "dtype") and hasattr(data, "tolist"):  # SymPy and FLINT matrices
        data = data.tolist()
    if not isinstance(data, np.ndarray):
        try:
            data = np.array(data, dtype=getattr(data, "dtype", object))
        except (TypeError, ValueError):
            raise CostError(f"{name} is not a rectangular array; give rows of one length") from None
    array: Array = np.asarray(data) if isinstance(data, np.matrix) else data
    if shape is not None:
        if len(shape) == 1 and array.shape in ((1, *shape), (*shape, 1)):
            array = array.ravel()
        _check_shape(name, array.shape, shape)
    return array


def index_in(name: str) -> Place:
    """Names an entry of an array in an error."""
    return lambda index: f"{name}{list(index)}"


def _sparse_entries(matrix: Any) -> tuple[Ints, Array]:
    if matrix.format == "csr":  # which may hold fractions, and then cannot be converted
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        return np.column_stack([rows, matrix.indices[: len(rows)]]), matrix.data[: len(rows)]
    listed = matrix.tocoo()
    return np.column_stack([listed.row, listed.col]).astype(np.int64), listed.data


def _check_shape(name: str, found: tuple[int, ...], shape: tuple[int, ...]) -> None:
    if found != shape:
        wanted = " rows of ".join(map(str, shape)) + " numbers" if shape else "one number"
        raise CostError(f"{name} has the shape {found}; give {wanted}")


def _finite_part(entries: Array, place: Place) -> tuple[Numbers, Ints]:
    """The entries with 0 in place of +∞, and the indices of those. Exact entries stay exact."""
    try:
        return read_numbers(entries, place), np.zeros((0, entries.ndim), np.int64)
    except CostError:  # only now is a large array searched for infinities
        if entries.dtype.kind == "f":
            infinite = entries == math.inf
        else:
            infinite = np.vectorize(is_plus_infinity, [bool])(entries)
        if not infinite.any():
            raise
    entries = entries.copy()
    entries[infinite] = 0
    return read_numbers(entries, place), np.argwhere(infinite)
