"""An order of the vertices in which good paths run forwards, although the graph has cycles."""

from functools import cached_property

import numpy as np

from linearize.base.arrays import Array, Floats, Ints, Numbers
from linearize.model.closed_arcs import with_closed_arcs
from linearize.model.digraph import Digraph
from linearize.model.graph import digraph_of
from linearize.model.instance import Instance, costs_of, instance_with
from subspace.bounds.chain_costs import ArcOrder
from subspace.bounds.lowering import GivenTerms
from subspace.bounds.rounding import in_units

_SAMPLED_PARTNERS = 48
_UNUSUAL = 16  # times a typical cost; a dearer pair counts no more in the estimate


class CyclicOrder:
    """The vertices by d(s, v) − d(v, t) under estimated arc costs, and the arcs by their tail.

    `arcs` holds the user's numbers. An arc is `forward` if its head comes after its tail, and
    `length` is the number of arcs on a good path.
    """

    def __init__(self, instance: Instance) -> None:
        self.graph, given = instance.graph, digraph_of(instance.graph)
        ArcOrder.check_fits(self.graph, bits=0)
        weights = _estimated_costs(instance, given).tolist()
        from_source, tree = given.distances(weights)
        progress = np.array(from_source) - np.array(given.reversed().distances(weights)[0][::-1])
        progress[[0, -1]] = -np.inf, np.inf
        position, live = np.argsort(np.argsort(progress, kind="stable")), given.leaving.arcs
        self.arcs: Ints = live[np.argsort(position[given.tail[live]], kind="stable")]
        tail, head = position[given.tail[self.arcs]], position[given.head[self.arcs]]
        self.digraph, self.forward = Digraph(range(given.n), tail, head), tail < head
        self.length = len(given.path_to(given.n - 1, tree))

    @cached_property
    def compatible(self) -> Array:
        """Whether two arcs differ in their tails and in their heads, and form no cycle."""
        tail, head = self.digraph.tail, self.digraph.head
        opposite = (tail[:, None] == head) & (head[:, None] == tail)
        return np.asarray((tail[:, None] != tail) & (head[:, None] != head) & ~opposite)

    def forward_part(self, instance: Instance) -> Instance:
        """The same costs on the acyclic graph of the forward arcs, which keep their numbers."""
        closed = np.setdiff1d(np.arange(len(self.graph.arcs)), self.arcs[self.forward])
        graph = with_closed_arcs(self.graph, closed.tolist())
        return instance_with(Instance, graph, costs_of(instance))

    def states(self, turning_back: bool) -> tuple[Digraph, Ints]:
        """A graph whose walks are those of this one, and for each of its arcs the arc here.

        With `turning_back`, only the walks that hold a backward arc are left. They start in one
        copy of the vertices, and their first backward arc takes them to a second copy.
        """
        digraph, arcs = self.digraph, np.arange(self.digraph.m)
        if not turning_back:
            return digraph, arcs
        n, tail, head = digraph.n, digraph.tail, digraph.head
        heads = np.concatenate([np.where(self.forward, head, n + head), n + head])
        return Digraph(range(2 * n), np.concatenate([tail, n + tail]), heads), np.tile(arcs, 2)


def _estimated_costs(instance: Instance, digraph: Digraph) -> Floats:
    """What each arc adds to a path: its own cost, and half of its pairs with random arcs."""
    table, typical = costs_of(instance), GivenTerms(instance).typical or 1
    matrix = table.block(2).as_matrix(digraph.m) if table.matrix is None else table.matrix
    partners = np.random.default_rng(0).choice(digraph.leaving.arcs, _SAMPLED_PARTNERS)
    sample = Numbers(
        np.hstack([matrix.values[:, partners], matrix.values[partners].T]), matrix.denominator
    )
    pairs = in_units(sample.as_exact(), typical, _UNUSUAL).mean(axis=1)
    hops = digraph.shortest_path([1] * digraph.m)[0]
    own = in_units(table.linear().as_exact(), typical, 1e6)
    return np.asarray(own + (hops - 1) * pairs + 1e-3)  # no cost is 0, so a best path runs forwards
