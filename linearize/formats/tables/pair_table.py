"""Reading the costs of pairs from a CSV file: a square matrix, or a list."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from linearize.base.arrays import Ints, Numbers, concatenate
from linearize.base.errors import FileError, InputError, quote
from linearize.base.scalars import parse_number
from linearize.formats.matrices.matrix import Matrix
from linearize.formats.options import Options, option
from linearize.formats.parsing.names import name_from_cell
from linearize.formats.parsing.scanning import Line
from linearize.formats.programs.program import Numbering
from linearize.formats.tables.sheet import Sheet, heading_key, is_number
from linearize.model.graph import Graph

_ARCS = (
    *(("i", "j"), ("e", "f"), ("a", "b"), ("arc1", "arc2"), ("edge1", "edge2"), ("arci", "arcj")),
    *(("first", "second"), ("row", "col"), ("row", "column"), ("from", "to")),
)
_COSTS = ("cost", "value", "weight", "q", "qij", "cov", "covariance")


@dataclass(frozen=True, eq=False)
class PairList:
    """The two arcs, the cost and the line of each row."""

    sets: Ints
    costs: Numbers
    lines: Ints
    covariances: bool


def parse_pair_table(text: str, graph: Graph, options: Options) -> Matrix | PairList:
    sheet = Sheet(text, options.decimal)
    m, names = len(graph.arcs), set(graph.names or ())
    for position, (_, cells) in enumerate(sheet.preview):
        if columns := _named_columns(cells, names):
            for line, row in sheet.preview[:position]:
                if max(columns) < len(row) and is_number(row[columns[2]]):
                    raise FileError(
                        f"line {line}: this looks like a pair; move it below the header"
                    )
            return _pair_list(sheet, sheet.preview[position:], columns, graph, options)
    width = Counter(len(cells) for _, cells in reversed(sheet.preview)).most_common(1)[0][0]
    table = list(sheet.preview)
    while len(table[0][1]) < width and _is_text(table[0][1][:1], names) and len(table) > 1:
        del table[0]  # a title
    if width == 3 and not _is_small_matrix(table, m, names, options):
        columns = (0, 1, 2) if _is_text(table[0][1], names) else None
        return _pair_list(sheet, table, columns, graph, options)
    if width not in (m, m + 1):
        raise FileError(
            f"line {table[0][0]}: the table has {width} columns; give {m} for a matrix on "
            f"{m} arcs, or a list of pairs with the header i,j,cost"
        )
    return _matrix(sheet, table[0][0], width, graph)


def _is_text(cells: Sequence[str], names: set[str]) -> bool:
    return not any(is_number(cell) or cell in names for cell in cells)


def _named_columns(header: list[str], names: set[str]) -> tuple[int, int, int] | None:
    if len(header) > 50 or any(map(is_number, header)) or names >= set(header) - {""}:
        return None
    keys = list(map(heading_key, header))
    costs = [i for i, key in enumerate(keys) if key in _COSTS]
    for first, second in _ARCS:
        if keys.count(first) == keys.count(second) == len(costs) == 1:
            return keys.index(first), keys.index(second), costs[0]
    if len(keys) == 3 and len(costs) == 1 and all(keys):
        one, other = sorted({0, 1, 2} - set(costs))
        return one, other, costs[0]
    return None


def _is_small_matrix(table: list[Line], m: int, names: set[str], options: Options) -> bool:
    """Whether three columns are a matrix on three arcs, or on two with their labels."""
    line, first = table[0]
    if m not in (2, 3) or len(table) not in (m, m + 1) or options.index_base is not None:
        return False
    if not first[0] or set(first) == names:
        return True
    pairs = {tuple(cells[:2]) for _, cells in table[-m:]}
    arcs = set(chain.from_iterable(pairs))
    counted = any(set(map(_whole, arcs)) <= set(range(base, base + m)) for base in (0, 1))
    if len(pairs) < m or not (arcs <= names or counted):
        return True
    raise FileError(
        f"line {line}: this may be a matrix or a list of pairs; give a list the header i,j,cost, "
        "or label the rows and columns of a matrix, leaving the corner empty"
    )


def _pair_list(
    sheet: Sheet,
    table: list[Line],
    columns: tuple[int, int, int] | None,
    graph: Graph,
    options: Options,
) -> PairList:
    """`table` starts with a header if `columns` are given."""
    line, first = table[0]
    if columns:
        line = table[1][0] if len(table) > 1 else line + 1
    labels = Numbering()
    codes, lines = [np.zeros((0, 2), np.int64)], [np.zeros(0, np.int64)]
    costs = [Numbers(np.zeros(0, np.int64))]
    for rows in sheet.columns(line, max(3, len(first) if columns else 3), columns or (0, 1, 2)):
        codes.append(np.column_stack([rows.looked_up(i, labels) for i in (0, 1)]))
        costs.append(sheet.numbers(rows.columns[2], rows.place))
        lines.append(np.fromiter(rows.lines, np.int64, len(rows.lines)))
    sets, every_line = np.concatenate(codes), np.concatenate(lines)

    def place(label: int) -> str:
        return f"line {every_line[(sets == label).any(axis=1).argmax()]}"

    arcs = _arcs(list(labels), place, graph, options.index_base)
    covariances = bool(columns and heading_key("".join(first[columns[2] :][:1])).startswith("cov"))
    return PairList(arcs[sets], concatenate(costs), every_line, covariances)


def _arcs(labels: list[str], place: Callable[[int], str], graph: Graph, base: int | None) -> Ints:
    """The arc of each label, which is its name or else its number."""
    m, names = len(graph.arcs), graph.names or ()
    spelt = [str(name_from_cell(label, typed=False)) for label in labels]
    named, uses = {name: arc for arc, name in enumerate(names)}, Counter(names)
    unknown = [index for index, name in enumerate(spelt) if uses[name] != 1]
    if base is None and not unknown:
        return np.array([named[name] for name in spelt], np.int64)
    if base is None and (len(unknown) < len(labels) or any(map(is_number, names))):
        raise FileError(
            f"{place(unknown[0])}: {quote(labels[unknown[0]])} is not the name of exactly one arc; "
            f"correct it, or count the arcs by position with {option('index_base')}"
        )
    numbers = list(map(_whole, labels))
    if base is None:
        base = 0 if 0 in numbers else 1 if m in numbers else None
    for index, number in enumerate(numbers):
        if not (base or 0) <= number < m + (base != 0):
            counting = "" if base is None else f", from {base} to {m - 1 + base}"
            raise FileError(
                f"{place(index)}: there is no arc {quote(labels[index])}; give the name or the "
                f"number of one of the {m} arcs{counting}"
            )
    if base is None:
        raise FileError(
            f"neither 0 nor {m} occurs, so the arcs may be counted from 0 or from 1; "
            f"give {option('index_base')}"
        )
    return np.array(numbers, np.int64) - base


def _whole(label: str) -> int:
    """The whole number that a label spells, or −1."""
    try:
        number = parse_number(label)
    except InputError:
        return -1
    return number if isinstance(number, int) else -1


def _matrix(sheet: Sheet, start: int, width: int, graph: Graph) -> Matrix:
    """Row and column labels are optional."""
    m = len(graph.arcs)
    batches = sheet.batches(start, width)
    (line, *lines), (first, *rows) = next(batches)
    labels: list[str] = []

    def numbers(lines: list[int], rows: list[list[str]]) -> Numbers:
        labels.extend(row[0].strip() for row in rows if width > m)
        padded = (row[width - m : width] + [""] * (width - len(row)) for row in rows)
        cells = list(map(str.strip, chain.from_iterable(padded)))
        return sheet.numbers(cells, _cell_place(lines, m, width))

    parts = [numbers(*batch) for batch in chain([(lines, rows)], batches)]
    count = 1 + sum(len(part.values) for part in parts) // m
    if count not in (m, m + 1):
        raise FileError(f"the matrix has {count:,} rows; give {m}, one for each arc")
    header = [cell.strip() for cell in first[:width]][-m:] if count > m else []
    if not header:
        parts.insert(0, numbers([line], [first]))
        labels[:] = labels[-1:] + labels[:-1]
    flat = concatenate(parts)
    values = flat.values.reshape(m, m)
    orders = [
        _order(given, side, line, graph)
        for given, side in ((labels, "row"), (header, "column"))
        if given
    ]
    if orders:  # labels on one side only are those of both
        values = values[np.ix_(orders[0], orders[-1])]
    return Matrix((m, m), Numbers(values, flat.denominator))


def _cell_place(lines: list[int], m: int, width: int) -> Callable[[int], str]:
    return lambda index: f"line {lines[index // m]}, column {index % m + 1 + width - m}"


def _order(labels: list[str], side: str, line: int, graph: Graph) -> Ints:
    """Where each arc stands among the labels."""
    m, names = len(graph.arcs), graph.names or ()
    spelt = [str(name_from_cell(label, typed=False)) for label in labels]
    if tuple(spelt) == names:
        return np.arange(m)
    if len(set(spelt)) == m and set(spelt) == set(names):
        position = {name: index for index, name in enumerate(spelt)}
        return np.array([position[name] for name in names])
    prefix = re.split("[0-9]", "".join(labels[:1]))[0]  # as in V1, V2, ...
    numbers = [_whole(label.removeprefix(prefix)) for label in labels]
    counting = sorted(numbers) in ([*range(m)], [*range(1, m + 1)])
    if counting and set(spelt).isdisjoint(names):
        return np.argsort(numbers)
    raise FileError(
        f"line {line}: the matrix has a {'row' if side == 'column' else 'column'} too many, and "
        f"{quote(labels)} are not labels of the arcs; label each {side} with the number of its "
        "arc or its name in the arc list, or remove the labels"
    )
