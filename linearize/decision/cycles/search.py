"""The decision on a graph with cycles, which is coNP-complete. The cheap arguments come first.

1. Random two-path systems refute most instances that are not linearizable.
2. Identities prove most of those that are. Where they fail, they point to the systems to try.
3. A complete search settles the rest, if the graph is small or its cycles are few.
4. Until the time is up, more paths are sampled, which can only refute.
"""

from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Numbers, pack
from linearize.base.clock import Clock
from linearize.base.errors import TooLargeError
from linearize.base.limits import SECONDS_WITH_CYCLES, rounded
from linearize.decision.acyclic import with_linear
from linearize.decision.cycles import identities
from linearize.decision.cycles.complete import complete_search
from linearize.decision.cycles.turns import turn_costs
from linearize.decision.equations import OutOfTime, check_time
from linearize.decision.evidence import Identities
from linearize.decision.inquiry import SMALL_WITH_CYCLES, Inquiry
from linearize.decision.path_sizes import SLACK
from linearize.decision.paths.fitting import Misfit, fit, sidetracks_of, within
from linearize.decision.paths.pricing import padded, price
from linearize.decision.paths.sampling import crossings
from linearize.decision.two_paths import TwoPaths
from linearize.model.digraph import Path

_FIRST_ATTEMPTS = 30
_SUSPECTS_TRIED = 8
_CROSSINGS_TRIED = 300
_PRICED_AT_ONCE = 500


class Linearization(NamedTuple):
    """Arc costs that give every path its cost, with the identities if those proved it."""

    costs: Numbers
    identities: Identities | None = None


Answer = Linearization | TwoPaths | Misfit


def linearize(inquiry: Inquiry, form: str = "auto") -> Answer:
    """It raises `OutOfTime` rather than guess."""
    graph = inquiry.graph
    if inquiry.table.degree() < 2:
        nothing = Numbers(np.zeros(graph.m, np.int64))
        return Linearization(with_linear(graph, inquiry.table, nothing), ())
    steps = {"identities": [_by_identities], "search": [_by_complete_search]}
    try:
        for step in steps.get(form, [_by_sampling, _by_identities, _by_complete_search]):
            try:
                if (answer := step(inquiry)) is not None:
                    return _simplest_evidence(inquiry, answer)
            except TooLargeError as error:  # the later steps may need less memory
                inquiry.known["memory"] = f"One step was left out, as {str(error).split(';')[0]}."
        if form in steps:
            raise OutOfTime
        return _simplest_evidence(inquiry, _by_more_sampling(inquiry))
    except OutOfTime:
        if count := inquiry.refuter.balanced:
            inquiry.known["systems"] = f"All of {count:,} sampled two-path systems balance."
        raise


def _by_sampling(inquiry: Inquiry) -> Answer | None:
    inquiry.report(None, "sampling two-path systems")
    return inquiry.refuter.search(_FIRST_ATTEMPTS)


def _by_identities(inquiry: Inquiry) -> Answer | None:
    graph, table = inquiry.graph, inquiry.table
    small = len(graph.leaving.arcs) <= SMALL_WITH_CYCLES
    inquiry.report(None, "looking for identities")
    seconds = inquiry.clock.remaining  # most of them stay for a complete search, if it can finish
    clock = Clock(min(seconds, SECONDS_WITH_CYCLES) / 20 if small else 0.75 * seconds)
    noise = 0.0
    if inquiry.tolerance and small:  # so little that all of it together spoils no path
        noise = SLACK * inquiry.tolerance * inquiry.sizes.least * graph.m ** -table.degree()
    elif inquiry.tolerance:
        noise = inquiry.tolerance * inquiry.sizes.bearable[graph.leaving.arcs].min()
    with suppress(OutOfTime):
        at_vertices = turn_costs(graph, table, float(noise), clock)
        wider = identities.attempts(graph, table, float(noise), clock)
        for found in chain([at_vertices] if at_vertices else [], wider):
            if isinstance(found, identities.Proof):
                return Linearization(with_linear(graph, table, pack(found.costs)), found.identities)
            inquiry.known["identities"] = "Flow conservation and the like do not prove a yes."
            inquiry.suspects = found.suspects
            if refutation := _around_suspects(inquiry):
                return refutation
    return None


def _by_complete_search(inquiry: Inquiry) -> Answer | None:
    if (unfolding := inquiry.unfolding) is None:
        return None
    count = rounded(unfolding.dag.count_paths())
    inquiry.known["search"] = f"A complete search of the {count} paths did not finish."
    found = complete_search(
        inquiry.graph, unfolding, inquiry.table, inquiry.tolerance, inquiry.clock, inquiry.report
    )
    return Linearization(found) if isinstance(found, Numbers) else found


def _by_more_sampling(inquiry: Inquiry) -> Answer:
    """Ever more systems, and the paths that they hold, which may misfit without any witness."""
    refuter, clock, attempts = inquiry.refuter, inquiry.clock, _FIRST_ATTEMPTS
    while True:
        inquiry.report(clock.elapsed / clock.limit, f"{refuter.balanced:,} systems balance")
        if found := _around_suspects(inquiry) or refuter.search(attempts):
            return found
        if misfit := _misfit_among(inquiry, sorted(refuter.paths)):
            return misfit
        attempts *= 2


def _around_suspects(inquiry: Inquiry) -> Answer | None:
    """At a junction of three two-way streets, for example, it takes six paths to refute."""
    refuter, suspects = inquiry.refuter, inquiry.suspects
    for suspect in refuter.sampler.rng.sample(suspects, min(len(suspects), _SUSPECTS_TRIED)):
        if violated := refuter.search(_FIRST_ATTEMPTS, suspect):
            return violated
        paths = set()
        for path in inquiry.steady_sampler.paths_around(chain.from_iterable(suspect)):
            check_time(inquiry.clock)
            paths.add(path)
        refuter.paths |= paths
        if misfit := _misfit_among(inquiry, sorted(paths)):
            return misfit
    return None


def _misfit_among(inquiry: Inquiry, paths: list[Path]) -> Misfit | None:
    clock, sizes_from = inquiry.clock, 2 if inquiry.tolerance else None
    with suppress(TooLargeError):  # pricing needs a factor multiplied out
        batches = [
            price(inquiry.table, padded(paths[first : first + _PRICED_AT_ONCE]), sizes_from, clock)
            for first in range(0, len(paths), _PRICED_AT_ONCE)
        ]
        found = fit(sidetracks_of(inquiry.graph), batches.copy, within(inquiry.tolerance), clock)
        return found if isinstance(found, Misfit) else None
    return None


def _simplest_evidence(inquiry: Inquiry, answer: Answer) -> Answer:
    """A witness in place of a combination, if its paths form one."""
    if isinstance(answer, Misfit):
        with suppress(OutOfTime):
            systems = islice(crossings(inquiry.graph, answer.paths()), _CROSSINGS_TRIED)
            return inquiry.refuter.first_violated(systems) or answer
    return answer
