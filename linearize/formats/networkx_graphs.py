"""Instances to and from NetworkX, which loads on first use."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from linearize.base.errors import CostError, GraphError, InputError, import_extra, quote
from linearize.base.limits import check_arcs, check_memory
from linearize.base.scalars import Number, Scalar, is_plus_infinity, simplest, to_number
from linearize.model.factor import Factor
from linearize.model.given_costs import read_factor
from linearize.model.graph import Graph
from linearize.model.instance import (
    Instance,
    check_instance,
    costs_of,
    forbidden_of,
    instance_from_parts,
    instance_with,
)

if TYPE_CHECKING:
    from networkx import DiGraph
    from scipy.sparse import sparray

# NetworkX lists edges by their tails, so the numbers of the arcs travel as an attribute.
NUMBER, _NAME = "arc_number", "arc_name"
COST_ATTRIBUTES = _TERMS, _FORBIDDEN, _FACTORS = "arc_terms", "arc_forbidden", "arc_factors"

_Edge = tuple[Any, ...]  # (tail, head, attributes), or in a multigraph (tail, head, key, …)


def from_networkx(
    digraph: "DiGraph",
    *,
    source: Hashable = None,
    sink: Hashable = None,
    weight: Hashable = "weight",
    quadratic: "ArrayLike | sparray | None" = None,
    terms: Mapping[tuple[tuple[Hashable, ...], ...], Scalar] | None = None,
) -> Instance:
    """Build the instance on a directed NetworkX graph, which may have cycles.

    Arcs are numbered in the order of `digraph.edges`. A graph from `to_networkx` brings its own
    numbers, names, terminals, terms, factors and forbidden sets, even if its nodes were relabelled.

    Parameters
    ----------
    digraph : networkx.DiGraph or networkx.MultiDiGraph
        The graph. For an undirected one, pass `graph.to_directed()`.
    source, sink : hashable, optional
        The two ends of the path. By default they are the graph attributes of these names, or else
        the only nodes that can be each.
    weight : hashable, default "weight"
        The attribute that holds the cost of each edge. An infinite cost forbids the edge. With
        None, no costs of single arcs are read.
    quadratic : array_like or SciPy sparse array, optional
        A matrix Q in arc numbers, which adds xᵀQx.
    terms : mapping, optional
        Tuples of edges with their costs. An edge is (tail, head), or (tail, head, key) among
        parallel edges.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If the graph is undirected, an edge has no cost, or a term names an unknown edge.

    Examples
    --------
    >>> import networkx as nx
    >>> from linearize import from_networkx
    >>> roads = nx.DiGraph([("s", "a", {"weight": 2}), ("a", "t", {"weight": 3})])
    >>> from_networkx(roads, terms={(("s", "a"), ("a", "t")): 1}).cost([0, 1])
    6
    """
    if not isinstance(digraph, import_extra("networkx", "networkx").DiGraph):
        raise GraphError(
            f"{quote(type(digraph).__name__)} is not a directed NetworkX graph; "
            "give a DiGraph or a MultiDiGraph, such as graph.to_directed()"
        )
    _check_weight(weight)
    edges = _numbered_edges(digraph)
    named = any(_NAME in edge[-1] for edge in edges)
    graph = Graph(
        [edge[:2] for edge in edges],
        terminal_of("source", digraph.graph, digraph.nodes.items()) if source is None else source,
        terminal_of("sink", digraph.graph, digraph.nodes.items()) if sink is None else sink,
        names=_attribute(edges, _NAME, "name every edge or none") if named else None,
    )
    stored = _items(f"the graph attribute {_TERMS!r}", digraph.graph.get(_TERMS, {}))
    given = () if terms is None else _on_arc_numbers(edges, _items("terms", terms))
    linear = None if weight is None else list(_costs(edges, weight))
    forbidden = digraph.graph.get(_FORBIDDEN)
    instance = Instance(
        graph, quadratic=quadratic, linear=linear, terms=[*stored, *given], forbidden=forbidden
    )
    factors = _factors(digraph.graph.get(_FACTORS, []), len(edges))
    return instance + instance_from_parts(graph, [], factors=factors) if factors else instance


def to_networkx(
    instance: Instance | Graph, *, weight: Hashable = "weight", multigraph: bool = True
) -> "DiGraph":
    """Convert an instance to a NetworkX graph that `from_networkx` takes back.

    Each edge has its own cost, its `arc_number`, and its `arc_name` if it has one. A forbidden arc
    has an infinite cost. The graph has its `source` and `sink`, and in `arc_terms` the constant and
    the costs of larger sets. It has `arc_forbidden` and `arc_factors` if the instance needs them.

    Parameters
    ----------
    instance : Instance or Graph
        What to convert. A bare `Graph` gives no costs.
    weight : hashable, default "weight"
        The attribute for the cost of each edge. With None, no costs are written.
    multigraph : bool, default True
        Whether to build a `MultiDiGraph`, whose keys are the arc numbers, or a `DiGraph`.

    Returns
    -------
    networkx.MultiDiGraph or networkx.DiGraph

    Raises
    ------
    InputError
        If a `DiGraph` is asked for and arcs are parallel, or if a vertex is named None.

    Examples
    --------
    >>> from linearize import Graph, Instance, to_networkx
    >>> instance = Instance(Graph([("s", "a"), ("a", "t")]), linear=[2, 3], terms={(0, 1): 1})
    >>> digraph = to_networkx(instance)
    >>> digraph.edges["a", "t", 1], digraph.graph["arc_terms"]
    ({'arc_number': 1, 'weight': 3}, {(0, 1): 1})
    """
    networkx = import_extra("networkx", "networkx")
    _check_weight(weight)
    if not isinstance(instance, Graph):
        check_instance(instance)
    graph = instance if isinstance(instance, Graph) else instance.graph
    _check_convertible(graph, multigraph)

    kind = networkx.MultiDiGraph if multigraph else networkx.DiGraph
    digraph = kind(source=graph.source, sink=graph.sink)
    columns: dict[Hashable, Sequence[Any]] = {NUMBER: range(len(graph.arcs))}
    if graph.names is not None:
        columns[_NAME] = graph.names
    if isinstance(instance, Instance):
        forbidden = [tuple(arcs) for sets in forbidden_of(instance) for arcs in sets.tolist()]
        if weight is not None:
            columns[weight] = _store_costs(instance, set(forbidden), digraph.graph)
            forbidden = [arcs for arcs in forbidden if len(arcs) != 1]
        digraph.graph.update({_FORBIDDEN: forbidden} if forbidden else {})
    for arc, ends in enumerate(graph.arcs):
        attributes = {name: column[arc] for name, column in columns.items()}
        digraph.add_edges_from([(*ends, arc, attributes) if multigraph else (*ends, attributes)])
    for role in ("source", "sink"):
        digraph.nodes[digraph.graph[role]][f"{role}_name"] = digraph.graph[role]
    return digraph


def terminal_of(
    role: str,
    attributes: Mapping[str, Hashable],
    nodes: Iterable[tuple[Hashable, Mapping[str, Hashable]]],
) -> Hashable:
    """The source or sink that a graph's attributes name, under the label that it has now.

    Relabelling leaves those attributes as they were, so `to_networkx` also writes the name on the
    node. If the user has named another vertex since, no node bears that name.
    """
    if (stated := attributes.get(role)) is None:
        return None
    return next((node for node, data in nodes if data.get(f"{role}_name") == stated), stated)


def _store_costs(
    instance: Instance, forbidden: set[tuple[int, ...]], attributes: dict[str, Any]
) -> list[Number]:
    """The weights of the edges. All the other costs go into the graph's `attributes`."""
    table, zero = costs_of(instance), 0 if instance.exact else 0.0
    terms = instance_with(Instance, instance.graph, table.without_factors()).terms
    attributes[_TERMS] = terms
    if table.factors:
        attributes[_FACTORS] = [(f.weight, f.columns.to_array().copy()) for f in table.factors]
    arcs = [(arc,) for arc in range(table.arcs)]
    return [math.inf if arc in forbidden else terms.pop(arc, zero) for arc in arcs]


def _factors(stored: Any, m: int) -> list[Factor]:
    try:
        pairs = [(simplest(to_number(weight)), rows) for weight, rows in stored]
    except (TypeError, ValueError):
        pairs = [(0, None)]
    if any(weight <= 0 for weight, _ in pairs):
        raise CostError(
            f"the graph attribute {_FACTORS!r} is malformed; give a list of pairs, each with a "
            "positive weight and an array that has a row for each arc"
        )
    return [Factor(read_factor(rows, m), weight) for weight, rows in pairs]


def _check_weight(weight: object) -> None:
    if not isinstance(weight, Hashable) or callable(weight) or weight in (NUMBER, _NAME):
        raise InputError(
            f"weight is {quote(weight)}; give the name of an edge attribute other than "
            f"{NUMBER!r} and {_NAME!r}"
        )


def _check_convertible(graph: Graph, multigraph: bool) -> None:
    check_memory(1000 * len(graph.arcs), "this NetworkX graph", "use a smaller graph")
    if None in graph.vertices:
        raise GraphError("a vertex is named None, which NetworkX does not allow; rename it")
    if not multigraph:
        ends, count = Counter(graph.arcs).most_common(1)[0]
        if count > 1:
            raise GraphError(
                f"{count} arcs are {quote(ends)}, and a DiGraph keeps only one; use multigraph=True"
            )


def _numbered_edges(digraph: Any) -> list[_Edge]:
    """The edges in the order of their arc numbers."""
    check_arcs(digraph.number_of_edges())
    keys = {"keys": True} if digraph.is_multigraph() else {}
    edges: list[_Edge] = list(digraph.edges(data=True, **keys))
    numbered_costs = any(digraph.graph.get(key) for key in COST_ATTRIBUTES)
    if not numbered_costs and not any(NUMBER in edge[-1] for edge in edges):
        return edges
    remedy = (
        f"number the edges from 0 to {len(edges) - 1}, each once, and keep {_TERMS!r} in step; "
        "or delete both attributes"
    )
    unused = set(range(len(edges)))
    for edge, number in zip(edges, _attribute(edges, NUMBER, remedy), strict=True):
        if not isinstance(number, Hashable) or number not in unused:
            raise GraphError(f"the edge {_show(edge)} has the {NUMBER} {quote(number)}; {remedy}")
        unused.remove(number)
    return sorted(edges, key=lambda edge: edge[-1][NUMBER])


def _attribute(edges: list[_Edge], name: Hashable, remedy: str) -> list[Any]:
    for edge in edges:
        if name not in edge[-1]:
            raise GraphError(
                f"the edge {_show(edge)} has no attribute {quote(name)}, "
                f"only {quote(list(edge[-1]), 80)}; {remedy}"
            )
    return [edge[-1][name] for edge in edges]


def _costs(edges: list[_Edge], weight: Hashable) -> Iterator[Number]:
    remedy = "set it, name another attribute with weight=, or give weight=None for no arc costs"
    for edge, cost in zip(edges, _attribute(edges, weight, remedy), strict=True):
        try:
            yield math.inf if is_plus_infinity(cost) else to_number(cost)
        except InputError as error:
            raise type(error)(f"the {quote(weight)} of the edge {_show(edge)}: {error}") from None


def _items(what: str, terms: object) -> Iterable[tuple[Any, Any]]:
    if not isinstance(terms, Mapping):
        raise CostError(f"{what} is {quote(terms)}; give a dictionary from tuples to costs")
    return terms.items()


def _on_arc_numbers(
    edges: list[_Edge], terms: Iterable[tuple[Any, Any]]
) -> Iterator[tuple[list[int], Any]]:
    """An edge is (tail, head, key), or (tail, head) where that names only one."""
    count = Counter(edge[:2] for edge in edges)
    number = {edge[:-1]: arc for arc, edge in enumerate(edges)}
    number |= {edge[:2]: arc for arc, edge in enumerate(edges) if count[edge[:2]] == 1}
    for members, cost in terms:
        for member in members if isinstance(members, tuple | frozenset) else [members]:
            if member not in number:
                fault = (
                    "names parallel edges; write (tail, head, key)"
                    if member in count
                    else "is not an edge; give a tuple of edges, such as "
                    f"({_show(edges[0])}, {_show(edges[-1])})"
                )
                raise CostError(f"the term {quote(members, 80)}: {quote(member)} {fault}")
        yield [number[member] for member in members], cost


def _show(edge: _Edge) -> str:
    return quote(edge[:-1], 80)
