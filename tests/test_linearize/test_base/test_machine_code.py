"""The cache of compiled loops, tried on a small package whose loop has a constant built in."""

import os
import subprocess
import sys

import pytest

LOOP = """
from linearize.base.compiled import compiled
from sample.middle import FACTOR

@compiled
def scaled(x):
    return FACTOR * x
"""
CALL = "from sample.loop import scaled; print(scaled(7), len(scaled.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "sample"
    folder.mkdir()
    (folder / "__init__.py").touch()
    (folder / "constants.py").write_text("FACTOR = 2\n")
    (folder / "middle.py").write_text("from sample.constants import FACTOR\n")
    (folder / "loop.py").write_text(LOOP)
    return folder


def run(package, before="pass"):
    """The result of the loop in a new process, and whether its machine code came from disk."""
    settings = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    words = [sys.executable, "-B", "-c", f"{before}; {CALL}"]
    done = subprocess.run(words, cwd=package.parent, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    value, hits = map(int, done.stdout.split())
    return value, bool(hits)


def test_a_change_in_an_imported_file_is_compiled_in(package):
    assert run(package) == (14, False)
    assert run(package) == (14, True)
    constants = package / "constants.py"
    before = constants.stat()
    constants.write_text("FACTOR = 3\n")
    os.utime(constants, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run(package) == (21, False)


def test_a_process_that_outlives_an_upgrade_saves_no_old_code(package):
    upgrade = (
        "import linearize, pathlib, sample.middle, time; time.sleep(0.05); "
        "pathlib.Path('sample/constants.py').write_text('FACTOR = 3')"
    )
    assert run(package, upgrade) == (14, False)
    assert run(package) == (21, False)


def test_a_damaged_or_unwritable_cache_means_compiling_again(package):
    run(package)
    (file,) = package.glob("__pycache__/*.nbc")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    assert run(package) == (14, False)
    assert run(package) == (14, True)
    file.unlink()
    file.mkdir()  # which even a privileged user cannot read or replace as a file
    assert run(package) == (14, False)
