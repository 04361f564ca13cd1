"""Draw the graph with its nonbasic tree, its costs, a path or a violated two-path system; or draw
the sparsity of M, or a bound over time. This needs the `plot` extra."""

import re
from argparse import ArgumentParser, Namespace
from typing import Any

from linearize.base.errors import InputError, quote
from linearize.decision.decide import decide
from linearize.drawing.figures import EXTENSIONS, check_picture, short_number
from linearize.drawing.layout import LAYOUTS, lay_out
from linearize.drawing.picture import draw
from linearize.model.graph import Graph, dag_of
from linearize.model.instance import Instance, costs_of
from subspace.bounds.bound import lower_bound
from subspace.cli import options
from subspace.cli.report import Report, written
from subspace.plots import draw_convergence, draw_matrix
from subspace.search.solution import solve

_GRAPHS = ("graph", "tree", "costs", "path", "witness")
_APPLIES_TO = {
    "layout": _GRAPHS,
    "path": ("path",),
    "order": ("matrix", "convergence"),
    "time_limit": ("path", "convergence"),
    "tolerance": ("costs", "witness"),
}


def configure(parser: ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_output(parser, "the picture", EXTENSIONS, required=True)
    parser.add_argument(
        "--show",
        choices=(*_GRAPHS, "matrix", "convergence"),
        help="graph (the default); tree: its nonbasic arcs; costs: the linearizing costs, or else "
        "those of single arcs; path: an optimal one; witness: a violated two-path system; "
        "matrix: the sparsity of M; convergence: a lower bound over time",
    )
    parser.add_argument(
        "--layout", choices=LAYOUTS, help="auto (the default) is grid wherever the graph is one"
    )
    parser.add_argument(
        "--path",
        metavar="ARCS",
        help="show this path and solve nothing: arc numbers such as 0,3,5, or names such as x1,x4",
    )
    options.add_order(parser)
    options.add_time_limit(parser)
    options.add_tolerance(parser)


def run(args: Namespace) -> Report:
    show = args.show or ("graph" if args.path is None else "path")
    for name, pictures in _APPLIES_TO.items():
        if getattr(args, name) is not None and show not in pictures:
            raise InputError(
                f"--{name.replace('_', '-')} does not apply to --show {show}; "
                f"leave it out, or show one of {', '.join(pictures)}"
            )
    options.check_outputs(args)
    check_picture(args.output)
    instance = options.instance_of(args)
    if show == "matrix":
        draw_matrix(options.space_of(args, instance), args.output)
    elif show == "convergence":
        bound = lower_bound(instance, order=args.order, time_limit=args.time_limit)
        draw_convergence(bound, args.output)
    else:
        layout = args.layout or "auto"
        lay_out(dag_of(instance.graph), layout)  # so that a refusal does not wait for a search
        draw(instance.graph, args.output, layout=layout, **_marks(show, instance, args))
    return Report({"show": show, "output": args.output}, written(args.output))


def _marks(show: str, instance: Instance, args: Namespace) -> dict[str, Any]:
    """The options of `draw`."""
    if show == "costs":
        return _costs(instance, args.tolerance)
    if show == "path":
        return _path(instance, args)
    if show == "witness":
        if witness := decide(instance, tolerance=args.tolerance).witness:
            return {"witness": witness}
        raise InputError(
            f"{args.input}: the instance is linearizable, so it violates no two-path system; "
            "use --show costs, or other costs such as --costs random"
        )
    return {"tree": show == "tree"}


def _costs(instance: Instance, tolerance: float | None) -> dict[str, Any]:
    table = costs_of(instance)
    own = table.linear().tolist()
    if table.degree() < 2 and not len(table.block(0)):
        return {"costs": own, "title": "Arc costs"}
    decision = decide(instance, tolerance=tolerance)
    if not decision:
        return {"costs": own, "title": "Not linearizable\nOnly the costs of single arcs are shown"}
    within = "" if decision.exact else f"\nat the tolerance {decision.tolerance:g}"
    return {"costs": decision.costs, "tree": True, "title": f"Linearizing costs{within}"}


def _path(instance: Instance, args: Namespace) -> dict[str, Any]:
    if args.path is None:
        solution = solve(instance, time_limit=args.time_limit)
        path = solution.path
        optimal = solution.status == "optimal"
        kind = "An optimal path" if optimal else f"The best path found ({solution.status})"
    else:
        words = args.path.replace(",", " ").split()
        path, kind = tuple(_arc(instance.graph, word) for word in words), "A path"
    return {"path": path, "title": f"{kind}, of cost {short_number(instance.cost(path), 12)}"}


def _arc(graph: Graph, word: str) -> int:
    if re.fullmatch("[0-9]{1,18}", word):
        return int(word)
    if graph.names is None or graph.names.count(word) != 1:
        raise InputError(f"--path: {quote(word)} names no single arc; give numbers such as 0,3,5")
    return graph.names.index(word)
