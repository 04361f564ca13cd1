"""Checking a basis: its vectors lie in 𝓛_d, they are independent, and there are enough."""

from collections import defaultdict
from collections.abc import Sequence
from math import comb
from typing import Any

import numpy as np

from linearize.base.limits import MAX_ORDER, check_memory
from linearize.base.progress import track
from linearize.model.coordinates import Coordinates, index_of
from subspace.checker import FalseClaim
from subspace.checker.network import Arcs, Network, Terms
from subspace.checker.rewriting import linear_form

_PACKED_BITS = 4096
_BATCH = 2**16


def check_basis(network: Network, basis: Any) -> int:
    """For a SciPy CSC array of integers with no stored zeros. Returns the order."""
    rows, columns = basis.shape
    sizes = [sum(comb(network.arc_count, k) for k in range(d + 1)) for d in range(MAX_ORDER + 1)]
    if rows not in sizes[1:]:
        raise FalseClaim(f"{rows:,} rows are not the coordinates of {network.arc_count} arcs")
    order = sizes.index(rows)
    if columns != (dimension := rows - _pivot_count(network, order)):
        raise FalseClaim(f"there are {columns:,} vectors, but the dimension is {dimension:,}")
    _check_members(network, basis, Coordinates(network.arc_count, order))
    _check_independent(basis)
    return order


def _pivot_count(network: Network, order: int) -> int:
    """The sequences of 2 to d arcs, each a sidetrack on the way to the next, or to t."""
    if order == 1:
        return 0
    sidetracks = [
        [
            (u, ways - 1)
            for u in range(w)
            if (ways := sum(network.reaches(network.head[a], w) for a in network.leaving[u])) > 1
        ]
        for w in track(range(network.sink + 1), "Counting pivots")
    ]
    sequences, total = [1] * len(sidetracks), 0
    for length in range(1, order + 1):
        sequences = [sum(count * sequences[u] for u, count in before) for before in sidetracks]
        total += sequences[-1] if length > 1 else 0
    return total


def _check_members(network: Network, basis: Any, coordinates: Coordinates) -> None:
    """Many vectors are checked at once, as the digits of long integers.

    In a two-path system, a vector is off balance by less than 2^bits. So Σ 2^(bits·j)·(vector j)
    balances only if each of them does, and a function that balances in all is linearizable.
    """
    chains: dict[int, Arcs] = {}
    for size in range(2, coordinates.order + 1):
        span = index_of(coordinates).span(size)
        for first in track(span[::_BATCH], "Finding the chains"):
            rows = np.arange(first, min(first + _BATCH, span.stop))
            for row, arcs in zip(
                rows.tolist(), index_of(coordinates).sets(size, rows).tolist(), strict=True
            ):
                if chain := network.chain(arcs):
                    chains[row] = chain
    part = basis.tocsr()[list(chains)].tocsc()
    listed, start = list(chains.values()), part.indptr.tolist()
    rows_of, values = part.indices.tolist(), part.data.tolist()
    columns = np.flatnonzero(np.diff(start)).tolist()
    norms = (sum(map(abs, values[start[j] : start[j + 1]])) for j in columns)
    bits = (4 * max(norms, default=1)).bit_length()

    def linearizable(batch: Sequence[int]) -> bool:
        packed: Terms = defaultdict(int)
        for digit, j in enumerate(batch):
            for entry in range(start[j], start[j + 1]):
                packed[listed[rows_of[entry]]] += values[entry] << bits * digit
        return linear_form(network, packed) is not None

    width = max(1, _PACKED_BITS // bits)
    for first in track(range(0, len(columns), width), "Checking the vectors"):
        if not linearizable(batch := columns[first : first + width]):
            wrong = next(j for j in batch if not linearizable([j]))
            raise FalseClaim(f"vector {wrong} is not linearizable")


def _check_independent(basis: Any) -> None:
    """A vector that alone uses a coordinate is independent of all others. FLINT does the rest."""
    import flint

    rest = basis.tocsr()
    while True:
        used = np.diff(rest.indptr)
        keep = np.ones(rest.shape[1], np.bool_)
        keep[rest.indices[rest.indptr[:-1][used == 1]]] = False
        if keep.all():
            break
        rest = rest[used > 1][:, keep]
    rest = rest[used > 0]
    rows, columns = rest.shape
    check_memory(60 * rows * columns, "the rank of the basis", "save a sparser basis")
    if columns and (rows < columns or flint.fmpz_mat(rest.toarray().tolist()).rank() < columns):
        raise FalseClaim("the vectors are linearly dependent")
