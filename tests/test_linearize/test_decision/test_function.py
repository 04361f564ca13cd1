import pytest
from hypothesis import given, strategies

from linearize import InputError, decide_function, grid
from tests import oracle
from tests.examples import DIAMONDS, mixed_terms, seeds, untidy_graph


@given(seeds, strategies.integers(1, 4))
def test_the_complete_check_agrees_with_enumeration(rng, order):
    graph = untidy_graph(rng, 7, 9)
    terms = mixed_terms(rng, graph, order)
    decision = decide_function(graph, lambda path: oracle.cost(terms, path))
    assert bool(decision) == oracle.linearizable(graph, terms)
    if decision:
        oracle.assert_linearizes(graph, terms, decision.costs)
    else:
        oracle.assert_violated(graph, terms, decision.witness)


@pytest.mark.parametrize("odd", oracle.paths_of(grid(3, 4))[1:-1])
def test_one_odd_path_is_found_where_it_breaks_linearity(odd):
    graph = grid(3, 4)
    decision = decide_function(graph, lambda path: int(path == odd))
    assert bool(decision) == oracle.linearizable(graph, {odd: 1})


@given(seeds)
def test_sampling_refutes_rightly_and_never_says_yes(rng):
    graph = untidy_graph(rng, 6, 7)
    terms = mixed_terms(rng, graph, 2)
    decision = decide_function(graph, lambda p: oracle.cost(terms, p), max_paths=0, samples=300)
    if oracle.linearizable(graph, terms):
        assert decision.status == "not refuted"
        with pytest.raises(InputError, match="neither"):
            bool(decision)
    else:
        oracle.assert_violated(graph, terms, decision.witness)


def test_the_candidate_takes_at_most_one_call_an_arc():
    graph, calls = grid(20, 20), []
    decision = decide_function(graph, lambda path: calls.append(path) or sum(path), samples=0)
    assert len(calls) <= len(graph.arcs)
    assert all(sum(decision.costs[arc] for arc in path) == sum(path) for path in calls)


def test_sampling_is_seeded():
    runs = [decide_function(grid(20, 20), lambda p: sum(p) ** 2, seed=s) for s in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


def test_floats_get_a_tolerance_and_nan_is_refused():
    decision = decide_function(grid(4, 4), lambda path: sum(0.1 * arc for arc in path))
    assert (decision.status, decision.tolerance) == ("linearizable", 1e-9)
    with pytest.raises(InputError, match=r"path \(0, 2\).*nan"):
        decide_function(DIAMONDS, lambda path: float("nan"))
