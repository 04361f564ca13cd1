"""Branch and bound on the sparse relaxation. It takes any instance, on any graph."""
