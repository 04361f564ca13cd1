"""The checker: exact arithmetic, and nothing of the decision, M, the bounds or the solver.

claims.py is the way in. It rests on equality.py, which compares two cost functions on all paths,
and on proofs.py, which checks a proof of a lower bound. Each check returns if its claim holds,
and raises `FalseClaim` with the condition that fails.
"""

from collections.abc import Iterable

from linearize.base.clock import Clock
from linearize.base.display import display_number
from linearize.base.errors import UndecidedError, quote
from linearize.base.scalars import Exact


class FalseClaim(Exception):
    """The claim is false, or its evidence does not prove it."""


def check_time(clock: Clock | None, known: str) -> None:
    """Give up, with no verdict, once the time limit has passed."""
    if clock is not None and clock.stopped:
        raise UndecidedError(
            f"the claim was neither confirmed nor refuted in {clock.limit:g} s: {known}; "
            "give a longer time limit"
        )


def listed(arcs: Iterable[int]) -> str:
    """Arcs for a message."""
    return quote(list(arcs), 200)


def shown(value: Exact) -> str:
    """A number for a message: exact, unless it is very long."""
    text = display_number(value)
    return text if len(text) < 200 else f"{text[:90]}...{text[-90:]}"
