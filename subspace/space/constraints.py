"""The matrix M with ker M = 𝓛_d, composed as in the proof of the paper's last theorem."""

import random
from functools import cache, partial
from math import comb, prod

from linearize.base.limits import check_memory
from linearize.base.progress import track
from linearize.maps.building_blocks import (
    corresponding_instance,
    cost_space,
    evaluation,
    source,
    value,
)
from linearize.maps.linear_map import LinearMap, matrix_of, stack
from linearize.model.coordinates import Coordinates
from linearize.model.nonbasic import NonbasicSystem, subsystem, tree_of

_BYTES_PER_ENTRY = 36  # the blocks, and the matrix that they are stacked into
_SAMPLED_ROWS = 64


def constraint_map(whole: NonbasicSystem, order: int) -> LinearMap:
    """M. Each row is labelled by its pivot: the sidetracks that it is about, in path order."""
    tail = tree_of(whole).dag.tail_list

    def linearizable(system: NonbasicSystem, k: int) -> LinearMap:
        """M_k(w), whose kernel is: every strongly basic arc has the property (π)."""
        arcs = system.strongly_basic if k > 1 else ()
        return stack(
            cost_space(system, k),
            {
                a: equal_cost(tail[a], k - 1) @ corresponding_instance(system, a, k)
                for a in (track(arcs, "Composing M") if system is whole else arcs)
            },
        )

    @cache
    def equal_cost(w: int, k: int) -> LinearMap:
        """E_k(w), whose kernel is: all s–w paths cost the same (the APECP)."""
        system = subsystem(whole, w)
        beta = evaluation(system, tree_of(system).path_from(0), k)
        excess = value(system, k) - source(system) @ beta  # both are in reduced form
        independent = excess.rows((a,) for a in system.sidetracks)
        if k == 1:
            return independent
        return stack(cost_space(system, k), [linearizable(system, k), independent])

    try:
        composed = linearizable(whole, order)
        matrix_of(composed).sort_indices()
        return composed
    finally:
        equal_cost.cache_clear()  # the two closures form a cycle, which would keep every E_k(w)


def check_constraints_fit(system: NonbasicSystem, order: int, remedy: str) -> None:
    """Refuse M before it is started, unless it fits in memory."""
    job = f"M at order {order}"
    vectors = 16 * Coordinates(tree_of(system).dag.m, order).size
    check_memory(vectors, job, remedy)  # which also keeps the estimate below quick
    check_memory(vectors + _BYTES_PER_ENTRY * estimate_entries(system, order), job, remedy)


def estimate_entries(whole: NonbasicSystem, order: int) -> int:
    """About how many non-zeros M has, from random descents through its rows (Knuth's estimator).

    The row of k sidetracks holds the sets of at most d arcs that lie on one of its 2^k paths and
    meet each of its k detours.
    """
    rng = random.Random(0)
    tails, longest = tree_of(whole).dag.tail_list, tree_of(whole).dag.longest
    towards = cache(partial(subsystem, whole))
    total = 0
    for _ in range(_SAMPLED_ROWS):
        end, rows = tree_of(whole).end, 1
        detours: list[int] = []
        while len(detours) < order and (arcs := (system := towards(end)).sidetracks):
            arc = rng.choice(arcs)
            rows *= len(arcs)
            detours.append(sum(map(len, tree_of(system).detour(arc))))
            if (k := len(detours)) >= 2:
                others = sum(comb(longest - k, extra) for extra in range(order - k + 1))
                total += rows * prod(detours) * others
            end = tails[arc]
    return total // _SAMPLED_ROWS
