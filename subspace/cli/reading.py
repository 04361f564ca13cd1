"""The INPUT of every command: a file with the options of `read`, or a built-in graph."""

import os
import re
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import fields

from linearize.base.errors import InputError, quote
from linearize.formats.options import DECIMAL_MARKS, PAIRS, Options
from linearize.formats.parsing.text import ReadingNote, located
from linearize.formats.reading import READERS, read, with_second_file
from linearize.model import families
from linearize.model.graph import Graph
from linearize.model.instance import Instance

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
        help=f"a file ({', '.join(READERS)}; also gzipped) or a built-in graph ({_SPELLINGS})",
    )
    add = parser.add_argument_group("reading INPUT").add_argument
    add("--source", metavar="VERTEX", help="the source, where the file leaves a choice")
    add("--sink", metavar="VERTEX", help="the sink, likewise")
    add("--quadratic", metavar="FILE", help="add the costs of a matrix or a list of pairs")
    add("--cost-column", metavar="NAME", help="the header of the costs in a CSV file, or none")
    add("--index-base", type=int, choices=(0, 1), help="the first arc's number in a list of pairs")
    add(
        "--pairs",
        choices=PAIRS,
        help="whether the entries (i, j) and (j, i) of --quadratic add up, repeat the same cost, "
        "or are listed once and stand for both",
    )
    add("--decimal", choices=DECIMAL_MARKS, metavar="MARK", help="'.' or ',' in a CSV file")
    add("--encoding", metavar="NAME", help="the code page of a text file, such as cp1250")
    add("--negate", action="store_true", help="read a maximisation, and minimise its negative")


def load(arguments: Namespace) -> Instance:
    """The instance that the arguments name. A built-in graph has no costs of its own."""
    options = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    graph = built_in_graph(arguments.input)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", ReadingNote)
        if graph is None:
            instance = read(arguments.input, **options)
        else:
            Options(**options).check_apply({"quadratic"}, "a built-in graph")
            instance = with_second_file(Instance(graph), Options(**options))
    for note in notes:
        print(f"note: {note.message}", file=sys.stderr)
    return instance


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
