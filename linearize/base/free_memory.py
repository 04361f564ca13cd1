"""How much more memory this process may take, by every limit that the system sets on it."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil


class _GroupFiles(NamedTuple):
    """Where one version of Linux's control groups keeps a group's figures."""

    mount: str
    limits: tuple[str, ...]
    usage: str
    cache_keys: tuple[str, ...]  # in memory.stat: cached files, which the kernel gives back


_VERSION_1 = _GroupFiles(
    "sys/fs/cgroup/memory",
    ("memory.limit_in_bytes",),
    "memory.usage_in_bytes",
    ("total_active_file", "total_inactive_file"),
)
# Past memory.high a process is not killed, but it is slowed nearly to a halt.
_VERSION_2 = _GroupFiles(
    "sys/fs/cgroup",
    ("memory.max", "memory.high"),
    "memory.current",
    ("active_file", "inactive_file"),
)


def free_memory(root: Path = Path("/")) -> int:
    """The least number of bytes that the machine, the control groups and `ulimit` leave free."""
    used = psutil.Process().memory_info()
    machine = psutil.virtual_memory()
    room = [machine.available]
    for files, folder, limit in _group_limits(root):
        if limit < machine.total:  # version 1 spells "no limit" as a huge number
            room.append(limit - _usage(folder, files, used.rss))
    if sys.platform == "linux":
        import resource

        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                room.append(limit - taken)
    return max(0, int(min(room)))


def _group_limits(root: Path) -> Iterator[tuple[_GroupFiles, Path, int]]:
    """Each limit on the process's control group, or on a group above it.

    Slurm and systemd set their limits on such groups. In a container the group's own path may not
    exist, and the limit is then found at the top.
    """
    for files, group in _own_groups(root):
        for level in (group, *group.parents):
            folder = root / files.mount / level
            for name in files.limits:
                with suppress(OSError, ValueError):  # no such file, or the word "max"
                    yield files, folder, int((folder / name).read_text())


def _own_groups(root: Path) -> list[tuple[_GroupFiles, PurePosixPath]]:
    paths = {_VERSION_1: "", _VERSION_2: ""}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                paths[_VERSION_1 if controllers else _VERSION_2] = path
    return [(files, PurePosixPath(path.lstrip("/"))) for files, path in paths.items()]


def _usage(folder: Path, files: _GroupFiles, own_usage: int) -> int:
    """What all processes of a group hold, or else what this one does."""
    try:
        stat = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        cache = sum(int(stat.get(key, 0)) for key in files.cache_keys)
        return int((folder / files.usage).read_text()) - cache
    except (OSError, ValueError):
        return own_usage


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes millions of lists and no cycles. Looking for those would slow it."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
