"""Compute a basis of the linearizable subspace. The vectors are the columns of a sparse matrix,
whose rows are the sets of arcs: by size, and then in lexicographic order."""

from argparse import ArgumentParser, Namespace

from subspace.cli import options
from subspace.cli.report import Report, count, table, written
from subspace.space.matrix_files import MATRIX_EXTENSIONS, write_matrix
from subspace.space.subspace import BASIS_METHODS


def configure(parser: ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_order(parser)
    parser.add_argument(
        "--method",
        choices=BASIS_METHODS,
        default="local",
        help="local: exact, sparse and written down directly (the default); "
        "flint: the exact kernel of M; scipy: its orthonormal numeric kernel",
    )
    options.add_output(parser, "the basis", MATRIX_EXTENSIONS)


def run(args: Namespace) -> Report:
    options.check_outputs(args)
    space = options.space_of(args, options.instance_of(args))
    basis = space.basis(args.method)
    if args.output:
        write_matrix(basis, args.output)
    sizes = {
        "dimension": int(basis.shape[1]),
        "coordinates": int(basis.shape[0]),
        "nonzeros": int(basis.nnz),
        "order": space.order,
    }
    rows = {key: count(value) for key, value in sizes.items()} | {"method": args.method}
    return Report({**sizes, "method": args.method}, table(rows) + written(args.output))
