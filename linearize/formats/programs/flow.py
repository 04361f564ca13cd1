"""The graph whose flow conservation the rows of a program state.

Each equality is a vertex and each variable an arc. The right-hand sides, moved to the left, are
one more column, which is an arc from the sink back to the source.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from linearize.base.errors import FileError, quote
from linearize.base.scalars import Exact, Number, simplest
from linearize.formats.programs.program import Row, Variable
from linearize.model.graph import Arc

_RETURN = -1  # the column of the right-hand sides
_PYOMO_CONSTANT = "ONE_VAR_CONSTANT"  # fixed by a row that would pass for a second source
_REMEDY = "only flow conservation is supported, so remove or correct it"

Signs = tuple[tuple[int, int], ...]
Constraint = tuple[Row, dict[int, Exact]]
"""A linear row, with the coefficient of each variable that it mentions."""


@dataclass
class Network:
    """`ends` has the tail and head of each variable that a row mentions."""

    ends: dict[int, Arc]
    source: Hashable
    sink: Hashable

    def reversed(self) -> "Network":
        ends = {variable: (head, tail) for variable, (tail, head) in self.ends.items()}
        return Network(ends, self.sink, self.source)


@dataclass
class _Scaled:
    """A row divided by its first coefficient, whose sign is `sign`."""

    position: int
    row: Row
    sign: int
    lower: Number
    upper: Number


@dataclass
class _Vertex:
    """An equality as the file signs it, with 0 on the right."""

    position: int
    row: Row
    signs: dict[int, int]


def recover_network(constraints: Sequence[Constraint], variables: Sequence[Variable]) -> Network:
    """Rows on a single variable that are not vertices tighten the bounds in `variables`."""
    vertices = sorted(_vertices(constraints, variables), key=lambda vertex: vertex.position)
    columns = _columns(vertices, variables)
    flips = _flips(vertices, columns, variables)
    names = _names([constraints[vertex.position][0] for vertex in vertices])

    def ends(column: int, missing: Hashable) -> Arc:
        found = {vertices[v].signs[column] * flips[v]: names[v] for v in columns[column]}
        return found.get(1, missing), found.get(-1, missing)

    sink, source = ends(_RETURN, None)
    missing = "s" if source is None else "t" if sink is None else "unlisted"
    taken = set(names)
    while missing in taken:
        missing += "'"
    sink, source = ends(_RETURN, missing)
    arcs = {column: ends(column, missing) for column in columns if column != _RETURN}
    for vertex, name in zip(vertices, names, strict=True):
        for variable in constraints[vertex.position][1]:  # a loop has the coefficient 0
            arcs.setdefault(variable, (name, name))
    return Network(arcs, source, sink)


def _vertices(
    constraints: Sequence[Constraint], variables: Sequence[Variable]
) -> Iterator[_Vertex]:
    alike: dict[Signs, list[_Scaled]] = defaultdict(list)
    for position, (row, coefficients) in enumerate(constraints):
        entries = sorted(entry for entry in coefficients.items() if entry[1])
        if not entries:
            if not row.lower <= 0 <= row.upper:
                raise FileError(f"{row} has no variables and cannot hold; {_REMEDY}")
            if coefficients and row.lower == row.upper:
                yield _Vertex(position, row, {})
            continue
        scale = entries[0][1]
        if any(abs(value) != abs(scale) for _, value in entries):
            raise FileError(f"{row} has coefficients of different sizes; {_REMEDY}")
        sign = 1 if scale > 0 else -1
        lower, upper = (_divided(side, scale) for side in (row.lower, row.upper)[::sign])
        signs = tuple((variable, 1 if value == scale else -1) for variable, value in entries)
        alike[signs].append(_Scaled(position, row, sign, lower, upper))

    equalities = {signs: _equalities(rows) for signs, rows in alike.items()}
    uses = Counter(variable for signs in alike if equalities[signs] for variable, _ in signs)
    for signs, rows in alike.items():
        first = signs[0][0]
        is_constant = variables[first].name == _PYOMO_CONSTANT and not variables[first].integer
        if len(signs) == 1 and (not equalities[signs] or uses[first] > 2 or is_constant):
            variables[first].lower = max(variables[first].lower, *(row.lower for row in rows))
            variables[first].upper = min(variables[first].upper, *(row.upper for row in rows))
            continue
        if not equalities[signs]:
            raise FileError(f"{rows[0].row} is an inequality with no opposite; {_REMEDY}")
        supply = max(row.lower for row in rows)
        if supply not in (-1, 0, 1):
            raise FileError(
                f"{rows[0].row} does not send 0 or 1 unit of flow, as a path does; {_REMEDY}"
            )
        # Two vertices have the same row only if their arcs meet no other vertex.
        isolated = all(uses[variable] == 1 for variable, _ in signs)
        for scaled in equalities[signs][: 1 + isolated]:
            column = [*signs, (_RETURN, -int(supply))] if supply else signs
            yield _Vertex(scaled.position, scaled.row, {v: s * scaled.sign for v, s in column})


def _divided(side: Number, scale: Exact) -> Number:
    if isinstance(side, float):  # infinite
        return side if scale > 0 else -side
    return side * scale if scale in (1, -1) else simplest(Fraction(side) / scale)


def _equalities(rows: list[_Scaled]) -> list[_Scaled]:
    """Among rows with the same left side: each equality, and the first of two inequalities."""
    lower, upper = max(row.lower for row in rows), min(row.upper for row in rows)
    if lower > upper or lower == math.inf or upper == -math.inf:
        raise FileError(f"{rows[-1].row} contradicts itself or an earlier row; {_REMEDY}")
    if lower < upper:
        return []
    above = [row for row in rows if row.lower == lower < row.upper]
    below = [row for row in rows if row.lower < upper == row.upper]
    pairs = [min(pair, key=lambda row: row.position) for pair in zip(above, below, strict=False)]
    return [row for row in rows if row.lower == row.upper] + pairs


def _columns(vertices: list[_Vertex], variables: Sequence[Variable]) -> dict[int, list[int]]:
    """The one or two vertices of each column."""
    columns: dict[int, list[int]] = defaultdict(list)
    for number, vertex in enumerate(vertices):
        for column in vertex.signs:
            columns[column].append(number)
    if _RETURN not in columns:
        raise FileError(
            "no row sends a unit of flow, so there is no source; give one equality for each "
            "vertex, with 1 on the right at the source"
        )
    crowded = {column for column, ends in columns.items() if len(ends) > 2}
    if crowded:
        # A side constraint is a third row for all its variables; a vertex only for some.
        culprit = max(
            (vertex for vertex in reversed(vertices) if vertex.signs),
            key=lambda vertex: len(crowded & vertex.signs.keys()) / len(vertex.signs),
        )
        what = _column_name(max(crowded & culprit.signs.keys()), variables)
        raise FileError(f"{culprit.row} is one of three or more rows with {what}; {_REMEDY}")
    return columns


def _flips(
    vertices: list[_Vertex], columns: dict[int, list[int]], variables: Sequence[Variable]
) -> dict[int, int]:
    """−1 for the rows to negate, as few as can be, so that each column has opposite signs."""
    flips: dict[int, int] = {}
    for root in range(len(vertices)):
        if root in flips:
            continue
        flips[root] = 1
        component = [root]
        for one in component:
            for column, sign in vertices[one].signs.items():
                for other in columns[column]:
                    needed = -flips[one] * sign * vertices[other].signs[column]
                    if other not in flips:
                        flips[other] = needed
                        component.append(other)
                    elif other != one and flips[other] != needed:
                        raise FileError(
                            f"{vertices[other].row} has the wrong sign on "
                            f"{_column_name(column, variables)} or on a neighbour, since an arc "
                            f"leaves one vertex and enters another; {_REMEDY}"
                        )
        if sum(flips[vertex] for vertex in component) < 0:
            flips.update({vertex: -flips[vertex] for vertex in component})
    return flips


def _column_name(column: int, variables: Sequence[Variable]) -> str:
    return "a non-zero right side" if column == _RETURN else quote(variables[column].name)


def _names(rows: list[Row]) -> list[Hashable]:
    """The rows' names, or their numbers from 0 if any name is absent or repeated."""
    names = [row.name for row in rows]
    return names if len(set(names) - {None}) == len(names) else list(range(len(names)))
