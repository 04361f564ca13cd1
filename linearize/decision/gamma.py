"""Algorithm A at any order, with the γ tables, in Python's unbounded integers.

A cost function is a dictionary from chains, in path order, to integers. Only non-zero costs are
held, so the work follows the terms. Under a tolerance a second dictionary carries the absolute
values along, and gives each condition the total size of its own terms.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from heapq import heappop, heappush

from linearize.base.arrays import Numbers, on_common_denominator, pack
from linearize.base.limits import check_memory
from linearize.base.progress import stage
from linearize.decision.two_paths import TwoPaths
from linearize.model.cost_table import Block
from linearize.model.dag import Dag
from linearize.model.digraph import Path

Terms = dict[Path, int]


@dataclass(frozen=True)
class Costs:
    """A cost function q, and under a tolerance the sizes of its terms."""

    terms: Terms
    sizes: Terms | None = None
    tolerance: Fraction = Fraction(0)

    @classmethod
    def of(cls, dag: Dag, blocks: Sequence[Block], tolerance: float | None) -> tuple["Costs", int]:
        """The chains of the blocks as integers, and their common denominator."""
        check_memory(
            sum(len(block) * (250 + 50 * block.sets.shape[1]) for block in blocks),
            "the decision",
            "use a smaller instance",
        )
        blocks = [block.on_chains(dag) for block in blocks]
        lanes = [block.costs for block in blocks]
        if tolerance:
            lanes += [block.magnitudes() for block in blocks]
        arrays, denominator = on_common_denominator([lane.as_exact() for lane in lanes])
        keys = [key for block in blocks for key in map(tuple, block.sets.tolist())]
        values = [value for array in arrays for value in array.tolist()]
        terms = dict(zip(keys, values, strict=False))
        sizes = dict(zip(keys, values[len(keys) :], strict=True)) if tolerance else None
        return cls(terms, sizes, Fraction(tolerance or 0)), denominator

    def negligible(self, value: int, size: int) -> bool:
        return abs(value) * self.tolerance.denominator <= size * self.tolerance.numerator

    def on(self, path: Path) -> int:
        arcs = set(path)
        return sum(cost for chain, cost in self.terms.items() if arcs.issuperset(chain))


def linearize(dag: Dag, blocks: Sequence[Block], tolerance: float | None) -> Numbers | TwoPaths:
    """val, if every strongly basic arc has the property (π)."""
    q, denominator = Costs.of(dag, blocks, tolerance)
    sweep = Sweep(dag, q, dag.n - 1, first=0)
    val = [0] * dag.m
    with stage("Deciding") as report:
        for count, (arc, corresponding) in enumerate(sweep.corresponding_instances()):
            common_cost = equal_cost(dag, corresponding, dag.tail_list[arc])
            if not isinstance(common_cost, CommonCost):
                return TwoPaths(common_cost, sweep.endings(arc))
            val[arc] = common_cost.value
            if count % 64 == 0:
                report(1 - dag.tail_list[arc] / dag.n, "")
    for arc in sweep.entries:
        val[arc] = sweep.costs.through(arc).get((), 0)
    return Numbers(pack(val).values, denominator)


@dataclass(frozen=True)
class CommonCost:
    """The cost β of every path. `sweep` knows the path on which it was measured."""

    value: int
    size: int
    sweep: "Sweep | None" = None


def equal_cost(dag: Dag, q: Costs, w: int) -> CommonCost | tuple[Path, Path]:
    """The APECP on G_w: the common cost of the s–w paths, or two paths that differ."""
    starts = [dag.tail_list[chain[0]] for chain in q.sizes or q.terms if chain]
    if not starts or not w:
        return CommonCost(q.terms.get((), 0), (q.sizes or {}).get((), 0))
    sweep = Sweep(dag, q, w, first=min(starts))
    for arc, corresponding in sweep.corresponding_instances():
        # All paths cost the same only if val(a, P) is 0 for every P.
        val = equal_cost(dag, corresponding, dag.tail_list[arc])
        if not isinstance(val, CommonCost):
            prefix = max(val, key=lambda path: abs(corresponding.on(path)))
        elif q.negligible(val.value, val.size):
            continue
        elif val.sweep:
            prefix = val.sweep.path_through(val.sweep.entries[0])
        else:
            prefix = dag.path_to(dag.tail_list[arc])
        taken, left = sweep.endings(arc)
        return prefix + taken, prefix + left

    first, *others = sweep.entries
    cost, size = sweep.constant(first)
    for arc in others:
        other_cost, other_size = sweep.constant(arc)
        if other_cost != cost:
            shared = sweep.shared_sizes(dag.head_list[arc], dag.head_list[first]).get((), 0)
            if not q.negligible(other_cost - cost, size + other_size - 2 * shared):
                return sweep.path_through(arc), sweep.path_through(first)
    return CommonCost(cost, size, sweep)


class Gamma:
    """The tables γ(B, x) = Σ_{C ⊆ N_x} q(B ∪ C), less the part q(B) that all of them share."""

    def __init__(self, dag: Dag, q: Terms, w: int) -> None:
        self.dag = dag
        self.ending_in: dict[int, Terms] = defaultdict(dict)
        for chain, cost in q.items():
            if chain:
                self.ending_in[chain[-1]][chain[:-1]] = cost
        self.at: dict[int, Terms] = {w: {(): q[()]} if () in q else {}}

    def through(self, arc: int) -> Terms:
        """γ(B, v) + γ(B + a, v) for a = (u, v) and the sets B before u."""
        heads, u = self.dag.head_list, self.dag.tail_list[arc]
        table = dict(self.ending_in.get(arc, ()))
        for chain, cost in self.at[heads[arc]].items():
            if chain:
                if chain[-1] == arc:
                    chain = chain[:-1]
                elif heads[chain[-1]] > u:
                    continue
            if total := table.get(chain, 0) + cost:
                table[chain] = total
            else:
                table.pop(chain, None)
        return table


class Sweep:
    """One pass over G_w from w backwards, which finds its nonbasic arcs and fills the γ tables.

    No cost lies before the vertex `first`, so all vertices up to it act as one source, and the
    pass ends there. The arcs that leave them are the `entries`.
    """

    def __init__(self, dag: Dag, q: Costs, w: int, first: int) -> None:
        self.dag, self.q, self.w, self.first = dag, q, w, min(first, w - 1)
        self.costs = Gamma(dag, q.terms, w)
        self.sizes = None if q.sizes is None else Gamma(dag, q.sizes, w)
        self.nonbasic: dict[int, int] = {}
        self.entries: list[int] = []

    def corresponding_instances(self) -> Iterator[tuple[int, Costs]]:
        """Each strongly basic arc a with its q^(a)."""
        tails, heads, entering = self.dag.tail_list, self.dag.head_list, self.dag.entering.lists
        leaving: dict[int, list[int]] = {}
        queue: list[int] = []
        readers: dict[int, int] = {}
        u = self.w
        while True:
            readers[u] = len(entering[u])
            for arc in entering[u]:
                if (tail := tails[arc]) <= self.first:
                    self.entries.append(arc)
                elif tail in leaving:
                    leaving[tail].append(arc)
                else:
                    leaving[tail] = [arc]
                    heappush(queue, -tail)
            if not queue:
                return
            u = -heappop(queue)
            arcs = sorted(leaving.pop(u))
            self.nonbasic[u] = arcs[0]
            self.costs.at[u] = self.costs.through(arcs[0])
            if self.sizes:
                self.sizes.at[u] = self.sizes.through(arcs[0])
            for arc in arcs[1:]:
                yield arc, self._corresponding(arc)
            for arc in arcs:
                readers[heads[arc]] -= 1
                if not readers[heads[arc]]:
                    del self.costs.at[heads[arc]]

    def _corresponding(self, arc: int) -> Costs:
        """q^(a)(B) = γ(B, v) + γ(B + a, v) − γ(B, u)."""
        u = self.dag.tail_list[arc]
        terms = _add(self.costs.through(arc), self.costs.at[u], -1)
        if not self.sizes or not terms:
            return Costs(terms)
        sizes = _add(self.sizes.through(arc), self.sizes.at[u], 1)
        shared = self.shared_sizes(u, self.dag.head_list[arc])
        before = {c: size for c, size in shared.items() if not c or self.dag.head_list[c[-1]] <= u}
        return Costs(terms, _add(sizes, before, -2), self.q.tolerance)

    def constant(self, entry: int) -> tuple[int, int]:
        """The cost of the paths that come in by `entry` and then follow N, and its size."""
        size = self.sizes.through(entry).get((), 0) if self.sizes else 0
        return self.costs.through(entry).get((), 0), size

    def shared_sizes(self, u: int, v: int) -> Terms:
        """The sizes that N_u and N_v have in common. They cancel, so they are in no condition."""
        if not self.sizes:
            return {}
        while u != v:
            u, v = max(u, v), self.dag.head_list[self.nonbasic[min(u, v)]]
        return self.sizes.at[u]

    def endings(self, arc: int) -> tuple[Path, Path]:
        """a·N_v and N_u."""
        return self._onwards(arc), self._onwards(self.nonbasic[self.dag.tail_list[arc]])

    def path_through(self, arc: int) -> Path:
        return self.dag.path_to(self.dag.tail_list[arc]) + self._onwards(arc)

    def _onwards(self, arc: int) -> Path:
        path = [arc]
        while (vertex := self.dag.head_list[path[-1]]) != self.w:
            path.append(self.nonbasic[vertex])
        return tuple(path)


def _add(table: Terms, other: Terms, factor: int) -> Terms:
    """Add a multiple of `other` to `table`, in place."""
    for chain, cost in other.items():
        if total := table.get(chain, 0) + factor * cost:
            table[chain] = total
        else:
            table.pop(chain, None)
    return table
