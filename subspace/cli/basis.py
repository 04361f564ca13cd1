"""Compute a basis of the linearizable subspace. The vectors are the columns of a sparse matrix,
whose rows are the sets of arcs: by size, and then in lexicographic order."""

from argparse import ArgumentParser, Namespace

from linearize.model.instance import Instance, costs_of, instance_with
from subspace.cli import options
from subspace.cli.report import Report, count, table, written
from subspace.cli.space_options import add_part, add_space, part_of, space_on
from subspace.space.matrix_files import MATRIX_EXTENSIONS, write_matrix
from subspace.space.subspace import BASIS_METHODS
from subspace.space.support import graph_left_by


def configure(parser: ArgumentParser) -> None:
    add_space(parser)
    parser.add_argument(
        "--method",
        choices=BASIS_METHODS,
        default="local",
        help="local: exact, sparse and written down directly (the default); "
        "flint: the exact kernel of M; scipy: its orthonormal numeric kernel",
    )
    add_part(parser)
    options.add_output(parser, "the basis", MATRIX_EXTENSIONS)


def run(args: Namespace) -> Report:
    options.check_outputs(args)
    instance = options.instance_of(args)
    part = part_of(args, instance)
    support, family = part["support"], part["family"]
    graph = graph_left_by([instance, *(family or ())], instance.graph)
    space = space_on(graph, args, instance, *(family or ()))

    def on_graph(given: Instance) -> Instance:
        """The same costs, on the graph without the forbidden arcs."""
        return instance_with(Instance, graph, costs_of(given))

    basis = space.basis(
        args.method,
        support=on_graph(support) if isinstance(support, Instance) else support,
        family=family and map(on_graph, family),
    )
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
