"""What TNTP and DIMACS share: rows of words, numbered vertices, and a stated count of links."""

import re
from collections.abc import Iterable

from linearize.base.errors import FileError, quote
from linearize.base.output import FileName
from linearize.formats.options import Options
from linearize.formats.parsing.scanning import Rows
from linearize.formats.parsing.text import note
from linearize.formats.tables.columns import Columns
from linearize.formats.tables.link_reader import LinkReader
from linearize.formats.tables.links import Links

_NO_VERTEX = re.compile(r"[^0-9 ]|[0-9]{19}")


def numbered_links(
    path: FileName, columns: Columns, table: Iterable[Rows], options: Options
) -> Links:
    """The links in rows that have all the columns of the header."""
    reader = LinkReader(path, columns, options, directed=True)
    for rows in table:
        for cells in (rows.columns[columns.tail], rows.columns[columns.head]):
            if _NO_VERTEX.search(" ".join(cells)):
                row = next(i for i, cell in enumerate(cells) if _NO_VERTEX.search(cell))
                raise FileError(
                    f"{rows.place(row)}: {quote(cells[row])} is not a vertex; give its number"
                )
        reader.add(Rows(rows.lines, [rows.columns[column] for column in columns.wanted]))
    return reader.links(int)


def check_link_count(path: FileName, found: int, stated: int | None, where: str) -> None:
    """Too few links are the sign of a file that was cut off."""
    if stated is not None and found != stated:
        problem = f"the file has {found:,} links, and {where} says {stated:,}"
        if found < stated:
            raise FileError(f"{problem}; check that it is complete, or correct that number")
        note(path, f"{problem}; all of them are read")
