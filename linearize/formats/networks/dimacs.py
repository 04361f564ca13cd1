"""The .gr files of the ninth DIMACS challenge, on shortest paths."""

import re
from collections.abc import Iterator

from linearize.base.errors import FileError
from linearize.base.limits import check_arcs
from linearize.base.output import FileName
from linearize.formats.networks.numbered import check_link_count, numbered_links
from linearize.formats.options import Options
from linearize.formats.parsing.scanning import Rows, unreadable, word_table, words_by_line
from linearize.formats.parsing.text import read_text
from linearize.formats.tables.columns import find_columns
from linearize.formats.tables.links import Keyed, instance_of_links

_COMMENT = re.compile(r"^[ \t]*+[cC][^\n]*+", re.MULTILINE)
_PROBLEM = re.compile(r"p sp ([0-9]{1,18}) ([0-9]{1,18})", re.IGNORECASE)
_FIELDS = ("a", "tail", "head", "cost")


def read_dimacs(path: FileName, options: Options) -> Keyed:
    """The line `p sp n m`, and then m lines `a tail head cost`. Vertices count from 1."""
    text = _COMMENT.sub("", read_text(path, options.encoding))
    line, words = next(words_by_line(text), (1, []))
    if not (problem := _PROBLEM.fullmatch(" ".join(words))):
        raise unreadable(line, words, "the line of a shortest path problem, such as p sp 3 3")
    vertices, arcs = int(problem[1]), int(problem[2])
    check_arcs(arcs)
    columns = find_columns(_FIELDS[1:], [], (0, 1), options)
    body = text.lstrip().partition("\n")[2]
    links = numbered_links(path, columns, _arc_rows(body, line + 1, vertices), options)
    check_link_count(path, len(links.ends), arcs, f"line {line}")
    return instance_of_links(links, path, options)


def _arc_rows(text: str, first: int, vertices: int) -> Iterator[Rows]:
    for rows in word_table(text, first, _FIELDS):
        if set(rows.columns[0]) - {"a", "A"}:
            row = next(i for i, word in enumerate(rows.columns[0]) if word not in ("a", "A"))
            raise FileError(f"{rows.place(row)}: this is not an arc; write a, tail, head and cost")
        for column in (1, 2):
            rows.indices(column, vertices)
        yield Rows(rows.lines, rows.columns[1:])
