"""The verifier accepts a claim exactly when path enumeration does."""

import ast
import copy
import json
import random
from dataclasses import replace
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import subspace.checker
from linearize import Graph, InputError, Instance, decide, generate, grid, read
from subspace import (
    Subspace,
    lower_bound,
    read_matrix,
    solve,
    verify,
    write_certificate,
    write_matrix,
)
from tests import examples, oracle
from tests.examples import seeds

KINDS = ["linearizable", "not-linearizable", "negative-path", "bound"]


def holds(graph, terms, claim):
    """The documented meaning of a certificate, by listing the paths."""
    paths = oracle.paths_of(graph)
    if claim["kind"] == "negative-path":
        return tuple(claim["path"]) in paths and oracle.cost(terms, claim["path"]) < 0
    if claim["kind"] == "not-linearizable":
        four = [tuple(p + q) for p, q in product(claim["prefixes"], claim["suffixes"])]
        a, b, c, d = stated = [Fraction(cost) for row in claim["costs"] for cost in row]
        return (
            all(path in paths for path in four)
            and all(
                json.loads(json.dumps(graph.arcs[p[-1]][1])) == claim["vertex"]
                for p in claim["prefixes"]
            )
            and stated == [oracle.cost(terms, path) for path in four]
            and a + d != b + c
        )
    costs, under = list(map(Fraction, claim["costs"])), terms
    if len(costs) != len(graph.arcs):
        return False
    if claim["kind"] == "bound":
        under = {}
        for arcs, cost in claim["terms"]:
            key = tuple(sorted(set(arcs)))
            under[key] = under.get(key, 0) + Fraction(cost)
        if not all(0 <= arc < len(costs) for arcs in under for arc in arcs):
            return False
        if any(under.get(s, 0) > terms.get(s, 0) for s in oracle.chains(graph, 5)):
            return False
        if Fraction(claim["bound"]) != oracle.optimum(graph, under):
            return False
    return all(sum(costs[arc] for arc in path) == oracle.cost(under, path) for path in paths)


def certified(kind, rng, folder, order=2):
    """A graph, its terms, and a true certificate of that kind as saved."""
    while True:
        graph = examples.untidy_graph(rng)
        terms = examples.rescaled(rng, examples.mixed_terms(rng, graph, order))
        instance = Instance(graph, terms=terms)
        if kind == "bound":
            result = lower_bound(instance, rng.choice(["gl", "lp"]))
        else:
            result = decide(instance, nonnegative=kind == "negative-path")
        write_certificate(result, folder / "claim.json")
        claim = json.loads((folder / "claim.json").read_text())
        if claim["kind"] == kind:
            assert verify(instance, result) and verify(instance, folder / "claim.json")
            return graph, terms, claim


def alterations(value):
    """The value with one thing in it changed, in every place."""
    if isinstance(value, list):
        for i, item in enumerate(value):
            yield value[:i] + value[i + 1 :]
            yield value[: i + 1] + value[i:]
            yield from ([*value[:i], other, *value[i + 1 :]] for other in alterations(item))
        yield value[::-1]
    elif isinstance(value, int):
        yield from (value + 1, value - 1)
    else:
        yield str(Fraction(value) + Fraction(1, 10**40)) if "/" in value else value + "x"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("certificates")


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=12)
@given(rng=seeds)
def test_a_certificate_holds_for_its_instance_and_not_for_a_changed_one(folder, kind, order, rng):
    graph, terms, claim = certified(kind, rng, folder, order)
    assert holds(graph, terms, claim)
    chains = sorted(oracle.chains(graph, order))
    for arcs in rng.sample(chains, min(len(chains), 8)):
        other = {**terms, arcs: terms.get(arcs, 0) + rng.choice([1, -1, 10**40, -(10**40)])}
        assert verify(Instance(graph, terms=other), claim).valid == holds(graph, other, claim)
    elsewhere = examples.untidy_graph(rng)
    other = examples.random_terms(rng, elsewhere, 2)
    assert verify(Instance(elsewhere, terms=other), claim).valid == holds(elsewhere, other, claim)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_every_false_alteration_of_every_field_is_rejected(folder, kind, seed):
    graph, terms, claim = certified(kind, random.Random(seed), folder)
    instance = Instance(graph, terms=terms)
    for key in claim:
        rejected = 0
        for value in alterations(claim[key]):
            altered = {**claim, key: value}
            try:
                verdict = verify(instance, altered)
            except InputError:
                rejected += 1
                continue
            assert verdict.valid == holds(graph, terms, altered)
            assert verdict.valid == (verdict.reason is None)
            rejected += not verdict
        assert rejected
        with pytest.raises(InputError):
            verify(instance, {k: v for k, v in claim.items() if k != key})


def test_each_failing_condition_is_named():
    instance = generate(grid(3, 3), seed=1)
    bound, no = lower_bound(instance, "gl"), decide(instance)
    (p, _), (a, b) = no.witness.prefixes, no.witness.costs
    false_claims = {
        "shortest path": replace(bound, value=bound.value + 1),
        "above the instance": replace(bound, instance=Instance(instance.graph, constant=1)),
        "under-estimator is not linearizable": replace(bound, instance=instance),
        "arc costs give the path": replace(bound, costs=(0,) * 12),
        "instance is not linearizable": replace(no, linearizable=True, costs=(0,) * 12),
        "3 arc costs, but 12 arcs": replace(no, linearizable=True, costs=(0,) * 3),
        "balance": replace(no, witness=replace(no.witness, prefixes=(p, p), costs=(a, a))),
        "costs \\d+, not": replace(no, witness=replace(no.witness, costs=(b, a))),
        "not a path": replace(no, witness=replace(no.witness, prefixes=(p, p[::-1]))),
        "ends at 4": replace(no, witness=replace(no.witness, vertex=5)),
    }
    for reason, claim in false_claims.items():
        with pytest.raises(AssertionError, match=reason):
            assert (verdict := verify(instance, claim)), verdict.reason


def test_results_on_floats_are_checked_against_the_floats_as_they_are(folder):
    graph = grid(4, 4)
    instance = Instance(graph, quadratic=np.random.default_rng(0).normal(size=(24, 24)))
    for result in (decide(instance), lower_bound(instance), lower_bound(instance, "lp")):
        write_certificate(result, folder / "floats.json")
        assert verify(instance, result) and verify(instance, folder / "floats.json")
    assert not verify(instance, replace(result, value=result.value + 1e-9))
    nearly = Instance(graph, quadratic=examples.potential_matrix(graph, 0, floats=True)[0])
    assert decide(nearly) and not verify(nearly, decide(nearly))
    with pytest.raises(InputError, match="no exact certificate"):
        write_certificate(decide(nearly), folder / "floats.json")


@pytest.mark.parametrize("precision", [np.float64, np.float32])
@settings(max_examples=20)
@given(rng=seeds)
def test_a_yes_on_floats_verifies_if_they_are_exactly_linearizable(folder, precision, rng):
    graph = rng.choice([examples.untidy_graph, examples.cyclic_graph])(rng)
    linear = [rng.random() * 10.0 ** rng.choice([0, 0, -12, 18]) for _ in graph.arcs]
    pairs = examples.potential_matrix(graph, rng.randrange(99))[0] * 2.0 ** rng.randint(-40, 40)
    instance = Instance(graph, linear=np.array(linear, precision), quadratic=pairs)
    decision = decide(instance)
    assert "exactly linearizable" in verify(instance, decision).proves
    write_certificate(decision, folder / "floats.json")
    assert verify(instance, folder / "floats.json")
    off = np.array(decision.costs, object)
    off[rng.choice(oracle.paths_of(graph))[0]] += 1e25
    assert "more than the tolerance" in verify(instance, replace(decision, costs=tuple(off))).reason


def test_consecutive_costs_are_checked_without_a_table_of_reachability(monkeypatch):
    monkeypatch.setattr(subspace.checker.live_graph.LiveGraph, "_ancestors", None)
    instance = generate(grid(30, 30), "consecutive")
    assert verify(instance, lower_bound(instance))


def test_the_bound_on_qplib_verifies():
    instance = read(examples.qplib(7164))
    assert verify(instance, lower_bound(instance, "gl"))


@pytest.mark.parametrize("order", [1, 2, 3])
@settings(max_examples=25)
@given(seeds)
def test_a_matrix_verifies_exactly_when_it_is_a_basis(order, rng):
    graph = examples.untidy_graph(rng, 5, 5)
    space = Subspace(graph, order)
    basis = space.basis(rng.choice(["local", "flint"])).toarray()
    assert verify(graph, basis)
    i, j, k = (rng.randrange(size) for size in (*basis.shape, basis.shape[1]))
    basis[i, j] += rng.choice([-1, 1, 2**40])
    vector = dict(zip(space.coordinates, basis[:, j].tolist(), strict=True))
    independent = oracle.rank(basis.T.tolist()) == basis.shape[1]
    assert verify(graph, basis).valid == (oracle.linearizable(graph, vector) and independent)
    basis[:, j] = 3 * basis[:, k] * (j != k)
    assert "dependent" in verify(graph, basis).reason


def test_a_basis_is_checked_for_its_size_its_members_and_its_rank():
    graph = grid(3, 3)
    basis = Subspace(graph).basis()
    mixed = basis @ (np.eye(78, dtype=int) * 100 + 1)
    assert verify(graph, mixed).proves == "the 78 vectors are a basis at order 2"
    mixed[:, 0] = mixed[:, 1] + mixed[:, 2]
    assert "dependent" in verify(graph, mixed).reason
    assert "77 vectors, but the dimension is 78" in verify(graph, basis[:, 1:]).reason
    assert "not the coordinates" in verify(graph, basis[1:]).reason
    assert "is not linearizable" in verify(graph, sparse.eye_array(79, 78, dtype=int)).reason
    with pytest.raises(InputError, match="not exact"):
        verify(graph, Subspace(graph).basis("scipy"))


@pytest.mark.parametrize("factor", [2, 4, 8, 16, 32, 64, 128, 2**20])
def test_the_errors_of_two_vectors_cannot_cancel(factor):
    space = Subspace(examples.DIAMONDS)
    basis = space.basis().toarray()
    first, second = np.flatnonzero(abs(basis).sum(axis=0) > 1)[:2]
    basis[space.coordinates.index((1, 3)), [first, second]] += [factor, -1]
    assert "not linearizable" in verify(examples.DIAMONDS, basis).reason


@pytest.mark.parametrize("name", ["b.npz", "b.mtx", "B.MAT"])
@pytest.mark.parametrize("method", ["local", "scipy"])
def test_a_saved_basis_opens_unchanged(tmp_path, name, method):
    basis = Subspace(grid(3, 4)).basis(method)
    write_matrix(basis, tmp_path / name)
    assert (read_matrix(tmp_path / name) != basis).nnz == 0
    assert method == "scipy" or verify(grid(3, 4), tmp_path / name)


def test_a_later_version_is_refused_by_name(tmp_path):
    write_matrix(Subspace(grid(2, 2)).basis(), tmp_path / "b.npz")
    np.savez(tmp_path / "b.npz", **{**np.load(tmp_path / "b.npz"), "version": 2})
    for claim in (tmp_path / "b.npz", {"format": "subspace-certificate", "version": 3}):
        with pytest.raises(InputError, match=r"version \d"):
            verify(grid(2, 2), claim)


def test_a_solution_has_a_certificate_only_on_request():
    instance = Instance(Graph([(0, 1)]))
    with pytest.raises(InputError, match="has no certificate"):
        verify(instance, solve(instance))


@pytest.mark.parametrize("kind", KINDS)
def test_a_mutated_file_gives_a_verdict_or_our_own_error(folder, kind):
    rng = random.Random(7)
    graph, terms, claim = certified(kind, rng, folder)
    instance, text = Instance(graph, terms=terms), json.dumps(claim)
    words = [*'[]{},:-0/"', "null", "true", "1e9", "1.5", "[[]]", '"x"', "{}", "9" * 30, "NaN"]
    for _ in range(300):
        at = rng.randrange(len(text))
        mutant = text[:at] + rng.choice(words) + text[at + rng.randint(0, 3) :]
        if rng.random() < 0.5:
            value = json.loads(rng.choice(words[10:]))
            mutant = json.dumps({**copy.deepcopy(claim), rng.choice(list(claim)): value})
        (folder / "mutant.json").write_text(mutant)
        try:
            assert not verify(instance, folder / "mutant.json") or holds(
                graph, terms, json.loads(mutant)
            )
        except InputError as error:
            assert "mutant.json" in str(error)


def test_the_checker_imports_nothing_that_it_checks():
    allowed = {"base", "coordinates", "checker"}
    for file in Path(subspace.checker.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(
                ("linearize", "subspace")
            ):
                assert allowed & set(node.module.split("."))
