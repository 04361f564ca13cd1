"""What the dense search may use, and how it spends its effort. None of it changes the optimum."""

from dataclasses import dataclass, field
from typing import Any

from linearize.base.clock import Clock
from linearize.base.progress import ProgressCallback
from subspace.bounds.ascent.schedule import Schedule


@dataclass(frozen=True)
class Settings:
    """Work is counted in steps of the search, each of which relaxes one arc for 16 children."""

    beam: int = 16  # the width of the beam search for the first good path
    finalists: int = 16  # the paths that each sample of the tree offers to the incumbent
    # The rounds of the ascent on the whole problem. Each runs only if the estimated work of the
    # search is at least the given multiple of its own.
    tuning: tuple[tuple[Schedule, float], ...] = (
        (Schedule(30, 0.3, 0.1, 1, 0.9), 1.5),
        (Schedule(100, 0.12, 0.04, 1.2, 0.95), 3),
    )
    # The same for tuning each child of a problem, down to the given depth.
    retuning: tuple[Schedule, float] = Schedule(60, 0.07, 0.035, 1, 0.93), 1.5
    retuning_depth: int = 20
    # The same for cooling the split, which gives the search nothing but an early bound.
    cooling: tuple[Schedule, float] = Schedule(300, 0.25, 0.002, 0.5, 0.95), 30
    frontier: int = 20_000  # the most nodes that are opened in the order of their bounds
    slice_size: tuple[int, int] | None = None  # in steps and nodes; by default the workers choose
    patience: int = (
        200  # paths that prove to be no better, before the costs are rounded more finely
    )
    report_seconds: float = 0.1


@dataclass(frozen=True)
class Resources:
    """What a search may use. `client` is that of a Dask cluster, or None."""

    clock: Clock
    threads: int = 1
    client: Any = None
    report: ProgressCallback = lambda done, note: None
    settings: Settings = field(default_factory=Settings)
