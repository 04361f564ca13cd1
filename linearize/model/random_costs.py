"""Seeded random costs on any graph, of the kinds that the literature uses."""

from collections.abc import Callable

import numpy as np

from linearize.base.arrays import Array, Numbers
from linearize.base.errors import check_choice
from linearize.base.limits import check_memory
from linearize.base.scalars import check_count
from linearize.model.dag import Dag
from linearize.model.graph import Graph, dag_of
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
    check_choice("kind of costs", costs, COST_KINDS)
    rng = np.random.default_rng(check_count("the seed", seed))
    dag = dag_of(graph)

    def draw(*shape: int) -> Array:
        return rng.integers(1, 11, shape)

    linear = np.arange(dag.m)[:, None], Numbers(draw(dag.m))
    if costs == "consecutive":
        count = dag.consecutive_count
        check_memory(120 * count, f"{count:,} pairs of consecutive arcs", "use a smaller graph")
        pairs = dag.consecutive_arcs(), Numbers(draw(count))
        return instance_from_parts(graph, [linear, pairs])
    check_memory(24 * dag.m**2, f"a dense matrix on {dag.m:,} arcs", "use consecutive costs")
    return instance_from_parts(graph, [linear], Numbers(_dense(dag, costs, draw)))


def _dense(dag: Dag, costs: str, draw: Draw) -> Array:
    if costs == "random":
        return np.triu(draw(dag.m, dag.m), 1)
    if costs == "sum":
        return draw(dag.m, 1) + draw(1, dag.m)
    if costs == "product":
        factors = draw(dag.m)
        return np.outer(factors, factors)
    potentials = draw(dag.m, dag.n)
    matrix = potentials.take(dag.head, axis=1)
    matrix -= potentials.take(dag.tail, axis=1)
    return matrix
