"""Sums, multiples and equality of cost tables."""

from fractions import Fraction

import numpy as np

from linearize.base.arrays import Numbers, add, finite, on_common_denominator
from linearize.base.scalars import Number, simplest, to_float
from linearize.model.cost_table import CostTable
from linearize.model.factor import Factor, covariance


def table_sum(first: CostTable, second: CostTable) -> CostTable:
    """The table that gives each set the sum of its two costs."""
    (parts, matrix), (more, other) = first.as_given(), second.as_given()
    matrix = add(matrix, other) if matrix and other else matrix or other
    order, factors = max(first.order, second.order), first.factors + second.factors
    total = CostTable(first.arcs, parts + more, matrix, order, factors)
    return _as_coarse(total, first, second)


def table_multiple(table: CostTable, scale: Number) -> CostTable:
    """The table with each cost times `scale`. A negative scale multiplies the factors out."""

    def scaled(costs: Numbers) -> Numbers:
        if costs.exact and not isinstance(scale, float):
            return costs.times(scale)
        with np.errstate(over="ignore"):
            return finite(Numbers(costs.as_floats() * to_float(scale)))

    parts, matrix = table.as_given()
    if table.factors and scale < 0:
        matrix = add(covariance(table.factors), *([matrix] if matrix else []))
    weight = Fraction(scale)
    factors = [Factor(f.columns, simplest(f.weight * weight)) for f in table.factors if scale > 0]
    parts = [(sets, scaled(costs)) for sets, costs in [*parts, _zero(table)]]
    multiple = CostTable(table.arcs, parts, matrix and scaled(matrix), table.order, factors)
    return _as_coarse(multiple, table)


def same_costs(first: CostTable, second: CostTable) -> bool:
    """Whether two exact tables give each set of arcs the same cost."""
    if len(first.factors) == len(second.factors) and all(
        one.weight == other.weight and _same_numbers(one.columns, other.columns)
        for one, other in zip(first.factors, second.factors, strict=True)
    ):
        first, second = first.without_factors(), second.without_factors()
    for size in range(max(first.order, second.order) + 1):
        one, other = first.block(size), second.block(size)
        if not (np.array_equal(one.sets, other.sets) and _same_numbers(one.costs, other.costs)):
            return False
    return True


def _same_numbers(first: Numbers, second: Numbers) -> bool:
    (one, other), _ = on_common_denominator([first, second])
    return np.array_equal(one, other)


def _zero(table: CostTable) -> tuple[np.ndarray, Numbers]:
    """A constant of 0, which keeps a multiple inexact even if the table has no terms."""
    return np.zeros((1, 0), np.int64), Numbers(np.zeros(1, np.int64 if table.exact else np.float64))


def _as_coarse(result: CostTable, *operands: CostTable) -> CostTable:
    """Arithmetic in doubles does not make costs in single precision more precise."""
    if result.tolerance is not None:
        result.tolerance = max(table.tolerance or 0 for table in (result, *operands))
    return result
