"""Bounds that follow the arcs and the terms of an instance, on any graph.

A `Corridor` is the part of the graph that is still in question. Its `Relaxation` is a shortest
walk that pays for the terms among its last few arcs. Multipliers move the other terms, the
variance and the ban on cycles onto the arcs. HiGHS and floats only choose those multipliers, and
each bound is then computed in integers that are rounded down. docs/sparse-search.md has the method.
"""
