"""The INPUT of a command, and its flags."""

from argparse import ArgumentParser

import pytest

from linearize import Graph, InputError, Instance, grid, two_way
from subspace.cli.reading import add_input_arguments, built_in_graph, ignored_arcs, load
from tests.test_linearize.test_formats.samples import ARC_LIST


def loaded(*words):
    parser = ArgumentParser()
    add_input_arguments(parser)
    return load(parser.parse_args(list(map(str, words))))


def test_the_flags_reach_the_reader_and_notes_go_to_standard_error(save, capsys):
    arcs, pairs = save("a.csv", ARC_LIST.encode("cp1252")), save("q.csv", "1,3,9\n")
    flags = ["--index-base", "1", "--pairs", "mirror", "--cost-column", "none", "--source", "a"]
    instance = loaded(arcs, "--quadratic", pairs, *flags)
    assert (instance.graph.source, instance.terms) == ("a", {(0, 2): 18})
    assert capsys.readouterr().err.startswith(f"note: {arcs}: the text is not UTF-8")


def test_a_built_in_graph_takes_costs_of_pairs_but_no_other_flag(save):
    instance = loaded("grid:2x2", "--quadratic", save("q.csv", "0,2,9\n"))
    assert (instance.graph, instance.terms) == (grid(2, 2), {(0, 2): 9})
    with pytest.raises(InputError, match="does not apply to a built-in graph"):
        loaded("grid:2x2", "--source", "1")


def test_a_built_in_graph_may_run_both_ways_and_take_turns(save):
    instance = loaded("grid:2x2", "--two-way", "--turns", save("t.csv", "from,via,to\n0,1,3\n"))
    assert instance == Instance(two_way(grid(2, 2)), forbidden=[(0, 2)])


def test_a_note_is_printed_even_if_a_refusal_follows(save, capsys):
    with pytest.raises(InputError, match="no path leads"):
        loaded(save("a.csv", "tail,head,cost,shut\ns,t,1,x\n"), "--source", "t", "--sink", "s")
    assert "'shut'" in capsys.readouterr().err


def test_ignored_arcs_are_counted_with_an_example():
    graph = Graph(map(tuple, ["sa", "ax", "xa", "at", "st"]))
    assert ignored_arcs(Instance(grid(2, 2))) == []
    assert ignored_arcs(Instance(graph)) == [
        "Ignored 2 of the 5 arcs as on no source-sink path, such as arc 1 from 'a' to 'x'."
    ]
    assert "3 of the 5 arcs as forbidden or" in ignored_arcs(Instance(graph, forbidden=[(4,)]))[0]


@pytest.mark.parametrize("text", ["a.csv", "C:\\a.csv", "folder/grid:2x2", "absent"])
def test_a_file_name_is_no_built_in_graph(text):
    assert built_in_graph(text) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [("grid:3", "grid:5x5"), ("gird:3x3", "use grid:RxC"), ("grid:1000000x1000000", "limit")],
)
def test_a_misspelt_or_huge_built_in_graph_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        built_in_graph(text)
