"""Where the slices of the search run: on threads, or on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from linearize.base.errors import InputError, import_extra, quote
from linearize.base.threads import ThreadPool
from subspace.search.dense.tree import Tree

_CONNECT_SECONDS = 10


class Threads:
    """A slice is `steps` steps of the search, below up to `nodes` nodes."""

    steps, nodes = 30_000_000, 256

    def __init__(self, pool: ThreadPool) -> None:
        self.executor: Executor = pool
        self._size = pool.size

    def slots(self) -> int:
        """How many slices to have under way."""
        return self._size

    @contextmanager
    def sharing(self, tree: Tree) -> Iterator[Any]:
        """Yields what stands for the tree in a task."""
        yield tree


class Cluster:
    """The scheduler keeps the tree and each running slice, so it reruns what a lost worker held."""

    steps, nodes = 200_000_000, 2048

    def __init__(self, client: Any) -> None:
        self.executor: Executor = client.get_executor(pure=False)
        self._client = client

    def slots(self) -> int:
        """Two a thread, so that one is on its way while the other runs."""
        with _failures_named():
            return 2 * max(1, int(sum(self._client.nthreads().values())))

    @contextmanager
    def sharing(self, tree: Tree) -> Iterator[Any]:
        dask = import_extra("dask", "cluster")
        with _failures_named():
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
                shared = self._client.submit(_Parcel(tree).open, pure=False)
            yield shared


@contextmanager
def _failures_named() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a cluster passes on whatever its processes raise
        raise InputError(
            f"the cluster failed ({type(error).__name__}: {quote(str(error), 160)}); check that "
            "the scheduler is running, and that every machine has this version of spp-subspace"
        ) from error


@dataclass(frozen=True)
class _Parcel:
    """Keeps Dask from taking the tuple apart."""

    tree: Tree

    def open(self) -> Tree:
        return self.tree


def connect(address: str) -> Any:
    """A Dask client of the scheduler at `address`. The caller closes it."""
    distributed = import_extra("distributed", "cluster")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {quote(address)} ({quote(str(error), 80)}); "
            "start one with `dask scheduler`, and give the address that it prints"
        ) from None
