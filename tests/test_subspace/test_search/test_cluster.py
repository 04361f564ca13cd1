"""The search on a real Dask cluster, on the loopback address."""

import json
import socket

import psutil
import pytest

from linearize import InputError, generate, grid, two_way
from subspace import solve
from subspace.cli import main
from subspace.search import workers
from subspace.search.dense import branching
from subspace.search.dense.settings import Settings
from tests.test_subspace.test_search.unaided import search

distributed = pytest.importorskip("distributed")
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": 100,
}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


def test_the_command_solves_on_a_cluster(client, capsys):
    instance = generate(grid(14, 14))
    words = ["solve", "grid:14x14", "--costs", "random", "--json"]
    with distributed.get_task_stream(client) as stream:
        assert main([*words, "--cluster", client.scheduler.address]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["status"], found["cost"]) == ("optimal", solve(instance).cost)
    assert any("explore" in str(task["key"]) for task in stream.data)


def test_a_graph_with_cycles_is_searched_on_a_cluster(client):
    instance = generate(two_way(grid(5, 5)))
    found = search(instance, Settings(beam=0, finalists=0), client=client)
    assert (found.status, found.cost) == ("optimal", solve(instance).cost)


def test_the_optimum_survives_killed_workers(client, monkeypatch):
    instance = generate(grid(15, 15), seed=4)
    optimum = solve(instance).cost
    victims = list(client.run(lambda: psutil.Process().pid).values())
    wait, calls = branching.wait, []

    def wait_and_kill(running, *arguments):
        outcome = wait(running, *arguments)
        calls.extend(outcome.done)
        if victims and len(calls) > 2 * (3 - len(victims)):
            psutil.Process(victims.pop()).kill()
        return outcome

    monkeypatch.setattr(branching, "wait", wait_and_kill)
    # With no good paths from the samples, it is the workers that have to find the optimum.
    effort = Settings(
        beam=1, finalists=0, tuning=(), retuning_depth=0, frontier=1, slice_size=(50_000, 2048)
    )
    found = search(instance, effort, client=client)
    assert not victims
    assert (found.status, found.cost) == ("optimal", optimum)


def test_a_worker_with_other_source_code_is_refused_by_name(client):
    def use_packages(packages):
        from subspace.search import workers

        workers._PACKAGES = packages

    checked = workers.Cluster(client)
    address = min(client.nthreads())
    client.run(use_packages, ("linearize",))
    try:
        with pytest.raises(InputError, match=f"{address} does not have this version"):
            solve(generate(grid(14, 14)), client=client)
        with pytest.raises(InputError, match="does not have this version"):
            checked.submit(abs, -1).result()  # as for a worker that joins between two checks
    finally:
        client.run(use_packages, workers._PACKAGES)


def test_an_address_without_a_scheduler_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            workers.connect(address, seconds=0.3)


def test_a_scheduler_that_goes_away_is_named(monkeypatch):
    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster,
        distributed.Client(cluster, timeout=1, set_as_default=False) as lost,
    ):
        wait = branching.wait
        monkeypatch.setattr(branching, "wait", lambda *a: (cluster.close(), wait(*a))[1])
        with pytest.raises(InputError, match="the cluster failed"):
            solve(generate(grid(14, 14)), client=lost, time_limit=60)
