"""A basis of 𝓛_d or of a part of it: which method does what."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from scipy import sparse

from linearize.base.arrays import Ints
from linearize.base.limits import check_memory
from linearize.maps.elimination import Elimination
from linearize.maps.integer_matrices import Sparse, widened
from linearize.model.coordinates import index_of
from linearize.model.instance import Instance
from subspace.space.acyclic import AcyclicSpace
from subspace.space.support import runs

if TYPE_CHECKING:
    from subspace.space.cycles.cyclic import CyclicSpace

_Methods: TypeAlias = "AcyclicSpace | CyclicSpace"

_INSTEAD_OF_SCIPY = "space.projector is the orthogonal projection, and needs no dense basis"


def whole_basis(space: _Methods, method: str) -> Sparse:
    """A basis of all of 𝓛_d."""
    if method == "local" and isinstance(space, AcyclicSpace):
        return space.local_basis(chains_only=False)
    coordinates = space.coordinates
    job = f"the {method} basis at order {coordinates.order}"
    check_memory(40 * coordinates.size, job, "use a lower order, or a smaller support")
    if method != "scipy":
        return space.constraint_map.kernel("flint")

    from linearize.maps.orthonormal import orthonormal_bytes

    size = 40 * coordinates.size + orthonormal_bytes(space.codimension, space.constrained_count())
    too_large = isinstance(space, AcyclicSpace) and not space.local_basis_fits()
    remedy = "use a lower order" if too_large else "the local method would fit"
    check_memory(size, job, f"{remedy}, and {_INSTEAD_OF_SCIPY}")
    return space.constraint_map.kernel("scipy")


def partial_basis(
    space: _Methods,
    method: str,
    support: str | Ints | None,
    family: Sequence[Instance] | None,
) -> Sparse:
    """A basis of the members with a support, or in the span of a family, or both."""
    if isinstance(support, str):
        is_local = method == "local" and support == "chains" and family is None
        if is_local and isinstance(space, AcyclicSpace):
            return space.local_basis(chains_only=True)
        support = _named_support(space, support)
    if family is not None:
        from subspace.space.family import family_basis

        def conditions_on(used: Ints) -> Sparse:
            outside = np.zeros(len(used), bool) if support is None else ~np.isin(used, support)
            units = sparse.eye_array(len(used), dtype=np.int64, format="csr")[outside]
            return sparse.vstack([space.conditions(used), units], format="csr")

        return family_basis(family, space.coordinates, conditions_on, orthonormal=method == "scipy")

    assert support is not None
    if method == "scipy":
        from linearize.maps.orthonormal import orthonormal_kernel

        remedy = "the local method gives a sparse basis"
        kernel = orthonormal_kernel(space.conditions(support), None, remedy)
    else:
        kernel = Elimination(space.conditions(support)).kernel()
    return widened(kernel, support, space.coordinates.size)


def _named_support(space: _Methods, name: str) -> Ints:
    if name == "chains":
        return space.chain_positions()
    index = index_of(space.coordinates)
    longer = (space.on_paths(index.positions(sets)) for sets in runs(space.graph, index.order))
    return np.sort(np.concatenate([np.arange(index.span(1).stop), *longer]))
