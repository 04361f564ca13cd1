"""Seeded graphs and costs for the tests."""

import os
import random
from fractions import Fraction
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies

from linearize import Graph
from tests import oracle

seeds = strategies.integers(0, 2**32).map(random.Random)

DIAMONDS = Graph([("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])
SINGLE_PATH = Graph([(0, 1), (1, 2), (2, 3)])
SINGLE_ARC = Graph([("s", "t")])


def public_data(*parts):
    """A file of the public data, whose folder SUBSPACE_DATA names. Without it, the test skips."""
    folder = os.environ.get("SUBSPACE_DATA", Path(__file__).parents[2] / "shared")
    path = Path(folder, *parts)
    if not path.exists():
        pytest.skip(f"there is no {'/'.join(parts)}; set SUBSPACE_DATA to the public data's folder")
    return path


def qplib(number):
    return public_data("qplib", f"QPLIB_{number}.opb")


def cyclic_graph(rng, vertices=6, extra=10):
    """Random arcs in both directions, with parallel ones, loops and dead-end streets."""
    n = rng.randint(max(3, vertices - 2), vertices)
    arcs = list(pairwise([0, *rng.sample(range(1, n - 1), rng.randint(1, n - 2)), n - 1]))
    for _ in range(rng.randint(extra // 2, extra)):
        tail, head = rng.randrange(n - 1), rng.randrange(1, n)
        arcs += [(tail, head), (head, tail)][: rng.choice([1, 1, 2])]
    arcs += rng.choice([[], [], [(1, n), (n, 1)]])
    rng.shuffle(arcs)
    return Graph(arcs, 0, n - 1)


def untidy_graph(rng, vertices=6, extra=7):
    """Shuffled and parallel arcs, mixed names, loops, dead ends, arcs into s and out of t."""
    n = rng.randint(max(2, vertices - 3), vertices)
    spine = [0, *(v for v in range(1, n - 1) if rng.random() < 0.85), n - 1]
    arcs = list(pairwise(spine))
    for _ in range(rng.randint(extra // 2, extra)):
        tail = rng.randrange(n - 1)
        arcs.append((tail, min(n - 1, tail + rng.choice([1, 1, 1, 2, 3]))))
    junk = [(1, 1), (n - 1, 1), (1, 0), (0, n), (n + 1, n - 1), (n - 1, 0)]
    arcs += rng.sample(junk, rng.randint(0, 2))
    rng.shuffle(arcs)
    names = [rng.choice([v, f"v{v}", (v, "x")]) for v in rng.sample(range(n + 2), n + 2)]
    return Graph([(names[u], names[v]) for u, v in arcs], names[0], names[n - 1])


def random_terms(rng, graph, order, density=0.5):
    sets = oracle.coordinates(len(graph.arcs), order)
    return {arcs: rng.randint(-9, 9) for arcs in sets if rng.random() < density}


def consecutive_terms(rng, graph):
    pairs = {tuple(sorted(pair)) for path in oracle.paths_of(graph) for pair in pairwise(path)}
    terms = {pair: rng.randint(-9, 9) for pair in sorted(pairs) if rng.random() < 0.7}
    return terms | random_terms(rng, graph, 1)


def planted_terms(rng, graph, order, count=12):
    """Linear costs, costs off the chains, and monomials times flow conservation at a vertex."""
    m = len(graph.arcs)
    chains = oracle.chains(graph, order)
    live = [arc for arc in range(m) if (arc,) in chains]
    terms = {arcs: rng.randint(-9, 9) for arcs in oracle.coordinates(m, 1)}
    for arcs in combinations(range(m), order):
        if arcs not in chains and rng.random() < 0.3:
            terms[arcs] = rng.randint(-9, 9)
    for _ in range(count):
        monomial = set(rng.sample(live, min(len(live), rng.randint(0, order - 1))))
        vertex, weight = rng.choice(graph.arcs[rng.choice(live)]), rng.randint(-5, 5)
        supply = (vertex == graph.source) - (vertex == graph.sink)
        flow = [({a}, (graph.arcs[a][0] == vertex) - (graph.arcs[a][1] == vertex)) for a in live]
        for arcs, sign in [*flow, (set(), -supply)]:
            if sign:
                key = tuple(sorted(monomial | arcs))
                terms[key] = terms.get(key, 0) + sign * weight
    return terms


def mixed_terms(rng, graph, order):
    """Random, linearizable, or linearizable but for one term."""
    if rng.random() < 0.2:
        return random_terms(rng, graph, order)
    terms = planted_terms(rng, graph, order)
    if rng.random() < 0.5:
        chains = sorted(oracle.chains(graph, order), key=lambda arcs: (-len(arcs), arcs))
        arcs = rng.choice(chains[: len(chains) // 2 + 1])
        terms[arcs] = terms.get(arcs, 0) + 1
    return terms


def rescaled(rng, terms):
    """The same costs times a factor that takes them to fractions or past 64 bits."""
    factor = rng.choice([1, 1, Fraction(1, 3), 2**58, 10**30, Fraction(10**20, 7)])
    return {arcs: value * factor for arcs, value in terms.items()}


def as_matrix(terms, m, rng, dtype=object):
    """The pairs and single arcs as a matrix that is not symmetric."""
    matrix = np.zeros((m, m), dtype=object)
    for arcs, value in terms.items():
        if arcs:
            part = rng.randint(-3, 3)
            matrix[arcs[0], arcs[-1]] += value - part
            matrix[arcs[-1], arcs[0]] += part
    return matrix.astype(dtype)


def potential_matrix(graph, seed, floats=False):
    """Dense and linearizable: each row is a potential difference. Also its arc costs."""
    rng = np.random.default_rng(seed)
    number = {vertex: i for i, vertex in enumerate(graph.vertices)}
    tails, heads = np.array([[number[u], number[v]] for u, v in graph.arcs]).T
    shape = len(tails), len(number)
    potential = rng.normal(size=shape) if floats else rng.integers(-9, 10, shape)
    costs = potential[:, number[graph.sink]] - potential[:, number[graph.source]]
    return potential[:, heads] - potential[:, tails], costs
