"""Finding the covariance in a matrix of pair costs that is positive semidefinite, or nearly so.

With a suitable diagonal the matrix is GGᵀ, up to rounding. On 0/1 vectors a diagonal is linear
cost, so we take the least one that will do, which gives the best tangents. What rounding leaves
over is charged to the arcs, so the new problem is nowhere above the instance.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from linearize.base.arrays import Floats, Ints, Numbers
from linearize.base.errors import CostError
from linearize.base.limits import fits
from linearize.model.cost_table import CostTable
from linearize.model.factor import Factor
from linearize.model.graph import digraph_of
from linearize.model.instance import Instance, costs_of, forbidden_of, instance_from_parts

_FEWEST_ARCS, _MOST_ARCS = 24, 4000
_LEAST_DENSITY = 0.25
_NEARLY = 1.25  # the most by which the diagonal may have to be multiplied
_SAMPLE = 100
_BITS = 30  # of the entries of G


@dataclass(frozen=True, eq=False)
class Square:
    """`instance` has `factor` in place of the pairs."""

    instance: Instance
    factor: Factor

    def describe(self) -> dict[str, Any]:
        return {"rule": "square", "weight": self.factor.weight, "rows": self.factor.columns.values}


def may_be_square(instance: Instance) -> bool:
    """Whether many pairs have costs, and those of a sample of the arcs are nearly a covariance."""
    table, arcs = costs_of(instance).without_factors(), digraph_of(instance.graph).leaving.arcs
    if not (_FEWEST_ARCS <= len(arcs) <= _MOST_ARCS and fits(80 * table.arcs**2)):
        return False
    if table.matrix is None and 2 * len(table.block(2)) < _LEAST_DENSITY * len(arcs) ** 2:
        return False
    sample = np.unique(arcs[np.linspace(0, len(arcs) - 1, _SAMPLE).astype(np.int64)])
    return _columns(table, sample) is not None


def find_square(instance: Instance) -> Square | None:
    """None unless the costs of all the pairs are nearly a covariance."""
    table, arcs = costs_of(instance).without_factors(), digraph_of(instance.graph).leaving.arcs
    if not may_be_square(instance) or (columns := _columns(table, arcs)) is None:
        return None
    exponent = int(np.frexp(abs(columns).max())[1]) - _BITS
    steps = np.rint(np.ldexp(columns, -exponent))
    rows = np.zeros((table.arcs, steps.shape[1]), np.int64)
    rows[arcs] = steps
    factor = Factor(Numbers(rows), Fraction(4) ** exponent)
    parts, _ = table.as_given()
    parts = [(sets, costs.as_exact()) for sets, costs in parts if sets.shape[1] != 2]
    change = _change_of_arcs(
        _halves(table, arcs), np.ldexp(steps, exponent), _halves(table, arcs, True)
    )
    parts.append((arcs[:, None], Numbers(change).as_exact()))
    factors = [*map(Factor.as_exact, costs_of(instance).factors), factor]
    return Square(
        instance_from_parts(instance.graph, parts, None, 2, factors, forbidden_of(instance)), factor
    )


def _halves(table: CostTable, arcs: Ints, magnitudes: bool = False) -> Floats:
    """The symmetric matrix with half the cost of each pair, or half the size of what made it."""
    parts, matrix = table.as_given()
    total = np.zeros((len(arcs), len(arcs)))
    size = abs if magnitudes else np.asarray
    if matrix is not None:
        total += size(matrix[np.ix_(arcs, arcs)].as_floats())
    place = np.full(table.arcs, -1)
    place[arcs] = np.arange(len(arcs))
    for sets, costs in parts:
        if sets.shape[1] == 2:
            inside = (place[sets] >= 0).all(axis=1)
            np.add.at(total, tuple(place[sets[inside]].T), size(costs[inside].as_floats()))
    return (total + total.T) / 2


def _diagonal(table: CostTable) -> Floats:
    """The diagonal of Q. If none was given, the variances can only be in the costs of the arcs."""
    if table.matrix is not None and table.matrix.values.diagonal().any():
        return table.matrix[np.diag_indices(table.arcs)].as_floats()
    return table.linear().as_floats()


def _columns(table: CostTable, arcs: Ints) -> Floats | None:
    """A matrix G such that GGᵀ is the pairs plus the least multiple of the diagonal."""
    try:
        pairs, diagonal = _halves(table, arcs), _diagonal(table)[arcs]
    except CostError:  # the costs are past the range of floats
        return None
    interacts = pairs.any(axis=1)
    if abs(pairs).max() > 1e100 or not interacts.any() or diagonal[interacts].min() < 1e-100:
        return None
    roots = np.sqrt(np.where(interacts, diagonal, 1))
    scaled = pairs / roots / roots[:, None]
    if abs(scaled).max() > _NEARLY or np.count_nonzero(pairs) < _LEAST_DENSITY * pairs.size:
        return None
    values, vectors = np.linalg.eigh(scaled)
    if values[0] < -_NEARLY:
        return None
    values -= values[0]
    large = values > 1e-9 * values[-1]
    return np.asarray((roots * interacts)[:, None] * vectors[:, large] * np.sqrt(values[large]))


def _change_of_arcs(pairs: Floats, columns: Floats, magnitudes: Floats) -> Floats:
    """At most −|G_e|² + Σ_f min(0, pairs − GGᵀ) for each arc, whatever the errors of floats."""
    norms, error = np.linalg.norm(columns, axis=1), (sum(columns.shape) + 64) * 2.0**-50
    rest = pairs - columns @ columns.T  # its diagonal is −|G_e|²
    return np.asarray(
        np.minimum(rest, 0).sum(axis=1) - error * (magnitudes.sum(1) + norms * norms.sum())
    )
