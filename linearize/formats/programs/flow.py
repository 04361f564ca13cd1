"""The graph whose flow conservation the rows of a program state.

Each equality is a vertex and each variable an arc. The right-hand sides, moved to the left, are
one more column, which is an arc from the sink back to the source.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

from linearize.base.errors import FileError, quote
from linearize.base.scalars import Number
from linearize.formats.programs.program import LinearRow, Row, Variable
from linearize.model.graph import Arc

_RETURN = -1  # the column of the right-hand sides
_PYOMO_CONSTANT = "ONE_VAR_CONSTANT"  # fixed by a row that would pass for a second source

Signs = tuple[tuple[int, int], ...]


@dataclass
class FlowGraph:
    """`ends` has the tail and head of each variable that a row mentions."""

    ends: dict[int, Arc]
    source: Hashable
    sink: Hashable

    def reversed(self) -> "FlowGraph":
        ends = {variable: (head, tail) for variable, (tail, head) in self.ends.items()}
        return FlowGraph(ends, self.sink, self.source)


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
    """An equality as the file signs it, with 0 on the right, and the rows that it stands for."""

    position: int
    row: Row
    signs: dict[int, int]
    implied: Sequence[int]


def recover_flow(
    rows: Sequence[LinearRow], variables: Sequence[Variable]
) -> tuple[FlowGraph, list[LinearRow]]:
    """The graph, and the rows that are not its flow conservation, each with its flaw."""
    candidates = list(_candidates(rows, variables))
    vertices = sorted(_vertices(candidates, rows, variables), key=lambda vertex: vertex.position)
    columns: dict[int, list[int]] = defaultdict(list)  # the one or two vertices of each column
    for number, vertex in enumerate(vertices):
        for column in vertex.signs:
            columns[column].append(number)
    implied = {position for vertex in vertices for position in vertex.implied}
    others = [row for position, row in enumerate(rows) if position not in implied]
    if _RETURN not in columns:
        suspects = (f" ({r.row} does not, since {r.flaw})" for r in others if r.row.lower > 0)
        raise FileError(
            f"no row sends a unit of flow from a source{next(suspects, '')}; give an equality for "
            "each vertex, with 1 on the right at the source"
        )
    flips = _flips(vertices, columns, variables)
    names = _names([vertex.row for vertex in vertices])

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
        for variable in rows[vertex.position].coefficients:  # a loop has the coefficient 0
            arcs.setdefault(variable, (name, name))
    return FlowGraph(arcs, source, sink), others


def _candidates(rows: Sequence[LinearRow], variables: Sequence[Variable]) -> Iterator[_Vertex]:
    """The equalities whose coefficients and right side are those of a vertex."""
    alike: dict[Signs, list[_Scaled]] = defaultdict(list)
    beside_others: set[int] = set()
    for position, linear in enumerate(rows):
        row, entries = linear.row, sorted(e for e in linear.coefficients.items() if e[1])
        if len(entries) > 1:
            beside_others.update(linear.coefficients)
        if row.forbids:
            continue
        if not entries:
            if not row.lower <= 0 <= row.upper:
                raise FileError(f"{row} has no variables and cannot hold; correct or remove it")
            if linear.coefficients and row.lower == row.upper:
                yield _Vertex(position, row, {}, [position])
        elif any(abs(value) != abs(entries[0][1]) for _, value in entries):
            linear.flaw = "it has coefficients of different sizes"
        else:
            scale = entries[0][1]
            signs = tuple((variable, 1 if value == scale else -1) for variable, value in entries)
            sign = 1 if scale > 0 else -1
            alike[signs].append(_Scaled(position, row, sign, *row.sides_over(scale)))

    equalities = {signs: _equalities(group) for signs, group in alike.items()}
    uses = Counter(variable for signs in alike if equalities[signs] for variable, _ in signs)
    for signs, group in alike.items():
        positions, supply = [row.position for row in group], max(row.lower for row in group)
        # Two vertices have the same row only if their arcs meet no other vertex.
        isolated = all(uses[variable] == 1 for variable, _ in signs)
        first = variables[signs[0][0]]
        other_use = first.name == _PYOMO_CONSTANT or signs[0][0] in beside_others
        if isolated and len(signs) == 1 and other_use and not first.is_binary:
            continue  # the row fixes a constant or a potential
        if equalities[signs] and supply not in (-1, 0, 1):
            for position in positions:
                rows[position].flaw = "it does not send 0 or 1 unit of flow"
            continue
        for scaled in equalities[signs][: 1 + isolated]:
            column = [*signs, (_RETURN, -int(supply))] if supply else signs
            signed = {variable: sign * scaled.sign for variable, sign in column}
            yield _Vertex(scaled.position, scaled.row, signed, positions)


def _equalities(rows: list[_Scaled]) -> list[_Scaled]:
    """Among rows with the same left side: each equality, and the first of two inequalities."""
    lower, upper = max(row.lower for row in rows), min(row.upper for row in rows)
    if lower > upper or lower == math.inf or upper == -math.inf:
        raise FileError(f"{rows[-1].row} contradicts itself or an earlier row; correct it")
    if lower < upper:
        return []
    above = [row for row in rows if row.lower == lower < row.upper]
    below = [row for row in rows if row.lower < upper == row.upper]
    pairs = [min(pair, key=lambda row: row.position) for pair in zip(above, below, strict=False)]
    return [row for row in rows if row.lower == row.upper] + pairs


def _vertices(
    candidates: list[_Vertex], rows: Sequence[LinearRow], variables: Sequence[Variable]
) -> Iterator[_Vertex]:
    """As many of the candidates as leave each column in at most two rows."""
    uses = Counter(column for vertex in candidates for column in vertex.signs)

    def doubt(vertex: _Vertex) -> tuple[bool, float, bool, int]:
        """A side constraint is a third row for all its variables, and a vertex only for some."""
        signs = {column: sign for column, sign in vertex.signs.items() if column != _RETURN}
        crowded = sum(uses[column] > 2 for column in signs) / max(1, len(signs))
        return len(signs) == 1, crowded, len(set(signs.values())) == 1, vertex.position

    taken: Counter[int] = Counter()
    for vertex in sorted(candidates, key=doubt):
        full = next((column for column in vertex.signs if taken[column] == 2), None)
        if full is None:
            taken.update(vertex.signs.keys())
            yield vertex
        else:
            for position in vertex.implied:
                rows[position].flaw = f"it is a third equality with {_column_name(full, variables)}"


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
                            f"leaves one vertex and enters another; correct the signs"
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
