"""Good paths from what the relaxation shows."""

from collections.abc import Iterator

import numpy as np

from linearize.base.arrays import Array, Floats, Ints
from linearize.model.digraph import Digraph
from subspace.bounds.sparse.relaxation import Relaxation
from subspace.bounds.sparse.walks import BLOCKED, LARGEST_COST, shortest_walks


def without_loops(graph: Digraph, walk: Ints) -> Ints:
    """The simple path that is left of a walk when its cycles are cut out."""
    last_visit = dict(zip(graph.tail[walk].tolist(), range(len(walk)), strict=True))
    if len(last_visit) == len(walk):
        return walk
    kept = [last_visit[0]]
    while kept[-1] < len(walk) - 1:
        kept.append(last_visit[graph.head_list[walk[kept[-1]]]])
    return walk[kept]


def along_flow(relaxation: Relaxation, alive: Array, flow: Floats) -> Iterator[Ints]:
    """The walk that keeps closest to a flow, if there is a walk."""
    costs = (-1000 * np.log(np.clip(flow, 1e-6, 1))).astype(np.int64)[relaxation.states.arc]
    blocked = ~alive[relaxation.states.arc] | (relaxation.charges == BLOCKED)
    return _shortest(relaxation, np.where(blocked, BLOCKED, costs))


def best_replies(relaxation: Relaxation, alive: Array, flow: Floats, rounds: int) -> Iterator[Ints]:
    """Walks that are shortest if the far terms are priced by the average of the earlier walks."""
    terms = relaxation.terms[relaxation.far]
    costs = np.minimum(relaxation.term_costs[relaxation.far], 2**54).astype(np.float64)
    arcs, owner = terms.members.indices, np.repeat(np.arange(len(terms)), terms.sizes)
    for done in range(rounds):
        others = np.maximum((terms.members @ flow - terms.sizes + 2)[owner] - flow[arcs], 0)
        expected = np.bincount(arcs, costs[owner] * others, len(flow))
        expected = np.clip(expected, -LARGEST_COST // 64, LARGEST_COST // 2).astype(np.int64)
        moves = relaxation.move_costs(alive, relaxation.linear + expected)
        for walk in _shortest(relaxation, moves):
            yield walk
            flow = flow + (np.bincount(walk, minlength=len(flow)) - flow) / (done + 2)


def _shortest(relaxation: Relaxation, costs: Ints) -> Iterator[Ints]:
    walks = shortest_walks(relaxation.states.graph, costs)
    if walks.cycle is not None:
        walks = shortest_walks(relaxation.states.graph, np.maximum(costs, 0))
    if walks.distance[-1] < BLOCKED:
        yield relaxation.states.arc[relaxation.shortest_moves(walks)]
