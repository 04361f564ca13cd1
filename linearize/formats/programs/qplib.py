"""Reading the format of QPLIB. Each listed product counts half, and is not mirrored."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from linearize.base.arrays import Numbers
from linearize.base.errors import FileError, quote
from linearize.base.scalars import Number, is_plus_infinity
from linearize.formats.parsing.scanning import BATCH, Cursor, Rows, word_table
from linearize.formats.parsing.text import located
from linearize.formats.programs.program import (
    HALVED,
    OBJECTIVE,
    Monomials,
    Program,
    Row,
    Variable,
    check_mentioned,
    constant_term,
    parse_finite,
    parse_side,
    read_coefficients,
)

T = TypeVar("T")

_COMMENT = re.compile(r"[#!%](?<![^\s0-9.].)[^\n]*+")  # but not inside a name
_PROSE = r"(?>[^\S\n][^\n]*+|)(?!\S)"
_WORD, _COUNT = re.compile(rf"(\S++){_PROSE}"), re.compile(rf"([0-9]{{1,30}}+){_PROSE}")
_TYPE = re.compile(rf"([LDCQ][CBMIG][NBLDCQ]){_PROSE}", re.IGNORECASE | re.ASCII)
_SENSE = re.compile(rf"(min|max)imi[sz]e{_PROSE}", re.IGNORECASE | re.ASCII)
_CONTINUOUS, _INTEGER, _BINARY = "012"


def parse_qplib(text: str) -> Program:
    cursor = Cursor(_COMMENT.sub("", text))
    cursor.expect(_WORD, "the name of the problem")
    objective, kinds, constraints = list(cursor.expect(_TYPE, "a type such as QBL")[1].upper())
    maximise = cursor.expect(_SENSE, "minimize or maximize")[1].lower() == "max"
    if constraints in "NB":
        raise FileError(
            "the type of the problem says that it has no rows, so it has no graph; give flow "
            "conservation as linear rows, with a type such as QBL"
        )
    sizes = f"line {cursor.line()}"
    n, m = _count(cursor, "variables"), _count(cursor, "rows")
    with located(sizes):
        check_mentioned(max(n, m), len(text), "variables or rows")

    terms = (
        list(_terms(cursor, "products in the objective", None, n, 2)) if objective != "L" else []
    )
    linear_costs = _vector(cursor, "linear costs", n, _cost)
    owners, costs = read_coefficients([OBJECTIVE] * n, linear_costs, str)
    terms.append(Monomials(owners, np.arange(n)[:, None], costs))
    terms.append(constant_term(_value(cursor, "the constant", parse_finite)))
    if constraints != "L":
        for part in _terms(cursor, "products in the rows", m, n, 2):
            halved = Numbers(part.costs.values, 2 * part.costs.denominator)
            terms.append(Monomials(part.rows, part.sets, halved))
    linear = list(_terms(cursor, "coefficients in the rows", m, n, 1))
    with located(sizes):
        check_mentioned(max(n, m), sum(len(part.rows) for part in linear), "variables or rows")
    infinity = _value(cursor, "the value for infinity", _infinity)

    def side(word: str) -> Number:
        value = parse_side(word)
        return value if -infinity < value < infinity else math.inf if value > 0 else -math.inf

    sides = _vector(cursor, "left sides", m, side), _vector(cursor, "right sides", m, side)
    rows = [Row(f"c{i + 1}", None, *pair) for i, pair in enumerate(zip(*sides, strict=True))]
    variables = _variables(cursor, kinds, n, side)
    for what, size in (("primal", n), ("dual", m), ("bound dual", n)):
        if not cursor.at_end():
            _vector(cursor, f"{what} starting values", size, str)
    named: Sequence[Variable | Row]
    for what, named in (("names of variables", variables), ("names of rows", rows)):
        if not cursor.at_end():
            for index, name in _exceptions(cursor, what, len(named), str).items():
                named[index].name = name
    if not cursor.at_end():
        raise FileError(
            f"line {cursor.line()}: there is more after the names; check the type and the counts"
        )
    return Program(variables, rows, terms + linear, maximise)


def _variables(cursor: Cursor, kinds: str, n: int, side: Callable[[str], Number]) -> list[Variable]:
    if kinds == "B":
        return [Variable(f"x{i + 1}", 0, 1, integer=True) for i in range(n)]
    bounds = _vector(cursor, "lower bounds", n, side), _vector(cursor, "upper bounds", n, side)
    if kinds in "MG":
        types = _vector(cursor, "types of variables", n, _variable_type)
    else:
        types = [_INTEGER if kinds == "I" else _CONTINUOUS] * n
    variables = []
    for i, (lower, upper, kind) in enumerate(zip(*bounds, types, strict=True)):
        variables.append(Variable(f"x{i + 1}", lower, upper, integer=kind != _CONTINUOUS))
        if kind == _BINARY:  # the format lets this type override the bounds
            variables[-1].lower, variables[-1].upper = 0, 1
    return variables


def _cost(word: str) -> str:
    if not is_plus_infinity(word):
        parse_finite(word)
    return word


def _variable_type(word: str) -> str:
    if word not in (_CONTINUOUS, _INTEGER, _BINARY):
        raise FileError(f"{quote(word)} is not a type of variable; give 0, 1 or 2")
    return word


def _infinity(word: str) -> Number:
    if (value := parse_side(word)) <= 1:
        raise FileError(f"the value for infinity is {quote(word)}; give 1e30, or check the counts")
    return value


def _count(cursor: Cursor, what: str) -> int:
    return int(cursor.expect(_COUNT, f"the number of {what}")[1])


def _value(cursor: Cursor, what: str, parse: Callable[[str], T]) -> T:
    line, word = cursor.line(), cursor.expect(_WORD, what)[1]
    with located(f"line {line}"):
        return parse(word)


def _entries(cursor: Cursor, what: str, fields: Sequence[str]) -> Iterator[Rows]:
    """A count, and that many lines."""
    line, left = cursor.line(), _count(cursor, what)
    if left > len(cursor.text) - cursor.position:
        raise FileError(f"line {line}: the file is too short for {left:,} {what}; check the count")
    while left:
        first, batch = cursor.line(), min(left, BATCH)
        lines = cursor.expect(re.compile(rf"(?:\s*+[^\n]++){{1,{batch}}}"), f"all the {what}")
        for rows in word_table(lines[0], first, fields, prose=True):
            left -= len(rows.lines)
            yield rows


def _terms(cursor: Cursor, what: str, m: int | None, n: int, degree: int) -> Iterator[Monomials]:
    """The terms of `m` rows, or of the objective."""
    fields = ["a row"] * (m is not None) + ["a variable"] * degree + ["a value"]
    for rows in _entries(cursor, what, fields):
        owners = np.full(len(rows.lines), HALVED) if m is None else rows.indices(0, m)
        sets = np.column_stack([rows.indices(column, n) for column in range(-1 - degree, -1)])
        owners, costs = read_coefficients(owners, rows.columns[-1], rows.place)
        yield Monomials(owners, sets, costs)


def _exceptions(cursor: Cursor, what: str, size: int, parse: Callable[[str], T]) -> dict[int, T]:
    found: dict[int, T] = {}
    for rows in _entries(cursor, what, ("an index", "a value")):
        for row, index in enumerate(rows.indices(0, size).tolist()):
            with located(rows.place(row)):
                if index in found:
                    raise FileError(f"{index + 1} is among the {what} twice; keep one entry")
                found[index] = parse(rows.columns[1][row])
    return found


def _vector(cursor: Cursor, what: str, size: int, parse: Callable[[str], T]) -> list[T]:
    """A default, and the entries that differ from it."""
    default = _value(cursor, f"the default of the {what}", parse)
    found = _exceptions(cursor, what, size, parse)
    return [found.get(index, default) for index in range(size)]
