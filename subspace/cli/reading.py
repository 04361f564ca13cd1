"""The INPUT of every command: a file with the options of `read`, or a built-in graph."""

import os
import re
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import fields

import numpy as np

from linearize.base.errors import InputError, quote
from linearize.formats.cost_files import with_cost_files
from linearize.formats.options import COST_FILES, DECIMAL_MARKS, PAIRS, UNLISTED_TURNS, Options
from linearize.formats.parsing.text import ReadingNote, located
from linearize.formats.reading import FORMATS, read
from linearize.formats.tables.keys import ArcKeys
from linearize.model import families
from linearize.model.graph import Graph, digraph_of
from linearize.model.instance import Instance, forbidden_of

_FAMILIES: dict[str, tuple[Callable[..., Graph], str]] = {
    "grid": (families.grid, "RxC"),
    "open-grid": (families.open_grid, "RxC"),
    "tournament": (families.tournament, "N"),
    "two-way-grid": (lambda *size: families.two_way(families.grid(*size)), "RxC"),
    "complete": (families.complete, "N"),
    "par": (families.par, "K"),
}
_SPELLINGS = ", ".join(f"{name}:{shape}" for name, (_, shape) in _FAMILIES.items())


def add_input_arguments(parser: ArgumentParser) -> None:
    """Add INPUT, and a flag for each option of `read`."""
    parser.add_argument(
        "input",
        metavar="INPUT",
        help=f"a file ({', '.join(FORMATS)}; also as .gz, .bz2 or .xz) "
        f"or a built-in graph ({_SPELLINGS})",
    )
    add = parser.add_argument_group("reading INPUT").add_argument
    add("--source", metavar="VERTEX", help="the source, where the file leaves a choice")
    add("--sink", metavar="VERTEX", help="the sink, likewise")
    add("--cost-column", metavar="NAME", help="the column or attribute of the costs, or none")
    add("--two-way", action="store_true", help="let every link run in both directions")
    add("--decimal", choices=DECIMAL_MARKS, metavar="MARK", help="'.' or ',' in a CSV file")
    add("--encoding", metavar="NAME", help="the code page of a text file, such as cp1250")
    add("--negate", action="store_true", help="read a maximisation, and minimise its negative")
    add = parser.add_argument_group("costs and bans from further files").add_argument
    add("--linear", metavar="FILE", help="one cost for each arc, in place of those of INPUT")
    add("--quadratic", metavar="FILE", help="add the costs of a matrix or a list of pairs")
    add(
        "--pairs",
        choices=PAIRS,
        help="whether the entries (i, j) and (j, i) of --quadratic add up, repeat the same cost, "
        "or are listed once and stand for both",
    )
    add("--factor", metavar="FILE", help="add |F'x|^2 for a matrix F with a row for each arc")
    add("--samples", metavar="FILE", help="observed costs, with a column for each arc")
    add("--risk", metavar="X", help="a path costs its sample mean plus X times its variance")
    add("--turns", metavar="FILE", help="penalties or bans of turns, by links or by vertices")
    add("--unlisted-turns", choices=UNLISTED_TURNS, help="what holds for the other turns")
    add("--forbid", metavar="FILE", help="arcs or sets of arcs that no path may hold")
    add("--index-base", type=int, choices=(0, 1), help="the first arc's number in these lists")


def input_files(arguments: Namespace) -> list[str]:
    """INPUT and the further files, which no output may overwrite."""
    names = (getattr(arguments, name) for name in ("input", *COST_FILES))
    return [name for name in names if name is not None]


def load(arguments: Namespace) -> Instance:
    """The instance that the arguments name. A built-in graph has no costs of its own."""
    options = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    graph = built_in_graph(arguments.input)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", ReadingNote)
        try:
            if graph is None:
                instance = read(arguments.input, **options)
            else:
                instance = _on_built_in(graph, Options(**options))
        finally:  # a note may explain a refusal
            for note in notes:
                print(f"note: {note.message}", file=sys.stderr)
    arguments.loaded = instance
    return instance


def ignored_arcs(instance: Instance) -> list[str]:
    """A line for people about the arcs that no path can use, if there are any."""
    graph = instance.graph
    closed = {arc for sets in forbidden_of(instance) if sets.shape[1] == 1 for arc in sets[:, 0]}
    dead = set(np.flatnonzero(digraph_of(graph).tail < 0).tolist())
    if not dead and not closed:
        return []
    example = min(dead or closed)
    name = example if graph.names is None else quote(graph.names[example])
    tail, head = map(quote, graph.arcs[example])
    cause = "on no source-sink path"
    if closed - dead:
        cause = f"forbidden or {cause}" if dead else "forbidden"
    count = len(dead | closed)
    return [
        f"Ignored {count:,} of the {len(graph.arcs):,} arcs as {cause}"
        f"{', such as' if count > 1 else ':'} arc {name} from {tail} to {head}."
    ]


def _on_built_in(graph: Graph, options: Options) -> Instance:
    options.check_apply({"two_way"}, "a built-in graph")
    graph = families.two_way(graph) if options.two_way else graph
    return with_cost_files(Instance(graph), ArcKeys.of(graph), options)


def built_in_graph(text: str) -> Graph | None:
    """The graph of a text such as `grid:3x4`, or None if the text names a file."""
    match = re.fullmatch(r"([A-Za-z_-]{2,})(?::([^./\\]*))?", text)
    if not match or os.path.lexists(text):
        return None
    name = match[1].lower()
    if name not in _FAMILIES:
        if match[2] is None:
            return None
        raise InputError(f"{quote(text)} is neither a file nor a built-in graph; use {_SPELLINGS}")
    build, shape = _FAMILIES[name]
    sizes = re.split("[xX×]", match[2] or "")
    if len(sizes) != len(shape.split("x")) or not all(
        re.fullmatch("[0-9]{1,30}", s) for s in sizes
    ):
        example = re.sub("[A-Z]", "5", shape)
        raise InputError(
            f"cannot read the size in {quote(text)}; write {name}:{shape}, such as {name}:{example}"
        )
    with located(text):
        return build(*map(int, sizes))
