"""Instances to and from NetworkX, which loads on first use."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from linearize.base.errors import CostError, GraphError, InputError, import_extra, quote
from linearize.base.limits import check_arcs, check_memory
from linearize.base.scalars import Number, to_number
from linearize.model.graph import Graph
from linearize.model.instance import Instance, check_instance

# NetworkX lists edges by their tails, so the numbers of the arcs travel as an attribute.
_NUMBER, _NAME, _TERMS = "arc_number", "arc_name", "arc_terms"

_Edge = tuple[Any, ...]  # (tail, head, attributes), or in a multigraph (tail, head, key, …)


def from_networkx(
    digraph: Any,
    *,
    source: Hashable = None,
    sink: Hashable = None,
    weight: Hashable = "weight",
    quadratic: Any = None,
    terms: Mapping[Any, Any] | None = None,
) -> Instance:
    """The instance on a `DiGraph` or `MultiDiGraph`, with the edge attribute `weight` as arc costs.

    Every edge must have that attribute, unless `weight` is None. Arcs are numbered in the order
    of `digraph.edges`, and `quadratic` is a matrix in those numbers. `terms` maps tuples of edges
    to costs. A graph from `to_networkx` brings its own numbers, names, terminals and terms.
    """
    if not isinstance(digraph, import_extra("networkx", "networkx").DiGraph):
        raise GraphError(
            f"{quote(type(digraph).__name__)} is not a directed NetworkX graph; "
            "give a DiGraph or a MultiDiGraph"
        )
    _check_weight(weight)
    edges = _numbered_edges(digraph)
    named = any(_NAME in edge[-1] for edge in edges)
    graph = Graph(
        [edge[:2] for edge in edges],
        digraph.graph.get("source") if source is None else source,
        digraph.graph.get("sink") if sink is None else sink,
        names=_attribute(edges, _NAME, "name every edge or none") if named else None,
    )
    stored = _items(f"the graph attribute {_TERMS!r}", digraph.graph.get(_TERMS, {}))
    given = () if terms is None else _on_arc_numbers(edges, _items("terms", terms))
    linear = None if weight is None else list(_costs(edges, weight))
    return Instance(graph, quadratic=quadratic, linear=linear, terms=[*stored, *given])


def to_networkx(
    instance: Instance | Graph, *, weight: Hashable = "weight", multigraph: bool = True
) -> Any:
    """A `MultiDiGraph` keyed by arc numbers, or a `DiGraph`, that `from_networkx` takes back.

    Each edge has its own cost as `weight`, its `arc_number`, and its `arc_name` if it has one.
    The graph has its `source` and `sink`, and the constant and the costs of larger sets in
    `arc_terms`. A bare `Graph`, or `weight=None`, gives no costs at all.
    """
    networkx = import_extra("networkx", "networkx")
    _check_weight(weight)
    if not isinstance(instance, Graph):
        check_instance(instance)
    graph = instance if isinstance(instance, Graph) else instance.graph
    _check_convertible(graph, multigraph)

    kind = networkx.MultiDiGraph if multigraph else networkx.DiGraph
    digraph = kind(source=graph.source, sink=graph.sink)
    columns: dict[Hashable, Sequence[Any]] = {_NUMBER: range(len(graph.arcs))}
    if graph.names is not None:
        columns[_NAME] = graph.names
    if isinstance(instance, Instance) and weight is not None:
        terms, zero = instance.terms, 0 if instance.exact else 0.0
        columns[weight] = [terms.pop((arc,), zero) for arc in columns[_NUMBER]]
        digraph.graph[_TERMS] = terms
    for arc, ends in enumerate(graph.arcs):
        attributes = {name: column[arc] for name, column in columns.items()}
        digraph.add_edges_from([(*ends, arc, attributes) if multigraph else (*ends, attributes)])
    return digraph


def _check_weight(weight: object) -> None:
    if not isinstance(weight, Hashable) or callable(weight) or weight in (_NUMBER, _NAME):
        raise InputError(
            f"weight is {quote(weight)}; give the name of an edge attribute other than "
            f"{_NUMBER!r} and {_NAME!r}"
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
    if not digraph.graph.get(_TERMS) and not any(_NUMBER in edge[-1] for edge in edges):
        return edges
    remedy = (
        f"number the edges from 0 to {len(edges) - 1}, each once, and keep {_TERMS!r} in step; "
        "or delete both attributes"
    )
    unused = set(range(len(edges)))
    for edge, number in zip(edges, _attribute(edges, _NUMBER, remedy), strict=True):
        if not isinstance(number, Hashable) or number not in unused:
            raise GraphError(f"the edge {_show(edge)} has the {_NUMBER} {quote(number)}; {remedy}")
        unused.remove(number)
    return sorted(edges, key=lambda edge: edge[-1][_NUMBER])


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
            yield to_number(cost)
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
