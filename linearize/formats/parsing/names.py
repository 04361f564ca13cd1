"""The names of vertices, on their way out to a file and back."""

import math
import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from linearize.base.errors import FileError, GraphError, InputError, quote
from linearize.base.json_text import to_json
from linearize.base.limits import MAX_NESTING
from linearize.formats.json_reader import parse_json, vertex_name
from linearize.formats.options import Options, option
from linearize.model.graph import Arc, Graph

# A spreadsheet runs a cell that starts with = + - or @, and may start a cell at any semicolon.
_HARMLESS = re.compile(r"[\w(][^;|]*(?<!\s)")
_NUMBER = re.compile(r"-?[0-9][0-9.e+-]*")
_PLAIN_STRING = re.compile(r'"[\w .-]*"')
_WHOLE = re.compile(r"(-?[0-9]{1,18})(?:\.0*)?")
_SPACES = re.compile(r"[\s\u00ad\u200b-\u200f\u2060\ufeff]")  # invisible characters too
_UNCLEAR_END = re.compile(r".*?(?:could be|stands out as) the (source|sink).*; name [\w ]+")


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
    """A name as the contents of a cell: in JSON, unless it is harmless text.

    If `typed`, the text 7 is told apart from the number 7.
    """
    if (
        isinstance(name, str)
        and name.isprintable()
        and _HARMLESS.fullmatch(name)
        and not (typed and _NUMBER.fullmatch(name))
    ):
        return name
    text = to_json(name if isinstance(name, str | int) else name_from_json(to_json(name)))
    return text.replace(";", "\\u003b").replace("|", "\\u007c")


def name_from_cell(text: str) -> Hashable:
    """The inverse of `name_to_cell`. 7 is a number, but 07 and 7.10 stay text."""
    if text.isdigit() and text.isascii() and len(text) < 19 and text[0] != "0":
        return int(text)
    if _PLAIN_STRING.fullmatch(text):
        return text[1:-1]
    with suppress(InputError):
        if text.startswith(('"', "[")):
            return name_from_json(text)
        if _NUMBER.fullmatch(text) and to_json(number := name_from_json(text)) == text:
            return number
    return text


def label_from_cell(text: str) -> str:
    """The inverse of `name_to_cell` for the name of an arc, which is always text."""
    return str(name_from_cell(text)) if text.startswith('"') else text


def find_vertex(given: Hashable, known: Collection[Hashable]) -> Hashable:
    """The vertex that an option means. A command line can give 7 and (0, 1) only as text."""
    if not isinstance(given, str) or given in known:
        return given
    if (named := name_from_cell(given)) in known:
        return named
    forms = {given, *(unicodedata.normalize(form, given) for form in ("NFC", "NFD"))}
    return next((v for v in known if forms & {v, to_json(v), quote(v, len(given))}), given)


def build_graph(
    arcs: Sequence[Arc],
    options: Options,
    source: Hashable = None,
    sink: Hashable = None,
    names: Sequence[str] | None = None,
) -> Graph:
    """The graph of an arc list. The options go before the file's own source and sink."""
    as_text = isinstance(options.source, str) or isinstance(options.sink, str)
    vertices = set(chain.from_iterable(arcs) if as_text else ())
    source, sink = (
        stated if given is None else find_vertex(given, vertices)
        for given, stated in ((options.source, source), (options.sink, sink))
    )
    try:
        return Graph(arcs, source, sink, names=names)
    except GraphError as error:
        message = str(error)
        if unclear := _UNCLEAR_END.fullmatch(message):
            message += f" with {option(unclear[1])}"
        named = [end for end in (source, sink) if isinstance(end, str | int)]
        if twins := near_twins(dict.fromkeys(chain(chain.from_iterable(arcs), named))):
            message += f". Note that {twins}"
        raise type(error)(message) from None


def near_twins(vertices: Collection[Hashable]) -> str | None:
    """A remark on the vertices whose names differ only in their spelling, if there are any."""
    if not any(isinstance(vertex, str) for vertex in vertices):
        return None
    first: dict[Hashable, Hashable] = {}
    twins = [
        (earlier, vertex)
        for vertex in vertices
        if (earlier := first.setdefault(_plain_spelling(vertex), vertex)) is not vertex
    ]
    if not twins:
        return None
    shown = ", and ".join(" and ".join(_distinctly(*pair)) for pair in twins[:3])
    more = f", and {len(twins) - 3:,} more such pairs," if len(twins) > 3 else ""
    return f"{shown}{more} are read as different vertices; if they are one, spell them alike"


def _plain_spelling(name: Hashable) -> Hashable:
    if not isinstance(name, str):
        return name
    text = _SPACES.sub("", unicodedata.normalize("NFKC", name).casefold()).rstrip(".")
    return int(whole[1]) if (whole := _WHOLE.fullmatch(text)) else text


def _distinctly(*names: Hashable) -> Iterable[str]:
    """Two Unicode forms of one name look alike, unless their characters are spelt out."""
    shown = [repr(name[:80]) if isinstance(name, str) else quote(name) for name in names]
    if len({unicodedata.normalize("NFKC", text) for text in shown}) > 1:
        return shown
    return (f"{text} ({ascii(text)[1:-1]})" for text in shown)


def _survives(name: object, depth: int) -> bool:
    if isinstance(name, tuple):
        return depth > 0 and all(_survives(part, depth - 1) for part in name)
    if isinstance(name, float | np.floating):
        return math.fabs(name) < 2**53
    return isinstance(name, str | int | np.integer)
