"""Loading road networks: public ones, and a table of a million links beside NetworkX's reader."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import alone, public_data, show, timed
from linearize import read
from linearize.formats.writing import write_text

SIDE = 501  # a square grid with each street in both directions has 1,002,000 links

# The heading and the pattern of a row, which is given its number, tail, head, cost and a flag.
TABLES = {
    "plain.csv": ("tail,head,cost", "{1},{2},{3}"),
    "gmns.csv": (
        "link_id,name,from_node_id,to_node_id,directed,length,capacity,free_speed,lanes",
        "{0},Street {1},{1},{2},{4},{3},1800,25,1",
    ),
    "grid.gr": (f"p sp {SIDE**2} {4 * SIDE * (SIDE - 1)}", "a {1} {2} {3}"),
}


def rows(heading: str, pattern: str) -> Iterator[str]:
    """In the GMNS table every third link is two-way."""
    vertex = np.arange(1, SIDE**2 + 1).reshape(SIDE, SIDE)
    streets = np.vstack(
        [np.column_stack([v[:-1].ravel(), v[1:].ravel()]) for v in (vertex, vertex.T)]
    )
    links = np.vstack([streets, streets[:, ::-1]]).tolist()
    costs = (np.random.default_rng(0).integers(100, 100_000, len(links)) / 100).tolist()
    yield heading + "\n"
    for number, (ends, cost) in enumerate(zip(links, costs, strict=True), 1):
        yield pattern.format(number, *ends, cost, int(number % 3 > 0)) + "\n"


def write_tables(folder: Path) -> None:
    for name, layout in TABLES.items():
        write_text(["".join(rows(*layout))], folder / name)


def load(path: Path, sink: int, repeat: int, options: dict[str, Any]) -> str:
    with warnings.catch_warnings(action="ignore"):
        seconds, instance = timed(lambda: read(path, source=1, sink=sink, **options), repeat)
    size = path.stat().st_size / 1e6
    return f"{len(instance.graph.arcs):,} arcs from {size:.1f} MB in {seconds:.2f} s"


def chicago() -> str:
    return load(public_data("networks", "ChicagoRegional_net.tntp"), 1790, 3, {})


def lima() -> str:
    links, turns = (public_data("networks", "lima", name) for name in ("link.csv", "movement.csv"))
    return load(links, 100, 3, {"turns": turns, "unlisted_turns": "forbid"})


def with_networkx(path: Path) -> str:
    import networkx

    def job() -> Any:
        with path.open() as lines:
            next(lines)
            return networkx.parse_edgelist(
                lines, delimiter=",", create_using=networkx.DiGraph, data=[("cost", float)]
            )

    seconds, graph = timed(job)
    return f"{graph.number_of_edges():,} arcs in {seconds:.2f} s"


def main() -> None:
    show("ChicagoRegional, TNTP", chicago)
    show("Lima with its movements, GMNS", lima)
    with tempfile.TemporaryDirectory() as name:
        alone(write_tables, Path(name))  # a child would inherit the peak memory of this process
        for file in TABLES:
            show(f"a million links, {file}", load, Path(name, file), SIDE**2, 1, {})
        show("plain.csv by NetworkX, in floats", with_networkx, Path(name, "plain.csv"))
