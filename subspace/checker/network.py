"""The former names, until basis.py has moved."""

from subspace.checker.live_graph import Arcs, Polynomial
from subspace.checker.live_graph import LiveGraph as Network

Terms = Polynomial
__all__ = ["Arcs", "Network", "Terms"]
