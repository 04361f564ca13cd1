"""The nearest linearizable instance."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from linearize.base.arrays import Array, Numbers, add, magnitude, pack, sum_by
from linearize.base.errors import CostError
from linearize.base.limits import check_memory
from linearize.base.progress import stage
from linearize.base.scalars import Number, ratio, to_float
from linearize.decision.decide import decide
from linearize.model.coordinates import Coordinates
from linearize.model.cost_table import CostTable
from linearize.model.instance import Instance, instance_with, split_by_size, vector_of


class Projection(Instance):
    """A linearizable instance, with its `distance` from the instance that was projected.

    The distance is a float unless it is known to be rational. `squared_distance` is a rational.
    """

    distance: Number
    squared_distance: Number


def project_numerically(instance: Instance, order: int, basis: Any) -> Projection:
    """Least squares over the local basis B, by conjugate gradients on BᵀB.

    The weights are rounded to decimals and applied exactly. So the result is linearizable with no
    tolerance, and a distance that is tiny beside the costs is found by repeating the step.
    """
    vector = vector_of(instance, order)
    if decide(instance, tolerance=0):
        return _projection(instance, order, vector, 0, 0)
    # A coordinate with a unit vector is free, so only the chains of two or more arcs move.
    lengths = np.diff(basis.indptr)
    moving = np.ones(basis.shape[0], np.bool_)
    moving[basis.indices[basis.indptr[:-1][lengths == 1]]] = False
    basis = basis[:, lengths > 1].tocsr()[moving]

    excess, steps, settled = -vector[moving].as_exact(), 0, False
    while not settled:
        exponent = math.floor(math.log10(magnitude(excess.values)) - math.log10(excess.denominator))
        target = -excess.times(Fraction(10) ** -exponent).as_floats()
        weights = _least_squares(basis.astype(np.float64), target)
        digits = 14 - math.ceil(math.log10(max(1, magnitude(weights), magnitude(basis @ weights))))
        step = Numbers(basis @ np.rint(weights * 10.0**digits).astype(np.int64))
        excess = add(excess, step.times(Fraction(10) ** (exponent - digits)))
        settled = bool(np.linalg.norm(basis @ weights - target) > 1e-4 * np.linalg.norm(target))
        steps += 1

    nearest = add(vector.as_exact(), sum_by(np.flatnonzero(moving), excess, len(moving)))
    # The entries of one step have at most 15 digits, which floats hold and print without loss.
    if not instance.exact or (steps == 1 and magnitude(vector.values) < 10**15):
        nearest = Numbers(nearest.as_floats())
    squared = Fraction(
        sum(entry * entry for entry in excess.values.tolist()), excess.denominator**2
    )
    return _projection(instance, order, nearest, to_float(_square_root(squared)), squared)


def project_exactly(instance: Instance, order: int, matrix: Any) -> Projection:
    """q − Mᵀy, where M·Mᵀ·y = M·q."""
    import flint

    from linearize.maps.linear_map import flint_matrix, multiply

    rows = matrix.shape[0]
    # The entries of y have up to about ten bits for each row.
    check_memory(100 * rows**2, "the exact projection", "the floating-point one would fit")
    vector = vector_of(instance, order).as_exact()
    residuals = multiply(matrix, vector).values.tolist()
    if not any(residuals):
        return _projection(instance, order, vector, 0, 0)
    with stage("Solving exactly"):
        gram = flint_matrix(matrix @ matrix.T)
        solution, denominator = gram.solve(flint.fmpz_mat(rows, 1, residuals)).numer_denom()
    y = [int(entry) for entry in solution.entries()]
    denominator = int(denominator) * vector.denominator
    step = multiply(-matrix.T.tocsr(), Numbers(pack(y).values, denominator))
    inner = sum(a * b for a, b in zip(y, residuals, strict=True))
    squared = ratio(inner, denominator * vector.denominator)
    return _projection(instance, order, add(vector, step), _square_root(Fraction(squared)), squared)


def _least_squares(basis: Any, target: Array) -> Array:
    from scipy import sparse
    from scipy.sparse.linalg import cg

    gram = (basis.T @ basis).tocsr()
    preconditioner = sparse.diags_array(1 / gram.diagonal())
    with stage("Projecting"):
        weights, failed = cg(gram, basis.T @ target, rtol=1e-13, M=preconditioner, maxiter=10**6)
    if failed:
        raise CostError("the least-squares iteration did not converge; ask for the exact result")
    return np.asarray(weights)


def _square_root(square: Fraction) -> Number:
    """Exact where the root is rational, and else a float."""
    top, bottom = math.isqrt(square.numerator), math.isqrt(square.denominator)
    if Fraction(top, bottom) ** 2 == square:
        return ratio(top, bottom)
    return to_float(Fraction((Decimal(square.numerator) / Decimal(square.denominator)).sqrt()))


def _projection(
    instance: Instance, order: int, vector: Numbers, distance: Number, squared: Number
) -> Projection:
    projection = instance_with(
        Projection,
        instance.graph,
        CostTable(
            len(instance.graph.arcs),
            split_by_size(Coordinates(len(instance.graph.arcs), order), vector),
        ),
    )
    projection.distance, projection.squared_distance = distance, squared
    return projection
