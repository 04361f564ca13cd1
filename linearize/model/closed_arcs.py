"""Forbidden arcs, taken out of the graph."""

from collections.abc import Iterable

from linearize.base.errors import CostError, NoPathError, quote
from linearize.model.graph import Graph
from linearize.model.instance import (
    Instance,
    check_instance,
    costs_of,
    forbidden_of,
    instance_with,
)


def with_closed_arcs(graph: Graph, closed: Iterable[int]) -> Graph:
    """The graph with each closed arc turned into a loop, which keeps its number and is ignored."""
    arcs = list(graph.arcs)
    for arc in closed:
        tail, head = arcs[arc]
        end = head if head == graph.sink else tail  # the source and the sink must stay vertices
        arcs[arc] = end, end
    ends = {end for arc in arcs for end in arc}
    if graph.source in ends and graph.sink in ends:
        try:
            return Graph(arcs, graph.source, graph.sink, names=graph.names)
        except NoPathError:
            pass
    raise NoPathError("every path holds a forbidden arc; allow more arcs")


def without_forbidden_arcs(instance: Instance) -> Instance:
    """The same instance, on a graph whose forbidden arcs are closed. Larger sets stay forbidden."""
    forbidden = forbidden_of(instance)
    if not forbidden or forbidden[0].shape[1] > 1:
        return instance
    if forbidden[0].shape[1] == 0:
        raise NoPathError("the empty set is forbidden, and every path holds it; allow that set")
    graph = with_closed_arcs(instance.graph, forbidden[0].ravel().tolist())
    return instance_with(Instance, graph, costs_of(instance), forbidden[1:])


def unconstrained(instance: Instance) -> Instance:
    """The instance as a question about 𝓛_d sees it, with its forbidden arcs as dead ones."""
    check_instance(instance)
    instance = without_forbidden_arcs(instance)
    if forbidden := forbidden_of(instance):
        raise CostError(
            f"the arcs {quote(forbidden[0][0].tolist())} are forbidden together, and "
            "linearizability is defined only where all paths are allowed; give the set a finite "
            "cost, or use solve or lower_bound"
        )
    return instance
