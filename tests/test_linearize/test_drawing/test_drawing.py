import random
import subprocess
import sys
from fractions import Fraction
from itertools import combinations

import matplotlib
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings, strategies

from linearize import (
    Graph,
    InputError,
    Instance,
    TooLargeError,
    decide,
    grid,
    open_grid,
    read,
    tournament,
)
from linearize.drawing import draw
from linearize.drawing.figures import BLUE, GREEN, INK, PURPLE, RED, short_number
from linearize.drawing.layout import lay_out
from linearize.model.graph import dag_of
from tests import oracle
from tests.examples import DIAMONDS, SINGLE_ARC, qplib, random_terms, seeds, untidy_graph

sides = strategies.integers(2, 5)


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def arcs_in(figure, colour):
    """The ends of the arrows of one colour, as the names that are written nearest to them."""
    axes = figure.axes[0]
    shafts, _, circles = axes.collections
    centres = circles.get_offsets()
    names = texts(figure)[-len(centres) :]
    return sorted(
        tuple(int(names[np.hypot(*(centres - end).T).argmin()]) for end in line[[0, -1]])
        for line, rgba in zip(shafts.get_segments(), shafts.get_colors(), strict=True)
        if matplotlib.colors.same_color(rgba, colour)
    )


def shuffled(rng, arcs):
    names = rng.sample(range(99), 99)
    return Graph([(names[u], names[v]) for u, v in rng.sample(list(arcs), len(arcs))])


@given(seeds, sides, sides, strategies.sampled_from(["whole", "less", "more"]))
def test_a_grid_is_recognised_exactly_when_networkx_finds_it_isomorphic(rng, rows, columns, edit):
    arcs = list(grid(rows, columns).arcs)
    if edit == "less":
        arcs.pop(rng.randrange(len(arcs)))
    elif edit == "more":
        arcs.append(tuple(sorted(rng.sample(range(rows * columns), 2))))
    names = rng.sample(range(99), 99)
    rng.shuffle(arcs)
    graph = Graph([(names[u], names[v]) for u, v in arcs], names[0], names[rows * columns - 1])
    live = nx.DiGraph([graph.arcs[arc] for path in oracle.paths_of(graph) for arc in path])
    n = len(live)
    shapes = [grid(r, n // r) for r in range(1, n + 1) if n % r == 0]
    if any(nx.is_isomorphic(live, nx.DiGraph(shape.arcs)) for shape in shapes):
        placed = lay_out(dag_of(graph), "grid")
        steps = {tuple((route[-1] - route[0]).round(9)) for route in placed.routes.values()}
        assert steps <= {(1, 0), (0, -1)}
        assert len(np.unique(placed.points, axis=0)) == n
    elif edit == "more" and n > 4:  # the others may be open grids
        with pytest.raises(InputError, match="not a grid"):
            lay_out(dag_of(graph), "grid")


def test_built_in_grids_keep_their_rows_and_columns():
    assert np.ptp(lay_out(dag_of(grid(3, 5)), "auto").points, axis=0).tolist() == [4, 2]
    for seed in range(5):
        graph = shuffled(random.Random(seed), open_grid(3, 5).arcs)
        assert np.ptp(lay_out(dag_of(graph), "grid").points[1:-1], axis=0).tolist() == [4, 2]


def test_a_grid_is_recognised_in_a_file():
    assert np.ptp(lay_out(dag_of(read(qplib(7139)).graph), "grid").points, axis=0).tolist() == [
        9,
        9,
    ]


@given(seeds, strategies.sampled_from(["auto", "layers"]))
def test_each_arc_of_a_path_has_a_line_of_its_own_between_its_ends(rng, layout):
    graph = untidy_graph(rng, vertices=8, extra=12)
    placed = lay_out(dag_of(graph), layout)
    at = dict(zip(dag_of(graph).names, placed.points, strict=True))
    assert set(placed.routes) == {arc for path in oracle.paths_of(graph) for arc in path}
    for arc, route in placed.routes.items():
        assert np.allclose(route[[0, -1]], [at[end] for end in graph.arcs[arc]])
    assert len({route.tobytes() for route in placed.routes.values()}) == len(placed.routes)
    assert all(np.hypot(*(p - q)) > 0.99 for p, q in combinations(placed.points, 2))


@settings(max_examples=8)
@given(seeds, strategies.sampled_from([grid(3, 4), tournament(5)]))
def test_the_coloured_arrows_are_the_path_the_tree_and_the_witness(rng, graph):
    def ends(arcs):
        return sorted(graph.arcs[arc] for arc in arcs)

    path = rng.choice(oracle.paths_of(graph))
    figure = draw(graph, path=iter(path), tree=path)
    assert arcs_in(figure, BLUE) == ends(path)
    assert set(arcs_in(figure, INK)) >= set(ends(path[1:]))
    assert [tail for tail, _ in arcs_in(figure, INK)] == list(range(1, graph.sink))

    terms = random_terms(rng, graph, 2, density=1)
    if witness := decide(Instance(graph, terms=terms)).witness:
        figure = draw(graph, witness=witness)
        parts = *witness.prefixes, *witness.suffixes
        assert [arcs_in(figure, c) for c in (BLUE, GREEN, RED, PURPLE)] == list(map(ends, parts))
        a, b, c, d = (oracle.cost(terms, p + q) for p in parts[:2] for q in parts[2:])
        written = "\n".join(texts(figure)).replace("−", "-").replace("(-", "-")
        assert f"f(P₁Q₁) + f(P₂Q₂) = {a} + {d}" in written
        assert f"f(P₁Q₂) + f(P₂Q₁) = {b} + {c}" in written
        assert f"differ by {abs(a + d - b - c)}\n" in written


def test_each_cost_is_written_on_its_own_arc():
    graph = grid(3, 3)
    written = draw(graph, costs=range(100, 112)).axes[0].texts
    at = {int(text.get_text()): np.array(text.get_position()) for text in written}
    for arc, (tail, head) in enumerate(graph.arcs):
        assert np.allclose(at[100 + arc], (at[tail] + at[head]) / 2, atol=0.1)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (12345678, "12345678"),
        (Fraction(-1, 3), "−1/3"),
        (0.25, "0.25"),
        (0.1 + 0.2, "≈0.3000"),
        (123456789, "≈1.235e+8"),
        (Fraction(10**400, 3), "≈3.333e+399"),
    ],
)
def test_a_rounded_number_says_so(value, text):
    assert short_number(value) == text


def test_ignored_arcs_are_counted_under_the_picture():
    assert "Not drawn: 1 of 2" in texts(draw(Graph([(0, 1), (1, 1)])))[0]


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_extension_picks_the_format_and_names_are_never_tex(tmp_path, name, start):
    odd = r"$\nosuch{$"
    graph = Graph([(odd, "a\0\n<&"), ("a\0\n<&", "")], names=[odd, "_%#"])
    with matplotlib.rc_context({"text.usetex": True}):
        figure = draw(graph, tmp_path / name, tree=True, title=odd)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert texts(figure).count(odd) == 3


def test_drawing_changes_no_setting_and_loads_no_pyplot(tmp_path):
    code = (
        "import sys, matplotlib, linearize.drawing;"
        "before = dict(dict.items(matplotlib.rcParams));"
        "linearize.drawing.draw(linearize.grid(2, 2), sys.argv[1], tree=True);"
        "assert before == dict(dict.items(matplotlib.rcParams));"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "a.png"], check=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layout": "spring"}, "unknown layout"),
        ({"layout": {"s": (0, 0), "a": (1, 0)}}, "no position for the vertex 't'"),
        ({"layout": {"s": (0, 0), "a": "here", "t": (1, 0)}}, "no position for the vertex 'a'"),
        ({"layout": {"s": (0, 0), "a": (0, 0), "t": (1, 0)}}, "both ends of arc 0"),
        ({"forbidden": [3]}, "tuples of arc"),
        ({"forbidden": [(4,)]}, "no arc 4"),
        ({"obstruction": "yes"}, "no obstruction"),
        ({"combination": [(0, 2), (1, 3)]}, "not a path"),
        ({"combination": [(0, 2, 1)]}, "not a combination"),
        ({"combination": [], "obstruction": "yes"}, "only one of"),
        ({"path": [0]}, "must end at"),
        ({"tree": [2, 3]}, "both leave"),
        ({"costs": [1, 2]}, "give 4 numbers"),
        ({"costs": [1, 2, 3, np.nan]}, r"costs\[3\]"),
        ({"witness": True}, "not a Witness"),
        ({"witness": decide(Instance(grid(3, 3), terms={(0, 7): 1})).witness}, "arc"),
    ],
)
def test_a_refusal_leaves_the_old_file_whole(tmp_path, options, message):
    (file := tmp_path / "a.png").write_text("old")
    with pytest.raises(InputError, match=message):
        draw(DIAMONDS, file, **options)
    assert [other.read_text() for other in tmp_path.iterdir()] == ["old"]


def test_a_bad_file_graph_or_installation_is_named(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"\.png, \.svg, \.pdf"):
        draw(SINGLE_ARC, tmp_path / "a.jpg")
    with pytest.raises(InputError, match="cannot write"):
        draw(SINGLE_ARC, tmp_path / "missing" / "a.png")
    with pytest.raises(InputError, match="not a Graph"):
        draw(Instance(SINGLE_ARC))
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(InputError, match=r"pip install .*\[plot\]"):
        draw(SINGLE_ARC)


@pytest.mark.parametrize(
    ("graph", "layout", "what"),
    [
        (grid(60, 60), "auto", "arcs"),
        (grid(1, 201), "auto", "rows or columns"),
        (grid(1, 201), "layers", "layers"),
        (tournament(40), "auto", "one layer"),
        (grid(1, 201), "circle", "vertices on a circle"),
        (grid(1, 202), "stress", "side to side"),
        (Graph([(0, 1)] * 201), "auto", "parallel arcs"),
    ],
)
def test_a_graph_too_large_to_draw_is_refused(graph, layout, what):
    with pytest.raises(TooLargeError, match=f"{what} is past the limit"):
        draw(graph, layout=layout)
