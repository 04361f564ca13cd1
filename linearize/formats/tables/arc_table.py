"""Reading a CSV arc list, with the further terms that `write` puts below it."""

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import compress

import numpy as np

from linearize.base.arrays import Ints, Numbers, pack
from linearize.base.errors import FileError, quote
from linearize.base.limits import check_arcs
from linearize.base.output import FileName
from linearize.formats.options import Options, option
from linearize.formats.parsing.names import build_graph, name_from_cell
from linearize.formats.parsing.scanning import Line, Rows, by_size
from linearize.formats.parsing.text import read_text
from linearize.formats.tables.sheet import Sheet, heading_key, is_number
from linearize.model.cost_table import Part
from linearize.model.graph import Arc
from linearize.model.instance import Instance, instance_from_parts

_ENDS = (
    *(("tail", "head"), ("from", "to"), ("source", "target"), ("origin", "destination")),
    *(("source", "destination"), ("source", "sink"), ("start", "end"), ("init", "term")),
    *(("src", "dst"), ("u", "v"), ("i", "j")),
)
_ABOUT_A_VERTEX = re.compile(r"(?:node|vertex)?(.+?)(?:node|vertex)?(?:id)?")
_NAMES = ("name", "arcname", "id", "arcid", "edgeid", "linkid", "arc", "edge", "link", "label")
_COSTS = ("cost", "costs", "weight")
_LIKE_COSTS = re.compile(r"c|w|value|.*(?:cost|weight|length|time|distance|duration|mean).*")
_OWN = ("pathsource", "pathsink", "arcs")
_SETS = re.compile(r"(?:\[ *+(?:[0-9]{1,18}+(?![0-9]) *+)*+\]\n)*+")
_REMEDY = "start with a header such as tail,head,cost"


@dataclass
class _Layout:
    """The line of the first arc, and the column of each role."""

    start: int
    width: int
    columns: dict[str, int]
    header: list[str] | None = None


@dataclass
class _Table:
    arcs: list[Arc] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    ends: dict[str, Hashable] = field(default_factory=dict)
    parts: list[Part] = field(default_factory=list)
    highest: tuple[int, int] = (0, 0)  # the highest arc in a term, and its line


def read_arc_table(path: FileName, options: Options) -> Instance:
    sheet = Sheet(read_text(path, options.encoding), options.decimal)
    layout = _with_header(sheet, options) or _without_header(sheet, options)
    table = _Table()
    for rows in sheet.columns(layout.start, layout.width, list(layout.columns.values())):
        cells = dict(zip(layout.columns, rows.columns, strict=True))
        costs = pack([0] * len(rows.lines))
        if "cost" in cells:
            costs = sheet.numbers(cells["cost"], rows.place)
        _add_rows(table, rows, cells, costs)
    _check_first_row(sheet, layout, table.arcs)
    if table.arcs and table.highest[0] >= len(table.arcs):
        raise FileError(
            f"line {table.highest[1]}: there is no arc {table.highest[0]}; the column arcs counts "
            f"from 0 to {len(table.arcs) - 1}"
        )
    source, sink = table.ends.get("pathsource"), table.ends.get("pathsink")
    names = table.names if "name" in layout.columns else None
    return instance_from_parts(build_graph(table.arcs, options, source, sink, names), table.parts)


def _with_header(sheet: Sheet, options: Options) -> _Layout | None:
    for position, (line, header) in enumerate(sheet.preview):
        keys = list(map(heading_key, header))
        ends = [match[1] if (match := _ABOUT_A_VERTEX.fullmatch(key)) else "" for key in keys]
        found = [pair for pair in _ENDS if pair[0] in ends and pair[1] in ends]
        if not found or (found[0] != _ENDS[0] and any(map(is_number, header))):
            continue
        if len(found) > 1 and found[0] != _ENDS[0]:
            raise FileError(
                f"line {line}: several columns could be the ends; name two tail and head"
            )
        columns = {"tail": _only(line, ends, found[0][0]), "head": _only(line, ends, found[0][1])}
        columns |= {key: _only(line, keys, key) for key in _OWN if key in keys}
        if name := next((key for key in _NAMES if key in keys), None):
            columns["name"] = _only(line, keys, name)
        body = [cells for _, cells in sheet.preview[position + 1 :]]
        if (cost := _cost_column(line, header, body, columns, options)) is not None:
            columns["cost"] = cost
        if not body:
            raise FileError(f"line {line}: no arcs follow the header; list them below it")
        _check_titles(sheet.preview[:position], body, columns)
        return _Layout(sheet.preview[position + 1][0], len(header), columns, header)
    return None


def _check_titles(above: list[Line], body: list[list[str]], columns: dict[str, int]) -> None:
    """Sorting a sheet can move its header down among the arcs."""
    ends = columns["tail"], columns["head"]
    vertices = {row[i] for row in body for i in ends if i < len(row)}
    for line, row in above:
        if max(ends) < len(row) and all(row[i] for i in ends):
            cost = "".join(row[columns.get("cost", len(row)) :][:1])
            if is_number(cost) or any(row[i] in vertices for i in ends):
                raise FileError(f"line {line}: this looks like an arc; move it below the header")


def _only(line: int, keys: list[str], key: str) -> int:
    if keys.count(key) > 1:
        raise FileError(f"line {line}: two columns are headed {quote(key)}; rename one")
    return keys.index(key)


def _cost_column(
    line: int, header: list[str], body: list[list[str]], taken: dict[str, int], options: Options
) -> int | None:
    keys = list(map(heading_key, header))
    others = [i for i, key in enumerate(keys) if key and i not in taken.values()]
    if (wanted := options.cost_column) is not None:
        if wanted in header:
            return _only(line, header, wanted)
        if heading_key(wanted) in keys:
            return _only(line, keys, heading_key(wanted))
        if wanted == "none":
            return None
        problem = f"no column is headed {quote(wanted)}"
    else:
        if len(evident := [i for i in others if keys[i] in _COSTS]) == 1:
            return evident[0]
        others = [
            i
            for i in others
            if _LIKE_COSTS.fullmatch(keys[i])
            or any(re.search("[0-9]", row[i]) for row in body if i < len(row))
        ]
        if not others:
            return None
        if len(others) == 1 and _LIKE_COSTS.fullmatch(keys[others[0]]):
            return others[0]
        problem = "it is not clear which column holds the costs"
    choices = "".join(f"{quote(header[i])}, " for i in others[:8])
    raise FileError(f"line {line}: {problem}; give {choices}or none as {option('cost_column')}")


def _without_header(sheet: Sheet, options: Options) -> _Layout:
    """Tail, head and perhaps cost. A row of one cell above them is a title."""
    line, cells = next((row for row in sheet.preview if len(row[1]) > 1), sheet.preview[0])
    if options.cost_column is not None:
        raise FileError(f"{option('cost_column')} needs a header; {_REMEDY}")
    if len(cells) != 2 and not (len(cells) == 3 and is_number(cells[2])):
        raise FileError(
            f"line {line}: {quote(','.join(cells[:20]))} is neither an arc nor a known header; "
            f"{_REMEDY}, and give a matrix as {option('quadratic')}"
        )
    return _Layout(
        line, len(cells), dict(zip(("tail", "head", "cost"), range(len(cells)), strict=False))
    )


def _check_first_row(sheet: Sheet, layout: _Layout, arcs: list[Arc]) -> None:
    """Two bare words may be a header or an arc, and a mistake would shift every arc's number."""
    if layout.width != 2 or (layout.header and heading_key(layout.header[0]) in ("tail", "from")):
        return
    if layout.header:
        line = max(line for line, _ in sheet.preview if line < layout.start)
        unclear = any(end in layout.header for arc in arcs for end in arc)
    else:
        line = layout.start
        unclear = len(arcs) > 1 and not any(end in arcs[0] for arc in arcs[1:] for end in arc)
    if unclear:
        raise FileError(f"line {line}: this may be a header or an arc; start with tail,head")


def _add_rows(table: _Table, rows: Rows, cells: dict[str, Sequence[str]], costs: Numbers) -> None:
    is_term = np.zeros(len(rows.lines), np.bool_)
    if "arcs" in cells:
        is_term = np.fromiter(map(bool, cells["arcs"]), np.bool_, len(rows.lines))
    for end in ("tail", "head"):
        if (wrong := np.fromiter(map(bool, cells[end]), np.bool_, len(is_term)) == is_term).any():
            raise FileError(
                f"{rows.place(int(wrong.argmax()))}: this is neither an arc nor a term; give a "
                "tail and a head, or else only a list such as [0 2] under arcs"
            )
    vertex, first = cache(name_from_cell), len(table.arcs)
    for row in np.flatnonzero(~is_term).tolist():
        table.arcs.append((vertex(cells["tail"][row]), vertex(cells["head"][row])))
        if "name" in cells:
            table.names.append(str(name_from_cell(cells["name"][row], typed=False)))
    if len(table.arcs) > first:
        check_arcs(len(table.arcs))
        table.parts.append((np.arange(first, len(table.arcs))[:, None], costs[~is_term]))
    for key in _OWN[:2]:
        for row, cell in enumerate(cells[key]) if any(cells.get(key, ())) else ():
            if cell and table.ends.setdefault(key, vertex(cell)) != vertex(cell):
                raise FileError(f"{rows.place(row)}: this is a second {key[4:]}; name one")
    if is_term.any():
        terms = Rows(list(compress(rows.lines, is_term)), [list(filter(None, cells["arcs"]))])
        costs = costs[is_term]
        for chosen, sets in _sets(terms):
            table.parts.append((sets, costs[chosen]))
            if sets.size:
                line = terms.lines[chosen[sets.max(axis=1).argmax()]]
                table.highest = max(table.highest, (int(sets.max()), line))


def _sets(terms: Rows) -> Iterator[tuple[Ints, Ints]]:
    (cells,) = terms.columns
    text = "\n".join(cells) + "\n"
    if not _SETS.fullmatch(text) or text.count("\n") != len(cells):
        row = next(i for i, c in enumerate(cells) if "\n" in c or not _SETS.fullmatch(c + "\n"))
        raise FileError(
            f"{terms.place(row)}: {quote(cells[row])} is not a list of arcs; write it like [0 2]"
        )
    numbers = np.fromstring(text.replace("[", " ").replace("]", " -1"), np.int64, sep=" ")
    sizes = np.diff(np.flatnonzero(numbers < 0), prepend=-1) - 1
    return by_size(sizes, numbers[numbers >= 0])
