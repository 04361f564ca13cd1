"""A table of turns: two links or three vertices in each row, with a penalty or as a ban.

A simple path that holds an arc into a vertex and an arc out of it uses them one after the other.
So a turn is a pair of arcs: its penalty is the cost of the pair, and a ban forbids the pair.
"""

import re
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.errors import FileError, quote
from linearize.base.limits import check_memory
from linearize.base.output import FileName
from linearize.formats.options import Options, option
from linearize.formats.parsing.names import name_from_cell, near_twins
from linearize.formats.parsing.text import note, read_text
from linearize.formats.tables.columns import vertex_role
from linearize.formats.tables.directions import BLANKS, NO, YES
from linearize.formats.tables.keys import ArcKeys
from linearize.formats.tables.label_rows import (
    VIA,
    LabelRows,
    link_columns,
    note_unused,
    unused_columns,
)
from linearize.formats.tables.sheet import Sheet, heading_key, is_number, is_text
from linearize.model.digraph import Adjacency
from linearize.model.graph import Graph
from linearize.model.instance import Instance, instance_from_parts

_THREE_VERTICES = (
    *(("from", via, "to") for via in (*VIA, "node", "e")),
    *(("i", "j", "k"), ("u", "v", "w"), ("a", "b", "c"), ("1", "2", "3")),
)
_PENALTY = re.compile(r".*(?:penalty|cost|delay).*|weight|value|(?:turn)?time|seconds|minutes")
_VERDICTS = {  # by the heading, the cells that ban a turn and those that allow it
    **dict.fromkeys(("allowed", "permitted"), (NO, YES)),
    **dict.fromkeys(("banned", "prohibited", "forbidden"), (YES, (*NO, *BLANKS))),
}
_HEADERS = "from_link,to_link,penalty or from,via,to,penalty"


@dataclass(frozen=True)
class TurnColumns:
    """The columns of a turn table whose first turn is on the line `start`.

    A turn is given by two `links` and perhaps the vertex between them, or by three `vertices`.
    """

    start: int
    header: list[str]
    links: tuple[int, ...]
    vertices: tuple[int, ...]
    penalty: int | None = None
    verdict: int | None = None

    @property
    def movements(self) -> bool:
        """Whether this is the movement.csv of GMNS, which lists the turns that can be made."""
        keys = set(map(heading_key, self.header))
        return "mvmtid" in keys or {"iblinkid", "nodeid", "type"} <= keys


def read_turns(path: FileName, keys: ArcKeys, options: Options) -> Instance:
    """The penalties and the bans of a turn table."""
    sheet = Sheet(read_text(path, options.encoding), options.decimal)
    columns = turn_header(sheet, keys) or _without_header(sheet, keys)
    used = [*columns.links, *columns.vertices, columns.penalty, columns.verdict]
    if columns.movements:
        used += [i for i, heading in enumerate(columns.header) if heading == "type"]
    note_unused(path, columns.header, used)
    pairs, rows, listed = listed_turns(path, sheet, columns, keys, options)
    banned = _banned(path, sheet, columns, listed, options)
    pairs, rows = _each_turn_once(path, pairs, rows, listed, banned, columns.movements)
    forbidden = [pairs[banned[rows]]]
    if options.unlisted_turns == "forbid":
        forbidden.append(_unlisted(keys.graph, pairs))
    undecided = options.unlisted_turns is None and columns.movements
    if undecided and (count := len(_unlisted(keys.graph, pairs))):
        raise FileError(
            f"the table leaves out {count:,} of the network's turns, and GMNS does not say "
            f"whether those are allowed; give allow or forbid as {option('unlisted_turns')}"
        )
    parts = [(pairs, listed.costs[rows])]
    return instance_from_parts(keys.graph, parts, forbidden=forbidden)


def turn_header(sheet: Sheet, keys: ArcKeys) -> TurnColumns | None:
    """The columns, if one of the first rows is the header of a turn table."""
    for position, (line, header) in enumerate(sheet.preview):
        if not is_text(header) or keys.names_network(header):
            return None
        if (found := _named_turn(header)) is not None:
            below = sheet.preview[position + 1 :]
            columns = TurnColumns(below[0][0] if below else line + 1, header, *found)
            return _with_penalty(columns, line, [cells for _, cells in below])
    return None


def listed_turns(
    path: FileName, sheet: Sheet, columns: TurnColumns, keys: ArcKeys, options: Options
) -> tuple[Ints, Ints, LabelRows]:
    """The pairs of arcs that the rows stand for, the row of each, and the rows themselves."""

    def rows_of(wanted: tuple[int, ...], penalty: int | None = None) -> LabelRows:
        return LabelRows.read(sheet, columns.start, len(columns.header), wanted, penalty, True)

    listed = rows_of(columns.links or columns.vertices, columns.penalty)
    if columns.links:
        choices = keys.choices(listed.labels, listed.place, options.index_base)
        pairs, rows = keys.expand(listed.sets, choices)
        tail, head = _numbered_ends(keys.graph)
        meet = head[pairs[:, 0]] == tail[pairs[:, 1]]
        if columns.vertices:
            via = rows_of(columns.vertices)
            number = {vertex: index for index, vertex in enumerate(keys.graph.vertices)}
            at = np.array([number.get(name_from_cell(label), -1) for label in via.labels], np.int64)
            meet &= (at[via.sets[rows, 0]] < 0) | (at[via.sets[rows, 0]] == head[pairs[:, 0]])
        pairs, rows = pairs[meet], rows[meet]
        links = keys.link[choices.max(axis=1, initial=0)[listed.sets]]
        understood = links[:, 0] == links[:, 1]  # a U-turn on one link, which no path makes
    else:
        pairs, rows = _through_vertices(listed, keys)
        understood = np.zeros(len(listed.lines), np.bool_)
    understood[rows] = True
    if not understood.all():
        first = f"line {listed.lines[understood.argmin()]}: this is no turn of the network"
        cause = "no arc of the first link leads into one of the second"
        cause = cause if columns.links else "an arc between these vertices is missing"
        if not understood.any():
            raise FileError(f"{first}, since {cause}; check the order of the columns")
        count = np.count_nonzero(~understood)
        note(path, f"{first}, since {cause}; such rows are left out ({count:,} in all)")
    return pairs, rows, listed


def _named_turn(header: list[str]) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    """The columns of the links and those of the vertices."""
    roles = list(map(vertex_role, header))
    for three in _THREE_VERTICES:
        if all(roles.count(role) == 1 for role in three):
            return (), tuple(map(roles.index, three))
    if links := link_columns(header):
        via = [i for i, h in enumerate(header) if roles[i] in VIA or heading_key(h) == "nodeid"]
        return links, tuple(via[:1])
    return None


def _with_penalty(columns: TurnColumns, line: int, sample: list[list[str]]) -> TurnColumns:
    keys = list(map(heading_key, columns.header))
    others = unused_columns(columns.header, [*columns.links, *columns.vertices])
    verdict = next((i for i in others if keys[i] in _VERDICTS), None)
    penalties = [i for i in others if keys[i] == "penalty"]
    penalties = penalties or [i for i in others if _PENALTY.fullmatch(keys[i])]
    unclear = penalties[1:]
    if not penalties and verdict is None and not columns.movements:
        unclear = [i for i in others if any(is_number(row[i]) for row in sample if i < len(row))]
    if unclear:
        raise FileError(
            f"line {line}: it is not clear whether the column {quote(columns.header[unclear[0]])} "
            "holds the penalties; head it penalty if it does, and otherwise remove it"
        )
    return replace(columns, penalty=penalties[0] if penalties else None, verdict=verdict)


def _without_header(sheet: Sheet, keys: ArcKeys) -> TurnColumns:
    """Two links or three vertices, and perhaps a penalty."""
    vertices = set(keys.graph.vertices)
    table, width = sheet.below_titles({*keys.labels, *map(str, vertices)})
    line, rows = table[0][0], [cells for _, cells in table]
    of_vertices = width > 2 and all(name_from_cell(c) in vertices for r in rows for c in r[:3])
    of_links = width in (2, 3) and all(
        cell in keys.labels or is_number(cell) for row in rows for cell in row[:2]
    )
    of_links &= width == 2 or not any(is_text(row[2:]) for row in rows)
    if width > 4 or of_vertices == of_links:
        raise FileError(
            f"line {line}: it is not clear whether the rows hold two links or three vertices; "
            f"start with a header such as {_HEADERS}"
        )
    size = 2 if of_links else 3
    links, corners = ((0, 1), ()) if of_links else ((), (0, 1, 2))
    return TurnColumns(line, [""] * width, links, corners, size if width > size else None)


def _through_vertices(listed: LabelRows, keys: ArcKeys) -> tuple[Ints, Ints]:
    """Three vertices stand for every pair of arcs through them, since arcs may be parallel."""
    vertices, known = list(map(name_from_cell, listed.labels)), set(keys.graph.vertices)
    for label, vertex in enumerate(vertices):
        if vertex not in known:
            twins = near_twins([*keys.graph.vertices, vertex])
            raise FileError(
                f"{listed.place(label)}: there is no vertex {quote(vertex)}; spell it as the "
                f"network does, or remove the row{f'. Note that {twins}' if twins else ''}"
            )
    found: list[tuple[int, int, int]] = []
    for row, (start, via, end) in enumerate(listed.sets.tolist()):
        entering = keys.with_ends.get((vertices[start], vertices[via]), [])
        leaving = keys.with_ends.get((vertices[via], vertices[end]), [])
        _check_turns(len(found) + len(entering) * len(leaving), 120)
        found += product(entering, leaving, [row])
    table = np.array(found, np.int64).reshape(-1, 3)
    return table[:, :2], table[:, 2]


def _banned(
    path: FileName, sheet: Sheet, columns: TurnColumns, listed: LabelRows, options: Options
) -> Array:
    """For each row, whether it bans its turn."""
    if columns.penalty is not None and not columns.movements:
        for marked, remark in (
            (listed.blank, "a blank penalty is read as 0"),
            (listed.costs.values < 0, "a negative penalty is read as a gain"),
        ):
            if marked.any():
                line = listed.lines[marked.argmax()]
                note(path, f"line {line}: {remark}, here and below; write inf to ban a turn")
    if columns.verdict is not None:
        return np.asarray(listed.infinite | _verdicts(sheet, columns, columns.verdict))
    if columns.penalty is not None or columns.movements:
        return listed.infinite
    _check_no_commands(sheet, columns)
    if options.unlisted_turns == "forbid":
        note(path, "since unlisted turns are forbidden, the listed ones are read as allowed")
    return np.full(len(listed.lines), options.unlisted_turns != "forbid")


def _verdicts(sheet: Sheet, columns: TurnColumns, column: int) -> Array:
    cells = LabelRows.read(sheet, columns.start, len(columns.header), [column], None, True)
    bans, allows = _VERDICTS[heading_key(columns.header[column])]
    for label, word in enumerate(cells.labels):
        if word.lower() not in (*bans, *allows):
            raise FileError(
                f"{cells.place(label)}: cannot read {quote(word)} in the column "
                f"{quote(columns.header[column])}; write yes or no"
            )
    return np.array([word.lower() in bans for word in cells.labels], np.bool_)[cells.sets[:, 0]]


def _check_no_commands(sheet: Sheet, columns: TurnColumns) -> None:
    """A restriction of OpenStreetMap such as only_left_turn means the opposite of a ban."""
    others = unused_columns(columns.header, [*columns.links, *columns.vertices])
    for rows in sheet.columns(columns.start, len(columns.header), others) if others else ():
        for row, cells in enumerate(zip(*rows.columns, strict=True)):
            if word := next((cell for cell in cells if cell.lower().startswith("only")), None):
                raise FileError(
                    f"{rows.place(row)}: {quote(word)} commands a turn, and this is a list of "
                    "bans; list the turns that it rules out in its place"
                )


def _each_turn_once(
    path: FileName, pairs: Ints, rows: Ints, listed: LabelRows, banned: Array, lanes: bool
) -> tuple[Ints, Ints]:
    """A turn that is listed again counts once. With a row for each lane, the cheapest counts."""
    rank = np.unique(listed.costs.values, return_inverse=True)[1]
    rank = np.where(banned, len(rank), rank)[rows]
    order = np.lexsort((rank, pairs[:, 1], pairs[:, 0]))
    pairs, rows, rank = pairs[order], rows[order], rank[order]
    again = np.flatnonzero((pairs[1:] == pairs[:-1]).all(axis=1)) + 1
    if len(differing := again[rank[again] != rank[again - 1]]):
        earlier, later = sorted(listed.lines[rows[differing[0] - 1 :][:2]])
        problem = f"line {later}: the turn has another penalty than in line {earlier}"
        if not lanes:
            raise FileError(f"{problem}; list it once")
        note(path, f"{problem}; where the lanes of a turn differ, the least penalty counts")
    return np.delete(pairs, again, axis=0), np.delete(rows, again)


def _unlisted(graph: Graph, listed: Ints) -> Ints:
    """The other turns, apart from U-turns and loops, which no simple path makes anyway."""
    tail, head = _numbered_ends(graph)
    leaving = Adjacency.group(tail, len(graph.vertices))
    _check_turns(int(leaving.degree[head].sum()), 80)
    first, second = leaving.of(head)
    simple = (tail[first] != head[second]) & (tail != head)[first] & (tail != head)[second]
    turns, key = np.column_stack([first, second])[simple], [len(tail), 1]
    return np.asarray(turns[~np.isin(turns @ key, listed @ key)])


def _check_turns(count: int, size: int) -> None:
    check_memory(size * count, f"listing {count:,} turns", "use a smaller network")


def _numbered_ends(graph: Graph) -> tuple[Ints, Ints]:
    """The tail and the head of every arc, as positions in `graph.vertices`."""
    number = {vertex: index for index, vertex in enumerate(graph.vertices)}
    tail, head = np.array([(number[tail], number[head]) for tail, head in graph.arcs]).T
    return tail, head
