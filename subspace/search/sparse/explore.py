"""One slice of the search: depth first below one case, for a short while."""

from dataclasses import dataclass, field, replace
from typing import Any

from linearize.base.clock import Clock
from linearize.model.digraph import Path
from subspace.bounds.incumbent import Incumbent
from subspace.bounds.sparse.narrowing import Case, Narrowing
from subspace.bounds.sparse.problem import Problem
from subspace.bounds.sparse.tuning import Tuned
from subspace.search.sparse.branching import choose_sides

_SET_UP_SHARE = 0.2  # of a slice, which building and solving its first relaxation may take


@dataclass(frozen=True)
class Job:
    """What all slices share. On a cluster, each process has its own copy of the incumbent."""

    problem: Problem
    incumbent: Incumbent
    effort: float


@dataclass
class Slice:
    """The root has the label 1, and the parts of the case n have the labels 2n and 2n + 1."""

    open_cases: list[tuple[int, Case]] = field(default_factory=list)
    proof: dict[int, dict[str, Any]] = field(default_factory=dict)
    nodes: int = 0
    best: Path | None = None


def explore(
    job: Job, label: int, case: Case, best: Path | None, seconds: float, clock: Clock | float
) -> Slice:
    """A process of a cluster cannot see the clock, and is given the time that remains."""
    clock = clock if isinstance(clock, Clock) else Clock(clock)
    if best is not None and best != job.incumbent.best[1]:
        job.incumbent.offer(best)
    done, began = Slice([(label, replace(case))]), clock.used
    while done.open_cases and not clock.stopped:
        if done.nodes == 1:
            seconds = max(seconds, (clock.used - began) / _SET_UP_SHARE)
        if done.nodes and clock.used - began > seconds:
            break
        label, case = done.open_cases.pop()
        if case.bound > job.incumbent.wanted:
            continue
        node: dict[str, Any] = {"steps": []}
        record = node["steps"].append if job.incumbent.certify else None
        tuned = Narrowing(job.problem, job.incumbent, clock, record, job.effort).narrow(case)
        done.nodes += 1
        if tuned is not None:
            done.open_cases += [(label, case)] if clock.stopped else split(label, case, tuned, node)
        if job.incumbent.certify:
            done.proof[label] = node
    done.open_cases = [(label, replace(case, tuner=None)) for label, case in done.open_cases]
    done.best = job.incumbent.best[1]
    return done


def split(label: int, case: Case, tuned: Tuned, node: dict[str, Any]) -> list[tuple[int, Case]]:
    """The two parts of a case that has been narrowed, with the more promising one last."""
    corridor = case.tuned_by.relaxation.corridor
    sides = choose_sides(corridor, case.alive(), tuned.flow, tuned.stake)
    first, second = node["split"] = [corridor.arcs[side] for side in sides]
    return [(2 * label + 1, case.without(second)), (2 * label, case.without(first))]
