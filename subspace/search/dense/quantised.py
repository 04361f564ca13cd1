"""The costs in machine integers, rounded down, so that a bound on them is a bound."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers
from linearize.base.scalars import Exact
from linearize.model.digraph import Path
from linearize.model.graph import Graph
from subspace.bounds.chain_costs import ArcOrder, ChainCosts
from subspace.bounds.rounding import common_step, power_of_two, whole_units
from subspace.bounds.split import distances_to_sink

_TINY_CAP = 2**16 - 1  # 16-bit sums stop at it by themselves
_NARROW_CAP = 2**28  # a price plus four pairs stays within 32 bits


@dataclass(frozen=True, eq=False)
class Quantised:
    """A path costs at least `floor` + `unit` · (its cost here). All entries lie in [0, `cap`].

    `cap` exceeds the gap, so a cost that was cut down to it still rules a path out.
    """

    numbering: ArcOrder
    floor: Exact
    unit: Fraction
    cap: int
    linear: Array
    pairs: Array
    higher: tuple[tuple[Array, Array], ...]
    prefix: Path  # what every path here follows, in the user's numbers
    arcs: Ints  # the user's numbers

    @classmethod
    def of(cls, costs: ChainCosts, gap: Exact) -> "Quantised":
        """For `costs` from a split. They get 16 or 32 bits if that rounds nothing, and else 64."""
        linear = costs.reduced_linear()
        step = common_step(linear, costs.pairs, *(block.costs for block in costs.higher))
        wide_cap = 2 ** (59 - (costs.numbering.dag.longest + 1).bit_length())
        room = Fraction(11, 10) * gap / step
        kinds = [(np.uint16, _TINY_CAP), (np.int32, _NARROW_CAP)]
        dtype, cap = next((kind for kind in kinds if room <= kind[1]), (np.int64, wide_cap))
        unit = step * power_of_two(room / cap)
        unit *= 2 if unit * cap < step * room else 1

        def floor(numbers: Numbers) -> Array:
            return whole_units(numbers, unit, cap).astype(dtype, copy=False)

        higher = tuple((block.sets, floor(block.costs)) for block in costs.higher)
        numbering, bound = costs.numbering, costs.shortest_path()[0]
        pairs = floor(costs.pairs)
        return cls(numbering, bound, unit, cap, floor(linear), pairs, higher, (), numbering.arcs)

    def after(self, prefix: Path) -> "Quantised":
        """The problem that remains after a prefix, for costs of order 2.

        The `arcs` of its numbering are numbers in this one's.
        """
        dag, made = self.numbering.dag, list(prefix)
        ends = np.column_stack([dag.tail, dag.head])
        numbering = ArcOrder(Graph(ends, dag.head_list[prefix[-1]], dag.n - 1))
        prices = self.linear + self.pairs[made].sum(axis=0, dtype=np.int64)
        least, excess = numbering.excess(prices[numbering.arcs])
        pairs = self.pairs[numbering.arcs].take(numbering.arcs, axis=1)
        return replace(
            self,
            numbering=numbering,
            floor=self.floor + self.unit * (sum(prices[made].tolist()) + least),
            linear=np.minimum(excess, self.cap).astype(self.linear.dtype),
            pairs=pairs,
            prefix=(*self.prefix, *self.arcs[made].tolist()),
            arcs=self.arcs[numbering.arcs],
        )

    @property
    def fineness(self) -> int:
        """Shares are this much finer than narrow costs, so that only their sums are rounded."""
        return 1 if self.pairs.itemsize == 8 else 256

    def future_costs(self, shift: Array | None, shift_unit: Exact) -> Array:
        """At [w, f], ℓ^w_f: the shortest w–t path through f under f's shares, times `fineness`.

        It under-estimates the pairs among the arcs that are still to come. `shift` is that of
        `split`, in floats.
        """
        numbering, fine = self.numbering, self.fineness
        half = self.pairs.astype(np.int64) * fine // 2
        moved: Array | int = 0
        if shift is not None:
            most = fine * self.cap // numbering.dag.longest  # which keeps ℓ above −cap
            scaled = shift * numbering.before * np.float64(fine * shift_unit / self.unit)
            moved = np.clip(scaled, -most, most, out=scaled).astype(np.int64)
        shares = half + moved + (half - moved).T
        return distances_to_sink(numbering.dag, shares, numbering.compatible)

    def bound(self, future_costs: Array) -> Exact:
        """No path here costs less."""
        own, future = self.linear.tolist(), future_costs[0].tolist()
        costs = [self.fineness * a + b for a, b in zip(own, future, strict=True)]
        length: int = self.numbering.dag.shortest_path(costs)[0]
        return self.floor + self.unit * length / self.fineness
