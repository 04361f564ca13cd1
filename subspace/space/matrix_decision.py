"""M as the decision procedure: an instance q is linearizable exactly when M·q = 0."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Ints
from linearize.decision.decide import decide
from linearize.decision.evidence import Decision, confirmed, refuted, repeatable
from linearize.decision.two_paths import TwoPaths
from linearize.maps.building_blocks import value
from linearize.maps.linear_map import LinearMap, matrix_of, multiply
from linearize.model.digraph import Path
from linearize.model.instance import Instance, costs_of, vector_of
from linearize.model.nonbasic import NonbasicSystem, subsystem, tree_of


def violated_rows(
    constraints: LinearMap, order: int, instance: Instance, tolerance: float | None
) -> Ints:
    """The rows with |M·q| > tolerance · |M|·|q|. Floats too are added up exactly."""
    costs = (
        vector_of(instance, order).as_exact()
        if tolerance
        else vector_of(instance.as_exact(), order)
    )
    residuals = multiply(matrix_of(constraints), costs)
    rows = np.flatnonzero(residuals.values)
    if not tolerance or not len(rows):
        return rows
    sizes = multiply(
        abs(matrix_of(constraints)), vector_of(instance, order, magnitudes=True).as_exact()
    )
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
    """The decision for costs of either sign."""
    tree = tree_of(system)
    rows = violated_rows(constraints, order, instance, tolerance)
    if not len(rows):
        if tolerance and len(violated_rows(constraints, order, instance, None)):
            # The rows all compare with the same few paths, whose huge terms could hide an error.
            return decide(instance, tolerance=tolerance, nonbasic=system.nonbasic)
        costs = multiply(matrix_of(value(system, order)), vector_of(instance.as_exact(), order))
        return repeatable(confirmed(instance, costs, tolerance), decide, instance)

    # A row is an alternating sum of val(a, P) over several prefixes P, so two of them differ.
    *earlier, arc = min((constraints.codomain[row] for row in rows[:1000]), key=len)
    u = tree.dag.tail_list[arc]
    suffixes = tree.path_by(arc), tree.path_from(u)

    def val(prefix: Path) -> Fraction:
        taken, left = (costs_of(instance).evaluate(prefix + suffix) for suffix in suffixes)
        return Fraction(taken - left)

    prefixes = sorted(_paths_of_row(subsystem(system, u), earlier), key=val)
    return refuted(instance, TwoPaths((prefixes[-1], prefixes[0]), suffixes), tolerance)


def _paths_of_row(system: NonbasicSystem, sidetracks: Sequence[int]) -> list[Path]:
    """The paths that take or leave each of the sidetracks, and otherwise follow nonbasic arcs."""
    tree = tree_of(system)
    if not sidetracks:
        return [tree.path_from(0)]
    *earlier, arc = sidetracks
    u = tree.dag.tail_list[arc]
    endings = tree.path_by(arc), tree.path_from(u)
    return [path + end for path in _paths_of_row(subsystem(system, u), earlier) for end in endings]
