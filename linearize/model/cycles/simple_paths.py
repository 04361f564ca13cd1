"""Listing and counting the simple s–t paths of any graph."""

from collections.abc import Iterator

from linearize.base.clock import Clock
from linearize.base.errors import UndecidedError
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph, Path


def simple_paths(graph: Digraph) -> Iterator[Path]:
    """All of them, in lexicographic order. No time is spent on a prefix that leads nowhere."""
    heads, sink = graph.head_list, graph.n - 1
    path: list[int] = []

    def onward_arcs(vertex: int) -> Iterator[int]:
        arcs = graph.leaving.lists[vertex]
        if isinstance(graph, Dag):
            return iter(arcs)
        useful = _leading_to_sink(graph, {heads[arc] for arc in path})
        return (arc for arc in arcs if heads[arc] in useful)

    choices = [onward_arcs(0)]
    while choices:
        del path[len(choices) - 1 :]
        if (arc := next(choices[-1], None)) is None:
            choices.pop()
        elif heads[arc] == sink:
            yield (*path, arc)
        else:
            path.append(arc)
            choices.append(onward_arcs(heads[arc]))


def count_paths(graph: Digraph, time_limit: float) -> int:
    """The number of paths. With cycles, counting is hard, and ends at the time limit."""
    if isinstance(graph, Dag):
        return graph.count_paths()
    from linearize.model.cycles.unfolding import unfold

    if (unfolding := unfold(graph, Clock(time_limit))) is None:
        raise UndecidedError(
            f"the graph has cycles, and its paths could not be counted within {time_limit:g} s "
            "and the free memory; use a smaller graph, or list some of them with paths()"
        )
    return unfolding.dag.count_paths()


def _leading_to_sink(graph: Digraph, visited: set[int]) -> set[int]:
    found, queue = {graph.n - 1}, [graph.n - 1]
    for vertex in queue:
        for arc in graph.entering.lists[vertex]:
            if (tail := graph.tail_list[arc]) not in found and tail not in visited:
                found.add(tail)
                queue.append(tail)
    return found
