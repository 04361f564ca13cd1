"""Exact costs on the chains alone, with the arcs renumbered for dynamic programming."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, add, magnitude, pack
from linearize.base.limits import check_memory
from linearize.base.scalars import Exact, ratio, simplest
from linearize.model.cost_table import Block, CostTable, Part
from linearize.model.dag import Dag
from linearize.model.digraph import Path
from linearize.model.graph import Graph, dag_of
from linearize.model.instance import Instance, costs_of, instance_from_parts
from subspace.bounds.rounding import common_step

_BAND = 64
BYTES_PER_PAIR = 100  # the matrices that are alive at one time, in 64-bit integers


class ArcOrder:
    """The arcs on s–t paths, numbered by their tail, and the vertices by their depth below s.

    `arcs` holds the user's numbers, and `before[e, f]` says whether e precedes f on some path.
    """

    def __init__(self, graph: Graph) -> None:
        dag, live = dag_of(graph), dag_of(graph).leaving.arcs
        self.check_fits(graph, bits=0)
        depth = -np.array(dag.distances([-1] * dag.m)[0])
        order = np.argsort(depth, kind="stable")
        position = np.argsort(order)
        self.graph, self.depth = graph, depth[order]
        self.arcs: Ints = live[np.argsort(position[dag.tail[live]], kind="stable")]
        self.dag = Dag(range(dag.n), position[dag.tail[self.arcs]], position[dag.head[self.arcs]])
        self.before = self.dag.reaches[self.dag.head].take(self.dag.tail, axis=1)

    @cached_property
    def compatible(self) -> Array:
        """Whether two arcs share a path. A path of arcs compatible with e passes through e."""
        after = self.dag.reaches.T[self.dag.tail].take(self.dag.head, axis=1)
        return np.asarray(self.before | after | np.eye(self.dag.m, dtype=np.bool_))

    @staticmethod
    def check_fits(graph: Graph, bits: int) -> None:
        m = len(graph.arcs)
        check_memory(
            BYTES_PER_PAIR * m**2 * (1 if bits < 50 else 4 + bits // 64),
            f"a table of the pairs of {m:,} arcs",
            "only linearizable costs, and costs on consecutive arcs, need no such table",
        )

    def excess(self, integers: Array) -> tuple[int, Array]:
        """The shortest path, and arc costs ≥ 0 that give each path its excess over that."""
        dag, costs = self.dag, integers.tolist()
        distance = dag.distances(costs)[0]
        ends = zip(costs, dag.tail_list, dag.head_list, strict=True)
        return distance[-1], pack([cost + distance[u] - distance[v] for cost, u, v in ends]).values

    def users_path(self, path: Iterable[int]) -> Path:
        return tuple(self.arcs[list(path)].tolist())


@dataclass(frozen=True, eq=False)
class ChainCosts:
    """`pairs[e, f]` is the cost of e before f, and 0 otherwise. `higher` has the longer chains."""

    numbering: ArcOrder
    constant: Exact
    linear: Numbers
    pairs: Numbers
    higher: tuple[Block, ...]

    @classmethod
    def of(cls, numbering: ArcOrder, instance: Instance) -> "ChainCosts":
        """The costs of an exact instance."""
        table, m = costs_of(instance), numbering.dag.m
        number = np.full(table.arcs, -1)
        number[numbering.arcs] = np.arange(m)

        def chains(block: Block) -> Block:
            sets = np.sort(number[block.sets], axis=1)
            keep = (sets[:, 0] >= 0) & numbering.before[sets[:, :-1], sets[:, 1:]].all(axis=1)
            return Block(sets, block.costs)[keep]

        given = table.block(2).costs if table.matrix is None else table.matrix
        ArcOrder.check_fits(numbering.graph, int(magnitude(given.values)).bit_length())
        if table.matrix is None:
            pairs = chains(table.block(2)).as_matrix(m)
        else:
            renumbered = given.values.take(numbering.arcs, axis=0).take(numbering.arcs, axis=1)
            pairs = chain_sums(numbering, Numbers(renumbered, given.denominator))
        higher = (chains(table.block(size)) for size in range(3, table.order + 1))
        constant = simplest(table.constant().tolist()[0])
        return cls(
            numbering, constant, table.linear()[numbering.arcs], pairs, tuple(filter(len, higher))
        )

    def __sub__(self, other: "ChainCosts") -> "ChainCosts":
        terms = [(b.sets, b.costs) for b in self.higher] + [
            (b.sets, -b.costs) for b in other.higher
        ]
        return ChainCosts(
            self.numbering,
            self.constant - other.constant,
            add(self.linear, -other.linear),
            add(self.pairs, -other.pairs),
            merged(self.numbering, terms),
        )

    def negative_part(self) -> "ChainCosts":
        """With 0 for each positive cost of two or more arcs."""
        pairs = Numbers(np.minimum(self.pairs.values, 0), self.pairs.denominator)
        higher = (block[block.costs.values < 0] for block in self.higher)
        return replace(self, pairs=pairs, higher=tuple(filter(len, higher)))

    def shortest_path(self) -> tuple[Exact, Path]:
        """Under the constant and the arc costs alone: a lower bound, if the rest is ≥ 0."""
        length, path = self.numbering.dag.shortest_path(self.linear.values.tolist())
        return simplest(self.constant + ratio(length, self.linear.denominator)), path

    def bound(self) -> Exact:
        return self.shortest_path()[0]

    def reduced_linear(self) -> Numbers:
        return Numbers(self.numbering.excess(self.linear.values)[1], self.linear.denominator)

    def step(self) -> Exact:
        """The costs of any two paths differ by a whole multiple of this."""
        longer = (block.costs for block in self.higher)
        return common_step(self.reduced_linear(), self.pairs, *longer)

    def arc_costs(self) -> Numbers:
        """`linear` in the user's numbering."""
        values = np.zeros(len(self.numbering.graph.arcs), self.linear.values.dtype)
        values[self.numbering.arcs] = self.linear.values
        return Numbers(values, self.linear.denominator)

    def slack(self) -> Instance:
        """The costs of two or more arcs, in the user's numbering."""
        return self._instance_with([])

    def as_instance(self) -> Instance:
        """All the costs, in the user's numbering."""
        constant = np.zeros((1, 0), np.int64), pack([self.constant])
        return self._instance_with([constant, (self.numbering.arcs[:, None], self.linear)])

    def _instance_with(self, parts: list[Part]) -> Instance:
        arcs, graph = self.numbering.arcs, self.numbering.graph
        matrix = in_users_numbers(self.pairs.values, arcs, len(graph.arcs))
        parts = parts + [(arcs[block.sets], block.costs) for block in self.higher]
        return instance_from_parts(graph, parts, Numbers(matrix, self.pairs.denominator))


def in_users_numbers(matrix: Array, arcs: Ints, count: int) -> Array:
    """A matrix over the given arcs as one over all `count` arcs, with 0 for the others."""
    number = np.zeros(count, np.int64)
    number[arcs] = np.arange(len(arcs))
    whole = np.zeros((count, count), matrix.dtype)
    others = np.setdiff1d(np.arange(count), arcs)
    for first in range(0, len(arcs), _BAND):  # gathering is much faster than scattering
        whole[arcs[first : first + _BAND]] = matrix[first : first + _BAND].take(number, axis=1)
    whole[:, others] = 0
    return whole


def chain_sums(numbering: ArcOrder, matrix: Numbers) -> Numbers:
    """Q[e, f] + Q[f, e] where e is before f, and 0 elsewhere."""
    values = matrix.numerators(matrix.denominator, 2)
    sums = np.zeros(values.shape, values.dtype)
    for first in range(0, len(sums), _BAND):  # in bands, since reading columns is slow
        band = np.s_[first : first + _BAND, first:]
        np.add(values[band], values.T[band], out=sums[band], where=numbering.before[band])
    return Numbers(sums, matrix.denominator)


def merged(numbering: ArcOrder, terms: Iterable[Part]) -> tuple[Block, ...]:
    """One block for each size, the smallest first."""
    return tuple(filter(len, CostTable(numbering.dag.m, terms).sparse_blocks()))
