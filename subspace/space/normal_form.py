"""The conditions for linearizability on a few sets of arcs, without the rest of M.

Fix all but one arc of a chain, and let that arc range over the gap that the others leave, from
the vertex p to the vertex w. On every path through the fixed arcs, flow conservation expresses the
nonbasic arc of a vertex of the gap by the other arcs there. Doing so at each place of each chain
rewrites any costs in pivots and in sets of at most one arc. They are linearizable exactly when
nothing is left on the pivots.

No arc outside a gap is touched, so the work follows the given sets and the sizes of their gaps.
"""

import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, Ints
from linearize.base.limits import check_memory
from linearize.base.progress import track
from linearize.maps.integer_matrices import Sparse, nonzero_columns, product
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.dag import Dag

_BATCH = 2**13  # chains at a time

_Combinations = tuple[Sparse, Ints]
"""A CSR array whose rows combine chains, and the chain of each column, in path order."""


def conditions(dag: Dag, coordinates: Coordinates, positions: Ints) -> Sparse:
    """A CSR array with the same kernel as the columns of M at the given, rising `positions`."""
    rows = [sparse.csr_array((0, len(positions)), dtype=np.int64)]
    shorter: list[_Combinations] = []
    for size in track(range(coordinates.order, 1, -1), "Rewriting the support"):
        given = _given_chains(dag, coordinates, positions, size)
        weights, sets = _merged(coordinates, [given, *shorter])
        shorter = []
        for place in reversed(range(size)):
            rewritten, dropped = _rewrite(dag, coordinates, sets, place)
            shorter.append((product(weights, dropped), np.delete(sets, place, axis=1)))
            used, weights = nonzero_columns(product(weights, rewritten[0]))
            sets = rewritten[1][used]
        rows.append(weights.T.tocsr())
    return sparse.vstack(rows, format="csr")


def _given_chains(dag: Dag, coordinates: Coordinates, positions: Ints, size: int) -> _Combinations:
    span = index_of(coordinates).span(size)
    owners = np.arange(*np.searchsorted(positions, [span.start, span.stop]))
    sets = index_of(coordinates).sets(size, positions[owners])
    sets = np.take_along_axis(sets, np.argsort(dag.tail[sets], axis=1), axis=1)
    keep = dag.tail[sets[:, 0]] >= 0
    for i in range(1, size):
        keep[keep] = _reaches(dag, dag.head[sets[keep, i - 1]], dag.tail[sets[keep, i]])
    count = int(keep.sum())
    entries = np.ones(count, np.int64), (owners[keep], np.arange(count))
    return sparse.csr_array(entries, shape=(len(positions), count)), sets[keep]


def _merged(coordinates: Coordinates, parts: list[_Combinations]) -> _Combinations:
    """The sum of the parts, with one column for each chain."""
    used, weights = nonzero_columns(sparse.hstack([part[0] for part in parts], format="csr"))
    sets = np.vstack([part[1] for part in parts])[used]
    return _by_chain(coordinates, weights, sets)


def _by_chain(coordinates: Coordinates, weights: Sparse, sets: Ints) -> _Combinations:
    positions = index_of(coordinates).positions(sets)
    _, first, column = np.unique(positions, return_index=True, return_inverse=True)
    arrays = weights.data, column[weights.indices], weights.indptr
    merged = sparse.csr_array(arrays, shape=(weights.shape[0], len(first)))
    merged.sum_duplicates()
    merged.eliminate_zeros()
    return merged, sets[first]


def _rewrite(
    dag: Dag, coordinates: Coordinates, sets: Ints, place: int
) -> tuple[_Combinations, Sparse]:
    """Each chain as a combination of chains with a sidetrack at `place`.

    The diagonal matrix that comes second marks those that also need the chain without that place.
    """
    parts, needs_rest, entries = [], [], 0
    for first in range(0, max(len(sets), 1), _BATCH):
        by_arc, marks = _in_sidetracks(dag, sets[first : first + _BATCH], place)
        parts.append(by_arc)
        needs_rest.append(marks)
        entries += by_arc.nnz
        check_memory(
            (60 + 16 * sets.shape[1]) * entries,
            "rewriting the support",
            "use a smaller support or a lower order",
        )
    by_arc = sparse.vstack(parts, format="csr")
    new_sets = np.repeat(sets, np.diff(by_arc.indptr), axis=0)
    new_sets[:, place] = by_arc.indices
    arrays = by_arc.data, np.arange(by_arc.nnz), by_arc.indptr
    weights = sparse.csr_array(arrays, shape=(len(sets), by_arc.nnz))
    marked = np.flatnonzero(np.concatenate(needs_rest))
    ones = np.ones(len(marked), np.int64), (marked, marked)
    return _by_chain(coordinates, weights, new_sets), sparse.csr_array(ones, shape=(len(sets),) * 2)


def _in_sidetracks(dag: Dag, sets: Ints, place: int) -> tuple[Sparse, Array]:
    """The arc at `place` as a combination of the sidetracks of its gap, and whether 1 is added.

    A vertex's nonbasic arc is the first that leaves it within the gap, and it is replaced by arcs
    nearer to p. At the first place the mirror image is used, which moves towards w. So the arcs of
    a run are always replaced by their neighbours.
    """
    count = len(sets)
    p = dag.head[sets[:, place - 1]] if place else np.zeros(count, np.int64)
    w = dag.tail[sets[:, place + 1]] if place + 1 < sets.shape[1] else np.full(count, dag.n - 1)

    def leaving(vertices: Ints, owners: Ints) -> tuple[Ints, Ints]:
        at, arcs = dag.leaving.of(vertices)
        inside = _reaches(dag, dag.head[arcs], w[owners[at]])
        return at[inside], arcs[inside]

    def entering(vertices: Ints, owners: Ints) -> tuple[Ints, Ints]:
        at, arcs = dag.entering.of(vertices)
        inside = _reaches(dag, p[owners[at]], dag.tail[arcs])
        return at[inside], arcs[inside]

    vertex_of, rivals_at, others_at, last = (
        (dag.tail, leaving, entering, p) if place else (dag.head, entering, leaving, w)
    )
    owners, arcs = np.arange(count), sets[:, place]
    found, adds_one = [(owners[:0], arcs[:0], 1)], np.zeros(count, np.bool_)
    while len(owners):
        vertices = vertex_of[arcs]
        at, rivals = rivals_at(vertices, owners)
        is_first = np.diff(at, prepend=-1) > 0
        is_nonbasic = rivals[is_first] == arcs
        subtracted = is_nonbasic[at] & ~is_first
        found.append((owners[~is_nonbasic], arcs[~is_nonbasic], 1))
        found.append((owners[at[subtracted]], rivals[subtracted], -1))
        at_the_end = vertices == last[owners]
        adds_one[owners[is_nonbasic & at_the_end]] = True
        owners, vertices = owners[is_nonbasic & ~at_the_end], vertices[is_nonbasic & ~at_the_end]
        at, arcs = others_at(vertices, owners)
        owners = owners[at]
    rows, columns, signs = zip(*found, strict=True)
    data = np.repeat(signs, [len(part) for part in rows])
    places = np.concatenate(rows), np.concatenate(columns)
    by_arc = sparse.csr_array((data, places), shape=(count, dag.m))
    by_arc.eliminate_zeros()
    return by_arc, adds_one


def _reaches(dag: Dag, starts: Ints, ends: Ints) -> Array:
    """Whether each start has a path to its end. The table is built only if it is needed."""
    answers: Array = starts <= ends
    if (unclear := (starts < ends) & (starts > 0) & (ends < dag.n - 1)).any():
        answers[unclear] = dag.reaches[starts[unclear], ends[unclear]]
    return answers
