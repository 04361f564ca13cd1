"""The search for a good split of the triples, on top of the ascent that splits the pairs.

Each pair has a soft shortest path through both its arcs, under its shares of the triples. The
length of that path is added to the pair's cost, which the ascent at order 2 then divides. A chain
e, f, g is used by the pair e, f with the probability p(e, f)·p(g | e, f), and likewise by its other
two pairs. The ascent moves cost until the logarithms of these three probabilities agree.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Array
from linearize.base.scalars import Exact
from linearize.base.threads import ThreadPool
from linearize.model.cost_table import Block
from linearize.model.digraph import Path
from subspace.bounds.ascent.annealing import Ascent, shift_of
from subspace.bounds.ascent.schedule import Schedule
from subspace.bounds.ascent.smoothing import BAND, Rates
from subspace.bounds.chain_costs import ChainCosts
from subspace.bounds.rounding import in_units
from subspace.bounds.third_order.smoothing import (
    FIRST,
    LAST,
    Scratch,
    middle_legs,
    move_shares,
    outer_legs,
)
from subspace.bounds.third_order.triples import LANES, Triples

_COLD = 1e-7
_STEP = 4.0  # over the length of a path. Much more makes the shares oscillate on grids.
_CLIP = 0.7  # times the temperature
_PAIR_STEPS = 2  # for each step on the triples, which costs far more
_VECTORS_PER_THREAD = 10_000


@dataclass(frozen=True, eq=False)
class Split:
    """A split in floats: the shares of each chain's first and last arc, and the pairs' `shift`."""

    first: Array
    last: Array
    shift: Array


class TripleAscent(Ascent):
    """An `Ascent` on the pairs of `costs` that also moves the shares of its `given` triples."""

    def __init__(
        self, costs: ChainCosts, given: Block, triples: Triples, unit: Exact, threads: int
    ) -> None:
        super().__init__(costs.numbering, costs.reduced_linear(), costs.pairs, unit, None)
        self._numbering, self._triples, dag = costs.numbering, triples, costs.numbering.dag

        self._triple_shares = np.zeros((3, LANES * triples.size), np.float32)
        cap = 100.0 * dag.longest**2  # far more than the whole gap
        even = in_units(given.costs, Fraction(unit) * 3, cap)
        self._triple_shares[:, triples.positions(*given.sets.T)] = even
        self._detours = np.zeros(self._triple_shares.shape, np.float32)
        self._speeds = np.zeros(self._triple_shares[:2].shape, np.float32)
        self._lengths = np.zeros((3, LANES * triples.pair_row[-1]), np.float32)
        self._rarity = np.zeros_like(self._lengths[0])

        # Where each pair is in our arrays, and where its two shares are in the bands at order 2.
        both = np.array(np.nonzero(triples.precedes))
        self._place = triples.pair_positions(*both)
        band, lane = np.divmod(both, BAND)
        self._in_bands = np.ravel_multi_index((band, both[::-1], lane), self.shares.shape)
        self._passed_down = np.zeros(len(self._place), np.float32)

        # Dealing the arcs out in turn gives each thread about as many chains.
        threads = max(1, min(threads, triples.size // _VECTORS_PER_THREAD))
        self._hands = [
            (Scratch.on(dag.n, dag.m), np.arange(i, dag.m, threads)) for i in range(threads)
        ]

    def bound(self, pool: ThreadPool) -> float:
        """Roughly the bound of the present split, in units."""
        self._pass_down(_COLD, pool)
        return super().bound(pool)

    def split(self) -> Split:
        shift = shift_of(self.shares, self._numbering.dag.m)
        return Split(self._triple_shares[FIRST].copy(), self._triple_shares[LAST].copy(), shift)

    def likeliest_path(self) -> Path:
        """The path whose arcs were the most probable at the last step, in the user's numbers."""
        rarities = self.offset.ravel().tolist()
        return self._numbering.users_path(self._numbering.dag.shortest_path(rarities)[1])

    def step(self, temperature: float, schedule: Schedule, pool: ThreadPool) -> None:
        """Move the shares once. The temperature is that of the paths through single arcs."""
        length = self._numbering.dag.longest
        innermost = 2 * temperature / length
        self._pass_down(innermost, pool)
        for _ in range(_PAIR_STEPS):
            super().step(temperature, schedule, pool)
        # −log p(e, f) is the mean of what e and f make of it, scaled to the innermost temperature.
        by_each = (self.through + self.offset[:, None]).take(self._in_bands)
        self._rarity[self._place] = by_each.sum(axis=0) / length
        rates = Rates(_STEP / length, _CLIP * innermost, float(schedule.momentum))
        arrays = self._detours, self._lengths, self._rarity
        self._run(pool, move_shares, *arrays, innermost, rates, self._speeds, self._triple_shares)

    def _pass_down(self, temperature: float, pool: ThreadPool) -> None:
        """Find the path through each pair, and give its two arcs half of the change in length."""
        for legs in (outer_legs, middle_legs):
            self._run(pool, legs, self._triple_shares, temperature, self._detours, self._lengths)
        halves = self._lengths.sum(axis=0).take(self._place) / 2
        self.shares.reshape(-1)[self._in_bands] += halves - self._passed_down
        self._passed_down = halves

    def _run(self, pool: ThreadPool, kernel: Callable[..., None], *arguments: object) -> None:
        def work(part: slice) -> None:
            for scratch, arcs in self._hands[part]:
                kernel(self._triples, scratch, arcs, *arguments)

        pool.divide(len(self._hands), work, least=1)
