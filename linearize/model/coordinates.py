"""The coordinates of a cost function: sets of at most d arcs, and their positions."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import accumulate, chain, combinations
from math import comb

import numpy as np

from linearize.base.arrays import INT64_MAX, Array, Ints
from linearize.base.errors import GraphError, TooLargeError, quote
from linearize.base.limits import check_order, rounded


class Coordinates:
    """The paper's A^(d): ∅, {0}, …, {m − 1}, {0, 1}, {0, 2}, …, without listing them.

    These are the sets of at most d arcs, by size and then in lexicographic order. They label the
    entries of `Instance.vector`, the columns of M and the rows of a basis. `coordinates[position]`
    gives a set as a sorted tuple.

    Parameters
    ----------
    arcs : int, or iterable of int
        The number m of arcs, or the arc numbers of a subgraph.
    order : int
        The paper's d, the size of the largest sets.

    Attributes
    ----------
    order : int
    size : int
        The number of sets. Unlike `len`, it works past 2⁶³.

    Raises
    ------
    InputError
        If the order is negative or past the limit.

    Examples
    --------
    >>> from linearize import Coordinates
    >>> list(Coordinates(3, 2))
    [(), (0,), (1,), (2,), (0, 1), (0, 2), (1, 2)]
    >>> Coordinates(1000, 3)[10**8]
    (262, 336, 872)
    """

    def __init__(self, arcs: int | Iterable[int], order: int) -> None:
        if isinstance(arcs, Iterable):
            self._arcs: Ints = np.array(arcs if isinstance(arcs, np.ndarray) else [*arcs], np.int64)
            if self._arcs.ndim != 1 or (self._arcs[1:] <= self._arcs[:-1]).any():
                self._arcs = np.unique(self._arcs)
        else:
            self._arcs = np.arange(arcs)
        self.order = check_order(order, least=0)
        self._index = SetIndex(self._arcs, self.order)
        self.size = self._index.size

    def index(self, arcs: Iterable[int]) -> int:
        """Find the position of a set.

        Parameters
        ----------
        arcs : iterable of int
            The arcs of the set, in any order.

        Returns
        -------
        int

        Raises
        ------
        InputError
            If the set is too large, or holds an unknown arc.

        Examples
        --------
        >>> from linearize import Coordinates
        >>> Coordinates(3, 2).index([2, 0])
        5
        """
        members = sorted(set(arcs))
        places = np.searchsorted(self._arcs, members).tolist()
        m, k = len(self._arcs), len(members)
        if k > self.order or m in places or self._arcs[places].tolist() != members:
            raise GraphError(
                f"{quote(members)} is not a coordinate; give at most {self.order} of the {m} arcs"
            )
        later = sum(comb(m - 1 - place, k - i) for i, place in enumerate(places))
        return self._index.offsets[k + 1] - 1 - later

    def __getitem__(self, position: int) -> tuple[int, ...]:
        position = range(self.size)[position]
        m, k = len(self._arcs), bisect_right(self._index.offsets, position) - 1
        later, arcs = self._index.offsets[k + 1] - 1 - position, []
        for left in range(k, 0, -1):
            above = bisect_left(range(m), True, key=lambda x: comb(x, left) > later) - 1
            later -= comb(above, left)
            arcs.append(int(self._arcs[m - 1 - above]))
        return tuple(arcs)

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        arcs = self._arcs.tolist()
        return chain.from_iterable(combinations(arcs, k) for k in range(self.order + 1))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Coordinates):
            return NotImplemented
        return self.order == other.order and np.array_equal(self._arcs, other._arcs)

    def __hash__(self) -> int:
        return hash((self.order, len(self._arcs)))

    def __repr__(self) -> str:
        return f"Coordinates(order {self.order} on {len(self._arcs)} arcs)"


class SetIndex:
    """The arithmetic of `Coordinates`, for whole arrays of sets at once."""

    def __init__(self, arcs: Ints, order: int) -> None:
        self.arcs, self.order = arcs, order
        self.offsets = [0, *accumulate(comb(len(arcs), size) for size in range(order + 1))]
        self.size = self.offsets[-1]

    def span(self, size: int) -> range:
        """The positions of the sets of `size` arcs."""
        return range(self.offsets[size], self.offsets[size + 1])

    def positions(self, sets: Array) -> Ints:
        """The position of each row of `sets`."""
        k = sets.shape[1]
        whole_graph = len(self.arcs) == 0 or self.arcs[-1] == len(self.arcs) - 1
        columns = list(sets.T if whole_graph else np.searchsorted(self.arcs, sets.T))
        for last in range(1, k):  # an insertion sort of all rows at once
            for i in range(last, 0, -1):
                left, right = columns[i - 1], columns[i]
                columns[i - 1], columns[i] = np.minimum(left, right), np.maximum(left, right)
        binomials = self._binomials[:, ::-1]
        positions = np.full(len(sets), self.offsets[k + 1] - 1)
        for i, column in enumerate(columns):
            positions -= binomials[k - i][column]
        return positions

    def positions_within(self, sets: Ints, size: int) -> Ints:
        """For each sorted row of `sets`, a row with the positions of its subsets of `size` arcs."""
        places = np.searchsorted(self.arcs, sets)
        choices = np.array(list(combinations(range(sets.shape[1]), size)), np.int64)
        positions = np.full((len(sets), len(choices)), self.offsets[size + 1] - 1)
        for i in range(size if len(choices) else 0):
            positions -= self._binomials[size - i, ::-1][places][:, choices[:, i]]
        return positions

    def find(self, table: Ints) -> Ints:
        """The position of each row of arcs, padded on the left with −1. It is −1 for no set."""
        members = np.sort(table, axis=1)
        sizes = np.count_nonzero(members >= 0, axis=1)
        known = np.all((members < 0) | np.isin(members, self.arcs), axis=1)
        known &= np.all((members[:, :-1] < 0) | (members[:, :-1] < members[:, 1:]), axis=1)
        positions = np.full(len(table), -1)
        for size in range(min(self.order, table.shape[1]) + 1):
            rows = known & (sizes == size)
            positions[rows] = self.positions(members[rows, table.shape[1] - size :])
        return positions

    def sets(self, size: int, positions: Array | None = None) -> Ints:
        """The sets of `size` arcs, one a row: all of them, or those at `positions`."""
        span = self.span(size)
        later = np.arange(len(span))[::-1] if positions is None else span.stop - 1 - positions
        sets = np.empty((len(later), size), np.int64)
        for i in range(size):
            above = np.searchsorted(self._binomials[size - i], later, side="right") - 1
            later = later - self._binomials[size - i][above]
            sets[:, i] = self.arcs[::-1][above]
        return sets

    @cached_property
    def _binomials(self) -> Ints:
        """C(x, k) at [k, x]. None exceeds `size`."""
        if self.size > INT64_MAX:
            raise TooLargeError(
                f"{rounded(self.size)} coordinates cannot be indexed; use a lower order"
            )
        table = np.zeros((self.order + 1, len(self.arcs)), np.int64)
        table[0] = 1
        for k in range(1, self.order + 1):
            table[k, 1:] = np.cumsum(table[k - 1, :-1])
        return table


def index_of(coordinates: Coordinates) -> SetIndex:
    """The vectorised form of the coordinates."""
    return coordinates._index  # noqa: SLF001
