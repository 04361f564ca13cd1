"""Programs with cycles and with further rows, against HiGHS and against enumeration."""

import math
import os
import random
from itertools import combinations, product

import highspy
import numpy as np
import pytest

from linearize import Graph, InputError, Instance, complete, grid, read, two_way, write
from linearize.formats.programs import circulations, path_rows
from linearize.model.graph import digraph_of
from tests import examples, oracle
from tests.test_linearize.test_formats.samples import (
    CARRIED_LP,
    CYCLIC_LP,
    CYCLIC_OPB,
    TEXTS,
    assert_refused,
    changed,
)

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "120"))


def optimum(instance):
    return min(map(instance.cost, oracle.paths_of(instance.graph)))


def solved_by_highs(path, copy=None):
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 0)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    if copy:
        solver.writeModel(str(copy))
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return math.inf
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return round(solver.getObjectiveValue())


def total(arcs, coefficient=1):
    return "".join(f" {coefficient:+} x{arc}" for arc in arcs)


class Model:
    """An LP file as a modeller would type it."""

    def __init__(self, graph):
        self.graph, self.n, self.rows, self.bounds = graph, len(graph.vertices), [], []
        self.arcs = [(arc, u, v) for arc, (u, v) in enumerate(graph.arcs)]
        self.binaries = [f"x{arc}" for arc, _, _ in self.arcs]
        self.generals = []

    def leaving(self, vertex):
        return [arc for arc, u, v in self.arcs if u == vertex != v]

    def entering(self, vertex):
        return [arc for arc, u, v in self.arcs if v == vertex != u]

    def flow(self, sign=1, visits=False):
        for v in self.graph.vertices:
            supply = sign * ((v == self.graph.source) - (v == self.graph.sink))
            out, into = total(self.leaving(v), sign), total(self.entering(v), -sign)
            if visits and not supply:
                self.rows += [f"{out} {-sign:+} y{v} = 0", f"{into} {sign:+} y{v} = 0"]
                self.binaries.append(f"y{v}")
            else:
                self.rows.append(f"{out}{into} = {supply}")
        return self

    def degrees(self):
        source, sink = self.graph.source, self.graph.sink
        self.rows += [f"{total(self.leaving(v))} <= {int(v != sink)}" for v in self.graph.vertices]
        self.rows.append(f"{total(self.entering(source))} = 0")
        return self

    def subtours(self):
        for size in range(1, self.n + 1):
            for inside in combinations(self.graph.vertices, size):
                arcs = [arc for arc, u, v in self.arcs if u in inside and v in inside]
                self.rows.append(f"{total(arcs)} <= {size - 1}")
        return self

    def order(self, big, lower, upper, without=(), lifted=0, integer=False):
        for arc, u, v in self.arcs:
            if u == v:
                self.rows.append(f"{big} x{arc} <= {big - 1}")
            elif u not in without and v not in without:
                back = [a for a, *ends in self.arcs if ends == [v, u]] if lifted else []
                self.rows.append(f"u{u} - u{v} + {big} x{arc}{total(back, lifted)} <= {big - 1}")
        used = {w for _, u, v in self.arcs if u != v and not {u, v} & {*without} for w in (u, v)}
        self.bounds += [f"{lower} <= u{v} <= {upper}" for v in used]
        self.generals += [f"u{v}" for v in used] * integer
        return self

    def text(self, costs, products=""):
        objective = "".join(f" {cost:+} x{arc}" for arc, cost in enumerate(costs))
        rows = [row if row.lstrip()[0] not in "<=" else f"0 x0 {row}" for row in self.rows]
        parts = ["min", objective + products, "st", *rows, "bounds", *self.bounds]
        return "\n".join([*parts, "bin", *self.binaries, "gen", *self.generals, "end\n"])


def fixed_source(model):
    model.order(model.n, 0, "inf").rows.append(f"u{model.graph.source} = 1")
    return model


def substituted_source(model):
    potential = f"u{model.graph.source}"
    model.order(model.n, 0, model.n - 1).bounds.remove(f"0 <= {potential} <= {model.n - 1}")
    model.rows = [
        r.replace(f" - {potential} ", " ").replace(f"{potential} ", "") for r in model.rows
    ]
    return model


def separate_terminals(model):
    """The source and the sink have one row for their leaving and one for their entering arcs."""
    source, sink = model.graph.source, model.graph.sink
    vertices = model.graph.vertices
    model.rows = [
        row for v, row in zip(vertices, model.rows, strict=True) if v not in (source, sink)
    ]
    for v, supply in ((source, 1), (sink, 0)):
        model.rows.append(f"{total(model.leaving(v))} = {supply}")
        model.rows.append(f"{total(model.entering(v))} = {1 - supply}")
    return model.order(model.n - 1, 0, model.n - 1, [source])


RULING_OUT_CYCLES = {
    "MTZ": lambda m: m.flow().order(m.n, 0, m.n - 1),
    "MTZ, the other sign": lambda m: m.flow(-1).order(m.n, 1, m.n, integer=True),
    "MTZ, big M": lambda m: m.flow().order(1000, "-inf", "inf"),
    "MTZ, lifted": lambda m: m.flow().order(m.n, 1, m.n, lifted=m.n - 2),
    "MTZ, fixed source": lambda m: fixed_source(m.flow()),
    "MTZ, substituted source": lambda m: substituted_source(m.flow()),
    "MTZ, separate terminals": lambda m: separate_terminals(m.flow()),
    "MTZ, no source": lambda m: m.flow().degrees().order(m.n - 1, 2, m.n, [m.graph.source]),
    "MTZ, visits": lambda m: m.flow(visits=True).order(m.n, 0, m.n),
    "subtours": lambda m: m.flow().subtours(),
}


@pytest.mark.parametrize("rows", RULING_OUT_CYCLES)
def test_the_usual_rows_against_cycles_are_recognised(save, rows):
    rng = random.Random(rows)
    untidy = [examples.cyclic_graph(rng) for _ in range(ROUNDS // 30)]
    for graph in [complete(5), two_way(grid(2, 3)), *untidy]:
        costs = [rng.randint(-9, 5) for _ in graph.arcs]
        path = save("a.lp", RULING_OUT_CYCLES[rows](Model(graph)).text(costs))
        instance = read(path)
        assert len(oracle.paths_of(instance.graph)) == len(oracle.paths_of(graph))
        least = oracle.optimum(graph, {(arc,): cost for arc, cost in enumerate(costs)})
        assert optimum(instance) == solved_by_highs(path) == least


def random_row(rng, m):
    arcs = rng.sample(range(m), min(m, rng.choice([1, 2, 2, 3, 4])))
    left = "".join(total([arc], rng.choice([1, 1, 1, 1, 1, 1, -1, 2])) for arc in arcs)
    return f"{left} {rng.choice(['<= 1', '<= 1', '<= 1', '<= 0', '<= 2', '>= 1', '= 1', '= 0'])}"


def test_a_program_with_any_rows_is_refused_or_has_the_optimum_that_highs_finds(save):
    rng, outcomes = random.Random(1), []
    for _ in range(ROUNDS):
        graph = rng.choice([examples.cyclic_graph(rng, 6, 9), grid(3, 3), complete(4), complete(5)])
        model = Model(graph).flow(rng.choice([1, -1]), visits=rng.random() < 0.2)
        if rng.random() < 0.3:
            del model.rows[rng.randrange(len(model.rows))]
        if rng.random() < 0.3:
            model.degrees()
        if rng.random() < 0.5:
            big, top = (model.n + rng.randint(-2, 1) for _ in "12")
            without = rng.sample(graph.vertices, rng.randint(0, 1))
            model.order(big, 0, top, without, rng.choice([0, 0, big - 2, big - 1]), big % 2)
        model.rows += [random_row(rng, len(graph.arcs)) for _ in range(rng.randint(0, 2))]
        rng.shuffle(model.rows)
        if rng.random() < 0.15:
            model.bounds += [f"{name} <= 1" for name in model.binaries]
            model.binaries = []
        low = rng.choice([0, -2, -9])
        path = save("a.lp", model.text([rng.randint(low, 9) for _ in graph.arcs]))
        try:
            instance = read(path)
        except InputError:
            outcomes.append("refused")
            continue
        assert optimum(instance) == solved_by_highs(path), path.read_text()
        outcomes.append("acyclic" if instance.graph.acyclic else "cyclic")
    assert min(map(outcomes.count, ("refused", "acyclic", "cyclic"))) > ROUNDS / 20


def test_a_quadratic_program_is_refused_or_has_the_optimum_of_all_its_solutions(save):
    rng, accepted = random.Random(2), 0
    for _ in range(ROUNDS):
        graph = examples.cyclic_graph(rng, 4, 4)
        m, model, top = len(graph.arcs), Model(graph).flow(), rng.choice([1, 1, 2])
        if (top + 1) ** m > 7000:
            continue
        model.bounds += [f"{name} <= {top}" for name in model.binaries]
        model.binaries, model.generals = [], model.binaries
        matrix = np.zeros((m, m), int)
        for _ in range(4):
            matrix[rng.randrange(m), rng.randrange(m)] = rng.randint(-5, 4)
        costs = [rng.randint(-1, 6) for _ in range(m)]
        terms = "".join(f" {2 * matrix[i, j]:+} x{i} * x{j}" for i, j in np.argwhere(matrix))
        try:
            instance = read(save("a.lp", model.text(costs, f" + [{terms} ] / 2")))
        except InputError:
            continue
        flows = np.array(list(product(range(top + 1), repeat=m)))
        incidence = np.array([[(u == k) - (v == k) for k in graph.vertices] for u, v in graph.arcs])
        supply = [(k == graph.source) - (k == graph.sink) for k in graph.vertices]
        flows = flows[(flows @ incidence == supply).all(axis=1)]
        assert optimum(instance) == (flows @ costs + ((flows @ matrix) * flows).sum(axis=1)).min()
        accepted += 1
    assert accepted > ROUNDS / 10


@pytest.mark.parametrize("seed", range(25))
def test_a_written_program_has_the_optimum_of_the_simple_paths(tmp_path, seed):
    rng = random.Random(seed)
    graph = examples.cyclic_graph(rng)
    m = len(graph.arcs)
    terms = {(arc,): rng.randint(-9, 5) for arc in range(m)} | {(): 3}
    forbidden = [rng.sample(range(m), rng.randint(1, 3)) for _ in range(rng.randint(0, 3))]
    write(Instance(graph, terms=terms, forbidden=forbidden), path := tmp_path / "a.lp")
    least = oracle.optimum(graph, terms, forbidden)
    found = solved_by_highs(path, copy := tmp_path / "theirs.mps")
    assert found == optimum(read(copy)) == (math.inf if least is None else least)


@pytest.mark.parametrize("extension", ["lp", "opb"])
@pytest.mark.parametrize("seed", range(25))
def test_a_written_program_keeps_cycles_factors_and_forbidden_sets(tmp_path, extension, seed):
    rng = random.Random(seed)
    graph = examples.cyclic_graph(rng)
    m = len(graph.arcs)
    instance = Instance(
        graph,
        terms=examples.random_terms(rng, graph, 2, 0.2),
        factor=[[rng.randint(-3, 3) for _ in "12"] for _ in range(m)],
        forbidden=[rng.sample(range(m), rng.randint(0, 4)) for _ in range(rng.randint(0, 3))],
    )
    write(instance, tmp_path / f"a.{extension}")
    assert read(tmp_path / f"a.{extension}") == instance


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.lp", CYCLIC_LP),
        ("a.opb", CYCLIC_OPB),
        ("a.lp", changed(CYCLIC_LP, "bounds", "bounds\n us <= 3")),
    ],
    ids=["lp", "opb", "unused potential"],
)
def test_potentials_are_no_arcs_and_a_row_on_two_arcs_forbids_the_pair(save, name, text):
    instance = read(save(name, text))
    costs = {path: instance.cost(path) for path in instance.graph.paths()}
    assert len(instance.graph.arcs) == 6
    assert costs == {(0, 2, 5): 5, (0, 4): 6, (1, 3, 4): math.inf, (1, 5): 9}


def test_without_rows_against_cycles_only_a_negative_cycle_is_refused(save):
    graph = Graph([(0, 1), (0, 2), (1, 2), (2, 1), (1, 3), (2, 3), (0, 3)])
    model = Model(graph).flow()
    assert optimum(read(save("a.lp", model.text([1, 1, -4, 4, 1, 1, 1])))) == -2
    negative = [1, 1, -4, 3, 1, 1, 1]
    assert_refused(save("a.lp", model.text(negative)), "the cycle of the variables .*'x[23]'")
    assert_refused(save("a.lp", model.degrees().text(negative)), "Miller-Tucker-Zemlin")
    model.rows.append("x6 + x5 <= 0")  # now every path meets the cycle, and the degrees count
    assert optimum(read(save("a.lp", model.text(negative)))) == 2


def test_the_quick_bound_on_a_row_is_never_below_its_sum_on_a_path():
    rng = random.Random(3)
    for _ in range(10 * ROUNDS):
        graph = examples.cyclic_graph(rng)
        values = rng.choice([[1], [-1], [0, 0, 1, -1], [-1, -1, -2, 1], [0, 3, -5, 2]])
        row = {arc: c for arc in range(len(graph.arcs)) if (c := rng.choice(values))}
        sums = (sum(row.get(arc, 0) for arc in path) for path in oracle.paths_of(graph))
        assert path_rows.quick_maximum(digraph_of(graph), row) >= max(sums)


def test_the_searches_through_paths_and_cycles_end_at_their_limit(save, monkeypatch):
    model, costs = Model(complete(6)).flow().subtours(), [-1] * 30
    path = save("a.lp", model.text(costs))
    assert optimum(read(path)) == -5
    monkeypatch.setattr(circulations, "MAX_STEPS", 100)
    assert_refused(path, "too many cycles")
    model.rows.append("2 x4 + x6 + x18 <= 2")  # the arc from source to sink is a path by itself
    path = save("a.lp", model.text([1] * 30))
    assert optimum(read(path)) == 1
    monkeypatch.setattr(path_rows, "MAX_STEPS", 100)
    assert_refused(path, "cannot be shown to hold on every path")


def test_rows_that_may_exclude_a_long_path_are_refused(save):
    costs = [-1] * 20
    assert_refused(save("a.lp", Model(complete(5)).flow().order(3, 0, 9).text(costs)), "long path")
    assert_refused(save("a.lp", Model(complete(5)).flow().order(5, 0, 2).text(costs)), "too narrow")


def test_degree_and_order_rows_are_recognised_where_paths_are_too_many_to_list(save):
    graph = two_way(grid(12, 12))
    model = Model(graph).flow().degrees().order(143, 1, 143, [graph.source], lifted=141)
    for v in graph.vertices:
        model.rows.append(f"{total(model.leaving(v) + model.entering(v))} <= 2")
    for arc, tail, head in model.arcs:
        if tail != graph.source and head != graph.sink:
            model.rows.append(f"x{arc}{total(model.entering(tail), -1)} <= 0")
            model.rows.append(f"x{arc}{total(model.leaving(head), -1)} <= 0")
    model.rows += [f"x{arc} + x{arc + 264} <= 1" for arc in range(264)]
    model.rows.append(f"{total(model.leaving(graph.source))} = 1")
    instance = read(save("a.lp", model.text([-1] * 528)))
    assert instance == Instance(instance.graph, linear=[-1] * 528)
    assert not instance.graph.acyclic


@pytest.mark.parametrize("arc", range(12))
@pytest.mark.parametrize("section", ["rows", "bounds"])
def test_an_arc_fixed_at_one_leaves_the_paths_through_it(save, section, arc):
    model = Model(grid(3, 3)).flow()
    getattr(model, section).append(f"x{arc} = 1")
    instance = read(save("a.lp", model.text([1] * 12)))
    for path in oracle.paths_of(grid(3, 3)):
        assert instance.cost(path) == (4 if arc in path else math.inf)


def test_an_arc_fixed_at_one_is_refused_on_a_graph_with_cycles(save):
    text = changed(CYCLIC_LP, "bounds", "bounds\n ab = 1")
    assert_refused(save("a.lp", text), "'ab' forces flow onto an arc.*acyclic")


def test_a_row_that_no_path_breaks_forbids_nothing(save):
    model = Model(grid(3, 3)).flow()
    paths = oracle.paths_of(model.graph)
    apart = [pair for pair in combinations(range(12), 2) if not any({*pair} < {*p} for p in paths)]
    model.rows += [f"{total(pair)} <= 1" for pair in apart] + [f"{total(range(12))} = 4"]
    instance = read(save("a.lp", model.text([0] * 12)))
    assert instance == Instance(instance.graph)


def test_a_variable_that_carries_the_objective_may_have_a_bound_that_never_binds(save):
    assert read(save("a.lp", CARRIED_LP)).terms == {(0,): 1, (1,): 2, (2,): 3, (3,): 5, (0, 2): 4}
    negative = changed(CARRIED_LP, "- 4 a", "+ 9 a")
    assert_refused(save("a.lp", negative), "line 5: .*defines 'z'.*declare it free")
    assert optimum(read(save("a.lp", changed(negative, "bin", "bounds z free\nbin")))) == -5


@pytest.mark.parametrize(
    ("extension", "changes"),
    [
        ("lp", ("14 x2", "inf x2", "+ 2 x4", "+ Infinity x4")),
        ("opb", ("+7 x2 -7 x2 ~x5", "+inf x2 x5", "+7 x4 x4", "+inf x4")),
        ("mps", ("x5 7", "x5 inf", "x4 cost 2", "x4 cost +Inf")),
        ("qplib", ("5 2 14", "5 2 inf", "\n4 2\n", "\n4 inf\n")),
    ],
)
def test_an_infinite_cost_in_a_program_forbids_its_arcs(save, extension, changes):
    instance = read(save(f"a.{extension}", changed(TEXTS[extension], *changes)))
    costs = {path: instance.cost(path) for path in instance.graph.paths()}
    assert costs == {(0, 2, 4): 11.25, (0, 3): math.inf, (1, 4): math.inf}
