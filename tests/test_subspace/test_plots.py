from argparse import ArgumentParser

import matplotlib
import numpy as np
import pytest

from linearize import (
    Graph,
    InputError,
    Instance,
    TooLargeError,
    decide,
    generate,
    grid,
    write,
)
from linearize.drawing.figures import BLUE, RED
from subspace import Subspace, lower_bound
from subspace.cli import draw as command
from subspace.plots import draw_convergence, draw_matrix
from tests import oracle
from tests.examples import DIAMONDS
from tests.test_linearize.test_symbolic.test_symbolic import NO_WITNESS


def cells(figure, colour):
    (image,) = figure.axes[0].images
    return np.all(np.isclose(image.get_array(), matplotlib.colors.to_rgba(colour)), axis=2)


def test_the_picture_of_m_shows_the_balance_of_two_diamonds(tmp_path):
    figure = draw_matrix(Subspace(DIAMONDS), tmp_path / "m.svg")
    signs = cells(figure, BLUE).astype(int) - cells(figure, RED)
    balance = {(0, 2): 1, (1, 3): 1, (0, 3): -1, (1, 2): -1}
    assert signs.tolist() == [[balance.get(arcs, 0) for arcs in oracle.coordinates(4, 2)]]
    assert (tmp_path / "m.svg").read_bytes().startswith(b"<?xml")


def test_a_large_m_loses_no_entry_and_gains_none():
    space = Subspace(grid(6, 6))
    inked = ~cells(draw_matrix(space), "white")
    (rows, columns), (height, width) = space.constraints.shape, inked.shape
    assert width < columns
    entries = np.argwhere(space.constraints.toarray()).tolist()
    blocks = {(row * height // rows, column * width // columns) for row, column in entries}
    assert set(map(tuple, np.argwhere(inked).tolist())) == blocks


def test_an_m_without_rows_says_so(tmp_path):
    assert "no rows" in draw_matrix(Subspace(grid(2, 5)), tmp_path / "m.png").axes[0].get_title()


def test_the_curve_ends_at_the_bound_and_the_optimum_lies_between_the_lines(tmp_path):
    instance = generate(grid(4, 4), seed=1)
    bound = lower_bound(instance, method="gl")
    ceiling, curve = draw_convergence(bound, tmp_path / "bound.pdf").axes[0].lines
    assert curve.get_ydata()[-1] == pytest.approx(float(bound.value))
    optimum = oracle.optimum(instance.graph, instance.terms)
    assert max(curve.get_ydata()) <= optimum <= ceiling.get_ydata()[0]
    assert (tmp_path / "bound.pdf").read_bytes().startswith(b"%PDF")


def test_other_objects_and_too_large_matrices_are_refused():
    with pytest.raises(InputError, match="not a Subspace"):
        draw_matrix(DIAMONDS)
    with pytest.raises(InputError, match="not a Bound"):
        draw_convergence(Instance(DIAMONDS))
    with pytest.raises(TooLargeError, match="164,836 rows"):
        draw_matrix(Subspace(grid(30, 30)))


@pytest.fixture
def run(tmp_path):
    """Run the command, and give the text of its SVG, which quotes each label in a comment."""

    def svg_of(*words, status=0):
        parser = ArgumentParser()
        command.configure(parser)
        report = command.run(parser.parse_args([*map(str, words), "-o", str(tmp_path / "a.svg")]))
        assert report.status == status
        return (tmp_path / "a.svg").read_text(encoding="utf-8")

    return svg_of


@pytest.mark.parametrize(
    ("words", "label"),
    [
        ("grid:2x2 --layout layers", "<!-- 3 -->"),
        ("grid:2x2 --show tree", "nonbasic arcs"),
        ("grid:2x2 --show costs", "Arc costs"),
        ("grid:2x2 --show costs --costs random", "Linearizing costs"),
        ("grid:3x3 --show costs --costs random", "Not linearizable"),
        ("grid:3x3 --show witness --costs random", "The two sums differ"),
        ("two-way-grid:3x3 --show witness --costs random --time-limit 60", "The two sums differ"),
        ("complete:4 --show costs --costs planted --layout stress", "Linearizing costs"),
        ("two-way-grid:3x3 --show obstruction", "Q₂"),
        ("grid:2x4 --show obstruction", "No obstruction"),
        ("two-way-grid:3x3 --show matrix", "3 × 301"),
        ("complete:4 --show path --costs random", "An optimal path"),
        ("complete:4 --show convergence --costs variance", "lower bound"),
        ("grid:3x3 --show matrix --order 3", "1 × 299"),
        ("grid:2x2 --show convergence --costs random --time-limit 60", "(optimal)"),
    ],
)
def test_the_command_draws_what_it_is_asked_to(run, words, label):
    assert label in run(*words.split())


def test_a_no_without_a_witness_is_drawn_as_its_combination(run, tmp_path):
    instance, combination = NO_WITNESS, decide(NO_WITNESS).combination
    write(instance, file := tmp_path / "in.json")
    picture = run(file, "--show", "witness")
    total = sum(weight * oracle.cost(instance.terms, path) for weight, path in combination)
    assert picture.count("<!-- weight ") == len(combination)
    assert f"add up to {total} ".replace("-", "−") in picture


@pytest.mark.parametrize(
    ("forbidden", "show", "label"),
    [
        ([(0,)], "graph", "<!-- forbidden -->"),
        ([(0,)], "costs", "Linearizing costs"),
        ([(0,)], "matrix", "no rows"),
        ([(0,)], "obstruction", "No obstruction"),
        ([(0,)], "tree", "nonbasic arcs"),
        ([(0, 3)], "costs", "Forbidden together: {0, 3}"),
    ],
)
def test_the_command_shows_what_is_forbidden(run, tmp_path, forbidden, show, label):
    write(Instance(DIAMONDS, terms={(1, 2): 1}, forbidden=forbidden), file := tmp_path / "in.json")
    assert label in run(file, "--show", show)


@pytest.mark.parametrize("show", ["path", "convergence"])
def test_an_infeasible_instance_is_drawn_as_such_and_is_a_no(run, tmp_path, show):
    write(Instance(DIAMONDS, forbidden=[(0,), (1, 2), (1, 3)]), file := tmp_path / "in.json")
    assert "Infeasible" in run(file, "--show", show, status=1)


def test_the_command_prices_an_optimal_or_a_given_path(run, tmp_path):
    graph = Graph(DIAMONDS.arcs, names=["p", "q", "r", "s"])
    terms = {(0,): 1, (1,): 2, (0, 2): 30, (1, 3): 400, (3,): 5000}
    write(Instance(graph, terms=terms), file := tmp_path / "in.json")
    assert f"optimal path, of cost {oracle.optimum(graph, terms)} " in run(file, "--show", "path")
    for path in ("1,3", "q s"):
        assert f"A path, of cost {oracle.cost(terms, (1, 3))} " in run(file, "--path", path)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("grid:3x3 --show witness", "is linearizable"),
        ("grid:3x3 --path 0,two", "names no single arc"),
        ("grid:3x3 --path 0,2", "must end at"),
        ("grid:3x3 --show tree --path 0", "--path does not apply"),
        ("grid:3x3 --time-limit 0", "--time-limit does not apply"),
        ("tournament:5 --layout grid", "not a grid"),
        ("tournament:40 --costs random --show path", "past the limit"),
    ],
)
def test_the_command_refuses_what_it_cannot_draw(run, words, message):
    with pytest.raises(InputError, match=message):
        run(*words.split())
