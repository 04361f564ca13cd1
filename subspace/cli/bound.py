"""Bound the optimum from below by a linearizable instance that is nowhere above INPUT. For exact
costs the bound is an exact rational, and it is valid however the search ends."""

from argparse import ArgumentParser, Namespace

from linearize.base.errors import GraphError
from linearize.formats import read
from linearize.model.instance import Instance
from subspace.bounds.bound import BOUND_METHODS, lower_bound
from subspace.certificates.document import write_certificate
from subspace.cli import options
from subspace.cli.report import Report, arcs, gap, names_of, number, table, written

_MEANINGS = {
    "optimal": "the best bound of its kind",
    "finished": "a better bound may exist",
    "infeasible": "every path holds a forbidden set",
}


def configure(parser: ArgumentParser) -> None:
    options.add_instance(parser)
    parser.add_argument(
        "--method",
        choices=BOUND_METHODS,
        help="ascent: fast, and close to lp at order 2 (the default); gl: Gilmore-Lawler; "
        "lp: the best bound, by HiGHS (the default with --family or a higher --order); "
        "sparse: for sparse costs, factors and forbidden sets, on any graph",
    )
    options.add_order(parser)
    parser.add_argument(
        "--family",
        nargs="+",
        metavar="FILE",
        help="search only the span of these linearizable instances, plus any arc costs",
    )
    options.add_time_limit(parser)
    parser.add_argument(
        "--workers", type=int, metavar="N", help="the number of threads (default: one a core)"
    )
    options.add_certificate(parser)


def run(args: Namespace) -> Report:
    options.check_outputs(args)
    instance = options.instance_of(args)
    family = args.family and [_member(name, instance) for name in args.family]
    bound = lower_bound(
        instance,
        args.method,
        order=args.order,
        time_limit=args.time_limit,
        family=family,
        workers=args.workers,
    )
    if args.certificate:
        write_certificate(bound, args.certificate)
    meaning = _MEANINGS.get(bound.status, "the bound is valid, but the search fell short")
    infeasible = bound.status == "infeasible"
    rows = {} if infeasible else {"bound": number(bound.value)}
    rows["method"] = bound.method + ("" if bound.proof else f", at order {bound.order}")
    if args.method not in (None, bound.method):
        rows["method"] += f" (in place of {args.method}, which is weaker here or does not apply)"
    if bound.status == "optimal" and not bound.gap:
        meaning = "the good path is optimal"
    rows["status"] = f"{bound.status}: {meaning}"
    if bound.path is not None and bound.path_cost is not None:
        rows["good path"] = arcs(instance.graph, bound.path)
        rows["its cost"] = number(bound.path_cost)
        rows["gap"] = gap(bound.path_cost, bound.value)
    data = {
        "bound": None if infeasible else bound.value,
        **{key: getattr(bound, key) for key in ("method", "status", "order", "path", "path_cost")},
        "gap": None if bound.path is None else bound.gap,
        "path_names": None if bound.path is None else names_of(instance.graph, bound.path),
    }
    return Report(data, table(rows) + written(args.certificate), int(infeasible))


def _member(name: str, instance: Instance) -> Instance:
    member = read(name)
    if member.graph != instance.graph:
        raise GraphError(f"{name}: the graph is not that of INPUT; list the same arcs, in order")
    return member
