"""The dense search from start to end."""

from linearize.base.scalars import Exact
from linearize.model.digraph import Path
from linearize.model.instance import Instance
from subspace.bounds.first_split import StartOptions, first_split
from subspace.bounds.incumbent import Incumbent
from subspace.bounds.third_order.tuning import tighten_triples
from subspace.search.dense.attempt import Attempt
from subspace.search.dense.settings import Resources
from subspace.search.proofs.dense import DenseProof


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
        options = StartOptions(settings.beam, rounding, incumbent.best[1], announce)
        if instance.graph.acyclic:
            first, cyclic = first_split(instance, clock, options), None
            first = tighten_triples(first, incumbent, clock, resources.threads)
            if proof is not None:
                proof.rewritten(first.lowered, first.costs.as_instance)
        else:
            from subspace.bounds.cyclic.start import first_split_with_cycles

            first, cyclic = first_split_with_cycles(instance, clock, options)
        incumbent.offer(first.path)
        incumbent.step = max(incumbent.step, first.step)
        incumbent.raise_bound(first.floor)
        if incumbent.proven or clock.stopped:
            return
        resources.report(None, str(incumbent))
        from subspace.search.dense.branching import branch_and_bound

        # A proof has one split for each prefix, so it cannot take the forward paths apart.
        parts = 2 if cyclic is not None and proof is None else 1
        acyclic = first.costs if cyclic is None or parts == 2 else None
        attempt = Attempt(first, incumbent, clock, settings, proof, parts)
        branch_and_bound(acyclic, cyclic, attempt, resources)
        rounding = rounding and not attempt.met_ties
