"""Count the paths, the coordinates and the dimension of the linearizable subspace."""

from argparse import ArgumentParser, Namespace

from linearize.model.graph import dag_of
from subspace.cli import options
from subspace.cli.report import Report, count, table


def configure(parser: ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_order(parser)


def run(args: Namespace) -> Report:
    space = options.space_of(args, options.instance_of(args))
    graph = space.graph
    sizes = {
        "vertices": len(graph.vertices),
        "arcs": len(graph.arcs),
        "paths": graph.path_count,
        "order": space.order,
        "coordinates": space.coordinates.size,
        "dimension": space.dimension,
        "codimension": space.codimension,
    }
    rows = {key: count(value) for key, value in sizes.items()}
    if ignored := len(graph.arcs) - len(dag_of(graph).leaving.arcs):
        rows["arcs"] += f" ({ignored:,} on no source-sink path, and so ignored)"
    rows["universal"] = "yes: every instance is linearizable" if space.universal else "no"
    return Report({**sizes, "universal": space.universal}, table(rows))
