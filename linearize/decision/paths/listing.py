"""All the paths of a graph, as the padded rows of an array."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from linearize.base.arrays import Ints
from linearize.decision.paths.pricing import padded
from linearize.model.cycles.simple_paths import simple_paths
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph

MOST_PATHS = 2**31  # so that a rank times a stride fits in 64 bits


def has_at_most(dag: Dag, most: int) -> bool:
    """Whether there are at most so many paths. Counting stops as soon as there are more."""
    counts = [1] + [0] * (dag.n - 1)
    for arc in dag.leaving.arcs.tolist():
        counts[head := dag.head_list[arc]] += counts[dag.tail_list[arc]]
        if counts[head] > most:
            return False
    return True


def listed_paths(graph: Digraph, most: int) -> Ints | None:
    """All the paths, or None if there are more than `most`."""
    if isinstance(graph, Dag):
        return next(path_batches(graph, most)) if has_at_most(graph, most) else None
    paths = list(islice(simple_paths(graph), most + 1))
    return padded(paths) if len(paths) <= most else None


def path_batches(dag: Dag, size: int) -> Iterator[Ints]:
    """Each of up to `MOST_PATHS` paths once, as padded rows. Any batch is spread over them all."""
    onwards = [1] * dag.n
    for u in range(dag.n - 2, -1, -1):
        onwards[u] = sum(onwards[dag.head_list[arc]] for arc in dag.leaving.lists[u])
    # The ranks of the paths that leave a vertex are one range, which its arcs divide in order.
    arcs = dag.leaving.arcs
    first_rank = np.append(0, np.cumsum(np.array(onwards)[dag.head[arcs]]))
    count = onwards[0]
    stride = next(k for k in range(int(0.618 * count), 2 * count) if math.gcd(k, count) == 1)
    for begin in range(0, count, size):
        rank = np.sort(np.arange(begin, min(begin + size, count)) * stride % count)
        going, vertex = np.arange(len(rank)), np.zeros(len(rank), np.int64)
        steps = []
        while len(going):
            rank += first_rank[dag.leaving.start[vertex]]
            slot = np.searchsorted(first_rank, rank, "right") - 1
            steps.append(np.full(min(size, count - begin), -1))
            steps[-1][going] = arcs[slot]
            rank, vertex = rank - first_rank[slot], dag.head[arcs[slot]]
            inner = vertex < dag.n - 1
            going, rank, vertex = going[inner], rank[inner], vertex[inner]
        yield np.column_stack(steps)
