"""What a command has to say, and how numbers, arcs and paths look to people."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from linearize.base.display import display_name, display_number
from linearize.base.output import FileName
from linearize.base.scalars import Number, approximately, relative_gap
from linearize.model.graph import Graph

_LONGEST_NUMBER = 60  # characters


@dataclass(frozen=True)
class Report:
    """`data` is for `--json`, `lines` are for people, and `status` is the exit status."""

    data: Mapping[str, object]
    lines: Iterable[str]
    status: int = 0


def table(rows: Mapping[str, str]) -> list[str]:
    width = max(map(len, rows), default=0)
    return [f"{label:<{width}}  {value}" for label, value in rows.items()]


def count(value: int) -> str:
    return f"{value:,}" if value < 10**24 else f"about {approximately(value, 4)}"


def number(value: Number) -> str:
    """In full: as a decimal where that is short, and else as a fraction with a decimal beside."""
    text, near = display_number(value), approximately(value)
    if len(text) > _LONGEST_NUMBER:
        return f"about {near} (--json gives it exactly)"
    return f"{text} (about {near})" if "/" in text else text


def gap(cost: Number, bound: Number) -> str:
    size = Fraction(cost) - Fraction(bound)
    return f"{approximately(size, 6)} ({relative_gap(cost, bound):.2%})" if size else "0"


def printable(name: object) -> str:
    """A user's name for something, with no control characters for the terminal to act on."""
    text = display_name(name)
    return text if text.isprintable() else repr(text)


def arc(graph: Graph, index: int) -> str:
    """An arc's name, or its number where it has none."""
    if graph.names is None:
        return str(index)
    return _word(graph.names[index]) if graph.names[index].strip() else f"#{index}"


def arcs(graph: Graph, path: Iterable[int]) -> str:
    return " ".join(arc(graph, index) for index in path)


def vertices(graph: Graph, path: Iterable[int]) -> str:
    """The vertices that a path from the source visits."""
    return " -> ".join(map(printable, [graph.source, *(graph.arcs[index][1] for index in path)]))


def _word(name: str) -> str:
    """A name in quotes if it holds a space, so that a list of names can be told apart."""
    return repr(name) if " " in name else printable(name)


def names_of(graph: Graph, path: Iterable[int]) -> list[str] | None:
    return None if graph.names is None else [graph.names[index] for index in path]


def written(*paths: FileName | None) -> list[str]:
    return [f"Wrote {printable(path)}" for path in paths if path is not None]
