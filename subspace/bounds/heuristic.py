"""A good path, by a beam search that keeps the most promising few prefixes at each vertex."""

from collections.abc import Callable

import numpy as np

from linearize.base.arrays import Array, Floats
from linearize.base.clock import Clock
from linearize.base.scalars import Exact
from linearize.model.dag import Dag
from linearize.model.digraph import Path
from subspace.bounds.chain_costs import ChainCosts
from subspace.bounds.rounding import in_units

_FINALISTS = 8
_MARGINAL_STEPS = 8
_SECONDS_PER_PAIR = 1e-7  # about twice what the narrowest beam takes
_SHARE_OF_TIME = 0.3  # the beam narrows if it is about to take more of a time limit


def good_path(
    costs: ChainCosts, price: Callable[[Path], Exact], width: int, clock: Clock
) -> tuple[Exact, Path]:
    """The cheapest path found, by `price`, in the user's numbers. `costs` come from a split.

    A prefix is judged by its cost so far, plus its pairs with a random suffix that favours cheap
    arcs. Chains of more than two arcs count only as far as the split moved them down.
    """
    numbering, dag = costs.numbering, costs.numbering.dag
    bound, shortest = costs.shortest_path()
    gap = price(numbering.users_path(shortest)) - bound
    paths = [shortest]
    if gap and width:
        linear = in_units(costs.reduced_linear(), gap, 1e3)
        if clock.remaining < _SECONDS_PER_PAIR * dag.m**2 or clock.stopped:
            paths += _by_marginal_costs(costs, linear, gap, shortest)
        else:
            pairs = in_units(costs.pairs, gap, 1e3).astype(np.float32)
            paths += _beam(dag, linear, pairs, _suffix_marginals(dag, linear), width, clock)
    return min((price(path), path) for path in map(numbering.users_path, paths))


def _by_marginal_costs(costs: ChainCosts, linear: Floats, gap: Exact, path: Path) -> list[Path]:
    """Paths that are shortest if each arc pays its pairs with the average of the paths before.

    These are the steps of Frank and Wolfe. They read only a few rows and columns of the pairs.
    """
    paths, total = [], np.zeros(len(linear))
    for count in range(1, _MARGINAL_STEPS + 1):
        total += in_units(costs.pairs[list(path)], gap, 1e3).sum(axis=0)
        total += in_units(costs.pairs[:, list(path)], gap, 1e3).sum(axis=1)
        path = costs.numbering.dag.shortest_path((linear + total / count).tolist())[1]
        paths.append(path)
    return paths


def _suffix_marginals(dag: Dag, linear: Floats) -> Array:
    """At [v, f], the chance that f is on a v–t path drawn with a preference for low `linear`."""
    temperature = 0.5 / dag.longest
    start = dag.leaving.start.tolist()
    energy, marginals = np.zeros(dag.n), np.zeros((dag.n, dag.m), np.float32)
    for v in reversed(range(dag.n - 1)):
        arcs = slice(start[v], start[v + 1])
        through = linear[arcs] / temperature + energy[dag.head[arcs]]
        energy[v] = -np.logaddexp.reduce(-through)
        chance = np.exp(np.maximum(energy[v] - through, -30)).astype(np.float32)
        marginals[v] = chance @ marginals[dag.head[arcs]]
        marginals[v, arcs] = chance
        marginals[v, marginals[v] < 1e-9] = 0  # subnormal floats are slow
    return marginals


def _beam(
    dag: Dag, linear: Floats, pairs: Array, marginals: Array, width: int, clock: Clock
) -> list[Path]:
    # The state at v: its prefixes, their costs, and what each arc from v on would add to each.
    start = dag.leaving.start.tolist()
    states: dict[int, tuple[list[Path], Array, Array]] = {
        0: ([()], np.zeros(1), linear[None].astype(np.float32))
    }
    last_use = [max(map(dag.head_list.__getitem__, arcs), default=0) for arcs in dag.leaving.lists]
    time_used = clock.pace(_SHARE_OF_TIME)
    for v, entering in enumerate(dag.entering.lists[1:], 1):
        if clock.stopped or time_used() > 0.2 + v / dag.n:
            width = max(1, width // 2)
        ahead = marginals[v, start[v] :]
        owners, spent, scores = [], [], []
        for e in entering:
            _, cost, prices = states[u := dag.tail_list[e]]
            owners += [(e, row) for row in range(len(cost))]
            spent.append(cost + prices[:, e - start[u]])
            pending = prices[:, start[v] - start[u] :] @ ahead + pairs[e, start[v] :] @ ahead
            scores.append(spent[-1] + pending)
        best = np.argsort(np.concatenate(scores), kind="stable")[:width]
        kept = [(e, dag.tail_list[e], row) for e, row in map(owners.__getitem__, best.tolist())]
        states[v] = (
            [(*states[u][0][row], e) for e, u, row in kept],
            np.concatenate(spent)[best],
            np.array(
                [
                    states[u][2][row, start[v] - start[u] :] + pairs[e, start[v] :]
                    for e, u, row in kept
                ]
            ),
        )
        for u in {dag.tail_list[e] for e in entering if last_use[dag.tail_list[e]] == v}:
            del states[u]
    return states[dag.n - 1][0][:_FINALISTS]
