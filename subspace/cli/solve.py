"""Find a cheapest path and prove it optimal. A time limit or Ctrl-C gives the best path so far,
with a valid bound."""

from argparse import ArgumentParser, Namespace

from subspace.cli import options
from subspace.cli.report import Report, arcs, count, gap, names_of, number, table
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
    options.add_tolerance(parser)


def run(args: Namespace) -> Report:
    instance = options.instance_of(args)
    found = solve(
        instance,
        time_limit=args.time_limit,
        workers=args.workers,
        client=args.cluster,
        tolerance=args.tolerance,
        gap=args.gap,
    )
    within = f" (at the tolerance {found.tolerance:g})" if args.tolerance else ""
    nodes = f", {count(found.nodes)} nodes" if found.nodes else ""
    rows = {
        "status": found.status + within,
        "cost": number(found.cost),
        "path": arcs(instance.graph, found.path),
        "bound": number(found.bound),
        "gap": gap(found.cost, found.bound),
        "method": f"{found.method}{nodes}, {found.seconds:.2f} s",
    }
    keys = "status", "cost", "path", "bound", "gap", "method", "tolerance", "nodes", "seconds"
    data = {key: getattr(found, key) for key in keys}
    return Report(data | {"path_names": names_of(instance.graph, found.path)}, table(rows))
