"""Dropping each arc that a parallel arc beats, whatever the rest of the path is.

This is Goldstein's criterion of dead-end elimination. Putting f in place of e saves at least

    q(e) − q(f) + Σ_v min over the arcs h out of v of (q(e, h) − q(f, h)),

where 0 joins the minimum unless every path passes v. Larger terms count at their worst.
"""

import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, Floats, Ints, Numbers, expand_ranges, magnitude
from linearize.base.clock import Clock
from subspace.bounds.rounding import in_units, power_of_two
from subspace.bounds.sparse.corridor import Corridor
from subspace.bounds.sparse.problem import Problem

_RIVALS = 8  # the most promising arcs of a bundle, which are tried against all the others
_MOST_ENTRIES = 2**22


def dominated_arcs(problem: Problem, corridor: Corridor, clock: Clock) -> list[tuple[int, int]]:
    """Pairs (e, f) of the corridor's arcs, such that each e in turn can go in favour of its f."""
    graph = corridor.graph
    ends = graph.tail * graph.n + graph.head
    order = np.argsort(ends, kind="stable")
    first, sizes = np.unique(ends[order], return_index=True, return_counts=True)[1:]
    if problem.factors or sizes.max() == 1:
        return []
    bundles = [order[i : i + k] for i, k in zip(first[sizes > 1], sizes[sizes > 1], strict=True)]
    costs, alive = _Costs(problem, corridor), np.ones(graph.m, np.bool_)
    found: list[tuple[int, int]] = []
    while bundles and not clock.stopped:
        before = len(found)
        for bundle in bundles:
            if not clock.stopped:
                found += costs.thin_out(bundle, alive)
        bundles = [bundle[alive[bundle]] for bundle in bundles if alive[bundle].sum() > 1]
        if 50 * (len(found) - before) <= alive.sum():
            break
    return found


class _Costs:
    """The costs as floats, with ∞ for a forbidden set, and a bound on their relative `error`."""

    def __init__(self, problem: Problem, corridor: Corridor) -> None:
        self._graph, terms, m = corridor.graph, corridor.terms, corridor.graph.m
        values = np.append(problem.linear[corridor.arcs], terms.costs)
        exact = magnitude(values) * len(values) < 2**50
        self._error = 0 if exact else len(values) * 2.0**-50
        floats = in_units(Numbers(values), 1 if exact else power_of_two(magnitude(values)), 2**50)
        linear, costs = floats[:m], np.where(terms.forbidden, np.inf, floats[m:])
        pairs, larger = np.flatnonzero(terms.sizes == 2), terms.sizes > 2
        e, f = terms.pairs(pairs)
        entries = np.tile(costs[pairs], 2), (np.r_[e, f], np.r_[f, e])
        self._pairs = sparse.csr_array(entries, shape=(m, m))
        members = terms.members[larger]
        self._least = linear + np.minimum(costs[larger], 0) @ members
        self._most = linear + np.maximum(costs[larger], 0) @ members
        self._size = abs(linear) + abs(floats[m:]) @ terms.members + 2.0**-900
        self._column = np.full(m, -1)
        self._passed = _on_every_path(corridor)

    def thin_out(self, bundle: Ints, alive: Array) -> list[tuple[int, int]]:
        """Mark the dominated arcs of a bundle of parallel arcs as not `alive`, and list them."""
        block, starts, optional = self._block(bundle, alive)
        if block.size * _RIVALS > _MOST_ENTRIES:
            return []
        promise = self._most[bundle] + np.minimum(block, 2**60).sum(axis=1) / 4
        rivals = np.argsort(promise)[:_RIVALS]
        with np.errstate(invalid="ignore"):  # NaN, from ∞ − ∞, is ignored or else proves nothing
            saved = np.fmin.reduceat(block[:, None] - block[rivals], starts, axis=2)
            saved[:, :, optional] = np.fmin(saved[:, :, optional], 0)
            saved = saved.sum(axis=2) + self._least[bundle, None] - self._most[bundle[rivals]]
        beaten = saved >= self._error * (self._size[bundle, None] + self._size[bundle[rivals]])
        found = []
        for column, rival in enumerate(bundle[rivals].tolist()):
            losers = bundle[beaten[:, column] & alive[bundle] & (bundle != rival) & alive[rival]]
            alive[losers] = False
            found += [(loser, rival) for loser in losers.tolist()]
        return found

    def _block(self, bundle: Ints, alive: Array) -> tuple[Floats, Ints, Array]:
        """The pair costs of the bundle with the arcs out of each vertex that it has terms with."""
        graph, start = self._graph, self._pairs.indptr
        rows, slots = expand_ranges(start[bundle], start[bundle + 1] - start[bundle])
        partners = self._pairs.indices[slots]
        vertices = np.unique(graph.tail[partners[alive[partners]]])
        owners, arcs = graph.leaving.of(vertices[vertices != graph.tail[bundle[0]]])
        kept = alive[arcs] & (graph.head[arcs] != graph.head[bundle[0]])
        owners, arcs = owners[kept], arcs[kept]
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        block = np.zeros((len(bundle), len(arcs) + 1))  # the last column takes the other partners
        self._column[arcs] = np.arange(len(arcs))
        block[rows, self._column[partners]] = self._pairs.data[slots]
        self._column[arcs] = -1
        return block[:, :-1], starts, ~self._passed[graph.tail[arcs[starts]]]


def _on_every_path(corridor: Corridor) -> Array:
    """The vertices that are alone on their level, if no arc jumps over that level."""
    graph, level = corridor.graph, corridor.level
    rises, size = corridor.rises, level.max() + 2
    jumps = np.bincount(level[graph.tail[rises]] + 1, minlength=size)
    jumps -= np.bincount(level[graph.head[rises]], minlength=size)
    return np.asarray((np.bincount(level)[level] == 1) & (np.cumsum(jumps)[level] == 0))
