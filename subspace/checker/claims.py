"""The claims that a certificate can make. docs/certificates.md states each of them.

Each method of `Checker` returns a sentence that says what its claim proves.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import Any

from linearize.base.clock import Clock
from linearize.base.errors import quote
from linearize.base.json_text import to_json
from linearize.base.scalars import Exact, approximately
from subspace.checker import FalseClaim, check_time, listed, shown
from subspace.checker.case import Case
from subspace.checker.costs import RawCosts, Term, total
from subspace.checker.equality import check_equal, sample_paths
from subspace.checker.identities import Identity
from subspace.checker.live_graph import Arcs, LiveGraph, Polynomial
from subspace.checker.proofs import check_proof
from subspace.checker.relaxation import Multipliers, NegativeCycle, Relaxed, Walks
from subspace.checker.search import check_by_search
from subspace.checker.unfolding import UNSEARCHED, unfold

Proof = Sequence[Mapping[str, Any]]
Combination = Sequence[tuple[Exact, Arcs]]

_NOT_LINEARIZABLE = "the instance is not linearizable"
_NOT_NONNEGATIVE = "no arc costs of 0 or more give every path its cost"
_TOLERANCES = 16  # by so many, times the size of its terms, a path's cost may be missed


@dataclass(frozen=True)
class Checker:
    """An instance, with its forbidden arcs closed in `graph`, and the time for a check."""

    graph: LiveGraph
    costs: RawCosts
    clock: Clock

    def linearizable(
        self, costs: Sequence[Exact], identities: Sequence[Identity] | None = None
    ) -> str:
        own = "the instance", self.costs.polynomial(self.graph)
        check_equal(self.graph, own, ("the arc costs", self._linear(costs)), identities, self.clock)
        return "the arc costs give every path its cost"

    def close(self, costs: Sequence[Exact], exact: Sequence[Exact], tolerance: float) -> str:
        """On each path, `costs` are as near to `exact`, which linearize the instance, as promised.

        The size of a path's terms is at least the size of those on single and consecutive arcs,
        and at least the size of its cost. Where that does not suffice, a search decides.
        """
        graph, share = self.graph, _TOLERANCES * Fraction(tolerance)
        linear = self._linear(exact)
        error = total((1, self._linear(costs)), (-1, linear))
        if any(error.values()):
            sizes = self.costs.polynomial(graph, magnitudes=True)
            near = {s: size for s, size in sizes.items() if len(s) < 2 or self._in_a_row(s)}
            floors = [near, *(total((1, near), (sign, linear)) for sign in (1, -1))]
            for sign in (1, -1):
                spare = (
                    total((share / (1 if floor is near else 2), floor), (sign, error))
                    for floor in floors
                )
                if not any(self._walks_show(terms, 0) for terms in spare):
                    claim = "the arc costs miss the cost of a path by more than the tolerance"
                    self._search(total((share, sizes), (sign, error)), 0, claim)
        return (
            "the instance is exactly linearizable, and the arc costs give every path its cost "
            f"within the tolerance {tolerance:g}"
        )

    def not_linearizable(
        self,
        vertex: Hashable,
        prefixes: Sequence[Arcs],
        suffixes: Sequence[Arcs],
        costs: Sequence[Sequence[Exact]],
    ) -> str:
        graph = self.graph
        balance: Exact = 0
        for i, prefix in enumerate(prefixes):
            for j, suffix in enumerate(suffixes):
                cost = self.costs.check_path(graph, prefix + suffix, costs[i][j])
                balance += cost if i == j else -cost
            meeting = graph.names[graph.head[prefix[-1]] if prefix else 0]
            if to_json(meeting) != to_json(vertex):
                raise FalseClaim(f"prefix {i} ends at {quote(meeting)}, not at {quote(vertex)}")
        if not balance:
            raise FalseClaim("the costs of the four paths balance, so they refute nothing")
        return _NOT_LINEARIZABLE

    def combination(self, combination: Combination) -> str:
        flow, cost = self._combined(combination)
        if arcs := [a for a in flow if flow[a]]:
            raise FalseClaim(f"the weighted paths do not cancel on the arcs {listed(arcs)}")
        if not cost:
            raise FalseClaim("the weighted costs of the paths balance, so they refute nothing")
        return _NOT_LINEARIZABLE

    def negative_path(self, path: Arcs) -> str:
        if (cost := self.costs.check_path(self.graph, path)) >= 0:
            raise FalseClaim(f"the path {listed(path)} costs {shown(cost)}, which is not below 0")
        return _NOT_NONNEGATIVE

    def negative_combination(self, combination: Combination) -> str:
        flow, cost = self._combined(combination)
        if arcs := [a for a in flow if flow[a] < 0]:
            raise FalseClaim(f"the weighted paths add up to less than 0 on the arcs {listed(arcs)}")
        if cost >= 0:
            raise FalseClaim(f"the weighted costs add up to {shown(cost)}, which is not below 0")
        return _NOT_NONNEGATIVE

    def equal_cost(self, cost: Exact, identities: Sequence[Identity] | None) -> str:
        graph = self.graph
        exact = self.costs.check_path(graph, next(sample_paths(graph, [()], None)), cost)
        own = "the instance", self.costs.polynomial(graph)
        check_equal(graph, own, ("equal costs", {(): exact}), identities, self.clock)
        return f"every path costs {self._number(exact)}"

    def unequal_costs(self, paths: Sequence[Arcs], costs: Sequence[Exact]) -> str:
        stated = zip(paths, costs, strict=True)
        if len({self.costs.check_path(self.graph, path, cost) for path, cost in stated}) < 2:
            raise FalseClaim("the two paths cost the same")
        return "not all paths cost the same"

    def bound(
        self,
        bound: Exact,
        costs: Sequence[Exact],
        terms: Sequence[Term],
        identities: Sequence[Identity] | None = None,
    ) -> str:
        graph, linear = self.graph, self._linear(costs)
        for arcs, _ in terms:
            if arcs and not (min(arcs) >= 0 and max(arcs) < graph.arc_count):
                raise FalseClaim(f"the term {listed(arcs)} names an arc that the graph lacks")
        under = graph.on_chains(terms)
        self._check_nowhere_above(under, self.costs.polynomial(graph))
        own = "the under-estimator", under
        if graph.tail:
            check_equal(graph, own, ("the arc costs", linear), identities, self.clock)
        if graph.acyclic and graph.tail:
            distance, path = graph.distances(costs.__getitem__)
            if distance[-1] != bound:
                raise FalseClaim(
                    f"the bound is {shown(bound)}, but the under-estimator's shortest path "
                    f"{listed(path)} costs {shown(distance[-1])}"
                )
        elif not self._walks_show(linear, bound):
            self._search(linear, bound, "the under-estimator's shortest path is below the bound")
        return f"no path costs less than {approximately(bound)}"

    def lower_bound(self, bound: Exact, proof: Proof) -> str:
        check_proof(Case.whole(self.graph, self.costs, bound, self.clock), proof)
        return f"no path costs less than {approximately(bound)}"

    def solution(self, path: Arcs, cost: Exact, bound: Exact, proof: Proof) -> str:
        exact = self.costs.check_path(self.graph, path, cost)
        if bound > exact:
            raise FalseClaim(f"the bound {shown(bound)} is above the path's cost {shown(exact)}")
        case = Case.whole(self.graph, self.costs, bound, self.clock)
        check_proof(case, proof)
        costs = f"costs {self._number(exact)}, and no path costs less"
        if exact <= case.most + case.step:
            return f"the path is optimal: it {costs}"
        rounding = (len(path) + 1) ** 2 * abs(Fraction(exact, 2**52))
        if not self.costs.exact and exact - bound <= rounding:
            return f"the path is optimal up to rounding: it {costs} than {approximately(bound, 17)}"
        return f"the path {costs} than {approximately(bound)}"

    def infeasible(self, proof: Proof) -> str:
        check_proof(Case.whole(self.graph, self.costs, None, self.clock), proof)
        return "every path holds a forbidden set"

    def _number(self, value: Exact) -> str:
        return shown(value) if self.costs.exact else approximately(value, 17)

    def _linear(self, costs: Sequence[Exact]) -> Polynomial:
        if len(costs) != self.graph.arc_count:
            raise FalseClaim(f"there are {len(costs)} arc costs, but {self.graph.arc_count} arcs")
        return {(a,): costs[a] for a in self.graph.tail}

    def _in_a_row(self, arcs: Arcs) -> bool:
        tail, head = self.graph.tail, self.graph.head
        return len(arcs) == 2 and any(head[e] == tail[f] for e, f in (arcs, arcs[::-1]))

    def _combined(self, combination: Combination) -> tuple[Mapping[int, Exact], Exact]:
        """The weight on each arc, and the weighted cost."""
        flow: dict[int, Any] = Counter()
        cost: Exact = 0
        for weight, path in combination:
            cost += weight * self.costs.check_path(self.graph, path)
            flow.update(dict.fromkeys(path, weight))
        return flow, cost

    def _check_nowhere_above(self, under: Polynomial, terms: Polynomial) -> None:
        graph, unfolded = self.graph, None
        forbidden = {frozenset(row) for sets in self.costs.forbidden for row in sets.tolist()}
        sizes = set(map(len, forbidden))
        above = [arcs for arcs, cost in under.items() if cost > terms.get(arcs, 0)]
        above += [arcs for arcs, cost in terms.items() if arcs not in under and cost < 0]
        for arcs in filter(graph.may_hold, above):
            if any(frozenset(part) in forbidden for k in sizes for part in combinations(arcs, k)):
                continue
            if not graph.acyclic and (unfolded or not any(sample_paths(graph, [arcs], None))):
                check_time(self.clock, UNSEARCHED)
                unfolded = unfolded or unfold(graph, self.clock)
                if not unfolded.chains_of(arcs):
                    continue
            raise FalseClaim(
                f"the under-estimator is above the instance on the arcs {listed(arcs)}: "
                f"{shown(under.get(arcs, 0))} against {shown(terms.get(arcs, 0))}"
            )

    def _walks_show(self, terms: Polynomial, bound: Exact) -> bool:
        case = Case.whole(self.graph, RawCosts.of(terms), bound, self.clock)
        try:
            memory = int(any(len(arcs) > 1 for arcs in terms))
            least = Walks(Relaxed(case, Multipliers()), memory).bound
        except NegativeCycle:
            return False
        return least is None or least > case.most

    def _search(self, terms: Polynomial, bound: Exact, failure: str) -> None:
        try:
            check_by_search(Case.whole(self.graph, RawCosts.of(terms), bound, self.clock), ())
        except FalseClaim:
            raise FalseClaim(failure) from None
