"""One sweep over a sample of the tree, which finds good paths and estimates the search's work."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from linearize.base.arrays import Floats
from subspace.search.dense.depth_first import OpenNodes
from subspace.search.dense.explore import AnyTree, children


def sample_tree(
    tree: AnyTree, cutoff: int, width: int, stopped: Callable[[], object]
) -> tuple[float, OpenNodes]:
    """About how many steps the search takes, and complete paths, the most promising first.

    At each stage, the `width` nodes of least bound go on, as in a beam search. The others are
    thinned out, the more the worse they are, and each survivor stands for its whole stratum.
    That keeps the estimate unbiased (Chen's stratified form of Knuth's estimator).
    """
    rng = np.random.default_rng(0)
    arrived: dict[int, list[tuple[OpenNodes, Floats]]] = defaultdict(list)
    arrived[0].append((OpenNodes.root(tree.depth), np.ones(1)))
    work = 0.0
    while arrived and not stopped():
        stage = min(arrived)
        parts, part_weights = zip(*arrived.pop(stage), strict=True)
        nodes, weights = OpenNodes.join(*parts), np.concatenate(part_weights)
        order = np.argsort(nodes.bounds, kind="stable")
        if stage == tree.sink:
            return work, nodes.take(order)
        total = np.cumsum(weights[order])
        work += total[-1] * tree.steps_at(stage)
        strata = np.floor(np.log(total) * width)
        tops = total[np.append(np.diff(strata) > 0, True)]
        sizes = np.diff(tops, prepend=0)
        drawn = np.searchsorted(total, tops - sizes * rng.uniform(0, 0.999, len(tops)))
        found, parents = children(tree, nodes.take(order[drawn]), cutoff)
        ends = tree.stages(found.nodes)
        for end in np.unique(ends).tolist():
            rows = np.flatnonzero(ends == end)
            arrived[end].append((found.take(rows), np.minimum(sizes[parents[rows]], 1e200)))
    return work, OpenNodes.root(tree.depth).take(slice(0))
