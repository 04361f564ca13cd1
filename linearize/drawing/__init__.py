"""Pictures of graphs. They need the `plot` extra."""

from linearize.drawing.picture import draw

__all__ = ["draw"]
