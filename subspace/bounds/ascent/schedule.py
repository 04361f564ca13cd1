"""How the ascent cools."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Schedule:
    """How the temperature of the inner paths falls. Its unit is the typical gap per pair.

    The temperature of the outer path is that, times the length of a path, times `outer_warmth`.
    A cool outer path serves the bound itself. A warm one also raises the bounds of the paths that
    are far from the best, which is what a search needs.
    """

    steps: int
    first: float
    last: float
    outer_warmth: float
    momentum: float
