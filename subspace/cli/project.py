"""Find the linearizable instance nearest to INPUT, in the Euclidean norm of the costs."""

from argparse import ArgumentParser, Namespace

from linearize.formats import write
from subspace.cli import options
from subspace.cli.report import Report, number, table, written
from subspace.cli.space_options import add_space, space_on


def configure(parser: ArgumentParser) -> None:
    add_space(parser)
    parser.add_argument(
        "--exact", action="store_true", help="in rational arithmetic, which suits small graphs"
    )
    options.add_output(parser, "the nearest instance", options.INSTANCE_EXTENSIONS)


def run(args: Namespace) -> Report:
    options.check_outputs(args)
    instance = options.instance_of(args)
    nearest = space_on(instance.graph, args, instance).project(instance, exact=args.exact)
    if args.output:
        write(nearest, args.output)
    squared = nearest.squared_distance if args.exact else None
    rows = {"distance": number(nearest.distance)}
    if squared is not None:
        rows["its square"] = number(squared)
    data = {"distance": nearest.distance, "squared_distance": squared}
    return Report(data, table(rows) + written(args.output))
