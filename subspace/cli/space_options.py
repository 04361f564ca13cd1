"""The options of the commands that ask about the subspace, or about a part of it."""

from argparse import ArgumentParser, Namespace
from dataclasses import fields
from pathlib import Path
from typing import TypedDict

from linearize.base.errors import GraphError
from linearize.base.limits import SECONDS_WITH_CYCLES
from linearize.formats.cost_files import with_cost_files
from linearize.formats.options import Options
from linearize.formats.tables.keys import ArcKeys
from linearize.model.graph import Graph
from linearize.model.instance import Instance
from subspace.cli import options
from subspace.cli.reading import load
from subspace.space.subspace import Subspace
from subspace.space.support import NAMED_SUPPORTS, Support

_SHAPE_THE_GRAPH = ("source", "sink", "two_way")
_BARE_MATRICES = (".npy", ".mtx")


class Part(TypedDict):
    """The keywords of `Subspace.basis` and of `verify`."""

    support: Support | None
    family: list[Instance] | None


def add_space(parser: ArgumentParser, seconds: float = SECONDS_WITH_CYCLES) -> None:
    """Add INPUT, the order and the time limit."""
    options.add_instance(parser)
    options.add_order(parser)
    parser.add_argument(
        "--time-limit",
        type=float,
        default=seconds,
        metavar="S",
        help=f"on a graph with cycles, give up after S seconds (default: {seconds:g})",
    )


def space_on(graph: Graph, args: Namespace, *instances: Instance) -> Subspace:
    """The space of the order that was asked for, or else of one that holds the instances."""
    least = max(2, *(instance.order for instance in instances))
    return Subspace(graph, least if args.order is None else args.order, time_limit=args.time_limit)


def add_part(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("a part of the subspace").add_argument
    add(
        "--support",
        choices=(*NAMED_SUPPORTS, "input"),
        help="only the members whose costs lie on the sets that fit on a path, on runs of "
        "consecutive arcs, or on the sets that have a cost in INPUT",
    )
    add(
        "--family",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="only the members in the span of these instances, which are on the graph of INPUT; "
        "a .npy or .mtx file is a matrix Q on that graph",
    )


def part_of(args: Namespace, instance: Instance) -> Part:
    family = args.family and [_member(name, args, instance.graph) for name in args.family]
    return Part(support=instance if args.support == "input" else args.support, family=family)


def _member(name: str, args: Namespace, graph: Graph) -> Instance:
    if name.lower().removesuffix(".gz").endswith(_BARE_MATRICES):
        pairs = Options(quadratic=name, pairs=args.pairs)
        return with_cost_files(Instance(graph), ArcKeys.of(graph), pairs)
    same_format = Path(name).suffixes == Path(args.input).suffixes
    given = {key: getattr(args, key) for key in _SHAPE_THE_GRAPH if same_format}
    defaults = {field.name: field.default for field in fields(Options)}
    member = load(Namespace(input=name, **defaults | given))
    if member.graph != graph:
        raise GraphError(
            f"{name}: this member of the family is on another graph than INPUT; give the same "
            "arcs in the same order, and the same source and sink. To make a member from the "
            "costs of pairs, run `subspace convert INPUT --quadratic FILE -o member.json`"
        )
    return member
