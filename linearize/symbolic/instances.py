"""Costs as SymPy polynomials in the arc variables, and linearizability with parameters."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import TypeVar

import sympy

from linearize.base.errors import CostError, InputError, quote
from linearize.base.progress import track
from linearize.base.results import Result
from linearize.decision.decide import decide
from linearize.decision.evidence import Decision
from linearize.model.closed_arcs import unconstrained
from linearize.model.graph import Graph, check_graph
from linearize.model.instance import Instance, check_instance, costs_of, forbidden_of
from linearize.symbolic.polynomials import (
    Polynomial,
    Term,
    check_parameters,
    check_terms_fit,
    expand_terms,
    read_expression,
    to_expression,
)

Key = TypeVar("Key")
_Costs = dict[frozenset[int], Fraction]


@dataclass(frozen=True, repr=False)
class Conditions(Result):
    """The values of its parameters for which an instance is linearizable.

    Attributes
    ----------
    equations : tuple of sympy.Eq
        The instance is linearizable exactly where all of these hold, so with no equations it always
        is. Where it is plain that no values will do, the one equation is `sympy.false`.
    costs : tuple of sympy.Expr, or None
        Arc costs that linearize the instance wherever the equations hold, or None if they never
        do. They are in reduced form.

    Examples
    --------
    >>> from linearize import Graph
    >>> from linearize.symbolic import arc_variables, linearization_conditions
    >>> graph = Graph([("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])
    >>> x = arc_variables(graph)
    >>> linearization_conditions(graph, x[0] * x[2] + x[0] * x[3])
    Conditions(equations=(), costs=(1, 0, 0, 0))
    """

    equations: tuple[sympy.Expr, ...]
    costs: tuple[sympy.Expr, ...] | None

    def __bool__(self) -> bool:
        raise InputError("conditions are neither true nor false; look at their .equations")


def arc_variables(graph: Graph) -> tuple[sympy.Expr, ...]:
    """Make a symbol for each arc, which is 1 if a path holds the arc and else 0.

    Parameters
    ----------
    graph : Graph
        The graph whose arcs get symbols.

    Returns
    -------
    tuple of sympy.Symbol
        They carry the names of the arcs if these are distinct, and are else x0, x1 and so on.

    Examples
    --------
    >>> from linearize import grid
    >>> from linearize.symbolic import arc_variables
    >>> arc_variables(grid(2, 2))
    (x0, x1, x2, x3)
    """
    check_graph(graph)
    m = len(graph.arcs)
    check_terms_fit(m)
    if graph.names is not None and len(set(graph.names)) == m:
        return tuple(map(sympy.Symbol, graph.names))
    return tuple(sympy.Symbol(f"x{arc}") for arc in range(m))


def from_polynomial(
    graph: Graph, polynomial: Polynomial, *, variables: Iterable[sympy.Expr] | None = None
) -> Instance:
    """Build the instance in which a path costs the value of a polynomial at its incidence vector.

    Parameters
    ----------
    graph : Graph
        The graph of the instance.
    polynomial : sympy.Expr, sympy.Poly, 1 × 1 matrix or number
        A polynomial in the arc variables, which need not be expanded. A term with the coefficient
        `sympy.oo` forbids its set of arcs.
    variables : iterable of sympy.Symbol, optional
        One symbol for each arc. By default they are `arc_variables(graph)`.

    Returns
    -------
    Instance
        It is exact unless a coefficient is a float.

    Raises
    ------
    InputError
        If the expression is not a polynomial in the arc variables, or holds other symbols.

    Examples
    --------
    >>> from linearize import Graph
    >>> from linearize.symbolic import arc_variables, from_polynomial
    >>> graph = Graph([("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])
    >>> x = arc_variables(graph)
    >>> from_polynomial(graph, (x[0] + x[2]) ** 2).terms
    {(0,): 1, (2,): 1, (0, 2): 2}
    """
    terms, forbidden = _terms(graph, polynomial, variables)
    costs = [(sorted(arcs), cost.expand()) for arcs, cost in terms]
    return Instance(graph, terms=costs, forbidden=forbidden)


def to_polynomial(
    instance: Instance, *, variables: Iterable[sympy.Expr] | None = None
) -> sympy.Expr:
    """Write an instance as the polynomial Σ q(S)·Π_{a ∈ S} x_a. This inverts `from_polynomial`.

    Parameters
    ----------
    instance : Instance
        An instance with no forbidden sets. A factor is multiplied out.
    variables : iterable of sympy.Symbol, optional
        One symbol for each arc. By default they are `arc_variables(graph)`.

    Returns
    -------
    sympy.Expr

    Raises
    ------
    InputError
        If the instance has forbidden sets, since ∞·x has no value at x = 0.

    Examples
    --------
    >>> from linearize import Instance, grid
    >>> from linearize.symbolic import to_polynomial
    >>> to_polynomial(Instance(grid(2, 2), constant=5, terms={(0, 2): "1/2"}))
    x0*x2/2 + 5
    """
    check_instance(instance)
    if forbidden := forbidden_of(instance):
        raise CostError(
            f"the instance forbids the arcs {quote(forbidden[0][0].tolist())}, which a polynomial "
            "cannot express; for its finite costs alone, "
            "use Instance(instance.graph, terms=instance.terms)"
        )
    symbols = check_variables(instance.graph, variables)
    check_terms_fit(sum(map(len, costs_of(instance).blocks())))
    return to_expression(instance.terms.items(), symbols)


def linearization_conditions(
    graph: Graph,
    polynomial: Polynomial,
    *,
    variables: Iterable[sympy.Expr] | None = None,
    nonbasic: Iterable[int] | None = None,
    time_limit: float | None = None,
) -> Conditions:
    """Find the values of its parameters for which a polynomial is linearizable, and the arc costs.

    Each equation says that one two-path system balances, or on a graph with cycles one combination
    of paths. No equation is a linear combination of the others.

    Parameters
    ----------
    graph : Graph
        The graph, with or without cycles.
    polynomial : sympy.Expr, sympy.Poly, 1 × 1 matrix or number
        A polynomial in the arc variables. Every other symbol is a parameter, and the coefficients
        may be any exact expressions in the parameters. An arc that costs `sympy.oo` is ignored.
    variables : iterable of sympy.Symbol, optional
        One symbol for each arc. By default they are `arc_variables(graph)`.
    nonbasic : iterable of int, optional
        The arcs on which the costs are to be 0, as in `decide`.
    time_limit : float, optional
        The seconds for each call of `decide`, of which there is one for each distinct product of
        parameters. On a graph with cycles the default is 60.

    Returns
    -------
    Conditions

    Raises
    ------
    InputError
        If a coefficient is a float, or a set of several arcs is forbidden.
    UndecidedError
        If the graph has cycles, and one of the decisions was not settled in time.

    Examples
    --------
    >>> import sympy
    >>> from linearize import Graph
    >>> from linearize.symbolic import arc_variables, linearization_conditions
    >>> graph = Graph([("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])
    >>> x, a = arc_variables(graph), sympy.Symbol("a")
    >>> linearization_conditions(graph, a * x[0] * x[2] + 4 * x[0] * x[3]).equations
    (Eq(a - 4, 0),)
    """
    # The polynomial is Σ λ·q_λ, with rational instances q_λ and products λ of parameters. This is
    # Gaussian elimination on the q_λ, in which `decide` finds each pivot row as evidence.
    finite, forbidden = _terms(graph, polynomial, variables)
    parts = _by_product(finite)
    graph = unconstrained(Instance(graph, forbidden=forbidden)).graph
    tree = tuple(nonbasic) if isinstance(nonbasic, Iterable) else nonbasic
    pivots: list[tuple[dict[sympy.Expr, Fraction], dict[sympy.Expr, Fraction]]] = []
    summands: list[list[sympy.Expr]] = [[] for _ in graph.arcs]
    for factor in track(parts, "Finding the conditions"):
        weights = {factor: Fraction(1)}
        for row, pivot in pivots:
            if excess := _dot(row, weights):
                weights = _combine([(Fraction(1), weights), (-excess / _dot(row, pivot), pivot)])
        terms = _combine((weight, parts[other]) for other, weight in weights.items())
        instance = Instance(graph, terms=terms.items())
        decision = decide(instance, nonbasic=tree, time_limit=time_limit)
        if not decision:
            if factor == 1:  # it comes last, so no parameter can make up for it
                return Conditions((sympy.false,), None)
            pivots.append((_violations(parts, decision), weights))
        for listed, cost in zip(summands, decision.costs or (), strict=False):
            if cost:
                listed.append(cost * factor)

    equations = [equation for row, _ in pivots if (equation := _equation(row)) is not sympy.true]
    if sympy.false in equations:  # by the assumptions on the symbols, such as a > 0
        return Conditions((sympy.false,), None)
    return Conditions(tuple(equations), tuple(sympy.Add(*listed) for listed in summands))


def check_variables(graph: Graph, variables: Iterable[sympy.Expr] | None) -> tuple[sympy.Expr, ...]:
    """The user's symbols for the arcs, or else ours."""
    default = arc_variables(graph)
    if variables is None:
        return default
    listable = isinstance(variables, Iterable | sympy.MatrixBase)
    # A set has no order, and an IndexedBase has no end.
    ordered = listable and not isinstance(variables, set | frozenset | sympy.IndexedBase)
    symbols = tuple(variables) if ordered else ()
    if not all(isinstance(symbol, sympy.Symbol) for symbol in symbols) or not (
        len(set(symbols)) == len(symbols) == len(default)
    ):
        raise InputError(
            f"variables is {quote(variables)}; list {len(default)} different SymPy symbols, "
            "in the order of the arcs"
        )
    return symbols


def _terms(
    graph: Graph, polynomial: Polynomial, variables: Iterable[sympy.Expr] | None
) -> tuple[list[Term], list[frozenset[int]]]:
    """The finite terms, and the forbidden sets."""
    symbols = check_variables(graph, variables)
    expression = read_expression(polynomial)
    check_parameters(expression, symbols, given=variables is not None)
    terms = list(expand_terms(expression, {symbol: arc for arc, symbol in enumerate(symbols)}))
    forbidden = [arcs for arcs, cost in terms if cost is sympy.oo]
    return [(arcs, cost) for arcs, cost in terms if cost is not sympy.oo], forbidden


def _by_product(terms: Iterable[Term]) -> dict[sympy.Expr, _Costs]:
    """The q_λ, with λ = 1 last."""
    parts: dict[sympy.Expr, _Costs] = defaultdict(lambda: defaultdict(Fraction))
    for arcs, cost in terms:
        if cost.has(sympy.Float, sympy.I, sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
            raise CostError(
                f"the cost {quote(cost)} of the arcs {sorted(arcs)} is not exact, real and finite; "
                "write a number such as 0.1 as sympy.Rational(1, 10)"
            )
        for summand in sympy.Add.make_args(cost.expand()):
            weight, factor = summand.as_coeff_Mul()
            parts[factor][arcs] += Fraction(weight.p, weight.q)
    order = sorted(parts, key=lambda factor: (factor.is_number, factor == 1, factor.sort_key()))
    return {factor: parts[factor] for factor in order}


def _violations(parts: Mapping[sympy.Expr, _Costs], no: Decision) -> dict[sympy.Expr, Fraction]:
    """For each q_λ, the weighted sum of its costs on the paths that prove a no."""
    combination = no.combination or ()
    if no.witness:
        four = [p + q for p, q in product(no.witness.prefixes, no.witness.suffixes)]
        combination = tuple(zip((1, -1, -1, 1), four, strict=True))
    paths = [(weight, frozenset(path)) for weight, path in combination]
    row: dict[sympy.Expr, Fraction] = defaultdict(Fraction)
    for factor, costs in parts.items():
        for arcs, cost in costs.items():
            if count := sum(weight for weight, path in paths if arcs <= path):
                row[factor] += count * cost
    return dict(row)


def _equation(row: Mapping[sympy.Expr, Fraction]) -> sympy.Expr:
    _, side = sympy.Add(*(weight * factor for factor, weight in row.items())).primitive()
    return sympy.Eq(-side if side.could_extract_minus_sign() else side, 0)


def _dot(row: Mapping[Key, Fraction], weights: Mapping[Key, Fraction]) -> Fraction:
    return sum((row[key] * weights[key] for key in row.keys() & weights.keys()), Fraction())


def _combine(vectors: Iterable[tuple[Fraction, Mapping[Key, Fraction]]]) -> dict[Key, Fraction]:
    total: dict[Key, Fraction] = defaultdict(Fraction)
    for weight, vector in vectors:
        for key, entry in vector.items():
            total[key] += weight * entry
    return {key: entry for key, entry in total.items() if entry}
