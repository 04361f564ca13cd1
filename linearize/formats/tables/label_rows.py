"""Rows that each name a few arcs or vertices, and may give them a cost: pairs and turns."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, concatenate
from linearize.base.errors import quote
from linearize.base.output import FileName
from linearize.formats.parsing.scanning import Numbering
from linearize.formats.parsing.text import note
from linearize.formats.tables.directions import BLANKS
from linearize.formats.tables.sheet import Sheet, heading_key

VIA = ("via", "through", "thru", "at", "mid", "middle")
"""The headings of the vertex at which a turn is made."""

_TWO_LINKS = (
    *(("i", "j"), ("e", "f"), ("a", "b"), ("1", "2"), ("first", "second"), ("row", "col")),
    *(("row", "column"), ("from", "to"), ("ib", "ob"), ("in", "out"), ("inbound", "outbound")),
    ("incoming", "outgoing"),
)
_ABOUT_A_LINK = re.compile(r"(?:link|edge|arc|id)?(.+?)(?:link|edge|arc|road|street|way)?(?:f?id)?")
_DESCRIPTIVE = re.compile(
    r"(?:mvmt|turn|pair|f)?id|.*name|notes?|comments?|reason|description|geometry|index|unnamed0"
    r"|(?:start|end)[io]blane|[io]blane|capacity|ctrltype|mvmtcode"
)


@dataclass(frozen=True, eq=False)
class LabelRows:
    """Each row of `sets` holds positions in `labels`, and has a cost, which may be +∞ or blank."""

    labels: list[str]
    sets: Ints
    lines: Ints
    costs: Numbers
    infinite: Array
    blank: Array

    @classmethod
    def read(
        cls,
        sheet: Sheet,
        start: int,
        width: int,
        columns: Sequence[int],
        cost: int | None,
        blanks: bool = False,
    ) -> "LabelRows":
        """Read from the line `start` on. A blank cost is 0 if `blanks`, and else an error."""
        labels, nothing = Numbering(), np.zeros(0, np.int64)
        sets, lines = [np.zeros((0, len(columns)), np.int64)], [nothing]
        costs, infinite, blank = [Numbers(nothing)], [nothing], [nothing]
        for rows in sheet.columns(start, width, [*columns, *([] if cost is None else [cost])]):
            sets.append(np.column_stack([rows.looked_up(i, labels) for i in range(len(columns))]))
            lines.append(np.fromiter(rows.lines, np.int64, len(rows.lines)))
            texts = [""] * len(rows.lines) if cost is None else rows.columns[-1]
            if blanks:
                blank.append(lines[-1][[text.lower() in BLANKS for text in texts]])
                texts = ["0" if text.lower() in BLANKS else text for text in texts]
            values, closed = sheet.costs(texts, rows.place)
            costs.append(values)
            infinite.append(lines[-1][closed])
        every = np.concatenate(lines)
        marks = (np.isin(every, np.concatenate(marked)) for marked in (infinite, blank))
        return cls(list(labels), np.concatenate(sets), every, concatenate(costs), *marks)

    def place(self, label: int) -> str:
        """The first line that holds a label."""
        return f"line {self.lines[(self.sets == label).any(axis=1).argmax()]}"


def link_columns(header: Sequence[str]) -> tuple[int, int] | None:
    """The two columns of a header that name a first and a second link."""
    matches = map(_ABOUT_A_LINK.fullmatch, map(heading_key, header))
    roles = [match[1] if match else "" for match in matches]
    for first, second in _TWO_LINKS:
        if roles.count(first) == roles.count(second) == 1:
            return roles.index(first), roles.index(second)
    return None


def unused_columns(header: Sequence[str], used: Collection[int | None]) -> list[int]:
    """The other columns, apart from those that only describe a row."""
    keys = enumerate(map(heading_key, header))
    return [i for i, key in keys if key and i not in used and not _DESCRIPTIVE.fullmatch(key)]


def note_unused(path: FileName, header: Sequence[str], used: Collection[int | None]) -> None:
    """Name the columns that could matter, and are not used."""
    if unused := unused_columns(header, used):
        note(path, f"these columns are not used: {', '.join(quote(header[i]) for i in unused)}")
