"""Compose the constraint matrix M. An instance is linearizable exactly when M sends it to 0."""

from argparse import ArgumentParser, Namespace

from linearize.model.closed_arcs import unconstrained
from subspace.cli import options
from subspace.cli.report import Report, count, table, written
from subspace.cli.space_options import add_space, space_on
from subspace.space.matrix_files import MATRIX_EXTENSIONS, write_matrix


def configure(parser: ArgumentParser) -> None:
    add_space(parser)
    options.add_output(parser, "the matrix", MATRIX_EXTENSIONS)


def run(args: Namespace) -> Report:
    options.check_outputs(args)
    instance = options.instance_of(args)
    space = space_on(unconstrained(instance).graph, args, instance)
    matrix = space.constraints
    if args.output:
        write_matrix(matrix, args.output)
    sizes = {
        "rows": int(matrix.shape[0]),
        "coordinates": int(matrix.shape[1]),
        "nonzeros": int(matrix.nnz),
        "order": space.order,
    }
    rows = {key: count(value) for key, value in sizes.items()}
    return Report(sizes, table(rows) + written(args.output))
