"""The paper's rows of M on the unfolding, which span all the simple paths at order d.

A row belongs to k nested sidetracks of the unfolding. It is the alternating sum of the 2^k paths
that take or leave each of them. With one fixed path, the rows for k = 1, …, d determine the cost
of every path under costs of order d, by the paper's recursion. There are never more of them than
paths, and usually far fewer.

A path is held as a bit mask of the arcs that it uses in the original graph, so joining two is `|`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import comb

import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, Ints
from linearize.base.compiled import compiled
from linearize.base.limits import check_memory
from linearize.maps.integer_matrices import Sparse, index_type
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.cycles.unfolding import Unfolding

_BATCH = 2**14  # rows
_REMEDY = "use a smaller graph or a lower order"


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of k sidetracks. `ways[r, i]` holds the two ways to go at sidetrack i of row r.

    The first way takes the sidetrack, and the second leaves it. Both end where the next begin.
    """

    prefix: Ints  # the mask of the arcs before the first sidetrack
    ways: Ints

    def __len__(self) -> int:
        return len(self.prefix)

    def __getitem__(self, rows: Array | slice) -> "Rows":
        return Rows(self.prefix[rows], self.ways[rows])

    @property
    def depth(self) -> int:
        return int(self.ways.shape[1])

    def paths(self) -> tuple[Ints, Sparse]:
        """The masks of the paths, and the matrix of the signs with which the rows add them up."""
        masks, signs = self.prefix[:, None], np.ones(1, np.int64)
        for i in range(self.depth):
            masks = np.hstack([masks | self.ways[:, i, side, None] for side in (0, 1)])
            signs = np.append(signs, -signs)
        count = len(self) * len(signs)
        arrays = np.tile(signs, len(self)), np.arange(count), np.arange(0, count + 1, len(signs))
        return masks.reshape(count, masks.shape[2]), sparse.csr_array(
            arrays, shape=(len(self), count)
        )

    def simplified(self, order: int) -> "Rows":
        """Masks that give the same rows at this order. Equal rows now mostly have equal masks.

        A set counts in a row only if it meets each of the k detours. So if k is the order, it has
        no room for an arc that all the paths share.
        """
        shared = self.ways[:, :, 0] & self.ways[:, :, 1]
        common = self.prefix | np.bitwise_or.reduce(shared, axis=1)
        return Rows(common * (self.depth < order), self.ways & ~shared[:, :, None])


class SpanningRows:
    """The rows of an unfolding. Bit i of a mask stands for the arc `arcs[i]`."""

    def __init__(self, unfolding: Unfolding) -> None:
        dag = self._dag = unfolding.dag
        self.arcs, self._bit = np.unique(unfolding.arc, return_inverse=True)
        words = 1 + len(self.arcs) // 64
        check_memory(8 * words * (4 * dag.n + 12 * dag.m), "the paths of the unfolding", _REMEDY)
        masks, bits = [0], self._bit.tolist()
        for arc in dag.entering.first[1:].tolist():
            masks.append(masks[dag.tail_list[arc]] | 1 << bits[arc])
        packed = b"".join(mask.to_bytes(8 * words, "little") for mask in masks)
        self._path_to = np.frombuffer(packed, "<i8").reshape(dag.n, words)
        self._no_sidetrack = Rows(self._path_to[-1:], np.zeros((1, 0, 2, words), np.int64))

    def first_level(self) -> Rows:
        """Single paths, the shortest first, that span the fixed path and the rows for k = 1."""
        found = [rows.paths()[0] for _, rows in self._extend(*self._start)]
        masks = np.unique(np.vstack([self._path_to[-1:], *found]), axis=0)
        masks = masks[np.argsort(_sizes(masks), kind="stable")]
        return Rows(masks, np.zeros((len(masks), 0, 2, masks.shape[1]), np.int64))

    def deeper(self, order: int) -> Iterator[Rows]:
        """The rows of 2 to `order` sidetracks, in batches. Arc costs sum to 0 in each of them."""

        def below(ends: Ints, outer: Rows) -> Iterator[Rows]:
            for tails, rows in self._extend(ends, outer):
                if rows.depth > 1:
                    yield rows
                if rows.depth < order:
                    yield from below(tails, rows)

        return below(*self._start)

    @property
    def _start(self) -> tuple[Ints, Rows]:
        return np.array([self._dag.n - 1]), self._no_sidetrack

    def _extend(self, ends: Ints, outer: Rows) -> Iterator[tuple[Ints, Rows]]:
        """Put each sidetrack of G_w, for w = `ends[r]`, before row r. Gives their tails too."""
        dag, first = self._dag, 0
        graph = dag.entering.start, dag.entering.arcs, dag.tail, self._bit
        while first < len(ends):
            found = np.empty((_BATCH + dag.m, 2), np.int64)
            ways = np.empty((len(found), *outer.ways.shape[2:]), np.int64)
            first, count = _sidetracks(*graph, ends, first, found, ways)
            owners, tails = found[:count].T.copy()
            if count:
                all_ways = np.concatenate([ways[:count, None], outer.ways[owners]], axis=1)
                yield tails, Rows(self._path_to[tails], all_ways)


def members(masks: Ints, bits: int) -> Array:
    """One row of 0 and 1 for each mask."""
    octets = np.ascontiguousarray(masks, "<i8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=bits, bitorder="little")


def subset_count(masks: Ints, order: int) -> int:
    """How many sets of at most `order` arcs the masks hold in all."""
    counts = np.bincount(_sizes(masks))
    return sum(
        n * comb(size, k) for size, n in enumerate(counts.tolist()) for k in range(order + 1)
    )


def evaluations(masks: Ints, bits: Coordinates) -> Sparse:
    """The matrix of q ↦ f(P) for each mask P: it has a 1 at each set of bits within P."""
    check_memory(40 * subset_count(masks, bits.order), "evaluating the paths", _REMEDY)
    held = members(masks, len(index_of(bits).arcs))
    sizes, listed = _sizes(masks), np.nonzero(held)[1]
    lengths = np.array(
        [sum(comb(n, k) for k in range(bits.order + 1)) for n in range(sizes.max(initial=0) + 1)]
    )
    starts = np.append(0, np.cumsum(lengths[sizes]))
    columns = np.empty(starts[-1], index_type(bits.size, starts[-1]))
    for size in np.unique(sizes).tolist():
        paths = np.flatnonzero(sizes == size)
        arcs = listed[(np.cumsum(sizes) - sizes)[paths, None] + np.arange(size)]
        parts = [index_of(bits).positions_within(arcs, k) for k in range(min(size, bits.order) + 1)]
        columns[starts[paths, None] + np.arange(lengths[size])] = np.hstack(parts)
    arrays = np.ones(len(columns), np.int64), columns, starts.astype(columns.dtype)
    return sparse.csr_array(arrays, shape=(len(masks), bits.size))


def _sizes(masks: Ints) -> Ints:
    return np.asarray(np.bitwise_count(masks.view(np.uint64)).sum(axis=1, dtype=np.int64))


@compiled
def _sidetracks(
    in_start: Ints,
    in_arcs: Ints,
    tail: Ints,
    bit: Ints,
    ends: Ints,
    first: int,
    found: Ints,
    ways: Ints,
) -> tuple[int, int]:
    """List the sidetracks of G_w for w = `ends[first]` and onwards, until a batch is full.

    The nonbasic arcs of G_w are those of a breadth-first search backwards from w. A sidetrack
    a = (u, v) gets the row (position of w, u) in `found`, and a·N_v and N_u in `ways`. Returns the
    position of the next w, and the number of sidetracks.
    """
    n, words, count = len(in_start) - 1, ways.shape[2], 0
    onwards, queue = np.empty((n, words), np.int64), np.empty(n, np.int64)
    seen_for = np.full(n, -1)
    while first < len(ends) and count < _BATCH:
        queue[0], done, end = ends[first], 0, 1
        for word in range(words):
            onwards[ends[first], word] = 0
        while done < end:
            v = queue[done]
            done += 1
            for slot in range(in_start[v], in_start[v + 1]):
                arc = in_arcs[slot]
                u = tail[arc]
                is_nonbasic = seen_for[u] != first
                for word in range(words):
                    way = onwards[v, word] | (word == bit[arc] // 64) << (bit[arc] % 64)
                    if is_nonbasic:
                        onwards[u, word] = way
                    else:
                        ways[count, 0, word], ways[count, 1, word] = way, onwards[u, word]
                if is_nonbasic:
                    seen_for[u], queue[end] = first, u
                    end += 1
                else:
                    found[count, 0], found[count, 1] = first, u
                    count += 1
        first += 1
    return first, count
