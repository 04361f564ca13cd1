"""The decision on graphs with cycles, timed from a finished instance to the answer."""

import warnings

import numpy as np
from scipy import sparse

from benchmarks.harness import public_data, show, timed
from linearize import Graph, Instance, ReadingNote, decide, generate, grid, read, two_way
from linearize.model.graph import digraph_of


def outcome(instance: Instance, expected: bool) -> str:
    seconds, decision = timed(lambda: decide(instance))
    assert decision.linearizable == expected
    how = "a complete search" if decision.identities is None else "identities"
    if not decision:
        how = "a witness" if decision.witness else f"{len(decision.combination)} paths"
    arcs = len(instance.graph.arcs)
    return f"{arcs:,} arcs, {'yes' if decision else 'no'} by {how} in {seconds:.2f} s"


def generated(side: int, costs: str, unit: float = 1) -> str:
    return outcome(unit * generate(two_way(grid(side, side)), costs), costs == "planted")


def with_clashes(side: int) -> str:
    """Planted costs, and random ones on the pairs that share a head or a tail."""
    graph = two_way(grid(side, side))
    tails, heads = np.array(graph.arcs).T
    clash = (tails[:, None] == tails) | (heads[:, None] == heads)
    extra = clash * np.random.default_rng(0).integers(1, 11, clash.shape)
    return outcome(generate(graph, "planted") + Instance(graph, quadratic=extra), True)


def beyond_identities(graph: Graph, *pair: tuple[int, int]) -> str:
    """Planted costs, and a cost on a pair that no path holds, though no identity says so."""
    extra = Instance(graph, terms={tuple(map(graph.arcs.index, pair)): 1})
    return outcome(generate(graph, "planted") + extra, True)


def turn_costs(name: str, sink: int, kind: str) -> str:
    """Random turn costs; sums α + β with a dear U-turn; or such sums but for one turn."""
    with warnings.catch_warnings(action="ignore", category=ReadingNote):
        graph = read(public_data("networks", f"{name}_net.tntp"), source=1, sink=sink).graph
    digraph, rng = digraph_of(graph), np.random.default_rng(0)
    e, f = digraph.consecutive_arcs().T
    into, out = rng.integers(1, 11, (2, digraph.m))
    u_turn = digraph.tail[e] == digraph.head[f]
    costs = rng.integers(1, 11, len(e)) if kind == "random" else into[e] + out[f] + 1000 * u_turn
    others = np.flatnonzero(~u_turn)
    costs[others[len(others) // 2]] += kind == "sums but one"
    matrix = sparse.coo_array((costs, (e, f)), (digraph.m, digraph.m))
    return outcome(Instance(graph, quadratic=matrix), kind == "sums")


def main() -> None:
    show("random, two-way grid 30x30", generated, 30, "random")
    show("planted, two-way grid 20x20", generated, 20, "planted")
    show("the same in floats", generated, 20, "planted", 0.1)
    for side in (10, 20):
        show(f"planted with clashing pairs, two-way grid {side}x{side}", with_clashes, side)
    for kind in ("random", "sums", "sums but one"):
        show(f"turn costs ({kind}), ChicagoRegional", turn_costs, "ChicagoRegional", 1790, kind)
    show("all paths of two-way grid 6x6", beyond_identities, two_way(grid(6, 6)), (3, 2), (14, 15))
    one_cycle = Graph([*grid(30, 30).arcs, (466, 465)])
    show("grid 30x30 with one arc also reversed", beyond_identities, one_cycle, (3, 4), (60, 61))
