"""Collecting the links of a table, a batch of rows at a time, whatever the format of the file."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, concatenate
from linearize.base.errors import FileError, quote
from linearize.base.limits import check_arcs
from linearize.base.output import FileName
from linearize.base.scalars import is_plus_infinity
from linearize.formats.options import Options, option
from linearize.formats.parsing.decimals import parse_costs
from linearize.formats.parsing.names import label_from_cell, name_from_cell
from linearize.formats.parsing.scanning import Numbering, Rows
from linearize.formats.parsing.text import located, note
from linearize.formats.tables.columns import Columns
from linearize.formats.tables.directions import (
    BACKWARD,
    BLANKS,
    BOTH,
    CLOSED,
    FORWARD,
    UNSTATED,
    spellings,
)
from linearize.formats.tables.links import Links
from linearize.formats.tables.sheet import Place, heading_key

CostParser = Callable[[Sequence[str], Place], tuple[Numbers, Ints]]

_CHECK_EVERY = 2**16  # links; asking for the free memory takes milliseconds
_LOST_VERTEX = re.compile(r"^(?:NA|NaN|nan|NULL|\\N|[0-9][.,][0-9]+E\+[0-9]+)$", re.MULTILINE)
_NO_WHOLE_NUMBER = re.compile(r"\n(?![1-9][0-9]{0,17}+\n|0\n|\Z)")
_ZEROS = {"0", "0.0"}


class _Words:
    """A column with few different cells. Each is numbered, and keeps the place of its first use."""

    def __init__(self) -> None:
        self.numbering, self.places, self.codes = Numbering(), list[str](), list[Ints]()

    def add(self, cells: Sequence[str], place: Place) -> None:
        codes = np.fromiter(map(self.numbering.__getitem__, cells), np.int64, len(cells))
        if len(self.numbering) > len(self.places):
            numbers, rows = np.unique(codes, return_index=True)
            self.places += map(place, rows[numbers >= len(self.places)].tolist())
        self.codes.append(codes)


class LinkReader:
    """`add` takes rows whose columns are `columns.wanted`, and `links` ends the table.

    `directed` is what the file declares about all its links, if it does.
    """

    def __init__(
        self,
        path: FileName,
        columns: Columns,
        options: Options,
        parse: CostParser = parse_costs,
        directed: bool | None = None,
    ) -> None:
        self._path, self._columns, self._options = path, columns, options
        self._parse, self._directed = parse, directed
        self._headings = set(map(heading_key, columns.header))
        self.count = 0
        self._vertices, self._ends = Numbering(), list[Ints]()
        self._costs: dict[int, list[Numbers]] = defaultdict(list)
        self._infinite: dict[int, list[Ints]] = defaultdict(list)
        self._labels: dict[int, list[str]] = {
            column: [] for column in (*columns.ids, columns.name) if column is not None
        }
        self._directions = {column: _Words() for column in columns.directions}
        self._filled: set[int] = (
            set()
        )  # the unused columns that tell links apart, or hold something
        self._seen: dict[int, set[str]] = defaultdict(set)  # the cells of the others
        self._blank_cost: str | None = None

    def add(self, rows: Rows) -> None:
        columns, size = self._columns, len(rows.lines)
        cells = dict(zip(columns.wanted, rows.columns, strict=True))
        if self.count // _CHECK_EVERY < (self.count + size) // _CHECK_EVERY:
            check_arcs(self.count + size)
        self._add_ends(cells[columns.tail], cells[columns.head], rows.place)
        self._add_costs(cells, rows.place)
        for column, labels in self._labels.items():
            labels += cells[column]
        for column, words in self._directions.items():
            words.add(cells[column], rows.place)
        for column in set(columns.unused) - self._filled:
            seen = self._seen[column]
            seen.update(map(str.lower, set(cells[column])))
            if not (seen <= BLANKS or seen <= _ZEROS):
                self._filled.add(column)
        self.count += size

    def links(self, vertex: Callable[[str], Hashable] = name_from_cell) -> Links:
        """`vertex` gives the name that a cell stands for."""
        if not self.count:
            raise FileError("there are no arcs; list at least one")
        ends, columns = self._numbered_ends(), self._columns
        directions = self._open_directions(ends)
        costs = Numbers(np.zeros(2 * self.count, np.int64))
        infinite = np.zeros(2 * self.count, np.bool_)
        if columns.cost is not None:
            both = columns.cost, columns.signed.get(columns.cost, columns.cost)
            costs = concatenate([part for column in both for part in self._costs[column]])
            for start, column in zip((0, self.count), both, strict=True):
                infinite[start + np.concatenate(self._infinite[column])] = True
            self._note_negative_costs(costs)
        self._note_unused_columns()
        if lost := _LOST_VERTEX.search("\n".join(self._vertices)):
            self._note(
                f"{quote(lost[0])} is read as the name of one vertex, but it looks like a missing "
                "or a rounded number; save the table with the ids in full"
            )
        vertices = list(map(vertex, self._vertices))
        return Links(vertices, ends, directions, costs, infinite, *self._keys())

    def _add_ends(self, tails: Sequence[str], heads: Sequence[str], place: Place) -> None:
        # Whole numbers are parsed in bulk. They are kept negated until `_numbered_ends`.
        text = "\n".join(["", *tails, *heads, ""])
        if text.count("\n") == 2 * len(tails) + 1 and not _NO_WHOLE_NUMBER.search(text):
            self._ends.append(~np.fromstring(text, np.int64, sep="\n").reshape(2, -1).T)
            return
        number = self._vertices.__getitem__
        ends = [np.fromiter(map(number, cells), np.int64, len(cells)) for cells in (tails, heads)]
        self._ends.append(np.column_stack(ends))
        if "" in self._vertices:
            row = int((self._ends[-1] == self._vertices[""]).any(axis=1).argmax())
            raise FileError(f"{place(row)}: an end of the link is missing; give both its vertices")

    def _numbered_ends(self) -> Ints:
        ends = np.concatenate(self._ends)
        numbers, which = np.unique(~ends[ends < 0], return_inverse=True)
        codes = map(self._vertices.__getitem__, map(str, numbers.tolist()))
        ends[ends < 0] = np.fromiter(codes, np.int64, len(numbers))[which]
        return ends

    def _add_costs(self, cells: Mapping[int, Sequence[str]], place: Place) -> None:
        signed = {*self._columns.signed, *self._columns.signed.values()}
        for column in (c for c in cells if c in signed or c == self._columns.cost):
            texts = cells[column]
            if column in signed and (blanks := {t for t in set(texts) if t.lower() in BLANKS}):
                self._blank_cost = self._blank_cost or place(min(map(texts.index, blanks)))
                texts = ["-1" if text in blanks else text for text in texts]
            if self._columns.cost_is_replaced and column not in signed:
                closed = set(filter(is_plus_infinity, set(texts)))
                texts = ["inf" if text in closed else "0" for text in texts]
            costs, infinite = self._parse(texts, place)
            self._costs[column].append(costs)
            self._infinite[column].append(infinite + self.count)

    def _open_directions(self, ends: Ints) -> Array:
        """A direction is open if no column closes it."""
        stated = np.zeros(self.count, np.bool_)
        allowed = np.full(self.count, BOTH, np.int8)
        for column in self._directions:
            directions = self._stated_directions(column, ends)
            stated |= directions != UNSTATED
            allowed &= np.where(directions == UNSTATED, BOTH, directions)
        if self._options.two_way:
            return self._all_two_way(allowed)
        if self._columns.signed:
            return self._by_signs(allowed)
        if not stated.all():
            allowed[~stated] = self._usual_direction(int((~stated).sum()))
        return allowed

    def _stated_directions(self, column: int, ends: Ints) -> Array:
        words, kind = self._directions[column], self._columns.directions[column]
        title = self._columns.title(column)
        with located(f"the column {title}"):
            meanings = spellings(kind, words.numbering)
        unknown = [word for word in words.numbering if word.lower() not in meanings]
        # Some tools give codes of their own beside the reverse costs, which say the same.
        if (unknown and self._columns.signed) or (kind == "oneway" and self._directed is False):
            self._filled.add(column)
            return np.full(self.count, UNSTATED, np.int8)
        if unknown:
            raise FileError(
                f"{words.places[words.numbering[unknown[0]]]}: {quote(unknown[0])} in the column "
                f"{title} is not a known direction; write "
                + ("Directed or Undirected" if kind == "type" else "forward, backward or both")
            )
        known = np.array([meanings[word.lower()] for word in words.numbering], np.int8)
        directions = known[np.concatenate(words.codes)]
        decides = kind == "oneway" and not self._columns.signed and not self._options.two_way
        if decides and self._lists_both_directions(ends, directions, title):
            return np.full(self.count, FORWARD, np.int8)
        return directions

    def _lists_both_directions(self, ends: Ints, directions: Array, title: str) -> bool:
        """OSMnx marks a street as not one-way, and has a row for each of its directions."""
        two_way = ends[directions == BOTH]
        size = len(self._vertices)
        mirrored = np.isin(two_way @ [size, 1], two_way @ [1, size])
        odd = not mirrored.all() or np.isin(directions, (BACKWARD, CLOSED)).any()
        if self._directed or {"osmid", "reversed"} <= self._headings:
            if odd:
                self._note(
                    f"each row is read as one arc, as the format has it, although the column "
                    f"{title} gives some rows another direction; list each direction as a row"
                )
            return True
        if not odd and len(two_way) and self._headings.isdisjoint(("osmid", "key")):
            self._note(
                f"every link that the column {title} marks as two-way is listed in both "
                "directions, so each row is read as one arc"
            )
        elif odd and 2 * mirrored.sum() > len(two_way):
            self._note(
                f"{mirrored.sum():,} rows that the column {title} marks as two-way also have a "
                "row for the opposite direction; each is read as a link of its own, with two arcs"
            )
        return bool(len(two_way)) and not odd

    def _usual_direction(self, blanks: int) -> int:
        """The direction of the links for which no column states one."""
        if self._directed is not None:
            return FORWARD if self._directed else BOTH
        if not self._directions:
            return FORWARD
        column, kind = next(iter(self._columns.directions.items()))
        # In OpenStreetMap, a street runs both ways unless it is marked.
        two_way = kind == "oneway" and blanks < self.count
        self._note(
            f"the column {self._columns.title(column)} is blank for {blanks:,} of the "
            f"{self.count:,} links, and those are read as {'two' if two_way else 'one'}-way; "
            "fill it in if they are not"
        )
        return BOTH if two_way else FORWARD

    def _by_signs(self, allowed: Array) -> Array:
        by_costs = np.full(self.count, BOTH, np.int8)
        for pair in self._columns.signed.items():
            for column, direction in zip(pair, (FORWARD, BACKWARD), strict=True):
                by_costs[concatenate(self._costs[column]).values < 0] &= ~direction
        if self._blank_cost:
            self._note(f"{self._blank_cost}: a blank cost, here and below, closes that direction")
        if conflicts := np.count_nonzero(by_costs & ~allowed):
            self._note(
                f"{conflicts:,} links have a cost for a direction that the column "
                f"{self._columns.title(next(iter(self._directions)))} closes; it stays closed"
            )
        return np.asarray(by_costs & allowed)

    def _all_two_way(self, allowed: Array) -> Array:
        if self._columns.signed:
            title = self._columns.title(next(iter(self._columns.signed.values())))
            raise FileError(
                f"the column {title} says which links run both ways; leave out {option('two_way')}"
            )
        if marked := np.count_nonzero(allowed != BOTH):
            self._note(f"{option('two_way')} overrides the direction of {marked:,} marked links")
        return np.full(self.count, BOTH, np.int8)

    def _keys(self) -> tuple[list[str] | None, list[str] | None]:
        """The first column of unique ids, or else the names; and the names beside such ids."""
        name = self._columns.name
        names = _labels(self._labels[name]) if name is not None else []
        for column in self._columns.ids:
            cells = self._labels[column]
            (filled := set(cells)).discard("")
            # Ids with gaps still serve, unless there are names to take their place.
            if filled and len(filled) == self.count - (0 if names else cells.count("")):
                return (names, None) if column == name else (_labels(cells), names)
        return names or None, None

    def _note_negative_costs(self, costs: Numbers) -> None:
        pgrouting = {"source", "target", "cost"} <= self._headings and not self._columns.signed
        if pgrouting and (costs.values < 0).any():
            self._note(
                "negative costs are read as costs; if they close a link, as in pgRouting, add "
                "the column reverse_cost or write inf"
            )

    def _note_unused_columns(self) -> None:
        columns, remarks = self._columns, []
        if columns.cost is not None and self._options.samples is not None:
            self._filled.add(columns.cost)
        if columns.cost is not None and columns.cost_is_assumed and not columns.cost_is_replaced:
            remarks.append(
                f"the costs are read from the column {columns.title(columns.cost)}, and "
                f"{option('cost_column')} chooses another"
            )
        if self._filled:
            titles = ", ".join(map(columns.title, sorted(self._filled)))
            remarks.append(f"these columns are not used: {titles}")
        if remarks:
            self._note("; ".join(remarks))

    def _note(self, message: str) -> None:
        note(self._path, message)


def _labels(cells: list[str]) -> list[str]:
    """A blank one becomes the link's number, as in #7. A blank column gives no labels."""
    if not any(cells):
        return []
    if '"' in "".join(cells):
        return [label_from_cell(cell) if cell else f"#{link}" for link, cell in enumerate(cells)]
    return cells if all(cells) else [cell or f"#{link}" for link, cell in enumerate(cells)]
