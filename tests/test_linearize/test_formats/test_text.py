"""Encodings, JSON, and numbers in bulk."""

import gzip
import random
from fractions import Fraction

import pytest

from linearize import InputError, read
from linearize.formats.parsing.decimals import parse_numbers
from linearize.formats.parsing.text import ReadingNote
from tests.test_linearize.test_formats.samples import (
    ARC_LIST,
    JSON,
    TERMS,
    TEXTS,
    assert_refused,
    changed,
)

SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "no last line end": str.rstrip,
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("extension", TEXTS)
@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(save, extension, way):
    name = f"A.{extension.upper()}{'.GZ' * (way == 'gzip')}"
    instance = read(save(name, SAVED[way](TEXTS[extension])))
    assert instance.graph == read(save(f"clean.{extension}", TEXTS[extension])).graph
    assert instance.terms == TERMS


@pytest.mark.parametrize("extension", TEXTS)
def test_a_legacy_code_page_is_read_with_a_note(save, extension):
    text = TEXTS[extension].replace("#variable", "é")
    with pytest.warns(ReadingNote, match="Windows-1252.*--encoding"):
        instance = read(save(f"a.{extension}", text.encode("cp1252")))
    assert instance.terms == TERMS


def test_the_encoding_option_names_another_code_page(save):
    path = save("a.csv", ARC_LIST.replace("é", "ř").encode("cp1250"))
    assert "ř" in read(path, encoding="cp1250").graph.vertices
    assert_refused(path, "line 3: the text is not utf-8", encoding="utf-8")
    assert_refused(path, "give one such as", encoding="nonsense")


def test_a_missing_empty_or_unknown_file_is_refused(save, tmp_path):
    assert_refused(tmp_path / "absent.lp", "cannot read the file")
    assert_refused(save("a.lp", " \n"), "empty")
    assert_refused(save("a.xlsx", "x"), "use .json, .opb, .lp")
    assert_refused(save("a.lp.gz", gzip.compress(b"min")[:-4]), "gzip data is damaged")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (('"linear"', '"Linaer"'), "unknown key 'Linaer'; did you mean 'linear'"),
        (('"version": 1', '"version": 3'), "version 3.*upgrade"),
        (("subspace-instance", "other"), "the format is 'other'"),
        (('"constant": 7', '"constant": 7, "constant": 8'), "stands twice"),
        (('"constant": 7', '"constant": NaN'), "constant: 'NaN' is not a finite number"),
        (('"constant": 7', '"constant": true'), "constant: True is not a cost"),
        (("[1, 4]", "[1, 5]"), r"terms\[1\]: there is no arc 5"),
        (("[1, 4]", "[1, 3.5]"), r"terms\[1\]: there is no arc"),
        (("-1/4", "1/0"), r"terms\[2\]: .*divides by zero"),
        (("7, 0]", "7]"), "linear: there are 4 entries for 5 arcs"),
        (("7, 0]", "7, 0,]"), "line 3, column .*not JSON"),
    ],
)
def test_a_faulty_json_file_is_refused_at_its_place(save, changes, message):
    assert_refused(save("a.json", changed(JSON, *changes)), message)


def test_all_the_parts_of_a_json_file_add_up(save):
    text = '{"arcs": [[0, 1], [1, 2]], "quadratic": [[1, 0.1], [0.2, 0]], "terms": [[[1.0, 0], 1]]}'
    terms = read(save("a.json", text), quadratic=save("q.csv", "0,10\n0,0\n")).terms
    assert terms == {(0,): 1, (0, 1): Fraction(113, 10)}


@pytest.mark.parametrize("seed", range(100))
def test_numbers_in_bulk_equal_pythons_fractions(seed):
    rng = random.Random(seed)
    longest = rng.choice([1, 3, 9, 18, 19, 45])

    def digits():
        return "".join(rng.choices("0123456789", k=rng.randint(1, longest)))

    forms = rng.sample(["{}", "{}.{}", "{}.", "{}/1{}", "{}.{}E-12", "{}e+07", "0.0", ".{}"], 2)
    texts = [
        rng.choice(["", "+", "-"]) + rng.choice(forms).format(digits(), digits())
        for _ in range(rng.randint(1, 9))
    ]
    assert parse_numbers(texts, str).tolist() == list(map(Fraction, texts))


@pytest.mark.parametrize("text", ["", "1 2", "1\n2", "1_0", "0x1", "1e", "--1", "inf", "٣", "1/0"])
def test_what_is_no_number_is_refused_with_its_position(text):
    with pytest.raises(InputError, match=r"^1: "):
        parse_numbers(["5", text], str)
