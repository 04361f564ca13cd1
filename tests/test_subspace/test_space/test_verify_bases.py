"""`verify` on bases of parts of the subspace, and on graphs with cycles."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from scipy import sparse

from linearize import Graph, Instance, UndecidedError, complete, grid, two_way
from subspace import Subspace, verify
from tests import oracle
from tests.examples import DIAMONDS, seeds
from tests.test_subspace.test_space.test_parts import any_graph, random_family, supports


@settings(max_examples=25)
@given(seeds, strategies.integers(1, 4))
def test_a_basis_of_a_part_verifies_and_a_changed_one_only_if_it_still_is_one(rng, order):
    graph = any_graph(rng, order + 1)
    space, part = Subspace(graph, order), {}
    if rng.random() < 0.6:
        part["support"] = rng.choice(supports(rng, graph, order))[0]
    if rng.random() < 0.3:
        part["family"] = random_family(rng, graph, order)
    basis = space.basis(rng.choice(["local", "flint"]), **part).toarray()
    assert verify(graph, basis, **part)
    if count := basis.shape[1]:
        assert "the dimension is" in verify(graph, basis[:, 1:], **part).reason
        changed = basis.copy()
        rows = np.flatnonzero(space.constraints.count_nonzero(axis=0)).tolist() or [0]
        changed[rng.choice(rows), rng.randrange(count)] += rng.choice([-1, 1, 2**40])
        ranks = (oracle.rank(m.T.tolist()) for m in (changed, np.hstack([basis, changed])))
        assert verify(graph, changed, **part).valid == (set(ranks) == {count})


@pytest.mark.parametrize("order", [2, 3, 4])
def test_no_vector_passes_for_an_identity_with_one_entry_changed(order):
    graph = Graph([(0, 1), (0, 1), (1, 2), (1, 2), (1, 3), (2, 3), (2, 3), (3, 4), (3, 4)])
    space = Subspace(graph, order)
    basis, constrained = space.basis(), space.constraints.count_nonzero(axis=0) > 0
    entries = np.flatnonzero(constrained[basis.indices])
    for entry in np.random.default_rng(0).permutation(entries)[:12]:
        for factor in (0, -1):
            changed = basis.copy()
            changed.data[entry] *= factor
            assert "not linearizable" in verify(graph, changed).reason


@pytest.mark.parametrize(("graph", "order"), [(two_way(grid(4, 4)), 2), (complete(6), 3)])
def test_a_basis_on_a_graph_with_cycles_is_checked_for_members_and_size(graph, order):
    space = Subspace(graph, order)
    basis = space.basis()
    assert verify(graph, basis)
    assert f"the dimension is {space.dimension:,}" in verify(graph, basis[:, :-1]).reason
    wrong = sparse.hstack([basis[:, :-1], space.constraints[[-1]].T])
    assert verify(graph, wrong).reason == f"vector {space.dimension - 1} is not linearizable"
    with pytest.raises(UndecidedError):
        verify(graph, basis, time_limit=0)


def test_a_basis_of_a_part_is_no_basis_of_another():
    space = Subspace(graph := grid(3, 3))
    consecutive, chains = (space.basis(support=name) for name in ("consecutive", "chains"))
    assert "the dimension is 78" in verify(graph, chains).reason
    assert "outside the support" in verify(graph, chains, support="consecutive").reason
    assert "the dimension is" in verify(graph, consecutive, support="chains").reason
    assert "span of the family" in verify(graph, chains, family=[Instance(graph)]).reason


@pytest.mark.parametrize("graph", [DIAMONDS, complete(5)])
def test_a_family_with_huge_members_verifies(graph):
    wild = Instance.from_vector(graph, Subspace(graph).constraints[[0]])
    family = [10**30 * wild + Instance(graph, constant=1), wild]
    basis = Subspace(graph).basis(family=family)
    assert basis.shape[1] == 1
    assert verify(graph, basis, family=family)
    assert not verify(graph, basis[:, :0], family=family)


def test_a_forbidden_arc_changes_the_space_that_is_verified():
    closed = Instance(DIAMONDS, forbidden=[(0,)])
    assert verify(closed, np.eye(11, dtype=int))
    assert not verify(closed, Subspace(DIAMONDS).basis())
