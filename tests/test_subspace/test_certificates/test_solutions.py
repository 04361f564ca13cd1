"""The proofs that `solve` gives are accepted, and forged ones are not."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

from linearize import InputError, Instance, complete, generate, grid, two_way, write
from linearize.base.clock import Clock
from subspace import Solution, solve, verify, write_certificate
from subspace.bounds.incumbent import Incumbent
from subspace.checker import search_kernel
from subspace.cli import main
from subspace.search.dense.driver import Resources, search_dense
from subspace.search.proofs.dense import DenseProof
from tests import examples, oracle
from tests.examples import seeds
from tests.test_subspace.test_search.cases import uneven_instance
from tests.test_subspace.test_search.unaided import RETUNED, UNAIDED, Countdown


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("proofs") / "proof.json"


def saved(solution, file):
    write_certificate(solution, file)
    return json.loads(file.read_text())


def by_dense_search(instance, settings, clock=None):
    incumbent, proof = Incumbent(instance), DenseProof(instance)
    search_dense(instance, incumbent, Resources(clock or Clock(None), settings=settings), proof)
    (cost, path), nodes = incumbent.best, [{"steps": proof.steps()}]
    return Solution("time-limit", cost, path, incumbent.bound, "", None, 0, 0, nodes)


def numbers_in(value):
    """The lists and dicts within a proof, each with a key at which it holds a whole number."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from [(value, key)] if type(item) is int else numbers_in(item)


@settings(max_examples=20)
@given(rng=seeds)
def test_a_saved_proof_holds_and_no_change_to_it_proves_more(file, rng):
    instance, costs = uneven_instance(rng)
    claim = saved(solve(instance, workers=1, certify=True), file)
    assert verify(instance, file)
    if not costs:
        assert claim["kind"] == "infeasible"
        return
    higher = min(costs.values()) + Fraction(1, 10**60)
    del claim["path"], claim["cost"]
    claim |= {"kind": "lower-bound", "bound": higher}
    places = list(numbers_in(claim["proof"]))
    assert not verify(instance, claim)
    for within, key in rng.sample(places, min(len(places), 4)):
        within[key] = abs(within[key] + rng.choice([-1, 1]))
        assert not verify(instance, claim)


@settings(max_examples=10)
@given(seeds)
def test_the_dense_search_certifies_its_bound_wherever_it_stops(rng):
    graph = grid(rng.randint(3, 4), 4)
    terms = examples.rescaled(rng, examples.random_terms(rng, graph, rng.choice([2, 2, 3])))
    instance, clock = Instance(graph, terms=terms), Countdown(rng.choice([0, 3, 10, 30, 10**9]))
    solution = by_dense_search(instance, RETUNED, clock)
    assert verify(instance, solution)
    assert not verify(instance, replace(solution, bound=oracle.optimum(graph, terms) + 1))


def test_the_tuned_splits_shorten_the_check(monkeypatch):
    instance, explore, counts = generate(grid(11, 11)), search_kernel.explore, []

    def counted(*arguments):
        depth, made = explore(*arguments)
        counts[-1] += made
        return depth, made

    monkeypatch.setattr(search_kernel, "explore", counted)
    retuned = replace(UNAIDED, retuning=(UNAIDED.retuning[0], 0), retuning_depth=1)
    for plan in (replace(UNAIDED, tuning=()), UNAIDED, retuned):
        counts.append(0)
        assert verify(instance, by_dense_search(instance, replace(plan, beam=16)))
    assert counts[0] > 2 * counts[1] > 2 * counts[2]


@pytest.mark.parametrize(
    ("kind", "method"),
    [("planted", "linearization"), ("consecutive", "dynamic-programming"), ("random", "branch")],
)
def test_a_changed_cost_breaks_the_proof_of_each_method(kind, method):
    instance = generate(grid(6, 6), kind, seed=2)
    solution = solve(instance, certify=True)
    assert solution.method.startswith(method)
    assert verify(instance, solution).proves.startswith("the path is optimal")
    other = next(path for path in instance.graph.paths() if instance.cost(path) > solution.cost)
    arc = min(set(other) - set(solution.path))
    assert not verify(instance - Instance(instance.graph, terms={(arc,): 10**4}), solution)
    cheaper = replace(solution, cost=solution.cost - 1, bound=solution.bound - 1)
    assert f"costs {solution.cost}, not" in verify(instance, cheaper).reason
    worse = replace(solution, path=other, cost=instance.cost(other))
    assert not verify(instance, worse)
    assert "optimal" not in verify(instance, replace(worse, status="gap")).proves
    assert "above the path's cost" in verify(instance, replace(solution, bound=10**6)).reason


def test_a_wrong_term_in_the_reformulation_or_a_short_split_is_found(file):
    instance = generate(grid(6, 6))
    claim = saved(by_dense_search(instance, UNAIDED), file)
    rewrite, search = claim["proof"][0]["steps"]
    search["splits"][0]["shifts"].pop()
    assert "lacks one shift" in verify(instance, claim).reason
    rewrite["terms"][-1][1] = str(Fraction(rewrite["terms"][-1][1]) + 1)
    assert "another cost" in verify(instance, claim).reason


def test_a_walk_that_is_cheaper_than_every_path_is_no_solution():
    graph = complete(4)
    number = graph.arcs.index
    instance = Instance(graph, terms={(number((1, 2)),): -3, (number((2, 1)),): -3})
    solution = solve(instance, certify=True)
    walk = tuple(map(number, [(0, 1), (1, 2), (2, 1), (1, 3)]))
    assert solution.cost == -3 and verify(instance, solution)
    assert "not a path" in verify(instance, replace(solution, path=walk, cost=-6, bound=-6)).reason


def test_an_infeasible_instance_has_a_proof_that_fits_no_feasible_one():
    sets = [(0, 2), (0, 3), (1, 2), (1, 3)]
    solution = solve(Instance(examples.DIAMONDS, forbidden=sets), certify=True)
    assert "forbidden set" in verify(Instance(examples.DIAMONDS, forbidden=sets), solution).proves
    assert not verify(Instance(examples.DIAMONDS, forbidden=sets[1:]), solution)
    allowed = solve(Instance(examples.DIAMONDS, forbidden=sets[1:]), certify=True)
    assert (
        "holds the forbidden" in verify(Instance(examples.DIAMONDS, forbidden=sets), allowed).reason
    )


@pytest.mark.parametrize("options", [{"gap": 0.2}, {"time_limit": 0}])
@pytest.mark.parametrize("graph", [grid(8, 8), two_way(grid(4, 4))])
def test_a_search_that_stops_early_certifies_what_it_reports(graph, options):
    instance = generate(graph) - 5 * Instance(graph, terms={(0, 9): 1})
    solution = solve(instance, certify=True, **options)
    assert verify(instance, solution)
    claimed = replace(solution, status="optimal")
    assert not verify(instance, claimed) or solution.cost == solve(instance).cost


def test_a_float_optimum_is_proven_for_the_floats_as_they_are(file):
    instance = Instance(grid(5, 5), quadratic=np.random.default_rng(0).normal(size=(40, 40)))
    write_certificate(solution := solve(instance, certify=True), file)
    assert "the path is optimal" in verify(instance, file).proves
    assert not verify(instance, replace(solution, cost=solution.cost + 1e-12))


def test_the_commands_write_and_check_a_proof(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for seed in (0, 1):
        write(generate(grid(5, 5), seed=seed), f"{seed}.json")
    assert main(["solve", "0.json", "--certificate", "proof.json.gz"]) == 0
    assert main(["verify", "0.json", "proof.json.gz"]) == 0
    assert "Valid: the path is optimal" in capsys.readouterr().out
    assert main(["verify", "1.json", "proof.json.gz"]) == 1
    assert main(["verify", "0.json", "proof.json.gz", "--time-limit", "0"]) == 2
    assert "neither confirmed nor refuted" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 1}, "version 1 has no kind 'infeasible'"),
        ({"proof": [{"steps": [{"rule": "trust"}]}]}, "proof: steps: the rule is 'trust'"),
        ({"proof": [{"steps": [{"rule": "relax", "memry": 1}]}]}, "did you mean 'memory'"),
        ({"proof": [{"steps": [{"rule": "relax", "memory": -1}]}]}, "memory: it is -1"),
        ({"proof": [{"steps": [], "split": [[0]]}]}, "not a list of 2 items"),
        ({"proof": [[]]}, "not a JSON object"),
    ],
)
def test_a_proof_of_the_wrong_form_is_an_error_and_no_verdict(change, message):
    claim = {"format": "subspace-certificate", "version": 2, "kind": "infeasible", "proof": []}
    with pytest.raises(InputError, match=message):
        verify(examples.DIAMONDS, claim | change)
