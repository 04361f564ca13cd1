"""Algorithm A at order 2, for large instances: a compiled screen, then `gamma` on its suspects.

With S = Q + Qᵀ, the arc a has the property (π) when q^(a) = S·(a·N_v − N_u) is a potential
difference on G_u. A screen clears an arc only if that is certain. In integers it is exact. In
floats it tracks its own rounding, and what it cannot clear is decided here.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from linearize.base.arrays import (
    INT64_MAX,
    Array,
    Floats,
    Ints,
    Numbers,
    apply_exactly,
    finite,
    sum_by,
)
from linearize.base.progress import track
from linearize.decision import gamma
from linearize.decision.path_sizes import Allowance
from linearize.decision.two_paths import TwoPaths
from linearize.model.cost_table import Block
from linearize.model.in_tree import InTree


class Pairs(Protocol):
    """The costs of the pairs of arcs, in a layout that a compiled loop can read."""

    @property
    def costs(self) -> Numbers: ...

    def size(self) -> int:
        """For exact costs, a number that no numerator exceeds in size."""

    def screen(
        self, values: Array, modulus: int, allowance: Allowance | None
    ) -> tuple[Floats, Array]:
        """With `values` for the costs: how suspect each arc is (0 if cleared), and arc costs.

        With a non-zero `modulus`, a condition holds if it is a multiple of that.
        """

    def partners(self, arcs: Ints, before: int) -> Block:
        """The pairs (e, f) with f among `arcs` and e ending by the vertex `before`."""


def linearize(
    tree: InTree, pairs: Pairs, allowance: Allowance | None, in_floats: bool
) -> Numbers | TwoPaths:
    """Arc costs for the pairs. They are exact unless `in_floats`."""
    headroom = 8 * (tree.dag.longest + 1) ** 2
    if allowance is None:
        suspicion, costs = _screen_exactly(pairs, headroom)
    else:
        plain = pairs.costs.denominator == 1 and pairs.costs.values.dtype != object
        values = pairs.costs.values if plain else pairs.costs.as_floats()
        suspicion, found = pairs.screen(values, 0, allowance)
        costs = Numbers(found)
    suspects = np.flatnonzero(suspicion)
    for arc in track(suspects[np.argsort(-suspicion[suspects])].tolist(), "Checking closely"):
        if violated := _check_closely(tree, pairs, arc, allowance):
            return violated
        if allowance is None:
            raise ArithmeticError("two exact checks disagree; this is a bug, please report it")
    if allowance is None or in_floats:
        return finite(costs)
    # The arc costs are linear in the terms, and modulo 1 every condition holds.
    bits = 63 - headroom.bit_length()
    return apply_exactly(lambda digit: pairs.screen(digit, 1, None)[1], pairs.costs, bits)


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
    tree: InTree, pairs: Pairs, arc: int, allowance: Allowance | None
) -> TwoPaths | None:
    """The APECP for one q^(a), in exact arithmetic."""
    dag = tree.dag
    u = dag.tail_list[arc]
    taken, left = tree.detour(arc)
    terms = pairs.partners(np.array(taken + left), u)
    earlier, later = terms.sets.T
    sign = np.where(np.isin(later, taken), 1, -1)

    def summed(digit: Ints) -> Array:
        return sum_by(earlier, Numbers(sign * digit), dag.m).values

    steps = apply_exactly(summed, terms.costs, 62 - len(terms).bit_length())
    magnitudes = sum_by(earlier, terms.magnitudes(), dag.m).as_floats() if allowance else None
    block = Block(np.arange(dag.m)[:, None], steps, magnitudes)
    if allowance:
        allowance = allowance._replace(caps=allowance.caps + allowance.caps[arc])
    used = np.flatnonzero(np.bincount(earlier, minlength=dag.m))
    corresponding, _ = gamma.CostFunction.of(dag, [block[used]], allowance)
    prefixes = gamma.equal_cost(dag, corresponding, u)
    if isinstance(prefixes, gamma.CommonCost):
        return None
    return TwoPaths(prefixes, (tree.path_by(arc), tree.path_from(u)))
