"""The proof of the dense search: its reformulation, and the splits that it tuned.

The tree itself is not recorded. With these the checker finds the same bounds, and walks it again.
"""

from collections.abc import Callable
from fractions import Fraction
from threading import Lock

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.scalars import Exact
from linearize.model.arithmetic import table_multiple, table_sum
from linearize.model.digraph import Path
from linearize.model.instance import Instance, costs_of, instance_with
from subspace.search.proofs import Step

_PARTS = 256  # of the solver's unit, to which a shift is rounded
_MOST_SHIFTS = 25_000_000  # in all the splits together, which makes a file of about 80 MB


class DenseProof:
    """Collects the proof while the search runs. Its steps are a proof at every moment."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._lock = instance, Lock()
        self._rewriting: tuple[Instance, Callable[[], Instance]] | None = None
        self._splits: dict[Path, tuple[float, Step]] = {}

    def rewritten(self, given: Instance, rewritten: Callable[[], Instance]) -> None:
        """Start afresh on an equivalent of `given`, whose costs are the instance's or lower."""
        with self._lock:
            self._rewriting, self._splits = (given, rewritten), {}

    def tuned(self, prefix: Path, arcs: Ints, shift: Array, unit: Exact, work: float) -> None:
        """After `prefix`, arc j's share of its pair with arc i is half plus `unit · shift[i, j]`.

        When the splits grow too large, those with the least `work` go, but never the root's. The
        checker then uses the split of a shorter prefix, and takes longer.
        """
        above = shift[np.triu(np.ones(shift.shape, np.bool_), 1)].astype(np.float64)
        shifts = np.rint(np.clip(above * _PARTS, -(2**30), 2**30)).astype(np.int32)
        split = {"prefix": prefix, "arcs": arcs, "unit": Fraction(unit) / _PARTS, "shifts": shifts}
        with self._lock:
            splits = self._splits
            splits[prefix] = work, split
            while sum(len(kept["shifts"]) for _, kept in splits.values()) > _MOST_SHIFTS:
                if not any(splits):
                    break
                del splits[min(filter(None, splits), key=lambda key: splits[key][0])]

    def steps(self) -> list[Step]:
        with self._lock:
            search = {"rule": "search", "splits": [split for _, split in self._splits.values()]}
            if self._rewriting is None:
                return [search]
            given, build = self._rewriting
        rewritten = build()
        if costs_of(given) is not costs_of(self._instance):
            lost = table_sum(
                costs_of(self._instance.as_exact()), table_multiple(costs_of(given), -1)
            )
            rewritten = instance_with(Instance, given.graph, table_sum(costs_of(rewritten), lost))
        return [{"rule": "rewrite", "terms": rewritten}, search]
