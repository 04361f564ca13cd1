"""Seeded random costs on any graph, of the kinds that the literature and the applications use."""

import numpy as np
from numpy.random import Generator

from linearize.base.arrays import Array, Floats, Ints, Numbers
from linearize.base.errors import check_choice
from linearize.base.limits import check_memory
from linearize.base.scalars import check_count
from linearize.model.cost_table import Part
from linearize.model.digraph import Digraph
from linearize.model.factor import Factor
from linearize.model.graph import Graph, check_graph, digraph_of
from linearize.model.instance import Instance, instance_from_parts

_DENSE_KINDS = ("random", "sum", "product", "planted")
COST_KINDS = (*_DENSE_KINDS, "consecutive", "nearby", "sparse", "skewed", "turns", "variance")

_PARTNERS = 4  # of each arc, in the kind `sparse`
_RARE = 0.05  # the share of prohibitive costs, and of banned turns
_PROHIBITIVE = 1_000_000
_SCENARIOS = 20
_SMOOTHING_ROUNDS = 20


def generate(graph: Graph, costs: str = "random", *, seed: int = 0) -> Instance:
    """Draw a quadratic instance with whole costs on a graph, which may have cycles.

    Each arc has a cost of its own. Numbers are drawn evenly from 1 to 10 unless the kind says
    otherwise. Four kinds fill an m × m matrix:

    - `random`: one number for each pair of arcs.
    - `sum`: Q[e, f] = a_e + b_f, linearizable when all paths have the same number of arcs.
    - `product`: Q[e, f] = a_e·a_f.
    - `planted`: Q[e, f] = π^e(head f) − π^e(tail f), which is linearizable on any graph.

    The others take memory in proportion to their terms, so they suit large graphs:

    - `consecutive`: one number for each pair of consecutive arcs.
    - `nearby`: one number for each arc and each arc that can follow it within three steps.
    - `sparse`: one number for each arc and each of four partners from anywhere in the graph.
    - `skewed`: the pairs of `consecutive` and `sparse`. The costs of arcs and pairs have a
      logarithm that is drawn evenly, from 1 to 10,000, and one in twenty is 1,000,000.
    - `turns`: one way on from each arc is free. Each other turn has a cost or, one time in twenty,
      is forbidden.
    - `variance`: a factor of 20 columns, in which neighbouring arcs have similar rows. Its entries
      are small whole numbers, and the arcs cost 100 to 1,000.

    Parameters
    ----------
    graph : Graph
        The graph of the instance.
    costs : str, default "random"
        One of the kinds above.
    seed : int, default 0
        The same graph, kind and seed give the same instance.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If `graph` is not a `Graph`, the kind is unknown, or the costs would not fit in memory.

    Examples
    --------
    >>> from linearize import generate, grid, two_way
    >>> generate(grid(3, 3)).quadratic.nnz
    66
    >>> generate(two_way(grid(9, 9)), "turns", seed=1).exact
    True
    """
    check_graph(graph)
    check_choice("kind of costs", costs, COST_KINDS)
    rng = np.random.default_rng(check_count("the seed", seed))
    digraph = digraph_of(graph)
    arcs = np.arange(digraph.m)[:, None]
    if costs == "skewed":
        pairs = np.vstack([nearby_pairs(digraph, 1), _scattered_pairs(digraph, rng)])
        return instance_from_parts(graph, [_skewed(arcs, rng), _skewed(pairs, rng)])
    if costs == "variance":
        return _with_variance(graph, rng)
    linear = _even(arcs, rng)
    if costs in _DENSE_KINDS:
        return instance_from_parts(graph, [linear], Numbers(_dense(digraph, costs, rng)))
    if costs == "turns":
        costly, banned = random_turns(digraph, rng)
        return instance_from_parts(graph, [linear, _even(costly, rng)], forbidden=[banned])
    if costs == "sparse":
        pairs = _scattered_pairs(digraph, rng)
    else:
        pairs = nearby_pairs(digraph, 1 if costs == "consecutive" else 3)
    return instance_from_parts(graph, [linear, _even(pairs, rng)])


def nearby_pairs(digraph: Digraph, steps: int) -> Ints:
    """The pairs whose second arc follows the first within `steps` steps of a walk, each once."""
    _check_pairs(digraph.consecutive_count)
    pairs = farthest = digraph.consecutive_arcs()
    for _ in range(steps - 1):
        ends = digraph.head[farthest[:, 1]]
        _check_pairs(len(pairs) + int(digraph.leaving.degree[ends].sum()))
        rows, later = digraph.leaving.of(ends)
        farthest = _distinct(np.column_stack([farthest[rows, 0], later]), digraph.m)
        pairs = _distinct(np.sort(np.vstack([pairs, farthest]), axis=1), digraph.m)
    return pairs.compress(pairs[:, 0] != pairs[:, 1], axis=0)


def random_turns(digraph: Digraph, rng: Generator) -> tuple[Ints, Ints]:
    """The turns that have a cost, and those that are banned. One way on from each arc is free.

    U-turns are left out, since no simple path makes one.
    """
    turns = rng.permutation(nearby_pairs(digraph, 1))
    turns = turns[digraph.tail[turns[:, 0]] != digraph.head[turns[:, 1]]]
    free = np.unique(turns[:, 0], return_index=True)[1]
    turns = np.delete(turns, free, axis=0)
    banned = rng.random(len(turns)) < _RARE
    return turns[~banned], turns[banned]


def regional_noise(digraph: Digraph, rng: Generator, count: int) -> Floats:
    """`count` standard normal numbers for each arc.

    Two thirds of their variance is shared with the arc's neighbourhood: it is noise on the
    vertices, averaged again and again over their neighbours.
    """
    from scipy.sparse import coo_array, eye_array

    n, live = digraph.n, digraph.leaving.arcs
    check_memory(40 * count * digraph.m, f"a factor on {digraph.m:,} arcs", "use a smaller graph")
    links = coo_array((np.ones(len(live)), (digraph.tail[live], digraph.head[live])), shape=(n, n))
    links = (links + links.T + eye_array(n)).tocsr()
    field = rng.standard_normal((n, count))
    for _ in range(_SMOOTHING_ROUNDS):
        field = links @ field / links.sum(axis=1)[:, None]
    shared = field[digraph.tail] + field[digraph.head]
    shared /= np.sqrt(np.mean(shared**2, axis=1, keepdims=True))
    noise: Floats = np.sqrt(2 / 3) * shared + np.sqrt(1 / 3) * rng.standard_normal(shared.shape)
    return noise


def _draw(rng: Generator, *shape: int) -> Array:
    return rng.integers(1, 11, shape)


def _even(sets: Ints, rng: Generator) -> Part:
    return sets, Numbers(_draw(rng, len(sets)))


def _skewed(sets: Ints, rng: Generator) -> Part:
    costs = np.rint(10 ** rng.uniform(0, 4, len(sets))).astype(np.int64)
    return sets, Numbers(np.where(rng.random(len(sets)) < _RARE, _PROHIBITIVE, costs))


def _dense(digraph: Digraph, costs: str, rng: Generator) -> Array:
    m = digraph.m
    check_memory(24 * m**2, f"a dense matrix on {m:,} arcs", "use consecutive or sparse costs")
    if costs == "random":
        return np.triu(_draw(rng, m, m), 1)
    if costs == "sum":
        return _draw(rng, m, 1) + _draw(rng, 1, m)
    if costs == "product":
        factors = _draw(rng, m)
        return np.outer(factors, factors)
    potentials = _draw(rng, m, digraph.n)
    matrix = potentials.take(digraph.head, axis=1)
    matrix -= potentials.take(digraph.tail, axis=1)
    return matrix


def _scattered_pairs(digraph: Digraph, rng: Generator) -> Ints:
    live = digraph.leaving.arcs
    _check_pairs(_PARTNERS * len(live))
    pairs = np.column_stack([np.repeat(live, _PARTNERS), rng.choice(live, _PARTNERS * len(live))])
    return _distinct(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), digraph.m)


def _with_variance(graph: Graph, rng: Generator) -> Instance:
    digraph = digraph_of(graph)
    means = rng.integers(100, 1001, digraph.m)
    deviations = means * rng.uniform(0.1, 0.6, digraph.m)
    # The divisor makes a path's variance comparable to its mean.
    columns = deviations[:, None] * regional_noise(digraph, rng, _SCENARIOS) / 100
    factor = Factor(Numbers(np.rint(columns).astype(np.int64)))
    linear = np.arange(digraph.m)[:, None], Numbers(means)
    return instance_from_parts(graph, [linear], factors=[factor])


def _distinct(pairs: Ints, m: int) -> Ints:
    return np.column_stack(np.divmod(np.unique(pairs @ [m, 1]), m))


def _check_pairs(count: int) -> None:
    check_memory(120 * count, f"a cost for each of {count:,} pairs of arcs", "use a smaller graph")
