"""CSV files: lists of arcs, and tables of costs."""
