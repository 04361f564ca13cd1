"""Costs as SymPy polynomials, and linearizability with parameters."""

from linearize.symbolic.instances import (
    Conditions,
    arc_variables,
    from_polynomial,
    linearization_conditions,
    to_polynomial,
)

__all__ = [
    "Conditions",
    "arc_variables",
    "from_polynomial",
    "linearization_conditions",
    "to_polynomial",
]
