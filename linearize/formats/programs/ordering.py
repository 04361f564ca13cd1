"""The rows of Miller, Tucker and Zemlin, which rule out cycles by numbering the vertices.

Each vertex i has a potential uᵢ, and the arc e = (i, j) has a row such as uᵢ − uⱼ + n·xₑ ≤ n − 1.
If the arc is used, the potential rises along it, so the used arcs form no cycle. The rows exclude
no simple path if counting its vertices in equal steps satisfies them, and that is checked here.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from linearize.base.errors import FileError, quote
from linearize.base.scalars import Exact, Number
from linearize.formats.programs.path_rows import quick_maximum
from linearize.formats.programs.program import Row, Variable, divided
from linearize.formats.programs.side_rows import Arcs, Inequality
from linearize.model.graph import digraph_of


@dataclass(frozen=True)
class _OrderRow:
    """The potential `low`, less the potential `high`, plus a sum over arcs, is at most `limit`."""

    row: Row | str
    low: int
    high: int
    arcs: dict[int, Exact]
    limit: Exact

    def rising(self) -> list[int]:
        """The arcs whose use puts `high` above `low`."""
        return [arc for arc, value in self.arcs.items() if value > self.limit]


def rising_arcs(
    inequalities: Sequence[Inequality],
    potentials: Mapping[int, Variable],
    arc_of: Mapping[int, int],
    arcs: Arcs,
) -> set[int]:
    """Arcs of which no cycle can be made. The rows are refused if they might exclude a path."""
    if not inequalities:
        return set()
    mentioned = {number for inequality in inequalities for number in inequality.coefficients}
    ranges = {v: replace(variable) for v, variable in potentials.items() if v in mentioned}
    usable = {variable: arc for variable, arc in arc_of.items() if arc in arcs.usable}
    rows = []
    for inequality in inequalities:
        own = sorted((c, v) for v, c in inequality.coefficients.items() if v in potentials)
        size = max(own[0][0], -own[0][0])
        scaled = {a: divided(c, size) for a, c in inequality.on(usable).coefficients.items()}
        limit, variable = divided(inequality.limit, size), ranges[own[0][1]]
        if len(own) == 2 and own[0][0] == -own[1][0]:
            rows.append(_OrderRow(inequality.row, own[1][1], own[0][1], scaled, limit))
        elif len(own) > 1:
            raise _not_understood(inequality.row, variable)
        else:  # a bound, which is made to hold whatever the path is
            room = limit - quick_maximum(digraph_of(arcs.graph), scaled)
            if own[0][0] > 0:
                variable.upper = min(variable.upper, room)
            else:
                variable.lower = max(variable.lower, -room)
            if variable.lower > variable.upper:
                raise _not_understood(inequality.row, variable)
    ends, terminals, links = _with_halves_joined(arcs, {a for row in rows for a in row.rising()})
    try:
        vertex_of = _vertices(rows, ends, ranges)
    except FileError:  # the potentials may fall along the arcs
        ends, terminals = {arc: pair[::-1] for arc, pair in ends.items()}, terminals[::-1]
        vertex_of = _vertices(rows, ends, ranges)
    _check_paths_remain(rows, ranges, vertex_of, ends, terminals, arcs)
    certain = (row for row in rows if min(row.arcs.values(), default=0) > 0)
    return {arc for row in certain for arc in row.rising()} | links


def _with_halves_joined(
    arcs: Arcs, rising: set[int]
) -> tuple[dict[int, tuple[int, int]], tuple[int, int], set[int]]:
    """The ends of the arcs and of the paths, once the links of split vertices are contracted.

    A variable that says whether a vertex is visited is an arc between two halves of that vertex,
    and the halves share a potential. These links come third.
    """
    source, sink = arcs.terminals
    leaving, entering = (Counter(ends[k] for ends in arcs.usable.values()) for k in (0, 1))
    whole: dict[int, int] = {}
    links = set()
    for arc, (tail, head) in arcs.usable.items():
        alone = leaving[tail] == entering[head] == 1 and tail not in (head, sink) and head != source
        if alone and arc not in rising and tail not in whole and head not in whole:
            whole[tail] = whole[head] = tail
            links.add(arc)
    ends = {arc: (whole.get(u, u), whole.get(v, v)) for arc, (u, v) in arcs.usable.items()}
    return ends, (whole.get(source, source), whole.get(sink, sink)), links


def _vertices(
    rows: list[_OrderRow], ends: dict[int, tuple[int, int]], ranges: dict[int, Variable]
) -> dict[int, int]:
    """The vertex of each potential. No two have the same one."""
    vertex_of: dict[int, int] = {}
    owner: dict[int, int] = {}
    for row in rows:
        for arc in row.rising():
            for potential, vertex in zip((row.low, row.high), ends[arc], strict=True):
                vertex_of.setdefault(potential, vertex)
                if (
                    owner.setdefault(vertex, potential) != potential
                    or vertex_of[potential] != vertex
                ):
                    raise _not_understood(row.row, ranges[potential])
    return vertex_of


def _check_paths_remain(
    rows: list[_OrderRow],
    ranges: dict[int, Variable],
    vertex_of: dict[int, int],
    ends: dict[int, tuple[int, int]],
    terminals: tuple[int, int],
    arcs: Arcs,
) -> None:
    first, last = (next((p for p in vertex_of if vertex_of[p] == end), None) for end in terminals)
    step = max((row.arcs[arc] - row.limit for row in rows for arc in row.rising()), default=0)
    step, least, most = _counting(ranges, first, last, step)
    for number, variable in ranges.items():
        if not variable.lower <= least[number] <= most[number] <= variable.upper:
            raise FileError(
                f"the variable {quote(variable.name)} is in no row of flow conservation, and its "
                "bounds are too narrow for it to number the vertices of every path; widen them"
            )
    tail = digraph_of(arcs.graph).tail_list
    for row in rows:
        pair = vertex_of.get(row.low), vertex_of.get(row.high)
        worst = most[row.low] - least[row.high]
        for arc, value in row.arcs.items():
            if value > 0 and tail[arc] >= 0 and ends[arc] != pair:
                if ends[arc] != pair[::-1]:
                    raise _not_understood(row.row, ranges[row.low])
                # The lifting of Desrochers and Laporte also has the arc in the other direction.
                rise = least[row.low] - least[row.high] if row.high == first else step
                worst = max(worst, rise + value)
        if worst > row.limit:
            raise FileError(
                f"{row.row} orders two vertices, but its numbers are so small that it may exclude "
                "a long path; write u_i - u_j + n x <= n - 1, where n is the number of vertices"
            )


def _counting(
    ranges: dict[int, Variable], first: int | None, last: int | None, step: Exact
) -> tuple[Exact, dict[int, Number], dict[int, Number]]:
    """The step, and the least and the greatest value that each potential gets on any path.

    The potential of the source comes first. The others on the path count up from a common base,
    and those off the path stay at the base.
    """
    whole = any(variable.integer for variable in ranges.values())
    step = math.ceil(step) if whole else step
    lowers = [(v.lower, step * (p == first)) for p, v in ranges.items()]
    uppers = [v.upper for v in ranges.values() if not isinstance(v.upper, float)]
    base = max(
        (lower + extra for lower, extra in lowers if not isinstance(lower, float)),
        default=min(uppers, default=0) - step * (len(ranges) + 1) - 1,
    )
    base = math.ceil(base) if whole else base
    count = len(ranges) - (first is not None)
    before_the_last = last not in (None, first)
    least: dict[int, Number] = dict.fromkeys(ranges, base)
    most: dict[int, Number] = {
        p: base + step * (count - 1 - (before_the_last and p != last)) for p in ranges
    }
    if first is not None:
        upper = ranges[first].upper
        start = base - step if isinstance(upper, float) else min(base - step, upper)
        least[first] = most[first] = math.floor(start) if whole else start
    return step, least, most


def _not_understood(row: Row | str, variable: Variable) -> FileError:
    return FileError(
        f"{row} has the variable {quote(variable.name)}, which is not an arc, because it is in no "
        "row of flow conservation; such a variable may only number the vertices, in rows like "
        "u_i - u_j + n x <= n - 1"
    )
