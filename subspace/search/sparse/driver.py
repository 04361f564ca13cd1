"""The sparse search from start to end: the root, and then slices of the best open cases."""

import heapq
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from linearize.base.scalars import Exact
from linearize.base.threads import ThreadPool
from subspace.bounds.sparse.narrowing import Case
from subspace.bounds.sparse.root import Root
from subspace.search.dense.driver import Resources
from subspace.search.sparse.explore import Job, Slice, explore, split
from subspace.search.workers import Cluster, Threads

_SHORTEST_SLICE, _LONGEST_SLICE = 0.1, 2.0  # seconds


class SparseSearch:
    """It goes on from a root that has been narrowed. It can be paused and run again."""

    def __init__(self, root: Root, resources: Resources) -> None:
        self._resources, self._incumbent = resources, root.incumbent
        self._job = Job(root.problem, root.incumbent, root.certify, root.effort)
        self._proof: dict[int, dict[str, Any]] = {1: root.node}
        self._open: list[tuple[Exact, int, Case]] = []
        if root.tuned is not None:
            self._incumbent.allow_rounding()
            self._push(split(1, root.case, root.tuned, root.node))

    def run(self, until: float) -> None:
        """Search until the incumbent is proven, the clock stops, or it shows `until` seconds."""
        clock, client = self._resources.clock, self._resources.client
        running: dict[Future[Slice], Case] = {}
        with ExitStack() as stack:
            workers: Threads | Cluster
            if client is None:
                workers = Threads(stack.enter_context(ThreadPool(self._resources.threads)))
            else:
                workers = Cluster(client)
            job = stack.enter_context(workers.sharing(self._job))
            while self._take_stock(running):
                paused = clock.stopped or clock.used >= until
                while self._open and not paused and len(running) < workers.slots():
                    _, label, case = heapq.heappop(self._open)
                    seconds = min(max(_SHORTEST_SLICE, clock.used / 20), _LONGEST_SLICE)
                    time = clock if client is None else clock.remaining
                    arguments = job, -label, case, self._incumbent.best[1], seconds, time
                    running[workers.submit(explore, *arguments)] = case
                if not running or (clock.stopped and client is not None):
                    break
                for finished in wait(running, 0.1, FIRST_COMPLETED).done:
                    self._take_in(finished.result())
                    del running[finished]
            for unfinished in running:
                unfinished.cancel()

    def proof(self) -> list[dict[str, Any]]:
        """The nodes in preorder. One that was never reached has no steps."""
        nodes, labels = [], [1]
        while labels:
            label = labels.pop()
            nodes.append(self._proof.get(label, {"steps": []}))
            labels += [2 * label + 1, 2 * label] if "split" in nodes[-1] else []
        return nodes

    def _take_stock(self, running: dict[Future[Slice], Case]) -> bool:
        """Raise the bound to the least of the open cases, and say whether the search goes on."""
        bounds = [case.bound for case in running.values()] + [b for b, *_ in self._open[:1]]
        if bounds:
            self._incumbent.raise_bound(min(bounds))
        else:
            self._incumbent.close()
        self._resources.report(None, str(self._incumbent))
        return not self._incumbent.proven

    def _take_in(self, done: Slice) -> None:
        if done.best is not None and done.best != self._incumbent.best[1]:
            self._incumbent.offer(done.best)
        self._incumbent.nodes += done.nodes
        self._proof.update(done.proof)
        self._push(done.open_cases)

    def _push(self, cases: list[tuple[int, Case]]) -> None:
        for label, case in cases:  # of two cases with one bound, the deeper comes first
            heapq.heappush(self._open, (case.bound, -label, replace(case, tuner=None)))
