"""Showing that costs are 0 on every simple path, on any graph, by algebra alone.

An *identity* is a polynomial that is 0 on every simple path. If the costs and some identities add
up to a polynomial that is 0 on every flow of one unit from s to t, the costs are 0 on every path.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from linearize.base.clock import Clock
from linearize.base.limits import check_memory
from linearize.base.progress import track
from linearize.base.scalars import Exact
from subspace.checker import FalseClaim, check_time, listed
from subspace.checker.costs import Term, common_denominator, times
from subspace.checker.live_graph import Arcs, LiveGraph

Identity = tuple[Exact, Arcs]
"""A weight, and a product of arcs in which an arc may repeat."""


def identity_terms(graph: LiveGraph, identities: Iterable[Identity]) -> Iterator[Term]:
    """A product that no path holds is 0. Any other equals the product of its distinct arcs."""
    for weight, product in identities:
        distinct = tuple(set(product))
        if all(a in graph.tail for a in distinct):
            yield product, weight
            if not graph.may_hold(distinct):
                continue
            if len(distinct) == len(product):
                raise FalseClaim(f"the arcs {listed(product)} make no identity")
            yield distinct, -weight


def is_zero_on_flows(graph: LiveGraph, terms: Sequence[Term], clock: Clock | None) -> bool:
    """Whether a polynomial in the live arcs, with powers, is 0 wherever flow is conserved.

    Conservation at a vertex expresses its arc in a tree towards t by its other arcs. These arcs
    are substituted from t outwards. The arcs that remain can take any values.
    """
    tree, queue = {graph.sink: -1}, [graph.sink]
    for v in queue:
        for a in graph.entering[v]:
            if graph.tail[a] not in tree:
                tree[graph.tail[a]] = a
                queue.append(graph.tail[a])
    turn = {a: len(queue) + a for a in graph.tail} | {tree[v]: i for i, v in enumerate(queue)}
    # Each product lists the turns of its arcs in rising order, and waits for the first of them.
    waiting: dict[Arcs, dict[Arcs, Exact]] = defaultdict(lambda: defaultdict(int))
    scale = common_denominator(cost for _, cost in terms)
    for arcs, cost in terms:
        product = tuple(sorted(turn[a] for a in arcs))
        waiting[product[:1]][product] += times(cost, scale)
    for i, v in enumerate(track(queue[1:], "Substituting"), 1):
        others: list[tuple[Arcs, int]]
        others = [((turn[a],), 1) for a in graph.entering[v]] or [((), 1)]
        others += [((turn[a],), -1) for a in graph.leaving[v] if a != tree[v]]
        while products := waiting.pop((i,), None):
            check_time(clock, "the identities were still being added up")
            check_memory(2000 * len(products) * len(others), "the check", "use fewer arcs")
            for old, cost in products.items():
                for other, sign in others if cost else ():
                    product = tuple(sorted(old[1:] + other))
                    waiting[product[:1]][product] += sign * cost
    return not any(any(products.values()) for products in waiting.values())
