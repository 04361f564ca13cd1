"""One half of the dense screen: a pass from t back to s over the rows of Q.

The γ table is built row by row in Q's own column order, so those loops vectorise. The potentials
of eight sidetracks are then followed through the out-tree T at once. Both steps also touch
entries outside G_u. No condition reads what they compute from those.
"""

from typing import Any, NamedTuple

import numpy as np

from linearize.base.arrays import Array, Floats, Ints
from linearize.base.compiled import compiled, prefetch
from linearize.decision.screens.screening import add_bit, carry, lowest_bit
from linearize.model.dag import Dag

TILE = 8
_STRIP = 16  # columns of Q that are read or skipped together


class SweepArrays(NamedTuple):
    """A graph for the sweep. A slot is a position among the arcs sorted by head.

    Unsigned indices spare the inner loops Numba's test for negative ones.
    """

    head: Ints
    leaving_start: Ints
    leaving: Ints
    meet: Ints  # by arc: where its detour ends
    slot_start: Ints  # by vertex; its first slot holds its arc of T
    slot_arc: Array
    slot_tail: Array
    slot_head: Array
    slot_fork: Array  # where the arc's cycle in T begins
    is_cycle: Array
    ancestors: Array  # row u holds the vertices of G_u as bits
    strips: Array  # and here the strips of columns that hold an arc of G_u
    rows: Ints  # by vertex: its row of the γ table
    height: int

    @classmethod
    def of(cls, dag: Dag, meet: Ints, reversed_meet: Ints) -> "SweepArrays":
        arcs, start = dag.entering.arcs, dag.entering.start
        by_slot = arcs, dag.tail[arcs], dag.head[arcs], dag.n - 1 - reversed_meet[arcs]
        arc, tail, head, fork = (array.astype(np.uint32) for array in by_slot)
        graph = dag.head, dag.leaving.start, dag.leaving.arcs, meet
        slots = start, arc, tail, head, fork, dag.entering.first[head] != arcs
        fields: Any = *graph, *slots, *_ancestors(start, arcs, tail), *_assign_rows(*graph)
        return cls(*fields)


@compiled
def _ancestors(start: Ints, arcs: Ints, tail: Array) -> tuple[Array, Array]:
    n = len(start) - 1
    ancestors = np.zeros((n, n // 64 + 1), np.uint64)
    strips = np.zeros((n, (arcs.max() // _STRIP + 1) // 64 + 1), np.uint64)
    for u in range(n):
        add_bit(ancestors[u], u)
        for k in range(start[u], start[u + 1]):
            add_bit(strips[u], arcs[k] // _STRIP)
            for word in range(strips.shape[1]):
                strips[u, word] |= strips[tail[k], word]
            for word in range(u // 64 + 1):
                ancestors[u, word] |= ancestors[tail[k], word]
    return ancestors, strips


@compiled
def _assign_rows(head: Ints, start: Ints, leaving: Ints, meet: Ints) -> tuple[Ints, int]:
    """Rows are reused once nothing reads them, so that the table stays in cache."""
    n = len(start) - 1
    readers = np.zeros(n, np.int64)
    for arc in leaving:
        readers[head[arc]] += 1
        readers[meet[arc]] += 1
    rows, free, spare, height = np.zeros(n, np.int64), np.empty(n, np.int64), 0, 1
    for u in range(n - 2, -1, -1):
        if spare:
            spare -= 1
            rows[u] = free[spare]
        else:
            rows[u] = height
            height += 1
        for arc in leaving[start[u] : start[u + 1]]:
            for vertex in (head[arc], meet[arc]):
                readers[vertex] -= 1
                if not readers[vertex]:
                    free[spare] = rows[vertex]
                    spare += 1
    return rows, height


@compiled
def sweep(
    g: SweepArrays,
    q: Array,
    share: float | None,
    gamma: Array,
    tiles: Array,
    residuals: Array,
    allowances: Floats,
) -> Array:
    """One half of each condition, and of f(T_u·a·N_v) for each arc a. `share` is for floats."""
    n, m, number = len(g.rows), len(g.head), gamma.dtype.type
    slack = np.empty((len(gamma), m if share is not None else 0))  # the allowances of γ
    gamma[0], slack[0] = 0, 0
    steps, step_slack = np.zeros((TILE, m), gamma.dtype), np.zeros((TILE, slack.shape[1]))
    potentials = np.zeros((n, TILE), gamma.dtype), np.zeros((n, TILE))
    union, edges = np.zeros(g.ancestors.shape[1], np.uint64), np.empty(n + 1, np.uint64)
    along_tree, through = np.zeros(m, gamma.dtype), np.zeros(m, gamma.dtype)
    to_sink, done, sidetracks = np.zeros(n, gamma.dtype), 0, len(g.leaving) - n + 1
    strip_start = np.minimum(np.arange(m // _STRIP + 2) * _STRIP, m)
    columns = np.empty(len(strip_start), np.uint64)
    slot_start, slot_arc, slot_tail, slot_head = g[4:8]
    for u in range(n - 2, -1, -1):
        gamma_u, slack_u = gamma[g.rows[u]], slack[g.rows[u]]
        runs = 2 * _runs(g.strips[u], strip_start, columns)
        for place in range(g.leaving_start[u], g.leaving_start[u + 1]):
            arc = g.leaving[place]
            v, row = g.head[arc], q[arc]
            soon = np.int64(q.ctypes.data) + q.strides[0] * g.leaving[max(0, place - 2)]
            gamma_v, slack_v = gamma[g.rows[v]], slack[g.rows[v]]
            if place == g.leaving_start[u]:  # the nonbasic arc: γ(e, u) = γ(e, v) + Q[a, e]
                to_sink[u] = to_sink[v] + gamma_v[arc]
                for run in range(0, runs, 2):
                    _fetch(soon, q.strides[1], columns[run], columns[run + 1])
                    for e in range(columns[run], columns[run + 1]):
                        cost = number(row[e])
                        gamma_u[e] = total = gamma_v[e] + cost
                        if share is not None:
                            slack_u[e] = carry(slack_v[e], share * abs(cost), cost, total)
            else:  # a sidetrack: q^(a) = Q[a, ·] + γ(·, v) − γ(·, u)
                step, own = steps[done % TILE], step_slack[done % TILE]
                shared = slack[g.rows[g.meet[arc]]]
                for run in range(0, runs, 2):
                    _fetch(soon, q.strides[1], columns[run], columns[run + 1])
                    for e in range(columns[run], columns[run + 1]):
                        cost = number(row[e])
                        step[e] = cost + (gamma_v[e] - gamma_u[e])
                        if share is not None:
                            detour = (slack_v[e] - shared[e]) + (slack_u[e] - shared[e])
                            own[e] = share * abs(cost) + detour
                union |= g.ancestors[u]
                done += 1
                if done % TILE == 0 or done == sidetracks:
                    ranges = edges[: 2 * _runs(union, slot_start, edges)]
                    given, found = (steps, step_slack), (residuals, allowances)
                    _follow(g, ranges, share, given, potentials, tiles[(done - 1) // TILE], found)
                    union[:] = 0
            own_pairs, crossing, vertex = number(0), gamma_v[arc], u
            while vertex:
                slot = slot_start[vertex]
                own_pairs += number(row[slot_arc[slot]])
                crossing += gamma_v[slot_arc[slot]]
                vertex = np.int64(slot_tail[slot])  # type: ignore[assignment]
            along_tree[arc], through[arc] = own_pairs, own_pairs + crossing + to_sink[v]
    from_source = np.zeros(n, gamma.dtype)
    for k in range(len(slot_arc)):
        through[slot_arc[k]] += from_source[slot_tail[k]]
        if not g.is_cycle[k]:
            from_source[slot_head[k]] = from_source[slot_tail[k]] + along_tree[slot_arc[k]]
    return through


@compiled
def _fetch(row: int, stride: int, first: int, last: int) -> None:
    """The runs are too short for the processor to see them coming."""
    for column in range(np.int64(first), np.int64(last), 8):
        prefetch(row + stride * column)


@compiled
def _follow(
    g: SweepArrays,
    ranges: Array,
    share: float | None,
    given: tuple[Array, Floats],
    potentials: tuple[Array, Floats],
    tiles: Array,
    found: tuple[Array, Floats],
) -> None:
    """Is each q^(a) a potential difference? Its sum around each cycle of T goes into `found`."""
    (steps, step_slack), (potential, slack), (residuals, allowances) = given, potentials, found
    slot_arc, slot_tail, slot_head, slot_fork, is_cycle = g[5:10]
    for run in range(0, len(ranges), 2):
        for k in range(ranges[run], ranges[run + 1]):
            e, x, y = slot_arc[k], slot_tail[k], slot_head[k]
            if not is_cycle[k]:
                for i in range(TILE):
                    potential[y, i] = total = potential[x, i] + steps[i, e]
                    if share is not None:
                        slack[y, i] = carry(slack[x, i], step_slack[i, e], steps[i, e], total)
                continue
            cycle = k - np.uint64(y)  # each vertex from 1 to y has one slot that is no cycle
            tile, j = np.uint64(tiles[cycle // np.uint64(TILE)]), cycle % np.uint64(TILE)
            fork = slot_fork[k]
            for i in range(TILE):
                residuals[tile, j, i] = steps[i, e] + (potential[x, i] - potential[y, i])
                if share is not None:
                    sides = (slack[x, i] - slack[fork, i]) + (slack[y, i] - slack[fork, i])
                    allowances[tile, j, i] = step_slack[i, e] + sides


@compiled
def _runs(bits: Array, start: Ints, edges: Array) -> int:
    """Write a set as ranges edges[2i] … edges[2i + 1], by `start`, and return their number."""
    count, last = 0, np.uint64(0)
    for word in range(len(bits)):
        changes = bits[word] ^ (bits[word] << np.uint64(1) | last)
        last = bits[word] >> np.uint64(63)
        while changes:
            edges[count] = start[64 * word + lowest_bit(changes)]
            count += 1
            changes &= changes - np.uint64(1)
    return count // 2
