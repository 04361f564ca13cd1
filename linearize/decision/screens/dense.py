"""The screen for a dense matrix. It reads Q by rows only, and copies none of it.

A condition pairs the detour of a sidetrack a with the cycle that an earlier arc b closes in the
out-tree T. Its value has two halves: from the entries Q[later, earlier], and from the entries
Q[earlier, later]. The second half is the first half of the reversed graph, so one sweep serves
for both, and the two run side by side. They meet in tiles of 8 sidetracks by 8 cycles.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Floats, Ints, Numbers, concatenate, magnitude
from linearize.base.compiled import compiled
from linearize.base.limits import check_memory
from linearize.base.threads import core_count
from linearize.decision.path_sizes import EPSILON, Allowance
from linearize.decision.screens.screening import (
    Leniency,
    capped,
    has_bit,
    meeting_points,
    suspicion_of,
)
from linearize.decision.screens.sweep import TILE, Conditions, SweepArrays, sweep
from linearize.model.cost_table import Block
from linearize.model.dag import Dag


class Places(NamedTuple):
    """The sidetracks and the cycles, in the order of the rows and the columns of the tiles."""

    tails: Ints  # of the sidetracks
    heads: Ints  # of the arcs that close the cycles
    sidetrack_caps: Floats
    cycle_caps: Floats
    ancestors: Array


class DensePairs:
    def __init__(self, dag: Dag, costs: Numbers) -> None:
        self.dag, self.costs = dag, costs

    def size(self) -> int:
        values = self.costs.values
        if values.dtype != np.int64:
            return int(magnitude(values))
        with ThreadPoolExecutor(core_count()) as pool:
            bands = np.array_split(_by_rows(values), core_count())
            return int(max(pool.map(_all_bits, bands))) + 1

    def screen(
        self, values: Array, modulus: int, allowance: Allowance | None
    ) -> tuple[Floats, Array]:
        dag, reverse = self.dag, self.dag.reversed()
        dtype = np.float64 if allowance else np.int64
        share = allowance.tolerance - 16 * EPSILON if allowance else None  # the last sums round too
        if values.dtype.char in "eg" or not values.dtype.isnative:  # unknown to Numba
            values = values.astype(dtype)
        values = _by_rows(values)

        meets = meeting_points(dag), meeting_points(reverse)
        forwards, backwards = SweepArrays.of(dag, *meets), SweepArrays.of(reverse, *meets[::-1])
        sidetracks = backwards.slot_arc[backwards.is_cycle]
        cycles = forwards.slot_arc[forwards.is_cycle]
        leniency = Leniency.of(dag.m, modulus, allowance)
        caps = leniency.caps[sidetracks], leniency.caps[cycles]
        places = Places(dag.tail[sidetracks], dag.head[cycles], *caps, forwards.ancestors)
        used = _used_tiles(places)
        count = int(np.count_nonzero(used))
        size = 16 * (count * TILE**2 + max(forwards.height, backwards.height) * dag.m)
        check_memory(size * (2 if share else 1), "the decision", "use a smaller instance")

        def half(arrays: SweepArrays, used: Array) -> tuple[Conditions, Array]:
            tiles = np.where(used, np.cumsum(used, dtype=np.int32).reshape(used.shape) - 1, -1)
            tiles = np.ascontiguousarray(tiles)
            residuals = np.empty((count, TILE, TILE), dtype)
            allowances = np.empty((count if share else 0, TILE, TILE))
            found = Conditions(tiles, residuals, allowances)
            gamma = np.empty((arrays.height, dag.m), dtype)
            return found, sweep(arrays, values, share, gamma, found)

        def join(first: int) -> Floats:
            return _join(one, other, places, leniency, first)

        with ThreadPoolExecutor(2) as pool:
            halves = pool.map(half, (forwards, backwards), (used, used.T))
            (one, through), (other, other_through) = halves
            suspicion = np.zeros(dag.m)
            suspicion[sidetracks] = np.maximum(*pool.map(join, (0, 1)))

        # val(a) = f(T_u·a·N_v) − f(T_u·N_u)
        with np.errstate(over="ignore", invalid="ignore"):
            through = through + other_through
            nonbasic = np.where(dag.tail > 0, through[dag.leaving.first[dag.tail]], 0)
            return suspicion, through - nonbasic

    def partners(self, arcs: Ints, before: int) -> Block:
        earlier = self.dag.entering.arcs[: self.dag.entering.start[before + 1]]
        e, f = np.tile(earlier, len(arcs)), arcs.repeat(len(earlier))
        costs = concatenate([self.costs[f, e], self.costs[e, f]])
        return Block(np.tile(np.column_stack([e, f]), (2, 1)), costs)


def _by_rows(values: Array) -> Array:
    """Q or Qᵀ, which have the same pairs: whichever has its rows together in memory."""
    view = values.T if abs(values.strides[0]) < abs(values.strides[1]) else values.view()
    view.flags.writeable = False  # one compiled version, whatever the user's array allows
    return view


@compiled
def _all_bits(values: Array) -> int:
    """From the largest absolute value less 1 up to twice that, in half the time of min and max."""
    bits = 0
    for row in values:
        for column in range(len(row)):
            bits |= row[column] ^ (row[column] >> 63)
    return bits


@compiled
def _used_tiles(places: Places) -> Array:
    """The tiles that hold a condition: a cycle whose head reaches the tail of a sidetrack."""
    tails, heads, ancestors = places.tails, places.heads, places.ancestors
    used = np.zeros(((len(tails) + TILE - 1) // TILE, (len(heads) + TILE - 1) // TILE), np.bool_)
    union = np.zeros((1, ancestors.shape[1]), np.uint64)
    for block in range(len(used)):
        union[:] = 0
        for u in tails[block * TILE : (block + 1) * TILE]:
            for word in range(ancestors.shape[1]):
                union[0, word] |= ancestors[u, word]
        for b in range(np.searchsorted(heads, tails[block * TILE], "right")):
            used[block, b // TILE] |= has_bit(union, 0, heads[b])
    return used


@compiled
def _join(
    one: Conditions, other: Conditions, places: Places, leniency: Leniency, first: int
) -> Floats:
    """Add the halves for every second block of sidetracks, and say how suspect each one is."""
    tails, heads, ancestors = places.tails, places.heads, places.ancestors
    suspicion = np.zeros(len(tails))
    for block in range(first, len(one.tiles), 2):
        for column in range(one.tiles.shape[1]):
            if one.tiles[block, column] < 0:
                continue
            here, there = np.uint64(one.tiles[block, column]), np.uint64(other.tiles[column, block])
            for j in range(min(TILE, len(heads) - column * TILE)):
                for i in range(min(TILE, len(tails) - block * TILE)):
                    a, b = np.uint64(block * TILE + i), np.uint64(column * TILE + j)
                    residual = one.residuals[here, j, i] + other.residuals[there, i, j]
                    allowed = 0.0
                    if len(one.allowances):
                        allowed = one.allowances[here, j, i] + other.allowances[there, i, j]
                        cap = places.sidetrack_caps[a] + places.cycle_caps[b]
                        allowed = capped(allowed, cap, leniency.blur)
                    # A tile at the border also has places that are no condition.
                    if not abs(residual) <= allowed and has_bit(ancestors, tails[a], heads[b]):
                        found = suspicion_of(residual, allowed, leniency.modulus)
                        suspicion[a] = max(suspicion[a], found)
    return suspicion
