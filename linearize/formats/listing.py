"""The terms of an instance, in batches, for the writers."""

from collections.abc import Callable, Iterator

import numpy as np

from linearize.base.arrays import Array, Numbers
from linearize.base.progress import track
from linearize.base.scalars import Number
from linearize.model.instance import Instance, costs_of

_BATCH = 2**16

Listed = list[tuple[list[int], str]]


def listed_terms(
    instance: Instance, sizes: range, spell: Callable[[Number], str]
) -> Iterator[Listed]:
    """The arcs of each term of the given sizes, with its cost as `spell` writes it."""
    for size in sizes:
        block = costs_of(instance).block(size)
        for start in track(range(0, len(block), _BATCH), f"writing terms of order {size}"):
            texts = spelt(block.costs[start : start + _BATCH], spell)
            sets = block.sets[start : start + _BATCH].tolist()
            yield list(zip(sets, texts.tolist(), strict=True))


def spelt(numbers: Numbers, spell: Callable[[Number], str]) -> Array:
    """The text of each number, in an array of the same shape. Each value is spelt only once."""
    distinct, which = np.unique(numbers.values, return_inverse=True)
    texts = list(map(spell, Numbers(distinct, numbers.denominator).tolist()))
    return np.array(texts, dtype=object)[which.reshape(numbers.values.shape)]
