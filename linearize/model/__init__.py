"""Graphs, and instances with their costs."""
