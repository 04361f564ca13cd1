"""Branch and bound: a long search is divided into problems, and a problem into slices."""

import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from linearize.base.progress import ProgressCallback
from linearize.base.scalars import Exact
from linearize.base.threads import ThreadPool
from linearize.model.digraph import Path
from subspace.bounds.chain_costs import ChainCosts
from subspace.bounds.cyclic.costs import CyclicCosts
from subspace.search.dense.attempt import Attempt
from subspace.search.dense.depth_first import OpenNodes
from subspace.search.dense.explore import children, explore
from subspace.search.dense.problem import AcyclicProblem, CyclicProblem, Problem
from subspace.search.dense.quantised import Quantised
from subspace.search.dense.settings import Resources
from subspace.search.workers import Cluster, Threads

_STEPS_PER_FRONTIER_NODE = 1e6


@dataclass(frozen=True)
class _Place:
    """Where a problem lies in the whole search."""

    elsewhere: Exact  # a bound for what is open outside it
    done: float = 0.0
    share: float = 1.0
    depth: int = 0


def branch_and_bound(
    acyclic: ChainCosts | None, cyclic: CyclicCosts | None, attempt: Attempt, resources: Resources
) -> None:
    """Search the paths of `acyclic`, which come from a split, and then the others of `cyclic`."""
    with ThreadPool(resources.threads) as pool:
        workers = Threads(pool) if resources.client is None else Cluster(resources.client)
        search = _Search(attempt, workers, resources.report)
        problems: list[Problem[Any]] = []
        if acyclic is not None:
            problems.append(AcyclicProblem(Quantised.of(acyclic, attempt.gap), attempt))
        if cyclic is not None:
            problems.append(CyclicProblem(cyclic, attempt, turning_back=acyclic is not None))
        for _ in zip_longest(*(problem.tune(pool, workers.slots()) for problem in problems)):
            pass
        for problem in problems:
            elsewhere = attempt.incumbent.best[0]
            if not attempt.stopped and search.finish(problem, _Place(elsewhere)):
                attempt.raise_bound(problem.part, elsewhere)
            problem.record()


class _Search:
    def __init__(
        self, attempt: Attempt, workers: Threads | Cluster, report: ProgressCallback
    ) -> None:
        self._attempt, self._incumbent = attempt, attempt.incumbent
        self._settings = attempt.settings
        self._workers, self._report = workers, report

    def finish(self, problem: Problem[Any], place: _Place) -> bool:
        """Whether the problem was searched to its end."""
        frontier = self._frontier(problem)
        self._note(problem.part, problem.least(frontier), place, 0)
        first = children(problem.tree, OpenNodes.root(problem.tree.depth), problem.cutoff)[0]
        schedule, repaid = self._settings.retuning
        expense = len(first.nodes) * problem.expense(schedule) * max(1, self._workers.slots() / 2)
        if (
            not isinstance(problem, AcyclicProblem)
            or problem.costs.higher
            or place.depth == self._settings.retuning_depth
            or problem.work <= repaid * expense
        ):
            with self._workers.sharing(problem.tree) as tree:
                return self._in_slices(problem, tree, frontier, place)

        first = problem.unfinished(first.take(np.argsort(first.bounds, kind="stable")))
        share = place.share / max(1, len(first.nodes))
        for i, child in enumerate(
            self._prepared(problem, list(map(problem.tree.path, first.nodes)))
        ):
            elsewhere = min(place.elsewhere, problem.least(first.take(slice(i + 1, None))))
            inner = _Place(elsewhere, place.done + i * share, share, place.depth + 1)
            if self._attempt.stopped or not self.finish(child, inner):
                return False
        return True

    def _prepared(self, problem: AcyclicProblem, prefixes: list[Path]) -> Iterator[AcyclicProblem]:
        """With more than one worker, each child is tuned while the one before it is searched."""
        if self._workers.slots() == 1:
            yield from map(problem.after, prefixes)
            return
        with ThreadPoolExecutor(1) as pool:
            ahead = [pool.submit(problem.after, prefix) for prefix in prefixes[:1]]
            for i in range(len(prefixes)):
                ahead += [pool.submit(problem.after, prefix) for prefix in prefixes[i + 1 : i + 2]]
                yield ahead.pop(0).result()

    def _frontier(self, problem: Problem[Any]) -> OpenNodes:
        """Open the nodes of least bound first, so that the bound rises while the search runs."""
        waiting = OpenNodes.root(problem.tree.depth)
        for _ in range(200):
            least = 1 + len(waiting.nodes) // 32
            found = children(problem.tree, waiting.take(slice(least)), problem.cutoff)[0]
            waiting = OpenNodes.join(problem.unfinished(found), waiting.take(slice(least, None)))
            waiting = waiting.take(np.argsort(waiting.bounds, kind="stable"))
            self._incumbent.nodes += least
            wanted = min(self._settings.frontier, problem.work / _STEPS_PER_FRONTIER_NODE)
            if not 0 < len(waiting.nodes) < wanted or self._attempt.stopped:
                break
        return waiting

    def _in_slices(
        self, problem: Problem[Any], tree: Any, waiting: OpenNodes, place: _Place
    ) -> bool:
        """Each slice starts with the best cost known, and hands back what it leaves open."""
        workers, settings = self._workers, self._settings
        most_steps, most_nodes = settings.slice_size or (workers.steps, workers.nodes)
        running: dict[Future[tuple[OpenNodes, int, int]], OpenNodes] = {}
        spent, slots, noted = 0, 0, -1.0
        try:
            while len(waiting.nodes) or running:
                stopped = self._attempt.stopped
                if time.monotonic() >= noted + settings.report_seconds or not slots or stopped:
                    slots, noted = workers.slots(), time.monotonic()
                    done = spent / max(problem.work, 1.05 * spent, 1)
                    self._note(problem.part, problem.least(waiting, *running.values()), place, done)
                if stopped:
                    return False
                while len(waiting.nodes) and len(running) < slots:
                    size = min(most_nodes, -(-len(waiting.nodes) // (slots - len(running))))
                    part, waiting = waiting.take(slice(size)), waiting.take(slice(size, None))
                    task = workers.submit(explore, tree, part, problem.cutoff, most_steps)
                    running[task] = part
                for task in wait(running, 0.1, FIRST_COMPLETED).done:
                    left, expanded, steps = task.result()
                    waiting = OpenNodes.join(problem.unfinished(left), waiting)
                    self._incumbent.nodes += expanded
                    spent += steps
                    del running[task]
            return True
        finally:
            for task in running:
                task.cancel()

    def _note(self, part: int, least: Exact, place: _Place, done: float) -> None:
        self._attempt.raise_bound(part, min(least, place.elsewhere))
        self._report(place.done + done * place.share, str(self._incumbent))
