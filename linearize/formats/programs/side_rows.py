"""The rows of a program that are not flow conservation, and the variables that are not arcs."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from linearize.base.arrays import Ints
from linearize.base.scalars import Exact
from linearize.formats.programs.program import LinearRow, Row, Variable, divided
from linearize.model.graph import Graph, digraph_of


@dataclass(frozen=True)
class Inequality:
    """One side of a row: the sum over `coefficients` is at most `limit`."""

    row: Row | str
    """What a message calls it."""
    coefficients: dict[int, Exact]
    limit: Exact
    flaw: str = ""
    """Why the row is not flow conservation."""

    def on(self, number: Mapping[int, int]) -> "Inequality":
        """The part in some of the variables, under their new numbers."""
        kept = {number[v]: value for v, value in self.coefficients.items() if v in number}
        return replace(self, coefficients=kept)


@dataclass(frozen=True, eq=False)
class Arcs:
    """The graph as the program sees it. Flow may also use arcs that lie on no simple path."""

    graph: Graph
    variables: Sequence[Variable]

    @cached_property
    def vertex_numbers(self) -> dict[object, int]:
        return {name: number for number, name in enumerate(self.graph.vertices)}

    @cached_property
    def usable(self) -> dict[int, tuple[int, int]]:
        """The tail and the head of each arc that can carry flow, on a path or round a cycle."""
        number = self.vertex_numbers
        ends = {
            arc: (number[tail], number[head])
            for arc, (tail, head) in enumerate(self.graph.arcs)
            if self.variables[arc].upper >= 1
        }
        if (digraph_of(self.graph).tail[list(ends)] >= 0).all():
            return ends
        label = strong_components([*ends.values(), self.terminals[::-1]], len(number)).tolist()
        return {arc: (u, v) for arc, (u, v) in ends.items() if label[u] == label[v]}

    @property
    def terminals(self) -> tuple[int, int]:
        return self.vertex_numbers[self.graph.source], self.vertex_numbers[self.graph.sink]

    @cached_property
    def continuous(self) -> Variable | None:
        """An arc that may carry a fraction of the flow, if there is one."""
        return next((v for v in self.variables if not v.integer and v.upper >= 1), None)


def strong_components(ends: Collection[tuple[int, int]], n: int) -> Ints:
    """A label for each of n vertices. An arc lies on a cycle if its ends have the same label."""
    from scipy.sparse import coo_array, csgraph

    tail, head = np.array(list(ends), np.int64).reshape(-1, 2).T
    links = coo_array((np.ones(len(ends)), (tail, head)), (n, n)).tocsr()
    return np.asarray(csgraph.connected_components(links, connection="strong")[1], np.int64)


def inequalities_of(rows: Iterable[LinearRow], variables: Sequence[Variable]) -> list[Inequality]:
    """Each finite side of each row. A row on a single variable tightens its bounds instead."""
    found = []
    for linear in rows:
        row, entries = linear.row, {v: value for v, value in linear.coefficients.items() if value}
        if len(entries) == 1 and not row.forbids:
            ((number, value),) = entries.items()
            lower, upper = row.sides_over(value)
            variable = variables[number]
            variable.lower, variable.upper = max(variable.lower, lower), min(variable.upper, upper)
            continue
        for sign, side in ((1, row.upper), (-1, row.lower)):
            if not isinstance(side, float):
                signed = {number: sign * value for number, value in entries.items()}
                found.append(Inequality(row, signed, sign * side, linear.flaw))
    return found


def join_binary_digits(
    inequalities: list[Inequality], variables: Sequence[Variable], outside: Iterable[int]
) -> list[int]:
    """OPB spells an integer as b₀ + 2b₁ + 4b₂ + …. Let b₀ stand for it, and return the rest."""
    columns = _columns(inequalities, (v for v in outside if variables[v].is_binary))
    parallel = defaultdict(list)
    for number, column in columns.items():
        size = max(column[0][1], -column[0][1])
        parallel[tuple((at, divided(value, size)) for at, value in column)].append((size, number))
    higher_digits = []
    for digits in map(sorted, parallel.values()):
        if all(size == digits[0][0] * 2**place for place, (size, _) in enumerate(digits)):
            variables[digits[0][1]].upper = 2 ** len(digits) - 1
            for _, number in digits[1:]:
                higher_digits.append(number)
                for at, _ in columns[number]:
                    del inequalities[at].coefficients[number]
    return higher_digits


def find_potentials(
    inequalities: list[Inequality], variables: Sequence[Variable], outside: set[int]
) -> dict[int, Variable]:
    """Those of the variables `outside` the flow rows that may number the vertices along a path.

    A binary variable that every row would rather have at 0 is left to be a loop. A fixed variable
    is left to be a constant, unless it shares a row with a potential.
    """
    columns = _columns(inequalities, outside)
    fixed = {v for v in columns if variables[v].lower == variables[v].upper}
    potentials = {
        v
        for v in columns.keys() - fixed
        if not variables[v].is_binary or any(value < 0 for _, value in columns[v])
    }
    rows = {at for v in potentials for at, _ in columns[v]}
    potentials |= {v for v in fixed if any(at in rows for at, _ in columns[v])}
    if potentials:  # modellers declare one for every vertex, and some may be in no row
        unused = outside - columns.keys()
        potentials |= {v for v in unused if variables[v].lower + 1 < variables[v].upper}
    return {v: variables[v] for v in sorted(potentials)}


def with_constants(
    inequalities: Iterable[Inequality], constants: Mapping[int, Fraction]
) -> Iterator[Inequality]:
    """The inequalities, with the values of the `constants` moved to the limit."""
    for inequality in inequalities:
        known = [c * constants[v] for v, c in inequality.coefficients.items() if v in constants]
        yield replace(inequality, limit=inequality.limit - sum(known)) if known else inequality


def without_potentials(
    inequalities: Iterable[Inequality], potentials: Mapping[int, Variable]
) -> Iterator[Inequality]:
    """What a row with a single potential asks of the rest, whatever value that has.

    A tool that replaces the fixed potential of the source by its value leaves such rows.
    """
    for inequality in inequalities:
        own = [(potentials[v], c) for v, c in inequality.coefficients.items() if v in potentials]
        (variable, value), *more = own
        bound = variable.lower if value > 0 else variable.upper
        if not more and not isinstance(bound, float):
            yield replace(inequality, limit=inequality.limit - value * bound)


def _columns(
    inequalities: list[Inequality], wanted: Iterable[int]
) -> dict[int, list[tuple[int, Exact]]]:
    """For each wanted variable that occurs: the positions of its rows, with its coefficients."""
    chosen, columns = set(wanted), defaultdict(list)
    for at, inequality in enumerate(inequalities if chosen else []):
        for number, value in inequality.coefficients.items():
            if number in chosen:
                columns[number].append((at, value))
    return columns
