"""Turns, bans, arc costs, factors and samples in further files."""

import statistics
from fractions import Fraction
from itertools import pairwise
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from scipy import sparse

from linearize import read, write
from linearize.model.instance import costs_of
from tests import oracle
from tests.examples import cyclic_graph, seeds
from tests.test_linearize.test_formats.test_networks.checks import (
    assert_refused,
    read_noting,
    route_costs,
)

LINKS = "link_id,name,from,to,cost\n2,Elm,s,a,1\n3,Elm,a,t,1\n1,Oak,s,b,2\n4,Oak,b,t,2\n"
PLAIN = "tail,head,cost\ns,a,1\na,t,1\ns,b,2\nb,t,2\n"
BRIDGED = "id,from,to,cost,directed\np,s,a,1,1\nq,a,t,1,1\nr,s,b,2,1\nu,b,t,2,1\nw,a,b,10,0\n"
MOVEMENTS = "mvmt_id,node_id,ib_link_id,start_ib_lane,ob_link_id,type,penalty\n"
UNCHANGED = {"sat": 2, "sbt": 4, "sabt": 13, "sbat": 13}


@pytest.fixture
def routes(save):
    """The costs of the routes from s to t, with one further file."""

    def costs(network, name, text, note=None, **options):
        options |= {name: save(f"{name}.csv", text), "source": "s", "sink": "t"}
        return route_costs(read_noting(save("a.csv", network), note, **options))

    return costs


@pytest.mark.parametrize(
    ("name", "text", "changed"),
    [
        ("turns", "from,via,to\ns,a,t\n", {"sat": inf}),
        ("turns", "Turns\nFrom Node;At Node;To Node;Delay (s)\ns;a;b;0,5\n", {"sabt": 13.5}),
        ("turns", "s,b,a,7\nb,a,t,inf\n", {"sbat": inf}),
        ("turns", "from_link,to_link,penalty\nw,q,5\np,w,1\n", {"sbat": 18, "sabt": 14}),
        ("turns", "in_edge,out_edge\nr,w\n", {"sbat": inf}),
        ("turns", "p,q,3\np,q,3\n", {"sat": 5}),
        ("turns", "p q\n", {"sat": inf}),
        ("turns", "from_id,to_id,allowed\np,q,yes\nr,u,no\n", {"sbt": inf}),
        ("turns", "from_link,to_link,cost\nw,w,9\n", {}),
        ("turns", "from,via,to\n", {}),
        ("forbid", "w\n", {"sabt": inf, "sbat": inf}),
        ("forbid", "w:reverse\n", {"sbat": inf}),
        ("forbid", "link_id,reason\nw:forward,works\n", {"sabt": inf}),
        ("forbid", "p,u\nr,w,q\n", {"sabt": inf, "sbat": inf}),
        ("forbid", "arcs\n[p q]\nr u\n", {"sat": inf, "sbt": inf}),
        ("forbid", "arcs\np,q\n", {"sat": inf}),
        ("forbid", "arc1,arc2\np,q\nr,\n", {"sat": inf, "sbt": inf, "sbat": inf}),
        ("forbid", "b,a\n", {"sbat": inf}),
        ("forbid", "from,to\nb,a\n", {"sbat": inf}),
        ("forbid", "from,via,to\ns,a,b\n", {"sabt": inf}),
        ("quadratic", "i,j,cost\nw,p,5\nw,r,6\nq,p,inf\n", {"sabt": 18, "sbat": 19, "sat": inf}),
        ("quadratic", "i,j,cost\nw,p,5\nw:reverse,r,6\nw,q,9\n", {"sabt": 18, "sbat": 19}),
        (
            "quadratic",
            "0,inf,0,0,0\n" + "0,0,0,0,0\n" * 3 + "0,0,2,0,1\n",
            {"sat": inf, "sabt": 14, "sbat": 16},
        ),
        ("linear", "1\n1\n2\n2\n20\n", {"sabt": 23, "sbat": 23}),
        ("linear", "1,1,2,2,10,inf\n", {"sbat": inf}),
        ("linear", "id,sd,mean\nw:reverse,0,7\nw,0,10\nu,0,2\nr,0,2\nq,0,1\np,0,1\n", {"sbat": 10}),
        ("linear", "tail,head,time\nb,a,0\ns,a,1\na,t,1\ns,b,2\nb,t,2\n", {"sabt": 3, "sbat": 3}),
        ("factor", "id,f,g\nw,1,2\nu,0,0\nr,0,0\nq,0,0\np,0,0\n", {"sabt": 18, "sbat": 18}),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_further_file_names_links_and_their_directions(routes, name, text, changed):
    note = "not used: 'sd'" if "sd" in text else None
    assert routes(BRIDGED, name, text, note) == UNCHANGED | changed


@settings(max_examples=30)
@given(seeds, strategies.booleans(), strategies.booleans())
def test_a_route_pays_for_exactly_the_turns_that_it_makes(tmp_path_factory, rng, by_links, strict):
    graph, folder = cyclic_graph(rng), tmp_path_factory.getbasetemp()
    number = {vertex: i for i, vertex in enumerate(graph.vertices)}
    links = [(number[tail], number[head]) for tail, head in graph.arcs]
    (folder / "n.csv").write_text(
        "id,from,to,directed\n"
        + "".join(f"L{i},{a},{b},{rng.randint(0, 1)}\n" for i, (a, b) in enumerate(links))
    )
    ends = {"source": number[graph.source], "sink": number[graph.sink]}
    roads = read(folder / "n.csv", **ends).graph

    def turn(first, second):
        if by_links:
            ids = [roads.names[arc].removesuffix(":reverse") for arc in (first, second)]
            return ids[0], roads.arcs[first][1], ids[1]
        return *roads.arcs[first], roads.arcs[second][1]

    paths = oracle.paths_of(roads)[:200]
    made = sorted({turn(*pair) for path in paths for pair in pairwise(path)})
    listed = {key: rng.choice([1, 10, 100, inf]) for key in made if rng.random() < 0.8}
    header = "from_link,via_node,to_link,penalty\n" if by_links else "from,via,to,penalty\n"
    rows = (",".join(map(str, (*key, cost))) + "\n" for key, cost in listed.items())
    (folder / "t.csv").write_text(header + "".join(rows))
    unlisted = "forbid" if strict else "allow"
    instance = read(folder / "n.csv", turns=folder / "t.csv", unlisted_turns=unlisted, **ends)
    for path in paths:
        costs = (listed.get(turn(*pair), inf if strict else 0) for pair in pairwise(path))
        assert instance.cost(path) == sum(costs)


def test_a_first_turn_is_no_header_although_its_vertices_are_named_like_headings(save):
    path, turns = save("a.csv", "tail,head\na,b\nb,c\na,c\n"), save("b.csv", "a,b,c\n")
    assert route_costs(read_noting(path, turns=turns)) == {"abc": inf, "ac": 0}


def test_gmns_movements_are_possible_turns_and_count_once_for_all_their_lanes(routes):
    text = MOVEMENTS + "1,a,p,1,q,thru,5\n2,a,p,2,q,thru,5\n3,b,r,1,u,left,\n"
    allowed = UNCHANGED | {"sat": 7}
    assert routes(BRIDGED, "turns", text, unlisted_turns="allow") == allowed
    banned = allowed | {"sabt": inf, "sbat": inf}
    assert routes(BRIDGED, "turns", text, unlisted_turns="forbid") == banned
    lanes = text + "4,a,p,3,q,thru,4\n5,a,q,1,p,thru,\n"
    note = "(?s)line 6: this is no turn.*the least penalty"
    assert routes(BRIDGED, "turns", lanes, note, unlisted_turns="allow")["sat"] == 6
    bare = "mvmt_id,ib_link_id,ob_link_id\n1,2,3\n2,1,4\n"
    assert routes(LINKS, "turns", bare) == {"sat": 2, "sbt": 4}


@pytest.mark.parametrize(
    ("network", "name", "text", "message"),
    [
        (BRIDGED, "turns", MOVEMENTS + "1,a,p,1,q,thru,\n", "leaves out 5 .*--unlisted-turns"),
        (BRIDGED, "turns", "from,via,to\ns,x,t\n", "line 2: there is no vertex 'x'"),
        (BRIDGED, "turns", "from_link,to_link\np,z\n", "line 2: 'z' is not the name"),
        (BRIDGED, "turns", "from_link,to_link\nq,p\n", "no turn.*order of the columns"),
        (BRIDGED, "turns", "s,a,t\nfrom,via,to\ns,b,t\n", "start with a header"),
        (BRIDGED, "turns", "p,q,1\np,q,2\n", "line 2: .*another penalty than in line 1"),
        (BRIDGED, "turns", "from,via,to,secs\ns,a,t,5\n", "whether the column 'secs'"),
        (BRIDGED, "turns", "from,via,to,rule\ns,a,t,only_left_turn\n", "commands a turn"),
        ("id,from,to\n1,1,2\n2,2,3\n", "turns", "1,2,3\n", "two links or three vertices"),
        (PLAIN, "quadratic", "from,via,to\ns,a,t\n", "--turns"),
        (PLAIN, "quadratic", "from,via,to,cost\n0,1,2,10\n", "--turns"),
        (LINKS, "quadratic", "from_link,to_link\n2,3\n", "no costs.*--turns"),
        (LINKS, "quadratic", "i,j,cost\n2,3,10\n1,4,1\n", "ambiguous.*from_id,to_id.*--index-base"),
        (LINKS, "forbid", "Elm\n", "line 1: 'Elm' is not the name or id of exactly one"),
        (PLAIN, "forbid", "2\n", "from 0 or from 1"),
        (PLAIN, "forbid", "tail,head\ns,a\nt,a\n", "line 3: no arc leads from 't' to 'a'"),
        ("0,1\n1,2\n0,2\n", "forbid", "i,j\n0,1\n", "two ends of an arc, or two arcs"),
        (PLAIN, "linear", "1\n2\n3\n", "3 rows of numbers; give 4"),
        (PLAIN, "linear", "low,high\n" + "1,2\n" * 4, "which column"),
        (LINKS, "linear", "id,cost\n1,1\n2,1\n3,1\n", "the arc '4' is missing"),
        (LINKS, "linear", "id,cost\n1,1\n2,1\n3,1\n9,1\n", "'9' is not the name"),
        (LINKS, "factor", "1,5\n2,5\n3,5\n4,5\n", "may hold the ids"),
        (PLAIN, "factor", "1\n2\ninf\n4\n", "row 3, column 1: the entry is inf"),
        (PLAIN, "samples", "5,2,3,4\n", "two observations"),
        (PLAIN, "samples", "5,2,3,4\n5,,3,4\n", "line 2, column 2: a cost is missing"),
        (LINKS, "samples", "day,1,2,3,9\nMon,1,2,3,4\nTue,1,2,3,4\n", "'9' is not the name"),
        (PLAIN, "samples", "Mon,5,2,3,4\nTue,5,2,3,4\nTotal,10,4,6,8\n", "'Total' is not an obs"),
        (LINKS, "samples", "a,b,c,d\n1,2,3,4\n1,2,3,4\n", "'a' is not the name"),
    ],
    ids=lambda value: value[:16],
)
def test_an_unclear_further_file_is_refused_with_its_remedy(save, network, name, text, message):
    options = {name: save("b.csv", text), "risk": 1 if name == "samples" else None}
    ends = {"source": "s", "sink": "t"} if network is BRIDGED else {}
    assert_refused(save("a.csv", network), f"b.csv: .*{message}", **options, **ends)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"risk": 1}, "without --samples"),
        ({"unlisted_turns": "allow"}, "without --turns"),
        ({"samples": "b.csv"}, "needs --risk"),
        ({"samples": "b.csv", "risk": -1}, "--risk .* is -1"),
        ({"samples": "b.csv", "risk": 1, "linear": "b.csv"}, "leave one of them out"),
        ({"forbid": [(0,)]}, "give the name of a file"),
    ],
)
def test_options_that_do_not_go_together_are_refused(save, options, message):
    assert_refused(save("a.csv", PLAIN), message, **options)


def test_a_list_of_pairs_holds_ids_if_it_says_so_and_rows_if_the_option_does(routes):
    pairs = "\n2,3,10\n1,4,1\n"
    by_id = {"sat": 12, "sbt": 5}
    assert routes(LINKS, "quadratic", "ib_link_id,ob_link_id,penalty" + pairs) == by_id
    assert routes(LINKS, "quadratic", "i,j,cost" + pairs, index_base=1) == {"sat": 2, "sbt": 4}
    ids_alone = LINKS.replace("name", "comment")
    assert routes(ids_alone, "quadratic", "i,j,cost" + pairs, "ambiguous") == by_id


def test_names_and_row_numbers_still_serve_beside_ids(routes):
    network = LINKS.replace("3,Elm", "3,Ash").replace("4,Oak", "4,Yew")
    assert routes(network, "quadratic", "Elm,Ash,10\n")["sat"] == 12
    assert routes(network, "quadratic", "0,1,10\n")["sat"] == 12


def test_keys_with_spaces_and_directions_survive_a_conversion(save, tmp_path):
    path = save("a.csv", BRIDGED.replace("w,", "a b,"))
    write(read(path, source="s", sink="t"), tmp_path / "a.json")
    instance = read(tmp_path / "a.json", forbid=save("b.csv", "a b\n"))
    assert route_costs(instance) == UNCHANGED | {"sabt": inf, "sbat": inf}


@pytest.mark.parametrize(
    ("network", "text", "note"),
    [
        (PLAIN, "mean\n5\n6\n7\n8.5\n", None),
        (PLAIN, "mean\n5\n6\n7\n8,5\n", None),
        (PLAIN, "5;6;7;8,5\n", None),
        (PLAIN, "Mean times in May\n\nminutes,\n5,\n6,\n7,\n8.5,\n", None),
        (PLAIN, ",0\n0,5\n1,6\n2,7\n3,8.5\n", None),
        (PLAIN, "0\n5\n6\n7\n8.5\n", "line 1 is read as a header"),
        (PLAIN, '"","x"\n"1",5\n"2",6\n"3",7\n"4",8.5\n', None),
        (PLAIN, "b->t,s->b,a->t,s->a\n8.5,7,6,5\n", None),
        (LINKS, "1,7\n2,5\n3,6\n4,8.5\n", None),
        (LINKS, ",link_id,time\n0,1,7\n1,2,5\n2,3,6\n3,4,8.5\n", None),
        (LINKS, "Elm,5\nElm,6\nOak,7\nOak,8.5\n", None),
        (LINKS, ",x\n1,7\n2,5\n3,6\n4,8.5\n", "read as the ids of the arcs, not as row"),
        ("id,u,v\n1,s,a\n2,a,t\n3,s,b\n4,b,t\n", ",0\n0,5\n1,6\n2,7\n3,8.5\n", None),
        (LINKS, "1,2,3,4\n7,5,6,8.5\n", None),
        (
            LINKS.replace("cost", "cost,time").replace("\n2,Elm,s,a,1", "\n2,,s,a,1,1"),
            "5\n6\n7\n8.5",
            None,
        ),
    ],
    ids=range(15),
)
def test_arc_costs_replace_those_of_the_network_however_they_were_saved(
    routes, network, text, note
):
    assert routes(network, "linear", text, note) == {"sat": 11, "sbt": 15.5}


def test_a_closed_link_stays_closed_when_its_cost_is_replaced(routes):
    network = PLAIN.replace("a,t,1", "a,t,inf").replace("b,t,2", "b,t,")
    assert routes(network, "linear", "1\n1\n1\n1\n") == {"sat": inf, "sbt": 2}


def test_a_forbidden_pair_that_could_be_the_ends_of_an_arc_gets_a_note(save):
    path, pair = save("a.csv", "0,1\n1,2\n0,2\n"), save("b.csv", "0,1\n")
    assert route_costs(read_noting(path, "two ends of one", forbid=pair)) == {"012": inf, "02": 0}


def test_replacing_the_arc_costs_keeps_everything_else(save):
    text = '{"arcs": [[0, 1], [1, 2], [0, 2]], "linear": [1, 1, "inf"], "constant": 100,'
    text += '"quadratic": [[7, 10, 0], [0, 0, 0], [0, 0, 0]], "factor": [[1], [2], [0]]}'
    instance = read(save("a.json", text), linear=save("b.csv", "3\n4\n5\n"))
    assert route_costs(instance) == {"012": 100 + 3 + 4 + 10 + 9, "02": inf}


OBSERVED = [["1.5", "2", "9", "4"], ["2.25", "1", "3", "4"], ["7", "0.1", "3", "5"]]
BODY = "".join(",".join(row) + "\n" for row in OBSERVED)


@pytest.mark.parametrize(
    ("network", "text"),
    [
        (PLAIN, BODY),
        (PLAIN, "0,1,2,3\n" + BODY),
        (PLAIN, ",0,1,2,3\n" + "".join(f"{i},{row}\n" for i, row in enumerate(BODY.split()))),
        (
            LINKS,
            "day,4.0,1.0,3.0,2.0\n"
            + "".join(f"2024-05-01,{','.join(r[::-1])}\n" for r in OBSERVED),
        ),
    ],
    ids=range(4),
)
@pytest.mark.parametrize("risk", [0, 0.1, "5/3"])
def test_samples_cost_their_exact_mean_plus_risk_times_variance(routes, network, text, risk):
    expected = {}
    for route, arcs in (("sat", (0, 1)), ("sbt", (2, 3))):
        totals = [sum(Fraction(row[arc]) for arc in arcs) for row in OBSERVED]
        expected[route] = statistics.mean(totals) + Fraction(str(risk)) * statistics.variance(
            totals
        )
    assert routes(network, "samples", text, "not used: 'cost'", risk=risk) == expected


def test_arrays_give_costs_by_link_and_a_factor_stays_a_factor(save, tmp_path):
    rng, path = np.random.default_rng(0), save("a.csv", BRIDGED)
    samples, factor, matrix = rng.random((6, 5)), rng.integers(9, size=(5, 2)), rng.random((5, 5))
    np.save(tmp_path / "s.npy", samples)
    np.savez(tmp_path / "f.npz", loadings=factor)
    sparse.save_npz(tmp_path / "q.npz", sparse.csr_array(matrix))
    files = {"samples": "s.npy", "factor": "f.npz", "quadratic": "q.npz"}
    files = {name: tmp_path / file for name, file in files.items()}
    instance = read_noting(path, "not used: 'cost'", source="s", sink="t", risk=2, **files)
    assert len(costs_of(instance).factors) == 2
    for arcs in oracle.paths_of(instance.graph):
        x = np.bincount(np.minimum(arcs, 4), minlength=5)
        totals, loads = samples @ x, factor.T @ x
        expected = totals.mean() + 2 * totals.var(ddof=1) + loads @ loads + x @ matrix @ x
        assert instance.cost(arcs) == pytest.approx(expected)


def test_a_symmetric_table_on_three_arcs_is_a_matrix_and_no_list_of_pairs(routes):
    found = routes("s,a\ns,t\na,t\n", "quadratic", "2,0,1\n0,1,0\n1,0,2\n", "read as a matrix")
    assert found == {"sat": 6, "st": 1}


def test_an_adjacency_matrix_takes_means_and_covariances_row_by_row(save):
    covariance = "4,0,3,0\n0,1,0,-1\n3,0,4,0\n0,-1,0,2\n"
    instance = read_noting(
        save("a.csv", "0,1,1,0\n0,0,0,1\n0,0,0,1\n0,0,0,0\n"),
        "adjacency matrix",
        linear=save("means.csv", "1\n3\n1\n3\n"),
        quadratic=save("covariance.csv", covariance),
    )
    assert route_costs(instance) == {"013": 2 + 14, "023": 6 + 1}
