"""𝓛_d in SymPy: a basis as polynomials, and the rows of M as equations."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import sympy

from linearize.symbolic.instances import check_variables
from linearize.symbolic.polynomials import Expression, check_terms_fit, to_expression
from subspace.space.subspace import Subspace, check_space

__all__ = ["basis_polynomials", "constraint_equations"]


def basis_polynomials(
    space: Subspace, *, method: str = "local", variables: Iterable[Expression] | None = None
) -> list[Expression]:
    """The columns of `space.basis(method)` as polynomials in the arc variables."""
    check_space(space)
    symbols = check_variables(space.graph, variables)
    check_terms_fit(space.coordinates.size)
    basis = space.basis(method)
    sets = list(space.coordinates)
    return [
        to_expression(((sets[position], entry) for position, entry in column), symbols)
        for column in _vectors(basis)
    ]


def constraint_equations(space: Subspace) -> list[Expression]:
    """The rows of M·q = 0. The cost of the arcs e < f is `sympy.IndexedBase("q")[e, f]`."""
    check_space(space)
    q = sympy.IndexedBase("q")
    cost = cache(lambda position: q[space.coordinates[position]])
    return [
        sympy.Eq(sympy.Add(*(entry * cost(position) for position, entry in row)), 0, evaluate=False)
        for row in _vectors(space.constraints)
    ]


def _vectors(matrix: Any) -> Iterator[list[tuple[int, Any]]]:
    """The entries of each row of a CSR array, or of each column of a CSC array."""
    check_terms_fit(matrix.nnz)
    entries = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    return (entries[first:last] for first, last in pairwise(matrix.indptr.tolist()))
