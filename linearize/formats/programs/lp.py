"""Reading the LP format of CPLEX, as Gurobi, HiGHS, SCIP, Pyomo and PuLP write it.

HiGHS's reader rounds to doubles, and fails on names such as x[0,1].
"""

import math
import re
from collections.abc import Iterator
from itertools import pairwise

from linearize.base.errors import FileError, quote
from linearize.formats.parsing.decimals import UNSIGNED
from linearize.formats.parsing.scanning import Cursor
from linearize.formats.parsing.text import located
from linearize.formats.programs.program import (
    HALVED,
    OBJECTIVE,
    Collector,
    Program,
    Row,
    Variable,
    as_bound,
    parse_side,
    restrict,
    run_of,
)
from linearize.formats.programs.program_writer import restore_names

_ANY_CASE = re.IGNORECASE | re.ASCII
_KEYWORDS = {
    "minimise": r"min(?:imi[sz]e|imum)?",
    "maximise": r"max(?:imi[sz]e|imum)?",
    "rows": r"subject[ \t]+to|such[ \t]+that|s\.t\.|st\.?"
    r"|lazy[ \t]+constraints?(?:[ \t]+-?[0-3](?=[ \t]*\n))?|user[ \t]+cuts",
    "bounds": r"bounds?",
    "other": r"semi-continuous|semis?|sos[12]?|pwlobj|scenario"
    r"|general[ \t]+constraints?|genconstrs",
    "binary": r"binary|binaries|bin",
    "integer": r"generals?|gen|integers?",
    "end": r"end",
}
_SENSES = ("minimise", "maximise")
_HEADING = "|".join(f"(?P<{kind}>{words})" for kind, words in _KEYWORDS.items())
_SECTION = re.compile(rf"\n[ \t]*+(?=[a-z])(?:{_HEADING})(?!\S)(?![ \t]*+[:<>=*^])", _ANY_CASE)
_COMMENT = re.compile(r"\\[^\n]*+")

# A bracket that follows a name at once is part of it. Any other opens or closes the products.
# The dashes of a word processor are no letters, or a negative term would pass for a new variable.
_LETTER = r"[^\s+\-*^<>=:\[\]\u2013\u2014\u2212]"
_NAME = rf"(?![0-9.,/(]){_LETTER}++(?>(?:\[[^\s\[\]*^]*+\]{_LETTER}*+)*)"
_SIGN = r"[+-](?>\s*+[+-]|)"
_SIDE = rf"[+-]?+\s*+(?:{UNSIGNED}|(?i:inf(?>inity|))(?!{_LETTER}))"
_RELATION = r"<=?+|>=?+|=[<>=]?+"
_COEFFICIENT = rf"{UNSIGNED}|(?i:inf(?>inity|))(?=[ \t]++{_NAME})"
_LINEAR = rf"\s*+(?:({_COEFFICIENT})(?>\s*+({_NAME})|)|({_NAME}))"
_PRODUCT = rf"\s*+(?>({_COEFFICIENT})|)\s*+({_NAME})\s*+(?:\*\s*+({_NAME})|\^\s*+2)"

_FIRST_LINEAR, _NEXT_LINEAR = re.compile(f"(){_LINEAR}"), re.compile(rf"\s*+({_SIGN}){_LINEAR}|")
_FIRST_PRODUCT = re.compile(f"(){_PRODUCT}")
_NEXT_PRODUCT = re.compile(rf"\s*+({_SIGN}){_PRODUCT}|")
_PLAIN_PRODUCTS = run_of(rf"{_NAME} ?+\* ?+{_NAME}")
_FIRST_OPENING, _NEXT_OPENING = re.compile(r"()\["), re.compile(rf"({_SIGN})\s*+\[")
_CLOSING, _HALF = re.compile(r"\]"), re.compile(r"/\s*+2(?>\.0*+|)(?![\w.])")
_LABEL = re.compile(r"([^\s:]++)[ \t]*+:")
_LEFT_SIDE = re.compile(rf"({_SIDE})\s*+({_RELATION})(?!\s*+{_SIDE}[ \t]*+(?:\n|$))")
_RIGHT_SIDE = re.compile(rf"({_RELATION})\s*+({_SIDE})")
_LINE_END = re.compile(r"[^\S\n]*+(?:\n|$)")
_VARIABLE, _FREE = re.compile(_NAME), re.compile(r"free(?!\S)", _ANY_CASE)
_LP_SOLVE = re.compile(r"/\*|//|(?:min|max)(?:imi[sz]e)?[ \t]*+:", _ANY_CASE)
_UNSUPPORTED = {
    re.compile(r"multi-objectives\b", _ANY_CASE): "several objectives",
    re.compile(r"::"): "a special ordered set",
    re.compile(r"<?->|<-"): "an indicator constraint",
}
_TURNED = str.maketrans("<>", "><")


def parse_lp(original: str) -> Program:
    text = _COMMENT.sub("", original).replace("\xa0", " ")
    collector = Collector(text)
    sections = _sections(text)
    sense, cursor = next(sections)
    _refuse_unsupported(cursor)
    cursor.take(_LABEL)
    _sum(cursor, collector, OBJECTIVE)
    if not cursor.at_end():
        raise cursor.unexpected("a term such as + 3 x or + [ 2 x * y ] / 2, or Subject To")
    rows: list[Row] = []
    bounds: dict[int, Variable] = {}
    listed: dict[str, list[int]] = {"binary": [], "integer": []}
    for kind, cursor in sections:
        while not cursor.at_end():
            if kind == "rows":
                rows.append(_row(cursor, collector, len(rows)))
            elif kind == "bounds":
                _bound(cursor, collector, bounds)
            else:
                listed[kind].append(collector.numbering[cursor.expect(_VARIABLE, "a variable")[0]])

    variables = [bounds.get(k) or Variable(name) for name, k in collector.numbering.items()]
    for number in listed["integer"]:
        variables[number].integer = True
    for number in listed["binary"]:
        variables[number].make_binary()
    # Solvers leave zero costs out of the objective, but declare the variables in their order.
    declarations = [*listed.values(), list(bounds)]
    program = Program(variables, rows, collector.finish(), sense == "maximise", declarations)
    restore_names(program, original, "\\")
    return program


def _sections(text: str) -> Iterator[tuple[str, Cursor]]:
    """The objective, and then the other sections that are not empty."""
    text = "\n" + text
    whole = Cursor(text, 0)
    found = list(_SECTION.finditer(text))
    if not found or found[0].lastgroup not in _SENSES or text[: found[0].start()].strip():
        if whole.take(_LP_SOLVE):
            raise FileError(
                "this is the LP format of lp_solve, and only that of CPLEX "
                "is read; have lp_solve write the model as free MPS, with -wfmps"
            )
        raise whole.unexpected("Minimize or Maximize, as in the LP format of CPLEX,")
    for heading, following in pairwise(found):
        kind, whole.position = str(heading.lastgroup), heading.start()
        body = text[heading.end() : following.start()]
        if heading is not found[0] and (kind in _SENSES or kind == "end"):
            raise FileError(
                f"line {whole.line()}: {quote(heading[kind])} is out of place; give one "
                "objective first and End last. If it is meant as a variable, rename it, since "
                "it is a keyword of the LP format"
            )
        if kind != "other":
            yield kind, Cursor(body, whole.line(), "the section")
        elif body.strip():
            raise FileError(
                f"line {whole.line()}: the section {quote(heading[kind])} is not supported, since "
                "it is no part of a shortest path problem; remove it"
            )
    whole.position = found[-1].end() if found[-1].lastgroup == "end" else len(text)
    if not whole.at_end():
        raise FileError(f"line {whole.line()}: there is text after End; remove it")
    if found[-1].lastgroup != "end":
        raise whole.unexpected("End")


def _sum(cursor: Cursor, collector: Collector, row: int) -> None:
    if opening := cursor.take(_FIRST_OPENING):
        _products(cursor, collector, row, "+")
    while True:
        for terms in _terms(cursor, None if opening else _FIRST_LINEAR, _NEXT_LINEAR):
            products = [(one or other,) if one or other else () for _, _, one, other in terms]
            collector.add(row, _coefficients(terms, "+"), products)
        if not (opening := cursor.take(_NEXT_OPENING)):
            return
        _products(cursor, collector, row, opening[1])


def _products(cursor: Cursor, collector: Collector, row: int, sign: str) -> None:
    """What follows an opening bracket."""
    owner = HALVED if row == OBJECTIVE else row
    for terms in _terms(cursor, _FIRST_PRODUCT, _NEXT_PRODUCT):
        products = [(one, other or one) for _, _, one, other in terms]
        collector.add(owner, _coefficients(terms, sign), products)
        collector.add_run(cursor, _PLAIN_PRODUCTS, owner, (-1) ** sign.count("-"))
    line = cursor.line()
    cursor.expect(_CLOSING, "a product such as + 2 x * y or + x ^ 2, or ']'")
    if row == OBJECTIVE and not cursor.take(_HALF):
        raise FileError(
            f"line {line}: the products of the objective are not followed by '/ 2', and solvers "
            "disagree on whether they then count half; double them and write [ ... ] / 2"
        )


def _terms(
    cursor: Cursor, first: re.Pattern[str] | None, later: re.Pattern[str]
) -> Iterator[list[tuple[str, ...]]]:
    """Only the first term may be without a sign."""
    if first and (match := cursor.take(first)):
        yield [match.groups("")]
    yield from cursor.take_all(later)


def _coefficients(terms: list[tuple[str, ...]], outer_sign: str) -> list[str]:
    signs = {s: "-" * ((s + outer_sign).count("-") % 2) for s in {term[0] for term in terms}}
    return [signs[term[0]] + (term[1] or "1") for term in terms]


def _row(cursor: Cursor, collector: Collector, number: int) -> Row:
    line, label = cursor.line(), cursor.take(_LABEL)
    row = Row(label[1] if label else None, line)
    left = cursor.take(_LEFT_SIDE)
    _sum(cursor, collector, number)
    right = cursor.take(_RIGHT_SIDE)
    if not right:
        _refuse_unsupported(cursor)
        raise cursor.unexpected("a term such as + 1 x, or a relation such as = 0")
    if not _LINE_END.match(cursor.text, right.end()):
        _refuse_unsupported(cursor)
        raise cursor.unexpected("nothing but one number on the right, and a line break")
    _restrict(row, line, left, right)
    return row


def _bound(cursor: Cursor, collector: Collector, bounds: dict[int, Variable]) -> None:
    line, left = cursor.line(), cursor.take(_LEFT_SIDE)
    name = cursor.expect(_VARIABLE, "a bound such as 0 <= x <= 1")[0]
    variable = bounds.setdefault(collector.numbering[name], Variable(name))
    right = cursor.take(_RIGHT_SIDE)
    if left or right:
        _restrict(variable, line, left, right)
    else:
        cursor.expect(_FREE, "a relation such as <= 1, or free")
        variable.lower, variable.upper = -math.inf, math.inf
    variable.lower, variable.upper = as_bound(variable.lower), as_bound(variable.upper)


def _restrict(
    target: Row | Variable, line: int, left: re.Match[str] | None, right: re.Match[str] | None
) -> None:
    with located(f"line {line}"):
        if left and right and not any(way in left[2] and way in right[1] for way in "<>"):
            raise FileError("the two relations do not make a range; use <= twice, or one relation")
        if left:
            restrict(target, left[2].translate(_TURNED), parse_side(left[1]))
        if right:
            restrict(target, right[1], parse_side(right[2]))


def _refuse_unsupported(cursor: Cursor) -> None:
    line = cursor.line()
    for pattern, what in _UNSUPPORTED.items():
        if cursor.take(pattern):
            raise FileError(
                f"line {line}: the program has {what}, which a shortest path problem "
                "does not have; remove it"
            )
