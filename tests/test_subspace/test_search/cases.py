"""Small instances of every kind that the sparse search takes, with the cost of each path."""

from fractions import Fraction

import numpy as np

from linearize import Graph, Instance, complete, grid, two_way
from tests import oracle
from tests.examples import cyclic_graph, untidy_graph

GRAPHS = [
    lambda rng: cyclic_graph(rng, 8, 18),
    lambda rng: untidy_graph(rng, 8, 14),
    lambda rng: grid(rng.randint(3, 5), 4),
    lambda rng: two_way(grid(3, rng.randint(3, 4))),
    lambda rng: complete(rng.randint(4, 6)),
    lambda rng: Graph([(v, v + 1) for v in range(5) for _ in range(rng.randint(1, 4))]),
]
SCALES = [
    lambda rng, cost: cost,
    lambda rng, cost: cost,
    lambda rng, cost: Fraction(cost, 7),
    lambda rng, cost: cost * 10**30 + rng.randint(0, 3),
    lambda rng, cost: 10**25 if rng.random() < 0.15 else cost,
    lambda rng, cost: cost / 10,
    lambda rng, cost: 1e18 if rng.random() < 0.15 else cost * rng.random(),
    lambda rng, cost: cost * 10.0 ** rng.randint(-12, 30),
]


def uneven_instance(rng):
    """An instance, and the exact cost of each path that holds no forbidden set."""
    graph = rng.choice(GRAPHS)(rng)
    paths, m = oracle.paths_of(graph), len(graph.arcs)
    order, lowest, reach = rng.choice([1, 2, 2, 2, 3, 4]), rng.choice([0, 0, -3, -9]), rng.random()
    scale = rng.choice(SCALES)

    def some_set(size):
        path = rng.choice(paths)
        if rng.random() < 0.1:
            return tuple(sorted(rng.sample(range(m), min(m, size))))
        if reach < 0.5:
            path = path[rng.randrange(len(path)) :][: size + (reach < 0.2)]
        return tuple(sorted(rng.sample(path, min(size, len(path)))))

    terms = {(arc,): scale(rng, rng.randint(rng.choice([0, lowest]), 9)) for arc in range(m)}
    terms[()] = scale(rng, rng.randint(-9, 9))
    for _ in range(rng.choice([3, m, 4 * m]) * (order > 1)):
        terms[some_set(rng.randint(2, order))] = scale(rng, rng.randint(lowest, 9))
    forbidden = [
        some_set(rng.choice([1, 2, 2, 2, 3])) for _ in range(rng.choice([0, 0, 2, m // 2]))
    ]
    factor, costs = None, {}
    if rng.random() < 0.3:
        factor = np.array(
            [[scale(rng, rng.randint(-3, 3)) for _ in range(3)] for _ in range(m)], object
        )
    instance = Instance(graph, terms=terms, factor=factor, forbidden=forbidden)
    exact = Fraction if instance.exact else lambda value: Fraction(float(value))
    terms = {arcs: exact(cost) for arcs, cost in terms.items()}
    for path in paths:
        if not any(set(path).issuperset(arcs) for arcs in forbidden):
            columns = [] if factor is None else factor[list(path)].T
            costs[path] = oracle.cost(terms, path) + sum(sum(map(exact, c)) ** 2 for c in columns)
    return instance, costs
