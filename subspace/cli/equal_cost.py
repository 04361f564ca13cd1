"""Decide whether all paths cost the same (the APECP). A yes comes with that cost. A no comes
with two paths that differ, and exits with status 1."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from linearize.decision.apecp import equal_cost
from subspace.cli import options
from subspace.cli.report import Report, arcs, number


def configure(parser: ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_tolerance(parser)


def run(args: Namespace) -> Report:
    instance = options.instance_of(args)
    found = equal_cost(instance, tolerance=args.tolerance)
    kind = "exactly" if found.tolerance is None else f"at the tolerance {found.tolerance:g}"
    if found.cost is not None:
        return Report(asdict(found), [f"Every path costs {number(found.cost)} ({kind})."])
    lines = [
        f"  cost {number(cost)}: arcs {arcs(instance.graph, path)}"
        for path, cost in zip(found.paths or (), found.costs or (), strict=True)
    ]
    return Report(asdict(found), [f"These two paths differ ({kind}):", *lines], 1)
