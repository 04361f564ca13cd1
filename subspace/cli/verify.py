"""Check a certificate or a saved basis against INPUT, in exact arithmetic and by a method of its
own. A false claim exits with status 1. A file that cannot be read, or a check that runs out of
time, exits with status 2."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from subspace.certificates.verification import verify
from subspace.cli import options
from subspace.cli.report import Report
from subspace.cli.space_options import add_part, part_of


def configure(parser: ArgumentParser) -> None:
    options.add_instance(parser)
    parser.add_argument(
        "file", metavar="FILE", help="a certificate (.json) or a basis (.npz, .mtx, .mat)"
    )
    add_part(parser)
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="S",
        help="give up after S seconds (default: 60 on a graph with cycles, but none for the proof "
        "of a solution)",
    )


def run(args: Namespace) -> Report:
    instance = options.instance_of(args)
    verdict = verify(instance, args.file, time_limit=args.time_limit, **part_of(args, instance))
    line = f"Valid: {verdict.proves}." if verdict else f"Not valid: {verdict.reason}."
    return Report(asdict(verdict), [line], int(not verdict))
