"""The split of the pairs in one compiled pass, for large tables of 64-bit integers.

It gives what `split.py` gives, which needs several temporary tables for it.
"""

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.compiled import compiled

_BAND = 32  # arcs whose shortest paths are found together
_FAR = 2**62


@compiled
def split_pairs(
    tail: Ints, head: Ints, before: Array, half: Ints, moved: Ints, slack: Ints
) -> Ints:
    """Add the slack of each pair to `slack`, and return the shortest path through each arc.

    For e before f, the share of f is `half[e, f] + moved[e, f]`, and that of e is the difference.
    `moved` may have no rows.
    """
    m, n = len(tail), head[-1] + 1
    through = np.empty(m, np.int64)
    shares, to_sink = np.empty((m, _BAND), np.int64), np.empty((n, _BAND), np.int64)
    for first in range(0, m, _BAND):
        width = min(_BAND, m - first)
        for f in range(m):
            for i in range(_BAND):
                shares[f, i] = 0 if f == first + i else _FAR
            for i in range(width):
                if before[f, first + i]:
                    shares[f, i] = half[f, first + i] + (moved[f, first + i] if len(moved) else 0)
        for i in range(width):
            for f in range(first + i, m):
                if before[first + i, f]:
                    shares[f, i] = half[first + i, f] - (moved[first + i, f] if len(moved) else 0)
        for v in range(n):
            for i in range(_BAND):
                to_sink[v, i] = 0 if v == n - 1 else _FAR
        for f in range(m - 1, -1, -1):
            u, v = tail[f], head[f]
            for i in range(_BAND):
                if shares[f, i] < _FAR:
                    to_sink[u, i] = min(to_sink[u, i], shares[f, i] + to_sink[v, i])
        for f in range(m):
            for i in range(width):
                if shares[f, i] < _FAR:
                    left = shares[f, i] + to_sink[head[f], i] - to_sink[tail[f], i]
                    slack[min(f, first + i), max(f, first + i)] += left
        for i in range(width):
            through[first + i] = to_sink[0, i]
    return through
