"""Decide whether all paths cost the same (the APECP). A yes comes with that cost. A no comes
with two paths that differ, and exits with status 1."""

from argparse import ArgumentParser, Namespace

from linearize.decision.apecp import equal_cost
from subspace.certificates.document import write_certificate
from subspace.cli import options
from subspace.cli.linearize import add_time_limit
from subspace.cli.report import Report, arcs, number, written


def configure(parser: ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_tolerance(parser)
    add_time_limit(parser)
    options.add_certificate(parser)


def run(args: Namespace) -> Report:
    options.check_outputs(args)
    instance = options.instance_of(args)
    found = equal_cost(instance, tolerance=args.tolerance, time_limit=args.time_limit)
    if args.certificate:
        write_certificate(found, args.certificate)
    kind = "exactly" if found.tolerance is None else f"at the tolerance {found.tolerance:g}"
    if found.cost is not None:
        lines = [f"Every path costs {number(found.cost)} ({kind})."]
    else:
        lines = [f"These two paths differ ({kind}):"]
        for path, cost in zip(found.paths or (), found.costs or (), strict=True):
            lines.append(f"  cost {number(cost)}: arcs {arcs(instance.graph, path)}")
    data = {key: getattr(found, key) for key in ("equal", "cost", "paths", "costs", "tolerance")}
    return Report(data, [*lines, *written(args.certificate)], int(not found))
