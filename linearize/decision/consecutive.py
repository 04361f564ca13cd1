"""Costs on consecutive arcs only, in time linear in the terms.

They are linearizable exactly when, at each vertex, the matrix of entering against leaving arcs
is a sum matrix: q(e, f) + q(e₀, f₀) = q(e, f₀) + q(e₀, f) for one fixed e₀ and f₀.
"""

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, finite, on_common_denominator
from linearize.decision.path_sizes import SLACK, Allowance, LightestFirst
from linearize.decision.two_paths import TwoPaths
from linearize.model.cost_table import Block
from linearize.model.dag import Dag
from linearize.model.digraph import Adjacency
from linearize.model.in_tree import InTree


def is_consecutive(dag: Dag, pairs: Block) -> bool:
    """For pairs in path order."""
    return bool(np.all(dag.head[pairs.sets[:, 0]] == dag.tail[pairs.sets[:, 1]]))


def linearize(
    dag: Dag, pairs: Block, allowance: Allowance | None, in_floats: bool
) -> Numbers | TwoPaths:
    """Arc costs for the pairs, which are in path order. They are exact unless `in_floats`."""
    tree = InTree.of(dag)
    first, second = pairs.sets.T
    at = dag.tail[second]

    # A condition can fail only if one of its four pairs has a term. With e₀ and f₀ chosen to have
    # few terms, and if possible none in common, there are O(terms) such conditions.
    # An arc with a huge cost is taken last, whatever its terms.
    heavy = 4 * dag.m * dag.levels if isinstance(dag, LightestFirst) else 0
    e0 = _least(dag.entering, np.bincount(first, minlength=dag.m) + heavy)
    in_row = first == e0[at]
    crowd = np.bincount(second, minlength=dag.m)
    crowd[second[in_row]] += dag.m
    f0 = _least(dag.leaving, crowd + heavy)
    in_column = second == f0[at]
    rows, row_partners = dag.leaving.of(at[in_column])
    columns, column_partners = dag.entering.of(at[in_row])
    e = np.concatenate([first, first[in_column][rows], column_partners])
    f = np.concatenate([second, row_partners, second[in_row][columns]])
    v = dag.tail[f]

    keys = first * dag.m + second
    order = np.argsort(keys)
    keys = np.append(keys[order], dag.m**2)

    def slots(entering: Ints, leaving: Ints) -> Ints:
        """Where the pairs stand among the terms; a pair without a term gets a last, zero slot."""
        wanted = entering * dag.m + leaving
        found = np.searchsorted(keys, wanted)
        return np.where(keys[found] == wanted, found, -1)

    costs = Numbers(pairs.costs.as_floats()) if in_floats else pairs.costs.as_exact()
    (q,), denominator = on_common_denominator([costs], 4)
    q = np.append(q[order], 0)
    corners = slots(e, f), slots(e, f0[v]), slots(e0[v], f), slots(e0[v], f0[v])
    with np.errstate(over="ignore", invalid="ignore"):
        excess = abs((q[corners[0]] - q[corners[1]]) - (q[corners[2]] - q[corners[3]]))
        if allowance:
            shares = np.append(allowance.tolerance * pairs.magnitudes().as_floats()[order], 0)
            own = sum(shares[corner] for corner in corners)
            cap = allowance.caps[e] + allowance.caps[f] + SLACK * shares[corners[0]]
            excess = finite(Numbers(excess, denominator)).as_floats() - np.minimum(own, cap)
        if excess.max(initial=0) > 0:
            worst = np.argmax(excess)
            p, p0 = ((*dag.path_to(dag.tail_list[a]), int(a)) for a in (e[worst], e0[v[worst]]))
            r, r0 = (tree.path_by(int(a)) for a in (f[worst], f0[v[worst]]))
            return TwoPaths((p, p0), (r, r0))

        # q(e, f) = [q(e, f₀) − q(e₀, f₀)] + q(e₀, f)
        arcs = dag.leaving.arcs
        head, tail = dag.head[arcs], dag.tail[arcs]
        linear = np.zeros(dag.m, q.dtype)
        linear[arcs] += np.where(
            head < dag.n - 1, q[slots(arcs, f0[head])] - q[slots(e0[head], f0[head])], 0
        )
        linear[arcs] += np.where(tail > 0, q[slots(e0[tail], arcs)], 0)
    return finite(Numbers(linear, denominator))


def _least(adjacency: Adjacency, weight: Array) -> Ints:
    """For each vertex, its arc of least weight; 0 if it has none."""
    m = len(weight)
    keys = np.append(weight[adjacency.arcs] * m + adjacency.arcs, np.iinfo(np.int64).max)
    least = np.minimum.reduceat(keys, adjacency.start[:-1]) % m
    return np.where(adjacency.degree > 0, least, 0)
