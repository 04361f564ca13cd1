"""Seeded random costs on any graph, of the kinds that the literature uses."""

from collections.abc import Callable

import numpy as np

from linearize.base.arrays import Array, Numbers
from linearize.base.errors import check_choice
from linearize.base.limits import check_memory
from linearize.base.scalars import check_count
from linearize.model.digraph import Digraph
from linearize.model.graph import Graph, check_graph, digraph_of
from linearize.model.instance import Instance, instance_from_parts

Draw = Callable[..., Array]

COST_KINDS = ("random", "consecutive", "sum", "product", "planted")


def generate(graph: Graph, costs: str = "random", *, seed: int = 0) -> Instance:
    """A quadratic instance whose random numbers are whole, from 1 to 10.

    Each arc has a cost of its own. The pairs get `costs`:

    - `random`: one number for each pair of arcs.
    - `consecutive`: one number for each pair of consecutive arcs. This stays sparse.
    - `sum`: Q[e, f] = a_e + b_f, linearizable when all paths have the same number of arcs.
    - `product`: Q[e, f] = a_e·a_f.
    - `planted`: Q[e, f] = π^e(head f) − π^e(tail f), which is linearizable on any graph.
    """
    check_graph(graph)
    check_choice("kind of costs", costs, COST_KINDS)
    rng = np.random.default_rng(check_count("the seed", seed))
    digraph = digraph_of(graph)

    def draw(*shape: int) -> Array:
        return rng.integers(1, 11, shape)

    linear = np.arange(digraph.m)[:, None], Numbers(draw(digraph.m))
    if costs == "consecutive":
        count = digraph.consecutive_count
        check_memory(120 * count, f"{count:,} pairs of consecutive arcs", "use a smaller graph")
        pairs = digraph.consecutive_arcs(), Numbers(draw(count))
        return instance_from_parts(graph, [linear, pairs])
    check_memory(
        24 * digraph.m**2, f"a dense matrix on {digraph.m:,} arcs", "use consecutive costs"
    )
    return instance_from_parts(graph, [linear], Numbers(_dense(digraph, costs, draw)))


def _dense(digraph: Digraph, costs: str, draw: Draw) -> Array:
    if costs == "random":
        return np.triu(draw(digraph.m, digraph.m), 1)
    if costs == "sum":
        return draw(digraph.m, 1) + draw(1, digraph.m)
    if costs == "product":
        factors = draw(digraph.m)
        return np.outer(factors, factors)
    potentials = draw(digraph.m, digraph.n)
    matrix = potentials.take(digraph.head, axis=1)
    matrix -= potentials.take(digraph.tail, axis=1)
    return matrix
