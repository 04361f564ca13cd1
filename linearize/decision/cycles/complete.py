"""The complete search: arc costs that are checked against all the paths of the unfolding.

If the unfolding is not much larger than the graph, the instance is carried over to it and decided
by Algorithm A. Otherwise its paths are priced one by one.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from linearize.base.arrays import Ints, Numbers
from linearize.base.clock import Clock
from linearize.base.limits import fits
from linearize.base.progress import ProgressCallback
from linearize.decision import acyclic
from linearize.decision.paths.fitting import Misfit, fit, sidetracks_of, within
from linearize.decision.paths.listing import MOST_PATHS, path_batches
from linearize.decision.paths.pricing import PricedPaths, padded, price
from linearize.decision.two_paths import TwoPaths
from linearize.model.cost_table import CostTable
from linearize.model.dag import Dag
from linearize.model.digraph import Adjacency, Digraph, Path
from linearize.model.in_tree import InTree

if TYPE_CHECKING:
    from linearize.model.cycles.unfolding import Unfolding

_ALWAYS_LISTED = 50_000  # paths
_ENTRIES_AT_ONCE = 2**21  # of the matrix of arcs against paths
# Algorithm A does not watch the clock, so it is started only on what it can finish in time.
_DENSE_A_SECOND, _PAIRS_A_SECOND, _TERMS_A_SECOND = 1e7, 2e5, 4e4


def complete_search(
    graph: Digraph,
    unfolding: "Unfolding",
    table: CostTable,
    tolerance: float | None,
    clock: Clock,
    report: ProgressCallback,
) -> Numbers | TwoPaths | Misfit | None:
    """Exact arc costs, or the evidence that there are none. None if there are too many paths."""
    dag, count = unfolding.dag, unfolding.dag.count_paths()
    size = max(64, _ENTRIES_AT_ONCE // len(graph.leaving.arcs))
    listed: Callable[[], Iterator[Ints]]
    if count > _ALWAYS_LISTED and (lifted := _lifted(unfolding, table, clock)):
        report(None, f"on the {dag.n:,} states of the unfolding")
        found = acyclic.linearize(dag, lifted, tolerance)
        if isinstance(found, TwoPaths):
            p, q, r, s = (
                tuple(unfolding.arc[list(part)].tolist()) for two in found for part in two
            )
            return TwoPaths((p, q), (r, s))
        # The costs of these paths fix those of all others, on the unfolding and on the graph.
        spanning = _spanning_paths(dag)
        count = len(spanning)

        def listed() -> Iterator[Ints]:
            return (padded(spanning[first : first + size]) for first in range(0, count, size))
    elif count <= MOST_PATHS:

        def listed() -> Iterator[Ints]:
            return path_batches(dag, size)
    else:
        return None

    def batches() -> Iterator[PricedPaths]:
        for number, arcs in enumerate(listed()):
            report(number * size / count, f"checking {count:,} paths")
            arcs = np.where(arcs < 0, -1, unfolding.arc[arcs])
            yield price(table, arcs, 2 if tolerance else None, clock)

    kept = cache(lambda: list(batches())) if count <= _ALWAYS_LISTED else batches
    return fit(sidetracks_of(graph), kept, within(tolerance), clock)


def _spanning_paths(dag: Dag) -> list[Path]:
    """N_s, and T_u·a·N_v for each sidetrack a = (u, v)."""
    tree = InTree.of(dag)
    others = (dag.path_to(dag.tail_list[arc]) + tree.path_by(arc) for arc in tree.sidetracks)
    return [tree.path_from(0), *others]


def _lifted(unfolding: "Unfolding", table: CostTable, clock: Clock) -> CostTable | None:
    """The costs on the copies of the arcs, or None if they would take too long or too much room."""
    m, copies = unfolding.dag.m, Adjacency.group(unfolding.arc, table.arcs)
    blocks = table.sparse_blocks()
    terms = sum(copies.degree[block.sets].prod(axis=1, dtype=float).sum() for block in blocks)
    entries = 0 if table.matrix is None else m * m
    if table.degree() > 2:
        terms, seconds = terms + entries / 2, (terms + entries / 2) / _TERMS_A_SECOND
    else:
        seconds = terms / _PAIRS_A_SECOND + entries / _DENSE_A_SECOND
    if seconds > clock.remaining or not fits(int(400 * terms + 40 * entries)):
        return None
    parts = []
    for block in blocks:
        sets, costs = block.sets, block.costs
        for place in range(sets.shape[1]):
            rows, arcs = copies.of(sets[:, place])
            sets, costs = sets[rows], costs[rows]
            sets[:, place] = arcs
        parts.append((sets, costs))
    matrix = None
    if table.matrix is not None:
        matrix = table.matrix[np.ix_(unfolding.arc, unfolding.arc)]
        np.fill_diagonal(matrix.values, 0)  # it is among the blocks
    return CostTable(m, parts, matrix)
