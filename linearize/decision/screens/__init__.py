"""The compiled forms of Algorithm A, for costs on pairs of arcs in large graphs."""
