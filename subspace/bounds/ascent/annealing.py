"""The search for a good split: smoothed dual ascent, with a temperature that falls.

Both minima of the split bound become soft minima. The gradient for a pair is then
y_e·p(f | e) − y_f·p(e | f). The ascent follows the difference of the logarithms of those two
terms, which has the same sign, and which does not vanish on arcs that are seldom used.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Array, Numbers
from linearize.base.scalars import Exact
from linearize.base.threads import ThreadPool
from subspace.bounds.ascent import smoothing
from subspace.bounds.ascent.schedule import Schedule
from subspace.bounds.ascent.smoothing import BAND, FAR
from subspace.bounds.chain_costs import ArcOrder
from subspace.bounds.rounding import in_units

_COLD = 1e-6
_FASTEST_COOLING = 0.945  # from one step to the next


class BandedAscent(ABC):
    """The shares of `pairs`, which hold each pair once. They and `linear` are ≥ 0.

    The floats count in `unit`, and a path has about `length` arcs. After a step, `through` holds
    by how much each inner path is longer through each arc, in the bands of `shares`. `offset`
    holds the same for the outer path, scaled to the inner temperature.
    """

    def __init__(
        self,
        compatible: Array,
        length: int,
        linear: Numbers,
        pairs: Numbers,
        unit: Exact,
        shift: Array | None,
    ) -> None:
        self._length = length
        self.arcs = m = len(compatible)
        bands, cap = -(-m // BAND), 100.0 * length**2  # far more than the whole gap
        half = in_units(pairs, Fraction(unit) * 2, cap).astype(np.float32)
        square = np.full((bands * BAND,) * 2, FAR, np.float32)
        start = half + half.T if shift is None else half + half.T + shift
        np.copyto(square[:m, :m], start, where=compatible)
        self.shares = self.in_bands(square)
        self.through = np.zeros_like(self.shares)
        self.offset = np.zeros((bands, BAND), np.float32)
        self._linear = in_units(linear, unit, cap)
        self._z = np.zeros_like(self.offset)
        self._tiles = np.column_stack(np.triu_indices(bands))
        self._velocity = np.zeros((len(self._tiles), BAND, BAND), np.float32)

    @staticmethod
    def in_bands(square: Array) -> Array:
        return np.ascontiguousarray(square.reshape(len(square), -1, BAND).swapaxes(0, 1))

    @abstractmethod
    def bound(self, pool: ThreadPool) -> float:
        """Roughly the bound of the present split, in units."""

    @abstractmethod
    def _find_paths(self, inner: float, outer: float, pool: ThreadPool) -> Array:
        """Fill `through`, and return by how much the outer path is longer through each arc."""

    def anneal(
        self, schedule: Schedule, time_used: Callable[[], float], pool: ThreadPool
    ) -> Iterator[float]:
        """Follow the schedule, and yield the fraction done, which keeps up with `time_used()`.

        If time is too short to cool all the way, it ends warm. Momentum would ruin a faster fall.
        """
        self._velocity[:], done, temperature = 0, 0.0, 0.0
        ratio = schedule.last / schedule.first
        fastest = min(_FASTEST_COOLING, ratio ** (1 / schedule.steps))
        while done < 1 - 1e-9:
            temperature = max(schedule.first * ratio**done, fastest * temperature)
            self.step(temperature, schedule, pool)
            done = max(done + 1 / schedule.steps, time_used())
            yield done

    def step(self, temperature: float, schedule: Schedule, pool: ThreadPool) -> None:
        """Find the soft shortest paths, and move the shares once."""
        warmth = schedule.outer_warmth * self._length
        detours = self._find_paths(temperature, warmth * temperature, pool)
        self.offset.flat[: len(detours)] = detours / warmth
        rates = smoothing.Rates(1 / self._length, 4.0 * temperature, float(schedule.momentum))

        def work(part: slice) -> None:
            tiles, speeds = self._tiles[part], self._velocity[part]
            smoothing.move_shares(tiles, self.through, self.offset, rates, speeds, self.shares)

        pool.divide(len(self._tiles), work, least=16)


class Ascent(BandedAscent):
    """The ascent on an acyclic graph."""

    def __init__(
        self,
        numbering: ArcOrder,
        linear: Numbers,
        pairs: Numbers,
        unit: Exact,
        shift: Array | None,
    ) -> None:
        self._dag = numbering.dag
        super().__init__(numbering.compatible, self._dag.longest, linear, pairs, unit, shift)

    def bound(self, pool: ThreadPool) -> float:
        return self._paths(_COLD, _COLD, pool)[0]

    def _find_paths(self, inner: float, outer: float, pool: ThreadPool) -> Array:
        return self._paths(inner, outer, pool)[1]

    def _paths(self, inner: float, outer: float, pool: ThreadPool) -> tuple[float, Array]:
        tail, head = self._dag.tail, self._dag.head

        def work(part: slice) -> None:
            through, z = self.through[part], self._z[part]
            smoothing.inner_paths(tail, head, self.shares[part], inner, through, z)

        pool.divide(len(self.shares), work, least=4)
        return smoothing.outer_path(tail, head, self._linear + self._z.flat[: len(tail)], outer)


def shift_of(shares: Array, arcs: int) -> Array:
    """How far `Ascent.shares` are from the even split, as the `shift` of `split`, in units."""
    square = shares.swapaxes(0, 1).reshape(shares.shape[1], -1)[:arcs, :arcs]
    return np.asarray((square - square.T) / 2)
