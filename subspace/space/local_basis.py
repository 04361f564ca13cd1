"""A sparse basis of 𝓛_d, written down directly: one vector for each coordinate that is no pivot.

A set of at most one arc, or one that is no chain, gets its unit vector. A chain gets flow
conservation at the tail of its last nonbasic arc, times the monomial of its other arcs.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, Ints
from linearize.base.limits import fits
from linearize.base.progress import track
from linearize.maps.integer_matrices import Sparse, index_type
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.in_tree import InTree
from subspace.space.chains import chains, count_chains

_BATCH = 2**15  # chains at a time, so that the temporary arrays stay in cache
_Entries = tuple[Ints, Ints, int]  # the chains that own the vectors, their coordinates, a sign


def local_basis_bytes(tree: InTree, coordinates: Coordinates, chains_only: bool = False) -> int:
    size = 0 if chains_only else 40 * coordinates.size
    if coordinates.order > 1 and fits(size):  # otherwise even counting the chains is too much
        counts = count_chains(tree.dag, coordinates.order)
        size += sum(70 * k * count for k, count in enumerate(counts))
    return size


def local_basis(tree: InTree, coordinates: Coordinates, chains_only: bool) -> Sparse:
    """The basis as a CSC array. With `chains_only`, the sets that are no chains get no vector."""
    index = index_type(coordinates.size)
    longer, owners, rows, signs = [np.zeros(0, index)], [], [], []
    nonbasic = _nonbasic_table(tree) if coordinates.order > 1 else np.zeros((0, 0))
    for sets in list(chains(tree.dag, coordinates.order))[1:]:
        for first in track(range(0, len(sets), _BATCH), "Writing the basis"):
            batch = sets[first : first + _BATCH]
            longer.append(index_of(coordinates).positions(batch).astype(index))
            for chain, members, sign in _conservation(tree, nonbasic, batch):
                owners.append(longer[-1][chain])
                rows.append(index_of(coordinates).positions(members).astype(index))
                signs.append(sign)
    if chains_only:
        units = np.append(0, 1 + tree.dag.leaving.arcs).astype(index)
        columns = np.unique(np.concatenate([units, *owners]), return_inverse=True)[1].astype(index)
    else:
        has_vector = np.ones(coordinates.size, np.bool_)
        has_vector[np.concatenate(longer)] = False
        units = np.flatnonzero(has_vector).astype(index)
        columns = np.concatenate([units, *owners])
        has_vector[columns[len(units) :]] = True
        columns = (np.cumsum(has_vector, dtype=index) - 1)[columns]
    data = np.repeat(np.array([1, *signs], np.int8), [len(part) for part in [units, *rows]])
    places = np.concatenate([units, *rows]), columns
    basis = sparse.csc_array((data, places), shape=(coordinates.size, columns.max() + 1))
    basis.data = basis.data.astype(np.int64)
    return basis


def _nonbasic_table(tree: InTree) -> Array:
    """At [u, w], the nonbasic arc of u in G_w."""
    dag = tree.dag
    table = np.full((dag.n, dag.n), -1, np.int32)
    for arc in [*dag.leaving.arcs[::-1].tolist(), *tree.chosen[:-1].tolist()]:  # the last one wins
        np.copyto(table[dag.tail_list[arc]], arc, where=dag.reaches[dag.head_list[arc]])
    return table


def _conservation(tree: InTree, nonbasic: Array, sets: Ints) -> Iterator[_Entries]:
    """The vectors of those chains among `sets` that hold a nonbasic arc."""
    dag, size = tree.dag, sets.shape[1]
    reaches = dag.reaches.ravel()
    waiting, targets = np.arange(len(sets)), np.full(len(sets), dag.n - 1)
    for i in reversed(range(size)):
        arcs = sets[:, i][waiting]
        tails = dag.tail[arcs]
        found = nonbasic.ravel()[tails * dag.n + targets] == arcs
        chain, u, w = waiting[found], tails[found], targets[found]
        waiting, targets = waiting[~found], tails[~found]
        rest = [sets[:, j][chain] for j in range(size) if j != i]
        p = dag.head[rest[i - 1]] if i else np.zeros_like(u)

        at, arcs = dag.leaving.of(u)
        keep = reaches[dag.head[arcs] * dag.n + w[at]]
        at = at[keep]
        yield chain[at], np.stack([*(column[at] for column in rest), arcs[keep]]).T, 1

        at, arcs = dag.entering.of(u)
        keep = reaches[p[at] * dag.n + dag.tail[arcs]]
        at = at[keep]
        yield chain[at], np.stack([*(column[at] for column in rest), arcs[keep]]).T, -1

        at = np.flatnonzero(p == u)
        yield chain[at], np.stack([column[at] for column in rest]).T, -1
