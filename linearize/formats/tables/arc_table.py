"""Reading a CSV arc list, with the further terms that `write` puts below it."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers
from linearize.base.errors import FileError, quote
from linearize.base.output import FileName
from linearize.formats.options import Options, option
from linearize.formats.parsing.names import name_from_cell
from linearize.formats.parsing.scanning import Line, Rows, by_size
from linearize.formats.parsing.text import located
from linearize.formats.tables.columns import Columns, find_columns, find_ends, only_column
from linearize.formats.tables.link_reader import LinkReader
from linearize.formats.tables.links import Keyed, Links, instance_of_links, on_arcs, stand_in
from linearize.formats.tables.sheet import Sheet, heading_key, is_number, is_text
from linearize.model.instance import Instance, instance_from_parts

_SOURCE, _SINK, _ARCS = "pathsource", "pathsink", "arcs"  # the columns that `write` adds
_NO_SET = re.compile(r"\n(?!\[(?>(?: *+[0-9]{1,18}+(?![0-9]))*) *+\]\n|\Z)")
_REMEDY = "start with a header such as tail,head,cost"


@dataclass(frozen=True)
class ArcListLayout:
    """The lines of the header, if there is one, and of the first arc; and the columns."""

    header_line: int | None
    start: int
    columns: Columns
    own_columns: dict[str, int]


def read_arc_table(path: FileName, sheet: Sheet, layout: ArcListLayout, options: Options) -> Keyed:
    """The instance of an arc list whose layout is known."""
    columns, own = layout.columns, layout.own_columns
    reader = LinkReader(path, columns, options, sheet.costs)
    wanted = [*columns.wanted, *own.values()]
    terminals: dict[str, Hashable] = {}
    terms = _TermRows(sheet, columns)
    for rows in sheet.columns(layout.start, len(columns.header), wanted):
        cells = dict(zip(wanted, rows.columns, strict=True))
        for key in own.keys() - {_ARCS}:
            _find_terminal(terminals, key, cells[own[key]], rows)
        listed = cells[own[_ARCS]] if _ARCS in own else ()
        _check_ends(rows, cells[columns.tail], cells[columns.head], listed)
        rows = Rows(rows.lines, rows.columns[: len(columns.wanted)])
        if any(listed):
            terms.add(rows, cells, listed)
            if not all(listed):
                reader.add(_chosen_rows(rows, [not cell for cell in listed]))
        else:
            reader.add(rows)
    links = reader.links()
    _check_first_row(layout, links)
    further = terms.instance(reader.count) if terms.batches else None
    instance, keys = instance_of_links(
        links, path, options, terminals.get(_SOURCE), terminals.get(_SINK)
    )
    return (instance if further is None else instance + on_arcs(further, keys)), keys


def layout_with_header(sheet: Sheet, options: Options) -> ArcListLayout | None:
    """The layout, if one of the first rows names the two ends."""
    for position, (line, header) in enumerate(sheet.preview):
        if any(map(is_number, header)) and "tail" not in "".join(header).lower():
            continue
        keys = list(map(heading_key, header))
        body = [cells for _, cells in sheet.preview[position + 1 :]]
        with located(f"line {line}"):
            if (ends := find_ends(header)) is None:
                continue
            own = {key: only_column(keys, key) for key in (_SOURCE, _SINK, _ARCS) if key in keys}
            columns = find_columns(header, body, ends, options, reserved=list(own.values()))
            if not body:
                raise FileError("no arcs follow the header; list them below it")
        _check_titles(sheet.preview[:position], body, columns)
        return ArcListLayout(line, sheet.preview[position + 1][0], columns, own)
    return None


def layout_without_header(sheet: Sheet, options: Options) -> ArcListLayout:
    """Tail, head and perhaps cost. A row of one cell above them is a title."""
    line, cells = next((row for row in sheet.preview if len(row[1]) > 1), sheet.preview[0])
    if options.cost_column is not None and options.linear is None:
        raise FileError(f"{option('cost_column')} needs a header; {_REMEDY}")
    if len(cells) != 2 and (len(cells) != 3 or is_text(cells[2:])):
        raise FileError(
            f"line {line}: {quote(','.join(cells[:20]))} is not an arc, a known header or a row "
            f"of a square matrix; {_REMEDY}, and give costs of pairs as {option('quadratic')}"
        )
    header = ("tail", "head", "cost")[: len(cells)]
    return ArcListLayout(None, line, Columns(header, *range(len(cells))), {})


class _TermRows:
    """The rows that give a cost to a set of arcs, such as [0 2]."""

    def __init__(self, sheet: Sheet, columns: Columns) -> None:
        self._sheet, self._cost = sheet, columns.cost
        self.batches: list[tuple[Ints, Numbers, Array]] = []  # sets, costs, and which are +∞
        self._highest = (0, 0)  # the highest arc in a term, and its line

    def add(self, rows: Rows, cells: Mapping[int, Sequence[str]], listed: Sequence[str]) -> None:
        at = np.flatnonzero(list(map(bool, listed)))
        texts = ["0"] * len(listed) if self._cost is None else cells[self._cost]
        costs, infinite = self._sheet.costs(texts, rows.place)
        terms = Rows(list(compress(rows.lines, listed)), [list(filter(None, listed))])
        for chosen, sets in _listed_sets(terms):
            self.batches.append((sets, costs[at[chosen]], np.isin(at[chosen], infinite)))
            if sets.size:
                line = terms.lines[chosen[sets.max(axis=1).argmax()]]
                self._highest = max(self._highest, (int(sets.max()), line))

    def instance(self, count: int) -> Instance:
        """The terms, on a stand-in for the `count` links above them."""
        arc, line = self._highest
        if arc >= count:
            raise FileError(
                f"line {line}: there is no arc {arc}; the column arcs counts from 0 to {count - 1}"
            )
        parts = [(sets, costs) for sets, costs, _ in self.batches]
        forbidden = [sets[infinite] for sets, _, infinite in self.batches]
        return instance_from_parts(stand_in(count), parts, forbidden=forbidden)


def _listed_sets(terms: Rows) -> Iterator[tuple[Ints, Ints]]:
    """The cells of the only column, such as [0 2], grouped as `by_size` does."""
    (cells,) = terms.columns
    text = "\n".join(["", *cells, ""])
    if _NO_SET.search(text) or text.count("\n") != len(cells) + 1:
        row = next(i for i, c in enumerate(cells) if "\n" in c or _NO_SET.search(f"\n{c}\n"))
        raise FileError(
            f"{terms.place(row)}: {quote(cells[row])} is not a list of arcs; write it like [0 2]"
        )
    numbers = np.fromstring(text.replace("[", " ").replace("]", " -1"), np.int64, sep=" ")
    sizes = np.diff(np.flatnonzero(numbers < 0), prepend=-1) - 1
    return by_size(sizes, numbers[numbers >= 0])


def _chosen_rows(rows: Rows, chosen: list[bool]) -> Rows:
    columns = [list(compress(column, chosen)) for column in rows.columns]
    return Rows(list(compress(rows.lines, chosen)), columns)


def _check_ends(
    rows: Rows, tails: Sequence[str], heads: Sequence[str], listed: Sequence[str]
) -> None:
    only_arcs = all(tails) and all(heads) and not any(listed)
    if only_arcs or (listed and all(listed) and not any(tails) and not any(heads)):
        return
    is_term = list(map(bool, listed)) or [False] * len(tails)
    for ends in (tails, heads):
        if (wrong := np.equal(list(map(bool, ends)), is_term)).any():
            raise FileError(
                f"{rows.place(int(wrong.argmax()))}: this is neither an arc nor a term; give a "
                "tail and a head, or else only a list such as [0 2] under arcs"
            )


def _find_terminal(found: dict[str, Hashable], key: str, cells: Sequence[str], rows: Rows) -> None:
    for row, cell in enumerate(cells) if any(cells) else ():
        if cell and found.setdefault(key, name_from_cell(cell)) != name_from_cell(cell):
            role = key.removeprefix("path")
            raise FileError(f"{rows.place(row)}: this is a second {role}; name only one")


def _check_titles(above: list[Line], body: list[list[str]], columns: Columns) -> None:
    """Sorting a sheet can move its header down among the arcs."""
    ends = columns.tail, columns.head
    vertices = {row[i] for row in body for i in ends if i < len(row)}
    for line, row in above:
        if max(ends) < len(row) and all(row[i] for i in ends):
            cost = "" if columns.cost is None else "".join(row[columns.cost :][:1])
            if is_number(cost) or any(row[i] in vertices for i in ends):
                raise FileError(f"line {line}: this looks like an arc; move it below the header")


def _check_first_row(layout: ArcListLayout, links: Links) -> None:
    """Two bare words may be a header or an arc, and a mistake would shift every arc's number."""
    header, ends = layout.columns.header, links.ends
    if len(header) != 2:
        return
    if layout.header_line is None:
        unclear = len(ends) > 1 and not np.isin(ends[1:], ends[0]).any()
    else:
        unclear = heading_key(header[0]) not in ("tail", "from") and any(
            vertex in header for vertex in links.vertices
        )
    if unclear:
        line = layout.header_line or layout.start
        raise FileError(f"line {line}: this may be a header or an arc; start with tail,head")
