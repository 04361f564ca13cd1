"""Directions, keys and unused columns in a table of links."""

import unicodedata
from math import inf

import pytest
from hypothesis import given, settings, strategies

from linearize import InputError, Instance, read, two_way, write
from tests.examples import DIAMONDS, cyclic_graph, random_terms, seeds
from tests.test_linearize.test_formats.test_networks.checks import (
    assert_refused,
    open_arcs,
    read_noting,
    route_costs,
)

ENDS = {"source": 1, "sink": 3}
MIXED = [(1, 3, 9), (1, 2, 1), (3, 2, 2), (2, 3, 2)]  # the third link runs both ways


def table(heading, *cells):
    rows = zip(("1,3,9", "1,2,1", "3,2,2"), cells, strict=True)
    return f"from,to,length,{heading}\n" + "".join(f"{row},{cell}\n" for row, cell in rows)


@pytest.mark.parametrize(
    ("heading", "one_way", "both"),
    [
        *(("directed", "1", "0"), ("Directed", "TRUE", "FALSE"), ("is_directed", "t", "f")),
        *(("directed", "1.0", "0.0"), ("directed", "T", "F"), ("directed", "WAHR", "FALSCH")),
        *(("oneway", "yes", "no"), ("one_way", "True", "False"), ("oneway", "t", "f")),
        *(("ONEWAY", "F", "B"), ("Oneway", "FT", ""), ("One Way", "Y", "N")),
        *(("two_way", "0", "1"), ("bidirectional", "no", "yes"), ("undirected", "false", "true")),
        *(("Type", "Directed", "Undirected"), ("direction", "1", "0"), ("dir", "forward", "both")),
        ("reverse_length", "-1", "2"),
    ],
)
def test_each_tools_spelling_of_a_two_way_link_is_understood(save, heading, one_way, both):
    instance = read_noting(save("a.csv", table(heading, one_way, one_way, both)), **ENDS)
    assert open_arcs(instance) == MIXED
    assert instance.graph.names == ("0", "1", "2", "2:reverse")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("oneway", "yes yes -1"), ("oneway", "FT FT TF"), ("oneway", "F B T"), ("dir", "1 1 -1")],
)
def test_a_link_may_run_against_its_listed_direction(save, heading, cells):
    instance = read_noting(save("a.csv", table(heading, *cells.split())), **ENDS)
    assert route_costs(instance) == {"13": 9, "123": 3}
    assert instance.graph.arcs[2] == (2, 3)


@pytest.mark.parametrize(
    "header",
    ["cost,reverse_cost", "cost,reverse_co", "Cost,RCost", "time_ab,time_ba", "FT_Time,TF_Time"],
)
def test_a_negative_cost_beside_a_reverse_cost_closes_that_direction(save, header):
    text = f"id,source,target,{header}\n7,1,2,4,5\n8,2,3,4,-1\n9,1,3,-1,6\n6,1,3,-1,-1\n"
    instance = read_noting(save("a.csv", text), **ENDS)
    assert open_arcs(instance) == [(1, 2, 4), (2, 3, 4), (3, 1, 6), (1, 3, inf), (2, 1, 5)]
    assert instance.graph.names == ("7", "8", "9:reverse", "6", "7:reverse")


def test_the_reverse_cost_gives_the_directions_when_another_column_gives_the_costs(save):
    rows = "1,3,9,1,-1,1\n1,2,1,1,-1,1\n3,2,2,1,1,2\n"
    path = save("a.csv", "source,target,length,cost,reverse_cost,one_way\n" + rows)
    assert open_arcs(read_noting(path, "'one_way'", cost_column="length", **ENDS)) == MIXED
    assert_refused(path, "against the links' direction", cost_column="reverse_cost")
    assert_refused(path, "leave out --two-way", two_way=True)
    path = save("b.csv", "source,target,length,cost_s,reverse_cost_s,lanes\n" + rows)
    assert open_arcs(read_noting(path, cost_column="length", **ENDS)) == MIXED


@pytest.mark.parametrize(
    ("text", "note", "count"),
    [
        (table("directed", "", "NA", "0"), "blank for 2 of the 3 links.*one-way", 4),
        (table("oneway", "yes", "yes", ""), "blank for 1 of the 3 links.*two-way", 4),
        (table("reverse_length", "", "-1", "2"), "line 2: a blank cost", 4),
        (table("oneway", "yes", "yes", "no") + "2,3,5,no\n", "listed in both directions", 4),
        (table("direction", "N", "S", "E"), "not used: 'direction'", 3),
        (table("status", "open", "open", "shut"), "not used: 'status'", 3),
        (table("", "", "", "shut").replace("length,", "length,,name"), "not used: number 4", 3),
        ("source,target,cost\n1,3,-1\n", "as in pgRouting", 1),
        ('WKT,from,to,length,open\n"POINT (0 0)",1,3,1,\n,1,3,1,-\n', "not used: 'open'$", 2),
        ("from,to,cost,open\n1,3,1,\n1,3,1,0\n", "not used: 'open'", 2),
        ("Unnamed: 0,from,to,length\n0,1,NA,1\n1,NA,3,1\n", "'NA' is read as the name", 2),
        ("u,v\n1,2.59E+09\n2.59E+09,3\n", "a rounded number", 2),
    ],
    ids=range(12),
)
def test_what_could_change_the_answer_is_named_in_a_note(save, text, note, count):
    assert len(read_noting(save("a.csv", text), note, **ENDS).graph.arcs) == count


def test_an_unused_column_is_found_far_down_and_an_empty_one_needs_no_note(save):
    text = "tail,head,cost,toll,geometry\n" + "s,t,1,0,x\n" * 9000
    read_noting(save("a.csv", text))
    read_noting(save("a.csv", text + "s,t,1,5,x\n"), "not used: 'toll'$")


def test_osmnx_lists_each_direction_of_a_two_way_street_itself(save):
    text = (
        "u,v,key,osmid,oneway,reversed,length,maxspeed\n1,2,0,55,False,False,1.5,30\n"
        '2,1,0,55,False,True,1.5,30\n2,3,0,"[56, 57]",True,False,2,50\n'
    )
    instance = read_noting(save("a.csv", text), "from the column 'length'", **ENDS)
    assert open_arcs(instance) == [(1, 2, 1.5), (2, 1, 1.5), (2, 3, 2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("directed", "1", "perhaps", "0"), "line 3: 'perhaps' in the column 'directed'"),
        (table("Type", "Directed", "Road", "Directed"), "line 3: .*Directed or Undirected"),
        (table("oneway", "T", "T", "F"), "false and true"),
        ("from,to,directed\n1,2,0\n2,1,0\n", "give --source"),
    ],
    ids=range(4),
)
def test_an_unclear_direction_is_refused(save, text, message):
    assert_refused(save("a.csv", text), message)


def test_the_two_way_option_numbers_the_arcs_as_the_function_does(save):
    path = save("a.csv", "name,tail,head,cost,arcs\np,s,a,1\nq,a,t,2\nr,a,s,3\n,,,10,[1 2]\n")
    one_way, instance = (read_noting(path, source="s", sink="t", two_way=w) for w in (False, True))
    assert instance.graph == two_way(one_way.graph)
    assert instance.graph.names == two_way(one_way.graph).names
    assert (instance.cost([0, 1]), instance.cost([5, 1])) == (3, 15)
    read_noting(save("b.csv", "s,a\na,t\n"), "source is taken to be 's'", two_way=True)
    read_noting(save("c.csv", table("oneway", 1, 1, 0)), "2 marked", two_way=True, **ENDS)


@pytest.mark.parametrize(
    ("header", "rows", "names"),
    [
        ("link_id,name", ["71,", "72,"], ("71", "72")),
        ("name,id", ["Elm,71", "Oak,72"], ("71", "72")),
        ("link_id,fid", ["5,1", "5,2"], ("1", "2")),
        ("osmid,name", ["5,Elm", "5,"], ("Elm", "#1")),
        ("id,name", [",", ","], None),
    ],
)
def test_unique_ids_are_the_keys_and_no_name_is_blank(save, header, rows, names):
    text = f"{header},tail,head\n{rows[0]},s,a\n{rows[1]},a,t\n"
    assert read_noting(save("a.csv", text)).graph.names == names


@pytest.mark.parametrize(
    ("one", "other", "shown"),
    [
        ("Mill", "mill", "'Mill' and 'mill'"),
        ("Old Mill", "Old  Mill", "'Old Mill' and 'Old  Mill'"),
        ("Café", unicodedata.normalize("NFD", "Café"), r"\\xe9.* and .*e\\u0301"),
        ("7", "7.0", "7 and '7.0'"),
    ],
)
def test_near_twins_are_both_shown_whether_or_not_a_path_is_left(save, one, other, shown):
    text = f"tail,head\ns,{one}\n{other},t\n"
    read_noting(save("a.csv", text + "s,t\n"), shown, source="s", sink="t")
    assert_refused(save("a.csv", text), f"no path leads.*{shown}", source="s", sink="t")


def test_a_terminal_is_found_in_either_unicode_form_and_a_near_miss_is_shown(save):
    path = save("a.csv", unicodedata.normalize("NFD", "tail,head\nCafé,Mill\n"))
    assert read(path, source="Café").graph.sink == "Mill"
    assert_refused(path, "not a vertex.*'Mill' and 'mill'", sink="mill")


@pytest.mark.parametrize("text", ["s,t,inf\ns,t,2\n", "tail;head;cost\ns;t;+Inf\ns;t;2,0\n"])
def test_an_infinite_cost_forbids_its_arc(save, text):
    assert open_arcs(read_noting(save("a.csv", text))) == [("s", "t", inf), ("s", "t", 2)]


@settings(max_examples=30)
@given(seeds, strategies.booleans())
def test_a_written_table_keeps_cycles_and_forbidden_sets(tmp_path_factory, rng, doubled):
    graph = cyclic_graph(rng)
    graph = type(graph)(graph.arcs, graph.source, graph.sink, names=range(len(graph.arcs)))
    graph = two_way(graph) if doubled else graph
    arcs = range(len(graph.arcs))
    forbidden = [rng.sample(arcs, min(len(arcs), rng.randint(1, 3))) for _ in range(3)]
    instance = Instance(graph, terms=random_terms(rng, graph, 2), forbidden=forbidden)
    path = tmp_path_factory.getbasetemp() / "written.csv"
    write(instance, path)
    assert read(path) == instance


def test_a_table_refuses_a_factor(tmp_path):
    with pytest.raises(InputError, match=r"cannot hold a factor.*\.json"):
        write(Instance(DIAMONDS, factor=[1, 2, 3, 4]), tmp_path / "a.csv")
