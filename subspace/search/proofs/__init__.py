"""Proofs of lower bounds, as lists of steps. docs/optimality.md gives the rules.

Nothing here is trusted: the checker tests every step against the user's own instance.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

from linearize.base.arrays import Ints, Numbers
from linearize.base.scalars import Exact

Step = dict[str, Any]
"""A `rule` and its fields as in a file. Arrays may stand for lists, and an instance for terms."""

Identities = Callable[[], Iterable[tuple[Ints, Sequence[Hashable], Numbers]]]
"""Gives sets of arcs, a vertex for each, and the weights of those multiples of conservation."""


def by_walks(remember: Iterable[Hashable] = ()) -> list[Step]:
    """For costs on single and consecutive arcs. No walk may repeat a vertex of `remember`."""
    return [{"rule": "walks", "remember": list(remember)}]


def by_linearization(costs: Sequence[Exact], identities: Identities | None = None) -> list[Step]:
    """For arc costs that give every path its cost exactly."""
    terms = [((arc,), cost) for arc, cost in enumerate(costs) if cost]
    return [{"rule": "rewrite", "terms": terms, "identities": identities or []}, *by_walks()]
