"""Find a cheapest path and prove it optimal. A time limit or Ctrl-C gives the best path so far,
with a valid bound."""

import math
from argparse import ArgumentParser, Namespace

from subspace.certificates.document import write_certificate
from subspace.cli import options
from subspace.cli.report import Report, arcs, count, gap, names_of, number, table, vertices, written
from subspace.search.solution import solve


def configure(parser: ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_time_limit(parser)
    parser.add_argument(
        "--workers", type=int, metavar="N", help="threads in this process (default: one a core)"
    )
    parser.add_argument(
        "--cluster", metavar="ADDRESS", help="search on the Dask cluster with this scheduler"
    )
    parser.add_argument(
        "--gap",
        type=float,
        default=0,
        metavar="X",
        help="stop once no path can be cheaper by more than this share, such as 0.01",
    )
    parser.add_argument(
        "--start", metavar="PATH", help="a path to start from, as arc numbers or names: 0,3,5"
    )
    options.add_tolerance(parser)
    options.add_certificate(parser)


def run(args: Namespace) -> Report:
    options.check_outputs(args)
    instance = options.instance_of(args)
    graph = instance.graph
    found = solve(
        instance,
        time_limit=args.time_limit,
        workers=args.workers,
        client=args.cluster,
        tolerance=args.tolerance,
        gap=args.gap,
        start=None if args.start is None else options.path_of(graph, args.start, "--start"),
        certify=args.certificate is not None,
    )
    if args.certificate:
        write_certificate(found, args.certificate)
    within = f" (at the tolerance {found.tolerance:g})" if args.tolerance else ""
    rows = {"status": found.status + within}
    if found.status == "infeasible":
        rows["status"] = "infeasible: every path holds a forbidden set"
    elif found.path is None or found.cost is None:
        rows |= {"path": "no allowed path was found", "bound": number(found.bound)}
    else:
        rows |= {"cost": number(found.cost), "path": arcs(graph, found.path)}
        if graph.names is not None or not graph.acyclic:
            rows["vertices"] = vertices(graph, found.path)
        rows |= {"bound": number(found.bound), "gap": gap(found.cost, found.bound)}
    nodes = f", {count(found.nodes)} node{'s' * (found.nodes > 1)}" if found.nodes else ""
    rows["method"] = f"{found.method}{nodes}, {found.seconds:.2f} s"
    keys = "status", "cost", "path", "bound", "gap", "method", "tolerance", "nodes", "seconds"
    data = {key: getattr(found, key) for key in keys}
    data["path_names"] = None if found.path is None else names_of(graph, found.path)
    data = {key: None if value == math.inf else value for key, value in data.items()}
    return Report(data, table(rows) + written(args.certificate), int(found.status == "infeasible"))
