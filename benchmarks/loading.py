"""Loading a dense instance of 2,000 arcs from each text format."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import alone, show, timed
from linearize import Graph, Instance, grid, read, write
from linearize.base.arrays import Array
from linearize.formats.writing import write_text

ROWS, COLUMNS = 29, 36  # 2,023 arcs

# The label, the instance file, and the second file with its options.
CASES = (
    ("JSON, terms", "terms.json", {}),
    ("JSON, matrix of decimals", "matrix.json", {}),
    ("OPB", "model.opb", {}),
    ("LP", "model.lp", {}),
    ("MPS, QUADOBJ", "quadobj.mps", {}),
    ("MPS, QMATRIX", "qmatrix.mps", {}),
    ("QPLIB", "model.qplib", {}),
    ("CSV, one table", "table.csv", {}),
    ("CSV, matrix", "arcs.csv", {"quadratic": "matrix.csv"}),
    ("CSV, matrix of 19 digits", "arcs.csv", {"quadratic": "digits.csv"}),
    ("CSV, pairs once", "arcs.csv", {"quadratic": "once.csv"}),
    ("CSV, pairs twice", "arcs.csv", {"quadratic": "twice.csv", "pairs": "same"}),
    ("Matrix Market, every entry", "arcs.csv", {"quadratic": "matrix.mtx"}),
)


def entries(matrix: Array, pattern: str) -> Iterator[str]:
    """A line for each non-zero entry, counted from 1."""
    for i, row in enumerate(matrix.tolist(), 1):
        yield "".join(pattern.format(i, j, value) for j, value in enumerate(row, 1) if value)


def mps(graph: Graph, section: str, matrix: Array) -> Iterator[str]:
    yield "NAME dense\nROWS\n N  cost\n"
    yield from (f" E  v{vertex}\n" for vertex in graph.vertices)
    yield "COLUMNS\n"
    for arc, (tail, head) in enumerate(graph.arcs, 1):
        yield f"    x{arc}  v{tail}  1  v{head}  -1\n"
    yield f"RHS\n    RHS  v{graph.source}  1  v{graph.sink}  -1\nBOUNDS\n"
    yield from (f" BV BND  x{arc + 1}\n" for arc in range(len(graph.arcs)))
    yield f"{section}\n"
    yield from entries(matrix, "    x{:<9}x{:<9}{}\n")
    yield "ENDATA\n"


def qplib(graph: Graph, upper: Array) -> Iterator[str]:
    m, n = len(graph.arcs), len(graph.vertices)
    yield f"dense\nQBL\nminimize\n{m}\n{n}\n{np.count_nonzero(upper)}\n"
    yield from entries(2 * upper.T, "{} {} {}.0\n")
    yield f"0.0\n0\n0.0\n{2 * m}\n"
    for arc, (tail, head) in enumerate(graph.arcs, 1):
        yield f"{tail + 1} {arc} 1.0\n{head + 1} {arc} -1.0\n"
    yield "1.79769313486232E+308\n" + f"0.0\n2\n1 1.0\n{n} -1.0\n" * 2 + "0.0\n0\n" * 3 + "0\n0\n"


def write_files(folder: Path) -> None:
    graph, rng = grid(ROWS, COLUMNS), np.random.default_rng(0)
    m = len(graph.arcs)
    upper = np.triu(rng.integers(1, 11, (m, m)), 1)
    full = upper + upper.T
    for name in ("terms.json", "model.opb", "model.lp", "table.csv"):
        write(Instance(graph, quadratic=upper), folder / name)
    write(Instance(graph), folder / "arcs.csv")
    np.savetxt(folder / "matrix.csv", full, "%d", ",")
    np.savetxt(folder / "digits.csv", rng.uniform(1, 10, (m, m)), delimiter=",")
    arcs = [list(arc) for arc in graph.arcs]
    banner = f"%%MatrixMarket matrix coordinate integer general\n{m} {m} {m * m - m}\n"
    for name, pieces in {
        "matrix.json": [f'{{"arcs": {arcs}, "quadratic": {(full / 4).tolist()}}}'],
        "quadobj.mps": mps(graph, "QUADOBJ", upper),
        "qmatrix.mps": mps(graph, "QMATRIX", full),
        "model.qplib": qplib(graph, upper),
        "once.csv": entries(upper, "{},{},{}\n"),
        "twice.csv": entries(full, "{},{},{}\n"),
        "matrix.mtx": [banner, *entries(full, "{} {} {}\n")],
    }.items():
        write_text(pieces, folder / name)


def load(folder: Path, name: str, options: dict[str, str]) -> str:
    second = folder / options["quadratic"] if options else None
    seconds, instance = timed(
        lambda: read(folder / name, quadratic=second, pairs=options.get("pairs"))
    )
    size = (second or folder / name).stat().st_size
    return f"{len(instance.graph.arcs):,} arcs from {size / 1e6:.0f} MB in {seconds:.1f} s"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        alone(write_files, Path(name))  # a child would inherit the peak memory of this process
        for label, file, options in CASES:
            show(label, load, Path(name), file, options)
