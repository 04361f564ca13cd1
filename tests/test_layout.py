"""The shape of the source, read from its syntax trees without importing it."""

import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MOST_FILES = 16  # in one folder, apart from its __init__.py

# A part may import itself and the parts of the earlier layers.
LAYERS = [
    ["linearize.base"],
    ["linearize.model"],
    ["linearize.maps", "linearize.decision", "linearize.formats", "subspace.checker"],
    ["linearize.symbolic", "linearize.drawing"],
    ["linearize"],
    ["subspace.space"],
    ["subspace.bounds"],
    ["subspace.search"],
    ["subspace.certificates", "subspace.plots", "subspace.symbolic"],
    ["subspace"],
    ["subspace.cli"],
    ["subspace.__main__"],
]
LAYER_OF = {part: number for number, parts in enumerate(LAYERS) for part in parts}

FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("linearize", "subspace")
    for path in sorted((ROOT / package).rglob("*.py"))
}


def imports_in(source):
    """Each (module, name) that is imported from the two packages, even inside a function."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names if alias.name in FILES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            for alias in node.names:
                if f"{node.module}.{alias.name}" in FILES:
                    yield f"{node.module}.{alias.name}", ""
                elif node.module in FILES:
                    yield node.module, alias.name


IMPORTS = {module: set(imports_in(path.read_text("utf-8"))) for module, path in FILES.items()}


def part_of(module):
    return ".".join(module.split(".")[:2])


def test_every_form_of_import_is_seen():
    source = (
        "import numpy, linearize.maps\n"
        "def late():\n"
        "    from linearize.base import errors\n"
        "    from linearize.base.errors import _hidden\n"
    )
    assert set(imports_in(source)) == {
        ("linearize.maps", ""),
        ("linearize.base.errors", ""),
        ("linearize.base.errors", "_hidden"),
    }


def test_imports_run_one_way():
    backwards = [
        f"{module} imports {target}"
        for module, imports in IMPORTS.items()
        for target, name in sorted(imports)
        if part_of(target) != part_of(module)
        and LAYER_OF[part_of(target)] >= LAYER_OF[part_of(module)]
        and name != "__version__"
    ]
    assert backwards == []


def test_no_modules_import_each_other_in_a_circle():
    needs = {
        module: {target for target, name in imports if name != "__version__"}
        for module, imports in IMPORTS.items()
    }
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_a_name_with_an_underscore_stays_in_its_module():
    borrowed = [
        f"{module} imports {target}.{name}"
        for module, imports in IMPORTS.items()
        for target, name in sorted(imports)
        if name.startswith("_") and not name.endswith("__")
    ]
    assert borrowed == []


def test_no_folder_but_that_of_the_commands_is_crowded():
    sizes = Counter(
        path.parent.relative_to(ROOT).as_posix()
        for path in FILES.values()
        if path.stem != "__init__"
    )
    del sizes["subspace/cli"]
    assert {folder: size for folder, size in sizes.items() if size > MOST_FILES} == {}
