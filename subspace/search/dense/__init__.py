"""Branch and bound over path prefixes, for costs on most pairs of arcs."""
