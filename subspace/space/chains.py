"""Chains: the sets of arcs that lie on one common s–t path."""

from collections.abc import Iterator

import numpy as np

from linearize.base.arrays import Ints, expand_ranges
from linearize.model.dag import Dag

_BAND = 256


def count_chains(dag: Dag, order: int) -> list[int]:
    """About how many chains there are of each size up to `order`, for estimates of memory."""
    arcs = dag.leaving.arcs
    counts, ending = [1, len(arcs)], np.ones(len(arcs))
    for _ in range(order - 1):
        at_vertex = np.bincount(dag.head[arcs], ending, dag.n)
        bands = range(0, dag.n, _BAND)
        before = sum(at_vertex[v : v + _BAND] @ dag.reaches[v : v + _BAND] for v in bands)
        ending = np.asarray(before)[dag.tail[arcs]]
        counts.append(int(min(ending.sum(), 1e300)))
    return counts[: order + 1]


def chains(dag: Dag, order: int) -> Iterator[Ints]:
    """The chains of 1, 2, …, `order` arcs: one a row, in path order."""
    arcs = dag.leaving.arcs
    current = arcs[:, None]
    yield current
    if order > 1:
        after = dag.reaches[:, dag.tail[arcs]]
        counts = np.count_nonzero(after, axis=1)
        starts, later = np.cumsum(counts) - counts, arcs[np.flatnonzero(after) % len(arcs)]
        for _ in range(order - 1):
            ends = dag.head[current[:, -1]]
            owners, slots = expand_ranges(starts[ends], counts[ends])
            current = np.stack([*(column[owners] for column in current.T), later[slots]]).T
            yield current
