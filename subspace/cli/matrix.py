"""Compose the constraint matrix M. An instance is linearizable exactly when M sends it to 0."""

from argparse import ArgumentParser, Namespace

from subspace.cli import options
from subspace.cli.report import Report, count, table, written
from subspace.space.matrix_files import MATRIX_EXTENSIONS, write_matrix


def configure(parser: ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_order(parser)
    options.add_output(parser, "the matrix", MATRIX_EXTENSIONS)


def run(args: Namespace) -> Report:
    options.check_outputs(args)
    space = options.space_of(args, options.instance_of(args))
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
