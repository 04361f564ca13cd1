"""A CSV file as spreadsheets save it: any delimiter, either decimal mark, empty rows, a title."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, chain, compress, islice
from operator import itemgetter

from linearize.base.arrays import Ints, Numbers
from linearize.base.errors import FileError, quote
from linearize.base.output import FileName
from linearize.base.scalars import is_plus_infinity
from linearize.formats.options import option
from linearize.formats.parsing.decimals import parse_costs
from linearize.formats.parsing.scanning import BATCH, Line, Rows, pieces_of
from linearize.formats.parsing.text import extension

EXTENSIONS = (".csv", ".tsv")
DELIMITERS = "\t;|,"  # and spaces, where none of these fits
FURTHER_EXTENSIONS = (*EXTENSIONS, ".txt")  # of a table whose role an option gives
MAX_PREAMBLE = 50  # rows, not counting empty ones, among which the table has to start
MAX_LEADING = 10_000  # the same, counting empty rows

Batch = tuple[list[int], list[list[str]]]
"""The lines of some rows, and their cells."""

Place = Callable[[int], str]
"""Says where an item of a list stands in the file, for a message."""

_NUMBER = re.compile(r"[+\-−]?[.,]?[0-9][0-9.,'\u00a0\u202f]*+(?:[eE][+-]?[0-9]++|/[0-9]++)?")
_OTHER = {".": ",", ",": "."}
_GROUPING = "'\u00a0\u202f"
_GROUPED = {  # by the decimal mark
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}(?>(?:[{other}{_GROUPING}][0-9]{{3}})+)(?:\{mark}[0-9]*)?"
    )
    for mark, other in _OTHER.items()
}


def is_table(path: FileName) -> bool:
    """Whether a further file is a table, and not a file of arrays."""
    return extension(path) in FURTHER_EXTENSIONS


def is_number(cell: str) -> bool:
    """Whether a cell looks like data, and not like a heading."""
    return bool(_NUMBER.fullmatch(cell))


def is_text(cells: Iterable[str], labels: Container[str] = ()) -> bool:
    """Whether no cell is a cost or one of the `labels`, as in a title or a header."""
    return not any(is_number(cell) or is_plus_infinity(cell) or cell in labels for cell in cells)


def heading_key(cell: str) -> str:
    """A heading without its case, spaces, punctuation and unit: `Cost (EUR)` is `cost`."""
    return re.sub(r"(?<=\w)\s*+[(\[].*|[\W_]", "", cell[:200].casefold())


class Sheet:
    """`preview` holds the first rows that are not empty, without their empty last cells."""

    def __init__(self, text: str, decimal: str | None, delimiters: str = DELIMITERS + " ") -> None:
        self._text = text[len("sep=;") :] if re.match(r"sep=.\n", text) else text  # from Excel
        self._mark = decimal
        previews = {delimiter: self._preview(delimiter) for delimiter in delimiters.strip(" ")}
        # A table of one column shows its delimiter only at the ends of its lines, if at all.
        start = text[:10_000]
        self._delimiter = max(previews, key=lambda d: _fit(previews[d]) or (d + "\n" in start) / 2)
        self.preview = previews[self._delimiter]
        if " " in delimiters and 2 * _fit(self.preview) <= len(self.preview):
            spaced = self._preview(" ")
            if _fit(spaced) > 2 * _fit(self.preview):
                self._delimiter, self.preview = " ", spaced
        if not self.preview:
            raise FileError("there is no table at the start of the file; check its contents")

    def below_titles(self, labels: Container[str] = ()) -> tuple[list[Line], int]:
        """The preview without the short lines of text above the table, and the table's width."""
        widths = Counter(len(cells) for _, cells in reversed(self.preview))
        width, table = widths.most_common(1)[0][0], list(self.preview)
        while len(table) > 1 and len(table[0][1]) < width and is_text(table[0][1][:1], labels):
            del table[0]
        return table, width

    def cells_in(self, line: int) -> int:
        """The number of cells in a line, with the empty ones at its end."""
        return self._text[self._offset(line) : self._offset(line + 1)].count(self._delimiter) + 1

    def batches(self, start: int, width: int) -> Iterator[Batch]:
        """The rows from the line `start` on that are not empty."""
        return self._parsed(self._text[self._offset(start) :], start, width)

    def columns(self, start: int, width: int, wanted: Sequence[int]) -> Iterator[Rows]:
        """The `wanted` columns of a table of `width` columns. A missing cell is empty."""
        text, begin = self._text, self._offset(start)
        # After the last quote each line is a row, and most can be split without the csv module.
        last_quote = text.rfind('"', begin)
        plain = begin if last_quote < 0 else text.find("\n", last_quote) + 1 or len(text)
        for batch in self._parsed(text[begin:plain], start, width):
            yield _by_column(batch, wanted)
        start += text.count("\n", begin, plain)
        pieces = pieces_of(text[plain:])
        while piece := "".join(islice(pieces, min(width, 8))):  # wide rows make short batches
            count = piece.count("\n")
            if columns := self._split(piece, count, width, wanted):
                yield Rows(range(start, start + count), columns)
            else:
                yield from (_by_column(b, wanted) for b in self._parsed(piece, start, width))
            start += count

    def costs(self, cells: Sequence[str], place: Place) -> tuple[Numbers, Ints]:
        """As `parse_costs`. The first cell that shows its decimal mark settles it for the file."""
        joined = "".join(cells)
        if "−" in joined:
            cells = [cell.replace("−", "-") for cell in cells]
        if self._mark is None and ("." in joined or "," in joined):
            self._mark = self._decimal_mark(cells, joined, place)
        mark = self._mark or "."
        if any(separator in joined for separator in _OTHER[mark] + _GROUPING):
            cells = [_ungrouped(cell, mark, index, place) for index, cell in enumerate(cells)]
        if mark == ",":
            cells = [cell.replace(",", ".") for cell in cells]
        if "" in cells:
            raise FileError(
                f"{place(cells.index(''))}: a cost is missing; write 0 if there is none"
            )
        return parse_costs(cells, place)

    def _decimal_mark(self, cells: Sequence[str], joined: str, place: Place) -> str:
        """1.234 is a decimal among commas, but may be a thousand and more among semicolons."""
        usual = "," if self._delimiter == ";" else "."
        if _OTHER[usual] not in joined:
            return usual
        for cell in filter(is_number, cells):
            for mark, other in _OTHER.items():
                if mark in cell and not _GROUPED[other].fullmatch(cell):
                    return mark
        for index, cell in enumerate(cells):
            if _OTHER[usual] in cell and is_number(cell):
                raise FileError(
                    f"{place(index)}: in {quote(cell)}, {_OTHER[usual]!r} may mark the decimals or "
                    f"the thousands; give the decimal mark as {option('decimal')}"
                )
        return usual

    def _offset(self, line: int) -> int:
        position = 0
        for _ in range(line - 1):
            position = self._text.find("\n", position) + 1 or len(self._text)
        return position

    def _split(self, piece: str, count: int, width: int, wanted: Sequence[int]) -> list[list[str]]:
        """The columns of `count` lines, or none unless each line is a row of the full width."""
        delimiter = self._delimiter
        cells = piece.replace("\n", f"{delimiter}\0{delimiter}").split(delimiter)[:-1]
        if len(cells) != count * (width + 1) or cells[width :: width + 1].count("\0") != count:
            return []
        columns = [cells[i :: width + 1] for i in wanted]
        columns = [list(map(str.strip, c)) if _has_space("".join(c)) else c for c in columns]
        return columns if any(map(all, columns)) else []

    def _parsed(self, text: str, start: int, width: int) -> Iterator[Batch]:
        reader = csv.reader(
            _lines(text), delimiter=self._delimiter, skipinitialspace=True, strict=True
        )
        while True:
            first = start + reader.line_num
            try:
                rows = list(islice(reader, max(1, 4 * BATCH // width)))
            except csv.Error as error:
                raise FileError(
                    f"line {start + reader.line_num - 1}: this is not CSV ({error}); "
                    "check the quotes here and above"
                ) from None
            if not rows:
                return
            texts = list(map("".join, rows))
            lines: Sequence[int] = range(first, start + reader.line_num)
            if len(lines) != len(rows):  # a cell holds a line break
                lines = list(accumulate((t.count("\n") + 1 for t in texts), initial=first))
            filled = list(map(str.strip, texts))
            lines, rows = list(compress(lines, filled)), list(compress(rows, filled))
            if rows:
                _check_width(lines, rows, width)
                yield lines, rows

    def _preview(self, delimiter: str) -> list[Line]:
        reader = csv.reader(_lines(self._text), delimiter=delimiter, skipinitialspace=True)
        found: list[Line] = []
        line = 1
        with suppress(csv.Error):  # `batches` reports it, if this is the delimiter
            for row in islice(reader, MAX_LEADING):
                cells = list(map(str.strip, row))
                while cells and not cells[-1]:
                    cells.pop()
                found += [(line, cells)] if cells else []
                if len(found) == MAX_PREAMBLE:
                    break
                line = reader.line_num + 1
        return found


def _has_space(text: str) -> bool:
    return " " in text or not text.isprintable()


def _lines(text: str) -> Iterator[str]:
    return chain.from_iterable(map(io.StringIO, pieces_of(text)))


def _by_column(batch: Batch, wanted: Sequence[int]) -> Rows:
    lines, rows = batch
    shortest = min(map(len, rows))
    columns = (
        map(itemgetter(i), rows) if i < shortest else ["".join(row[i : i + 1]) for row in rows]
        for i in wanted
    )
    return Rows(lines, [list(map(str.strip, column)) for column in columns])


def _fit(preview: list[Line]) -> int:
    """How many rows have the same number of cells, if that is more than one."""
    return max(Counter(len(cells) for _, cells in preview if len(cells) > 1).values(), default=0)


def _check_width(lines: list[int], rows: list[list[str]], width: int) -> None:
    if max(map(len, rows)) > width:
        for line, row in zip(lines, rows, strict=True):
            if extra := "".join(row[width:]).strip():
                raise FileError(
                    f"line {line}: {quote(extra)} stands beyond the {width} columns of the table; "
                    "remove it, or put quotes round a cell that holds the delimiter"
                )


def _ungrouped(cell: str, mark: str, index: int, place: Place) -> str:
    if _GROUPED[mark].fullmatch(cell):
        return re.sub(f"[{_OTHER[mark]}{_GROUPING}]", "", cell)
    if _OTHER[mark] in cell and is_number(cell):
        raise FileError(
            f"{place(index)}: {quote(cell)} does not fit the decimal mark {mark!r}; write all "
            f"costs with one mark, or give it as {option('decimal')}"
        )
    return cell
