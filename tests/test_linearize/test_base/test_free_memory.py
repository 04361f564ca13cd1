import subprocess
import sys

import psutil
import pytest

from linearize.base.free_memory import free_memory

MB = 10**6
V1, V2 = "sys/fs/cgroup/memory", "sys/fs/cgroup"
NO_LIMIT = 9223372036854771712


def version_1(path, limit, usage=0, cache=0):
    return {
        f"{V1}/{path}/memory.limit_in_bytes": limit,
        f"{V1}/{path}/memory.usage_in_bytes": usage,
        f"{V1}/{path}/memory.stat": f"rss 5\ntotal_inactive_file {cache}\ntotal_active_file 0",
    }


def version_2(path, limit, usage=0, cache=0, high="max"):
    return {
        f"{V2}/{path}/memory.max": limit,
        f"{V2}/{path}/memory.high": high,
        f"{V2}/{path}/memory.current": usage,
        f"{V2}/{path}/memory.stat": f"anon 5\ninactive_file 0\nactive_file {cache}",
    }


def machine(root, groups, files):
    for name, content in {"proc/self/cgroup": groups, **files}.items():
        if content is not None:
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(f"{content}\n")
    return root


SYSTEMS = {
    "systemd": ("0::/user.slice/a:b.scope", version_2("user.slice/a:b.scope", 90 * MB, 20 * MB)),
    "systemd's soft limit": ("0::/a", version_2("a", "max", 20 * MB, high=90 * MB)),
    "Slurm, on the job above the task": (
        "0::/slurm/job_7/step_0/task_0",
        version_2("slurm/job_7", 100 * MB, 30 * MB) | version_2("slurm/job_7/step_0/task_0", "max"),
    ),
    "Slurm, version 1": (
        "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/",
        version_1("slurm/job_7", 80 * MB, 10 * MB)
        | version_1("slurm/job_7/step_0", NO_LIMIT)
        | version_1("other", MB),
    ),
    "a neighbour fills the parent": (
        "0::/a/b",
        version_2("a", 500 * MB, 430 * MB) | version_2("a/b", 200 * MB) | version_2("a/c", MB),
    ),
    "cached files": ("0::/a", version_2("a", 100 * MB, 99 * MB, cache=69 * MB)),
    "cached files, version 1": ("4:memory:/a", version_1("a", 100 * MB, 99 * MB, cache=69 * MB)),
    "a container that sees the host's path": ("4:memory:/docker/1f", version_1(".", 70 * MB)),
    "a container without /proc": (None, version_2(".", 70 * MB)),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_tightest_control_group_decides(system, tmp_path):
    assert free_memory(machine(tmp_path, *SYSTEMS[system])) == 70 * MB


def test_where_a_group_hides_its_usage_that_of_this_process_counts(tmp_path):
    limit = psutil.Process().memory_info().rss + 70 * MB
    root = machine(tmp_path, "0::/a", {f"{V2}/a/memory.max": limit})
    assert free_memory(root) == pytest.approx(70 * MB, abs=10 * MB)


@pytest.mark.parametrize("groups", [None, "", "nonsense", "0::/a"])
def test_without_a_limit_the_machine_decides(groups, tmp_path):
    root = machine(tmp_path, groups, version_2("a", "max"))
    assert free_memory(root) == pytest.approx(psutil.virtual_memory().available, rel=0.5)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("kind", "taken"), [("RLIMIT_DATA", "data"), ("RLIMIT_AS", "vms")])
def test_under_ulimit_the_free_memory_can_really_be_had_and_no_more(kind, taken):
    script = f"""
import mmap, psutil, resource
from linearize.base.free_memory import free_memory
reserved = mmap.mmap(-1, 2**30, mmap.MAP_PRIVATE, mmap.PROT_READ)  # addresses, but no data
limit = psutil.Process().memory_info().{taken} + 200 * {MB}
resource.setrlimit(resource.{kind}, (limit, limit))
free = free_memory()
mmap.mmap(-1, free - 10 * {MB}, mmap.MAP_PRIVATE).close()
try:
    mmap.mmap(-1, free + 10 * {MB}, mmap.MAP_PRIVATE)
except OSError:
    print(free)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert int(done.stdout) == pytest.approx(200 * MB, rel=0.05), done.stderr
