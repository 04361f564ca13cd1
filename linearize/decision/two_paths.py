"""What each form of Algorithm A returns for a no."""

from typing import NamedTuple

from linearize.model.digraph import Path


class TwoPaths(NamedTuple):
    """A two-path system: two paths from s to one vertex, and two paths from there to t."""

    prefixes: tuple[Path, Path]
    suffixes: tuple[Path, Path]
