"""Proofs of lower bounds: lists of nodes, each with its steps. docs/optimality.md gives the rules.

Nothing here is trusted: the checker tests every step against the user's own instance.
"""

from typing import Any

Step = dict[str, Any]
"""A `rule` and its fields as in a file. Arrays may stand for lists, and an instance for terms."""


def by_walks(memory: int = 0) -> list[Step]:
    """For costs on single arcs, or with a `memory` of 1 on consecutive arcs too."""
    return [{"rule": "relax", "memory": memory}]
