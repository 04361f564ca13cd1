"""The compiled steps of the ascent at order 3, in single precision.

A chain e, f, g has three shares. `shares[FIRST]` is what e costs in the shortest path through the
pair f, g, and `shares[MIDDLE]` and `shares[LAST]` are the same for f and for g. The shortest path
through a pair falls into three legs: up to its first arc, between its arcs, and after its last.
Each leg sees only one kind of share, and one vector serves eight pairs that have an arc in common.

A *detour* is how much longer a soft shortest path gets if it must use a given arc. Divided by the
temperature, it is −log of the probability of that arc.
"""

from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.compiled import compiled_in_place, inlined, prefetch
from subspace.bounds.ascent.smoothing import FAR, Rates, soft_min
from subspace.bounds.third_order.triples import LANES, Triples
from subspace.bounds.third_order.vectors import Vector, gather, load, store, transpose_tile

FIRST, MIDDLE, LAST = range(3)


class Scratch(NamedTuple):
    """The working memory of one thread."""

    soft: Array  # a row of soft distances for each vertex
    reached: Array  # whether a vertex has its row yet
    line: Array  # one row
    blocks: Array  # three rectangles of chains
    arcs: Ints  # two lists of arcs

    @classmethod
    def on(cls, vertices: int, arcs: int) -> "Scratch":
        line, block = arcs + 2 * LANES, (arcs // 2 + LANES) ** 2
        return cls(
            np.zeros(vertices * line, np.float32),
            np.zeros(vertices, np.bool_),
            np.zeros(line, np.float32),
            np.zeros((3, block), np.float32),
            np.zeros((2, arcs), np.int64),
        )


@compiled_in_place
def outer_legs(
    triples: Triples,
    scratch: Scratch,
    middles: Ints,
    shares: Array,
    temperature: float,
    detours: Array,
    lengths: Array,
) -> None:
    """For each arc f of `middles`, the legs that end at f and those that start there.

    The chains around f form a rectangle, with a row for each earlier arc and a column for each
    later one. Its columns are the first legs, and its rows are the last legs.
    """
    tail, head, m = triples.tail, triples.head, len(triples.tail)
    earlier, later, ends = scratch.arcs[0], scratch.arcs[1], scratch.line
    block, turned, found = scratch.blocks[0], scratch.blocks[1], scratch.blocks[2]
    for f in middles:
        rows = columns = 0
        for arc in range(m):
            earlier[rows], later[columns] = arc, arc
            rows += triples.precedes[arc, f]
            columns += triples.precedes[f, arc]
        if rows == 0 or columns == 0:
            continue
        width, height = triples.width[head[f]], (rows - 1) // LANES + 1
        for leg in (FIRST, LAST):
            _copy_block(triples.row[:, f], earlier[:rows], width, shares[leg], block, False)
            if leg == FIRST:
                _soft_paths(earlier[:rows], tail, head, width, block, temperature, scratch, found)
                for j in range(width):
                    store(lengths[FIRST], triples.pair_row[f] + j, load(ends, j))
            else:
                _transpose(block, height, width, turned)
                _soft_paths(
                    later[:columns], tail, head, height, turned, temperature, scratch, block
                )
                _transpose(block, width, height, found)
                for i in range(rows):
                    e = earlier[i]
                    lengths[LAST, LANES * triples.pair_row[e] + triples.rank[head[e], f]] = ends[i]
            _copy_block(triples.row[:, f], earlier[:rows], width, detours[leg], found, True)


@inlined
def _copy_block(
    starts: Ints, arcs: Ints, width: int, spread: Array, block: Array, back: bool
) -> None:
    """Copy the rows that begin at `starts[arcs]` into one block, or `back` from it."""
    for i in range(len(arcs)):
        row, ahead = starts[arcs[i]], starts[arcs[min(i + 2, len(arcs) - 1)]]
        for j in range(width):
            prefetch(spread.ctypes.data + spread.itemsize * LANES * (ahead + j))
            if back:
                store(spread, row + j, load(block, i * width + j))
            else:
                store(block, i * width + j, load(spread, row + j))


@inlined
def _transpose(matrix: Array, height: int, width: int, out: Array) -> None:
    """The height and the width count tiles of LANES × LANES floats."""
    for i in range(height):
        for j in range(width):
            transpose_tile(
                matrix, LANES * i * width + j, width, out, LANES * j * height + i, height
            )


@compiled_in_place
def _soft_paths(
    arcs: Ints,
    tail: Ints,
    head: Ints,
    width: int,
    costs: Array,
    temperature: float,
    scratch: Scratch,
    detours: Array,
) -> None:
    """The soft shortest path across `arcs` for each column of `costs`, and the arcs' detours.

    The lengths of the paths are left in `scratch.line`.
    """
    source, sink = tail[arcs[0]], head[arcs[-1]]
    soft, reached, lengths = scratch.soft, scratch.reached, scratch.line
    reached[:] = False
    for j in range(width):
        store(soft, source * width + j, 0)
    for i in range(len(arcs)):
        u, v = tail[arcs[i]], head[arcs[i]]
        for j in range(width):
            length = load(soft, u * width + j) + load(costs, i * width + j)
            store(detours, i * width + j, length)
            _relax(soft, v * width + j, length, reached[v], temperature)
        reached[v] = True
    for j in range(width):
        store(lengths, j, load(soft, sink * width + j))
        store(soft, sink * width + j, 0 - load(lengths, j))
    for i in range(len(arcs) - 1, -1, -1):
        u, v = tail[arcs[i]], head[arcs[i]]
        again = i + 1 < len(arcs) and tail[arcs[i + 1]] == u
        for j in range(width):
            rest = load(soft, v * width + j)
            store(detours, i * width + j, load(detours, i * width + j) + rest)
            _relax(soft, u * width + j, rest + load(costs, i * width + j), again, temperature)


@inlined
def _relax(soft: Array, index: int, length: Vector, reached: bool, temperature: float) -> None:
    if reached:
        length = soft_min(load(soft, index), length, np.float32(temperature))
    store(soft, index, length)


@compiled_in_place
def middle_legs(
    triples: Triples,
    scratch: Scratch,
    firsts: Ints,
    shares: Array,
    temperature: float,
    detours: Array,
    lengths: Array,
) -> None:
    """For each arc e of `firsts`, the legs from e to each later arc g.

    `detours[MIDDLE]` gets only the length from e to the head of f. `move_shares` adds the rest.
    """
    tail, head, rank, stride = triples.tail, triples.head, triples.rank, triples.width[0]
    own, out, at_tail = shares[MIDDLE], detours[MIDDLE], triples.at_tail
    soft, reached = scratch.soft, scratch.reached
    for e in firsts:
        reached[:] = False
        for j in range(stride):
            store(soft, head[e] * stride + j, 0)
        for f in range(e + 1, len(tail)):
            if not triples.precedes[e, f]:
                continue
            u, v, row, pair_row = tail[f], head[f], triples.row[e, f], triples.pair_row[f]
            pair = LANES * triples.pair_row[e] + rank[head[e], f]
            lengths[MIDDLE, pair] = soft[LANES * u * stride + rank[u, f]]
            for j in range(triples.width[v]):
                length = gather(soft, u * stride, at_tail, pair_row + j) + load(own, row + j)
                store(out, row + j, length)
                _relax(soft, v * stride + j, length, reached[v], temperature)
            reached[v] = True


@compiled_in_place
def move_shares(
    triples: Triples,
    scratch: Scratch,
    firsts: Ints,
    detours: Array,
    lengths: Array,
    rarity: Array,
    temperature: float,
    rates: Rates,
    velocity: Array,
    shares: Array,
) -> None:
    """One step with Nesterov's momentum, on the chains that start with an arc of `firsts`.

    A pair's `rarity` plus the detour for the third arc says how seldom that pair uses the chain.
    Cost moves to the pairs that use it most.
    """
    step, most, momentum = rates
    tail, head, rank, stride = triples.tail, triples.head, triples.rank, triples.width[0]
    first, middle, last = shares[FIRST], shares[MIDDLE], shares[LAST]
    by_first, to_middle, by_last = detours[FIRST], detours[MIDDLE], detours[LAST]
    first_speed, last_speed, at_head = velocity[0], velocity[1], triples.at_head
    soft, onward = scratch.soft, scratch.line
    for e in firsts:
        previous = -1
        for f in range(len(tail) - 1, e, -1):
            if not triples.precedes[e, f]:
                continue
            u, v, row, pair_row = tail[f], head[f], triples.row[e, f], triples.pair_row[f]
            pair = LANES * triples.pair_row[e] + rank[head[e], f]
            own_rarity = rarity[pair]
            for j in range(triples.width[v] - 1, -1, -1):  # so that memory is read in one direction
                at, rest = row + j, load(soft, v * stride + j)
                store(onward, j, rest + load(middle, at))
                a = load(by_first, at) + load(rarity, pair_row + j)
                b = load(to_middle, at) + rest
                c = load(by_last, at) + own_rarity
                mean = (a + b + c) * (1 / 3)
                a = min(max(mean - a, -most), most)
                b = min(max(mean - b, -most), most)
                c = min(max(mean - c, -most), most)
                mean = (a + b + c) * (1 / 3)
                a = _accelerated(first_speed, at, step * (a - mean), momentum)
                c = _accelerated(last_speed, at, step * (c - mean), momentum)
                store(first, at, load(first, at) + a)
                store(middle, at, load(middle, at) - (a + c))
                store(last, at, load(last, at) + c)
            store(onward, triples.width[v], FAR)
            for j in range(triples.width[u]):
                length = gather(onward, 0, at_head, f * stride + j)
                _relax(soft, u * stride + j, length, u == previous, temperature)
            # The leg from e to f ends here. Starting its way back at this value, and not at 0,
            # turns each length through a middle arc into the pair's rarity plus the detour.
            soft[LANES * u * stride + rank[u, f]] = own_rarity - lengths[MIDDLE, pair]
            previous = u


@inlined
def _accelerated(velocity: Array, index: int, pull: Vector, momentum: float) -> Vector:
    speed = momentum * load(velocity, index) + pull
    store(velocity, index, speed)
    return momentum * speed + pull
