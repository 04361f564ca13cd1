"""Tables and arrays with a row or a column for each arc: arc costs, a factor, or samples."""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np

from linearize.base.arrays import Ints, Numbers, concatenate
from linearize.base.errors import FileError, quote
from linearize.base.output import FileName
from linearize.formats.matrices.matrix import Matrix
from linearize.formats.matrices.workspace import Workspace
from linearize.formats.options import Options, option
from linearize.formats.parsing.names import name_from_cell
from linearize.formats.parsing.scanning import Line
from linearize.formats.parsing.text import note, read_text
from linearize.formats.tables.columns import (
    COSTS,
    LIKE_COSTS,
    ROW_NUMBERS,
    column_headed,
    find_ends,
    find_labels,
)
from linearize.formats.tables.keys import ArcKeys, whole_number
from linearize.formats.tables.label_rows import note_unused
from linearize.formats.tables.matrix_table import MatrixTable
from linearize.formats.tables.sheet import DELIMITERS, Sheet, heading_key, is_table, is_text
from linearize.model.graph import Arc

ByArc = tuple[Matrix, Ints]
"""A matrix, and which of its rows belongs to each arc."""

# One column of numbers with decimal commas, which look like delimiters.
_COMMA_DECIMALS = re.compile(r"\s*+([^\n\d,;\t]*+)\n?+(?>(?:\s*+-?[0-9]++(?:,[0-9]++)?)+)\s*+")
_CORNER = re.compile(r"|date(?:time)?|day|time(?:stamp)?|obs(?:ervation)?|sample|scenario|id|index")
_SUMMARY = re.compile(r"(?:grand)?totals?|sum|mean|average|variance|std|sd")


def read_linear(path: FileName, keys: ArcKeys, options: Options) -> ByArc:
    """One cost for each arc, in a column or in a row."""
    if not is_table(path):
        array = Workspace(path, options).only_array()
        if 1 not in array.shape:
            raise FileError(f"the array has the shape {array.shape}; give a vector of {keys.each}")
        return _in_order(array if array.shape[1] == 1 else array.transposed(), keys, "row")
    text = read_text(path, options.encoding)
    commas = _COMMA_DECIMALS.fullmatch(text)
    one_column = commas and (options.decimal == "," or LIKE_COSTS.fullmatch(heading_key(commas[1])))
    sheet = Sheet(text, options.decimal, ";") if one_column else _sheet(text, options)
    table, width = sheet.below_titles(keys.labels)
    if len(table) == 1 < width or (
        len(table) == 2 <= width
        and (keys.sizes[0] > 2 or (width == 2 and keys.labels >= set(table[0][1])))
    ):
        return _by_columns(path, sheet, keys, header=len(table) == 2)
    return _by_rows(path, sheet, keys, options, single=True)


def read_factor(path: FileName, keys: ArcKeys, options: Options) -> ByArc:
    """A row of numbers for each arc. A vector is one column."""
    if not is_table(path):
        array = Workspace(path, options).only_array()
        lying = array.shape[0] == 1 and 1 not in keys.sizes
        return _in_order(array.transposed() if lying else array, keys, "row")
    sheet = _sheet(read_text(path, options.encoding), options)
    return _by_rows(path, sheet, keys, options, single=False)


def read_samples(path: FileName, keys: ArcKeys, options: Options) -> ByArc:
    """A column of observations for each arc, which the result holds as a row."""
    if not is_table(path):
        return _in_order(Workspace(path, options).only_array().transposed(), keys, "column")
    return _by_columns(path, _sheet(read_text(path, options.encoding), options), keys)


def _entries_by_key(
    keys: ArcKeys,
    count: int,
    labels: Sequence[str] | None,
    side: str,
    doubt: FileName | None = None,
) -> Ints:
    """Which of the `count` rows or columns of a table belongs to each arc."""
    if (entries := keys.entries(count, labels, doubt)) is not None:
        return entries
    if labels is None:
        raise FileError(f"there are {count:,} {side}s of numbers; give {keys.each}")
    raise FileError(
        f"{keys.mismatch(labels)}; give each arc one {side}, labelled with its key in the network"
    )


def _in_order(matrix: Matrix, keys: ArcKeys, side: str) -> ByArc:
    return matrix, _entries_by_key(keys, matrix.shape[0], None, side)


def _sheet(text: str, options: Options) -> Sheet:
    """Spaces in a title do not make a table of a single column any wider."""
    spaced = " " in text.rstrip().rpartition("\n")[2].strip()
    return Sheet(text, options.decimal, DELIMITERS + " " * spaced)


def _by_columns(path: FileName, sheet: Sheet, keys: ArcKeys, header: bool | None = None) -> ByArc:
    """A first column beyond those of the arcs labels the rows, such as by their dates."""
    table, width = sheet.below_titles(keys.labels)
    line, first = table[0]
    titled = is_text(first[:1], keys.labels) and keys.entries(width, first) is None
    labelled = width - 1 in keys.sizes and (titled or is_text(table[-1][1][:1]))
    if header is None:
        named_corner = labelled and _CORNER.fullmatch(heading_key(first[0]))
        header = bool(named_corner) or _is_header(path, line, first[labelled - width :], keys)
    found = MatrixTable(sheet, line, width, labelled).read(header)
    for label in found.down or ():
        if len(table) > 2 and _SUMMARY.fullmatch(heading_key(label)):
            raise FileError(f"the row {quote(label)} is not an observation; remove it")
    entries = _entries_by_key(keys, width - labelled, found.across, "column")
    return found.matrix.transposed(), entries


def _is_header(path: FileName, line: int, cells: list[str], keys: ArcKeys) -> bool:
    """A first row of numbers is a header if it holds the ids, or counts as pandas does."""
    if any(is_text([cell]) for cell in cells):
        return True
    numbers = list(map(whole_number, cells))
    counts = numbers == list(range(len(cells)))
    counts |= len(cells) > 4 and numbers == list(range(1, len(cells) + 1))
    ids = len(set(numbers) & set(map(whole_number, keys.keys or ())) - {-1})
    if counts or ids == len(cells):
        note(
            path,
            f"line {line} is read as the labels of the arcs; if it is an observation, put a line "
            "of labels above it",
        )
        return True
    if 3 * ids > 2 * len(cells):
        note(path, f"line {line} is read as an observation, although most of its numbers are ids")
    return False


def _by_rows(path: FileName, sheet: Sheet, keys: ArcKeys, options: Options, single: bool) -> ByArc:
    table, width = sheet.below_titles(keys.labels)
    while len(table) > 2 and is_text(table[0][1] + table[1][1], keys.labels):
        del table[0]  # a title that is as wide as the header
    line, first = table[0]
    headed = len(table) > 1 and (not first[0] or is_text(first[-1:]))
    if headed:
        line, width = table[1][0], max(width, len(first))
        header = [""] * (width - len(first)) + first  # R leaves out the corner
        labels, values = _named_columns(path, header, table[1:], keys, options, single)
    else:
        labels, values = _unnamed_columns(table, width, keys, single)
    names, matrix = _read_rows(sheet, line, width, labels, values)
    count = matrix.shape[0]
    if len(labels) == 2:
        ends = [(name_from_cell(tail), name_from_cell(head)) for tail, head in names]
        return matrix, _entries_by_ends(ends, keys)
    counts = first == list(map(str, range(width)))  # the header that pandas gives an array
    if counts and not labels and count not in keys.sizes and count - 1 in keys.sizes:
        note(path, f"line {line} is read as a header, since there is one row more than arcs")
        return matrix, _entries_by_key(keys, count - 1, None, "row") + 1
    doubt = path if headed and 0 in labels and heading_key(header[0]) in ROW_NUMBERS else None
    return matrix, _entries_by_key(keys, count, [name for (name,) in names] or None, "row", doubt)


def _named_columns(
    path: FileName,
    header: list[str],
    body: list[Line],
    keys: ArcKeys,
    options: Options,
    single: bool,
) -> tuple[Sequence[int], list[int]]:
    """The columns that say which arc a row is about, and the columns of its numbers."""
    ids, name = find_labels(header)
    ends = find_ends(header) or ()
    labelling = [*ids, *([] if name is None else [name])]
    if heading_key(header[0]) in ROW_NUMBERS or is_text(body[0][1][:1]):
        labelling += [] if 0 in ends else [0]
    known = [i for i in labelling if all(keys.labels >= {*row[i : i + 1]} for _, row in body)]
    labels = known[:1] or ends or labelling[:1]
    values = [i for i in range(len(header)) if i not in (*labelling, *ends)]
    if single:
        values = [_cost_column(header, values, options.cost_column)]
        note_unused(path, header, [*labelling, *ends, *values])
    if not values:
        raise FileError("there are no columns of numbers beside the labels; add them")
    return labels, values


def _cost_column(header: list[str], others: list[int], wanted: str | None) -> int:
    if wanted is not None and (column := column_headed(header, wanted)) is not None:
        return column
    headings = {i: heading_key(header[i]) for i in others}
    for fitting in (
        others,
        [i for i in others if headings[i] in (*COSTS, "mean")],
        [i for i in others if LIKE_COSTS.fullmatch(headings[i])],
    ):
        if len(fitting) == 1 and (wanted in (None, "none") or fitting is others):
            return fitting[0]
    raise FileError(
        f"it is not clear which column of {quote(header, 80)} holds the costs; name it with "
        f"{option('cost_column')}"
    )


def _unnamed_columns(
    table: list[Line], width: int, keys: ArcKeys, single: bool
) -> tuple[Sequence[int], list[int]]:
    """Arc costs may follow a key or two ends. The numbers of a factor may follow a name."""
    line, firsts = table[0][0], [cells[0] for _, cells in table]
    if single and width > 3:
        raise FileError(
            f"line {line}: there are {width} columns; give one column of costs, or a header such "
            "as id,cost"
        )
    labels = width - 1 if single else int(width > 1 and any(is_text([cell]) for cell in firsts))
    if not labels and width > 1 and len(set(firsts)) == len(firsts) and keys.labels >= set(firsts):
        raise FileError(
            f"line {line}: the first column may hold the ids of the arcs, or numbers; start with "
            "a header such as id,f1,f2 or f1,f2,f3"
        )
    return range(labels), list(range(labels, width))


def _read_rows(
    sheet: Sheet, start: int, width: int, labels: Sequence[int], values: list[int]
) -> tuple[list[tuple[str, ...]], Matrix]:
    names: list[tuple[str, ...]] = []
    parts, infinite, size, count = [], [], len(values), 0
    for rows in sheet.columns(start, width, [*labels, *values]):
        names += zip(*rows.columns[: len(labels)], strict=True)
        cells = list(chain.from_iterable(zip(*rows.columns[len(labels) :], strict=True)))
        costs, closed = sheet.costs(cells, lambda at: rows.place(at // size))  # noqa: B023
        parts.append(costs)
        infinite.append(np.column_stack([count + closed // size, closed % size]))
        count += len(rows.lines)
    flat = concatenate(parts)
    numbers = Numbers(flat.values.reshape(count, size), flat.denominator)
    return names, Matrix((count, size), numbers, None, np.concatenate(infinite))


def _entries_by_ends(ends: list[Arc], keys: ArcKeys) -> Ints:
    if ends == list(keys.graph.arcs[: len(ends)]) and len(ends) in keys.sizes:
        return _entries_by_key(keys, len(ends), None, "row")  # which tells parallel arcs apart
    choices = keys.between(ends)
    if (entries := keys.entries_of(choices)) is not None:
        return entries
    if (unknown := choices[:, 0] < 0).any():
        tail, head = map(quote, ends[unknown.argmax()])
        raise FileError(
            f"not exactly one arc leads from {tail} to {head}; correct that row, or label the "
            "rows with the ids of the arcs"
        )
    raise FileError(f"{keys.uncovered(choices)}; give each arc one row")
