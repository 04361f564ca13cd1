"""No proof, however it is made up, establishes a bound above the optimum found by enumeration."""

from fractions import Fraction
from itertools import combinations

import pytest
from hypothesis import given, settings

from linearize import Graph, Instance, UndecidedError, generate, grid, two_way
from subspace import verify
from tests import examples, oracle
from tests.examples import seeds

SEARCH = {"rule": "search"}


def claim(bound, *nodes):
    kind = {"kind": "infeasible"} if bound is None else {"kind": "lower-bound", "bound": bound}
    return {"format": "subspace-certificate", "version": 2, **kind, "proof": list(nodes)}


def node(*steps, split=None):
    return {"steps": list(steps), "split": split}


def some_sets(rng, graph, count, sizes):
    """Mostly parts of paths, since other sets matter little."""
    paths, everything = oracle.paths_of(graph), range(len(graph.arcs))
    pools = (rng.choice([*paths, everything]) for _ in range(count))
    return [tuple(sorted(rng.sample(p, min(len(p), rng.choice(sizes))))) for p in pools]


def any_instance(rng, factor=True):
    """An instance with anything in it, and its optimum."""
    graph = rng.choice([examples.cyclic_graph, examples.untidy_graph])(rng)
    low, m = rng.choice([0, -2, -9]), len(graph.arcs)
    terms = {(a,): rng.randint(low, 9) for a in range(m)}
    terms |= {s: rng.randint(low, 9) for s in some_sets(rng, graph, 25, [0, 2, 2, 2, 3, 4])}
    terms = examples.rescaled(rng, terms)
    forbidden = some_sets(rng, graph, rng.choice([0, 0, 2, 5]), [1, 2, 2, 2, 3])
    rows = None
    if factor and rng.random() < 0.3:
        rows = [[Fraction(rng.randint(-3, 3), 2) for _ in range(2)] for _ in range(m)]
    instance = Instance(graph, terms=terms, forbidden=forbidden, factor=rows)
    return instance, oracle.optimum(graph, instance.terms, forbidden)


def assert_sound(instance, optimum, *nodes):
    """A last search prices paths exactly, so it finds the optimum unless a step has lost it."""
    if optimum is not None:
        assert not verify(instance, claim(optimum + Fraction(1, 10**9), *nodes))


def random_split(rng, graph):
    path = rng.choice(oracle.paths_of(graph))
    arcs = rng.sample(range(-1, len(graph.arcs) + 1), len(graph.arcs))
    return {
        "prefix": path[: rng.randrange(len(path))],
        "arcs": arcs,
        "unit": rng.choice([Fraction(1, 4), 1, -(10**20), 10**400]),
        "shifts": [rng.randint(-9, 9) for _ in combinations(arcs, 2)],
    }


@settings(max_examples=50)
@given(seeds)
def test_a_search_proves_the_optimum_and_no_more_with_any_splits(rng):
    instance, optimum = any_instance(rng)
    splits = [random_split(rng, instance.graph) for _ in range(rng.randint(0, 3))]
    proof = node({**SEARCH, "splits": splits})
    assert verify(instance, claim(optimum, proof))
    assert verify(instance, claim(None, proof)).valid == (optimum is None)
    assert_sound(instance, optimum, proof)


def random_relaxation(rng, instance):
    graph, arcs = instance.graph, range(len(instance.graph.arcs))

    def numbers(count):
        return [rng.randint(-4, 4) for _ in range(count)]

    def sharing(end, arc):
        return [a for a in arcs if graph.arcs[a][end] == graph.arcs[arc][end]]

    tables = [
        [first, second, numbers(len(first)), numbers(len(second))]
        for _ in range(rng.randint(0, 4))
        for first, second in [[sharing(rng.randint(0, 1), rng.choice(arcs)) for _ in "GH"]]
        if not set(first) & set(second)
    ]
    larger = [s for s in instance.terms if len(s) > 2] + some_sets(rng, graph, 2, [2, 3])
    cuts = [rng.sample(arcs, min(3, len(arcs))) for _ in range(rng.randint(0, 1))]
    return {
        "rule": "relax",
        "memory": rng.randint(0, 3),
        "unit": rng.choice([1, Fraction(1, 3)]),
        "tables": tables,
        "sets": [[s, numbers(len(s))] for s in rng.sample(larger, 2)],
        "visits": [[rng.choice(arcs), rng.randint(0, 9)] for _ in range(rng.randint(0, 9))],
        "cuts": [[cut, cut[0], rng.randint(0, 3)] for cut in cuts],
    }


def random_levels(rng, graph):
    """The true ones on an acyclic graph, as a rule."""
    level = dict.fromkeys(graph.vertices, 0)
    for path in oracle.paths_of(graph) * 3:
        for tail, head in (graph.arcs[a] for a in path):
            level[head] = max(level[head], level[tail] + 1)
    if rng.random() < 0.3:
        level = {v: x // 2 for v, x in level.items()}
    return {"rule": "levels", "levels": [[a, level[v]] for a, (_, v) in enumerate(graph.arcs)]}


@settings(max_examples=70)
@given(seeds)
def test_a_list_of_the_paths_within_any_relaxation_holds_the_best_one(rng):
    instance, optimum = any_instance(rng)
    relax = random_relaxation(rng, instance) | {"list": True}
    steps = [random_levels(rng, instance.graph)] * instance.graph.acyclic
    if instance != Instance(instance.graph, terms=instance.terms) and rng.random() < 0.7:
        relax["tangents"] = [[Fraction(rng.randint(-5, 5), 3), 1]]
    elif rng.random() < 0.3:
        rows = [[rng.randint(-2, 2)] for _ in instance.graph.arcs]
        steps.append({"rule": "square", "weight": Fraction(1, 2), "rows": rows})
        relax["tangents"] = [[rng.randint(-2, 2)]]
    assert_sound(instance, optimum, node(*steps, relax))
    verdict = verify(instance, claim(optimum, node(*steps, relax)))
    assert verdict or any(w in verdict.reason for w in ("negative cost", "its cut", "tangents"))


@settings(max_examples=40)
@given(seeds)
def test_no_reduction_or_branching_loses_the_optimum(rng):
    instance, optimum = any_instance(rng, factor=rng.random() < 0.3)
    graph, arcs = instance.graph, range(len(instance.graph.arcs))
    twins = [(e, f) for e in arcs for f in arcs if graph.arcs[e] == graph.arcs[f]]
    for pair in rng.sample(twins, min(len(twins), 8)):
        assert_sound(instance, optimum, node({"rule": "dominated", "pairs": [pair]}, SEARCH))
    relax = random_relaxation(rng, instance) | {"drop": [rng.choice(arcs)]}
    assert_sound(instance, optimum, node(relax, {"rule": "prune"}, SEARCH))
    sides = [[rng.choice(arcs)], [rng.choice(arcs)]]
    root = node(random_levels(rng, graph), split=sides)
    assert_sound(instance, optimum, root, node(SEARCH), node(SEARCH))


CONFLICTS = Instance(
    Graph([("s", "a")] * 2 + [("a", "b")] * 2 + [("b", "t")] * 2),
    terms={(0, 4): 6, (0, 5): 4, (1, 4): 5, (1, 5): 7, (3,): 1},
)


def test_multipliers_prove_a_bound_and_wrong_ones_do_not():
    def proof(first, second):
        return node({"rule": "relax", "tables": [[[0, 1], [4, 5], first, second]]})

    instance = Instance(CONFLICTS.graph, linear=[3, 0, 0, 1, 3, 0], terms={(1, 5): 9})
    assert verify(instance, claim(3, proof([0, 3], [0, 3])))
    assert "its bound is 2," in verify(instance, claim(3, proof([0, 2], [0, 3]))).reason
    assert not verify(instance, claim(3, proof([9, 9], [0, 0])))


def test_a_branching_needs_a_group_and_both_its_branches():
    only = [node({"rule": "relax", "memory": 2})] * 2
    assert verify(CONFLICTS, claim(4, node(split=[[0], [1]]), *only))
    assert "lacks a branch" in verify(CONFLICTS, claim(4, node(split=[[0], [1]]), only[0])).reason
    assert "no parent" in verify(CONFLICTS, claim(4, *only)).reason
    assert "no step" in verify(CONFLICTS, claim(4, node(split=[[0], [1]]), only[0], node())).reason
    for sides in ([[0], [4]], [[0], [0, 1]]):
        assert "not a group" in verify(CONFLICTS, claim(4, node(split=sides), *only)).reason


def test_a_dominated_arc_can_go_and_its_better_twin_cannot():
    for pair, valid in (([3, 2], True), ([2, 3], False), ([0, 1], False), ([3, 3], False)):
        proof = node({"rule": "dominated", "pairs": [pair]}, SEARCH)
        assert verify(CONFLICTS, claim(4, proof)).valid == valid


def test_a_search_that_runs_out_of_time_gives_no_verdict():
    instance = generate(two_way(grid(9, 9)), seed=1)
    with pytest.raises(UndecidedError, match="neither confirmed nor refuted"):
        verify(-instance, claim(-25_000, node(SEARCH)), time_limit=0.3)
