"""All linearizable instances on a graph, and the bounds and solver that stand on them."""

from subspace.bounds.bound import Bound, lower_bound
from subspace.certificates.document import write_certificate
from subspace.certificates.verification import Verdict, verify
from subspace.search.solution import Solution, solve
from subspace.space.matrix_files import read_matrix, write_matrix
from subspace.space.projection import Projection
from subspace.space.subspace import Subspace

__version__ = "1.0.0"

__all__ = [
    "Bound",
    "Projection",
    "Solution",
    "Subspace",
    "Verdict",
    "lower_bound",
    "read_matrix",
    "solve",
    "verify",
    "write_certificate",
    "write_matrix",
]
