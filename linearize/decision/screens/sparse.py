"""The screen for sparse pairs.

A term (e, f) enters q^(a) only for the sidetracks a whose detour holds f. The potential of q^(a)
is then followed only through the vertices where it is not 0.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Floats, Ints, expand_ranges, magnitude
from linearize.base.compiled import compiled
from linearize.base.progress import track
from linearize.base.threads import core_count
from linearize.decision.screens.screening import (
    EPSILON,
    add_bit,
    carry,
    lowest_bit,
    meeting_points,
    suspicion_of,
)
from linearize.model.cost_table import Block
from linearize.model.dag import Dag
from linearize.model.in_tree import InTree


class SparseArrays(NamedTuple):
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
        self.layout = SparseArrays(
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

    def screen(self, values: Array, modulus: int, tolerance: float | None) -> tuple[Floats, Array]:
        dag = self.dag
        values, allowances = values.astype(np.float64 if tolerance else np.int64), None
        if tolerance:
            rounding = (2 * dag.longest + 16) * EPSILON  # of a plain sum along a detour
            allowances = (tolerance - rounding) * self.pairs.magnitudes().as_floats()
        suspicion, costs = np.zeros(dag.m), _onward_costs(self.layout, values)
        cuts = np.linspace(1, dag.n - 1, 16 * core_count() + 1).astype(np.int64)
        with ThreadPoolExecutor(core_count()) as pool:
            shared = self.layout, values, allowances, modulus, suspicion, costs
            jobs = [pool.submit(_screen, *shared, *cuts[i : i + 2]) for i in range(len(cuts) - 1)]
            try:
                for job in track(jobs, "Deciding"):
                    job.result()
                    if not tolerance and suspicion.any():
                        break
            finally:
                pool.shutdown(cancel_futures=True)
        return suspicion, costs

    def partners(self, arcs: Ints, before: int) -> Block:
        start = self.layout.term_start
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
    modulus: int,
    suspicion: Floats,
    costs: Array,
    first: int,
    last: int,
) -> None:
    """Screen the sidetracks at the vertices `first` … `last` − 1, and complete their val."""
    n, m = len(g.nonbasic), len(g.tail)
    tail, head, leaving_start, leaving, entering_start, entering, nonbasic = g[:7]
    step, step_slack = np.zeros(m, values.dtype), np.zeros(m)  # q^(a), and its allowances
    potential, slack = np.zeros(n, values.dtype), np.zeros(n)
    pending, visited = np.zeros(n // 64 + 1, np.uint64), np.empty(n, np.int64)
    touched, is_touched = np.empty(m + 1, np.int64), np.zeros(m, np.bool_)
    reaches = np.zeros(n, np.uint64)  # bit i: the vertex reaches group + i. Filled down to `known`.
    for group in range(first, last, 64):
        known = end = min(group + 64, last)
        for u in range(group, end):
            bit = np.uint64(1) << np.uint64(u - group)
            for arc in leaving[leaving_start[u] : leaving_start[u + 1]]:
                if arc == nonbasic[u]:
                    continue
                terms, taken, left, f, sign = 0, head[arc], u, arc, 1
                while f >= 0:
                    for term in range(g.term_start[f], g.term_start[f + 1]):
                        e = g.earlier[term]
                        if head[e] > u:
                            break
                        touched[terms] = e
                        terms += not is_touched[e]
                        is_touched[e] = True
                        step[e] += sign * values[term]
                        if allowances is not None:
                            step_slack[e] += allowances[term]
                    if left < taken:
                        f, sign, left = nonbasic[left], -1, head[nonbasic[left]]
                    elif taken < left:
                        f, sign, taken = nonbasic[taken], 1, head[nonbasic[taken]]
                    else:
                        f = -1
                lowest, unbalanced = u, False
                for e in touched[:terms]:
                    unbalanced |= step[e] != 0
                for e in touched[: terms if unbalanced else 0]:
                    if step[e] != 0 or step_slack[e] != 0:
                        add_bit(pending, head[e])
                        lowest = min(lowest, head[e])
                while known > lowest:
                    known -= 1
                    mask = (
                        np.uint64(1) << np.uint64(known - group) if known >= group else np.uint64(0)
                    )
                    for e in leaving[leaving_start[known] : leaving_start[known + 1]]:
                        mask |= reaches[head[e]] if head[e] < end else np.uint64(0)
                    reaches[known] = mask

                count = 0
                for word in range(lowest >> 6, (u >> 6) + 1):
                    while pending[word]:
                        y = 64 * word + lowest_bit(pending[word])
                        pending[word] &= pending[word] - np.uint64(1)
                        if not reaches[y] & bit:
                            continue
                        b = entering[entering_start[y]]
                        potential[y] = potential[tail[b]] + step[b]
                        if allowances is not None:
                            slack[y] = carry(slack[tail[b]], step_slack[b], step[b], potential[y])
                        for place in range(entering_start[y] + 1, entering_start[y + 1]):
                            b = entering[place]
                            residual, allowed = step[b] + (potential[tail[b]] - potential[y]), 0.0
                            if allowances is not None:
                                fork = slack[g.fork[b]]
                                allowed = (
                                    step_slack[b] + (slack[tail[b]] - fork) + (slack[y] - fork)
                                )
                            if not abs(residual) <= allowed:
                                found = suspicion_of(residual, allowed, modulus)
                                suspicion[arc] = max(suspicion[arc], found)
                        if potential[y] != 0 or slack[y] != 0:
                            visited[count] = y
                            count += 1
                            for place in range(leaving_start[y], leaving_start[y + 1]):
                                if head[leaving[place]] <= u:
                                    add_bit(pending, head[leaving[place]])
                costs[arc] += potential[u]
                for y in visited[:count]:
                    potential[y], slack[y] = 0, 0
                for e in touched[:terms]:
                    step[e], step_slack[e], is_touched[e] = 0, 0, False
