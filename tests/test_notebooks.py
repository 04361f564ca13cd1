import os
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
every_notebook = pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)


def test_the_notebooks_are_found():
    assert len(NOTEBOOKS) == 4


@every_notebook
def test_a_notebook_is_saved_small_with_its_outputs_and_no_local_paths(file):
    cells = [cell for cell in nbformat.read(file, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert file.stat().st_size < 150_000
    for output in (output for cell in cells for output in cell.outputs):
        text = output.get("text") or output.data["text/plain"]
        assert not re.search(r"(^|[\s'\"(])(/\w+/|[A-Z]:\\)", text)


@every_notebook
def test_a_notebook_runs_in_an_empty_folder(file, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    resources = {"metadata": {"path": tmp_path}}
    NotebookClient(nbformat.read(file, 4), timeout=600, resources=resources).execute()
