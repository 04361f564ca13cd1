"""A list of forbidden arcs or sets of arcs, with one set in each row."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from linearize.base.arrays import Ints
from linearize.base.errors import FileError, quote
from linearize.base.limits import MAX_ORDER, check_order
from linearize.base.output import FileName
from linearize.formats.options import Options
from linearize.formats.parsing.names import name_from_cell
from linearize.formats.parsing.scanning import Line, Numbering, by_size
from linearize.formats.parsing.text import located, note, read_text
from linearize.formats.tables.columns import find_ends, find_labels
from linearize.formats.tables.keys import ArcKeys
from linearize.formats.tables.label_rows import link_columns, note_unused
from linearize.formats.tables.sheet import DELIMITERS, Sheet, heading_key, is_text
from linearize.formats.tables.turn_table import listed_turns, turn_header
from linearize.model.graph import Arc
from linearize.model.instance import Instance, instance_from_parts

_OF_ARCS = re.compile(
    r"(?:forbidden|closed|banned)?(?:(?:arc|link|edge|set|id|key|name)s?(?:ids?)?[0-9]*)?|forbid"
)


def read_forbidden(path: FileName, keys: ArcKeys, options: Options) -> Instance:
    """An instance without costs that forbids the listed sets."""
    # A key may hold a space, so spaces do not separate the columns here.
    sheet = Sheet(read_text(path, options.encoding), None, DELIMITERS)
    turns = turn_header(sheet, keys)
    if turns is not None and turns.vertices:
        note_unused(path, turns.header, [*turns.links, *turns.vertices])
        forbidden = [listed_turns(path, sheet, turns, keys, options)[0]]
    else:
        forbidden = list(_listed_sets(path, sheet, keys, options))
    return instance_from_parts(keys.graph, [], forbidden=forbidden)


def _listed_sets(path: FileName, sheet: Sheet, keys: ArcKeys, options: Options) -> Iterator[Ints]:
    for line, header in sheet.preview:
        if not is_text(_members(header, keys), keys.labels) or keys.names_network(header):
            break
        with located(f"line {line}"):
            columns, ends = _columns_of_arcs(header), find_ends(header)
        if not columns and not ends:
            continue
        if len(header) == 1:  # one heading may stand above sets of any size
            return _by_label(_rows(sheet, line, 1)[1:], keys, options)
        rows = _rows(sheet, line, len(header), len(header))[1:]
        if ends and (not columns or set(columns) == set(ends)) and _are_ends(rows, ends, keys):
            note_unused(path, header, ends)
            if columns and _could_be_arcs(rows, ends, keys):
                raise FileError(
                    "the rows may hold the two ends of an arc, or two arcs; head the columns "
                    "tail,head or arc1,arc2"
                )
            return _by_ends(rows, ends, keys)
        note_unused(path, header, [*columns, *(ends or ())])
        chosen = [(line, [cells[i] for i in columns or ends or ()]) for line, cells in rows]
        return _by_label(chosen, keys, options)
    rows = _rows(sheet, 1, 2)
    pairs = options.index_base is None and not any(any(cells[2:]) for _, cells in rows)
    if pairs and all(cells[1] and _are_ends([(line, cells)], (0, 1), keys) for line, cells in rows):
        if not _could_be_arcs(rows, (0, 1), keys):
            return _by_ends(rows, (0, 1), keys)
        note(
            path,
            "each row is read as two arcs, although it could be the two ends of one; start with "
            "the header tail,head or arc1,arc2",
        )
    return _by_label(rows, keys, options)


def _rows(sheet: Sheet, start: int, width: int, most: int = MAX_ORDER) -> list[Line]:
    """The rows from the line `start` on, each with between `width` and `most` cells."""
    return [
        (line, [*map(str.strip, row), *[""] * (width - len(row))])
        for lines, rows in sheet.batches(start, most)
        for line, row in zip(lines, rows, strict=True)
    ]


def _columns_of_arcs(header: list[str]) -> Sequence[int]:
    ids, name = find_labels(header)
    numbered = [i for i, h in enumerate(header) if h and _OF_ARCS.fullmatch(heading_key(h))]
    if pair := link_columns(header):
        return sorted({*pair, *(i for i in numbered if header[i][-1].isdigit())})
    return ids[:1] or ([name] if name is not None else numbered)


def _members(cells: Sequence[str], keys: ArcKeys) -> list[str]:
    """The labels in some cells. One cell may list several, as in [0 2]."""
    members: list[str] = []
    for cell in filter(None, cells):
        whole = cell in keys.labels or cell.rpartition(":")[0] in keys.labels
        members += [cell] if whole else cell.strip("[]{}()").replace(",", " ").split()
    return members


def _by_label(rows: list[Line], keys: ArcKeys, options: Options) -> Iterator[Ints]:
    labels, first_lines, sizes, members = Numbering(), list[int](), [], []
    for line, cells in rows:
        if not (listed := _members(cells, keys)):
            raise FileError(f"line {line}: the row names no arc; give one, or remove the row")
        with located(f"line {line}"):
            sizes.append(check_order(len(listed)))
        members += [labels[label] for label in listed]
        first_lines += [line] * (len(labels) - len(first_lines))
    choices = keys.choices(list(labels), lambda i: f"line {first_lines[i]}", options.index_base)
    for _, sets in by_size(sizes, np.array(members, np.int64)):
        yield keys.expand(sets, choices)[0]


def _ends_of(cells: list[str], ends: tuple[int, int]) -> Arc:
    return name_from_cell(cells[ends[0]]), name_from_cell(cells[ends[1]])


def _are_ends(rows: list[Line], ends: tuple[int, int], keys: ArcKeys) -> bool:
    """The headings from,to and i,j may stand above the ends of an arc, or above two arcs."""
    return any(_ends_of(cells, ends) in keys.with_ends for _, cells in rows)


def _could_be_arcs(rows: list[Line], columns: tuple[int, int], keys: ArcKeys) -> bool:
    cells = {row[i] for _, row in rows for i in columns}
    return cells <= keys.labels or (not keys.keys and all(map(str.isdigit, cells)))


def _by_ends(rows: list[Line], ends: tuple[int, int], keys: ArcKeys) -> Iterator[Ints]:
    """Every arc from the tail to the head is forbidden, and no arc in the other direction."""
    for line, row in rows:
        if (arcs := keys.with_ends.get(arc := _ends_of(row, ends))) is None:
            raise FileError(
                f"line {line}: no arc leads from {quote(arc[0])} to {quote(arc[1])}; correct the "
                "row, or remove it"
            )
        yield np.array(arcs)[:, None]
