"""Why a graph is not universally linearizable."""

from collections.abc import Hashable
from dataclasses import dataclass

from linearize.base.results import Result
from linearize.decision.two_paths import TwoPaths
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph, Path


@dataclass(frozen=True, repr=False)
class Obstruction(Result):
    """Paths whose costs must balance under any arc costs, but need not under costs on sets.

    Usually it is a two-path system with two different prefixes and two different suffixes. A cost
    on one pair, made of an arc that only one prefix has and an arc that only one suffix has, is
    then not linearizable. A graph with cycles can fail to be universal without such a system.

    Attributes
    ----------
    vertex : hashable or None
        The vertex where the prefixes end and the suffixes begin.
    prefixes, suffixes : pair of tuple of int, or None
        Two paths from the source to `vertex`, and two from there to the sink. Each prefix and each
        suffix join to a simple path.
    combination : tuple of (int, tuple of int), or None
        Only where no two-path system was found: pairs (weight, path) whose weighted arcs cancel,
        while their weighted sets of arcs do not.

    Examples
    --------
    >>> from linearize import grid
    >>> from subspace import Subspace
    >>> Subspace(grid(3, 3)).obstruction
    Obstruction(vertex=4, prefixes=((0, 3), (1, 5)), suffixes=((7, 9), (8, 11)))
    """

    vertex: Hashable = None
    prefixes: tuple[Path, Path] | None = None
    suffixes: tuple[Path, Path] | None = None
    combination: tuple[tuple[int, Path], ...] | None = None


def obstruction_from(graph: Digraph, system: TwoPaths) -> Obstruction:
    return Obstruction(graph.names[graph.tail_list[system.suffixes[0][0]]], *system)


def two_path_system(dag: Dag) -> TwoPaths | None:
    """Two different paths into one vertex, and two different paths out of it, if there are any."""
    leaving, entering, heads = dag.leaving.lists, dag.entering.lists, dag.head_list
    forks = [False] * dag.n  # whether two paths lead from the vertex to t
    for vertex in range(dag.n - 2, -1, -1):
        forks[vertex] = len(leaving[vertex]) > 1 or forks[heads[leaving[vertex][0]]]
    vertex = next((v for v in range(dag.n) if forks[v] and len(entering[v]) > 1), -1)
    if vertex < 0:
        return None

    def onwards(at: int, choice: int) -> Path:
        """The path that takes the arc number `choice` at the first fork, and else the first."""
        path = []
        while at != dag.n - 1:
            arcs = leaving[at]
            path.append(arcs[min(choice, len(arcs) - 1)])
            at, choice = heads[path[-1]], choice if len(arcs) == 1 else 0
        return tuple(path)

    one, other = ((*dag.path_to(dag.tail_list[arc]), arc) for arc in entering[vertex][:2])
    return TwoPaths((one, other), (onwards(vertex, 0), onwards(vertex, 1)))
