"""What a bound or a search on a graph with cycles starts from."""

from dataclasses import replace

from linearize.base.clock import Clock
from linearize.base.errors import CostError
from linearize.model.instance import Instance
from subspace.bounds.cyclic.costs import CyclicCosts
from subspace.bounds.cyclic.numbering import CyclicOrder
from subspace.bounds.first_split import FirstSplit, StartOptions, first_split
from subspace.bounds.lowering import GivenTerms


def first_split_with_cycles(
    instance: Instance, clock: Clock, options: StartOptions
) -> tuple[FirstSplit, CyclicCosts]:
    """The first split of the forward arcs, with a floor and a step that hold for all the paths."""
    terms = GivenTerms(instance)
    if not terms.nonnegative:
        raise CostError(
            "the graph has cycles and some costs are negative, and the split needs costs of 0 or "
            "more there; leave the choice of the method to lower_bound or solve"
        )
    numbering, crude = CyclicOrder(instance), terms.crude_bound()
    forward_options = options._replace(announce=lambda _, path: options.announce(crude, path))
    first = first_split(numbering.forward_part(instance), clock, forward_options)
    began = clock.used
    costs = CyclicCosts.of(numbering, first.lowered, first.path_cost)
    floor, step = min(costs.bound(costs.even_potentials), first.floor), first.step and costs.step
    return replace(first, floor=floor, step=step, seconds=clock.used - began), costs
