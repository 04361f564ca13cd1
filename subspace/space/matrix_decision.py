"""M as the decision procedure: an instance q is linearizable exactly when M·q = 0."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Ints
from linearize.decision.evidence import Decision, confirmed, refuted
from linearize.maps.building_blocks import value
from linearize.maps.linear_map import LinearMap, multiply
from linearize.model.dag import Path
from linearize.model.instance import Instance
from linearize.model.nonbasic import NonbasicSystem


def violated_rows(
    constraints: LinearMap, order: int, instance: Instance, tolerance: float | None
) -> Ints:
    """The rows with |M·q| > tolerance · |M|·|q|. Floats too are added up exactly."""
    residuals = multiply(constraints._matrix, instance._vector(order).as_exact())
    rows = np.flatnonzero(residuals.values)
    if not tolerance or not len(rows):
        return rows
    sizes = multiply(abs(constraints._matrix), instance._vector(order, magnitudes=True).as_exact())
    share = Fraction(tolerance) * residuals.denominator / sizes.denominator
    found, allowed = abs(residuals.values[rows].astype(object)), sizes.values[rows].astype(object)
    return np.compress(found * share.denominator > allowed * share.numerator, rows)


def decide_by_matrix(
    system: NonbasicSystem,
    constraints: LinearMap,
    order: int,
    instance: Instance,
    tolerance: float | None,
) -> Decision:
    rows = violated_rows(constraints, order, instance, tolerance)
    if not len(rows):
        costs = multiply(value(system, order)._matrix, instance._vector(order).as_exact())
        return confirmed(costs, tolerance)

    # A row is an alternating sum of val(a, P) over several prefixes P, so two of them differ.
    *earlier, arc = min((constraints.codomain[row] for row in rows[:1000]), key=len)
    u, v = system._dag.tails[arc], system._dag.heads[arc]
    suffixes = (arc, *system._path_from(v)), system._path_from(u)

    def val(prefix: Path) -> Fraction:
        taken, left = (instance._table.evaluate(prefix + suffix) for suffix in suffixes)
        return Fraction(taken - left)

    prefixes = sorted(_paths_of_row(system._towards(u), earlier), key=val)
    return refuted(instance, (prefixes[-1], prefixes[0]), suffixes, tolerance)


def _paths_of_row(system: NonbasicSystem, sidetracks: Sequence[int]) -> list[Path]:
    """The paths that take or leave each of the sidetracks, and otherwise follow nonbasic arcs."""
    if not sidetracks:
        return [system._path_from(0)]
    *earlier, arc = sidetracks
    u, v = system._dag.tails[arc], system._dag.heads[arc]
    endings = (arc, *system._path_from(v)), system._path_from(u)
    return [path + end for path in _paths_of_row(system._towards(u), earlier) for end in endings]
