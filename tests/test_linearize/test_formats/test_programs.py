"""OPB, LP, MPS and QPLIB, and the recovery of the graph that they share."""

import random
from fractions import Fraction
from itertools import combinations

import highspy
import pytest

from linearize import Instance, generate, grid, read, write
from tests import examples, oracle
from tests.test_linearize.test_formats.samples import (
    LINEAR,
    LP,
    MPS,
    OPB,
    QPLIB,
    SOLVER_FILES,
    TERMS,
    TEXTS,
    assert_refused,
    assert_sample,
    changed,
)

NEGATED = {arcs: -cost for arcs, cost in TERMS.items()}
QUADOBJ = MPS[MPS.index("QUADOBJ") : MPS.index("ENDATA")]
QMATRIX = "QMATRIX\n x1 x3 3\n x3 x1 3\n x2 x5 7\n x5 x2 7\n x3 x5 -.25\n x5 x3 -.25\n x4 x4 10\n"
QPLIB_BOUNDS = "4 -1\n0\n0\n0\n0\n0\n0\n"


@pytest.mark.parametrize("extension", TEXTS)
def test_each_format_gives_the_exact_terms_of_the_sample(save, extension):
    instance = read(save(f"a.{extension}", TEXTS[extension]))
    assert instance.exact
    assert_sample(instance)
    assert instance.terms == TERMS


@pytest.mark.parametrize("path", sorted(SOLVER_FILES.iterdir()), ids=lambda path: path.name)
def test_files_that_solvers_wrote_give_the_model_in_its_order(path):
    terms = {(): 7} | LINEAR if "linear" in path.name else TERMS
    if maximises := "max" in path.name:
        assert_refused(path, "maximisation.*--negate")
        terms = {arcs: -cost for arcs, cost in terms.items()}
    instance = read(path, negate=maximises)
    assert instance.terms == terms
    assert_sample(instance, terms)


def test_the_names_of_variables_and_rows_are_kept(save):
    graph = read(SOLVER_FILES / "gurobi.lp").graph
    assert graph.names == ("x[0,1]", "x[0,2]", "x[1,2]", "x[1,3]", "x[2,3]")
    assert (graph.source, graph.sink) == ("flow[0]", "flow[3]")
    assert read(save("a.qplib", QPLIB)).graph.names == ("x1", "second", "x3", "x4", "x5")


@pytest.mark.parametrize("extension", ["lp", "mps"])
def test_highs_reads_our_lp_and_writes_the_same_instance(tmp_path, extension):
    instance = Instance(grid(4, 4), terms=generate(grid(4, 4), seed=3).terms | {(): -2})
    write(instance, tmp_path / "ours.lp")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "ours.lp"))
    solver.writeModel(str(tmp_path / f"theirs.{extension}"))
    assert read(tmp_path / f"theirs.{extension}").terms == instance.terms


@pytest.mark.parametrize(
    ("extension", "changes"),
    [
        ("opb", ("-1 x4 -1 x5 = -1 ;\n", "")),
        ("opb", ("+1 x1 +1 x2 = 1", "-3 x2 -3 x1 = -3")),
        ("opb", ("+1 x1 +1 x2 = 1", "+1 ~x1 -1 x2 = 0")),
        ("lp", ("Minimize\n cost:", "MIN", "Subject To", "s.t.", "Binaries", "gen")),
        (
            "lp",
            (
                "[ 6 x1 * x3 + 14 x2 * x5",
                "[6x1*x3]/2 - [-14 x2*x5",
                "- 0.5",
                "+ .5",
                "+ 10",
                "- 1e1",
            ),
        ),
        ("lp", (" ", "\xa0")),
        ("lp", ("- 1.5", "+ -1.5", "+ 2 x4", "- - 2 x4")),
        ("lp", (" a: - x1 + x3 + x4 = 0", " 0 <= - x1 + x3\n + x4 =< 0")),
        ("lp", (" s: x1 + x2 = 1", " bounds: x1 + x2 + 2 = 3\n empty: = 0\n x1 <= 1")),
        ("lp", ("0 <= x1 <= 1", "x1 free\n 1 >= x2\n -inf <= x3 <= +Infinity\n x4 <= 1e30")),
        ("lp", ("+ 7", "+ 3.5 two", "Bounds", "Bounds\n two = 2")),
        ("lp", ("+ 7", "+7 ONE_VAR_CONSTANT", "Bounds", "c:\nONE_VAR_CONSTANT = 1.0\nBounds")),
        ("lp", ("x1", "x(a_1)", "x2", "y[-1,b].z", "x3", "e3", "x4", "inflow", "x5", "é")),
        ("mps", (QUADOBJ, QMATRIX)),
        ("mps", ("QUADOBJ", "QSECTION cost", " x1 x3 3", " x3 x1 3")),
        ("mps", (" rhs ", " ", " bnd ", " ", "ROWS", "OBJSENSE\nMIN\nROWS")),
        ("mps", (" E t\n", " E t\n N spare\n", " x1 a -1", " x1 a -1 spare 99")),
        ("mps", ("ROWS\n", "OBJNAME\n cost\nROWS\n N spare\n", " x1 a -1", " x1 a -1 spare 99")),
        ("mps", (" E a", " L a", " E b", " G b", "BOUNDS", "RANGES\n r a 0 b 0\nBOUNDS")),
        ("mps", ("ENDATA", "ENDATA\nIMPORTANCES\nx1 2")),
        ("mps", (QUADOBJ, "", "ENDATA\n", f"ENDATA\nNAME sample\n{QUADOBJ}ENDATA")),
        ("mps", (" N cost", " N cost $ time", " x1 a -1", " x1 a -1 $ a 5", "x5 7", "x5 7 $ x")),
        ("mps", ("x2", "$x2", " b", " $b", "$bnd", "bnd")),
        ("mps", ("cost -1.5", "cost -1.5D0", "s 1\n rhs", "s .1d+1\n rhs", "-0.25", "-25D-2")),
        ("mps", (" UP bnd x1 1\n BV bnd x2", " BV x1 1\n BV x2 1")),
        ("mps", (" E t", " E t\n L l", "x1 a -1", "x1 a -1 l 5", "rhs t -1", "rhs t -1 l inf")),
        ("mps", ("BOUNDS", "RANGES\n r a -1\nBOUNDS")),
        ("lp", ("Bounds", " x1 + 3 x5 <= 1e30\n x1 + x2 + x3 >= 1\n x2 + x4 <= 1\nBounds")),
        ("lp", ("Bounds", "Lazy Constraints\n x3 + x4 <= 1\nBounds")),
        ("lp", ("Bounds", "Lazy Constraints 2\n c: x3 + x4 <= 1\nBounds")),
        ("mps", ("COLUMNS", "LAZYCONS 2\n L l\nCOLUMNS", "x1 a -1", "x1 a -1 l -1")),
        ("opb", ("-1 x1 +1 x3 +1 x4 <= 0 ;", "")),
        ("qplib", ("3 1 6.0", "3 1 0.6D+01", "7.0#", "7D0 #")),
        ("qplib", ("QBL", "QBQ", "constant\n", "constant\n0\n")),
        ("qplib", ("QBL", "QIL", QPLIB_BOUNDS, "4 -1\n0\n0\n1\n1\n2 1e400\n" + "0\n" * 6)),
        ("qplib", ("QBL", "QGL", QPLIB_BOUNDS, "4 -1\n-5\n0\n5\n0\n2\n0\n" + "0\n" * 6)),
        ("qplib", (QPLIB[QPLIB.index(QPLIB_BOUNDS) :], "4 -1")),
        ("qplib", ("0.0 # linear costs\n3\n1 3\n", "3\n4\n2 0\n5 0\n")),
    ],
)
def test_other_spellings_of_the_program_give_the_same_costs(save, extension, changes):
    assert_sample(read(save(f"a.{extension}", changed(TEXTS[extension], *changes))))


def test_fixed_mps_may_have_spaces_in_its_names(save):
    def card(kind, *fields):
        fields = [field.replace("x", "arc ").replace("cost", "my cost") for field in fields]
        return " {:<2} {:<8}  {:<8}  {:>12}   {:<8}  {:>12}".format(kind, *fields, *[""] * 5)

    lines = []
    for line in MPS.splitlines():
        words = line.replace("'MARKER' ", "'MARKER' _ ").replace(" rhs ", " _ ").split()
        words = [word.strip("_") for word in words]
        typed = words[0] in ("N", "E", "UP", "BV")
        lines.append(card(*[""] * (not typed), *words) if line[0] == " " else line)
    instance = read(save("a.mps", "\n".join(lines)))
    assert instance.terms == TERMS
    assert instance.graph.names[0] == "arc 1"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.opb", changed(OPB, "min:", "max:")),
        ("a.lp", changed(LP, "Minimize", "Maximize")),
        ("a.mps", changed(MPS, "ROWS", "OBJSENSE\n    MAXIMIZE\nROWS")),
        ("pulp.mps", "*SENSE:Maximize\n" + MPS),
        ("a.qplib", changed(QPLIB, "minimize", "maximize")),
    ],
    ids=lambda value: value[:8],
)
def test_a_maximisation_is_refused_by_name_or_negated(save, name, text):
    assert_refused(save(name, text), "maximisation.*--negate")
    assert read(save(name, text), negate=True).terms == NEGATED


@pytest.mark.parametrize(
    ("extension", "changes", "message"),
    [
        ("opb", ("+1 x1 +1 x2 = 1", "+1 x1 +2 x2 = 1"), "line 4: .*different sizes"),
        ("opb", ("+1 x1 +1 x2 = 1", "+1 x1 +1 x2 = 2"), "line 4: .*unit of flow"),
        ("opb", ("+1 x4 <= 0 ;", "+1 x4 <= 0 ;\n+1 x1 -1 x4 >= 1;"), "line 7: .*inequality"),
        ("opb", ("+1 x1 +1 x2 = 1", "[2] +1 x1 +1 x2 = 1"), "line 4: .*soft constraints"),
        ("opb", ("+7 ~x1", "+inf ~x1"), "negated literal has the cost"),
        ("opb", ("+3 x1 x3", "+3 x1 * x3"), "line 3: cannot read"),
        ("opb", ("= -1 ;", "= -1"), "line 8: the file ends"),
        (
            "lp",
            ("Bounds", " budget: x1 + 2 x5 <= 2\nBounds"),
            "line 10: the row 'budget' .*some paths break",
        ),
        ("lp", ("Bounds", " same: x1 - x5 = 0\nBounds"), "the row 'same' .*third equality"),
        ("lp", ("Bounds", " q: [ x1 * x5 ] = 0\nBounds"), "the row 'q' multiplies"),
        ("lp", ("- x3 + x5", "+ x3 + x5"), "wrong sign"),
        ("lp", ("] / 2", "]"), "line 4: .*'/ 2'"),
        ("lp", ("] / 2", "] / 20"), "'/ 2'"),
        ("lp", ("3 x1 - 1.5", "\u2212x1 - 1.5"), "line 3: cannot read"),
        ("lp", ("x4 ^ 2", "x4 ^ 3"), "line 4: cannot read"),
        ("lp", ("+ 2 x4", "2 x4"), "line 3: cannot read '2 x4"),
        ("lp", ("x4 = 0", "x4 = 0 - x1"), "line 7: .*one number on the right"),
        ("lp", ("x1 x2 x3", "x2 x3"), "'x1' is continuous"),
        ("lp", ("0 <= x1 <= 1", "x1 = 2"), "'x1' lies between 2 and 1"),
        ("lp", ("Bounds", " x1 = 1 -> x5 = 0\nBounds"), "line 10: .*an indicator constraint"),
        ("lp", ("Bounds", " set: S1:: x1:1 x5:2\nBounds"), "line 10: .*special ordered set"),
        ("lp", ("Minimize", "Minimize multi-objectives"), "line 2: .*several objectives"),
        ("lp", ("x1 + x2 = 1", "x1 + inf x2 = 1"), "line 6: a coefficient of a row is infinite"),
        ("lp", ("+ 7", "+ y", "Bounds", " y - x1 - x5 >= -1\nBounds"), "'y' has a cost, but"),
        ("lp", ("0 <= x1 <= 1", "0 <= x1 >= 1"), "line 11: .*range"),
        ("lp", ("+ 7", "- typo"), "'typo' is continuous"),
        ("lp", ("+ 7", "- y", "x5\nEnd", "x5 y\nEnd"), "'y' is on no path"),
        ("lp", ("End", "SOS\n s1: S1:: x1:1 x5:2\nEnd"), "line 14: .*'SOS'"),
        ("lp", ("End\n", ""), "line 13: the file ends before End"),
        ("lp", ("End\n", "End\nx1\n"), "line 15: .*after End"),
        ("lp", ("Minimize\n cost:", "min:"), "lp_solve, and only that of CPLEX"),
        ("mps", ("QUADOBJ", "QMATRIX"), "line 26: QMATRIX .*one order only"),
        ("mps", (QUADOBJ, QMATRIX, "QMATRIX", "QUADOBJ"), "QUADOBJ .*both orders"),
        ("mps", (QUADOBJ, QUADOBJ + QMATRIX), "line 31: .*out of place"),
        ("mps", (" x2 x5 7", " x2 x9 7"), "line 28: there is no variable 'x9'"),
        ("mps", (" x2 x5 7", " x2 x5"), "line 28: cannot read"),
        ("mps", (" x1 a -1", " x1 z -1"), "line 12: there is no row 'z'"),
        ("mps", (" x1 a -1", " x1 a 1 b x"), "line 12: 'x' is not a finite number"),
        ("mps", (" rhs t", " other t"), "line 22: .*second set under RHS"),
        ("mps", ("ENDATA", "ENDATA\nBOUNDS\n UP bnd x3 0"), "line 32: .*after ENDATA"),
        ("mps", (" N cost", " N cost 2 1 0 0"), "line 4: .*several weighted objectives"),
        ("mps", (" BV bnd x2", " SC bnd x2 1"), "line 25: .*semi-continuous"),
        ("mps", (" BV bnd x2", " MI bnd x2"), "'x2' lies between -inf"),
        ("mps", ("ENDATA", "INDICATORS\n IF a x1 1\nENDATA"), "indicator constraints"),
        ("mps", ("ENDATA\n", ""), "ends before .*ENDATA"),
        ("qplib", ("QBL", "QBN"), "no rows"),
        ("qplib", ("3 1 6.0", "3 0 6.0"), "line 8: the index '0'"),
        ("qplib", ("3 -1.5", "1 -1.5"), "line 15: .*twice"),
        ("qplib", ("rows\n4\n", "rows\n5\n"), "line 12: cannot read"),
        ("qplib", ("names of rows\n", "\n1 1\n"), "more after the names"),
    ],
)
def test_what_is_no_shortest_path_problem_is_refused_at_its_place(
    save, extension, changes, message
):
    assert_refused(save(f"a.{extension}", changed(TEXTS[extension], *changes)), message)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.lp", changed(LP, "0 <= x1 <= 1", "x3 = 0")),
        ("a.mps", changed(MPS, " BV bnd x2", " FX bnd x3 0\n BV bnd x3")),
    ],
    ids=["lp", "mps"],
)
def test_an_arc_fixed_at_zero_keeps_its_number_and_is_on_no_path(save, name, text):
    assert oracle.paths_of(read(save(name, text)).graph) == [(0, 3), (1, 4)]


def test_the_source_option_turns_a_program_round(save):
    instance = read(save("a.lp", LP), source="t")
    assert instance.graph.arcs[0] == ("a", "s")
    assert_sample(instance)
    assert_refused(save("a.lp", LP), "between 's' and 't'", source="a")
    assert_refused(save("a.lp", LP), "--negate .*does not apply", negate=True)


@pytest.mark.parametrize("seed", range(40))
def test_shuffled_scaled_and_negated_rows_give_the_same_paths(save, seed):
    rng = random.Random(seed)
    graph = grid(rng.randint(1, 3), rng.randint(2, 3))
    terms = examples.random_terms(rng, graph, 4, density=0.05)
    rows = []
    for vertex in rng.sample(graph.vertices, len(graph.vertices) - rng.randint(0, 1)):
        scale = rng.choice([1, -1, 2, -7])
        signs = [(tail == vertex) - (head == vertex) for tail, head in graph.arcs]
        left = " ".join(f"{scale * sign:+} x{arc + 1}" for arc, sign in enumerate(signs) if sign)
        right = scale * ((vertex == graph.source) - (vertex == graph.sink))
        rows += [f"{left} {r} {right};\n" for r in rng.choice([["="], [">=", "<="]])]
    rng.shuffle(rows)
    terms.pop((), None)
    products = (f"{c:+} " + " ".join(f"x{arc + 1}" for arc in arcs) for arcs, c in terms.items())
    instance = read(save("a.opb", f"min: {' '.join(products)};\n{''.join(rows)}"))
    paths = oracle.paths_of(graph)
    assert sorted(map(sorted, oracle.paths_of(instance.graph))) == sorted(map(sorted, paths))
    assert all(instance.cost(path) == oracle.cost(terms, path) for path in paths)


def test_long_runs_of_products_read_as_single_ones_do(save):
    rng, m = random.Random(1), 120
    texts = {pair: rng.choice(["2", "0.5", "1e30", "7"]) for pair in combinations(range(m), 2)}
    signs = {pair: rng.choice("+-") for pair in texts}
    terms = {pair: Fraction(signs[pair] + text) for pair, text in texts.items()}
    gap = {pair: "\n" if rng.random() < 0.01 else " " for pair in texts}
    body = [f" {signs[i, j]} {texts[i, j]}{gap[i, j]}x{i + 1} * x{j + 1}" for i, j in texts]
    names = [f"x{arc + 1}" for arc in range(m)]
    lp = f"min - [{''.join(body)} ]/2\nst {' + '.join(names)} = 1\nbin {' '.join(names)}\nend"
    assert read(save("a.lp", lp)).terms == {pair: -cost / 2 for pair, cost in terms.items()}
    body.insert(500, " +5 x1 x2 x3")
    opb = f"min:{''.join(body).replace(' *', '')};\n{' + '.join(names)} = 1;"
    assert read(save("a.opb", opb)).terms == terms | {(0, 1, 2): 5}


@pytest.mark.parametrize(("number", "side"), [(7139, 10), (7144, 11), (7154, 13), (7164, 15)])
def test_the_qplib_instances_are_square_grids_with_the_costs_of_their_text(number, side):
    path = examples.qplib(number)
    instance, square = read(path), grid(side, side)
    assert len(instance.graph.arcs) == len(square.arcs)
    assert instance.graph.path_count == square.path_count
    objective = path.read_text().partition("min:")[2].partition(";")[0]
    terms = [term.split() for term in objective.split("+")[1:]]
    assert instance.terms == {tuple(sorted(int(x[1:]) - 1 for x in xs)): int(c) for c, *xs in terms}
