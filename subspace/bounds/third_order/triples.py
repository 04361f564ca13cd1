"""Where the numbers of each chain of two or three arcs are stored. Other sets take no room.

The arcs that can follow a vertex are its *followers*, in the order of their numbers. An array on
the pairs has a row for each arc e, with an entry for each follower of e's head. An array on the
triples has such a row for each pair e, f, with an entry for each follower g of f's head. Rows are
padded to whole vectors, and the padding never flows into an entry.
"""

from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Ints
from subspace.bounds.chain_costs import ArcOrder

LANES = 8


class Triples(NamedTuple):
    """The tables that find a chain. Rows are counted in vectors of `LANES` floats.

    The pair e, f is entry `rank[head[e], f]` of the row that starts at `pair_row[e]`. The chain
    e, f, g is entry `rank[head[f], g]` of the row that starts at `row[e, f]`.
    """

    tail: Ints
    head: Ints
    precedes: Array  # at [e, f], whether e comes before f on some path
    rank: Ints  # at [v, g], the place of g among the followers of v
    width: Ints  # of a row of each vertex's followers
    pair_row: Ints  # with one more entry, for the end of the last row
    row: Ints
    size: int  # of an array on the triples
    at_tail: Array  # an array on the pairs f, g: the rank of g at the tail of f
    at_head: Array  # at [f, the rank of g at f's tail], its rank at f's head, or else past the row

    @classmethod
    def of(cls, numbering: ArcOrder) -> "Triples":
        dag, precedes = numbering.dag, numbering.before
        tail, head = dag.tail, dag.head
        rank = dag.reaches[:, tail].cumsum(axis=1) - 1
        width = rank[:, -1] // LANES + 1
        pair_row = np.append(0, np.cumsum(width[head]))
        widths = precedes * width[head]
        row = widths.cumsum().reshape(widths.shape) - widths

        f, g = np.nonzero(precedes)
        at_tail = np.zeros(LANES * pair_row[-1], np.int32)
        at_tail[LANES * pair_row[f] + rank[head[f], g]] = rank[tail[f], g]
        at_head = np.repeat(LANES * width[head, None], LANES * width[0], axis=1).astype(np.int32)
        at_head[f, rank[tail[f], g]] = rank[head[f], g]
        size = int(widths.sum())
        return cls(
            tail,
            head,
            precedes,
            np.ascontiguousarray(rank),
            width,
            pair_row,
            row,
            size,
            at_tail,
            at_head,
        )

    def pair_positions(self, e: Ints, f: Ints) -> Ints:
        """The entries of the pairs e, f in a flat array."""
        return np.asarray(LANES * self.pair_row[e] + self.rank[self.head[e], f])

    def positions(self, e: Ints, f: Ints, g: Ints) -> Ints:
        """The entries of the chains e, f, g in a flat array."""
        return np.asarray(LANES * self.row[e, f] + self.rank[self.head[f], g])
