"""An instance as lists of arcs and terms, in exact numbers."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from linearize.base.arrays import (
    Array,
    Floats,
    Ints,
    Numbers,
    concatenate,
    magnitude,
    on_common_denominator,
)
from linearize.base.scalars import Exact
from linearize.model.cost_table import Block
from linearize.model.digraph import Digraph
from linearize.model.factor import Factor
from linearize.model.graph import digraph_of
from linearize.model.instance import Instance, costs_of, forbidden_of
from subspace.bounds.rounding import in_units, power_of_two


@dataclass(frozen=True, eq=False)
class TermList:
    """Sets of two or more arcs. Row i of `members` marks the arcs of set i."""

    members: Any
    costs: Array  # numerators, with 0 for a forbidden set
    forbidden: Array

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, rows: Array) -> "TermList":
        return TermList(self.members[rows], self.costs[rows], self.forbidden[rows])

    @cached_property
    def sizes(self) -> Ints:
        return np.asarray(np.diff(self.members.indptr), np.int64)

    @cached_property
    def by_arc(self) -> tuple[Ints, Ints]:
        """The terms that hold arc e are `terms[start[e]:start[e + 1]]`. Returns both arrays."""
        columns = self.members.tocsc()
        return columns.indptr.astype(np.int64), columns.indices.astype(np.int64)

    def held_by(self, arcs: Array) -> Array:
        """Which terms lie within the arcs that are marked."""
        return np.asarray(self.members @ arcs.astype(np.int64) == self.sizes)

    def pairs(self, rows: Ints) -> tuple[Ints, Ints]:
        """The first two arcs of each of the given terms."""
        first = self.members.indptr[rows]
        arcs: Ints = self.members.indices[np.array([first, first + 1])].astype(np.int64)
        return arcs[0], arcs[1]

    def least(self, values: Array) -> Array:
        """For each term, the least of the values of its arcs."""
        return np.minimum.reduceat(values[self.members.indices], self.members.indptr[:-1])


@dataclass(frozen=True, eq=False)
class ScaledFactor:
    """The cost `weight` · |Fᵀx|², where `rows` is F / `scale`, to the precision of floats."""

    rows: Floats
    scale: Fraction
    weight: Exact

    @classmethod
    def of(cls, factor: Factor) -> "ScaledFactor":
        columns = factor.columns
        scale = power_of_two(Fraction(magnitude(columns.values) or 1) / columns.denominator)
        if columns.exact:
            return cls(in_units(columns, scale, 4), scale, factor.weight)
        exponent = scale.denominator.bit_length() - scale.numerator.bit_length()
        return cls(np.ldexp(columns.as_floats(), exponent), scale, factor.weight)


@dataclass(frozen=True, eq=False)
class Problem:
    """The costs of `linear` and `terms` are numerators over `denominator`.

    No path costs more here than it does in the instance.
    """

    graph: Digraph
    constant: Exact
    denominator: int
    linear: Array
    terms: TermList
    factors: tuple[ScaledFactor, ...]

    @classmethod
    def of(cls, instance: Instance) -> "Problem":
        """For an instance whose forbidden single arcs have been closed."""
        graph, table = digraph_of(instance.graph), costs_of(instance)
        factors = tuple(map(ScaledFactor.of, table.factors))
        table = table.without_factors()
        if not table.exact:
            table = table.converted(Numbers.as_exact)
        blocks = table.blocks()[2:]
        for sets in forbidden_of(instance):
            blocks = [_without(block, sets) for block in blocks]
        banned = [Block(sets, Numbers(np.zeros(len(sets), int))) for sets in forbidden_of(instance)]
        blocks = [Block(np.zeros((0, 2), np.int64), Numbers(np.zeros(0, int))), *blocks, *banned]
        costs = concatenate([block.costs for block in blocks])
        (linear, values), denominator = on_common_denominator([table.linear(), costs], 4)
        sizes = np.concatenate([np.full(len(block), block.sets.shape[1]) for block in blocks])
        arcs = np.concatenate([block.sets.ravel() for block in blocks])
        members = csr_array(
            (np.ones(len(arcs), np.int64), arcs, np.append(0, np.cumsum(sizes))),
            shape=(len(sizes), graph.m),
        )
        forbidden = np.arange(len(sizes)) >= len(sizes) - sum(map(len, banned))
        constant: Any = table.constant().tolist()[0]
        terms = TermList(members, values, forbidden)
        return cls(graph, constant, denominator, linear, terms, factors)


def _without(block: Block, sets: Ints) -> Block:
    """The terms of the block that are not among the given sets."""
    if block.sets.shape[1] != sets.shape[1] or not len(block):
        return block
    whole_row = np.dtype((np.void, 8 * sets.shape[1]))
    own, others = (
        np.ascontiguousarray(rows).view(whole_row).ravel() for rows in (block.sets, sets)
    )
    return block[~np.isin(own, others)]
