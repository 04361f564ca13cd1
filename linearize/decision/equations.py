"""Sparse linear equations over the rationals, solved as they arrive.

FLINT and SymPy would need the whole matrix at once, and the systems here have up to a million
unknowns with a handful in each equation.
"""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction

from linearize.base.clock import Clock
from linearize.base.scalars import Exact, simplest


class OutOfTime(Exception):
    """The clock has run out in the middle of a step. This never reaches a user."""


def check_time(clock: Clock) -> None:
    if clock.stopped:
        raise OutOfTime


class Equations:
    """A consistent system in reduced row echelon form.

    For each pivot p it holds the equation x_p + Σ rows[p][j]·x_j = values[p], in which no j is a
    pivot. So `values`, with 0 for every other unknown, is a solution.
    """

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.rows: dict[int, dict[int, Exact]] = {}
        self.values: dict[int, Exact] = {}
        self._rows_with: dict[int, set[int]] = defaultdict(set)

    def add(self, coefficients: Mapping[int, Exact], value: Exact) -> Exact | None:
        """Add an equation that is independent of the others, and return None.

        If its left side is a combination of theirs, return by how much `value` exceeds theirs.
        """
        row = self._reduced(coefficients)
        value -= sum(factor * self.values.get(j, 0) for j, factor in coefficients.items())
        if not row:
            return value
        # A pivot of ±1 brings no fractions, and one that few rows hold brings little fill.
        pivot = min(row, key=lambda j: (abs(row[j]) != 1, len(self._rows_with[j])))
        self._insert(row, value, pivot)
        return None

    def spans(self, coefficients: Mapping[int, Exact]) -> bool:
        """Whether a left side is a combination of those that were added."""
        return not self._reduced(coefficients)

    def exchange(self, pivot: int, unknown: int) -> None:
        """Solve the equation of `pivot` for another of its unknowns."""
        check_time(self.clock)
        row = self.rows.pop(pivot)
        for other in row:
            self._rows_with[other].remove(pivot)
        self._insert(row | {pivot: 1}, self.values.pop(pivot), unknown)

    def _reduced(self, coefficients: Mapping[int, Exact]) -> dict[int, Exact]:
        """A left side, with the pivots eliminated."""
        check_time(self.clock)
        row: dict[int, Exact] = defaultdict(int)
        for unknown, factor in coefficients.items():
            if unknown in self.rows:
                for other, entry in self.rows[unknown].items():
                    row[other] -= factor * entry
            else:
                row[unknown] += factor
        return {unknown: entry for unknown, entry in row.items() if entry}

    def _insert(self, row: dict[int, Exact], value: Exact, pivot: int) -> None:
        if (entry := row.pop(pivot)) != 1:
            scale = -1 if entry == -1 else 1 / Fraction(entry)
            row, value = {j: simplest(e * scale) for j, e in row.items()}, simplest(value * scale)
        for holder in self._rows_with.pop(pivot, ()):
            changed = self.rows[holder]
            factor = changed.pop(pivot)
            self.values[holder] -= factor * value
            for unknown, entry in row.items():
                if total := changed.get(unknown, 0) - factor * entry:
                    changed[unknown] = total
                    self._rows_with[unknown].add(holder)
                else:
                    del changed[unknown]
                    self._rows_with[unknown].remove(holder)
        self.rows[pivot], self.values[pivot] = row, value
        for unknown in row:
            self._rows_with[unknown].add(pivot)
