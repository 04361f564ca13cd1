"""`linearize` and `equal-cost` on graphs with cycles."""

import json

import pytest

from linearize import Graph, Instance, grid, two_way, write
from subspace.cli import main

BRIDGE = Graph([("s", "a"), ("s", "b"), ("a", "b"), ("b", "a"), ("a", "t"), ("b", "t")])


@pytest.fixture
def saved(tmp_path):
    def save(instance):
        write(instance, tmp_path / "instance.json")
        return str(tmp_path / "instance.json")

    return save


def test_a_combination_is_explained_listed_and_certified(saved, tmp_path, capsys):
    instance = Instance(BRIDGE, terms={(0, 4): 1})
    file, proof = saved(instance), str(tmp_path / "proof.json")
    assert main(["linearize", file, "--nonnegative", "--certificate", proof]) == 1
    assert "add up to 0 or more, but they add up to -1." in capsys.readouterr().out
    assert main(["linearize", file, "--nonnegative", "--json"]) == 1
    combination = json.loads(capsys.readouterr().out)["combination"]
    assert sum(weight * instance.cost(path) for weight, path in combination) == -1
    assert main(["verify", file, proof]) == 0


@pytest.mark.parametrize(("linear", "status"), [([1, 1, 0, 0, 2, 2], 0), ([1, 1, 1, 0, 2, 2], 1)])
def test_either_answer_about_equal_costs_is_certified(linear, status, saved, tmp_path):
    file, proof = saved(Instance(BRIDGE, linear=linear)), str(tmp_path / "proof.json")
    assert main(["equal-cost", file, "--certificate", proof]) == status
    assert main(["verify", file, proof]) == 0


@pytest.mark.parametrize(
    "command", [["linearize"], ["linearize", "--method", "matrix"], ["equal-cost"]]
)
def test_running_out_of_time_is_status_two_and_no_answer(command, saved, capsys):
    graph = two_way(grid(9, 9))
    file = saved(Instance(graph, terms={(graph.arcs.index((5, 4)), graph.arcs.index((40, 41))): 1}))
    assert main([command[0], file, *command[1:], "--time-limit", "0.05"]) == 2
    assert "not settled within 0.05 s" in " ".join(capsys.readouterr().err.split())
