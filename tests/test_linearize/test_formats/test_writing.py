"""What is written reads back as the same instance."""

import csv
import random
from fractions import Fraction
from itertools import pairwise

import pytest

from linearize import Graph, InputError, Instance, complete, read, write
from linearize.formats import write_arc_costs
from tests import examples, oracle

EXTENSIONS = ("json", "opb", "lp", "csv")
AWKWARD = [
    *("=1+1", "+x", "-x", "@x", "\t=x", "a;=b", " a ", "", 'say "a"', "a,b", "a\nb", "[1]", "é"),
    *("7", 7, -7, "07", 0.5, (0, "a"), "tail", "End", "e1", "\\", "* x"),
]


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("seed", range(30))
def test_a_written_instance_has_the_same_graph_and_path_costs(tmp_path, extension, seed):
    rng = random.Random(seed)
    graph = examples.untidy_graph(rng)
    terms = examples.random_terms(rng, graph, rng.randint(1, 2 if extension == "lp" else 4), 0.2)
    factors = [1, 10**30, Fraction(1, 8), Fraction(10**20, 7)]
    factor = rng.choice(factors[: {"opb": 2, "lp": 3}.get(extension)])
    terms = {arcs: cost * factor for arcs, cost in terms.items()}
    path = tmp_path / f"a.{extension}{rng.choice(['', '.gz'])}"
    write(Instance(graph, terms=terms), path)
    instance = read(path)
    assert instance.graph == graph
    for arcs in oracle.paths_of(graph):
        assert instance.cost(arcs) == oracle.cost(terms, arcs)


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_awkward_names_come_back_unchanged(tmp_path, extension):
    arcs = list(pairwise(AWKWARD))
    graph = Graph(arcs, names=map(str, AWKWARD[1:]))
    write(Instance(graph), tmp_path / f"a.{extension}")
    found = read(tmp_path / f"a.{extension}").graph
    assert (found, found.names) == (graph, graph.names)


@pytest.mark.parametrize("name", ["Constant", "end", "sos1", "scenario", "ONE_VAR_CONSTANT"])
def test_an_arc_may_be_named_like_a_word_of_lp(tmp_path, name):
    write(Instance(Graph([("s", "t")], names=[name]), constant=3), tmp_path / "a.lp")
    instance = read(tmp_path / "a.lp")
    assert (instance.graph.names, instance.terms) == ((name,), {(): 3})


def test_the_constant_of_an_lp_file_is_a_fixed_variable_which_every_solver_reads(tmp_path):
    write(Instance(examples.DIAMONDS, constant=-3), tmp_path / "a.lp")
    assert {" -3 Constant", " Constant = 1"} <= set((tmp_path / "a.lp").read_text().splitlines())


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_no_name_becomes_a_spreadsheet_formula(tmp_path, delimiter):
    names = [name for name in AWKWARD if isinstance(name, str)]
    graph = Graph(pairwise(names), names=names[1:])
    write_arc_costs(graph, [1] * len(graph.arcs), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="", encoding="utf-8") as stream:
        cells = [cell for row in csv.reader(stream, delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]


@pytest.mark.parametrize("extension", ["json", "lp", "csv"])
def test_a_float_is_written_as_its_shortest_decimal(tmp_path, extension):
    write(
        Instance(examples.DIAMONDS, terms={(0, 2): 0.1, (1,): 1e-30}), tmp_path / f"a.{extension}"
    )
    terms = read(tmp_path / f"a.{extension}").terms
    assert terms == {(0, 2): Fraction(1, 10), (1,): Fraction(1, 10**30)}


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_an_integer_of_thousands_of_digits_survives(tmp_path, extension):
    terms = {(0, 2): 7**6000, (1,): -1}
    write(Instance(examples.DIAMONDS, terms=terms), tmp_path / f"a.{extension}")
    assert read(tmp_path / f"a.{extension}").terms == terms


@pytest.mark.parametrize(
    ("name", "terms", "message"),
    [
        ("a.opb", {(0,): Fraction(1, 2)}, "only whole costs"),
        ("a.lp", {(0,): Fraction(1, 3)}, "only decimal costs"),
        ("a.lp", {(0, 1, 2): 1}, "no products of 3 arcs"),
        ("a.mps", {}, "use .json, .opb, .lp, .csv"),
    ],
)
def test_a_format_that_cannot_hold_the_instance_leaves_the_old_file(save, name, terms, message):
    path = save(name, "old")
    with pytest.raises(InputError, match=message):
        write(Instance(examples.SINGLE_PATH, terms=terms), path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["a.json.xz", "a.lp.gz", "a.opb.bz2"])
def test_a_packed_file_keeps_cycles_factors_and_forbidden_sets(tmp_path, name):
    forbidden = [(2,), (0, 4), (1, 7, 5)]
    instance = Instance(complete(4), constant=1, factor=range(12), forbidden=forbidden)
    write(instance, tmp_path / name)
    assert read(tmp_path / name) == instance
