"""What the arguments `support` and `family` of a basis mean."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, TypeAlias

import numpy as np

from linearize.base.arrays import Ints
from linearize.base.errors import CostError, GraphError, InputError, check_choice, quote
from linearize.base.limits import check_memory
from linearize.model.closed_arcs import unconstrained
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.digraph import Digraph
from linearize.model.graph import Graph, check_arc
from linearize.model.instance import (
    Instance,
    check_instance,
    costs_of,
    forbidden_of,
    instance_from_parts,
)

Support: TypeAlias = Literal["chains", "consecutive"] | Instance | Iterable[Iterable[int]]
NAMED_SUPPORTS = ("chains", "consecutive")


def check_fits_space(instance: Instance, graph: Graph, order: int) -> None:
    """Refuse anything but an instance on this graph, with no cost on more than `order` arcs."""
    check_instance(instance)
    if instance.graph is not graph and instance.graph != graph:
        raise GraphError("the instance is on another graph; use Subspace(instance.graph)")
    if any(len(costs_of(instance).block(k)) for k in range(order + 1, instance.order + 1)):
        raise CostError(
            f"the instance has costs on sets of more than {order} arcs; use order {instance.order}"
        )


def read_family(family: Iterable[Instance], graph: Graph, order: int) -> list[Instance]:
    """The members of a user's family, checked."""
    if isinstance(family, str) or not isinstance(family, Iterable):
        raise InputError(f"the family is {quote(family)}; give a list of instances")
    members = list(family)
    for number, member in enumerate(members):
        try:
            check_fits_space(member, graph, order)
        except InputError as error:
            raise type(error)(f"member {number} of the family: {error}") from None
    return members


def read_support(support: Support, graph: Graph, coordinates: Coordinates) -> str | Ints:
    """The name of a user's support, or else the rising positions of its sets."""
    index = index_of(coordinates)
    if isinstance(support, str):
        check_choice("support", support, NAMED_SUPPORTS)
        return support
    if isinstance(support, Instance):
        check_fits_space(support, graph, coordinates.order)
        larger = (costs_of(support).block(k).sets for k in range(2, coordinates.order + 1))
        return np.concatenate([np.arange(index.span(1).stop), *map(index.positions, larger)])
    if not isinstance(support, Iterable):
        raise InputError(
            f"the support is {quote(support)}; give chains, consecutive, an instance, or a list "
            "of sets of arcs"
        )
    by_size: list[list[list[int]]] = [[] for _ in range(coordinates.order + 1)]
    for given in support:
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"the support holds {quote(given)}; give tuples of arcs, as in (3,)")
        arcs = sorted({check_arc(arc, len(graph.arcs)) for arc in given})
        if len(arcs) > coordinates.order:
            raise InputError(
                f"the set {quote(arcs)} of the support has more than {coordinates.order} arcs; "
                f"leave it out, or use order {len(arcs)}"
            )
        by_size[len(arcs)].append(arcs)
    tables = (np.array(sets, np.int64).reshape(len(sets), k) for k, sets in enumerate(by_size))
    return np.unique(np.concatenate([index.positions(table) for table in tables]))


def graph_left_by(instances: Sequence[Instance], graph: Graph) -> Graph:
    """The graph without the arcs that one of the instances forbids. Larger sets are refused."""
    forbidden = [sets for instance in instances for sets in forbidden_of(instance)]
    return unconstrained(instance_from_parts(graph, [], forbidden=forbidden)).graph


def runs(graph: Digraph, order: int) -> Iterator[Ints]:
    """The walks of 2, …, `order` arcs that repeat no vertex: one a row, in path order."""
    current = graph.leaving.arcs[:, None]
    for size in range(2, order + 1):
        count = int(graph.leaving.degree[graph.head[current[:, -1]]].sum())
        check_memory(40 * size * count, f"listing the runs of {size} arcs", "use a lower order")
        at, later = graph.leaving.of(graph.head[current[:, -1]])
        is_new = (graph.tail[current[at]] != graph.head[later, None]).all(axis=1)
        current = np.column_stack([current[at], later])[is_new]
        yield current
