"""The nearest linearizable instance. SciPy and FLINT are loaded only when one is asked for."""

import math
import operator
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from linearize.base.arrays import Numbers, add, magnitude, pack, sum_by
from linearize.base.limits import check_memory
from linearize.base.progress import stage
from linearize.base.scalars import Number, ratio, to_float
from linearize.decision.decide import decide
from linearize.decision.paths.sampling import random_systems
from linearize.model.coordinates import Coordinates
from linearize.model.cost_table import CostTable
from linearize.model.instance import (
    Instance,
    costs_of,
    forbidden_of,
    instance_with,
    split_by_size,
    vector_of,
)
from subspace.space.acyclic import AcyclicSpace

if TYPE_CHECKING:
    from subspace.space.cycles.cyclic import CyclicSpace

_SYSTEMS_TRIED = 12


class Projection(Instance):
    """A linearizable instance, with its distance from the instance that was projected.

    `Subspace.project` returns it. It can be used wherever an `Instance` can.

    Attributes
    ----------
    distance : int, Fraction or float
        The Euclidean distance in the coordinates. It is a float unless it is known to be rational.
    squared_distance : int or Fraction
        Its square, as a rational.

    Examples
    --------
    >>> from linearize import Graph, Instance, decide
    >>> from subspace import Subspace
    >>> graph = Graph([("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])
    >>> nearest = Subspace(graph).project(Instance(graph, terms={(0, 2): 1}), exact=True)
    >>> nearest.distance, bool(decide(nearest))
    (Fraction(1, 2), True)
    """

    distance: Number
    squared_distance: Number


def project_numerically(instance: Instance, space: "AcyclicSpace | CyclicSpace") -> Projection:
    """Least squares over integer vectors that span 𝓛_d, as in the projector.

    The weights are rounded to decimals and applied exactly. So the result is linearizable with no
    tolerance, and a distance that is tiny beside the costs is found by repeating the step.
    """
    from linearize.maps.linear_map import multiply

    vector = vector_of(instance, space.coordinates.order)
    if _is_member(instance, vector, space):
        return _projection(instance, space.coordinates, vector, 0, 0)
    spanning = space.spanning()
    moving = spanning.moving

    excess, steps, settled = -vector[moving].as_exact(), 0, False
    while not settled and excess.values.any():
        exponent = math.floor(math.log10(magnitude(excess.values)) - math.log10(excess.denominator))
        target = -excess.times(Fraction(10) ** -exponent).as_floats()
        weights = spanning.least_squares(target)
        nearest_floats = spanning.floats @ weights
        digits = 14 - math.ceil(math.log10(max(1, magnitude(weights), magnitude(nearest_floats))))
        step = multiply(spanning.vectors, Numbers(np.rint(weights * 10.0**digits).astype(np.int64)))
        excess = add(excess, step.times(Fraction(10) ** (exponent - digits)))
        settled = bool(np.linalg.norm(nearest_floats - target) > 1e-4 * np.linalg.norm(target))
        steps += 1

    nearest = add(vector.as_exact(), sum_by(moving, excess, len(vector.values)))
    # The entries of one step have at most 15 digits, which floats hold and print without loss.
    if not instance.exact or (steps == 1 and magnitude(vector.values) < 10**15):
        nearest = Numbers(nearest.as_floats())
    entries = excess.values.tolist()
    squared = Fraction(sum(map(operator.mul, entries, entries)), excess.denominator**2)
    return _projection(
        instance, space.coordinates, nearest, to_float(_square_root(squared)), squared
    )


def project_exactly(instance: Instance, space: "AcyclicSpace | CyclicSpace") -> Projection:
    """q − Mᵀy, where M·Mᵀ·y = M·q."""
    import flint

    from linearize.maps.integer_matrices import flint_matrix, product
    from linearize.maps.linear_map import matrix_of, multiply

    rows = space.codimension
    # The entries of y have up to about ten bits for each row.
    check_memory(100 * rows**2, "the exact projection", "the floating-point one would fit")
    vector = vector_of(instance, space.coordinates.order).as_exact()
    matrix = matrix_of(space.constraint_map)
    residuals = multiply(matrix, vector).values.tolist()
    if not any(residuals):
        return _projection(instance, space.coordinates, vector, 0, 0)
    with stage("Solving exactly"):
        gram = flint_matrix(product(matrix, matrix.T))
        solution, denominator = gram.solve(flint.fmpz_mat(rows, 1, residuals)).numer_denom()
    y = [int(entry) for entry in solution.entries()]
    denominator = int(denominator) * vector.denominator
    step = multiply(-matrix.T.tocsr(), Numbers(pack(y).values, denominator))
    inner = sum(a * b for a, b in zip(y, residuals, strict=True))
    squared = ratio(inner, denominator * vector.denominator)
    return _projection(
        instance, space.coordinates, add(vector, step), _square_root(Fraction(squared)), squared
    )


def _is_member(instance: Instance, vector: Numbers, space: "AcyclicSpace | CyclicSpace") -> bool:
    """Exactly. Most instances fail on one of a few two-path systems, which needs no compiling."""
    from linearize.maps.linear_map import matrix_of, multiply

    if not isinstance(space, AcyclicSpace):
        return not multiply(matrix_of(space.constraint_map), vector.as_exact()).values.any()
    for prefixes, suffixes in random_systems(space.graph, _SYSTEMS_TRIED):
        a, b, c, d = (costs_of(instance).evaluate(p + q) for p in prefixes for q in suffixes)
        if a + d != b + c:
            return False
    return bool(decide(instance, tolerance=0))


def _square_root(square: Fraction) -> Number:
    """Exact where the root is rational, and else a float."""
    top, bottom = math.isqrt(square.numerator), math.isqrt(square.denominator)
    if Fraction(top, bottom) ** 2 == square:
        return ratio(top, bottom)
    return to_float(Fraction((Decimal(square.numerator) / Decimal(square.denominator)).sqrt()))


def _projection(
    instance: Instance, coordinates: Coordinates, vector: Numbers, distance: Number, squared: Number
) -> Projection:
    table = CostTable(len(instance.graph.arcs), split_by_size(coordinates, vector))
    projection = instance_with(Projection, instance.graph, table, forbidden_of(instance))
    projection.distance, projection.squared_distance = distance, squared
    return projection
