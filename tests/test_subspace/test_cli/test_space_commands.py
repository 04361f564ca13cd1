"""`info`, `basis`, `matrix` and `project` with parts, cycles and forbidden sets."""

import json

import numpy as np
import pytest

from linearize import Instance, grid, read, write
from subspace import read_matrix
from subspace.cli import main
from tests.examples import DIAMONDS


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main([*line.split(), "--json"]) == status
        shown = capsys.readouterr()
        return shown.err + shown.out if status == 2 else json.loads(shown.out)

    return run


def test_info_counts_a_small_graph_with_cycles(run):
    found = run("info two-way-grid:4x4")
    assert (found["paths"], found["dimension"], found["acyclic"]) == (184, 1078, False)
    assert len(found["obstruction"]["prefixes"]) == 2
    assert run("info grid:2x5")["obstruction"] is None


def test_info_gives_null_for_what_it_cannot_count(run):
    found = run("info two-way-grid:12x12 --time-limit 0.05")
    assert found["paths"] is found["dimension"] is found["codimension"] is None
    assert found["universal"] is False
    assert "0.05 s" in run("basis two-way-grid:12x12 --time-limit 0.05", 2)


@pytest.mark.parametrize("graph", ["grid:3x4", "two-way-grid:3x3"])
@pytest.mark.parametrize("support", ["chains", "consecutive", "input"])
def test_a_basis_with_a_support_verifies_with_that_support_alone(run, graph, support):
    given = f"{graph} --costs consecutive"
    found = run(f"basis {given} --support {support} -o part.mtx")
    assert read_matrix("part.mtx").shape == (found["coordinates"], found["dimension"])
    assert run(f"verify {given} part.mtx --support {support}")["valid"]
    assert not run(f"verify {given} part.mtx", 1)["valid"]


def test_a_family_is_read_from_instances_and_from_matrices(run):
    write(Instance(grid(3, 3), terms={(3, 7): 1}), "one.json")
    matrix = np.zeros((12, 12), int)
    matrix[5, 7] = 2
    np.save("other.npy", matrix)
    assert run("basis grid:3x3 --family one.json other.npy -o b.npz")["dimension"] == 1
    assert run("verify grid:3x3 b.npz --family one.json other.npy")["valid"]
    assert "another graph" in run("basis grid:3x4 --family one.json", 2)
    assert "missing.json" in run("basis grid:3x3 --family missing.json", 2)


def test_a_forbidden_arc_is_dead_and_a_forbidden_pair_is_named(run):
    write(Instance(DIAMONDS, terms={(1, 3): 1}, forbidden=[(0,)]), "arc.json")
    write(Instance(DIAMONDS, terms={(1, 3): 1}), "member.json")
    assert run("info arc.json")["paths"] == 2
    assert run("matrix arc.json")["rows"] == 0
    assert run("basis arc.json --family member.json --support input")["dimension"] == 1
    assert run("project arc.json -o nearest.json")["distance"] == 0
    assert read("nearest.json").cost([0, 2]) == np.inf
    write(Instance(DIAMONDS, forbidden=[(0, 2)]), "pair.json")
    assert run("info pair.json")["dimension"] is None
    for command in ("basis", "matrix", "project"):
        assert "[0, 2] are forbidden" in run(f"{command} pair.json", 2)
