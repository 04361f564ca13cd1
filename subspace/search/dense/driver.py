"""The dense search from start to end."""

from dataclasses import dataclass, field
from typing import Any

from linearize.base.clock import Clock
from linearize.base.progress import ProgressCallback
from linearize.base.scalars import Exact
from linearize.model.digraph import Path
from linearize.model.instance import Instance
from subspace.bounds.first_split import first_split
from subspace.bounds.incumbent import Incumbent
from subspace.search.dense.attempt import Attempt
from subspace.search.dense.settings import Settings
from subspace.search.proofs.dense import DenseProof


@dataclass(frozen=True)
class Resources:
    """What a search may use. `client` is that of a Dask cluster, or None."""

    clock: Clock
    threads: int = 1
    client: Any = None
    report: ProgressCallback = lambda done, note: None
    settings: Settings = field(default_factory=Settings)


def search_dense(
    instance: Instance, incumbent: Incumbent, resources: Resources, proof: DenseProof | None = None
) -> None:
    """Search until the incumbent is proven or the clock stops. The instance forbids no set.

    The search runs on costs that were rounded to suit the gap. If that proves too coarse, because
    the gap shrinks or many paths tie, it starts again with finer ones.
    """
    clock, settings, rounding = resources.clock, resources.settings, True

    def announce(floor: Exact, path: Path) -> None:
        incumbent.offer(path)
        incumbent.raise_bound(floor)

    while not (incumbent.proven or clock.stopped):
        known = incumbent.best[1]
        first = first_split(
            instance, clock, beam=settings.beam, rounding=rounding, known=known, announce=announce
        )
        if proof is not None:
            proof.rewritten(first.lowered, first.costs.as_instance)
        incumbent.offer(first.path)
        incumbent.step = max(incumbent.step, first.step)
        incumbent.raise_bound(first.floor)
        if incumbent.proven or clock.stopped:
            return
        resources.report(None, str(incumbent))
        from subspace.search.dense.branching import branch_and_bound

        attempt = Attempt(first, incumbent, clock, settings, proof)
        if branch_and_bound(
            first.costs, attempt, resources.threads, resources.client, resources.report
        ):
            incumbent.close()
        rounding = rounding and not attempt.met_ties
