"""Write INPUT in the format that the extension of FILE names. Add .gz, .bz2 or .xz to pack it."""

from argparse import ArgumentParser, Namespace

from linearize.formats import write
from subspace.cli import options
from subspace.cli.report import Report, written


def configure(parser: ArgumentParser, costs: str | None = None) -> None:
    options.add_instance(parser, costs)
    options.add_output(parser, "the instance", options.INSTANCE_EXTENSIONS, required=True)


def run(args: Namespace) -> Report:
    options.check_outputs(args)
    instance = options.instance_of(args)
    write(instance, args.output)
    data = {"output": args.output, "arcs": len(instance.graph.arcs), "order": instance.order}
    return Report(data, written(args.output))
