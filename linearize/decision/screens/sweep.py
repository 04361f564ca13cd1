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


class Conditions(NamedTuple):
    """What a sweep finds, in tiles.

    For the sidetrack 8·A + a and the cycle 8·B + b, it is `residuals[tiles[A, B], b, a]`.
    """

    tiles: Array
    residuals: Array
    allowances: Floats  # empty for integers


class _Row(NamedTuple):
    """The row of Q for one arc."""

    costs: Array
    columns: Array  # the runs of columns to read, each as its start and its end
    soon: int  # the address of a row that will be read shortly


class _Batch(NamedTuple):
    """Up to eight sidetracks whose potentials are followed together."""

    steps: Array  # q^(a), by sidetrack and arc
    step_slack: Floats
    potential: Array  # by vertex and sidetrack
    slack: Floats
    ancestors: Array  # the vertices of any of their graphs G_u, as bits
    edges: Array  # room for those as runs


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
def sweep(g: SweepArrays, q: Array, share: float | None, gamma: Array, found: Conditions) -> Array:
    """Put one half of each condition into `found`, and return that half of each f(T_u·a·N_v).

    For floats, `share` is the part of each term that goes into the allowances.
    """
    n, m, number = len(g.rows), len(g.head), gamma.dtype.type
    slack = np.empty((len(gamma), m if share is not None else 0))  # the allowances of γ
    gamma[0], slack[0] = 0, 0
    batch = _Batch(
        np.zeros((TILE, m), gamma.dtype),
        np.zeros((TILE, slack.shape[1])),
        np.zeros((n, TILE), gamma.dtype),
        np.zeros((n, TILE)),
        np.zeros(g.ancestors.shape[1], np.uint64),
        np.empty(n + 1, np.uint64),
    )
    along_tree, through = np.zeros(m, gamma.dtype), np.zeros(m, gamma.dtype)
    to_sink, done, sidetracks = np.zeros(n, gamma.dtype), 0, len(g.leaving) - n + 1
    strip_start = np.minimum(np.arange(m // _STRIP + 2) * _STRIP, m)
    edges = np.empty(len(strip_start), np.uint64)
    for u in range(n - 2, -1, -1):
        gamma_u, slack_u = gamma[g.rows[u]], slack[g.rows[u]]
        columns = edges[: 2 * _runs(g.strips[u], strip_start, edges)]
        for place in range(g.leaving_start[u], g.leaving_start[u + 1]):
            arc = g.leaving[place]
            v = g.head[arc]
            soon = np.int64(q.ctypes.data) + q.strides[0] * g.leaving[max(0, place - 2)]
            row = _Row(q[arc], columns, soon)
            gamma_v, slack_v = gamma[g.rows[v]], slack[g.rows[v]]
            if place == g.leaving_start[u]:
                to_sink[u] = to_sink[v] + gamma_v[arc]
                _add_nonbasic(row, share, gamma_v, slack_v, gamma_u, slack_u)
            else:
                lane = done % TILE
                slacks = slack_v, slack_u, slack[g.rows[g.meet[arc]]], batch.step_slack[lane]
                _add_sidetrack(row, share, gamma_v, gamma_u, batch.steps[lane], slacks)
                for word in range(len(batch.ancestors)):
                    batch.ancestors[word] |= g.ancestors[u, word]
                done += 1
                if done % TILE == 0 or done == sidetracks:
                    _follow(g, share, batch, found, (done - 1) // TILE)

            own_pairs, crossing, vertex = number(0), gamma_v[arc], u
            while vertex:  # along T_u
                slot = g.slot_start[vertex]
                own_pairs += number(row.costs[g.slot_arc[slot]])
                crossing += gamma_v[g.slot_arc[slot]]
                vertex = np.int64(g.slot_tail[slot])  # type: ignore[assignment]
            along_tree[arc], through[arc] = own_pairs, own_pairs + crossing + to_sink[v]

    from_source = np.zeros(n, gamma.dtype)
    for k in range(len(g.slot_arc)):
        through[g.slot_arc[k]] += from_source[g.slot_tail[k]]
        if not g.is_cycle[k]:
            from_source[g.slot_head[k]] = from_source[g.slot_tail[k]] + along_tree[g.slot_arc[k]]
    return through


@compiled
def _add_nonbasic(
    row: _Row, share: float | None, gamma_v: Array, slack_v: Floats, gamma_u: Array, slack_u: Floats
) -> None:
    """For the nonbasic arc a = (u, v): γ(e, u) = γ(e, v) + Q[a, e]."""
    costs, columns, number = row.costs, row.columns, gamma_u.dtype.type
    for run in range(0, len(columns), 2):
        _fetch(row.soon, costs.strides[0], columns[run], columns[run + 1])
        for e in range(columns[run], columns[run + 1]):
            cost = number(costs[e])
            gamma_u[e] = total = gamma_v[e] + cost
            if share is not None:
                slack_u[e] = carry(slack_v[e], share * abs(cost), cost, total)


@compiled
def _add_sidetrack(
    row: _Row,
    share: float | None,
    gamma_v: Array,
    gamma_u: Array,
    step: Array,
    slacks: tuple[Floats, Floats, Floats, Floats],
) -> None:
    """For a sidetrack a = (u, v): q^(a)(e) = Q[a, e] + γ(e, v) − γ(e, u), written into `step`."""
    costs, columns, number = row.costs, row.columns, gamma_u.dtype.type
    slack_v, slack_u, shared, step_slack = slacks  # `shared` is where N_u and N_v meet
    for run in range(0, len(columns), 2):
        _fetch(row.soon, costs.strides[0], columns[run], columns[run + 1])
        for e in range(columns[run], columns[run + 1]):
            cost = number(costs[e])
            step[e] = cost + (gamma_v[e] - gamma_u[e])
            if share is not None:
                detour = (slack_v[e] - shared[e]) + (slack_u[e] - shared[e])
                step_slack[e] = share * abs(cost) + detour


@compiled
def _fetch(row: int, stride: int, first: int, last: int) -> None:
    """The runs are too short for the processor to see them coming."""
    for column in range(np.int64(first), np.int64(last), 8):
        prefetch(row + stride * column)


@compiled
def _follow(
    g: SweepArrays, share: float | None, batch: _Batch, found: Conditions, block: int
) -> None:
    """Is each q^(a) a potential difference? Its sum around each cycle of T goes into `found`."""
    steps, step_slack, potential, slack = (
        batch.steps,
        batch.step_slack,
        batch.potential,
        batch.slack,
    )
    tiles, residuals, allowances = found.tiles[block], found.residuals, found.allowances
    for run in range(_runs(batch.ancestors, g.slot_start, batch.edges)):
        for k in range(batch.edges[2 * run], batch.edges[2 * run + 1]):
            e, x, y = g.slot_arc[k], g.slot_tail[k], g.slot_head[k]
            if not g.is_cycle[k]:
                for i in range(TILE):
                    potential[y, i] = total = potential[x, i] + steps[i, e]
                    if share is not None:
                        slack[y, i] = carry(slack[x, i], step_slack[i, e], steps[i, e], total)
                continue
            cycle = k - np.uint64(y)  # each vertex from 1 to y has one slot that is no cycle
            tile, j = np.uint64(tiles[cycle // np.uint64(TILE)]), cycle % np.uint64(TILE)
            fork = g.slot_fork[k]
            for i in range(TILE):
                residuals[tile, j, i] = steps[i, e] + (potential[x, i] - potential[y, i])
                if share is not None:
                    sides = (slack[x, i] - slack[fork, i]) + (slack[y, i] - slack[fork, i])
                    allowances[tile, j, i] = step_slack[i, e] + sides
    batch.ancestors[:] = 0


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
