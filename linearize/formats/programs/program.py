"""A mathematical program as a file states it, before anything is known about a graph."""

import math
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import chain

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, pack
from linearize.base.errors import FileError, TooLargeError, quote
from linearize.base.limits import rounded
from linearize.base.scalars import Exact, Number, parse_number, ratio
from linearize.formats.parsing.decimals import (
    UNSIGNED,
    parse_costs,
    parse_numbers,
    without_fortran_exponents,
)
from linearize.formats.parsing.scanning import BATCH, FEW, Cursor, Numbering, by_size
from linearize.formats.parsing.text import line_at

OBJECTIVE = -1
HALVED = -2
"""The row of terms that count half in the objective, as in ½xᵀHx."""
FORBIDDING = -3
"""The row of the terms of the objective whose coefficient is +∞."""
FORBIDDEN_PREFIX = "forbidden_"
"""An inequality with such a name is kept as a forbidden set, even if no path could hold it."""

MAX_UNUSED = 100_000  # variables or rows that a file counts, but never mentions

_INFINITE_FROM = 10**20  # as solvers have it


@dataclass(slots=True)
class Variable:
    name: str
    lower: Number = 0
    upper: Number = math.inf
    integer: bool = False

    @property
    def is_binary(self) -> bool:
        return self.integer and (self.lower, self.upper) == (0, 1)

    @property
    def is_free(self) -> bool:
        return not self.integer and (self.lower, self.upper) == (-math.inf, math.inf)

    def make_binary(self) -> None:
        """Tighter bounds stay, as Gurobi means them to when it writes a fixed binary variable."""
        self.lower, self.upper, self.integer = max(self.lower, 0), min(self.upper, 1), True


@dataclass(slots=True)
class Row:
    """The constraint lower ≤ terms ≤ upper. `name` is None where the file gives none."""

    name: Hashable
    line: int | None
    lower: Number = -math.inf
    upper: Number = math.inf

    @property
    def forbids(self) -> bool:
        named = isinstance(self.name, str) and self.name.startswith(FORBIDDEN_PREFIX)
        return named and (self.lower == -math.inf or self.upper == math.inf)

    def sides_over(self, scale: Exact) -> list[Number]:
        """The lower and the upper side, once the row is divided by `scale`."""
        sign = 1 if scale > 0 else -1
        sides = (self.lower, self.upper)[::sign]
        return [sign * side if isinstance(side, float) else divided(side, scale) for side in sides]

    def __str__(self) -> str:
        row = "the row" if self.name is None else f"the row {quote(self.name)}"
        return row if self.line is None else f"line {self.line}: {row}"


@dataclass(slots=True)
class LinearRow:
    """A row, with the coefficient of each variable that it mentions."""

    row: Row
    coefficients: dict[int, Exact]
    flaw: str = "it is an inequality"
    """Why it is not flow conservation, if it is not."""


@dataclass(frozen=True, eq=False)
class Monomials:
    """Monomials of one degree: the row of each, its variables and its coefficient."""

    rows: Ints
    sets: Ints
    costs: Numbers

    def __getitem__(self, chosen: Array) -> "Monomials":
        return Monomials(self.rows[chosen], self.sets[chosen], self.costs[chosen])

    def entries(self) -> Iterator[tuple[int, int, Exact]]:
        """The row, the variable and the coefficient of each term of degree 1."""
        costs: list[Exact] = self.costs.tolist()  # type: ignore[assignment]
        return zip(self.rows.tolist(), self.sets[:, 0].tolist(), costs, strict=True)


@dataclass
class Program:
    variables: list[Variable]
    rows: list[Row]
    terms: list[Monomials]
    maximise: bool = False
    declarations: Sequence[Sequence[int]] = ()
    """Lists of variables. The first one that has all the arcs gives their order."""


@dataclass
class Collector:
    """Gathers the terms of `text` as they are spelt, and turns them into arrays in batches."""

    text: str
    numbering: Numbering = field(default_factory=Numbering)
    _terms: list[Monomials] = field(default_factory=list)
    _rows: list[int] = field(default_factory=list)
    _coefficients: list[str] = field(default_factory=list)
    _sizes: list[int] = field(default_factory=list)
    _variables: list[int] = field(default_factory=list)

    def add(self, row: int, coefficients: list[str], products: Sequence[Sequence[str]]) -> None:
        self._rows += [row] * len(coefficients)
        self._coefficients += coefficients
        self._sizes += map(len, products)
        self._variables += map(self.numbering.__getitem__, chain.from_iterable(products))
        if len(self._rows) >= BATCH:
            self._flush()

    def add_run(self, cursor: Cursor, run: re.Pattern[str], row: int, sign: int = 1) -> None:
        """Take the next products of two variables, while they are spelt as `run_of` expects.

        Splitting them at the spaces is three times as fast as matching them one by one.
        """
        while match := run.match(cursor.text, cursor.position):
            cursor.position = match.end()
            words = match[0].replace("+ ", "+").replace("- ", "-").replace("*", " ").split()
            coefficients = words[::3]
            del words[::3]
            costs = parse_numbers(coefficients, partial(self._place, coefficients))
            sets = np.fromiter(map(self.numbering.__getitem__, words), np.int64, len(words))
            rows = np.full(len(coefficients), row)
            self._terms.append(Monomials(rows, sets.reshape(-1, 2), costs.times(sign)))

    def finish(self) -> list[Monomials]:
        self._flush()
        return self._terms

    def _flush(self) -> None:
        place = partial(self._place, self._coefficients)
        rows, costs = read_coefficients(self._rows, self._coefficients, place)
        for chosen, sets in by_size(self._sizes, np.array(self._variables, np.int64)):
            self._terms.append(Monomials(rows[chosen], sets, costs[chosen]))
        self._rows, self._coefficients, self._sizes, self._variables = [], [], [], []

    def _place(self, coefficients: list[str], index: int) -> str:
        return line_at(self.text, self.text.find(coefficients[index].lstrip("+-")))


def read_coefficients(
    rows: Sequence[int] | Ints, texts: Sequence[str], place: Callable[[int], str]
) -> tuple[Ints, Numbers]:
    """The row and the value of each coefficient. A cost of +∞ moves to the row `FORBIDDING`."""
    costs, infinite = parse_costs(without_fortran_exponents(texts), place)
    owners = np.array(rows, np.int64)
    for position in infinite[owners[infinite] >= 0].tolist():
        raise FileError(f"{place(position)}: a coefficient of a row is infinite; give a number")
    owners[infinite] = FORBIDDING
    return owners, costs


def divided(value: Exact, scale: Exact) -> Exact:
    return ratio(value.numerator * scale.denominator, value.denominator * scale.numerator)


def run_of(variables: str) -> re.Pattern[str]:
    """The pattern of many terms, each a signed number, a space and two `variables`."""
    return re.compile(rf"(?:\s++[+-] ?+{UNSIGNED} ++{variables}){{{FEW},{BATCH}}}")


def constant_term(value: Exact) -> Monomials:
    return Monomials(np.array([OBJECTIVE]), np.zeros((1, 0), np.int64), pack([value]))


def restrict(target: Row | Variable, relation: str, side: Number) -> None:
    """Apply `=`, or any spelling of ≤ or ≥."""
    if ">" not in relation:
        target.upper = side
    if "<" not in relation:
        target.lower = side


def check_mentioned(count: int, mentions: int, what: str) -> None:
    """Refuse to make room for far more variables or rows than a file can be about."""
    if count > mentions + MAX_UNUSED:
        raise TooLargeError(
            f"there are {rounded(count)} {what}, and more than {MAX_UNUSED:,} of them are "
            "never mentioned; correct the sizes"
        )


@lru_cache(64)  # most rows have one of a few sides
def parse_side(text: str) -> Number:
    """A right-hand side or a bound, which may be infinite."""
    text = "".join(text.split())
    if re.fullmatch(r"[+-]?inf(inity)?", text, re.IGNORECASE | re.ASCII):
        return float(text)
    return parse_finite(text)


def parse_finite(text: str) -> Exact:
    return parse_number(*without_fortran_exponents([text]))


def as_bound(value: Number) -> Number:
    """A bound on a variable, where a huge one stands for none."""
    if -_INFINITE_FROM < value < _INFINITE_FROM:
        return value
    return math.inf if value > 0 else -math.inf
