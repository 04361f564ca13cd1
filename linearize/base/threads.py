"""How many threads the compiled loops use."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from linearize.base.errors import InputError
from linearize.base.scalars import check_count

_MOST_THREADS = 1024


def thread_count(workers: int | None) -> int:
    """The user's `workers`, checked, or by default one for each core."""
    threads = core_count() if workers is None else check_count("workers", workers, 1)
    if threads > _MOST_THREADS:
        raise InputError(
            f"workers is {threads}; give at most {_MOST_THREADS}, or leave it out to get one "
            "thread for each core"
        )
    return threads


def core_count() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class ThreadPool(ThreadPoolExecutor):
    """A pool of `size` threads."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self.size = size

    def divide(self, count: int, work: Callable[[slice], None], least: int) -> None:
        """Run `work` on slices that cover `range(count)`, each of `least` items or more."""
        pieces = max(1, min(self.size, count // least))
        parts = [slice(count * i // pieces, count * (i + 1) // pieces) for i in range(pieces)]
        others = [self.submit(work, part) for part in parts[1:]]
        work(parts[0])
        for other in others:
            other.result()
