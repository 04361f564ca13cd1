"""The compiled steps of the ascent, in single precision.

A matrix of shares is stored in bands: `shares[b, f, i]` is what the arc f costs in the inner
shortest path of the arc e = 64·b + i, and is `FAR` where the two lie on no common path.
"""

from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Floats, Ints
from linearize.base.compiled import compiled_for_speed

BAND = 64
FAR = 1e12
_single = np.float32


class Rates(NamedTuple):
    """A share is pulled by `step` times its gradient, which is first clipped to ±`most`."""

    step: float
    most: float
    momentum: float


@compiled_for_speed
def soft_min(a: np.float32, b: np.float32, temperature: np.float32) -> np.float32:
    """−T·log(e^(−a/T) + e^(−b/T)) within 0.02·T, by a polynomial, which vectorises."""
    near = max(_single(1) - abs(a - b) * (_single(1 / 5.545) / temperature), _single(0))
    square = near * near
    return min(a, b) - _single(0.693) * temperature * square * square


@compiled_for_speed
def _sweep(
    arcs: Ints, known: Ints, new: Ints, cost: Array, warmth: np.float32, soft: Array
) -> None:
    """Soft distances from the `known` end of the first arc, for one band."""
    reached = np.zeros(len(soft), np.bool_)
    step = np.empty(BAND, _single)
    for i in range(BAND):
        soft[known[arcs[0]], i] = 0
    for arc in arcs:
        f, u, v = np.uint64(arc), np.uint64(known[arc]), np.uint64(new[arc])
        for i in range(BAND):
            step[i] = soft[u, i] + cost[f, i]
        if reached[v]:
            for i in range(BAND):
                step[i] = soft_min(soft[v, i], step[i], warmth)
        reached[v] = True
        for i in range(BAND):
            soft[v, i] = step[i]


@compiled_for_speed
def inner_paths(
    tail: Ints, head: Ints, shares: Array, temperature: float, through: Array, z: Array
) -> None:
    """For each e, the soft shortest path `z[e]`, and by how much that `through` f is longer."""
    n, m = head[-1] + 1, len(tail)
    before, after = np.empty((n, BAND), _single), np.empty((n, BAND), _single)
    forwards, backwards = np.arange(m), np.arange(m - 1, -1, -1)
    for band in range(len(shares)):
        cost, out = shares[band], through[band]
        _sweep(forwards, tail, head, cost, _single(temperature), before)
        _sweep(backwards, head, tail, cost, _single(temperature), after)
        for f in range(m):
            u, v = np.uint64(tail[f]), np.uint64(head[f])
            for i in range(BAND):
                out[f, i] = before[u, i] + cost[f, i] + after[v, i] - after[0, i]
        for i in range(BAND):
            z[band, i] = after[0, i]


@compiled_for_speed
def outer_path(tail: Ints, head: Ints, costs: Floats, temperature: float) -> tuple[float, Floats]:
    """The soft shortest path, and by how much that through each arc is longer."""
    n, m = head[-1] + 1, len(tail)
    before, after = np.full(n, FAR), np.full(n, FAR)
    before[0] = after[n - 1] = 0
    for f in range(m):
        g = m - 1 - f
        for distance, new, length in (
            (before, head[f], before[tail[f]] + costs[f]),
            (after, tail[g], after[head[g]] + costs[g]),
        ):
            excess = abs(distance[new] - length) / temperature
            distance[new] = min(distance[new], length) - temperature * np.log1p(np.exp(-excess))
    detour = np.empty(m)
    for f in range(m):
        detour[f] = before[tail[f]] + costs[f] + after[head[f]] - after[0]
    return after[0], detour


@compiled_for_speed
def move_shares(
    tiles: Ints,
    through: Array,
    offset: Array,
    rates: Rates,
    velocity: Array,
    shares: Array,
) -> None:
    """One step with Nesterov's momentum, on each listed pair of bands.

    Of the two shares of a pair, the one that grows is that whose arc makes more use of the other.
    """
    step, most, momentum = _single(rates.step), _single(rates.most), _single(rates.momentum)
    mirror, move = np.empty((BAND, BAND), _single), np.empty((BAND, BAND), _single)
    for tile in range(len(tiles)):
        a, b = tiles[tile]
        rows, columns, speed = a * BAND, b * BAND, velocity[tile]
        own, other = shares[b, rows : rows + BAND], shares[a, columns : columns + BAND]
        here, there = through[b, rows : rows + BAND], through[a, columns : columns + BAND]
        for j in range(BAND):
            for i in range(BAND):
                mirror[i, j] = there[j, i] + offset[a, i]
        for i in range(BAND):
            for j in range(BAND):
                pull = step * min(max(mirror[i, j] - here[i, j] - offset[b, j], -most), most)
                pull = pull if own[i, j] < _single(FAR / 2) else _single(0)
                speed[i, j] = momentum * speed[i, j] + pull
                move[i, j] = momentum * speed[i, j] + pull
        for i in range(BAND):
            for j in range(BAND):
                own[i, j] += move[i, j]
        if a != b:
            for j in range(BAND):
                for i in range(BAND):
                    other[j, i] -= move[i, j]
