"""The sparse search from start to end: the root, and then slices of the best open cases."""

import heapq
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from linearize.base.clock import Clock
from linearize.base.scalars import Exact
from linearize.base.threads import ThreadPool
from subspace.bounds.sparse.narrowing import Case
from subspace.bounds.sparse.root import Root
from subspace.search.dense.settings import Resources
from subspace.search.sparse.explore import Job, Slice, explore, split
from subspace.search.workers import Cluster, Threads

_SHORTEST_SLICE, _LONGEST_SLICE = 0.1, 2.0  # seconds
_EXACT_NODES = 100  # after which floats may tie within their rounding


class SparseSearch:
    """It can be run again after its clock has stopped, and then goes on where it was."""

    def __init__(self, root: Root, resources: Resources) -> None:
        self.root, self._resources, self._incumbent = root, resources, root.incumbent
        self._job = Job(root.problem, root.incumbent, root.effort)
        self._proof: dict[int, dict[str, Any]] = {1: root.node}
        self._open: list[tuple[Exact, int, Case]] = []  # a heap, with the labels negated

    def run(self, clock: Clock) -> None:
        """Search until the incumbent is proven or the clock stops."""
        root, incumbent = self.root, self._incumbent
        if "split" not in root.node:
            root.narrow(clock, lambda _: self._resources.report(None, str(incumbent)))
            if root.tuned is None or incumbent.proven or clock.stopped:
                return
            self._push(split(1, root.case, root.tuned, root.node))
        if self._resources.client is not None:
            incumbent.allow_rounding()  # the cluster's copies cannot be told later
        with ExitStack() as stack:
            if (client := self._resources.client) is None:
                pool = stack.enter_context(ThreadPool(self._resources.threads))
            workers = Threads(pool) if client is None else Cluster(client)
            self._share_out(workers, stack.enter_context(workers.sharing(self._job)), clock)

    def proof(self) -> list[dict[str, Any]]:
        """The nodes in preorder. One that was never reached has no steps."""
        nodes, labels = [], [1]
        while labels:
            label = labels.pop()
            node = dict(self._proof.get(label, {}))
            nodes.append(node | {"steps": list(node.get("steps", ()))})
            labels += [2 * label + 1, 2 * label] if "split" in node else []
        return nodes

    def _share_out(self, workers: Threads | Cluster, job: Any, clock: Clock) -> None:
        running: dict[Future[Slice], tuple[int, Case]] = {}
        remote = isinstance(workers, Cluster)
        while self._take_stock([case for _, case in running.values()]):
            while self._open and not clock.stopped and len(running) < workers.slots():
                _, negated, case = heapq.heappop(self._open)
                seconds = min(max(_SHORTEST_SLICE, clock.used / 20), _LONGEST_SLICE)
                limits = seconds, clock.remaining if remote else clock
                task = workers.submit(
                    explore, job, -negated, case, self._incumbent.best[1], *limits
                )
                running[task] = -negated, case
            if not running or (remote and clock.stopped):
                break
            for finished in wait(running, 0.1, FIRST_COMPLETED).done:
                self._take_in(finished.result())
                del running[finished]
        for unfinished in running:
            unfinished.cancel()
        self._push(list(running.values()))

    def _take_stock(self, running: list[Case]) -> bool:
        """Raise the bound to the least of the open cases, and say whether the search goes on."""
        if bounds := [case.bound for case in running] + [bound for bound, *_ in self._open[:1]]:
            self._incumbent.raise_bound(min(bounds))
        else:
            self._incumbent.close()
        self._resources.report(None, str(self._incumbent))
        return not self._incumbent.proven

    def _take_in(self, done: Slice) -> None:
        if done.best is not None and done.best != self._incumbent.best[1]:
            self._incumbent.offer(done.best)
        self._incumbent.nodes += done.nodes
        if self._incumbent.nodes > _EXACT_NODES:
            self._incumbent.allow_rounding()
        for label, node in done.proof.items():  # a case that was cut short has earlier steps
            earlier = self._proof.get(label, {}).get("steps", [])
            self._proof[label] = node | {"steps": earlier + node["steps"]}
        self._push(done.open_cases)

    def _push(self, cases: list[tuple[int, Case]]) -> None:
        for label, case in cases:  # of two cases with one bound, the deeper comes first
            heapq.heappush(self._open, (case.bound, -label, replace(case, tuner=None)))
