"""Choosing the multipliers of a relaxation. Whatever is chosen, the bound is valid."""

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from linearize.base.arrays import Array, Floats, Ints
from linearize.base.clock import Clock
from linearize.base.scalars import Exact
from subspace.bounds.sparse.relaxation import Estimate, Relaxation
from subspace.bounds.sparse.tangents import Flow, Mixture

if TYPE_CHECKING:
    from subspace.bounds.sparse.program import Program

_FIRST_TANGENTS, _MOST_TANGENTS = 5, 300
_CLOSE_ENOUGH = 0.05  # what more tangents could gain, as a share of what would still be lacking
_PATIENCE = 12  # steps, within which the gap has to shrink by a tenth
_LEAST_WORK, _MOST_WORK_BEFORE_PROGRAM = 1_000_000, 30_000_000


@dataclass(frozen=True, eq=False)
class Tuned:
    """The best `estimate`, and the `flow` on each arc that costs about as much.

    `stake` tells how much hangs on each arc. `walks` are worth a try as paths, and the last is the
    estimate's own. `work` is the effort that was spent, in steps of a few nanoseconds.
    """

    estimate: Estimate
    flow: Floats
    stake: Floats
    walks: list[Ints]
    work: int


class Tuner:
    """Holds what the cases within one relaxation, which was built for `ceiling`, can share."""

    def __init__(self, relaxation: Relaxation, ceiling: Exact) -> None:
        self.relaxation, self.ceiling = relaxation, ceiling
        self._needs_rows = bool(relaxation.far.any())
        if not self._needs_rows and min(relaxation.linear.min(), relaxation.charges.min()) < 0:
            everything = np.ones(relaxation.corridor.graph.m, np.bool_)
            self._needs_rows = relaxation.estimate(everything).walks.cycle is not None
        self._programs: list[Program] = []  # at most one, which forks share
        self._mixture = Mixture()
        self._point = np.zeros(relaxation.factor.shape[1])

    @property
    def has_multipliers(self) -> bool:
        return self._needs_rows or bool(self.relaxation.norms.any())

    def fork(self) -> "Tuner":
        """A tuner for a case within this one's."""
        return copy.copy(self)

    def tune(self, alive: Array, cutoff: int, clock: Clock, thorough: bool) -> Tuned:
        """Raise the bound, but not far past `cutoff`. Unless `thorough`, do only what is quick."""
        relaxation = self.relaxation
        program = self._program() if thorough and self._needs_rows else None
        before = program.work if program else 0
        size = 30 * relaxation.states.graph.m + relaxation.factor.size // 2 + 30_000
        if relaxation.norms.any() and (thorough or not self._needs_rows):
            most = _MOST_TANGENTS if thorough else _FIRST_TANGENTS
            estimate, walks, steps = self._tangents(alive, cutoff, clock, program, most)
            flow, stake = self._spread(alive, estimate)
        else:
            estimate, found = self._step(alive, cutoff, clock, program, None)
            estimate, walks, steps = relaxation.without_negative_cycle(alive, estimate), [], 1
            flow = self._on_arcs(found or self._own_flow(estimate))
            stake = self._stakes(flow)
        if own := self._own_flow(estimate):
            walks.append(own.arcs)
        work = _LEAST_WORK + steps * size + (program.work - before if program else 0)
        if not thorough:  # listing may then spare us a large linear program
            work += min(int(relaxation.far.sum()) ** 2, _MOST_WORK_BEFORE_PROGRAM)
        return Tuned(estimate, flow, stake, walks, work)

    def _program(self) -> "Program":
        from subspace.bounds.sparse.program import Program

        if not self._programs:
            self._programs.append(Program(self.relaxation))
        return self._programs[0]

    def _step(
        self,
        alive: Array,
        cutoff: int,
        clock: Clock,
        program: "Program | None",
        point: Floats | None,
    ) -> tuple[Estimate, Flow | None]:
        """The best bound with one tangent, and the flow that attains it or a negative cycle."""
        relaxation = self.relaxation
        if program is None:
            estimate = relaxation.estimate(alive, None, point)
            if estimate.walks.cycle is None or point is None:
                return estimate, self._own_flow(estimate)
            return estimate, self._flow_of(estimate.walks.cycle, cycle=True)
        optimum = program.solve(alive, cutoff, point, clock)
        estimate = relaxation.estimate(alive, optimum.weights, point)
        arcs = np.flatnonzero(optimum.flow > 1e-7)
        amounts = optimum.flow[arcs]
        flow = Flow(arcs, amounts, optimum.cost, amounts @ relaxation.factor[arcs])
        return relaxation.without_negative_cycle(alive, estimate), flow if len(arcs) else None

    def _tangents(
        self, alive: Array, cutoff: int, clock: Clock, program: "Program | None", most: int
    ) -> tuple[Estimate, list[Ints], int]:
        """The best bound, the best walk that was met, and the number of steps.

        A point that makes a cycle negative gives no bound, so the next lies nearer to the best one.
        """
        mixture = self._mixture = self._mixture.within(alive)
        best: Estimate | None = None
        reach, steps, gaps = 1.0, 0, list[float]()
        while steps < most:
            target, cost = mixture.optimise() or (self._point, np.inf)
            if best and (cost - best.value <= _CLOSE_ENOUGH * (cutoff - cost) or clock.stopped):
                break
            if best:
                gaps.append(cost - best.value)
                stalled = len(gaps) > _PATIENCE and not gaps[-1] < 0.9 * gaps[-1 - _PATIENCE]
                if stalled or gaps[-1] <= 1e-7 * abs(cost):
                    break
            point = self._point + reach * (target - self._point)
            estimate, flow = self._step(alive, cutoff, clock, program, point)
            steps += 1
            reach = min(1, 1.5 * reach) if estimate.walks.cycle is None else 0.6 * reach
            if estimate.walks.cycle is None and (best is None or estimate.value > best.value):
                best, self._point = estimate, point
            if flow is None or estimate.value > cutoff:
                break
            mixture.add(flow)
        best = best or self.relaxation.without_negative_cycle(
            alive, self.relaxation.estimate(alive)
        )
        paths = [flow for flow in mixture.flows if not flow.cycle and program is None]
        paths.sort(key=lambda flow: flow.cost + flow.image @ flow.image)
        return best, [flow.arcs for flow in paths[:1]], steps

    def _spread(self, alive: Array, estimate: Estimate) -> tuple[Floats, Floats]:
        if self._mixture.weights.any():
            return self._mixture.spread(len(alive))
        flow = self._on_arcs(self._own_flow(estimate))
        return flow, self._stakes(flow)

    def _stakes(self, flow: Floats) -> Floats:
        """The more undecided an arc is, and the more its far terms weigh, the more is at stake."""
        relaxation, weight = self.relaxation, np.ones(len(flow))
        if relaxation.far.any():
            terms = relaxation.terms
            sizes = np.minimum(abs(relaxation.term_costs), 2.0**52) * relaxation.far
            weight += np.sqrt((sizes * terms.least(flow)) @ terms.members)
        return np.asarray(weight * (np.clip(flow * (1 - flow), 0, 1) + 1e-6))

    def _own_flow(self, estimate: Estimate) -> Flow | None:
        if not -np.inf < estimate.value < np.inf:
            return None
        return self._flow_of(self.relaxation.shortest_moves(estimate.walks))

    def _flow_of(self, moves: Ints, cycle: bool = False) -> Flow:
        relaxation, arcs = self.relaxation, self.relaxation.states.arc[moves]
        cost = (relaxation.linear[arcs] + relaxation.charges[moves]).sum(dtype=np.float64)
        return Flow(arcs, np.ones(len(arcs)), float(cost), relaxation.factor[arcs].sum(0), cycle)

    def _on_arcs(self, flow: Flow | None) -> Floats:
        m = self.relaxation.corridor.graph.m
        return np.asarray(np.bincount(flow.arcs, flow.amounts, m)) if flow else np.zeros(m)
