"""Testing single two-path systems against the costs."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from operator import mul

from linearize.base.clock import Clock
from linearize.decision.equations import check_time
from linearize.decision.path_sizes import size_of_terms
from linearize.decision.paths.sampling import PathSampler
from linearize.decision.two_paths import SIGNS, TwoPaths
from linearize.model.cost_table import CostTable
from linearize.model.digraph import Digraph, Path


def imbalance(table: CostTable, system: TwoPaths, relative: bool = True) -> Fraction:
    """By how much the four costs fail to balance, as a share of the terms that do not cancel."""
    paths = system.paths()
    violation = abs(Fraction(sum(map(mul, SIGNS, map(table.evaluate, paths)))))
    if not violation or not relative:
        return violation
    before, after = (set(one) ^ set(other) for one, other in system)
    size = sum(size_of_terms(table, path, before, after) for path in paths)
    return violation / max(violation, Fraction(min(size, 1e308)))


def worst_system(table: CostTable, systems: Iterable[TwoPaths]) -> TwoPaths:
    return max(systems, key=lambda system: imbalance(table, system))


class Refuter:
    """Looks for a violated system among random ones. It needs no table of all the pairs."""

    def __init__(
        self, graph: Digraph, table: CostTable, tolerance: float | None, clock: Clock
    ) -> None:
        self.table, self.tolerance, self.clock = table, tolerance, clock
        self.sampler = PathSampler(graph)
        self.balanced = 0  # the number of systems that were tested in vain
        self.paths: set[Path] = set()  # and their paths
        blocks = table.without_factors().sparse_blocks()
        live = (block.sets[(graph.tail[block.sets] >= 0).all(axis=1)] for block in blocks)
        self._terms = [sets for sets in live if sets.shape[1] > 1 and len(sets)]

    def first_violated(self, systems: Iterable[TwoPaths | None]) -> TwoPaths | None:
        for system in systems:
            check_time(self.clock)
            if system is not None:
                if imbalance(self.table, system, bool(self.tolerance)) > (self.tolerance or 0):
                    return system
                self.balanced += 1
                self.paths.update(system.paths())
        return None

    def search(self, attempts: int, suspect: Sequence[Sequence[int]] = ()) -> TwoPaths | None:
        """Try systems around terms and random pairs, or around an arc of each part of `suspect`."""
        rng = self.sampler.rng

        def arcs() -> list[int]:
            if suspect:
                return [rng.choice(part) for part in suspect]
            if self._terms and rng.random() < 0.7:
                sets = rng.choice(self._terms)
                return list(sets[rng.randrange(len(sets))].tolist())
            return self.sampler.random_pair()

        return self.first_violated(self.sampler.system_through(arcs()) for _ in range(attempts))
