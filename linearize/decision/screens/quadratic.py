"""Algorithm A at order 2, for large instances: a compiled screen, then `gamma` on its suspects.

With S = Q + Qᵀ, the arc a has the property (π) when q^(a) = S·(a·N_v − N_u) is a potential
difference on G_u. A screen clears an arc only if that is certain. In integers it is exact. In
floats it tracks its own rounding, and what it cannot clear is decided here.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from linearize.base.arrays import INT64_MAX, Array, Floats, Ints, Numbers, finite, sum_by
from linearize.base.progress import track
from linearize.decision import gamma
from linearize.decision.two_paths import TwoPaths
from linearize.model.cost_table import Block
from linearize.model.in_tree import InTree


class Pairs(Protocol):
    """The costs of the pairs of arcs, in a layout that a compiled loop can read."""

    @property
    def costs(self) -> Numbers: ...

    def size(self) -> int:
        """For exact costs, a number that no numerator exceeds in size."""

    def screen(self, values: Array, modulus: int, tolerance: float | None) -> tuple[Floats, Array]:
        """With `values` for the costs: how suspect each arc is (0 if cleared), and arc costs.

        With a non-zero `modulus`, a condition holds if it is a multiple of that.
        """

    def partners(self, arcs: Ints, before: int) -> Block:
        """The pairs (e, f) with f among `arcs` and e ending by the vertex `before`."""


def linearize(tree: InTree, pairs: Pairs, tolerance: float | None) -> Numbers | TwoPaths:
    if tolerance is None:
        suspicion, costs = _screen_exactly(pairs, headroom=8 * (tree.dag.longest + 1) ** 2)
    else:
        plain = pairs.costs.denominator == 1 and pairs.costs.values.dtype != object
        values = pairs.costs.values if plain else pairs.costs.as_floats()
        suspicion, found = pairs.screen(values, 0, tolerance)
        costs = Numbers(found)
    suspects = np.flatnonzero(suspicion)
    for arc in track(suspects[np.argsort(-suspicion[suspects])].tolist(), "Checking closely"):
        if violated := _check_closely(tree, pairs, arc, tolerance):
            return violated
        if tolerance is None:
            raise ArithmeticError("two exact checks disagree; this is a bug, please report it")
    return finite(costs)


def _screen_exactly(pairs: Pairs, headroom: int) -> tuple[Floats, Numbers]:
    """No sum in a screen exceeds `headroom` times the largest cost.

    Where that is past 64 bits, the screen runs on remainders. A sum that is a multiple of coprime
    moduli, whose product exceeds it, is 0; and the arc costs follow by the Chinese remainders.
    """
    values, denominator = pairs.costs.values, pairs.costs.denominator
    bound = headroom * pairs.size()
    if bound <= INT64_MAX:
        narrow = values.astype(np.int64) if values.dtype == object else values
        suspicion, costs = pairs.screen(narrow, 0, None)
        return suspicion, Numbers(costs, denominator)
    wide = values if values.dtype.itemsize == 8 else values.astype(np.int64)
    product, total = 1, np.zeros(1, dtype=object)
    for modulus in _coprime_moduli(INT64_MAX // headroom, 2 * bound):
        suspicion, costs = pairs.screen(
            (wide % modulus).astype(np.int64, copy=False), modulus, None
        )
        if suspicion.any():
            break
        total = (
            total + (costs.astype(object) - total) * pow(product, -1, modulus) % modulus * product
        )
        product *= modulus
    return suspicion, Numbers((total + product // 2) % product - product // 2, denominator)


def _coprime_moduli(largest: int, reach: int) -> Iterator[int]:
    product, modulus = 1, largest
    while product <= reach:
        if math.gcd(modulus, product) == 1:
            product *= modulus
            yield modulus
        modulus -= 1


def _check_closely(
    tree: InTree, pairs: Pairs, arc: int, tolerance: float | None
) -> TwoPaths | None:
    """The APECP for one q^(a), summed along the detour so that nothing has to cancel."""
    dag = tree.dag
    u = dag.tail_list[arc]
    taken, left = tree.detour(arc)
    terms = pairs.partners(np.array(taken + left), u)
    earlier, later = terms.sets.T
    values = (
        terms.costs.numerators(terms.costs.denominator) if terms.costs.exact else terms.costs.values
    )
    signed = Numbers(np.where(np.isin(later, taken), values, -values), terms.costs.denominator)
    sizes = sum_by(earlier, terms.magnitudes(), dag.m).as_floats() if tolerance else None
    block = Block(np.arange(dag.m)[:, None], sum_by(earlier, signed, dag.m), sizes)
    corresponding, _ = gamma.Costs.of(dag, [block[np.unique(earlier)]], tolerance)
    prefixes = gamma.equal_cost(dag, corresponding, u)
    if isinstance(prefixes, gamma.CommonCost):
        return None
    return TwoPaths(prefixes, ((arc, *tree.path_from(dag.head_list[arc])), tree.path_from(u)))
