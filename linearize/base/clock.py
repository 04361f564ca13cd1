"""Time limits and Ctrl-C, for searches that return their best result so far."""

import math
import numbers
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import TypeVar

from linearize.base.errors import InputError, quote

T = TypeVar("T")

_GRACE_SECONDS = 0.7


class Stopwatch:
    """The total time between calls of `start` and `stop`, which may be nested."""

    def __init__(self) -> None:
        self._depth = 0
        self._state: tuple[float, float | None] = 0.0, None  # one value, as other threads read it

    def start(self) -> None:
        self._depth += 1
        self._state = self.seconds, time.monotonic()

    def stop(self) -> None:
        self._depth -= 1
        if not self._depth:
            self._state = self.seconds, None

    @property
    def seconds(self) -> float:
        total, since = self._state
        return total if since is None else total + time.monotonic() - since


COMPILING = Stopwatch()
"""How long this process has spent compiling loops, which happens once after installing."""


class Clock:
    """`stopped` is None while the search may go on, and then `time-limit` or `interrupted`.

    The time spent compiling is part of `elapsed`, and does not count towards the limit.
    """

    def __init__(self, limit: float | None) -> None:
        if limit is not None and not (isinstance(limit, numbers.Real) and float(limit) >= 0):
            raise InputError(f"the time limit is {quote(limit)}; give 0 or more seconds")
        self.limit = math.inf if limit is None else float(limit)
        self._start, self._compiled_before = time.monotonic(), COMPILING.seconds
        self._interrupted = False

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def used(self) -> float:
        """The seconds that count towards the limit."""
        return max(0.0, self.elapsed - (COMPILING.seconds - self._compiled_before))

    @property
    def remaining(self) -> float:
        return max(0.0, self.limit - self.used)

    @property
    def stopped(self) -> str | None:
        if self._interrupted:
            return "interrupted"
        return None if self.remaining else "time-limit"

    def pace(self, share: float, reserve: float = 0) -> Callable[[], float]:
        """A function that tells how much is used of that `share` of the time now remaining.

        The last `reserve` seconds do not count as remaining.
        """
        began, budget = self.used, share * max(0.0, self.remaining - reserve) + 1e-9
        return lambda: (self.used - began) / budget

    def result_of(self, job: Callable[[], T]) -> T | None:
        """Supervise `job`. The result is None if the clock stops before it starts or ends."""
        results: list[T] = []
        if not self.stopped:
            self.supervise(lambda: results.append(job()))
        return next(iter(results), None)

    def supervise(self, search: Callable[[], None]) -> None:
        """Run `search` until it ends or the clock stops. It is to watch `stopped` itself.

        It runs on a thread of its own, so that a step which cannot be cut short is left to
        finish in the background, and does not hold up the answer.
        """
        pool = ThreadPoolExecutor(1)
        running: Future[None] = pool.submit(copy_context().run, search)
        pool.shutdown(wait=False)
        try:
            while not running.done() and not self.stopped:
                wait([running], min(0.1, self.remaining))
        except BaseException as error:
            self._interrupted = True
            if not isinstance(error, KeyboardInterrupt):
                raise
        if wait([running], _GRACE_SECONDS).done:
            running.result()
