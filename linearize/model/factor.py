"""A covariance held as a factor: the cost |Fᵀx|², with no matrix FFᵀ."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Numbers, add, finite, magnitude, pack, with_headroom
from linearize.base.limits import check_memory
from linearize.base.scalars import Exact, simplest, to_float


@dataclass(frozen=True, eq=False)
class Factor:
    """The cost `weight` · |Fᵀx|², where F = `columns` has one row for each arc.

    The weight is positive. It keeps a sample variance exact, whose divisor has no rational root.
    """

    columns: Numbers
    weight: Exact = 1

    def evaluate(self, arcs: Iterable[int]) -> Exact:
        """The exact cost of a set of arcs."""
        rows = self.columns[list(arcs)].as_exact()
        sums = rows.numerators(rows.denominator, len(rows.values)).sum(axis=0).tolist()
        return simplest(self.weight * Fraction(sum(x * x for x in sums), rows.denominator**2))

    def as_exact(self) -> "Factor":
        return Factor(self.columns.as_exact(), self.weight)


def covariance(factors: Sequence[Factor]) -> Numbers:
    """The sum of the matrices weight · FFᵀ. It is exact unless a factor holds floats."""
    return add(*map(_product, factors))


def _product(factor: Factor) -> Numbers:
    values, (m, k) = factor.columns.values, factor.columns.values.shape
    largest = k * magnitude(values) ** 2 if factor.columns.exact else 0
    check_memory(
        m * m * (24 if largest < 2**63 else 150),
        f"multiplying out the factor of {m:,} arcs",
        "solve and lower_bound use a factor as it is",
    )
    if not factor.columns.exact:
        floats = factor.columns.as_floats()
        with np.errstate(over="ignore", invalid="ignore"):
            return finite(Numbers(floats @ floats.T * to_float(factor.weight)))
    if largest < 2**53:  # doubles then multiply exactly, and much faster than NumPy's integers
        floats = values.astype(np.float64)
        product = (floats @ floats.T).astype(np.int64)
    else:
        import flint

        columns = flint.fmpz_mat(with_headroom(values, 1).tolist())
        product = pack(list(map(int, (columns * columns.transpose()).entries()))).values
    return Numbers(product.reshape(m, m), factor.columns.denominator**2).times(factor.weight)
