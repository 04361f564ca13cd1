"""Network files: TNTP, DIMACS, GraphML, JSON with edge objects, and adjacency matrices."""
