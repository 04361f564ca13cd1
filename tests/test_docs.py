"""Every example in the manual and the docstrings gives what it shows, and every link leads on.

A `pycon` block is a doctest. In a `console` block, each `$ command` must print the lines below it.
`python` and `sh` blocks only have to succeed. In shown output, `...` stands for any text.
"""

import ast
import contextlib
import doctest
import io
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from subspace.cli import main

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])
MODULES = sorted([*(ROOT / "linearize").rglob("*.py"), *(ROOT / "subspace").rglob("*.py")])
EXAMPLE = re.compile(r"^```(pycon|console|python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def text_of(file):
    return file.read_text(encoding="utf-8")


def name_of(file):
    return file.relative_to(ROOT).as_posix()


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("COLUMNS", "100")


def run_doctest(text, names, file, line):
    """Run the examples in `text`, and return the names that they leave behind."""
    test = doctest.DocTestParser().get_doctest(text, names, file.name, str(file), line)
    report = io.StringIO()
    runner = doctest.DocTestRunner(verbose=False, optionflags=FLAGS)
    if runner.run(test, out=report.write, clear_globs=False).failed:
        pytest.fail(report.getvalue(), pytrace=False)
    return test.globs


def run_command(command):
    """The exit status and all that is printed. A plain `subspace` command needs no new process."""
    if command.startswith("subspace ") and not re.search(
        r"[|&;<>$*\\\n]|--help|--version", command
    ):
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            return main(shlex.split(command, comments=True)[1:]), printed.getvalue()
    done = subprocess.run(
        ["bash", "-e", "-c", command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    return done.returncode, done.stdout


def run_session(session):
    commands = COMMAND.findall(session)
    assert commands, f"a console block starts each command with `$ `:\n{session}"
    for command, shown in commands:
        _, printed = run_command(command)
        if not doctest.OutputChecker().check_output(shown, printed, FLAGS):
            pytest.fail(
                f"$ {command}\nThe page shows:\n{shown}It prints:\n{printed}", pytrace=False
            )


def run_script(script):
    lines = script.splitlines()
    for command in lines if all(line.startswith("subspace ") for line in lines) else [script]:
        status, printed = run_command(command)
        assert status == 0, f"{command}\n{printed}"


@pytest.mark.parametrize("page", [p for p in PAGES if EXAMPLE.search(text_of(p))], ids=name_of)
def test_the_examples_of_a_page_give_what_they_show(page, empty_folder):
    text, names = text_of(page), {}
    for block in EXAMPLE.finditer(text):
        language, code = block.groups()
        if language == "pycon":
            names = run_doctest(code, names, page, text.count("\n", 0, block.start(2)))
        elif language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "console":
            run_session(code)
        else:
            run_script(code)


@pytest.mark.parametrize("module", [m for m in MODULES if ">>>" in text_of(m)], ids=name_of)
def test_the_examples_of_a_module_give_what_they_show(module, empty_folder):
    """Each docstring starts with no names, so a reader can paste its example as it stands."""
    for node in ast.walk(ast.parse(text_of(module))):
        if isinstance(node, ast.Expr) and isinstance(getattr(node.value, "value", None), str):
            run_doctest(node.value.value, {}, module, node.lineno - 1)


def test_an_example_that_shows_something_else_fails(empty_folder):
    with pytest.raises(pytest.fail.Exception):
        run_doctest(">>> 1 + 1\n3\n", {}, PAGES[0], 0)
    with pytest.raises(pytest.fail.Exception):
        run_session("$ subspace info grid:2x2\nsomething else\n")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(file), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_page_of_the_command_names_every_promised_flag_and_key():
    named = set(re.findall(r"[\w-]+", text_of(ROOT / "docs" / "command.md")))
    interface = text_of(ROOT / "tests" / "fixtures" / "interface.txt")
    promised = re.findall(r"^\$ \S+ (?:-> (?:\w+\.)?)?(\S+)$", interface, re.MULTILINE)
    assert promised and not set(promised) - named - {"-h"}
