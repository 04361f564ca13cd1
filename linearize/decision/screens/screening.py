"""Compiled steps that the dense and the sparse screen share.

In floats, each running sum comes with an allowance: the tolerance times the size of its terms,
less a bound on the rounding so far. A condition within its allowance holds for certain.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from linearize.base.arrays import Array, Floats, Ints
from linearize.base.compiled import compiled
from linearize.decision.path_sizes import EPSILON, Allowance
from linearize.model.dag import Dag


class Leniency(NamedTuple):
    """What a screen lets pass, beside the allowances of the terms."""

    modulus: int  # if it is not 0, a condition holds when it is a multiple of this
    caps: Floats  # as in an `Allowance`
    blur: float  # about how much rounding a condition holds, as a share of its allowance

    @classmethod
    def of(cls, m: int, modulus: int, allowance: Allowance | None) -> "Leniency":
        if allowance is None:
            return cls(modulus, np.zeros(m), 0.0)
        return cls(modulus, allowance.caps, EPSILON / allowance.tolerance)


def meeting_points(dag: Dag) -> Ints:
    """For each arc (u, v), the first vertex that N_u and N_v share."""
    return _meeting_points(dag.tail, dag.head, dag.head[dag.leaving.first])


@compiled
def _meeting_points(tail: Ints, head: Ints, parent: Ints) -> Ints:
    meet = np.zeros(len(tail), np.int64)
    for arc in range(len(tail)):
        u, v = tail[arc], head[arc]
        while u != v:
            u, v = max(u, v), parent[min(u, v)]
        meet[arc] = max(u, 0)
    return meet


@compiled
def carry(allowance: float, more: float, added: float, total: float) -> float:
    """The allowance of a sum that has become `total`, after a term with the allowance `more`."""
    # Adding 0 is exact, which keeps the allowance of a condition without terms at exactly 0.
    rounding = 2 * EPSILON * (abs(total) + abs(allowance)) if added != 0 or more != 0 else 0.0
    return allowance + (more - rounding)


@compiled
def capped(allowance: float, cap: float, blur: float) -> float:
    """The allowance of a condition, within its cap. It is negative if rounding may fill the cap."""
    return min(allowance, cap - blur * allowance)


@compiled
def suspicion_of(residual: Any, allowance: float, modulus: int) -> float:
    """0 if the condition holds for certain; else positive, and larger for a surer violation."""
    if abs(residual) <= allowance or (modulus and residual % modulus == 0):
        return 0.0
    return 2.0 if abs(residual) > 2 * abs(allowance) else 1.0


@compiled
def lowest_bit(word: np.uint64) -> int:
    return np.int64(trailing_zeros(word))  # type: ignore[return-value]


@compiled
def add_bit(words: Array, bit: int) -> None:
    words[bit >> 6] |= np.uint64(1) << np.uint64(bit & 63)


@compiled
def has_bit(sets: Array, row: int, bit: int) -> bool:
    return bool(sets[row, bit >> 6] >> np.uint64(bit & 63) & np.uint64(1))
