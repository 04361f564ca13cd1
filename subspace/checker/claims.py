"""The four claims that a certificate can make about an instance, given by its `terms`."""

from collections.abc import Hashable, Sequence
from fractions import Fraction

from linearize.base.errors import quote
from linearize.base.json_text import to_json
from linearize.base.scalars import Exact, format_number
from subspace.checker import FalseClaim
from subspace.checker.network import Arcs, Network, Terms
from subspace.checker.rewriting import linear_form


def check_linearization(network: Network, terms: Terms, costs: Sequence[Exact], name: str) -> None:
    """The arc costs give each path the cost that the terms give it."""
    if len(costs) != network.arc_count:
        raise FalseClaim(f"there are {len(costs)} arc costs, but {network.arc_count} arcs")
    linear = linear_form(network, terms)
    if linear is None:
        raise FalseClaim(f"{name} is not linearizable")
    for sign in (1, -1):
        excess = {a: sign * (costs[a] - linear.get((a,), 0)) for a in network.tail}
        least, path = network.shortest(excess.__getitem__)
        if least != sign * linear.get((), 0):
            raise FalseClaim(
                f"the arc costs give the path {_listed(path)} the cost "
                f"{_shown(sum(costs[a] for a in path))}, but {name} gives it "
                f"{_shown(_cost(terms, path))}"
            )


def check_witness(
    network: Network,
    terms: Terms,
    vertex: Hashable,
    prefixes: Sequence[Arcs],
    suffixes: Sequence[Arcs],
    costs: Sequence[Sequence[Exact]],
    floats: bool,
) -> None:
    """The four paths meet at the vertex, have the stated costs, and do not balance."""
    balance: Exact = 0
    for i, prefix in enumerate(prefixes):
        for j, suffix in enumerate(suffixes):
            cost = _check_path(network, terms, prefix + suffix, costs[i][j], floats)
            balance += cost if i == j else -cost
            meeting = network.names[network.head[prefix[-1]] if prefix else 0]
            if to_json(meeting) != to_json(vertex):
                raise FalseClaim(f"prefix {i} ends at {quote(meeting)}, not at {quote(vertex)}")
    if not balance:
        raise FalseClaim("the costs of the four paths balance, so they refute nothing")


def check_negative_path(network: Network, terms: Terms, path: Arcs) -> None:
    """The path costs less than 0, so that no arc costs ≥ 0 give every path its cost."""
    if (cost := _check_path(network, terms, path, None, False)) >= 0:
        raise FalseClaim(f"the path {_listed(path)} costs {_shown(cost)}, which is not below 0")


def check_bound(
    network: Network, terms: Terms, bound: Exact, under: Terms, costs: Sequence[Exact]
) -> None:
    """`under` is nowhere above the terms, `costs` linearize it, and their optimum is the bound."""
    for chain in [*under, *(chain for chain in terms if chain not in under)]:
        if under.get(chain, 0) > terms.get(chain, 0):
            raise FalseClaim(
                f"the under-estimator is above the instance on the arcs {_listed(chain)}: "
                f"{_shown(under.get(chain, 0))} against {_shown(terms.get(chain, 0))}"
            )
    check_linearization(network, under, costs, "the under-estimator")
    least, path = network.shortest(costs.__getitem__)
    if least != bound:
        raise FalseClaim(
            f"the bound is {_shown(bound)}, but the under-estimator's shortest path "
            f"{_listed(path)} costs {_shown(least)}"
        )


def _check_path(
    network: Network, terms: Terms, path: Arcs, stated: Exact | None, floats: bool
) -> Exact:
    """The cost of the path. With `floats`, the stated one may be the nearest float."""
    if not network.is_path(path):
        raise FalseClaim(f"the arcs {_listed(path)} are not a path from the source to the sink")
    cost = _cost(terms, path)
    if stated is not None and stated != cost:
        error, size = abs(Fraction(stated - cost)), abs(Fraction(cost))
        if not (floats and error <= size / 2**52):
            raise FalseClaim(f"the path {_listed(path)} costs {_shown(cost)}, not {_shown(stated)}")
    return cost


def _cost(terms: Terms, path: Arcs) -> Exact:
    on_path = set(path)
    return sum(cost for chain, cost in terms.items() if on_path.issuperset(chain))


def _listed(arcs: Arcs) -> str:
    return quote(list(arcs), 200)


def _shown(value: Exact) -> str:
    text = format_number(value)
    return text if len(text) < 200 else f"{text[:90]}...{text[-90:]}"
