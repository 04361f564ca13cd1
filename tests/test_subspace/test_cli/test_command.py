"""The command: its answers, its exit statuses, and that nothing is lost when it fails."""

import errno
import json
import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import io, sparse

from linearize import Graph, Instance, generate, grid, read, write
from subspace import Subspace
from subspace.cli import COMMANDS, main, options, report
from tests import examples, oracle

PROGRAM = [sys.executable, "-m", "subspace"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(generate(grid(4, 4)), "no.json")
    write(generate(grid(4, 4), "planted"), "yes.json")


@pytest.fixture
def run(capsys):
    def call(line, status=0):
        assert main(line.split()) == status
        out, err = capsys.readouterr()
        if status >= 2:
            assert not out and (status == 3 or err.count("\n") == 1)
            return err
        return json.loads(out) if "--json" in line else out

    return call


def test_info_gives_the_reference_values(run):
    found = run("info grid:15x15 --order 3 --json")
    assert found.pop("obstruction")["vertex"] == 16
    assert found == {
        "vertices": 225,
        "arcs": 420,
        "paths": 40116600,
        "order": 3,
        "coordinates": 12348351,
        "dimension": 12207574,
        "codimension": 140777,
        "universal": False,
        "acyclic": True,
    }
    assert "every instance is linearizable" in run("info grid:2x9")
    write(Instance(Graph([(0, 1), (1, 1), (0, 2)], 0, 1)), "dead.json")
    assert "Ignored 2 of the 3 arcs as on no source-sink path" in run("info dead.json")


@pytest.mark.parametrize("method", ["local", "flint", "scipy"])
@pytest.mark.parametrize(
    ("extension", "load"),
    [("npz", sparse.load_npz), ("mtx", io.mmread), ("mat", lambda f: io.loadmat(f)["matrix"])],
)
def test_scipy_opens_a_saved_basis_and_the_saved_matrix_annihilates_it(
    run, method, extension, load
):
    assert run(f"basis no.json --method {method} -o b.{extension} --json")["dimension"] == 292
    assert run(f"matrix grid:4x4 -o m.{extension} --json")["rows"] == 9
    basis = load(f"b.{extension}").toarray()
    assert np.linalg.matrix_rank(basis) == 292
    assert abs(load(f"m.{extension}") @ basis).max() < 1e-12


@pytest.mark.parametrize("method", ["direct", "matrix"])
def test_linearize_gives_costs_or_four_numbers_to_add(run, method):
    instance = read("yes.json")
    costs = run(f"linearize yes.json --method {method} --json -o c.csv")["costs"]
    oracle.assert_linearizes(instance.graph, instance.terms, costs)
    assert read("c.csv").terms == {(arc,): cost for arc, cost in enumerate(costs) if cost}
    (a, b), (c, d) = run(f"linearize no.json --method {method} --json", 1)["witness"]["costs"]
    text = run(f"linearize no.json --method {method} -o none.csv", 1)
    assert f"{a} + {d} = {a + d}" in text and f"{b} + {c} = {b + c}" in text
    assert "--tolerance" not in text and not Path("none.csv").exists()


def test_a_failure_by_rounding_points_to_the_tolerance(run):
    terms = {(0, 2): Fraction(1, 3), (0, 3): Fraction("0.333333333333")}
    write(Instance(examples.DIAMONDS, terms=terms), "near.json")
    text = run("linearize near.json", 1)
    assert "3.33e-13" in text and "--tolerance 1e-09" in text
    assert run("linearize near.json --tolerance 1e-9 --json")["tolerance"] == 1e-9
    assert "no exact certificate" in run("linearize near.json --tolerance 1e-9 --certificate c", 2)


def test_floats_that_are_exactly_linearizable_get_a_certificate(run):
    np.save("q.npy", examples.potential_matrix(grid(3, 3), 0)[0] / 8)
    run("linearize grid:3x3 --quadratic q.npy --pairs sum --certificate c.json")
    run("verify grid:3x3 --quadratic q.npy --pairs sum c.json")


@pytest.mark.parametrize(
    ("line", "status", "own", "other"),
    [
        ("linearize yes.json", 0, "yes.json", "no.json"),
        ("linearize no.json", 1, "no.json", "yes.json"),
        ("linearize below.json --nonnegative", 1, "below.json", "no.json"),
        ("bound no.json --method lp", 0, "no.json", "below.json"),
        ("bound no.json --family yes.json", 0, "no.json", "below.json"),
    ],
)
def test_a_certificate_verifies_for_its_own_instance_only(run, line, status, own, other):
    write(Instance(grid(4, 4), constant=-1), "below.json")
    run(f"{line} --certificate c.json", status)
    assert run(f"verify {own} c.json --json")["valid"]
    assert run(f"verify {other} c.json --json", 1)["reason"]


def test_bound_solve_and_equal_cost_agree_with_enumeration(run):
    instance = read("no.json")
    optimum = oracle.optimum(instance.graph, instance.terms)
    assert run("solve no.json --json")["cost"] == optimum
    assert f"cost    {optimum}\n" in run("solve no.json")
    assert Fraction(run("bound no.json --method gl --json")["bound"]) < optimum
    found = run("equal-cost no.json --json", 1)
    assert [oracle.cost(instance.terms, path) for path in found["paths"]] == found["costs"]
    assert "Every path costs 0" in run("equal-cost grid:3x3")


@pytest.mark.parametrize("flag", ["", "--exact"])
def test_a_saved_projection_is_linearizable(run, flag):
    distance = run(f"project no.json {flag} -o near.json --json")["distance"]
    nearest = read("near.json")
    assert oracle.linearizable(nearest.graph, nearest.terms)
    difference = (nearest.vector() - read("no.json").vector()).astype(float)
    assert distance == pytest.approx(np.linalg.norm(difference))


def test_people_see_short_decimals_and_programs_see_fractions(run):
    write(Instance(examples.DIAMONDS, constant=Fraction(17, 4)), "quarter.json")
    assert "4.25" in run("equal-cost quarter.json")
    assert run("equal-cost quarter.json --json")["cost"] == "17/4"


def test_a_printed_path_can_be_typed_in_again():
    graph = Graph([(v, v + 1) for v in range(4)], names=["1 2", "", "it's here", "x"])
    assert report.arcs(graph, range(4)) == "'1 2' #1 \"it's here\" x"
    assert options.path_of(graph, report.arcs(graph, range(4)), "--path") == (0, 1, 2, 3)
    assert report.vertices(graph, range(4)) == "0 -> 1 -> 2 -> 3 -> 4"


def test_digits_are_names_only_where_the_numbers_form_no_path():
    graph = Graph(examples.DIAMONDS.arcs, names=["1", "2", "3", "4"])
    assert options.path_of(graph, "2 4", "--start") == (1, 3)
    assert options.path_of(graph, "1,3", "--start") == (1, 3)
    assert options.path_of(graph, "'1','3'", "--start") == (0, 2)


def test_people_are_told_of_ignored_arcs(run):
    write(Instance(Graph([(0, 1), (1, 2), (2, 1), (1, 3)], 0, 3)), "dead-end.json")
    assert "Ignored 2 of the 4 arcs" in run("equal-cost dead-end.json")
    assert "Ignored" not in run("convert dead-end.json -o copy.json") + run("info no.json")


def test_random_costs_leave_forbidden_sets_in_force(run):
    write(Instance(grid(3, 3), forbidden=[(1,), (0, 2)]), "closed.json")
    run("generate closed.json --costs random -o drawn.json")
    assert read("drawn.json") == generate(grid(3, 3)) + read("closed.json")


@pytest.mark.parametrize("command", ["solve", "bound"])
def test_an_infeasible_instance_is_a_clear_no(run, command):
    write(Instance(examples.DIAMONDS, forbidden=[(0,), (1, 2), (1, 3)]), "shut.json")
    found = run(f"{command} shut.json --json", 1)
    assert (found["status"], found["path"]) == ("infeasible", None)
    assert "infeasible" in run(f"{command} shut.json", 1)


def test_what_was_not_settled_in_time_does_not_read_as_a_no(run):
    assert "within 0.01 s" in run("basis two-way-grid:9x9 --time-limit 0.01", 2)


def test_qplib_gives_its_basis_and_four_noes(run):
    file = examples.qplib(7164)
    assert run(f"basis {file} -o b.npz --json")["dimension"] == 80130
    assert (Subspace(read(file).graph).constraints @ sparse.load_npz("b.npz")).count_nonzero() == 0
    for number in (7139, 7144, 7154, 7164):
        assert "P1 = arcs x" in run(f"linearize {examples.qplib(number)}", 1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "give a command"),
        ("frobnicate", "invalid choice"),
        ("info", "INPUT"),
        ("info missing.json", "missing.json"),
        ("info grid:3", "grid:RxC"),
        ("info grid:3x3 --order 0", "at least 1"),
        ("info grid:3x3 --seed 1", "--costs"),
        ("basis grid:3x3 --method best", "local"),
        ("basis grid:3x3 -o b.txt", ".npz"),
        ("linearize no.json --tolerance nan", "tolerance"),
        ("linearize no.json --certificate no.json", "already reads"),
        ("linearize no.json --certificate c.npz", "JSON"),
        ("convert no.json -o ./no.json", "already reads"),
        ("convert no.json --forbid bans.csv -o bans.csv", "already reads"),
        ("bound no.json --family no.json", "not linearizable"),
        ("bound grid:3x3 --family no.json", "not that of INPUT"),
        ("solve no.json --time-limit -1", "seconds"),
        ("verify no.json yes.json", "subspace-certificate"),
        ("verify no.json missing.npz", "missing.npz"),
        ("info grid:1000000x1000000", "past the limit"),
        ("info grid:3x3 --order 65", "past the limit"),
        ("basis grid:100x100 --order 4", "lower order"),
        ("matrix grid:100x100 --order 4", "memory"),
        ("basis grid:60x60 --method flint", "memory"),
        ("basis grid:60x60 --method scipy", "memory"),
    ],
)
def test_bad_input_gets_status_two_and_one_line(run, line, cause):
    assert cause in run(line, 2)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert "--json" in capsys.readouterr().out


WRITING = [
    "basis grid:3x3 -o old.npz",
    "matrix grid:3x3 -o old.mtx",
    "linearize yes.json -o old.csv",
    "bound no.json --method gl --certificate old.json",
    "project no.json -o old.json",
    "generate grid:3x3 -o old.lp",
]


@pytest.mark.parametrize("line", WRITING)
@pytest.mark.parametrize(
    ("failure", "status"), [(OSError(errno.ENOSPC, "No space left"), 2), (KeyboardInterrupt, 130)]
)
def test_a_full_disk_or_ctrl_c_leaves_the_old_file_whole(run, monkeypatch, line, failure, status):
    def fail(_):
        raise failure

    old = Path(line.split()[-1])
    old.write_text("precious")
    before = set(Path().iterdir())
    monkeypatch.setattr(os, "fsync", fail)
    run(line, status)
    assert old.read_text() == "precious" and set(Path().iterdir()) == before


@pytest.mark.parametrize("line", WRITING)
def test_an_output_that_cannot_be_written_is_noticed_first(run, monkeypatch, line):
    monkeypatch.setattr("subspace.cli.options.instance_of", None)
    assert "cannot write" in run(line.replace("old", "nowhere/new"), 2)


def test_a_bug_does_not_read_as_a_no(run, monkeypatch):
    monkeypatch.setattr("subspace.cli.options.instance_of", None)
    assert "Traceback" in run("linearize no.json", 3)


def test_a_closed_pipe_keeps_the_status_and_gives_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    for words, status in (["linearize", "no.json"], 1), (["--help"], 0):
        done = subprocess.run([*PROGRAM, *words], stdout=writing, stderr=subprocess.PIPE)
        assert (done.returncode, done.stderr) == (status, b"")
    os.close(writing)


def test_names_reach_an_ascii_terminal_as_harmless_text():
    write(Instance(Graph([("𝓛", "\x1b[2J")]), constant=1), "names.json")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        [*PROGRAM, "linearize", "names.json"], capture_output=True, env=environment
    )
    assert done.returncode == 0 and b"\\U0001d4db" in done.stdout and b"\x1b" not in done.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_gives_the_best_path():
    import pty
    import signal

    ours, theirs = pty.openpty()
    words = [*PROGRAM, "solve", "grid:34x34", "--costs", "random", "--json", "--time-limit", "120"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(
        words,
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(theirs)
        shown = b""
        while b"gap" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        found = json.loads(process.stdout.readline())
    os.close(ours)
    assert (process.returncode, found["status"]) == (0, "interrupted")
    assert b"best" in shown and 0 < found["bound"] < found["cost"]
