"""The codimension of 𝓛_d by recurrence, with no matrix.

D_k(w), the dimension of the order-k cost functions on the s–w paths, has D_0(w) = 1 and
D_k(w) = 1 + Σ D_{k−1}(u) over the sidetracks (u, v) of G_w. Then codim 𝓛_d = D_d(t) − D_1(t).
"""

from collections.abc import Sequence

from linearize.base.progress import track
from linearize.model.dag import Dag

_BITS_HELD = 2**31  # in the ancestor sets at any one time


def codimension(dag: Dag, order: int) -> int:
    dimensions = [1] * dag.n
    for _ in range(min(order, dag.longest) - 1):  # no chain is longer than the longest path
        sums = _sum_over_ancestors(dag, _gains(dag, dimensions))
        dimensions = [1 + total + own for total, own in zip(sums, dimensions, strict=True)]
    return sum(_gains(dag, dimensions)) + dimensions[-1] - (len(dag.leaving.arcs) - dag.n + 2) + 1


def _gains(dag: Dag, dimensions: Sequence[int]) -> list[int]:
    """What each vertex adds to D_k(w) by lying in G_w: its entering arcs, less its nonbasic arc.

    w itself has no nonbasic arc, so its own D_{k−1} is to be added back.
    """
    gains = [-own for own in dimensions]
    for tail, head in zip(dag.tail_list, dag.head_list, strict=True):
        if tail >= 0:
            gains[head] += dimensions[tail]
    return gains


def _sum_over_ancestors(dag: Dag, weights: Sequence[int]) -> list[int]:
    """For each w, the total weight of the vertices of G_w.

    A set of vertices is a bit mask, and its weight is counted one binary digit at a time.
    """
    sums = [0] * dag.n
    tails, entering = dag.tail_list, dag.entering.lists
    last_use = [max(map(dag.head_list.__getitem__, arcs), default=0) for arcs in dag.leaving.lists]
    weighted = [vertex for vertex, weight in enumerate(weights) if weight]
    width = _BITS_HELD // dag.n
    for first in track(range(0, len(weighted), width), "Counting pivots"):
        block = weighted[first : first + width]
        bit = {vertex: i for i, vertex in enumerate(block)}
        planes = _planes([weights[vertex] for vertex in block])
        ancestors: dict[int, int] = {}
        for w in range(block[0], dag.n):
            mask = 1 << bit[w] if w in bit else 0
            for tail in {tails[arc] for arc in entering[w]}:
                mask |= ancestors.pop(tail, 0) if last_use[tail] == w else ancestors.get(tail, 0)
            if mask:
                ancestors[w] = mask
                sums[w] += sum(unit * (mask & plane).bit_count() for unit, plane in planes)
    return sums


def _planes(weights: Sequence[int]) -> list[tuple[int, int]]:
    """Pairs (±2^k, mask) such that weight i is the sum of the units whose mask has bit i."""
    units = [sign << k for k in range(max(map(abs, weights)).bit_length()) for sign in (1, -1)]
    digits = (
        "".join("01"[w * unit > 0 and abs(w) & abs(unit) > 0] for w in weights[::-1])
        for unit in units
    )
    return [(unit, int(text, 2)) for unit, text in zip(units, digits, strict=True) if "1" in text]
