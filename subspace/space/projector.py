"""The orthogonal projection onto 𝓛_d, as least squares over vectors that span it.

On an acyclic graph the vectors are those of flow conservation: one for each chain R, each gap of R
and each vertex in that gap. For one size of chain and one place of the gap, the vectors of
different R are orthogonal, and those of one R have the Laplacian of the gap as their inner
products. Solving with these Laplacians is the preconditioner, which leaves a few dozen steps of
conjugate gradients at any size. Equal gaps share one factorisation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from linearize.base.arrays import Array, Floats, Ints, expand_ranges, magnitude
from linearize.base.errors import CostError
from linearize.base.limits import check_memory
from linearize.base.progress import stage, track
from linearize.maps.integer_matrices import Sparse, index_type
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.dag import Dag
from subspace.space.chains import chains, count_chains

_ACCURACY = 1e-14  # of the normal equations, relative to the length of the vector
_MOST_STEPS = 10**5


@dataclass(frozen=True, eq=False)
class Spanning:
    """𝓛_d as the span of the integer columns of `vectors`, whose rows are the coordinates `moving`.

    Every other coordinate is free. `precondition` approximately inverts the inner products.
    """

    moving: Ints
    vectors: Sparse
    precondition: Callable[[Floats], Floats]

    @cached_property
    def floats(self) -> Sparse:
        return self.vectors.astype(np.float64)

    def least_squares(self, target: Floats) -> Floats:
        """The weights of the combination that is nearest to a target of moderate size."""
        vectors, shape = self.floats, (self.vectors.shape[1],) * 2
        if not vectors.nnz or not target.any():
            return np.zeros(shape[0])
        with stage("Projecting"):
            weights, failed = cg(
                LinearOperator(shape, lambda x: vectors.T @ (vectors @ x), dtype=np.float64),
                vectors.T @ target,
                rtol=_ACCURACY,
                atol=_ACCURACY * float(np.linalg.norm(target)),
                M=LinearOperator(shape, self.precondition, dtype=np.float64),
                maxiter=_MOST_STEPS,
            )
        if failed:
            raise CostError(
                "the least-squares iteration did not converge; ask for the exact projection"
            )
        return np.asarray(weights)


def as_operator(spanning: Spanning, size: int) -> LinearOperator:
    """The orthogonal projection of vectors with `size` coordinates."""

    def project(vector: Array) -> Array:
        if np.iscomplexobj(vector):
            return project(vector.real) + 1j * project(vector.imag)
        result = np.array(vector, np.float64).ravel()
        scale = magnitude(result[spanning.moving]) or 1
        if not np.isfinite(scale):
            raise CostError("the vector holds an infinite number or NaN; give finite costs")
        weights = spanning.least_squares(result[spanning.moving] / scale)
        result[spanning.moving] = spanning.floats @ weights * scale
        return result

    return LinearOperator((size, size), project, project, dtype=np.float64)


def spanned_by_basis(basis: Sparse) -> Spanning:
    """From any exact basis. A vector with one entry makes its coordinate free."""
    lengths = np.diff(basis.indptr)
    is_moving = np.ones(basis.shape[0], np.bool_)
    is_moving[basis.indices[basis.indptr[:-1][lengths == 1]]] = False
    moving = np.flatnonzero(is_moving)
    vectors = basis[:, lengths > 1].tocsr()[moving]
    squares = (vectors.astype(np.float64) ** 2).sum(axis=0)
    return Spanning(moving, vectors, lambda residual: residual / squares)


def spanned_by_conservation(dag: Dag, coordinates: Coordinates) -> Spanning:
    """From flow conservation in all the gaps of all the chains."""
    counts = count_chains(dag, coordinates.order)
    size = sum(150 * k * count for k, count in enumerate(counts))
    check_memory(size, f"the projection at order {coordinates.order}", "use a lower order")
    listed = list(chains(dag, coordinates.order))
    positions = [index_of(coordinates).positions(sets) for sets in listed[1:]]
    moving = np.concatenate([np.zeros(0, np.int64), *positions])
    first_row = np.cumsum([0, 0, *map(len, positions)])  # of the chains of 1, 2, … arcs
    parts, solvers, first = [], [], 0
    gaps = [(k, place) for k in range(2, coordinates.order + 1) for place in range(k)]
    for k, place in track([gap for gap in gaps if len(listed[gap[0] - 1])], "Factoring Laplacians"):
        rows = first_row[k - 1], first_row[k - 2] if k > 2 else None, len(moving)
        vectors, groups = _conservation(
            dag, coordinates, listed[k - 1], listed[k - 2], place, *rows
        )
        for unknowns in groups:
            sample = vectors[:, unknowns[:, 0]].astype(np.float64)
            factors = splu(
                (sample.T @ sample).tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                relax=1,
                panel_size=1,
                options={"SymmetricMode": True},
            )
            solvers.append((first + unknowns, factors))
        parts.append(vectors)
        first += vectors.shape[1]

    def precondition(residual: Floats) -> Floats:
        solved = np.empty(len(residual))
        for unknowns, factors in solvers:
            solved[unknowns] = factors.solve(residual[unknowns])
        return solved

    nothing = sparse.csc_array((len(moving), 0), dtype=np.int64)
    return Spanning(moving, sparse.hstack([nothing, *parts], format="csc").tocsr(), precondition)


def _conservation(
    dag: Dag,
    coordinates: Coordinates,
    sets: Ints,
    rests: Ints,
    place: int,
    first_row: int,
    first_rest_row: int | None,
    height: int,
) -> tuple[Sparse, list[Ints]]:
    """The vectors x_R·(out of u − into u) for the chains R = `rests` and their gap at `place`.

    The vector of the gap's last vertex is left out, since the others add up to its negative. At
    the gap's first vertex, "into u" is 1. Single arcs are free, and have no `first_rest_row`.

    Also returns the numbers of the vectors in tables, whose columns have equal inner products.
    """
    index = index_of(coordinates)
    keys = index.positions(rests)
    by_key = np.argsort(keys)
    rest = by_key[np.searchsorted(keys[by_key], index.positions(np.delete(sets, place, axis=1)))]
    p = dag.head[rests[:, place - 1]] if place else np.zeros(len(rests), np.int64)
    w = dag.tail[rests[:, place]] if place < rests.shape[1] else np.full(len(rests), dag.n - 1)
    tails, heads = dag.tail[sets[:, place]], dag.head[sets[:, place]]
    unknowns, at_tail = np.unique(rest * dag.n + tails, return_inverse=True)
    inner = np.flatnonzero(heads != w[rest])
    at_head = np.searchsorted(unknowns, rest[inner] * dag.n + heads[inner])
    owners, starts, lengths = np.unique(unknowns // dag.n, return_index=True, return_counts=True)
    entries = [(first_row + np.arange(len(sets)), at_tail, 1), (first_row + inner, at_head, -1)]
    if first_rest_row is not None:
        entries.append((first_rest_row + owners, starts, -1))
    rows, columns, signs = zip(*entries, strict=True)
    kind = index_type(height, len(unknowns))
    places = np.concatenate(rows, dtype=kind), np.concatenate(columns, dtype=kind)
    data = np.repeat(signs, [len(part) for part in rows])
    vectors = sparse.csc_array((data, places), shape=(height, len(unknowns)))
    return vectors, _equal_gaps(p[owners] * dag.n + w[owners], starts, lengths)


def _equal_gaps(gaps: Ints, starts: Ints, lengths: Ints) -> list[Ints]:
    """Gap i has the `lengths[i]` unknowns from `starts[i]`. Those with c copies share a table."""
    by_gap = np.argsort(gaps, kind="stable")
    _, firsts, copies = np.unique(gaps[by_gap], return_index=True, return_counts=True)
    tables = []
    for count in np.unique(copies):
        members = by_gap[firsts[copies == count, None] + np.arange(count)]
        at, offsets = expand_ranges(np.zeros(len(members), np.int64), lengths[members[:, 0]])
        tables.append(starts[members][at] + offsets[:, None])
    return tables
