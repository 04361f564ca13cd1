"""Proofs of lower bounds: lists of nodes, each with its steps. docs/optimality.md gives the rules.

Nothing here is trusted: the checker tests every step against the user's own instance.
"""

from collections.abc import Sequence
from typing import Any

from linearize.base.scalars import Exact
from linearize.decision.evidence import Identities

Step = dict[str, Any]
"""A `rule` and its fields as in a file. Arrays may stand for lists, and an instance for terms."""


def by_walks(memory: int = 0) -> list[Step]:
    """For costs on single arcs, or with a `memory` of 1 on consecutive arcs too."""
    return [{"rule": "relax", "memory": memory}]


def by_linearization(costs: Sequence[Exact], identities: Identities | None = None) -> list[Step]:
    """For arc costs that give every path its cost exactly, and have no negative cycle."""
    terms = [((arc,), cost) for arc, cost in enumerate(costs) if cost]
    return [{"rule": "rewrite", "terms": terms, "identities": identities}, *by_walks()]
