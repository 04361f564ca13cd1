"""The split on a graph with cycles, for costs of 0 or more.

No share of a pair may be below 0 here. Then no cycle has a negative length, so a shortest walk
bounds the shortest path. Sets of three or more arcs are left out of the bounds.
"""
