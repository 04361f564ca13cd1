"""One instance of a quadratic or higher-order shortest path problem, and its linearization."""

from linearize.base.errors import InputError, TooLargeError, UndecidedError
from linearize.base.progress import show_progress
from linearize.decision.apecp import EqualCost, equal_cost
from linearize.decision.decide import decide
from linearize.decision.evidence import Decision, Witness
from linearize.decision.function import FunctionDecision, decide_function
from linearize.formats import read, write
from linearize.formats.networkx_graphs import from_networkx, to_networkx
from linearize.formats.parsing.text import ReadingNote
from linearize.model.coordinates import Coordinates
from linearize.model.families import complete, grid, open_grid, par, tournament, two_way
from linearize.model.graph import Graph
from linearize.model.instance import Instance
from linearize.model.random_costs import generate

__all__ = [
    "Coordinates",
    "Decision",
    "EqualCost",
    "FunctionDecision",
    "Graph",
    "InputError",
    "Instance",
    "ReadingNote",
    "TooLargeError",
    "UndecidedError",
    "Witness",
    "complete",
    "decide",
    "decide_function",
    "equal_cost",
    "from_networkx",
    "generate",
    "grid",
    "open_grid",
    "par",
    "read",
    "show_progress",
    "to_networkx",
    "tournament",
    "two_way",
    "write",
]
