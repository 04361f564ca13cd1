"""The search for a good split: smoothed dual ascent, with a temperature that falls.

Both minima of the split bound become soft minima. The gradient for a pair is then
y_e·p(f | e) − y_f·p(e | f). The ascent follows the difference of the logarithms of those two
terms, which has the same sign, and which does not vanish on arcs that are seldom used.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Array, Numbers
from linearize.base.scalars import Exact
from linearize.base.threads import ThreadPool
from subspace.bounds.ascent import smoothing
from subspace.bounds.ascent.smoothing import BAND, FAR
from subspace.bounds.chain_costs import ArcOrder
from subspace.bounds.rounding import in_units

_COLD = 1e-6


@dataclass(frozen=True)
class Schedule:
    """Temperatures are in units of the typical gap per pair.

    The outer path is `spread` times the length of a path as warm as the inner ones. A cool one
    serves the bound itself. A warm one also raises the bounds of paths that are far from the best.
    """

    steps: int
    first: float
    last: float
    spread: float
    momentum: float


class Ascent:
    """The shares of `pairs`. They and `linear` are ≥ 0, and the floats count in `unit`."""

    def __init__(
        self, layout: ArcOrder, linear: Numbers, pairs: Numbers, unit: Exact, shift: Array | None
    ) -> None:
        self._dag = layout.dag
        m, bands = self._dag.m, -(-self._dag.m // BAND)
        cap = 100.0 * self._dag.longest**2  # far more than the whole gap
        half = in_units(pairs, Fraction(unit) * 2, cap).astype(np.float32)
        square = np.full((bands * BAND,) * 2, FAR, np.float32)
        start = half + half.T if shift is None else half + half.T + shift
        np.copyto(square[:m, :m], start, where=layout.compatible)
        self.shares = np.ascontiguousarray(square.reshape(-1, bands, BAND).swapaxes(0, 1))
        self._linear = in_units(linear, unit, cap)
        self._through = np.zeros_like(self.shares)
        self._z = np.zeros((bands, BAND), np.float32)
        self._tiles = np.column_stack(np.triu_indices(bands))

    def bound(self, pool: ThreadPool) -> float:
        """Roughly the bound of the present split, in units."""
        return self._paths(_COLD, _COLD, pool)[0]

    def anneal(
        self, schedule: Schedule, hurry: Callable[[], float], pool: ThreadPool
    ) -> Iterator[float]:
        """Follow the schedule, yielding the part done. It skips ahead to the part `hurry()`."""
        velocity = np.zeros((len(self._tiles), BAND, BAND), np.float32)
        length, offset = self._dag.longest, np.zeros_like(self._z)
        warmth, done = schedule.spread * length, 0.0
        while done < 1 - 1e-9:
            temperature = schedule.first * (schedule.last / schedule.first) ** done
            detours = self._paths(temperature, warmth * temperature, pool)[1]
            offset.flat[: self._dag.m] = detours / warmth
            self._move(offset, (1 / length, 4 * temperature, schedule.momentum), velocity, pool)
            done = max(done + 1 / schedule.steps, hurry())
            yield done

    def _move(
        self, offset: Array, rates: tuple[float, float, float], velocity: Array, pool: ThreadPool
    ) -> None:
        def work(part: slice) -> None:
            tiles, speeds = self._tiles[part], velocity[part]
            smoothing.move_shares(tiles, self._through, offset, rates, speeds, self.shares)

        pool.divide(len(self._tiles), work, least=16)

    def _paths(self, inner: float, outer: float, pool: ThreadPool) -> tuple[float, Array]:
        tail, head = self._dag.tail, self._dag.head

        def work(part: slice) -> None:
            through, z = self._through[part], self._z[part]
            smoothing.inner_paths(tail, head, self.shares[part], inner, through, z)

        pool.divide(len(self.shares), work, least=4)
        return smoothing.outer_path(tail, head, self._linear + self._z.flat[: len(tail)], outer)


def shift_of(shares: Array, arcs: int) -> Array:
    """How far `Ascent.shares` are from the even split, as the `shift` of `split`, in units."""
    square = shares.swapaxes(0, 1).reshape(shares.shape[1], -1)[:arcs, :arcs]
    return np.asarray((square - square.T) / 2)
