"""Where the slices of the search run: on threads, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from linearize.base.errors import InputError, import_extra, quote
from linearize.base.source_code import package_digest
from linearize.base.threads import ThreadPool

T = TypeVar("T")

_PACKAGES = "linearize", "subspace"


class Threads:
    """A slice of the dense search is `steps` steps, below up to `nodes` nodes."""

    steps, nodes = 30_000_000, 256

    def __init__(self, pool: ThreadPool) -> None:
        self._pool = pool

    def slots(self) -> int:
        """How many slices to have under way."""
        return self._pool.size

    def submit(self, task: Callable[..., T], *arguments: Any) -> Future[T]:
        return self._pool.submit(task, *arguments)

    @contextmanager
    def sharing(self, data: object) -> Iterator[Any]:
        """Yield what stands for the data among the arguments of a task."""
        yield data


class Cluster:
    """The scheduler keeps the data and each running slice, so it reruns what a lost worker held.

    A worker with other source code could prune wrongly. So each one is checked when it is first
    seen, and since a worker can join at any moment, each task checks its worker again.
    """

    steps, nodes = 200_000_000, 2048

    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._digest, self._checked = _own_digest(), set[str]()
        self.slots()

    def slots(self) -> int:
        """Two for each thread, so that one slice is on its way while the other runs."""
        with self._failures_named():
            return 2 * max(1, self._count_threads())

    def submit(self, task: Callable[..., T], *arguments: Any) -> Future[T]:
        checked = _CheckedTask(task, self._digest)
        future: Future[T] = self._executor.submit(checked, *arguments)
        return future

    @contextmanager
    def sharing(self, data: object) -> Iterator[Any]:
        """As for `Threads`. What the cluster raises within the block becomes an `InputError`."""
        dask = import_extra("dask", "cluster")
        with self._failures_named():
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
                shared = self._client.submit(_Parcel(data).open, pure=False)
            yield shared

    def _count_threads(self) -> int:
        threads = self._client.nthreads()
        if new := sorted(threads.keys() - self._checked):
            digests = self._client.run(_own_digest, workers=new, on_error="return")
            for address, digest in digests.items():
                if isinstance(digest, OSError):  # the worker has gone
                    continue
                if digest != self._digest:
                    raise _other_version(address)
                self._checked.add(address)
        return int(sum(threads.values()))

    @contextmanager
    def _failures_named(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a cluster passes on whatever its processes raise
            raise InputError(
                f"the cluster failed ({type(error).__name__}: {quote(str(error), 160)}); check "
                "that the scheduler is running, and that every machine has this version of "
                "spp-subspace"
            ) from error


def _own_digest() -> bytes:
    if (digest := package_digest(_PACKAGES)) is None:
        raise InputError(
            "the files of spp-subspace have changed since a process of the cluster loaded them; "
            "restart your own process and the workers"
        )
    return digest


def _other_version(address: str) -> InputError:
    return InputError(
        f"the Dask worker {address} does not have this version of spp-subspace; install the same "
        "version on every machine, and restart the workers"
    )


class _CheckedTask:
    def __init__(self, task: Callable[..., Any], digest: bytes) -> None:
        self._task, self._digest, self.__name__ = task, digest, task.__name__

    def __call__(self, *arguments: Any) -> Any:
        if _own_digest() != self._digest:
            raise _other_version(import_extra("distributed", "cluster").get_worker().address)
        return self._task(*arguments)


@dataclass(frozen=True)
class _Parcel:
    """Keeps Dask from taking a tuple apart."""

    data: object

    def open(self) -> object:
        return self.data


def connect(address: str, seconds: float = 10) -> Any:
    """A Dask client of the scheduler at `address`. The caller closes it."""
    distributed = import_extra("distributed", "cluster")
    try:
        return distributed.Client(address, timeout=seconds, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {quote(address)} ({quote(str(error), 80)}); "
            "start one with `dask scheduler`, and give the address that it prints"
        ) from None
