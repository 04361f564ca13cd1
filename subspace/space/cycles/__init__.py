"""𝓛_d on a graph with cycles, from combinations of paths that span all the simple paths."""
