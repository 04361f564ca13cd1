"""From links, which may run both ways, to the arcs of an instance.

Arc i is link i. The second arcs of the two-way links follow all of those, in the same order.
"""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers
from linearize.base.errors import GraphError, InputError, quote
from linearize.base.limits import check_arcs
from linearize.base.output import FileName
from linearize.formats.options import Options, option
from linearize.formats.parsing.names import build_graph
from linearize.formats.parsing.text import note
from linearize.formats.tables.directions import BACKWARD, BOTH, CLOSED
from linearize.formats.tables.keys import ArcKeys
from linearize.model.families import reverse_name
from linearize.model.graph import Arc, Graph
from linearize.model.instance import (
    Instance,
    costs_of,
    forbidden_of,
    instance_from_parts,
    instance_with,
)

Keyed = tuple[Instance, ArcKeys]
"""An instance, with the keys by which further files name its arcs."""


@dataclass(frozen=True, eq=False)
class Links:
    """The links of a network. `ends` has a row of two positions in `vertices` for each.

    `costs` and `infinite` list the links along their direction, and then again against it.
    """

    vertices: Sequence[Hashable]
    ends: Ints
    directions: Array
    costs: Numbers
    infinite: Array
    keys: Sequence[str] | None = None
    other_names: Sequence[str] | None = None


def instance_of_links(
    links: Links, path: FileName, options: Options, source: Hashable = None, sink: Hashable = None
) -> Keyed:
    """A link that is closed in both directions keeps its number, as a forbidden arc."""
    count = len(links.ends)
    link = np.append(np.arange(count), np.flatnonzero(links.directions == BOTH))
    check_arcs(len(link))
    against = np.append(links.directions == BACKWARD, np.ones(len(link) - count, np.bool_))
    vertices = np.fromiter(links.vertices, object, len(links.vertices))
    tails, heads = (vertices[links.ends[link, side.astype(int)]] for side in (against, ~against))
    arcs: list[Arc] = list(zip(tails.tolist(), heads.tolist(), strict=True))

    names = links.keys
    if against.any():
        own = links.keys or list(map(str, range(count)))
        named = np.array(own, object)[link]
        named[against] = list(map(reverse_name, named[against]))
        names = named.tolist()
    if len(link) > count and options.source is options.sink is source is sink is None:
        source, sink = _ends_as_listed(arcs[:count], path)
    graph = build_graph(arcs, options, source, sink, names)

    entry = link + count * against
    closed = np.flatnonzero(links.infinite[entry] | (links.directions[link] == CLOSED))
    costs = np.arange(len(link))[:, None], links.costs[entry]
    instance = instance_from_parts(graph, [costs], forbidden=[closed[:, None]])
    keys = ArcKeys(graph, link, against, links.keys) if against.any() else ArcKeys.of(graph)
    return instance, replace(keys, other_names=links.other_names)


def stand_in(count: int) -> Graph:
    """A graph that only numbers `count` links, to hold their costs until `on_arcs` moves them."""
    return Graph([(0, 1)] * count)


def on_arcs(instance: Instance, keys: ArcKeys) -> Instance:
    """The costs of an instance with an arc for each link, or for each arc, on the keys' graph."""
    table, forbidden = costs_of(instance), forbidden_of(instance)
    if table.arcs == len(keys.link):
        return instance_with(Instance, keys.graph, table, forbidden)
    parts, matrix = table.as_given()
    expanded = [(keys.expand(sets, keys.of_links), costs) for sets, costs in parts]
    return instance_from_parts(
        keys.graph,
        [(sets, costs[rows]) for (sets, rows), costs in expanded],
        None if matrix is None else matrix[np.ix_(keys.link, keys.link)],
        table.order,
        [replace(factor, columns=factor.columns[keys.link]) for factor in table.factors],
        [keys.expand(sets, keys.of_links)[0] for sets in forbidden],
    )


def _ends_as_listed(arcs: list[Arc], path: FileName) -> tuple[Hashable, Hashable]:
    """Two-way links hide the source and the sink, which the order of their ends may still show."""
    with suppress(InputError):
        graph = build_graph(arcs, Options())
        note(
            path,
            f"the source is taken to be {quote(graph.source)} and the sink {quote(graph.sink)}, "
            f"from the order in which the links list their ends; give {option('source')} and "
            f"{option('sink')} for others",
        )
        return graph.source, graph.sink
    raise GraphError(
        f"links run both ways, so no vertices stand out as the ends of the path; give "
        f"{option('source')} and {option('sink')}"
    )
