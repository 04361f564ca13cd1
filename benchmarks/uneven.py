"""Seeded instances with sparse and uneven costs: side chains, turns, variance and nearby pairs."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from benchmarks.harness import public_data
from linearize import Graph, Instance, ReadingNote, grid, read
from linearize.base.arrays import Floats, Ints
from linearize.model.graph import digraph_of
from linearize.model.instance import forbidden_of
from linearize.model.random_costs import nearby_pairs, random_turns, regional_noise

SIDE_CHAIN_OPTIMA = {
    "pdb1ajj": 65_113,
    "pdb1cxy": 98_238,
    "pdb1aho": 104_753,
    "pdb1acf": 135_167,
    "pdb1vpi": 213_048,
    "pdb1a1x": 126_149,
}
ZONES = {"Anaheim": 38, "ChicagoSketch": 387, "ChicagoRegional": 1790}

# As in the public instances: how often a residue has so many shapes, and the two largest costs.
_SHAPES = {2: 11, 3: 58, 6: 16, 9: 69, 18: 9, 27: 18, 36: 15, 81: 21}
_CLASH, _PROHIBITIVE = 13_816, 1_000_000


def side_chains(name: str) -> Instance:
    """One of the public instances in `SIDE_CHAIN_OPTIMA`."""
    return read(public_data("side-chains", f"{name}.json.gz"))


def folded_chain(arcs: int = 2800, seed: int = 0, crowding: float = 1.0) -> Instance:
    """An instance like the public side chains, with at most `arcs` arcs.

    The residues lie along a walk that winds through a box. Each shape is a point near its residue,
    and two shapes pay for their overlap. A larger `crowding` gives more pairs.
    """
    rng = np.random.default_rng(seed)
    weights = np.array(list(_SHAPES.values()))
    sizes = rng.choice(list(_SHAPES), arcs, p=weights / weights.sum())
    sizes = sizes[np.cumsum(sizes) <= arcs]
    step = np.repeat(np.arange(len(sizes)), sizes)
    directions = rng.standard_normal((len(step), 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    reach = (0.35 + 0.1 * np.log(sizes[step])) * rng.uniform(0.6, 1, len(step))
    points = _winding_walk(len(sizes), rng)[step] + reach[:, None] * directions

    contact = 0.65 * crowding
    pairs = KDTree(points).query_pairs(contact, output_type="ndarray")
    pairs = pairs[step[pairs[:, 0]] != step[pairs[:, 1]]]
    overlap = 1 - np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1) / contact
    pair_costs = np.minimum(np.ceil(5 * _CLASH * overlap), _CLASH).astype(np.int64)

    linear = np.minimum(rng.exponential(3000 * np.log(sizes[step]) ** 1.5), _CLASH).astype(np.int64)
    linear[rng.random(len(step)) < 0.08] = _PROHIBITIVE
    linear[np.cumsum(sizes) - sizes + rng.integers(sizes)] = 0  # each residue has a best shape
    graph = Graph(np.column_stack([step, step + 1]))
    return Instance(graph, linear=linear, quadratic=_on_pairs(graph, pairs, pair_costs))


def road(name: str, seed: int = 0) -> tuple[Graph, Floats]:
    """A TNTP network between two zones that are far apart, and its free-flow times in minutes."""
    file = public_data("networks", f"{name}_net.tntp")
    with warnings.catch_warnings(action="ignore", category=ReadingNote):  # on the unused tolls
        network = read(file, source=1, sink=2, cost_column="free_flow_time")
    (tail, head), minutes = np.array(network.graph.arcs).T, network.linear.astype(float)
    zones = ZONES[name]
    first_through = zones + 1 if forbidden_of(network) else 1
    rng = np.random.default_rng(seed)

    def far_from(zone: int) -> int:
        """One of the tenth of the zones that are farthest from the given one."""
        usable = (tail >= first_through) | (tail == zone)
        shape = (head.max() + 1,) * 2
        links = csr_array((minutes[usable] + 1e-6, (tail[usable], head[usable])), shape)
        distance = np.nan_to_num(dijkstra(links, indices=zone)[1 : zones + 1], posinf=0)
        return 1 + int(rng.choice(np.argsort(-distance)[: zones // 10]))

    source = far_from(int(rng.integers(1, zones + 1)))
    sink = far_from(source)
    # No path passes through a zone, so the links out of the other zones become loops.
    head = np.where((tail < first_through) & (tail != source), tail, head)
    return Graph(np.column_stack([tail, head]), source, sink), minutes


def turns(name: str = "ChicagoRegional", seed: int = 0, bans: bool = False) -> Instance:
    """Times in thousandths of a minute. One way on is free, and a turn takes up to a minute.

    One turn in twenty is forbidden if `bans` is set, and takes five minutes otherwise.
    """
    graph, minutes = road(name, seed)
    rng = np.random.default_rng(seed)
    costly, banned = random_turns(digraph_of(graph), rng)
    costs = np.append(rng.integers(100, 1001, len(costly)), np.full(len(banned), 5000))
    return Instance(
        graph,
        linear=np.rint(1000 * minutes).astype(np.int64),
        quadratic=_on_pairs(graph, np.vstack([costly, banned]), costs),
        forbidden=banned.tolist() if bans else None,
    )


def mean_variance(name: str = "ChicagoRegional", risk: float = 0.1, seed: int = 0) -> Instance:
    """The sample mean plus `risk` times the sample variance of 100 observations, in floats.

    An arc's standard deviation is 10 to 60% of its time, and two thirds of its variance is shared
    with its neighbourhood.
    """
    graph, minutes = road(name, seed)
    rng, count = np.random.default_rng(seed), 100
    deviations = minutes * rng.uniform(0.1, 0.6, len(minutes))
    observed = regional_noise(digraph_of(graph), rng, count)
    observed = minutes[:, None] + deviations[:, None] * observed
    means = observed.mean(axis=1)
    factor = (observed - means[:, None]) * np.sqrt(risk / (count - 1))
    return Instance(graph, linear=means, factor=factor)


def nearby(side: int = 100, seed: int = 0, apart: int = 3) -> Instance:
    """A grid with arc costs 1 to 100, and 1 to 10 on pairs at most `apart` places apart."""
    graph, rng = grid(side, side), np.random.default_rng(seed)
    linear = rng.integers(1, 101, len(graph.arcs))
    pairs = nearby_pairs(digraph_of(graph), apart)
    quadratic = _on_pairs(graph, pairs, rng.integers(1, 11, len(pairs)))
    return Instance(graph, linear=linear, quadratic=quadratic)


ROWS: dict[str, Callable[[], Instance]] = {
    **{name: partial(side_chains, name) for name in SIDE_CHAIN_OPTIMA},
    "folded-chain": folded_chain,
    "crowded-chain": partial(folded_chain, crowding=1.4),
    "turns": turns,
    "turns-and-bans": partial(turns, bans=True),
    "variance-0.1": mean_variance,
    "variance-0.3": partial(mean_variance, risk=0.3),
    "sketch-variance-1": partial(mean_variance, "ChicagoSketch", 1.0),
    "nearby": nearby,
}


def _winding_walk(steps: int, rng: np.random.Generator) -> Floats:
    """Distinct points of a cubic lattice. Each is the nearest free one, give or take chance."""
    side = int(np.ceil((1.2 * steps) ** (1 / 3)))
    free = np.indices((side,) * 3).reshape(3, -1).T.astype(float)
    walk = [free[len(free) // 2]]
    for _ in range(steps):
        nearest = np.argmin(np.linalg.norm(free - walk[-1], axis=1) + 0.5 * rng.random(len(free)))
        walk.append(free[nearest])
        free = np.delete(free, nearest, axis=0)
    return np.array(walk[1:])


def _on_pairs(graph: Graph, pairs: Ints, costs: Ints) -> coo_array:
    return coo_array((costs, tuple(pairs.T)), shape=(len(graph.arcs),) * 2)
