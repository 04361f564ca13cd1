"""Between SymPy expressions and terms on sets of arcs. No string ever reaches SymPy's parser."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import TypeAlias

import sympy

from linearize.base.errors import CostError, InputError, quote
from linearize.base.limits import check_memory
from linearize.base.scalars import Number, to_number

Polynomial: TypeAlias = sympy.Expr | sympy.Poly | sympy.MatrixBase | Number
Term: TypeAlias = tuple[frozenset[int], sympy.Expr]

_BYTES_PER_TERM = 1000
_LIKE_AN_ARC = re.compile(r"x[_\[{]*[0-9]+[\]}]?")


def check_terms_fit(count: int) -> None:
    """Refuse to build `count` terms in SymPy, unless they fit in memory."""
    check_memory(
        _BYTES_PER_TERM * count,
        f"holding {count:,} terms in SymPy",
        "at this size, work with the arrays of Instance and Subspace",
    )


def to_expression(
    terms: Iterable[tuple[Iterable[int], Number]], variables: Sequence[sympy.Expr]
) -> sympy.Expr:
    """Σ cost·Π x_a."""
    return sympy.Add(
        *(sympy.Mul(_number(cost), *(variables[arc] for arc in arcs)) for arcs, cost in terms)
    )


def read_expression(polynomial: Polynomial) -> sympy.Expr:
    """A SymPy expression, from one, or from a `Poly`, a 1 × 1 matrix or a number."""
    if isinstance(polynomial, sympy.MatrixBase) and polynomial.shape == (1, 1):
        polynomial = polynomial[0, 0]
    elif isinstance(polynomial, sympy.Poly):
        polynomial = polynomial.as_expr()
    elif not isinstance(polynomial, str | sympy.Basic) and hasattr(polynomial, "__float__"):
        polynomial = _number(to_number(polynomial))
    if not isinstance(polynomial, sympy.Expr) or not polynomial.is_commutative:
        raise CostError(
            f"{quote(polynomial)} is not a scalar SymPy expression, and text is never parsed; "
            "build the polynomial from arc_variables(graph)"
        )
    return polynomial


def check_parameters(polynomial: sympy.Expr, variables: Sequence[sympy.Expr], given: bool) -> None:
    """Refuse a symbol that was surely meant as an arc, since it would pass for a parameter."""
    symbols = polynomial.free_symbols
    names = {variable.name for variable in variables}
    parameters = symbols.difference(variables)
    for name in sorted(map(str, parameters)):
        if name in names or (not given and (parameters == symbols or _LIKE_AN_ARC.fullmatch(name))):
            raise InputError(
                f"the symbol {quote(name)} is not one of the arc variables, {variables[0]} to "
                f"{variables[-1]}, or differs from it in its assumptions; use "
                "arc_variables(graph), or list your own symbols for the arcs in variables="
            )


def expand_terms(polynomial: sympy.Expr, arc_of: Mapping[sympy.Expr, int]) -> Iterator[Term]:
    """Multiply out the arc variables. A set may come more than once.

    Unlike `sympy.expand`, this applies x·x = x at each step, which keeps powers small.
    """
    if polynomial in arc_of:
        yield frozenset([arc_of[polynomial]]), sympy.S.One
    elif polynomial.is_Add:
        for summand in polynomial.args:
            yield from expand_terms(summand, arc_of)
    elif polynomial.is_Mul:
        yield from reduce(_product, (list(expand_terms(f, arc_of)) for f in polynomial.args))
    elif arc_of.keys().isdisjoint(polynomial.free_symbols):
        yield frozenset(), polynomial
    elif polynomial.is_Pow and polynomial.exp.is_Integer and polynomial.exp > 0:
        power = base = list(expand_terms(polynomial.base, arc_of))
        for digit in bin(int(polynomial.exp))[3:]:
            power = _product(power, power)
            if digit == "1":
                power = _product(power, base)
        yield from power
    else:
        raise CostError(
            f"{quote(polynomial)} is not a polynomial in the arc variables; "
            "only add them, multiply them and raise them to positive whole powers"
        )


def _product(left: list[Term], right: list[Term]) -> list[Term]:
    check_terms_fit(len(left) * len(right))
    summands = defaultdict(list)
    for arcs, coefficient in left:
        for others, factor in right:
            summands[arcs | others].append(coefficient * factor)
    return [(arcs, sympy.Add(*parts)) for arcs, parts in summands.items()]


def _number(value: Number) -> sympy.Expr:
    if isinstance(value, float):
        return sympy.Float(value, precision=53)
    return sympy.Rational(value.numerator, value.denominator)
