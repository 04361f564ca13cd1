"""The objective of a program, which may be spread over rows that define a variable."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Numbers, with_headroom
from linearize.base.errors import FileError, InputError, quote
from linearize.base.scalars import Exact, Number
from linearize.formats.options import option
from linearize.formats.programs.program import HALVED, OBJECTIVE, Monomials, Program, Variable
from linearize.model.cost_table import Part

Term = tuple[list[Variable], Fraction]


@dataclass
class Objective:
    """What is minimised: the constant, plus the terms of some rows times their weights."""

    weights: dict[int, Fraction]
    constant: Fraction = Fraction(0)
    carriers: list[int] = field(default_factory=list)
    """The variables that only carried the value of such a row. They now count as 0."""

    def parts(self, terms: Monomials) -> Iterator[Part]:
        """The sets of variables among `terms` that count, with their weighted coefficients."""
        for row in self.weights.keys() & set(np.unique(terms.rows).tolist()):
            part = terms[terms.rows == row]
            yield part.sets, _scaled(part.costs, self.weights[row])


def objective_of(program: Program, negate: bool) -> Objective:
    """Substitute each variable that only carries a part of the objective, as SCIP writes it.

    Minimising w·z subject to a·z + g(x) ≥ b makes w·z equal to w·b/a − w·g(x)/a, provided that the
    bounds of z never get in the way.
    """
    if program.maximise and not negate:
        raise FileError(
            "the objective is a maximisation, and paths are minimised here; give "
            f"{option('negate')} to minimise its negative"
        )
    if negate and not program.maximise:
        raise InputError(f"{option('negate')} does not apply to a minimisation; leave it out")
    sign = -1 if program.maximise else 1
    objective = Objective({OBJECTIVE: Fraction(sign), HALVED: Fraction(sign, 2)})
    candidates = _candidates(program, sign)
    bounded = {row: v for v, _, row, _ in candidates if not program.variables[v].is_free}
    others = _other_terms(program, bounded)
    for number, cost, row, coefficient in candidates:
        side = program.rows[row].lower if cost * coefficient > 0 else program.rows[row].upper
        if isinstance(side, float):
            continue
        if row in bounded:
            value = [(factors, -c / coefficient) for factors, c in others[row]]
            if not _can_follow(program.variables[number], value, Fraction(side) / coefficient):
                if any(len(factors) > 1 for factors, _ in value):
                    raise FileError(
                        f"{program.rows[row]} defines {quote(program.variables[number].name)}, "
                        "whose bounds or type may change its value; declare it free and continuous"
                    )
                continue
        objective.weights[row] = -Fraction(cost) / coefficient
        objective.constant -= objective.weights[row] * side
        objective.carriers.append(number)
    return objective


def _candidates(program: Program, sign: int) -> list[tuple[int, Exact, int, Exact]]:
    """Variables with a cost that stand in no product, and in one row that has no other such one.

    Each comes with its cost, its row and its coefficient there.
    """
    wide = np.array([v.lower < 0 or v.upper > 1 for v in program.variables], np.bool_)
    found: dict[int, dict[int, Exact]] = defaultdict(lambda: defaultdict(int))
    in_products = np.zeros_like(wide)
    for terms in program.terms if wide.any() else []:
        terms = terms[wide[terms.sets].any(axis=1) & (terms.costs.values != 0)]
        if terms.sets.shape[1] == 1:
            for row, variable, value in terms.entries():
                found[variable][row] += value
        else:
            in_products[terms.sets] = True
    candidates = []
    for variable, rows in found.items():
        cost = sign * (rows.pop(OBJECTIVE, 0) + Fraction(rows.pop(HALVED, 0), 2))
        if cost and len(rows) == 1 and all(rows.values()) and not in_products[variable]:
            candidates.append((variable, cost, *rows.popitem()))
    uses = Counter(row for _, _, row, _ in candidates)
    return [candidate for candidate in candidates if uses[candidate[2]] == 1]


def _other_terms(program: Program, variable_of: dict[int, int]) -> dict[int, list[Term]]:
    """For each of some rows, its terms but that of one variable."""
    found = defaultdict(list)
    rows = np.array(list(variable_of), np.int64)
    for terms in program.terms if variable_of else []:
        own = terms[np.isin(terms.rows, rows) & (terms.costs.values != 0)]
        for row, members, value in zip(own.rows, own.sets, own.costs.tolist(), strict=True):
            if variable_of[row] not in members:
                found[row].append(([program.variables[v] for v in members], Fraction(value)))
    return found


def _can_follow(variable: Variable, terms: list[Term], constant: Fraction) -> bool:
    """Whether the bounds and the type of a variable allow every value of a sum."""
    if all(len(factors) < 2 and (not factors or abs(value) == 1) for factors, value in terms):
        return False  # the variable may be an arc, in a row of flow conservation
    terms = [*terms, ([], constant)]
    whole = all(value % 1 == 0 and all(v.integer for v in factors) for factors, value in terms)
    ranges = [_range(factors, value) for factors, value in terms]
    least, most = (_total([ends[k] for ends in ranges]) for k in (0, 1))
    return variable.lower <= least and most <= variable.upper and (whole or not variable.integer)


def _range(factors: list[Variable], value: Fraction) -> list[Number]:
    """Limits on `value` times a product of variables."""
    if any(variable.lower < 0 for variable in factors):
        return [-math.inf, math.inf]
    if any(variable.upper > 1 for variable in factors):
        return [0, math.inf] if value > 0 else [-math.inf, 0]
    return sorted([0 if factors else value, value])


def _total(limits: list[Number]) -> Number:
    """An infinite limit is not added to the others, which may be too large for floats."""
    return next((limit for limit in limits if isinstance(limit, float)), None) or sum(limits)


def _scaled(costs: Numbers, factor: Fraction) -> Numbers:
    factor /= costs.denominator
    values = with_headroom(costs.values, abs(factor.numerator)) * factor.numerator
    if factor.denominator % 2 == 0 and not (values % 2).any():  # ½xᵀHx of whole costs stays whole
        return Numbers(values // 2, factor.denominator // 2)
    return Numbers(values, factor.denominator)
