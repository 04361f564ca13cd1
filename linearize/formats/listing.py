"""The terms of an instance, in batches, for the writers."""

from collections.abc import Callable, Iterator

import numpy as np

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
            costs = block.costs[start : start + _BATCH]
            _, first, which = np.unique(costs.values, return_index=True, return_inverse=True)
            texts = np.array([spell(cost) for cost in costs[first].tolist()], dtype=object)
            sets = block.sets[start : start + _BATCH].tolist()
            yield list(zip(sets, texts[which].tolist(), strict=True))
