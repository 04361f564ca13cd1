"""The two shapes in which the forms of the decision return a no."""

from typing import NamedTuple

from linearize.model.digraph import Path

SIGNS = (1, -1, -1, 1)
"""The weights under which the arcs of the `paths` of a two-path system cancel."""

Combination = tuple[tuple[int, Path], ...]
"""Paths, each with a whole weight."""


class TwoPaths(NamedTuple):
    """A two-path system: two paths from s to one vertex, and two paths from there to t."""

    prefixes: tuple[Path, Path]
    suffixes: tuple[Path, Path]

    def paths(self) -> list[Path]:
        """P₁Q₁, P₁Q₂, P₂Q₁ and P₂Q₂."""
        return [prefix + suffix for prefix in self.prefixes for suffix in self.suffixes]
