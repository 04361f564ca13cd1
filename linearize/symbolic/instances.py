"""Costs as SymPy polynomials in the arc variables, and linearizability with parameters."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any, TypeVar

import sympy

from linearize.base.errors import CostError, InputError, quote
from linearize.base.progress import track
from linearize.base.results import Result
from linearize.decision.decide import decide
from linearize.decision.evidence import Witness
from linearize.model.closed_arcs import unconstrained
from linearize.model.graph import Graph
from linearize.model.instance import Instance, costs_of
from linearize.model.nonbasic import NonbasicSystem
from linearize.symbolic.polynomials import (
    Expression,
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
    """The instance is linearizable for exactly those parameters that satisfy all `equations`.

    For these, `costs` linearize it, in reduced form. No equations means always. Where it is plain
    that no parameters will do, the one equation is `sympy.false`, and `costs` is None.
    """

    equations: tuple[Expression, ...]
    costs: tuple[Expression, ...] | None

    def __bool__(self) -> bool:
        raise InputError("conditions are neither true nor false; look at their .equations")


def arc_variables(graph: Graph) -> tuple[Expression, ...]:
    """A symbol for each arc: its name if the arcs have distinct names, and else x0, x1, …."""
    if not isinstance(graph, Graph):
        raise InputError(f"{quote(graph)} is not a Graph; for an instance, give its .graph")
    m = len(graph.arcs)
    check_terms_fit(m)
    if graph.names is not None and len(set(graph.names)) == m:
        return tuple(map(sympy.Symbol, graph.names))
    return tuple(sympy.Symbol(f"x{arc}") for arc in range(m))


def from_polynomial(
    graph: Graph, polynomial: Any, *, variables: Iterable[Expression] | None = None
) -> Instance:
    """The instance in which a path costs the value of `polynomial` at its incidence vector.

    `variables` lists one symbol for each arc, by default `arc_variables(graph)`.
    """
    terms = [(sorted(arcs), cost.expand()) for arcs, cost in _terms(graph, polynomial, variables)]
    return Instance(graph, terms=terms)


def to_polynomial(
    instance: Instance, *, variables: Iterable[Expression] | None = None
) -> Expression:
    """Σ q(S)·Π_{a ∈ S} x_a, the inverse of `from_polynomial`."""
    instance = unconstrained(instance)
    symbols = check_variables(instance.graph, variables)
    check_terms_fit(sum(map(len, costs_of(instance).blocks())))
    return to_expression(instance.terms.items(), symbols)


def linearization_conditions(
    graph: Graph,
    polynomial: Any,
    *,
    variables: Iterable[Expression] | None = None,
    nonbasic: Iterable[int] | None = None,
) -> Conditions:
    """For which values of its other symbols is `polynomial` linearizable, and by which costs?

    Each equation says that one two-path system balances, and none is a linear combination of the
    others. The coefficients may be any exact expressions in the parameters.
    """
    # The polynomial is Σ λ·q_λ, with rational instances q_λ and products λ of parameters. This is
    # Gaussian elimination on the q_λ, in which `decide` finds each pivot row as a witness.
    parts = _by_product(_terms(graph, polynomial, variables))
    tree = NonbasicSystem(graph, nonbasic).nonbasic
    pivots: list[tuple[dict[Expression, Fraction], dict[Expression, Fraction]]] = []
    summands: list[list[Expression]] = [[] for _ in graph.arcs]
    for factor in track(parts, "Finding the conditions"):
        weights = {factor: Fraction(1)}
        for row, pivot in pivots:
            if excess := _dot(row, weights):
                weights = _combine([(Fraction(1), weights), (-excess / _dot(row, pivot), pivot)])
        terms = _combine((weight, parts[other]) for other, weight in weights.items())
        decision = decide(Instance(graph, terms=terms.items()), nonbasic=tree)
        if decision.witness:
            if factor == 1:  # it comes last, so no parameter can make up for it
                return Conditions((sympy.false,), None)
            pivots.append((_violations(parts, decision.witness), weights))
        for listed, cost in zip(summands, decision.costs or (), strict=False):
            if cost:
                listed.append(cost * factor)

    equations = [equation for row, _ in pivots if (equation := _equation(row)) is not sympy.true]
    if sympy.false in equations:  # by the assumptions on the symbols, such as a > 0
        return Conditions((sympy.false,), None)
    return Conditions(tuple(equations), tuple(sympy.Add(*listed) for listed in summands))


def check_variables(graph: Graph, variables: Any) -> tuple[Expression, ...]:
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


def _terms(graph: Graph, polynomial: Any, variables: Any) -> list[Term]:
    symbols = check_variables(graph, variables)
    expression = read_expression(polynomial)
    check_parameters(expression, symbols, given=variables is not None)
    return list(expand_terms(expression, {symbol: arc for arc, symbol in enumerate(symbols)}))


def _by_product(terms: Iterable[Term]) -> dict[Expression, _Costs]:
    """The q_λ, with λ = 1 last."""
    parts: dict[Expression, _Costs] = defaultdict(lambda: defaultdict(Fraction))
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


def _violations(parts: Mapping[Expression, _Costs], witness: Witness) -> dict[Expression, Fraction]:
    """f(P₁Q₁) − f(P₁Q₂) − f(P₂Q₁) + f(P₂Q₂) for each q_λ."""
    paths = [frozenset(p + q) for p, q in product(witness.prefixes, witness.suffixes)]
    row: dict[Expression, Fraction] = defaultdict(Fraction)
    for factor, costs in parts.items():
        for arcs, cost in costs.items():
            a, b, c, d = (arcs <= path for path in paths)
            if sign := a - b - c + d:
                row[factor] += sign * cost
    return dict(row)


def _equation(row: Mapping[Expression, Fraction]) -> Expression:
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
