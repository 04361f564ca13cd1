"""What the parts of one search share, and the judgement of when its rounding is too coarse."""

from linearize.base.clock import Clock
from linearize.base.scalars import Exact
from linearize.model.digraph import Path
from subspace.bounds.ascent.tuning import gap_per_pair
from subspace.bounds.first_split import FirstSplit
from subspace.bounds.incumbent import Incumbent
from subspace.search.dense.settings import Settings
from subspace.search.proofs.dense import DenseProof

_SHRINKING = 16  # a gap that has shrunk so much calls for other units and temperatures


class Attempt:
    """A search on costs that are rounded, and tuned, for the `gap` at its start.

    The paths are divided into parts, and `bounds` has one for each.
    """

    def __init__(
        self,
        first: FirstSplit,
        incumbent: Incumbent,
        clock: Clock,
        settings: Settings,
        proof: DenseProof | None,
        parts: int,
    ) -> None:
        self.incumbent, self.clock, self.settings, self.proof = incumbent, clock, settings, proof
        self.gap = incumbent.best[0] - first.floor
        self.temperature_unit = gap_per_pair(self.gap, len(first.path))
        self.met_ties, self.bounds = False, [first.floor] * parts
        self._floor, self._rounded = first.floor, bool(first.error)
        self._false_hopes, self._too_coarse = 0, False

    @property
    def stopped(self) -> bool:
        return self._too_coarse or self.incumbent.proven or bool(self.clock.stopped)

    def raise_bound(self, part: int, least: Exact) -> None:
        """Every path of the part costs at least `least`, or else more than is wanted."""
        self.bounds[part] = max(self.bounds[part], least)
        self.incumbent.raise_bound(min(self.bounds))

    def offer(self, path: Path) -> None:
        """Price a path whose bound is within the cutoff. If it is no better, rounding misled."""
        if self.incumbent.offer(path):
            self._too_coarse |= self._has_shrunk(_SHRINKING)
            return
        self._false_hopes += 1
        if self._false_hopes > self.settings.patience and not self.met_ties:
            self.met_ties = True
            relaxed = self.incumbent.allow_rounding()
            self._too_coarse |= relaxed or self._rounded or self._has_shrunk(2)

    def _has_shrunk(self, factor: int) -> bool:
        return factor * (self.incumbent.best[0] - self._floor) < self.gap
