"""TNTP, DIMACS, GraphML, JSON with edge objects, and adjacency matrices."""

import bz2
import csv
import json
import lzma
import random
from fractions import Fraction
from math import inf

import networkx as nx
import pytest

from linearize import InputError, Instance, grid, read, to_networkx
from linearize.formats.options import COST_FILES
from linearize.formats.parsing import text as text_module
from tests.examples import public_data
from tests.test_linearize.test_formats.samples import changed
from tests.test_linearize.test_formats.test_limits import (
    ROUNDS,
    assert_refused_in_little_memory,
    mutated,
)
from tests.test_linearize.test_formats.test_networks import test_cost_files as further
from tests.test_linearize.test_formats.test_networks.checks import (
    assert_refused,
    forbidden_sets,
    open_arcs,
    read_noting,
    route_costs,
)

pytestmark = pytest.mark.filterwarnings("ignore::linearize.formats.parsing.text.ReadingNote")

TNTP = """<NUMBER OF NODES> 3
<FIRST THRU NODE> 1
<NUMBER OF LINKS> 3
<ORIGINAL HEADER>~\tTerm node\tInit node\tFree Flow Time\t;
<END OF METADATA>

~\tinit_node\tterm_node\tfree_flow_time\t;
\t1\t2\t0.1\t; ~ a remark
\t1\t3\t9;

\t2\t3\t3\t;
"""
DIMACS = "c towns\np sp 3 3\nc roads\na 1 2 0.1\na 1 3 9\n\na 2 3 3\n"
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="edge" attr.name="weight" attr.type="double"><default>9</default></key>
<graph edgedefault="directed"><node id="1"/><node id="2"/><node id="3"/>
<edge source="1" target="2"><data key="d0">0.1</data></edge>
<edge source="1" target="3"/>
<edge source="2" target="3"><data key="d0">3</data></edge>
</graph></graphml>
"""
EDGES = """[{"from": 1, "to": 2, "cost": 0.1}, {"from": 1, "to": 3, "cost": "9"},
 {"to": 3, "from": 2, "cost": 3}]"""
OBJECTIVE = '{"edges": [[1, 2], [1, 3], [2, 3]], "objective": {"linear": [0.1, 9, 3]}, "target": 3}'
LABELLED = ",1,2,3\n1,0,0.1,9\n2,0,0,3\n3,0,0,0\n"
TEXTS = {
    "a.tntp": TNTP,
    "a.gr": DIMACS,
    "a.graphml": GRAPHML,
    "edges.json": EDGES,
    "objective.json": OBJECTIVE,
    "matrix.csv": LABELLED,
}
TRIANGLE = [(1, 2, Fraction(1, 10)), (1, 3, 9), (2, 3, 3)]


@pytest.mark.parametrize("name", TEXTS)
def test_every_format_gives_the_same_exact_arcs_packed_or_not(save, name):
    data = TEXTS[name].replace("\n", "\r\n").encode("utf-16")
    for ending, pack in (("", bytes), (".bz2", bz2.compress), (".XZ", lzma.compress)):
        assert open_arcs(read_noting(save(name + ending, pack(data)))) == TRIANGLE
    instance = read_noting(save(name, TEXTS[name]), source=3, sink=1, two_way=True)
    assert route_costs(instance) == {"31": 9, "321": Fraction(31, 10)}


def test_an_instance_file_may_run_both_ways_and_is_as_strict_about_its_keys(save):
    text = '{"arcs": [[0, 1], [2, 1]], "linear": [1, 2], "terms": [[[0, 1], 5]], "source": 0}'
    assert route_costs(read_noting(save("a.json", text), sink=2, two_way=True)) == {"012": 8}
    assert_refused(save("a.json", text.replace("linear", "liner")), "unknown key", two_way=True)


def test_a_tntp_path_may_start_at_a_zone_but_not_pass_through_one(save):
    path = save("a.tntp", changed(TNTP, "THRU NODE> 1", "THRU NODE> 3"))
    assert route_costs(read(path)) == {"13": 9, "123": inf}
    assert route_costs(read(path, source=2)) == {"23": 3}


def test_tntp_without_a_usable_header_has_the_standard_columns(save):
    text = "<TOLL FACTOR> 0.1\n~ Init node Term node Capacity Length\n1 2 900 5 7 0.15 4 0 2 1 ;\n"
    note = "(?s)'TOLL FACTOR' is not used.*'free_flow_time'.*not used: 'length', 'toll'"
    assert open_arcs(read_noting(save("a.tntp", text), note)) == [(1, 2, 7)]
    assert open_arcs(read(save("a.tntp", text), cost_column="length")) == [(1, 2, 5)]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_what_networkx_writes_has_networkxs_distances(save, kind):
    rng, graph = random.Random(0), kind(source="v0", sink="v5")
    for tail, head in [(0, 5), *(rng.sample(range(6), 2) for _ in range(14))]:
        graph.add_edge(f"v{tail}", f"v{head}", weight=rng.randint(1, 9) + 20 * (tail == 0))
    links = json.dumps(nx.node_link_data(graph, edges="links"))
    for path in (save("a.json", links), save("a.graphml", "\n".join(nx.generate_graphml(graph)))):
        cheapest = min(route_costs(read_noting(path)).values())
        assert cheapest == nx.dijkstra_path_length(graph, "v0", "v5")


def test_a_converted_graph_keeps_its_numbers_and_is_refused_if_it_has_terms(save):
    def saved(instance):
        digraph = nx.relabel_nodes(to_networkx(instance), lambda vertex: 8 - vertex)
        return save("a.json", json.dumps(nx.node_link_data(digraph, edges="edges")))

    back = read_noting(saved(Instance(grid(3, 3), linear=range(12))))
    assert (back.graph.source, back.linear.tolist()) == (8, list(range(12)))
    assert_refused(saved(Instance(grid(3, 3), forbidden=[(0, 2)])), "'arc_forbidden' holds costs")


def test_osmnx_stores_numbers_as_strings_and_lists_both_directions(save):
    graph = nx.MultiDiGraph(crs="epsg:4326", source="OpenStreetMap")
    for tail, head, length in [(10, 20, "5.5"), (20, 10, "5.5"), (10, 20, "4"), (20, 30, "1")]:
        oneway = str(length != "5.5")
        graph.add_edge(tail, head, osmid="[1, 2]", oneway=oneway, length=length, speed_kph="30")
    path = save("a.graphml", "\n".join(nx.generate_graphml(graph)))
    instance = read_noting(path, "from the column 'length'", source="10", sink=30)
    assert open_arcs(instance) == [(10, 20, 5.5), (10, 20, 4), (20, 10, 5.5), (20, 30, 1)]


def test_graphml_may_mix_directions_and_name_its_edges(save):
    text = changed(GRAPHML, '<edge source="2" target="3"', '<edge id="c" source="3" target="2"')
    text = changed(text, '<edge source="1" target="2"', '<edge id="a" source="1" target="2"')
    text = changed(text, "<edge s", '<edge id="b" s', 'id="c"', 'id="c" directed="false"')
    instance = read_noting(save("a.graphml", text), source=1, sink=3)
    assert instance.graph.names == ("a", "b", "c", "c:reverse")
    assert route_costs(instance) == {"13": 9, "123": Fraction(31, 10)}


def test_the_objective_of_json_edges_follows_each_link_in_both_directions(save):
    document = {
        "directed": False,
        "nodes": [{"id": "s", "cost": 1}],
        "edges": [{"source": "a", "target": "s"}, {"source": "t", "target": "a"}],
        "objective": {"linear": [2, 3], "quadratic": [[0, 1], [1, 0]], "factor": [[1], [2]]},
        "closed": [],
    }
    note = "(?s)keys are not used: 'closed'.*nodes are not used: 'cost'"
    instance = read_noting(save("a.json", json.dumps(document)), note, source="s", sink="t")
    assert route_costs(instance) == {"sat": 5 + 2 + 9}


@pytest.mark.parametrize(
    ("text", "base", "note"),
    [
        ("0,0.1,9\n0,0,3\n0,0,0\n", 0, "count from 0$"),
        ("Roads\n\n0;0,1;9\ninf;0;3\ninf;inf;0\n", 0, "count from 0$"),
        ("0,0.1,9,0\n0,0,3,inf\n0,0,0,0\n0,0,0,0\n", 0, "0 is read as no arc"),
        ("1,2,3\n0,0.1,9\n0,0,3\n0,0,0\n", 1, None),
        ("from/to,3,2,1\n1,9,0.1,\n2,3,,\n3,,,\n", 1, None),
        ('"1" "2" "3"\n"1" NA 0.1 9\n"2" NA NA 3\n"3" NA NA NA\n', 1, None),
        ('"","V1","V2","V3"\n"1",0,0.1,9\n"2",0,0,3\n"3",0,0,0\n', 1, None),
        ("0,0.1,9\n,0,3\n,,0\n", 0, "count from 0$"),
    ],
    ids=range(8),
)
def test_an_adjacency_matrix_reads_the_same_however_it_was_saved(save, text, base, note):
    arcs = open_arcs(read_noting(save("a.csv", text), note))
    assert sorted((tail + 1 - base, head + 1 - base, cost) for tail, head, cost in arcs) == TRIANGLE


def test_three_arcs_are_no_matrix_and_labels_are_no_header(save):
    assert open_arcs(read_noting(save("a.csv", "1,2,0.1\n1,3,9\n2,3,3\n"))) == TRIANGLE
    read_noting(
        save("a.csv", LABELLED.replace(",0,0,0", ",-1,-1,0")),
        "-1 is read as a cost",
        source=1,
        sink=3,
    )
    matrix = ",u,v,cost\nu,0,1,0\nv,0,0,2\ncost,0,0,0\n"
    assert open_arcs(read_noting(save("a.csv", matrix))) == [("u", "v", 1), ("v", "cost", 2)]


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("a.tntp", ("LINKS> 3", "LINKS> 4"), "3 links, and <NUMBER OF LINKS> says 4"),
        ("a.tntp", ("\t9;", ";"), "line 9: cannot read"),
        ("a.tntp", ("\t2\t3\t3", "\t2\tx\t3"), "line 11: 'x' is not a vertex"),
        ("a.tntp", ("~\tinit_node\tterm_node", "~"), "no header above it"),
        ("a.tntp", ("\t1\t2\t0.1", "Origin 1"), "_net.tntp"),
        ("a.gr", ("p sp", "p max"), "line 2: .*shortest path problem"),
        ("a.gr", ("a 2 3 3\n", ""), "2 links, and line 2 says 3"),
        ("a.gr", ("a 2 3", "a 2 4"), "line 7: .*count from 1 to 3"),
        ("a.gr", ("a 2 3", "e 2 3"), "line 7: this is not an arc"),
        ("a.graphml", ("<default>9</default>", ""), "line 6: the edge has no 'weight'"),
        ("a.graphml", ("</graphml>", ""), "this is not XML"),
        ("a.graphml", ('<node id="3"/>', "<hyperedge/>"), "line 4: a hyperedge"),
        ("a.graphml", ("</graphml>", "<graph/></graphml>"), "a second graph"),
        ("edges.json", ('"to": 3, "from"', '"from"'), r"edges\[2\]: the edge has no 'to'"),
        ("edges.json", ('"9"', '"far"'), r"edges\[1\]: 'far' is not a finite number"),
        ("objective.json", ('"linear"', '"sense"'), "objective: unknown key 'sense'"),
        ("matrix.csv", (LABELLED, "0,2,9\n2,0,3\n9,3,0\n"), "adjacency matrix or an arc list"),
        ("matrix.csv", (LABELLED, ",1,9,2,\n,,,,\n,,,1,\n,3,,,\n2,,,,\n"), "blanks hides its size"),
        ("matrix.csv", (LABELLED, "0,2,9,\n0,0,3,\n0,0,0,\n0,0,0,\n"), "blanks hides its size"),
        ("matrix.csv", ("\n3,", "\n4,"), "are not those of the columns"),
        ("matrix.csv", (LABELLED, "nr,von,nach,km\n" + "1,1,2,5\n" * 4), "a known header"),
        ("matrix.csv", ("0.1", "#N/A!"), "line 2, column 3"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_a_faulty_network_is_refused_at_its_place(save, name, changes, message):
    assert_refused(save(name, changed(TEXTS[name], *changes)), message)


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("a.graphml", ("?>", f'?><!DOCTYPE g [<!ENTITY e0 "9">{LAUGHS}]>', "0.1", "&e9;"), "entit"),
        ("a.graphml", ("?>", '?><!DOCTYPE g [<!ENTITY e SYSTEM "a.txt">]>', "0.1", "&e;"), "entit"),
        ("a.graphml", ("?>", '?><!DOCTYPE g SYSTEM "a.dtd">', "0.1", "1&e;"), "entit"),
        ("a.graphml", ("0.1", "<a>" * 100_000), "nested past the limit"),
        (
            "edges.json",
            ("0.1", "1" + "".join(f', "{n}": 0' for n in range(1000))),
            "limit of 1,000",
        ),
        ("a.gr", ("3 3\nc", "3 99999999999\nc"), "past the limit"),
        *((name, ("0.1", "1e999999999"), "past the limit") for name in TEXTS),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_entities_deep_nesting_and_huge_numbers_are_refused(save, name, changes, message):
    assert_refused_in_little_memory(save(name, changed(TEXTS[name], *changes)), message)


@pytest.mark.parametrize("module", [bz2, lzma])
def test_a_packed_file_is_held_to_the_limit_and_must_be_whole(save, monkeypatch, module):
    name = "a.gr.bz2" if module is bz2 else "a.gr.xz"
    assert_refused(save(name, module.compress(DIMACS.encode())[:-9]), "data is damaged")
    monkeypatch.setattr(text_module, "MAX_FILE_BYTES", 2**20)
    assert_refused(save(name, module.compress(bytes(2**20 + 1))), "past the limit of 1,048,576")


FUZZED = {
    **TEXTS,
    "bare.csv": "0,2,9,0\n0,0,3,inf\n0,0,0,1\n0,0,0,0\n",
    "links.csv": "id,name,from,to,cost,rcost,oneway\n1,a,1,2,4,-1,yes\n2,,3,2,4,1,no\n",
    "links.json": '{"directed": false, "graph": {"source": 1}, "target": 2, "nodes": [{"id": 1}], '
    '"links": [{"source": 1, "target": 2, "weight": 1.5, "id": "a"}], "names": ["x"]}',
    "turns.csv": further.MOVEMENTS + "1,a,p,1,q,thru,5\n2,a,p,2,w,left,\n",
    "turns.tsv": "from\tvia\tto\tallowed\ns\ta\tt\tno\ns\ta\tb\tyes\n",
    "turns.txt": "p q 1\nw u 2\n",
    "forbid.csv": "arcs\n[p q]\nw:reverse,r\n",
    "forbid.tsv": "tail\thead\ns\ta\n",
    "quadratic.csv": "from_id,to_id,cost\np,w,1\nw:reverse,q,inf\n",
    "quadratic.tsv": "p\tq\tr\tu\tw\n" + "1\t2\t3\tinf\t5\n" * 5,
    "linear.csv": "id,tail,head,mean\np,s,a,1\nq,a,t,2\nr,s,b,3\nu,b,t,4\nw,a,b,5\n",
    "factor.csv": "1,2\n3,4\n5,6\n7,8\n9,0.5\n",
    "samples.csv": "day,p,q,r,u,w\nMon,1,2,3,4,5\nTue,2,2,3,4,0.5\n",
}
NEEDED = {"samples": {"risk": 1}, "turns": {"unlisted_turns": "forbid"}}


@pytest.mark.parametrize("name", FUZZED)
def test_a_damaged_network_gives_a_result_or_one_line_of_our_own(save, name):
    rng, network, role = random.Random(name), save("n.csv", further.BRIDGED), name.split(".")[0]
    for _ in range(ROUNDS // 3):
        path = save(name, mutated(rng, FUZZED[name].encode(), True))
        try:
            if role in COST_FILES:
                read(network, source="s", sink="t", **{role: path}, **NEEDED.get(role, {}))
            else:
                read(path)
        except InputError as error:
            assert str(error).startswith(f"{path}: ")
            assert len(str(error).splitlines()) == 1


@pytest.mark.parametrize(
    ("file", "source", "sink", "arcs", "distance"),
    [
        ("Anaheim_net.tntp", 1, 38, 914, "12.943779842"),
        ("ChicagoSketch_net.tntp", 1, 387, 2950, "54.72"),
        ("ChicagoRegional_net.tntp", 1, 1790, 39018, "31.906"),
        ("arlington/link.csv", 21, 64, 27 + 13, "0.12594697"),
        ("lima/link.csv", 1, 100, 6095, "13196"),
    ],
)
def test_public_networks_have_their_known_distances(file, source, sink, arcs, distance):
    found = open_arcs(read(public_data("networks", file), source=source, sink=sink))
    roads = nx.MultiDiGraph()
    roads.add_weighted_edges_from(arc for arc in found if arc[2] < inf)
    assert len(found) == arcs
    assert nx.dijkstra_path_length(roads, source, sink) == Fraction(distance)


def test_lima_forbids_the_turns_that_its_movements_leave_out():
    links, turns = (public_data("networks", "lima", f"{n}.csv") for n in ("link", "movement"))
    instance = read(links, source=1, sink=100, turns=turns, unlisted_turns="forbid")
    with turns.open(newline="") as stream:
        listed = {(row["ib_link_id"], row["ob_link_id"]) for row in csv.DictReader(stream)}
    arcs, names = instance.graph.arcs, instance.graph.names
    line = nx.line_graph(nx.MultiDiGraph((*ends, arc) for arc, ends in enumerate(arcs)))
    others = [(a[2], b[2]) for a, b in line.edges() if a[0] != b[1]]
    expected = {tuple(sorted(t)) for t in others if (names[t[0]], names[t[1]]) not in listed}
    assert forbidden_sets(instance) == expected
