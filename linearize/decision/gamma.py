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
from linearize.decision.path_sizes import Allowance, LightestFirst
from linearize.decision.two_paths import TwoPaths
from linearize.model.cost_table import Block
from linearize.model.dag import Dag
from linearize.model.digraph import Path

CostByChain = dict[Path, int]


@dataclass(frozen=True)
class Leeway:
    """An `Allowance` for integers over a `denominator`.

    `taken` is the sum of the caps of the sidetracks that the recursion has passed.
    """

    tolerance: Fraction
    caps: list[float]
    denominator: int
    taken: float = 0

    def after(self, cap: float) -> "Leeway":
        return Leeway(self.tolerance, self.caps, self.denominator, self.taken + cap)

    def covers(self, error: int, magnitude: int, cap: float) -> bool:
        """Whether the condition of a sidetrack with that cap may fail by `error`."""
        if abs(error) * self.tolerance.denominator > magnitude * self.tolerance.numerator:
            return False
        return abs(error) / self.denominator <= self.taken + cap


@dataclass(frozen=True)
class CostFunction:
    """The paper's q, and under a tolerance the absolute values that its costs are made of."""

    costs: CostByChain
    magnitudes: CostByChain | None = None
    leeway: Leeway | None = None

    @classmethod
    def of(
        cls, dag: Dag, blocks: Sequence[Block], allowance: Allowance | None
    ) -> tuple["CostFunction", int]:
        """The chains of the blocks as integers, and their common denominator."""
        check_memory(
            sum(len(block) * (250 + 50 * block.sets.shape[1]) for block in blocks),
            "the decision",
            "use a smaller instance",
        )
        blocks = [block.on_chains(dag) for block in blocks]
        parts = [block.costs for block in blocks]
        if allowance:
            parts += [block.magnitudes() for block in blocks]
        arrays, denominator = on_common_denominator([part.as_exact() for part in parts])
        chains = [chain for block in blocks for chain in map(tuple, block.sets.tolist())]
        values = [value for array in arrays for value in array.tolist()]
        costs = dict(zip(chains, values, strict=False))
        if not allowance:
            return cls(costs), denominator
        magnitudes = dict(zip(chains, values[len(chains) :], strict=True))
        leeway = Leeway(Fraction(allowance.tolerance), allowance.caps.tolist(), denominator)
        return cls(costs, magnitudes, leeway), denominator

    def on(self, path: Path) -> int:
        arcs = set(path)
        return sum(cost for chain, cost in self.costs.items() if arcs.issuperset(chain))


def linearize(dag: Dag, blocks: Sequence[Block], allowance: Allowance | None) -> Numbers | TwoPaths:
    """The exact arc costs val, if every strongly basic arc has the property (π) (Lemma 2)."""
    q, denominator = CostFunction.of(dag, blocks, allowance)
    sweep = BackwardPass(dag, q, dag.n - 1, first=0)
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
    magnitude: int
    sweep: "BackwardPass | None" = None

    def path(self, dag: Dag, w: int) -> Path:
        return self.sweep.path_through(self.sweep.entries[0]) if self.sweep else dag.path_to(w)


def equal_cost(dag: Dag, q: CostFunction, w: int) -> CommonCost | tuple[Path, Path]:
    """The APECP on G_w (Lemma 4): the common cost of the s–w paths, or two paths that differ."""
    starts = [dag.tail_list[chain[0]] for chain in q.magnitudes or q.costs if chain]
    if not starts or not w:
        return CommonCost(q.costs.get((), 0), (q.magnitudes or {}).get((), 0))
    sweep = BackwardPass(dag, q, w, first=min(starts))
    for arc, corresponding in sweep.corresponding_instances():
        # All paths cost the same only if val(a, P) is 0 for every P.
        val = equal_cost(dag, corresponding, dag.tail_list[arc])
        if not isinstance(val, CommonCost):
            prefix = max(val, key=lambda path: abs(corresponding.on(path)))
        elif sweep.negligible(val.value, val.magnitude, arc):
            continue
        else:
            prefix = val.path(dag, dag.tail_list[arc])
        taken, left = sweep.endings(arc)
        return prefix + taken, prefix + left

    first, *others = sweep.entries
    cost, magnitude = sweep.constant(first)
    for arc in others:
        other_cost, other_magnitude = sweep.constant(arc)
        if other_cost != cost:
            shared = sweep.shared_magnitudes(dag.head_list[arc], dag.head_list[first]).get((), 0)
            own = magnitude + other_magnitude - 2 * shared
            if not sweep.negligible(other_cost - cost, own, arc):
                return sweep.path_through(arc), sweep.path_through(first)
    return CommonCost(cost, magnitude, sweep)


class GammaTables:
    """The tables γ(B, x) = Σ_{C ⊆ N_x} q(B ∪ C), less the part q(B) that all of them share."""

    def __init__(self, dag: Dag, q: CostByChain, w: int) -> None:
        self.dag = dag
        self.ending_in: dict[int, CostByChain] = defaultdict(dict)
        for chain, cost in q.items():
            if chain:
                self.ending_in[chain[-1]][chain[:-1]] = cost
        self.at: dict[int, CostByChain] = {w: {(): q[()]} if () in q else {}}

    def through(self, arc: int) -> CostByChain:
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


class BackwardPass:
    """One pass over G_w from w backwards, which finds its nonbasic arcs and fills the γ tables.

    No cost lies before the vertex `first`, so all vertices up to it act as one source, and the
    pass ends there. The arcs that leave them are the `entries`.
    """

    def __init__(self, dag: Dag, q: CostFunction, w: int, first: int) -> None:
        self.dag, self.q, self.w, self.first = dag, q, w, min(first, w - 1)
        self.costs = GammaTables(dag, q.costs, w)
        self.magnitudes = None if q.magnitudes is None else GammaTables(dag, q.magnitudes, w)
        self.nonbasic: dict[int, int] = {}
        self.entries: list[int] = []
        self._weights = dag.weights if isinstance(dag, LightestFirst) else None
        self._weight_to_w = {w: 0}
        self._cap_to_w: dict[int, float] = {}  # every way to w has an arc with so large a cap

    def corresponding_instances(self) -> Iterator[tuple[int, CostFunction]]:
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
                self._lightest_to_front(self.entries)
                return
            u = -heappop(queue)
            arcs = sorted(leaving.pop(u))
            self._lightest_to_front(arcs)
            self.nonbasic[u] = arcs[0]
            self.costs.at[u] = self.costs.through(arcs[0])
            if self.magnitudes:
                self.magnitudes.at[u] = self.magnitudes.through(arcs[0])
            for arc in arcs[1:]:
                yield arc, self._corresponding(arc)
            for arc in arcs:
                readers[heads[arc]] -= 1
                if not readers[heads[arc]]:
                    del self.costs.at[heads[arc]]

    def _lightest_to_front(self, arcs: list[int]) -> None:
        """Where arcs have weights, let the first one begin the lightest way to w."""
        if weights := self._weights:
            onwards = {a: weights[a] + self._weight_to_w[self.dag.head_list[a]] for a in arcs}
            arcs.sort(key=onwards.__getitem__)
            u = self.dag.tail_list[arcs[0]]
            self._weight_to_w[u], self._cap_to_w[u] = onwards[arcs[0]], min(map(self._cap, arcs))

    def _cap(self, arc: int) -> float:
        own = self.q.leeway.caps[arc] if self.q.leeway else 0
        return max(own, self._cap_to_w.get(self.dag.head_list[arc], 0))

    def negligible(self, error: int, magnitude: int, arc: int) -> bool:
        """Whether the condition of a sidetrack holds."""
        leeway = self.q.leeway
        return not error or (leeway is not None and leeway.covers(error, magnitude, self._cap(arc)))

    def _corresponding(self, arc: int) -> CostFunction:
        """q^(a)(B) = γ(B, v) + γ(B + a, v) − γ(B, u) (Definition 5, with its sign mended)."""
        u = self.dag.tail_list[arc]
        costs = _add(self.costs.through(arc), self.costs.at[u], -1)
        if not self.magnitudes or not self.q.leeway or not costs:
            return CostFunction(costs)
        magnitudes = _add(self.magnitudes.through(arc), self.magnitudes.at[u], 1)
        shared = self.shared_magnitudes(u, self.dag.head_list[arc])
        heads = self.dag.head_list
        before = {chain: x for chain, x in shared.items() if not chain or heads[chain[-1]] <= u}
        leeway = self.q.leeway.after(self._cap(arc))
        return CostFunction(costs, _add(magnitudes, before, -2), leeway)

    def constant(self, entry: int) -> tuple[int, int]:
        """The cost of the paths that come in by `entry` and then follow N, and its magnitude."""
        magnitude = self.magnitudes.through(entry).get((), 0) if self.magnitudes else 0
        return self.costs.through(entry).get((), 0), magnitude

    def shared_magnitudes(self, u: int, v: int) -> CostByChain:
        """The magnitudes that N_u and N_v share. Their terms cancel, and are in no condition."""
        if not self.magnitudes:
            return {}
        while u != v:
            u, v = max(u, v), self.dag.head_list[self.nonbasic[min(u, v)]]
        return self.magnitudes.at[u]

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


def _add(table: CostByChain, other: CostByChain, factor: int) -> CostByChain:
    """Add a multiple of `other` to `table`, in place."""
    for chain, cost in other.items():
        if total := table.get(chain, 0) + factor * cost:
            table[chain] = total
        else:
            table.pop(chain, None)
    return table
