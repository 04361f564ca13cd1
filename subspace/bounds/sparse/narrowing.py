"""Bounding one case: raise its bound and drop its arcs in turn, for as long as that helps."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.clock import Clock
from linearize.base.scalars import Exact
from subspace.bounds.incumbent import Incumbent
from subspace.bounds.sparse.corridor import Corridor
from subspace.bounds.sparse.dominance import dominated_arcs
from subspace.bounds.sparse.guesses import along_flow, best_replies, without_loops
from subspace.bounds.sparse.listing import Listing
from subspace.bounds.sparse.problem import Problem
from subspace.bounds.sparse.relaxation import Relaxation
from subspace.bounds.sparse.states import MOST_MEMORY
from subspace.bounds.sparse.tuning import Tuned, Tuner
from subspace.bounds.sparse.walks import BLOCKED

_SHRUNK = 0.5  # the share of its arcs at which a relaxation is built anew
_SMALL = 100  # arcs, below which that does not pay
_COARSE = 2**12  # the factor by which the range of the costs has to fall for a finer unit
_WORK_BETWEEN_LOOKS = 20_000_000
_WORK_OF_PRICING = 200_000
_REACH = 30  # times the work of a case, which is about what branching on it would take
_REMEMBERED_ARCS = 100_000  # the arcs times the memory, up to which the memory is raised
_REPLIES = 12
_TIES = 8  # paths that were priced in vain, after which floats may tie within their rounding


@dataclass(eq=False)
class Case:
    """The paths along `arcs`, none of which costs less than `bound`.

    Its walks remember at least `memory` arcs, and the terms numbered in `far` go into the rows.
    """

    arcs: Ints
    bound: Exact
    memory: int = 0
    far: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    tuner: Tuner | None = None

    @property
    def tuned_by(self) -> Tuner:
        """The tuner of a case that is being narrowed, or has just been."""
        assert self.tuner is not None
        return self.tuner

    def alive(self) -> Array:
        """Which arcs of the tuner's corridor belong to the case."""
        arcs = self.tuned_by.relaxation.corridor.arcs
        return np.bincount(np.searchsorted(arcs, self.arcs), minlength=len(arcs)) > 0

    def without(self, arcs: Ints) -> "Case":
        tuner = self.tuner and self.tuner.fork()
        return replace(self, arcs=np.setdiff1d(self.arcs, arcs, assume_unique=True), tuner=tuner)


class Narrowing:
    """`record`, if there is one, receives the steps that prove what is done to a case.

    `effort` scales the work that is spent on listing paths. With 0 only a lone path is listed.
    """

    def __init__(
        self,
        problem: Problem,
        incumbent: Incumbent,
        clock: Clock,
        record: Callable[[dict[str, Any]], None] | None = None,
        effort: float = 1,
    ) -> None:
        self._problem, self._incumbent, self._clock = problem, incumbent, clock
        self._record, self._effort, self._ties = record, effort, 0

    def narrow(self, case: Case, raised: Callable[[Exact], None] = lambda _: None) -> Tuned | None:
        """None if no path of the case is worth finding, and otherwise the flow to branch on.

        `raised` is told each better bound. If the clock stops, the flow may be empty.
        """
        while True:
            fresh = self._is_stale(case)
            if fresh and not self._rebuild(case):
                return None
            tuner, relaxation, alive = case.tuned_by, case.tuned_by.relaxation, case.alive()
            for thorough in (False, True) if fresh and tuner.has_multipliers else (True,):
                cutoff = self._cutoff(relaxation)
                tuned = tuner.tune(alive, cutoff, self._clock, thorough)
                if tuned.estimate.value <= cutoff:
                    self._guess(relaxation, alive, tuned, _REPLIES if fresh else 1)
                if self._settle(case, tuned, raised):
                    return None
                alive = case.alive()
                if self._clock.stopped:
                    return tuned
                if self._is_stale(case):
                    break
            else:
                gain = cutoff - self._cutoff(relaxation)
                outdated = tuner.has_multipliers and 2 * gain > cutoff - tuned.estimate.value
                if not (outdated or tuned.flow[~alive].sum() > 0.5 or _learn(case, tuned)):
                    return replace(tuned, flow=tuned.flow * alive)

    def _cutoff(self, relaxation: Relaxation) -> int:
        return relaxation.in_units(self._incumbent.wanted)

    def _is_stale(self, case: Case) -> bool:
        if case.tuner is None:
            return True
        relaxation = case.tuner.relaxation
        size, span = relaxation.corridor.graph.m, self._incumbent.best[0] - relaxation.constant
        coarse = (
            self._incumbent.best[0] < case.tuner.ceiling and 0 <= span < relaxation.span / _COARSE
        )
        return coarse or (size > _SMALL and len(case.arcs) < _SHRUNK * size)

    def _rebuild(self, case: Case) -> bool:
        """Build the relaxation of the arcs that are left. False if they hold no path."""
        corridor = self._corridor(case)
        if corridor and (pairs := dominated_arcs(self._problem, corridor, self._clock)):
            self._note({"rule": "dominated", "pairs": corridor.arcs[pairs]})
            case.arcs = np.delete(corridor.arcs, [arc for arc, _ in pairs])
            corridor = self._corridor(case)
        if corridor is None:
            return False
        ceiling = self._incumbent.best[0]
        case.tuner = Tuner(
            Relaxation(self._problem, corridor, ceiling, case.memory, case.far), ceiling
        )
        return True

    def _corridor(self, case: Case) -> Corridor | None:
        self._note({"rule": "prune"})
        if corridor := Corridor.of(self._problem, case.arcs):
            case.arcs, entering = corridor.arcs, corridor.graph.entering.first[1:]
            levels = np.column_stack([corridor.arcs[entering], corridor.level[1:]])
            self._note({"rule": "levels", "levels": levels})
        return corridor

    def _guess(self, relaxation: Relaxation, alive: Array, tuned: Tuned, rounds: int) -> None:
        self._offer(relaxation, tuned.walks)
        if tuned.estimate.weights is not None:
            self._offer(relaxation, along_flow(relaxation, alive, tuned.flow))
        if relaxation.far.any():
            self._offer(relaxation, best_replies(relaxation, alive, tuned.flow, rounds))

    def _offer(self, relaxation: Relaxation, walks: Iterable[Ints]) -> None:
        """Offer the best of the walks, with its cycles cut out, if it may be worth finding."""
        paths = [without_loops(relaxation.corridor.graph, walk) for walk in walks]
        prices = list(map(relaxation.price, paths))
        if paths and min(prices) <= self._cutoff(relaxation):
            best = paths[prices.index(min(prices))]
            self._incumbent.offer(tuple(relaxation.corridor.arcs[best].tolist()))

    def _settle(self, case: Case, tuned: Tuned, raised: Callable[[Exact], None]) -> bool:
        """Drop the arcs that a bound rules out, and try to list the paths. True if that was all."""
        relaxation, estimate = case.tuned_by.relaxation, tuned.estimate
        step = relaxation.describe(estimate) if self._record else {}
        if estimate.value > (cutoff := self._cutoff(relaxation)):
            self._note(step)
            return True
        value, corridor = int(estimate.value), relaxation.corridor
        detour, excess = relaxation.detours(estimate)
        moves = np.flatnonzero(detour <= min(cutoff - value, BLOCKED - 1))
        kept = np.flatnonzero(np.bincount(relaxation.states.arc[moves]))
        if self._record:
            step["drop"] = np.setdiff1d(case.arcs, corridor.arcs[kept], assume_unique=True)
        step["list"] = False
        self._note(step)
        case.arcs = corridor.arcs[kept]
        case.bound = max(case.bound, relaxation.constant + relaxation.unit * value)
        raised(case.bound)
        lone = np.bincount(corridor.graph.tail[kept]).max() == 1  # such a path cannot be split
        work = math.inf if lone else self._effort * tuned.work
        step["list"] = self._list(relaxation, value, Listing(relaxation, moves, excess), work)
        return bool(step["list"])

    def _list(self, relaxation: Relaxation, value: int, listing: Listing, work: float) -> bool:
        """List paths for the given work, or for longer while the end seems to be in reach."""
        pricing, cutoff = 0, self._cutoff(relaxation)
        while not (listing.finished or self._clock.stopped):
            slack, spent = max(cutoff - value, -1), listing.work + pricing
            if spent >= work and spent >= _REACH * work * listing.share_done(slack):
                break
            share = int(min(work + 1, _WORK_BETWEEN_LOOKS))
            for path in listing.advance(slack, max(cutoff, -BLOCKED), share):
                if not self._incumbent.offer(tuple(relaxation.corridor.arcs[path].tolist())):
                    pricing, self._ties = pricing + _WORK_OF_PRICING, self._ties + 1
                    if self._ties >= _TIES:
                        self._incumbent.allow_rounding()
            cutoff = self._cutoff(relaxation)
        return listing.finished

    def _note(self, step: dict[str, Any]) -> None:
        if self._record:
            self._record(step)


def _learn(case: Case, tuned: Tuned) -> bool:
    """If the relaxed optimum is one walk that avoids some of its cost, mend the relaxation."""
    relaxation, flow = case.tuned_by.relaxation, tuned.flow
    if not flow.any() or not np.allclose(flow, np.rint(flow)):
        return False
    walk = tuned.walks[-1]
    if tuned.estimate.weights is not None:
        walk = next(along_flow(relaxation, flow > 0.5, flow), walk)
    loops, (unpaid, spans) = _loops(relaxation, walk), _unpaid_terms(relaxation, walk)
    memory = int(np.append(loops - 1, spans).min(initial=MOST_MEMORY + 1))
    if case.memory < memory <= MOST_MEMORY and len(case.arcs) * memory < _REMEMBERED_ARCS:
        case.memory = memory
    elif len(unpaid) and not len(loops):
        case.far = np.append(case.far, unpaid)
    else:
        return False
    case.tuner = None
    return True


def _loops(relaxation: Relaxation, walk: Ints) -> Ints:
    """The lengths of the cycles in a walk."""
    vertices = relaxation.corridor.graph.tail[walk]
    order = np.argsort(vertices, kind="stable")
    return np.asarray(np.diff(order)[np.diff(vertices[order]) == 0])


def _unpaid_terms(relaxation: Relaxation, walk: Ints) -> tuple[Ints, Ints]:
    """The numbers of the terms that a walk holds and does not pay, and the memory each needs."""
    place = np.full(relaxation.corridor.graph.m, -1)
    place[walk] = np.arange(len(walk))
    first, last = relaxation.terms.least(place), -relaxation.terms.least(-place)
    unpaid = (first >= 0) & (last - first > relaxation.states.memory) & ~relaxation.far
    return relaxation.term_numbers[unpaid], (last - first)[unpaid]
