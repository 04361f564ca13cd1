"""The search tree, as flat arrays for the compiled loop.

A node is a path from s to a *stop*. Its children add a *move*: a path of a few arcs to a later
stop. Up to 16 moves from one stop form a *group*, and one pass over the arcs bounds them all.
"""

from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Numbers
from linearize.base.limits import check_memory
from linearize.model.digraph import Path
from subspace.bounds.chain_costs import ArcOrder
from subspace.bounds.split import less_potentials
from subspace.search.dense.quantised import Quantised

LANES = 16
MOVE_ARCS = 8
STEPS_PER_GROUP = 50  # what expanding a group costs besides its steps
_STEP = np.dtype([(name, np.uint32) for name in ("arc", "head", "so_far", "tail")], align=True)
_NEVER = 2**61


class Tree(NamedTuple):
    cap: int
    first_arc: Array  # of each vertex
    linear: Array
    pairs: Array  # with a last row of zeros, for the arc m that pads a move
    first_group: Array  # of each vertex
    moves: Array  # the arcs of move 16·group + lane
    ends: Array  # the stop that a move leads to
    within: Array  # the cost of the pairs within a move
    offsets: Array  # what a move's bound holds besides its shortest path
    first_step: Array  # of each group
    steps: Array  # backwards over the arcs; `so_far` is the tail, or n at its first arc
    table: Array  # for each step and lane: the pairs of the arc with the move, plus its ℓ
    first_term: Array  # of each arc: the longer chains whose last arc but one it is
    terms: Array  # their arcs, padded in front with m
    term_costs: Array
    depth: int  # the most moves on a path
    sink: int

    def path(self, node: Array) -> Path:
        """The arcs of a node, which is its number of moves followed by the moves."""
        arcs = self.moves[node[1 : node[0] + 1]].ravel()
        return tuple(arcs[arcs < len(self.pairs) - 1].tolist())

    def stages(self, nodes: Array) -> Array:
        """A number that rises from parent to child, and is `sink` for a complete path."""
        last = nodes[np.arange(len(nodes)), nodes[:, 0]]
        return np.where(nodes[:, 0] > 0, self.ends[last], 0)

    def steps_at(self, stage: int) -> int:
        """About how many steps it takes to expand a node."""
        first, last = self.first_step[self.first_group[stage : stage + 2]]
        return int(last - first) + STEPS_PER_GROUP


def build_tree(costs: Quantised, future_costs: Array) -> Tree:
    numbering, dag, cap = costs.numbering, costs.numbering.dag, costs.cap
    groups, depth = _groups(numbering)
    origins = np.array([dag.tail_list[group[0][0]] for group in groups])
    moves = np.full((len(groups), LANES, MOVE_ARCS), dag.m, np.int32)
    ends = np.full((len(groups), LANES), dag.n - 1, np.int32)
    for g, group in enumerate(groups):
        for lane, move in enumerate(group):
            moves[g, lane, : len(move)], ends[g, lane] = move, dag.head_list[move[-1]]

    pairs = aligned((dag.m + 1, -(-dag.m // LANES) * LANES), costs.pairs.dtype)
    pairs[: dag.m, : dag.m] = costs.pairs
    inside = np.minimum(moves, dag.m - 1)[..., None, :]
    within = (pairs[moves[..., None], inside] * (moves < dag.m)[..., None, :]).sum(-1, np.int64)
    within = np.minimum(np.minimum(within, cap).sum(axis=-1), cap)

    stops, column = np.unique(ends, return_inverse=True)
    column = column.reshape(ends.shape)
    ahead = dag.reaches.take(dag.tail, axis=1)
    future, least = _reduced_future(costs, future_costs, stops, ahead[stops].T)
    offsets = np.where(moves[..., 0] < dag.m, within + least[column], _NEVER)

    first_step = np.append(0, np.cumsum(np.count_nonzero(ahead, axis=1)[origins]))
    check_memory(int(first_step[-1]) * 150, "the tables of the search", "use a smaller instance")
    steps = np.empty(first_step[-1], _STEP)
    table = aligned((first_step[-1], LANES), pairs.dtype)
    for g, origin in enumerate(origins.tolist()):
        arcs, rows = np.flatnonzero(ahead[origin])[::-1], slice(*first_step[g : g + 2])
        tails = dag.tail[arcs]
        so_far = np.where(np.diff(tails, prepend=-1) == 0, tails, dag.n)
        steps[rows] = np.rec.fromarrays([arcs, dag.head[arcs], so_far, tails], _STEP)
        used = moves[g, :, : max(map(len, groups[g]))]
        lanes = np.minimum(pairs[used].sum(1, np.int64)[:, : dag.m] + future[column[g]], cap)
        lanes[np.nonzero(used < dag.m)[0], used[used < dag.m]] = 0
        table[rows] = lanes[:, arcs].T
    return Tree(
        cap,
        dag.leaving.start,
        costs.linear,
        pairs,
        np.searchsorted(origins, np.arange(dag.n + 1)),
        moves.reshape(-1, MOVE_ARCS),
        ends.ravel(),
        within.ravel().astype(np.int64),
        offsets.ravel(),
        first_step,
        steps,
        table,
        *_longer_chains(costs),
        depth,
        dag.n - 1,
    )


def _reduced_future(
    costs: Quantised, future_costs: Array, stops: Array, ahead: Array
) -> tuple[Array, Array]:
    """ℓ^w_f less its potentials, or `cap` where f is not ahead of w; and the least sum of ℓ^w."""
    dag, fine = costs.numbering.dag, costs.fineness
    cap, ell = fine * costs.cap, future_costs[stops].T
    reduced, distance = less_potentials(dag, Numbers(np.clip(ell, -2 * cap, cap)), ahead)
    future = np.where(ahead, np.minimum(reduced.values, cap), cap).astype(np.int64)
    least = distance.values[stops, np.arange(len(stops))].astype(np.int64)
    return np.ascontiguousarray(future.T) // fine, least // fine


def _groups(numbering: ArcOrder) -> tuple[list[list[Path]], int]:
    """The moves of each stop, by rising stop, and the most moves that a path takes."""
    dag, level = numbering.dag, numbering.depth.tolist()
    leaving, heads = dag.leaving.lists, dag.head_list
    groups, depth = [], {0: 0}
    for stop in range(dag.n - 1):
        if stop not in depth:
            continue
        moves: list[Path] = [(arc,) for arc in leaving[stop]]
        # Whole levels at a time, so that the moves of different stops end at the same stops.
        for _ in range(MOVE_ARCS - 1):
            nearest = min(level[heads[move[-1]]] for move in moves)
            longer = [
                (*move, *more)
                for move in moves
                for v in [heads[move[-1]]]
                for more in ([(a,) for a in leaving[v]] if level[v] == nearest else [()])
            ]
            if not 0 < len(longer) <= LANES:
                break
            moves = longer
        groups += [moves[first : first + LANES] for first in range(0, len(moves), LANES)]
        for end in {heads[move[-1]] for move in moves}:
            depth[end] = max(depth.get(end, 0), depth[stop] + 1)
    return groups, depth[dag.n - 1]


def _longer_chains(costs: Quantised) -> tuple[Array, Array, Array]:
    m = costs.numbering.dag.m
    width = max((sets.shape[1] for sets, _ in costs.higher), default=3)
    padded = [
        np.pad(sets, ((0, 0), (width - sets.shape[1], 0)), constant_values=m)
        for sets, _ in costs.higher
    ]
    terms = np.concatenate([np.zeros((0, width), np.int64), *padded]).astype(np.int32)
    values = np.concatenate([costs.linear[:0], *(values for _, values in costs.higher)])
    order = np.argsort(terms[:, -2], kind="stable")
    return np.searchsorted(terms[order, -2], np.arange(m + 2)), terms[order], values[order]


def aligned(shape: tuple[int, int], dtype: np.dtype) -> Array:
    """Zeros whose rows of 16 start on cache lines."""
    size = shape[0] * shape[1]
    spare = np.zeros(size + 64, dtype)
    skip = -spare.ctypes.data % 64 // dtype.itemsize
    return spare[skip : skip + size].reshape(shape)
