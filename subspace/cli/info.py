"""Count the paths, the coordinates and the dimension of the linearizable subspace, and show why the
graph is not universally linearizable. What cycles make too hard to count is reported as unknown."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import asdict
from typing import TypeVar

from linearize.base.errors import CostError, TooLargeError
from linearize.model.closed_arcs import unconstrained
from linearize.model.cycles.simple_paths import count_paths
from linearize.model.graph import Graph, digraph_of
from subspace.cli import options
from subspace.cli.report import Report, arcs, count, printable, table
from subspace.cli.space_options import add_space, space_on
from subspace.space.obstruction import Obstruction

_SECONDS = 8  # for the dimension. The paths get half as long.
_Answer = TypeVar("_Answer")


def configure(parser: ArgumentParser) -> None:
    add_space(parser, _SECONDS)


def run(args: Namespace) -> Report:
    instance, reasons = options.instance_of(args), []
    try:
        graph = unconstrained(instance).graph
    except CostError as error:
        graph = instance.graph
        reasons.append(str(error))
    space, all_paths_allowed = space_on(graph, args, instance), not reasons

    def attempt(question: Callable[[], _Answer]) -> _Answer | None:
        try:
            return question()
        except TooLargeError as error:
            if graph.acyclic:
                raise
            reasons.append(str(error))
            return None

    paths = codimension = obstruction = universal = None
    if all_paths_allowed:
        if not graph.acyclic:
            from subspace.space.cycles.constraints import compile_kernels

            compile_kernels()
        paths = attempt(lambda: count_paths(digraph_of(graph), args.time_limit / 2))
        if paths is not None or space.order == 1:
            codimension = attempt(lambda: space.codimension)
        if (universal := attempt(lambda: space.universal)) is False:
            obstruction = space.obstruction
    sizes = {
        "vertices": len(instance.graph.vertices),
        "arcs": len(graph.arcs),
        "paths": paths,
        "order": space.order,
        "coordinates": space.coordinates.size,
        "dimension": None if codimension is None else space.dimension,
        "codimension": codimension,
    }
    rows = {key: "unknown" if value is None else count(value) for key, value in sizes.items()}
    rows["acyclic"] = "yes" if graph.acyclic else "no"
    answers = {True: "yes: every instance is linearizable", False: "no", None: "unknown"}
    rows["universal"] = answers[universal]
    lines = table(rows) + ([] if obstruction is None else _describe(graph, obstruction))
    lines += [f"Some figures are unknown: {reason}." for reason in reasons[:1]]
    shown = None if obstruction is None else asdict(obstruction)
    data = {**sizes, "universal": universal, "acyclic": graph.acyclic, "obstruction": shown}
    return Report(data, lines)


def _describe(graph: Graph, obstruction: Obstruction) -> list[str]:
    if obstruction.prefixes is None or obstruction.suffixes is None:
        paths = (f"  {w:+} times  {arcs(graph, path)}" for w, path in obstruction.combination or ())
        return ["The obstruction: the arcs of these paths cancel, and their sets do not.", *paths]
    vertex = printable(obstruction.vertex)
    return [
        f"The obstruction: two paths lead to the vertex {vertex}, and two lead on from it.",
        *(f"  prefix  {arcs(graph, path)}" for path in obstruction.prefixes),
        *(f"  suffix  {arcs(graph, path)}" for path in obstruction.suffixes),
    ]
