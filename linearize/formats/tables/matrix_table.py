"""A matrix in a CSV file, with or without labels along its top and down its left side."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from linearize.base.arrays import Ints, Numbers, concatenate
from linearize.formats.matrices.matrix import Matrix
from linearize.formats.tables.directions import BLANKS
from linearize.formats.tables.sheet import Sheet


@dataclass(frozen=True, eq=False)
class LabelledMatrix:
    """A dense matrix, with the labels of its rows and of its columns where it has any."""

    matrix: Matrix
    down: list[str] | None = None
    across: list[str] | None = None


class MatrixTable:
    """The rows from the line `start` on. Only their `count` may show if the first is a header.

    If `labelled`, the first of the `width` columns holds labels. `blank` is read in place of a
    blank cell, which is otherwise an error.
    """

    def __init__(
        self, sheet: Sheet, start: int, width: int, labelled: bool, blank: str | None = None
    ) -> None:
        self._sheet, self._width, self._size, self._blank = sheet, width, width - labelled, blank
        batches = sheet.batches(start, width)
        (self._line, *lines), (self._first, *rows) = next(batches)
        self._parts = [self._read(*batch) for batch in chain([(lines, rows)], batches)]
        self.count = 1 + sum(len(labels) for labels, _, _ in self._parts)

    def read(self, header: bool) -> LabelledMatrix:
        """The matrix, with the first row as the labels of its columns or as numbers."""
        parts = self._parts if header else [self._read([self._line], [self._first]), *self._parts]
        labels, values, infinite = zip(*parts, strict=True)
        starts = np.cumsum([0, *(len(part.values) for part in values)])[:-1]
        at = np.concatenate([part + start for part, start in zip(infinite, starts, strict=True)])
        flat, shape = concatenate(values), (self.count - header, self._size)
        numbers = Numbers(flat.values.reshape(shape), flat.denominator)
        matrix = Matrix(shape, numbers, None, np.column_stack(divmod(at, self._size)))
        down = list(chain.from_iterable(labels)) if self._size < self._width else None
        across = [cell.strip() for cell in self._first[: self._width]][-self._size :]
        return LabelledMatrix(matrix, down, across if header else None)

    def _read(self, lines: Sequence[int], rows: list[list[str]]) -> tuple[list[str], Numbers, Ints]:
        width, size = self._width, self._size
        padded = (row[width - size : width] + [""] * (width - len(row)) for row in rows)
        cells = list(map(str.strip, chain.from_iterable(padded)))
        if self._blank is not None and (blanks := {c for c in set(cells) if is_blank(c)}):
            cells = [self._blank if cell in blanks else cell for cell in cells]

        def place(index: int) -> str:
            return f"line {lines[index // size]}, column {index % size + 1 + width - size}"

        return [row[0].strip() for row in rows], *self._sheet.costs(cells, place)


def is_blank(cell: str) -> bool:
    """Whether a cell of a matrix says that there is no entry."""
    return cell.lower() in BLANKS or cell in ("-", "–", "—")
