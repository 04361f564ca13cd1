"""Oversized and damaged files give our own error, before memory is taken."""

import gzip
import io
import os
import random
import re
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
from scipy import sparse

from linearize import InputError, read
from linearize.formats.matrices.loading import read_sparse
from linearize.formats.parsing import text as text_module
from tests.test_linearize.test_formats import samples
from tests.test_linearize.test_formats.samples import (
    FIXTURES,
    TEXTS,
    assert_refused,
    changed,
    packed,
)

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "120"))
TOKENS = [
    *b"0 -1 1e999999999 1e400 99999999999999999999 1000000000 nan inf 1/0 .5 x1 x9".split(),
    *b'~ [ ] * ^ { } " , ; : = <= >= + - null End ENDATA RHS \xff \x00 \n \t \xe2\x80\xa8'.split(
        b" "
    ),
]


def assert_refused_in_little_memory(path, message):
    tracemalloc.start()
    try:
        assert_refused(path, message)
        assert tracemalloc.get_traced_memory()[1] < 12e6
    finally:
        tracemalloc.stop()


def npy_header(shape):
    stream = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue()


def zipped(contents):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("Q.npy", contents)
    return stream.getvalue()


def sparse_npz():
    stream = io.BytesIO()
    sparse.save_npz(stream, sparse.csr_array(samples.MATRIX), compressed=False)
    return stream.getvalue()


@pytest.mark.parametrize("extension", TEXTS)
@pytest.mark.parametrize("number", ["1e999999999", "1e-999999999", "9" * 100_001], ids=len)
def test_a_huge_number_is_refused(save, extension, number):
    path = save(f"a.{extension}", changed(TEXTS[extension], "1.5", number))
    assert_refused_in_little_memory(path, r"(line \d+|linear\[2\]): .*past the limit")


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("a.json", "[" * 200_000, "nested past the limit"),
        ("a.json", '{"a":' * 200_000, "nested past the limit"),
        ("a.lp", "min " + "[" * 200_000 + "\nend", "line 1: cannot read"),
        ("a.csv", "tail,head,cost,arcs\ns,t,1\n,,1," + "[" * 200_000, "line 3"),
        ("a.opb", "min: +1 x1000000000;\n+1 x1 = 1;", "numbers unused"),
        ("a.opb", "min: +1" + "".join(f" ~x{i}" for i in range(1, 41)) + ";", "negated literals"),
        ("a.qplib", changed(samples.QPLIB, "5 # var", "1000000000 #"), "line 5: .*never mentioned"),
        ("a.qplib", changed(samples.QPLIB, "rows\n4\n", "rows\n1000000000\n"), "too short"),
        ("a.mtx", changed(samples.MTX, "5 5 3", "5 5 1000000000"), "promise 1,000,000,000"),
        ("a.mtx", "%%MatrixMarket matrix array real symmetric\n99999 99999\n1\n", "promise"),
        ("a.npy", npy_header((10**9,)), "claims the shape"),
        ("a.npz", zipped(npy_header((10**5, 10**5))), "claims the shape"),
        ("a.npz", packed("npz", {"arcs": np.zeros((10**9, 0))}), "two columns"),
        ("a.mat", packed("mat", {"A": sparse.csc_array((10**9, 2)), "b": 1}), "never mentioned"),
    ],
    ids=lambda value: value[:14] if isinstance(value, str) else "bytes",
)
def test_deep_nesting_and_false_sizes_are_refused(save, name, contents, message):
    assert_refused_in_little_memory(save(name, contents), message)


@pytest.mark.parametrize("name", ["a.lp.gz", "a.npz", "a.mat"])
def test_an_archive_that_unpacks_past_the_limit_is_refused(save, monkeypatch, name):
    monkeypatch.setattr(text_module, "MAX_FILE_BYTES", 2**24)
    zeros = bytes(2**24 + 1)
    if name == "a.mat":
        body = zlib.compress(zeros)
        contents = packed("mat", {}) + struct.pack("=II", 15, len(body)) + body
    else:
        contents = zipped(zeros) if name == "a.npz" else gzip.compress(zeros)
    assert_refused_in_little_memory(save(name, contents), "past the limit of 16,777,216 bytes")


def mutated(rng, data, textual):
    """`data` with a few words, lines or bytes replaced, dropped or repeated."""
    for _ in range(rng.choice([1, 1, 2, 4])):
        pattern = rng.choice([rb"[\w.]+|[^\w.]", rb"[^\n]*\n|[^\n]+"]) if textual else rb"(?s)."
        pieces = re.findall(pattern, data) or [b""]
        at = rng.randrange(len(pieces))
        new = rng.choice(TOKENS) if textual else bytes([rng.choice([0, 1, 5, 127, 255])])
        options = [new, new, rng.choice(pieces), b"", pieces[at] + new, pieces[at] * 2]
        pieces[at] = rng.choice(options if textual else options[:3])
        data = b"".join(pieces[: at + 1] if rng.random() < 0.03 else pieces)
    return data


FLOW = {"A": sparse.csc_array([[1.0, 1], [-1, -1]]), "b": [1, -1], "Q": sparse.eye_array(2)}
FUZZED = {
    **{f"a.{extension}": text for extension, text in TEXTS.items()},
    **{name: (samples.SOLVER_FILES / name).read_text() for name in ("scip.lp", "scip.mps")},
    "scip.opb": (samples.SOLVER_FILES / "scip-linear.opb").read_text(),
    "cycles.lp": samples.CYCLIC_LP,
    "cycles.opb": samples.CYCLIC_OPB,
    "carried.lp": samples.CARRIED_LP,
    "version-2.json": (FIXTURES / "v2" / "instance.json").read_text(),
    "weights.json": (FIXTURES / "v2" / "weighted-factors.json").read_text(),
    "adjacency.mat": packed("mat", {"W": np.triu(np.ones((3, 3)), 1), "factor": [1, 2, 3]}),
    "bare.csv": "s;a;1,5\na;t;2\n",
    "a.mtx": "%%MatrixMarket matrix array integer general\n3 2\n1\n-1\n0\n0\n1\n-1\n",
    "a.mat": packed("mat", samples.WORKSPACE),
    "flow.mat": packed("mat", FLOW),
    "packed.mat": packed("mat", FLOW, compressed=True),
    "a.npz": packed("npz", samples.WORKSPACE),
    "second-pairs.csv": samples.PAIR_LIST,
    "second-matrix.csv": samples.MATRIX_CSV,
    "second.mtx": samples.MTX,
    "second.npz": sparse_npz(),
    "second.npy": npy_header((5, 5)) + samples.MATRIX.tobytes(),
}


@pytest.mark.filterwarnings("ignore::linearize.formats.parsing.text.ReadingNote")
@pytest.mark.parametrize("name", FUZZED)
def test_a_damaged_file_gives_a_result_or_one_line_of_our_own(save, name):
    rng, arcs = random.Random(name), save("arcs.csv", samples.ARC_LIST)
    textual = isinstance(FUZZED[name], str)
    original = FUZZED[name].encode() if textual else FUZZED[name]
    for _ in range(ROUNDS):
        path = save(name, mutated(rng, original, textual))
        try:
            if name.startswith("second"):
                read(arcs, quadratic=path, pairs=rng.choice([None, "same", "mirror"]))
            else:
                read(path)
            if name.endswith((".mtx", ".npz", ".mat")):
                read_sparse(path)
        except InputError as error:
            assert str(error).startswith(f"{path}: ")
            assert len(str(error).splitlines()) == 1
