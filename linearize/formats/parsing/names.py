"""The names of vertices, on their way out to a file and back."""

import math
import re
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from linearize.base.errors import FileError, InputError, quote
from linearize.base.json_text import to_json
from linearize.base.limits import MAX_NESTING
from linearize.formats.json_reader import parse_json, vertex_name
from linearize.formats.options import Options, option
from linearize.model.graph import Arc, Graph

# A spreadsheet runs a cell that starts with = + - or @, and may start a cell at any semicolon.
_HARMLESS = re.compile(r"[\w(][^;|]*(?<!\s)")
_NUMBER = re.compile(r"-?[0-9][0-9.e+-]*")


def check_names(graph: Graph) -> None:
    """Refuse a graph whose vertices would come back from a file under other names."""
    for name in graph.vertices:
        if not _survives(name, MAX_NESTING - 3):
            raise FileError(
                f"a file cannot hold the vertex name {quote(name)}; name the vertices by "
                "strings, numbers or tuples of them"
            )


def name_from_json(text: str) -> Hashable:
    """The inverse of `to_json`, for names."""
    try:
        return vertex_name(parse_json(text))
    except InputError:
        raise FileError(
            f"{quote(text)} is not a name in JSON; give a string in double quotes, a number "
            "or a list"
        ) from None


def name_to_cell(name: Hashable, typed: bool = True) -> str:
    """A CSV cell, quotes included. A name is in JSON unless it is harmless text."""
    if (
        isinstance(name, str)
        and name.isprintable()
        and _HARMLESS.fullmatch(name)
        and not (typed and _NUMBER.fullmatch(name))
    ):
        text = name
    else:
        text = to_json(name_from_json(to_json(name)))  # 2.0 is the vertex 2
        text = text.replace(";", "\\u003b").replace("|", "\\u007c")
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


def name_from_cell(text: str, typed: bool = True) -> Hashable:
    """The inverse of `name_to_cell`. 7 is a number if `typed`, but 07 and 7.10 stay text."""
    with suppress(InputError):
        if text.startswith(('"', "[") if typed else '"'):
            return name_from_json(text)
        if typed and _NUMBER.fullmatch(text):
            if text.isdigit() and len(text) < 19 and text[0] != "0":
                return int(text)
            if to_json(number := name_from_json(text)) == text:
                return number
    return text


def find_vertex(given: Any, vertices: Iterable[Hashable]) -> Any:
    """The vertex that an option means. A command line can give 7 and (0, 1) only as text."""
    vertices = list(vertices)
    if isinstance(given, str) and given not in vertices:
        with suppress(StopIteration):
            return next(v for v in vertices if given in (to_json(v), quote(v, len(given))))
    return given


def build_graph(
    arcs: Sequence[Arc],
    options: Options,
    source: Hashable = None,
    sink: Hashable = None,
    names: Sequence[str] | None = None,
) -> Graph:
    """The graph of an arc list. The options go before the file's own source and sink."""
    source, sink = (
        stated if given is None else find_vertex(given, (end for arc in arcs for end in arc))
        for given, stated in ((options.source, source), (options.sink, sink))
    )
    try:
        return Graph(arcs, source, sink, names=names)
    except InputError as error:
        if str(error).endswith("name it"):
            role = "source" if "could be the source" in str(error) else "sink"
            raise type(error)(f"{error} with {option(role)}") from None
        raise


def _survives(name: object, depth: int) -> bool:
    if isinstance(name, tuple):
        return depth > 0 and all(_survives(part, depth - 1) for part in name)
    if isinstance(name, float | np.floating):
        return math.fabs(name) < 2**53
    return isinstance(name, str | int | np.integer)
