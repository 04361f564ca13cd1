"""What the rows or the columns of a linear map stand for."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from linearize.base.arrays import Array
from linearize.model.coordinates import Coordinates, index_of


class Labels:
    """A space whose axes are labelled by tuples: arc costs, a number, paths, or conditions.

    It is a sequence of its labels. A label is a tuple of arcs, except in M on a graph with
    cycles, where it is a tuple of (weight, path) pairs.

    Parameters
    ----------
    kind : str
        What one axis is, such as "arc cost". Two spaces are equal if their kinds and labels are.
    arcs : numpy.ndarray
        One row of arc numbers for each axis, padded on the left with −1. A flat array of objects
        holds the labels themselves.

    Attributes
    ----------
    kind : str

    Examples
    --------
    >>> import numpy as np
    >>> from linearize.maps import Labels
    >>> list(Labels("condition", np.array([[-1, 3], [0, 2]])))
    [(3,), (0, 2)]
    """

    def __init__(self, kind: str, arcs: Array) -> None:
        self.kind = kind
        self._table = np.array(arcs)

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, axis: int) -> tuple[Any, ...]:
        if self._table.dtype == object:
            return tuple(self._table[axis])
        return tuple(arc for arc in self._table[axis].tolist() if arc >= 0)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        if self._table.dtype != object and (self._table >= 0).all():
            return map(tuple, self._table.tolist())
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Labels):
            return NotImplemented
        return self.kind == other.kind and np.array_equal(self._table, other._table)

    def __repr__(self) -> str:
        return f"Labels({len(self)} × {self.kind})"


def listed_labels(kind: str, labels: Iterable[tuple[Any, ...]]) -> Labels:
    """A space whose labels are any tuples."""
    return Labels(kind, np.fromiter(labels, object))


def label_table(space: Coordinates | Labels) -> Array:
    """The labels of a space, in the form that `Labels` takes."""
    if isinstance(space, Labels):
        return space._table  # noqa: SLF001
    return _one_below_the_other([index_of(space).sets(size) for size in range(space.order + 1)])


def stacked_labels(spaces: Sequence[Coordinates | Labels], arcs: Sequence[int] | None) -> Labels:
    """The labels of all the spaces in turn. With `arcs`, those of space i end in `arcs[i]`."""
    tables = [label_table(space) for space in spaces]
    if any(table.dtype == object for table in tables):
        ends = [()] * len(spaces) if arcs is None else [(arc,) for arc in arcs]
        labels = (label + end for space, end in zip(spaces, ends, strict=True) for label in space)
        return listed_labels("condition", labels)
    table = _one_below_the_other(tables)
    if arcs:
        table = np.column_stack([table, np.repeat(arcs, [len(space) for space in spaces])])
    return Labels("condition", table)


def _one_below_the_other(tables: Sequence[Array]) -> Array:
    width = max((table.shape[1] for table in tables), default=0)
    whole, first = np.full((sum(map(len, tables)), width), -1), 0
    for table in tables:
        whole[first : first + len(table), width - table.shape[1] :] = table
        first += len(table)
    return whole
