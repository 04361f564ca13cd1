"""An adjacency matrix in a CSV file. Its arcs are numbered row by row."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from linearize.base.arrays import concatenate
from linearize.base.errors import FileError, quote
from linearize.base.limits import check_arcs
from linearize.base.output import FileName
from linearize.base.scalars import is_plus_infinity
from linearize.formats.options import Options, option
from linearize.formats.parsing.names import name_from_cell
from linearize.formats.parsing.scanning import Line
from linearize.formats.parsing.text import note
from linearize.formats.tables.directions import BOTH, FORWARD
from linearize.formats.tables.keys import counts_up
from linearize.formats.tables.links import Keyed, Links, instance_of_links
from linearize.formats.tables.matrix_table import LabelledMatrix, MatrixTable, is_blank
from linearize.formats.tables.sheet import MAX_PREAMBLE, Sheet, is_number, is_text


def labelled_adjacency(path: FileName, sheet: Sheet, options: Options) -> Keyed | None:
    """The instance, if the labels down the left side are those along the top."""
    (line, first), *body = _below_titles(sheet)
    down = [cells[0] for _, cells in body]
    cornered = not first[0] or (first[0] not in down and not is_number(first[0]))  # R has none
    across = first[cornered:]
    from_r = not first[0] and [f"V{label}" for label in down] == across[: len(down)]
    across = [label.removeprefix("V") for label in across] if from_r else across
    shared = len(set(down) & set(across))
    if first[0]:  # without the empty corner, only a perfect match tells it from an arc list
        rows = len(down) if len(sheet.preview) == MAX_PREAMBLE else len(across)
        wide = cornered or any(len(cells) > len(across) for _, cells in body)
        numeric = all(_is_entry(cell) for _, cells in body for cell in cells[1:])
        if not (2 < shared == len(down) == rows and wide and numeric):
            return None
    elif 2 * shared <= min(len(down), len(across)):
        return None
    table = MatrixTable(sheet, line, len(across) + 1, labelled=True, blank="inf")
    return _instance(path, replace(table.read(header=True), across=across), options)


def plain_adjacency(path: FileName, sheet: Sheet, options: Options) -> Keyed | None:
    """The instance, if the table is a square of numbers, perhaps below a row of labels."""
    table = _below_titles(sheet)
    width = max(len(cells) for _, cells in table)
    if not all(_is_entry(cell) for _, cells in table[1:] for cell in cells) or width < 2:
        return None
    line, first = table[0]
    # The last columns of a matrix may be blank throughout, and are then not in the preview.
    narrowed = width < len(table) == sheet.cells_in(line) and _has_empty_diagonal(table)
    if width <= 3 and not narrowed and not _is_small_matrix(table, width):
        return None
    cells = MatrixTable(sheet, line, width, labelled=False, blank="inf")
    gaps = any(len(row) < width or "" in row for _, row in table)
    short = cells.count < width + _are_labels(first) or sheet.cells_in(line) > width
    if narrowed or (gaps and short and len(table) > 1):
        raise FileError(
            f"line {line}: this may be an adjacency matrix, but a row or a column of blanks hides "
            "its size; write 0 where there is no arc, or label the rows and columns"
        )
    if cells.count == width and all(map(_is_entry, first)):
        return _instance(path, cells.read(header=False), options)
    # Without the empty diagonal, it could be a table of links whose headings are unknown.
    headed = len(set(first)) == width and _are_labels(first) and _has_empty_diagonal(table[1:])
    if cells.count == width + 1 and headed:
        return _instance(path, cells.read(header=True), options)
    return None


def _below_titles(sheet: Sheet) -> list[Line]:
    """Rows of a matrix may end in blanks, so only a row that is text throughout is a title."""
    table, width = sheet.preview, max(len(cells) for _, cells in sheet.preview)
    while len(table) > 1 and len(cells := table[0][1]) < max(2, width - 1) and is_text(cells):
        table = table[1:]
    return table


def _is_entry(cell: str) -> bool:
    return is_blank(cell) or not is_text([cell])


def _has_empty_diagonal(table: list[Line]) -> bool:
    diagonal = (cells[i] for i, (_, cells) in enumerate(table) if i < len(cells))
    return all(is_blank(c) or is_plus_infinity(c) or not c.strip("0.,eE+-") for c in diagonal)


def _are_labels(cells: list[str]) -> bool:
    return is_text(cells) or counts_up(cells)


def _is_small_matrix(table: list[Line], width: int) -> bool:
    """Two or three columns are an arc list, unless they have the empty diagonal of a matrix."""
    if len(table) not in (width, width + 1) or not _has_empty_diagonal(table[-width:]):
        return False
    rows = [cells + [""] * (width - len(cells)) for _, cells in table[-width:]]
    if len(table) > width and not _are_labels(table[0][1]):
        return False
    if any(row[0] == row[1] or not (row[0] + row[1]).isdigit() or "" in row for row in rows):
        return True  # as an arc list, it would have a loop or an end that is no vertex
    raise FileError(
        f"line {table[0][0]}: this may be an adjacency matrix or an arc list; give a list the "
        "header tail,head,cost, or label the rows and columns of a matrix, leaving the corner empty"
    )


def _instance(path: FileName, table: LabelledMatrix, options: Options) -> Keyed:
    """An entry of 0, a blank and +∞ all stand for no arc."""
    if options.cost_column not in (None, "none") and options.linear is None:
        raise FileError(f"{option('cost_column')} does not apply to a matrix; leave it out")
    matrix, across = table.matrix, table.across
    n = matrix.shape[1]
    vertices: Sequence[Hashable] = range(n) if across is None else [*map(name_from_cell, across)]
    down = table.down or across
    if len(set(vertices)) < n or sorted(down or ()) != sorted(across or ()):
        raise FileError(
            f"the labels of the rows, {quote(down)}, are not those of the columns, "
            f"{quote(across)}; give each vertex one row and one column"
        )
    ends, costs = matrix.entries()
    check_arcs(count := len(ends))
    if down and across:
        position = {label: index for index, label in enumerate(across)}
        ends[:, 0] = np.array([position[label] for label in down])[ends[:, 0]]
    remarks = []
    if across is None:
        remarks.append("the table is read as an adjacency matrix, whose vertices count from 0")
    absent = sum(np.not_equal(*positions.T).sum() for positions in (ends, matrix.infinite))
    if np.not_equal(*matrix.infinite.T).any() and absent < n * (n - 1):
        remarks.append("an entry of 0 is read as no arc, just as a blank or inf is")
    if set(costs[costs.values < 0].tolist()) == {-1}:
        remarks.append("-1 is read as a cost; write 0 or inf where there is no arc")
    if remarks:
        note(path, "; ".join(remarks))
    if options.cost_column == "none":
        costs = costs.times(0)
    directions = np.full(count, BOTH if options.two_way else FORWARD)
    infinite = np.zeros(2 * count, np.bool_)
    links = Links(vertices, ends, directions, concatenate([costs, costs]), infinite)
    return instance_of_links(links, path, options)
