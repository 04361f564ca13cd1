"""Reading the costs of pairs from a CSV file: a square matrix, or a list."""

import re
from dataclasses import dataclass
from itertools import chain

from linearize.base.arrays import Array, Ints, Numbers
from linearize.base.errors import FileError, quote
from linearize.base.output import FileName
from linearize.formats.matrices.matrix import Matrix
from linearize.formats.options import Options, option
from linearize.formats.parsing.scanning import Line
from linearize.formats.parsing.text import note
from linearize.formats.tables.columns import vertex_role
from linearize.formats.tables.keys import ArcKeys, whole_number
from linearize.formats.tables.label_rows import VIA, LabelRows, link_columns, note_unused
from linearize.formats.tables.matrix_table import MatrixTable
from linearize.formats.tables.sheet import Sheet, heading_key, is_number, is_text

_COSTS = ("cost", "value", "weight", "q", "qij", "cov", "covariance")
_SAYS_IDS = re.compile(r"id$|link")


@dataclass(frozen=True, eq=False)
class PairList:
    """The two arcs, the cost and the line of each pair, and whether its cost is +∞."""

    sets: Ints
    costs: Numbers
    infinite: Array
    lines: Ints
    covariances: bool


def parse_pair_table(
    path: FileName, sheet: Sheet, keys: ArcKeys, options: Options
) -> tuple[Matrix, Ints, Ints] | PairList:
    """A list, or a matrix with the row and the column of each arc."""
    for position, (line, cells) in enumerate(sheet.preview):
        if columns := _named_columns(line, cells, keys.labels):
            for line, row in sheet.preview[:position]:
                if max(columns) < len(row) and is_number(row[columns[2]]):
                    raise FileError(
                        f"line {line}: this looks like a pair; move it below the header"
                    )
            return _pair_list(path, sheet, sheet.preview[position:], columns, keys, options)
    table, width = sheet.below_titles(keys.labels)
    if width == 3 and not _is_small_matrix(path, table, keys, options):
        columns = (0, 1, 2) if is_text(table[0][1], keys.labels) else None
        return _pair_list(path, sheet, table, columns, keys, options)
    if width not in keys.sizes and width - 1 not in keys.sizes:
        raise FileError(
            f"line {table[0][0]}: the table has {width} columns; give {keys.each}, for a matrix, "
            "or a list of pairs with the header i,j,cost"
        )
    return _matrix(path, sheet, table, width, keys)


def _named_columns(line: int, header: list[str], labels: set[str]) -> tuple[int, int, int] | None:
    """The columns of the two arcs and of the cost, if this row is the header of a list."""
    if len(header) > 50 or any(map(is_number, header)) or labels >= set(header) - {""}:
        return None
    keys, roles = list(map(heading_key, header)), set(map(vertex_role, header))
    if ({"from", "to"} <= roles and roles & set(VIA)) or "mvmtid" in keys:
        raise FileError(
            f"line {line}: this is a table of turns, not of pairs; give it as {option('turns')}"
        )
    costs = [i for i, key in enumerate(keys) if key in _COSTS]
    costs = costs or [i for i, key in enumerate(keys) if key == "penalty"]
    arcs = link_columns(header)
    if arcs and len(costs) == 1:
        return *arcs, costs[0]
    if arcs and len(keys) == 2 and not set(keys) <= set("abefij"):
        raise FileError(
            f"line {line}: the pairs have no costs; add a column cost, or give a list of bans as "
            f"{option('turns')} or {option('forbid')}"
        )
    if len(keys) == 3 and len(costs) == 1 and all(keys):
        one, other = sorted({0, 1, 2} - set(costs))
        return one, other, costs[0]
    return None


def _is_small_matrix(path: FileName, table: list[Line], keys: ArcKeys, options: Options) -> bool:
    """Whether three columns are a matrix on three arcs, or on two with their labels."""
    line, first = table[0]
    m = next((m for m in keys.sizes if m in (2, 3) and len(table) in (m, m + 1)), None)
    if m is None or options.index_base is not None:
        return False
    if not first[0] or (len(set(first)) == m < len(table) and set(first) <= keys.labels):
        return True
    pairs = {tuple(cells[:2]) for _, cells in table[-m:]}
    arcs = set(chain.from_iterable(pairs))
    counted = any(set(map(whole_number, arcs)) <= set(range(base, base + m)) for base in (0, 1))
    if len(pairs) < m or not (arcs <= keys.labels or counted):
        return True
    rows = [tuple(cells) for _, cells in table]
    if rows == list(zip(*rows, strict=False)) and all(whole_number(rows[i][i]) for i in range(3)):
        note(path, "the symmetric table is read as a matrix; give a list the header i,j,cost")
        return True
    raise FileError(
        f"line {line}: this may be a matrix or a list of pairs; give a list the header i,j,cost, "
        "or label the rows and columns of a matrix, leaving the corner empty"
    )


def _pair_list(
    path: FileName,
    sheet: Sheet,
    table: list[Line],
    columns: tuple[int, int, int] | None,
    keys: ArcKeys,
    options: Options,
) -> PairList:
    """`table` starts with a header if `columns` are given."""
    line, header = table[0]
    header = [*header, "", ""][: max(3, len(header))] if columns else [""] * 3
    if columns:
        line = table[1][0] if len(table) > 1 else line + 1
    *arcs, cost = columns or (0, 1, 2)
    note_unused(path, header, [*arcs, cost])
    listed = LabelRows.read(sheet, line, len(header), arcs, cost)
    says_ids = all(_SAYS_IDS.search(heading_key(header[column])) for column in arcs)
    doubt = None if says_ids else path
    choices = keys.choices(listed.labels, listed.place, options.index_base, doubt)
    sets, rows = keys.expand(listed.sets, choices)
    covariances = heading_key(header[cost]).startswith("cov")
    return PairList(
        sets, listed.costs[rows], listed.infinite[rows], listed.lines[rows], covariances
    )


def _matrix(
    path: FileName, sheet: Sheet, table: list[Line], width: int, keys: ArcKeys
) -> tuple[Matrix, Ints, Ints]:
    """Row and column labels are optional. Labels on one side only are those of both."""
    line, first = table[0]
    marked = not first[0] or is_text(table[-1][1][:1])
    labelled = width - 1 in keys.sizes and (width not in keys.sizes or marked)
    size, cells = width - labelled, MatrixTable(sheet, line, width, labelled)
    if cells.count not in (size, size + 1):
        raise FileError(f"the matrix has {cells.count:,} rows; give {size}, one for each column")
    found = cells.read(header=cells.count > size)

    def entries(labels: list[str] | None, side: str, other: str) -> Ints:
        if (order := keys.entries(size, labels, path)) is None:
            raise FileError(
                f"line {line}: the matrix has a {other} too many, and {quote(labels)} are not "
                f"labels of the arcs; label each {side} with the number of its arc or its key in "
                "the arc list, or remove the labels"
            )
        return order

    columns = entries(found.across, "column", "row") if found.across else None
    rows = columns
    if rows is None or found.down not in (None, found.across):
        rows = entries(found.down, "row", "column")
    return found.matrix, rows, rows if columns is None else columns
