"""Applying a split of the triples in integers, so that the bound owes nothing to floating point.

Any shares that add up to the cost of their chain are valid. The shares of the first and the last
arc are rounded, and the middle arc gets the rest.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from linearize.base.arrays import INT64_MAX, Array, Ints, Numbers, add
from linearize.base.compiled import compiled, inlined
from linearize.base.scalars import Exact
from linearize.model.cost_table import Block, Part
from subspace.bounds.chain_costs import ChainCosts
from subspace.bounds.rounding import from_units
from subspace.bounds.split import split
from subspace.bounds.third_order.annealing import Split
from subspace.bounds.third_order.triples import LANES, Triples

_BITS = 20
_PER_UNIT = 2**_BITS


def apply_split(
    costs: ChainCosts, given: Block, triples: Triples, shares: Split, unit: Exact
) -> tuple[ChainCosts, list[Part]]:
    """New costs with nothing on the triples, and the terms that were dropped to get them.

    `given` holds the triples of `costs`. The terms are negated and in the user's numbering. So on
    each chain they add up to 0 or less, and with the old costs they give each path its new cost.
    """
    numbering, grain = costs.numbering, Fraction(unit) / _PER_UNIT
    most = INT64_MAX // (32 * numbering.dag.longest)  # so that no sum of shares overflows
    scaled = given.costs.times(1 / grain)
    values = scaled.values if scaled.denominator <= INT64_MAX else scaled.values.astype(object)
    whole = np.zeros(LANES * triples.size, np.int64)
    whole[triples.positions(*given.sets.T)] = np.minimum(values // scaled.denominator, most)

    compatible = numbering.compatible
    lengths, moved = _less_potentials(triples, compatible, whole, shares.first, shares.last, most)
    del whole
    sets, changes = _listed(triples, compatible, numbering.arcs, np.argsort(numbering.arcs), moved)
    terms = [(sets, Numbers(changes).times(grain))]
    if len(given):
        terms.append((numbering.arcs[given.sets], -given.costs))
    pairs = add(costs.pairs, Numbers(lengths).times(grain))
    new = split(replace(costs, pairs=pairs, higher=()), from_units(shares.shift, unit, _BITS))
    return replace(new, higher=tuple(b for b in costs.higher if b is not given)), terms


@compiled
def _less_potentials(
    triples: Triples, compatible: Array, whole: Ints, first: Array, last: Array, most: int
) -> tuple[Ints, Ints]:
    """The shortest path through each pair, and by how much its potentials lower each chain.

    No share falls below 0, so no chain is lowered by more than its cost in `whole`.
    """
    tail, head, m = triples.tail, triples.head, len(triples.tail)
    lengths, moved = np.zeros((m, m), np.int64), np.zeros(len(whole), np.int64)
    distance = np.zeros(len(triples.width), np.int64)
    arcs, places = np.zeros(m, np.int64), np.zeros(m, np.int64)
    for e in range(m):
        for f in range(e + 1, m):
            if not compatible[e, f]:
                continue
            distance[1:] = INT64_MAX
            count = 0
            for g in range(m):
                if not (compatible[e, g] and compatible[f, g]):
                    continue
                share = 0
                if g not in (e, f):
                    at = _position(triples, e, f, g)
                    arcs[count], places[count] = g, at
                    count += 1
                    early, late = _in_grains(first[at], most), _in_grains(last[at], most)
                    share = early if g < e else late if g > f else whole[at] - early - late
                distance[head[g]] = min(distance[head[g]], distance[tail[g]] + share)
            lengths[e, f] = distance[-1]
            for i in range(count):
                moved[places[i]] += distance[head[arcs[i]]] - distance[tail[arcs[i]]]
    return lengths, moved


@compiled
def _listed(
    triples: Triples, compatible: Array, names: Ints, by_name: Ints, values: Ints
) -> tuple[Ints, Ints]:
    """The chains whose value is not 0, in the order of the user's coordinates, and the values."""
    m, count = len(names), 0
    sets, found = np.empty((len(values), 3), np.int64), np.empty(len(values), np.int64)
    for i in range(m):
        for j in range(i + 1, m):
            e, f = by_name[i], by_name[j]
            if not compatible[e, f]:
                continue
            for k in range(j + 1, m):
                g = by_name[k]
                if compatible[e, g] and compatible[f, g]:
                    sets[count, 0], sets[count, 1], sets[count, 2] = names[e], names[f], names[g]
                    found[count] = values[_position(triples, e, f, g)]
                    count += found[count] != 0
    return sets[:count], found[:count]


@inlined
def _in_grains(share: float, most: int) -> int:
    """A float as a whole number of grains. One that is too large, or no number, counts as 0."""
    grains = share * _PER_UNIT
    return int(grains) if abs(grains) < most else 0


@inlined
def _position(triples: Triples, e: int, f: int, g: int) -> int:
    """The entry of a chain whose arcs are given in any order."""
    low, high = min(e, f, g), max(e, f, g)
    middle = e + f + g - low - high
    entry: int = LANES * triples.row[low, middle] + triples.rank[triples.head[middle], high]
    return entry
