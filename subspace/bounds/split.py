"""The split: divide each chain's cost among its arcs, and move what is unavoidable down an order.

Each chain R + f gives a share W[f, R] to R. Let z_R be the shortest path through R under W[·, R].
Taking the potentials of that search from the shares leaves them ≥ 0, and lowers the cost of every
path through R by z_R, which R then bears itself. The even split is Gilmore and Lawler's.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from linearize.base.arrays import (
    INT64_MAX,
    Array,
    Numbers,
    add,
    magnitude,
    on_common_denominator,
    with_headroom,
)
from linearize.base.limits import check_memory
from linearize.model.cost_table import Block, Part
from linearize.model.dag import Dag
from subspace.bounds.chain_costs import ArcOrder, ChainCosts, chain_sums, merged
from subspace.bounds.rounding import lowest_terms

_BAND_ENTRIES = 2**22


def split(costs: ChainCosts, shift: Numbers | None = None, compiled_from: int = 600) -> ChainCosts:
    """The same cost on every path, with no cost below 0 on two or more arcs.

    The split is even, except that for e before f, `shift[e, f]` goes from e's share to f's. With
    fewer arcs than `compiled_from`, NumPy is done before Numba has loaded.
    """
    numbering, dag, costs = costs.numbering, costs.numbering.dag, _split_higher(costs)
    moved = Numbers(np.zeros((0, 0), np.int64)) if shift is None else shift
    (half, shifts), denominator = on_common_denominator(
        [Numbers(costs.pairs.values, 2 * costs.pairs.denominator), moved], 2
    )
    largest = (magnitude(half) + magnitude(shifts)) * 4 * (dag.longest + 1)
    if dag.m >= compiled_from and half.dtype != object and largest <= INT64_MAX:
        from subspace.bounds.split_kernel import split_pairs

        slack = np.zeros(half.shape, np.int64)
        before, half, shifts = map(np.ascontiguousarray, (numbering.before, half, shifts))
        through = Numbers(split_pairs(dag.tail, dag.head, before, half, shifts, slack), denominator)
        pairs = lowest_terms(Numbers(slack, denominator))
        return replace(costs, linear=add(costs.linear, through), pairs=pairs)
    shifts = np.zeros((), np.int64) if shift is None else np.where(numbering.before, shifts, 0)
    return _with_shares(costs, Numbers(half + shifts + (half - shifts).T, denominator))


def split_by_trees(costs: ChainCosts) -> ChainCosts:
    """A split that leaves almost nothing on the pairs, if they are almost linearizable.

    Each arc first pays for its pairs with the arcs that follow it in a fixed tree. If the costs
    are linearizable, what is left of the pairs with an arc f is the same on every path to f.
    """
    numbering, dag, pairs = costs.numbering, costs.numbering.dag, costs.pairs
    in_tree = np.isin(np.arange(dag.m), dag.leaving.first)[:, None]
    distance = distances_to_sink(dag, pairs.values.T, in_tree)
    rest = pairs.values + (distance[dag.head] - distance[dag.tail]).T
    paid = Numbers(distance[dag.head, np.arange(dag.m)], pairs.denominator)
    shares = Numbers(np.where(numbering.before, rest, 0), pairs.denominator)
    return _with_shares(replace(costs, linear=add(costs.linear, paid)), shares)


def _with_shares(costs: ChainCosts, shares: Numbers) -> ChainCosts:
    """`shares[f, e]` is the part of the pair's cost that e bears."""
    numbering = costs.numbering
    slack, distance = less_potentials(numbering.dag, shares, numbering.compatible)
    return replace(
        costs,
        linear=add(costs.linear, distance[0]),
        pairs=lowest_terms(chain_sums(numbering, slack)),
    )


def distances_to_sink(dag: Dag, weights: Array, allowed: Array) -> Array:
    """At [v, j], the shortest v–t path of the arcs `allowed[:, j]` under `weights[:, j]`."""
    weights = with_headroom(weights, 4 * (dag.longest + 1))
    far = magnitude(weights) * dag.longest + 1
    distance = np.zeros((dag.n, weights.shape[1]), weights.dtype)
    start = dag.leaving.start.tolist()
    for v in reversed(range(dag.n - 1)):
        arcs = slice(start[v], start[v + 1])
        through = weights[arcs] + distance[dag.head[arcs]]
        distance[v] = through.min(axis=0, where=allowed[arcs], initial=far)
    return distance


def less_potentials(dag: Dag, shares: Numbers, allowed: Array) -> tuple[Numbers, Numbers]:
    """Each column less the potentials of its own shortest paths, and those distances to t."""
    distance = distances_to_sink(dag, shares.values, allowed)
    slack = distance[dag.head]
    slack -= distance[dag.tail]
    slack += shares.values.astype(slack.dtype, copy=False)
    slack[~allowed] = 0
    return Numbers(slack, shares.denominator), Numbers(distance, shares.denominator)


def _split_higher(costs: ChainCosts) -> ChainCosts:
    """Split the chains of three or more arcs evenly, the longest first."""
    numbering, waiting = costs.numbering, costs.higher
    slack: list[Part] = []
    while waiting and waiting[-1].sets.shape[1] > 2:
        lower = [(block.sets, block.costs) for block in waiting[:-1]]
        for kept, moved in _split_block(numbering, waiting[-1]):
            slack.append(kept)
            lower.append(moved)
            check_memory(
                sum(8 * sets.nbytes for sets, _ in slack),
                f"the split of the costs of order {kept[0].shape[1]}",
                "use a smaller instance",
            )
        waiting = merged(numbering, lower)
    pairs = costs.pairs
    for block in waiting:
        pairs = add(pairs, block.as_matrix(numbering.dag.m))
    return replace(costs, pairs=pairs, higher=merged(numbering, slack))


def _split_block(numbering: ArcOrder, block: Block) -> Iterator[tuple[Part, Part]]:
    """For one band of the sets R at a time: the slack on the chains R + f, and z on the R."""
    size, m = block.sets.shape[1], numbering.dag.m
    rests = np.concatenate([np.delete(block.sets, i, axis=1) for i in range(size)])
    keys = rests @ m ** np.arange(size - 1)[::-1] if m ** (size - 1) < 2**63 else rests
    _, examples, owner = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    owners = rests[examples]
    order = np.argsort(owner := owner.ravel(), kind="stable")
    owner, arc, value = owner[order], block.sets.T.ravel()[order], order % len(block)
    together, width = numbering.compatible, max(1, _BAND_ENTRIES // m)
    for first in range(0, len(owners), width):
        band = owners[first : first + width]
        at = slice(*np.searchsorted(owner, [first, first + width]))
        shares = np.zeros((m, len(band)), block.costs.values.dtype)
        shares[arc[at], owner[at] - first] = block.costs.values[value[at]]
        allowed = np.logical_and.reduce([together[:, column] for column in band.T])
        slack, distance = less_potentials(
            numbering.dag, Numbers(shares, size * block.costs.denominator), allowed
        )
        arcs, columns = np.nonzero(slack.values)
        yield (np.column_stack([band[columns], arcs]), slack[arcs, columns]), (band, distance[0])
