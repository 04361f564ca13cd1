"""Draw the graph with its nonbasic tree, its costs, a path, or the evidence that it is not
linearizable. Or draw the sparsity of M, or a bound over time. This needs the `plot` extra."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

from linearize.base.errors import InputError
from linearize.decision.decide import decide
from linearize.drawing.figures import EXTENSIONS, check_picture, short_number
from linearize.drawing.layout import LAYOUTS, lay_out
from linearize.drawing.picture import draw
from linearize.model.closed_arcs import unconstrained
from linearize.model.graph import digraph_of
from linearize.model.instance import Instance, costs_of, forbidden_of
from subspace.bounds.bound import lower_bound
from subspace.cli import options
from subspace.cli.report import Report, written
from subspace.cli.space_options import space_on
from subspace.plots import NO_PATH_ALLOWED, draw_convergence, draw_matrix
from subspace.search.solution import solve
from subspace.space.subspace import Subspace

Marks = dict[str, Any]  # options of `draw`

_ONLY_SINGLE_ARCS = "Only the costs of single arcs are shown"
_GRAPHS = ("graph", "tree", "costs", "path", "witness", "obstruction")
_APPLIES_TO = {
    "layout": _GRAPHS,
    "path": ("path",),
    "order": ("obstruction", "matrix", "convergence"),
    "time_limit": ("costs", "path", "witness", "obstruction", "matrix", "convergence"),
    "tolerance": ("costs", "witness"),
}


def configure(parser: ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_output(parser, "the picture", EXTENSIONS, required=True)
    parser.add_argument(
        "--show",
        choices=(*_GRAPHS, "matrix", "convergence"),
        help="graph (the default); tree: its nonbasic arcs; costs: the linearizing costs, or else "
        "those of single arcs; path: an optimal one; witness: why the instance is not "
        "linearizable; obstruction: why not every instance on the graph is; "
        "matrix: the sparsity of M; convergence: a lower bound over time",
    )
    parser.add_argument(
        "--layout",
        choices=LAYOUTS,
        help="auto (the default) picks the one that suits the graph; stress suits road maps",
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
    status = 0
    if show == "matrix":
        draw_matrix(_space(instance, args), args.output)
    elif show == "convergence":
        bound = lower_bound(instance, order=args.order, time_limit=args.time_limit)
        draw_convergence(bound, args.output)
        status = int(bound.status == "infeasible")
    else:
        status = _draw_graph(show, instance, args)
    lines = [f"{NO_PATH_ALLOWED}."] * status + written(args.output)
    return Report({"show": show, "output": args.output}, lines, status)


def _draw_graph(show: str, instance: Instance, args: Namespace) -> int:
    """Draw the graph with what `show` asks for, and give the exit status."""
    layout = args.layout or "auto"
    lay_out(digraph_of(instance.graph), layout)  # so that a refusal does not wait for a search
    marks = _MARKS[show](instance, args)
    forbidden = [arcs for sets in forbidden_of(instance) for arcs in sets.tolist()]
    draw(instance.graph, args.output, layout=layout, forbidden=forbidden, **marks)
    return int(marks.get("title") == NO_PATH_ALLOWED)


def _space(instance: Instance, args: Namespace) -> Subspace:
    return space_on(unconstrained(instance).graph, args, instance)


def _costs(instance: Instance, args: Namespace) -> Marks:
    table = costs_of(instance)
    own = table.linear().tolist()
    if table.degree() < 2 and not len(table.block(0)):
        return {"costs": own, "title": "Arc costs"}
    if any(sets.shape[1] > 1 for sets in forbidden_of(instance)):
        return {"costs": own, "title": _ONLY_SINGLE_ARCS}
    decision = decide(instance, tolerance=args.tolerance, time_limit=args.time_limit)
    if not decision:
        return {"costs": own, "title": f"Not linearizable\n{_ONLY_SINGLE_ARCS}"}
    within = "" if decision.exact else f"\nat the tolerance {decision.tolerance:g}"
    return {"costs": decision.costs, "tree": True, "title": f"Linearizing costs{within}"}


def _path(instance: Instance, args: Namespace) -> Marks:
    if args.path is not None:
        path, kind = options.path_of(instance.graph, args.path, "--path"), "A path"
    else:
        solution = solve(instance, time_limit=args.time_limit)
        if solution.path is None:
            infeasible = solution.status == "infeasible"
            return {
                "title": NO_PATH_ALLOWED if infeasible else f"No path found ({solution.status})"
            }
        path, optimal = solution.path, solution.status == "optimal"
        kind = "An optimal path" if optimal else f"The best path found ({solution.status})"
    return {"path": path, "title": f"{kind}, of cost {short_number(instance.cost(path), 12)}"}


def _witness(instance: Instance, args: Namespace) -> Marks:
    decision = decide(instance, tolerance=args.tolerance, time_limit=args.time_limit)
    if decision:
        raise InputError(
            f"{args.input}: the instance is linearizable, so there is no witness to draw; "
            "use --show costs, or other costs such as --costs random"
        )
    if decision.combination is None:
        return {"witness": decision.witness}
    table = costs_of(instance)
    total = sum(weight * table.evaluate(path) for weight, path in decision.combination)
    return {
        "combination": decision.combination,
        "title": "With these weights the arcs of the paths cancel,\n"
        f"but their costs add up to {short_number(total, 12)}",
    }


def _obstruction(instance: Instance, args: Namespace) -> Marks:
    obstruction = _space(instance, args).obstruction
    if obstruction is None:
        return {"title": "No obstruction:\nevery instance is linearizable"}
    return {"obstruction": obstruction, "title": "Why not every instance is linearizable"}


_MARKS: dict[str, Callable[[Instance, Namespace], Marks]] = {
    "graph": lambda instance, args: {},
    "tree": lambda instance, args: {"tree": True},
    "costs": _costs,
    "path": _path,
    "witness": _witness,
    "obstruction": _obstruction,
}
