"""The ascent of `ascent.annealing`, with walks in place of paths and with no share below 0."""

import math
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Array, Numbers
from linearize.base.scalars import Exact
from linearize.base.threads import ThreadPool
from subspace.bounds.ascent.annealing import BandedAscent
from subspace.bounds.ascent.smoothing import BAND, FAR
from subspace.bounds.cyclic.costs import CyclicCosts
from subspace.bounds.cyclic.smoothing import Direction, keep_within, soft_flows, soft_pass
from subspace.bounds.cyclic.walks import distances_from, distances_to

_OUTER_PASSES = 3


class CyclicAscent(BandedAscent):
    """With `turning_back`, it raises the bound of the paths that hold a backward arc."""

    def __init__(
        self, costs: CyclicCosts, unit: Exact, shift: Array | None, turning_back: bool = False
    ) -> None:
        numbering, digraph = costs.numbering, costs.numbering.digraph
        linear, pairs = Numbers(costs.linear), Numbers(np.triu(costs.pairs))
        unit = Fraction(unit) / costs.unit
        super().__init__(numbering.compatible, numbering.length, linear, pairs, unit, shift)
        square = self.shares.swapaxes(0, 1).reshape(self.shares.shape[1], -1)
        self._totals = self.in_bands(square + square.T)
        self._digraph, self._ways = digraph, Direction.both(digraph)
        self._states, self._arc_of = numbering.states(turning_back)
        self._outer_ways = Direction.both(self._states)
        self._branching = math.log(min(digraph.entering.degree.max(), digraph.leaving.degree.max()))
        # For each band, the ends of the four walks that `soft_flows` needs, and their distances.
        tail, head = (np.resize(ends, self.offset.shape) for ends in (digraph.tail, digraph.head))
        self._ends = np.stack([0 * tail, head, tail, 0 * tail + digraph.n - 1], 1, dtype=np.int32)
        self._soft = np.stack([self._hard_distances(band) for band in range(len(tail))])
        self._outer_soft: list[Array] = []

    def bound(self, pool: ThreadPool) -> float:
        def work(part: slice) -> None:
            for band in range(part.start, part.stop):
                legs = self._legs(band, self._hard_distances(band, count=2))
                self._z[band] = np.minimum(legs[0] + legs[1], legs[2] + legs[3])

        pool.divide(len(self.shares), work, least=2)
        states, costs = self._states, self._outer_costs()[:, None]
        return float(distances_from(states, costs, np.zeros(1, np.int64), FAR)[-1, 0])

    def _find_paths(self, inner: float, outer: float, pool: ThreadPool) -> Array:
        tail, head, toll = self._digraph.tail, self._digraph.head, inner * self._branching

        def work(part: slice) -> None:
            for band in range(part.start, part.stop):
                cost, soft = self._within_limits(band), self._soft[band]
                for walk, ends in enumerate(self._ends[band]):
                    soft_pass(self._ways[walk // 2], cost, ends, inner, toll, soft[walk])
                legs, z = self._legs(band, soft), self._z[band]
                soft_flows(tail, head, cost, soft, legs, inner, toll, self.through[band], z)

        pool.divide(len(self.shares), work, least=2)
        return self._outer_detours(outer)

    def _outer_detours(self, temperature: float) -> Array:
        """Every lane of one band does the same work here, which saves a second kernel."""
        states, toll = self._states, temperature * self._branching
        cost = np.repeat(self._outer_costs()[:, None], BAND, axis=1)
        ends = np.array([[0] * BAND, [states.n - 1] * BAND], np.int32)
        self._outer_soft = self._outer_soft or [
            distances_from(states, cost, ends[0], FAR),
            distances_to(states, cost, ends[1], FAR),
        ]
        for way, end, soft in zip(self._outer_ways, ends, self._outer_soft, strict=True):
            for _ in range(_OUTER_PASSES):
                soft_pass(way, cost, end, temperature, toll, soft)
        before, after = (soft[:, 0] for soft in self._outer_soft)
        detours = before[states.tail] + cost[:, 0] + toll + after[states.head] - after[0]
        return np.asarray(detours.reshape(-1, self._digraph.m).min(axis=0))

    def _outer_costs(self) -> Array:
        costs = np.maximum(self._linear + self._z.flat[: len(self._linear)], 0)
        return np.asarray(costs[self._arc_of], np.float32)

    def _within_limits(self, band: int) -> Array:
        keep_within(self.shares[band], self._totals[band])
        return np.asarray(self.shares[band])

    def _hard_distances(self, band: int, count: int = 4) -> Array:
        searches = distances_from, distances_from, distances_to, distances_to
        cost, walks = (
            self._within_limits(band),
            zip(searches[:count], self._ends[band], strict=False),
        )
        return np.stack([search(self._digraph, cost, ends, FAR) for search, ends in walks])

    def _legs(self, band: int, distances: Array) -> Array:
        tails, lanes = self._ends[band, 2], np.arange(BAND)
        from_source, from_head = distances[:2]
        return np.stack(
            [from_source[tails, lanes], from_head[-1], from_source[-1], from_head[tails, lanes]]
        )
