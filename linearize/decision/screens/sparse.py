"""The screen for sparse pairs.

A term (e, f) enters q^(a) only for the sidetracks a whose detour holds f. The potential of q^(a)
is then followed only through the vertices where it is not 0.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from linearize.base.arrays import Array, Floats, Ints, expand_ranges, magnitude
from linearize.base.compiled import compiled
from linearize.base.progress import track
from linearize.base.threads import core_count
from linearize.decision.path_sizes import EPSILON, Allowance
from linearize.decision.screens.screening import (
    Leniency,
    add_bit,
    capped,
    carry,
    lowest_bit,
    meeting_points,
    suspicion_of,
)
from linearize.model.cost_table import Block
from linearize.model.dag import Dag
from linearize.model.in_tree import InTree


class SparseArrays(NamedTuple):
    """The graph, its nonbasic arcs and the places of the terms, for the compiled loops."""

    tail: Ints
    head: Ints
    leaving_start: Ints
    leaving: Ints
    entering_start: Ints
    entering: Ints
    nonbasic: Ints
    fork: Ints  # by arc: where its cycle in the out-tree T begins
    term_start: Ints  # by the later arc
    earlier: Ints  # by term, in the order of their heads


class _Steps(NamedTuple):
    """q^(a) for one sidetrack. It is 0 again after each, so that only `touched` needs clearing."""

    value: Array  # by arc
    slack: Floats  # the allowance of that value
    touched: Ints
    is_touched: Array


class _Potential(NamedTuple):
    """The sums of q^(a) along T, which are likewise 0 again after each sidetrack."""

    value: Array  # by vertex
    slack: Floats
    pending: Array  # the vertices that are still to be looked at, as bits
    visited: Ints
    reaches: Array  # by vertex: which of the 64 vertices now being screened it reaches, as bits


def short_detours(dag: Dag) -> list[int]:
    """Nonbasic arcs that head for the most paths from s, so that they soon run together."""
    paths = [0.0] * dag.n  # logarithms
    for v, arcs in enumerate(dag.entering.lists[1:], 1):
        before = [paths[dag.tail_list[arc]] for arc in arcs]
        most = max(before)
        paths[v] = most + math.log(sum(math.exp(count - most) for count in before))
    return [max(arcs, key=lambda arc: paths[dag.head_list[arc]]) for arcs in dag.leaving.lists[:-1]]


class SparsePairs:
    def __init__(self, tree: InTree, pairs: Block) -> None:
        """`pairs` are in path order."""
        dag = tree.dag
        earlier, later = pairs.sets.T
        self.dag, self.pairs = dag, pairs[np.argsort(later * dag.n + dag.head[earlier])]
        self.costs = self.pairs.costs
        self.arrays = SparseArrays(
            dag.tail,
            dag.head,
            dag.leaving.start,
            dag.leaving.arcs,
            dag.entering.start,
            dag.entering.arcs,
            tree.chosen,
            dag.n - 1 - meeting_points(dag.reversed()),
            np.append(0, np.cumsum(np.bincount(later, minlength=dag.m))),
            self.pairs.sets[:, 0].copy(),
        )

    def size(self) -> int:
        return int(magnitude(self.costs.values))

    def screen(
        self, values: Array, modulus: int, allowance: Allowance | None
    ) -> tuple[Floats, Array]:
        dag = self.dag
        values, allowances = values.astype(np.float64 if allowance else np.int64), None
        if allowance:
            rounding = (2 * dag.longest + 16) * EPSILON  # of a plain sum along a detour
            allowances = (allowance.tolerance - rounding) * self.pairs.magnitudes().as_floats()
        suspicion, costs = np.zeros(dag.m), _onward_costs(self.arrays, values)
        cuts = np.linspace(1, dag.n - 1, 16 * core_count() + 1).astype(np.int64)
        with ThreadPoolExecutor(core_count()) as pool:
            leniency = Leniency.of(dag.m, modulus, allowance)
            shared = self.arrays, values, allowances, leniency, suspicion, costs
            jobs = [pool.submit(_screen, *shared, *cuts[i : i + 2]) for i in range(len(cuts) - 1)]
            try:
                for job in track(jobs, "Deciding"):
                    job.result()
                    if not allowance and suspicion.any():
                        break
            finally:
                pool.shutdown(cancel_futures=True)
        return suspicion, costs

    def partners(self, arcs: Ints, before: int) -> Block:
        start = self.arrays.term_start
        terms = self.pairs[expand_ranges(start[arcs], start[arcs + 1] - start[arcs])[1]]
        return terms[self.dag.head[terms.sets[:, 0]] <= before]


@compiled
def _onward_costs(g: SparseArrays, values: Array) -> Array:
    """γ({a}, v) for each arc a = (u, v): its pairs with N_v."""
    n = len(g.nonbasic)
    # N_v passes through x when v lies in the subtree of x, which is a range in preorder.
    size, preorder = np.ones(n, np.int64), np.zeros(n, np.int64)
    for x in range(n - 1):
        size[g.head[g.nonbasic[x]]] += size[x]
    unused = np.ones(n, np.int64)
    for x in range(n - 2, -1, -1):
        parent = g.head[g.nonbasic[x]]
        preorder[x] = preorder[parent] + unused[parent]
        unused[parent] += size[x]
    costs = np.zeros(len(g.tail), values.dtype)
    for x in range(n - 1):
        for term in range(g.term_start[g.nonbasic[x]], g.term_start[g.nonbasic[x] + 1]):
            if 0 <= preorder[g.head[g.earlier[term]]] - preorder[x] < size[x]:
                costs[g.earlier[term]] += values[term]
    return costs


@compiled
def _screen(
    g: SparseArrays,
    values: Array,
    allowances: Floats | None,
    leniency: Leniency,
    suspicion: Floats,
    costs: Array,
    first: int,
    last: int,
) -> None:
    """Screen the sidetracks at the vertices `first` … `last` − 1, and complete their val."""
    n, m = len(g.nonbasic), len(g.tail)
    steps = _Steps(
        np.zeros(m, values.dtype), np.zeros(m), np.empty(m + 1, np.int64), np.zeros(m, np.bool_)
    )
    potential = _Potential(
        np.zeros(n, values.dtype),
        np.zeros(n),
        np.zeros(n // 64 + 1, np.uint64),
        np.empty(n, np.int64),
        np.zeros(n, np.uint64),
    )
    for group in range(first, last, 64):
        known = end = min(group + 64, last)  # `reaches` is filled from this vertex on
        for arc in g.leaving[g.leaving_start[group] : g.leaving_start[end]]:
            u = g.tail[arc]
            if arc == g.nonbasic[u]:
                continue
            touched = steps.touched[: _sum_along_detour(g, values, allowances, steps, arc)]
            lowest = _mark_pending(g.head, steps, touched, potential.pending)
            if lowest <= u:
                _fill_reaches(g, potential.reaches, lowest, known, group, end)
                known = min(known, lowest)
                suspicion[arc], val = _follow(
                    g, allowances, leniency, steps, potential, arc, lowest, u - group
                )
                costs[arc] += val
            for e in touched:
                steps.value[e], steps.slack[e], steps.is_touched[e] = 0, 0, False


@compiled
def _sum_along_detour(
    g: SparseArrays, values: Array, allowances: Floats | None, steps: _Steps, arc: int
) -> int:
    """Fill `steps` with q^(a): the terms of a·N_v less those of N_u. Returns the arcs touched."""
    u, head = g.tail[arc], g.head
    count, taken, left, f, sign = 0, head[arc], u, arc, 1
    while f >= 0:
        for term in range(g.term_start[f], g.term_start[f + 1]):
            e = g.earlier[term]
            if head[e] > u:
                break
            steps.touched[count] = e
            count += not steps.is_touched[e]
            steps.is_touched[e] = True
            steps.value[e] += sign * values[term]
            if allowances is not None:
                steps.slack[e] += allowances[term]
        if left < taken:
            f, sign, left = g.nonbasic[left], -1, head[g.nonbasic[left]]
        elif taken < left:
            f, sign, taken = g.nonbasic[taken], 1, head[g.nonbasic[taken]]
        else:
            f = -1
    return count


@compiled
def _mark_pending(head: Ints, steps: _Steps, touched: Ints, pending: Array) -> int:
    """Unless q^(a) is 0, mark where its potential may change. Returns the lowest such vertex."""
    lowest, unbalanced = 64 * len(pending), False
    for e in touched:
        unbalanced |= steps.value[e] != 0
    if unbalanced:
        for e in touched:
            if steps.value[e] != 0 or steps.slack[e] != 0:
                add_bit(pending, head[e])
                lowest = min(lowest, head[e])
    return lowest


@compiled
def _fill_reaches(
    g: SparseArrays, reaches: Array, lowest: int, known: int, group: int, end: int
) -> None:
    """For the vertices from `lowest` to `known` − 1: which of `group` … `end` − 1 they reach."""
    for x in range(known - 1, lowest - 1, -1):
        mask = np.uint64(1) << np.uint64(x - group) if x >= group else np.uint64(0)
        for place in range(g.leaving_start[x], g.leaving_start[x + 1]):
            y = g.head[g.leaving[place]]
            mask |= reaches[y] if y < end else np.uint64(0)
        reaches[x] = mask


@compiled
def _follow(
    g: SparseArrays,
    allowances: Floats | None,
    leniency: Leniency,
    steps: _Steps,
    potential: _Potential,
    arc: int,
    lowest: int,
    bit: int,
) -> tuple[float, Any]:
    """Follow the potential of q^(a) through G_u. Returns how suspect a is, and its value at u."""
    u, tail, value, slack = g.tail[arc], g.tail, potential.value, potential.slack
    pending, word, count, suspicion = potential.pending, lowest >> 6, 0, 0.0
    while word <= u >> 6:
        if not pending[word]:
            word += 1
            continue
        y = 64 * word + lowest_bit(pending[word])
        pending[word] &= pending[word] - np.uint64(1)
        if not potential.reaches[y] >> np.uint64(bit) & np.uint64(1):
            continue
        b = g.entering[g.entering_start[y]]  # the arc of T gives y its potential
        value[y] = value[tail[b]] + steps.value[b]
        if allowances is not None:
            slack[y] = carry(slack[tail[b]], steps.slack[b], steps.value[b], value[y])
        for place in range(g.entering_start[y] + 1, g.entering_start[y + 1]):
            b = g.entering[place]  # and every other arc must agree with it
            residual, allowed = steps.value[b] + (value[tail[b]] - value[y]), 0.0
            if allowances is not None:
                fork = slack[g.fork[b]]
                allowed = steps.slack[b] + (slack[tail[b]] - fork) + (slack[y] - fork)
                allowed = capped(allowed, leniency.caps[arc] + leniency.caps[b], leniency.blur)
            if not abs(residual) <= allowed:
                suspicion = max(suspicion, suspicion_of(residual, allowed, leniency.modulus))
        if value[y] == 0 and slack[y] == 0:
            continue
        potential.visited[count] = y
        count += 1
        for place in range(g.leaving_start[y], g.leaving_start[y + 1]):
            if g.head[g.leaving[place]] <= u:
                add_bit(pending, g.head[g.leaving[place]])
    at_u = value[u]
    for y in potential.visited[:count]:
        value[y], slack[y] = 0, 0
    return suspicion, at_u
