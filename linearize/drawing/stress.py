"""Vertices placed so that their distances in the plane are near to those in the graph.

This is stress majorization, which suits road maps. NetworkX has the like, but is only an extra.
"""

import numpy as np

from linearize.base.arrays import Floats
from linearize.base.limits import check_memory
from linearize.drawing.figures import MAX_DRAWN_SPAN, check_size
from linearize.drawing.layers import adjacency_matrix
from linearize.model.digraph import Digraph

_ARC_LENGTHS = 1.5, 4.0  # the least and the greatest; the side of a grid's cell is 1
_NEAREST = 0.85  # two vertices come no nearer than about this
_MOST_ROUNDS = 150
_PAIRS_IN_ALL_ROUNDS = 10**8


def by_stress(graph: Digraph) -> Floats:
    """A point for each vertex, with the source on the left and the sink level with it."""
    from scipy.linalg import cho_factor, cho_solve
    from scipy.sparse.csgraph import shortest_path
    from scipy.spatial.distance import cdist

    n = graph.n
    check_memory(48 * n**2, f"laying out {n:,} vertices", "draw a smaller graph")
    lengths = adjacency_matrix(graph).tocoo()
    degree = graph.leaving.degree + graph.entering.degree  # a busy vertex needs room for labels
    lengths.data = np.clip((degree[lengths.row] + degree[lengths.col]) / 8, *_ARC_LENGTHS)
    wanted = shortest_path(lengths.tocsr(), directed=False)
    check_size(int(wanted.max() / _ARC_LENGTHS[0]), MAX_DRAWN_SPAN, "arcs from side to side")
    points = _classical_scaling(wanted)
    points += np.random.default_rng(0).normal(0, 0.1, points.shape)  # twins start at one point
    np.fill_diagonal(wanted, np.inf)
    # The stress is Σ (distance / wanted − 1)². Each round minimizes a quadratic that lies above it.
    weights = wanted**-2
    laplacian = cho_factor(np.diag(weights.sum(axis=1)) - weights + 1 / n, overwrite_a=True)
    for _ in range(min(_MOST_ROUNDS, 10 + _PAIRS_IN_ALL_ROUNDS // n**2)):
        pull = 1 / (wanted * (cdist(points, points) + 1e-9))
        target = pull.sum(axis=1)[:, None] * points - pull @ points
        points = cho_solve(laplacian, target, check_finite=False)
    x, y = (points := _pushed_apart(points))[-1] - points[0]
    return np.asarray(points @ np.array([[x, -y], [y, x]]) / np.hypot(x, y))


def _classical_scaling(distances: Floats) -> Floats:
    """A first guess, from the distances to some evenly spaced vertices."""
    squares = distances[:, :: 1 + len(distances) // 100] ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1)[:, None]
    points = np.linalg.svd(squares, full_matrices=False).U[:, :2]
    points *= np.where(points[0] > 0, -1, 1)  # the signs of singular vectors are arbitrary
    return np.asarray(points * distances.max() / np.ptp(points))


def _pushed_apart(points: Floats) -> Floats:
    from scipy.spatial import KDTree

    for _ in range(_MOST_ROUNDS):
        one, other = KDTree(points).query_pairs(_NEAREST, output_type="ndarray").T
        steps = points[one] - points[other]
        lengths = np.hypot(*steps.T)[:, None]
        push = steps / lengths * (_NEAREST - lengths) / 2
        np.add.at(points, one, push)
        np.subtract.at(points, other, push)
    return points
