"""M on a graph with cycles: combinations of paths ∘ the costs of those paths.

Write each path as the vector of the sets that it holds. A combination of paths in which the single
arcs cancel is a condition for linearizability, and all the conditions are of this kind. The rows
of `SpanningRows` span all paths, so independent ones among them give a basis of the conditions:

- A row of two or more sidetracks is such a combination as it stands.
- Some paths of the first level complete the span. Each dependency among their arcs is one more.

Every step is exact. Nothing is sampled, and no rank is taken modulo a prime.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import sparse

from linearize.base.arrays import Ints
from linearize.base.clock import Clock
from linearize.base.errors import UndecidedError
from linearize.base.limits import check_memory
from linearize.base.progress import stage
from linearize.maps.elimination import Elimination
from linearize.maps.integer_matrices import Sparse, nonzero_columns, product, widened
from linearize.maps.labels import listed_labels
from linearize.maps.linear_map import LinearMap, map_with
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.cycles.unfolding import unfold
from linearize.model.digraph import Digraph, Path
from linearize.model.families import complete
from linearize.model.graph import check_path, digraph_of
from subspace.space.cycles.row_selection import RowSelection
from subspace.space.cycles.spanning import Rows, SpanningRows, evaluations, members, subset_count

MOST_STATES = 2_000_000  # of the unfolding
_SETS_AT_A_TIME = 2**22
_REMEMBERED_BYTES = 2**28


@dataclass(frozen=True, eq=False)
class PathConditions:
    """M = `combinations` ∘ `path_costs`. The paths span all simple paths at the given order."""

    combinations: LinearMap
    path_costs: LinearMap


def path_conditions(graph: Digraph, coordinates: Coordinates, time_limit: float) -> PathConditions:
    """The two maps, or else an `UndecidedError` that says how far the work has come."""
    order, live = coordinates.order, len(graph.leaving.arcs)
    job, remedy = f"M at order {order} on a graph with cycles", "use a lower order or fewer arcs"
    check_memory(100 * Coordinates(live, order).size, job, remedy)
    compile_kernels()
    clock = Clock(time_limit)
    with stage("Unfolding the cycles"):
        unfolding = unfold(graph, clock, MOST_STATES)
    if unfolding is None:
        limit = f"{time_limit:g} s" if clock.stopped else f"{MOST_STATES:,} states and the memory"
        raise UndecidedError(
            f"the subspace is not known: the graph's cycles could not be unfolded within {limit}; "
            "use a smaller graph, or `decide` for one instance"
        )
    spanning, chosen = SpanningRows(unfolding), list[Rows]()
    bits = Coordinates(len(spanning.arcs), order)

    def check_time() -> None:
        if clock.stopped:
            raise UndecidedError(
                f"the subspace at order {order} was not settled within {time_limit:g} s, since the "
                f"graph has cycles; its codimension is at least {sum(map(len, chosen)):,}. "
                "Raise the time limit, or use a lower order or a smaller graph"
            )

    selection, seen = RowSelection(bits.size, check_time), set[bytes]()
    with stage("Spanning the paths") as report:
        for batch in spanning.deeper(order):
            check_time()
            batch = _unseen(batch, order, seen)
            for rows in _in_portions(batch, order, check_time):
                masks, signs = rows.simplified(order).paths()
                chosen.append(rows[selection.add(product(signs, evaluations(masks, bits)))])
                report(None, f"{sum(map(len, chosen)):,} conditions")
        portions = _in_portions(spanning.first_level(), order, check_time)
        first = np.vstack([r.prefix[selection.add(evaluations(r.prefix, bits))] for r in portions])
    dependencies = Elimination(evaluations(first, Coordinates(len(spanning.arcs), 1)).T.tocsr())
    parts = [*(rows.paths() for rows in chosen), (first, dependencies.kernel().T)]
    return _as_maps(graph, coordinates, spanning.arcs, parts)


@cache
def compile_kernels() -> None:
    """Compile before a clock starts, so that a first run gives the same answer as later ones."""
    unfolding = unfold(digraph_of(complete(4)), Clock(None))
    assert unfolding is not None
    SpanningRows(unfolding).first_level()


def _unseen(rows: Rows, order: int, seen: set[bytes]) -> Rows:
    """Most rows repeat an earlier one, since many states are copies of the same few streets."""
    simple = rows.simplified(order)
    table = np.hstack([simple.prefix, simple.ways.reshape(len(rows), -1)])
    width = table.shape[1] * table.itemsize
    if len(seen) * (100 + width) > _REMEMBERED_BYTES:
        seen.clear()
    keys = table.view(f"V{width}").ravel().tolist()
    place = {key: row for row, key in enumerate(keys) if key not in seen}
    seen.update(place)
    return rows[np.array(list(place.values()), np.int64)]


def _in_portions(rows: Rows, order: int, check_time: Callable[[], None]) -> Iterator[Rows]:
    """The rows in portions whose evaluation takes little memory."""
    portions = 1 + subset_count(rows.simplified(order).paths()[0], order) // _SETS_AT_A_TIME
    size = -(-len(rows) // portions)
    for first in range(0, len(rows), max(size, 1)):
        check_time()
        yield rows[first : first + size]


def _as_maps(
    graph: Digraph, coordinates: Coordinates, arcs: Ints, parts: list[tuple[Ints, Sparse]]
) -> PathConditions:
    """From the masks of some paths, with their weights in some rows."""
    masks, which = np.unique(np.vstack([part[0] for part in parts]), axis=0, return_inverse=True)
    listed = sparse.block_diag([part[1] for part in parts], format="csr", dtype=np.int64)
    arrays = listed.data, which.ravel()[listed.indices], listed.indptr
    weights = sparse.csr_array(arrays, shape=(listed.shape[0], len(masks)))
    weights.sum_duplicates()

    held = members(masks, len(arcs)).astype(np.bool_)
    paths: list[Path] = [check_path(graph, arcs[row].tolist(), graph.n - 1) for row in held]
    terms = list(zip(weights.data.tolist(), map(paths.__getitem__, weights.indices), strict=True))
    rows = (tuple(terms[first:last]) for first, last in pairwise(weights.indptr.tolist()))
    path_labels = listed_labels("path", paths)

    bits = index_of(Coordinates(len(arcs), coordinates.order))
    used, costs = nonzero_columns(evaluations(masks, Coordinates(len(arcs), coordinates.order)))
    sizes = np.searchsorted(bits.offsets, used, side="right") - 1
    sets = (arcs[bits.sets(k, used[sizes == k])] for k in range(coordinates.order + 1))
    positions = np.concatenate([index_of(coordinates).positions(table) for table in sets])
    return PathConditions(
        map_with(path_labels, listed_labels("condition", rows), weights),
        map_with(coordinates, path_labels, widened(costs, positions, coordinates.size)),
    )
