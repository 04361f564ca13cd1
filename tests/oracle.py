"""Path enumeration in plain Python. It uses nothing of `linearize` or `subspace`."""

from fractions import Fraction
from itertools import combinations


def paths(arcs, source, sink):
    """Every simple source-sink path, as a tuple of arc numbers."""
    found, stack = [], [(source, (), {source})]
    while stack:
        vertex, path, seen = stack.pop()
        if vertex == sink:
            found.append(path)
            continue
        for number, (tail, head) in enumerate(arcs):
            if tail == vertex and head not in seen:
                stack.append((head, (*path, number), seen | {head}))
    return sorted(found)


def paths_of(graph):
    return paths(graph.arcs, graph.source, graph.sink)


def cost(terms, path):
    on_path = set(path)
    return sum(Fraction(value) for arcs, value in terms.items() if on_path.issuperset(arcs))


def optimum(graph, terms, forbidden=()):
    """The least cost of a path that holds no forbidden set, or None if there is no such path."""
    allowed = (p for p in paths_of(graph) if not any(set(p).issuperset(s) for s in forbidden))
    return min((cost(terms, path) for path in allowed), default=None)


def coordinates(m, order):
    return [arcs for size in range(order + 1) for arcs in combinations(range(m), size)]


def chains(graph, order):
    """The sorted sets of at most `order` arcs that lie on one path."""
    return {
        arcs
        for path in paths_of(graph)
        for size in range(order + 1)
        for arcs in combinations(sorted(path), size)
    }


def rank(rows):
    """By Gaussian elimination over the rationals."""
    reduced = {}
    for row in rows:
        row = {i: Fraction(x) for i, x in enumerate(row) if x}
        while row and (lead := min(row)) in reduced:
            factor = row[lead] / reduced[lead][lead]
            for i, x in reduced[lead].items():
                row[i] = row.get(i, 0) - factor * x
            row = {i: x for i, x in row.items() if x}
        if row:
            reduced[lead] = row
    return len(reduced)


def incidence(graph, sets):
    """For each path, which of the sets it holds."""
    return [[int(set(path).issuperset(arcs)) for arcs in sets] for path in paths_of(graph)]


def linearizable(graph, terms):
    linear = incidence(graph, [(arc,) for arc in range(len(graph.arcs))])
    costs = [cost(terms, path) for path in paths_of(graph)]
    return rank([[*row, value] for row, value in zip(linear, costs, strict=True)]) == rank(linear)


def codimension(graph, order):
    return rank(incidence(graph, sorted(chains(graph, order)))) - rank(
        incidence(graph, sorted(chains(graph, 1)))
    )


def assert_linearizes(graph, terms, costs):
    assert len(costs) == len(graph.arcs)
    for path in paths_of(graph):
        assert sum(costs[arc] for arc in path) == cost(terms, path)


def assert_violated(graph, terms, witness):
    """The witness is a two-path system with the stated costs, and they do not balance."""
    every = set(paths_of(graph))
    for i, prefix in enumerate(witness.prefixes):
        assert graph.arcs[prefix[-1]][1] == witness.vertex
        for j, suffix in enumerate(witness.suffixes):
            assert (*prefix, *suffix) in every
            assert witness.costs[i][j] == cost(terms, (*prefix, *suffix))
    (a, b), (c, d) = witness.costs
    assert a + d != b + c
