"""𝓛_d in SymPy: a basis as polynomials, and the rows of M as equations."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import sympy

from linearize.symbolic.instances import check_variables
from linearize.symbolic.polynomials import check_terms_fit, to_expression
from subspace.space.subspace import Subspace, check_space

__all__ = ["basis_polynomials", "constraint_equations"]


def basis_polynomials(
    space: Subspace, *, method: str = "local", variables: Iterable[sympy.Expr] | None = None
) -> list[sympy.Expr]:
    """Write the vectors of a basis of 𝓛_d as polynomials in the arc variables.

    Parameters
    ----------
    space : Subspace
        The subspace, on a graph with or without cycles.
    method : {"local", "flint", "scipy"}, default "local"
        The basis to take, as in `Subspace.basis`.
    variables : iterable of sympy.Symbol, optional
        One symbol for each arc. By default they are `arc_variables(graph)`.

    Returns
    -------
    list of sympy.Expr
        One polynomial for each column of `space.basis(method)`.

    Raises
    ------
    TooLargeError
        If SymPy could not hold that many terms in memory.

    Examples
    --------
    >>> from linearize import Graph
    >>> from subspace import Subspace
    >>> from subspace.symbolic import basis_polynomials
    >>> basis_polynomials(Subspace(Graph([("s", "t"), ("s", "t")]), order=1))
    [1, x0, x1]
    """
    check_space(space)
    symbols = check_variables(space.graph, variables)
    check_terms_fit(space.coordinates.size)
    basis = space.basis(method)
    sets = list(space.coordinates)
    return [
        to_expression(((sets[position], entry) for position, entry in column), symbols)
        for column in _vectors(basis)
    ]


def constraint_equations(space: Subspace) -> list[sympy.Expr]:
    """Write the rows of M·q = 0 as equations.

    Parameters
    ----------
    space : Subspace
        The subspace, on a graph with or without cycles.

    Returns
    -------
    list of sympy.Eq
        In these, `sympy.IndexedBase("q")[e, f]` is the whole cost of the pair of arcs e < f, and
        likewise for larger sets.

    Raises
    ------
    TooLargeError
        If SymPy could not hold that many terms in memory.

    Examples
    --------
    >>> from linearize import Graph
    >>> from subspace import Subspace
    >>> from subspace.symbolic import constraint_equations
    >>> constraint_equations(Subspace(Graph([("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])))
    [Eq(q[0, 2] - q[0, 3] - q[1, 2] + q[1, 3], 0)]
    """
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
