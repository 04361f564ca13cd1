"""The costs in 64-bit integers, and the exact bound that a split of them gives."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, with_headroom
from linearize.base.scalars import Exact, simplest
from linearize.model.digraph import Path
from linearize.model.instance import Instance, costs_of
from subspace.bounds.cyclic.numbering import CyclicOrder
from subspace.bounds.cyclic.walks import distances_from, distances_to
from subspace.bounds.rounding import common_step, power_of_two, whole_units

CAP = 2**59  # a sum of a few entries fits in 64 bits
_FINE = 2**16  # parts of a step, so that a share can be any fraction that matters


@dataclass(frozen=True, eq=False)
class CyclicCosts:
    """A path costs at least `floor` + `unit` · (its cost here). All entries lie in [0, `CAP`].

    `pairs` is symmetric, and 0 on arcs that are not compatible. The costs of any two paths differ
    by a multiple of `step`.
    """

    numbering: CyclicOrder
    floor: Exact
    unit: Fraction
    step: Exact
    far: int  # a path that costs this much is of no interest
    linear: Ints
    pairs: Ints
    prefix: Path = ()  # a search on these costs starts at the source

    @property
    def arcs(self) -> Ints:
        """The user's numbers."""
        return self.numbering.arcs

    @classmethod
    def of(cls, numbering: CyclicOrder, instance: Instance, upper: Exact) -> "CyclicCosts":
        """For an exact instance. A cost that is cut down to `CAP` exceeds `upper` by itself."""
        table, arcs = costs_of(instance), numbering.arcs
        given = table.block(2).as_matrix(table.arcs) if table.matrix is None else table.matrix
        values = with_headroom(given.values.take(arcs, axis=0).take(arcs, axis=1), 2)
        values = values + values.T
        np.copyto(values, 0, where=~numbering.compatible)
        pairs = Numbers(values, given.denominator)
        linear, floor = table.linear()[arcs], simplest(table.constant().tolist()[0])
        longer = (table.block(size).costs for size in range(3, table.order + 1))
        step = common_step(linear, pairs, *longer)
        room = 2 * max(upper - floor, step)
        unit = max(step / _FINE, step * power_of_two(2 * room / step / CAP))
        whole = whole_units(linear, unit, CAP), whole_units(pairs, unit, CAP)
        return cls(numbering, floor, unit, step, min(CAP, math.ceil(room / unit)), *whole)

    def _shares(self, shift: Array | None, shift_unit: Exact) -> Ints:
        """At [f, e], what e bears of its pair with f: half, plus the shift as far as it can go.

        The shift is antisymmetric. The share is `CAP` where the two arcs are not compatible.
        """
        shares = self.pairs >> 1
        if shift is not None:
            moved = shift * np.float64(shift_unit / self.unit)
            whole = np.clip(moved, -CAP, CAP, out=moved).astype(np.int64)
            shares += np.clip(whole, -shares, shares, out=whole)
        np.copyto(shares, CAP, where=~self.numbering.compatible)
        return shares

    @cached_property
    def even_potentials(self) -> Ints:
        return self.potentials(None, 1)

    def potentials(self, shift: Array | None, shift_unit: Exact) -> Ints:
        """At [v, e], a potential whose rise along any arc is no more than e's share of that arc.

        Beside e, a path takes a unit of flow from s to e's tail and one from e's head to t. These
        are the potentials of the cheapest such flow. It may also be a walk from s to t and a cycle
        through e.
        """
        digraph, shares = self.numbering.digraph, self._shares(shift, shift_unit)
        from_source = distances_from(digraph, shares, np.zeros(digraph.m, np.int64), self.far)
        from_head = distances_from(digraph, shares, digraph.head, self.far)
        return np.asarray(np.minimum(from_source, from_head + (from_source[-1] - from_head[-1])))

    def arc_costs(self, potentials: Ints) -> Ints:
        """The cost of each arc, plus that of its cheapest flow."""
        digraph, arcs = self.numbering.digraph, np.arange(len(self.linear))
        along = potentials[digraph.head, arcs] - potentials[digraph.tail, arcs]
        return np.asarray(self.linear + potentials[-1] - potentials[0] - along)

    def shortest_path(self, arc_costs: Ints) -> tuple[Exact, Path]:
        """Its true cost at the least, and its arcs in the user's numbers."""
        length, path = self.numbering.digraph.shortest_path(arc_costs.tolist())
        return simplest(self.floor + self.unit * length), tuple(self.arcs[list(path)].tolist())

    def bound(self, potentials: Ints) -> Exact:
        return self.shortest_path(self.arc_costs(potentials))[0]

    def future_costs(self, shift: Array | None, shift_unit: Exact) -> Ints:
        """At [w, f], the shortest w–t walk through f under f's shares."""
        digraph, shares = self.numbering.digraph, self._shares(shift, shift_unit)
        to_tail = distances_to(digraph, shares, digraph.tail, CAP)
        to_sink = distances_to(digraph, shares, np.full(digraph.m, digraph.n - 1), CAP)
        return np.asarray(np.minimum(to_tail + to_sink[digraph.head, np.arange(digraph.m)], CAP))
