"""The dense search with settings that make small instances use every part of it."""

from dataclasses import replace
from types import SimpleNamespace

from linearize.base.clock import Clock
from subspace.bounds.incumbent import Incumbent
from subspace.search.dense.driver import search_dense
from subspace.search.dense.settings import Resources, Settings

# No heuristic finds the optimum first, the split is always tuned, and slices are tiny.
UNAIDED = Settings(
    beam=0,
    finalists=0,
    tuning=tuple((schedule, 0) for schedule, _ in Settings.tuning),
    cooling=(replace(Settings.cooling[0], steps=5), 0),
    retuning_depth=0,
    slice_size=(300, 3),
    patience=3,
    report_seconds=0,
)
RETUNED = replace(UNAIDED, retuning=(replace(Settings.retuning[0], steps=3), 0), retuning_depth=2)


class Countdown(Clock):
    """A clock that stops once it has been looked at so many times."""

    def __init__(self, ticks):
        super().__init__(None)
        self.left = ticks

    @property
    def stopped(self):
        self.left -= 1
        return "time-limit" if self.left < 0 else None


def search(instance, settings=UNAIDED, clock=None, threads=1, client=None, **options):
    """The exact results, and in `bounds` each bound that was reported along the way."""
    incumbent, bounds = Incumbent(instance, **options), []

    def report(done, note):
        bounds.append(incumbent.bound)

    search_dense(
        instance, incumbent, Resources(clock or Clock(None), threads, client, report, settings)
    )
    (cost, path), bound = incumbent.best, incumbent.bound
    status = incumbent.status(cost, bound)
    return SimpleNamespace(status=status, cost=cost, path=path, bound=bound, bounds=bounds)
