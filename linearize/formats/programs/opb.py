"""Reading OPB, the format of the pseudo-Boolean competitions.

The solvers that read it round to doubles and replace products by new variables.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, with_headroom
from linearize.base.errors import FileError, TooLargeError, quote
from linearize.base.limits import check_arcs, check_memory
from linearize.base.scalars import Exact, parse_number
from linearize.formats.parsing.decimals import UNSIGNED
from linearize.formats.parsing.scanning import Cursor, by_size
from linearize.formats.parsing.text import line_at, located
from linearize.formats.programs.program import (
    FORBIDDING,
    MAX_UNUSED,
    OBJECTIVE,
    Collector,
    Monomials,
    Program,
    Row,
    Variable,
    constant_term,
    parse_side,
    restrict,
    run_of,
)
from linearize.formats.programs.program_writer import restore_names

MAX_NEGATED = 16  # literals ~x in one product, each of which doubles its terms

# A star after a term would be a product sign, and skipping the rest of its line would lose terms.
_COMMENT = re.compile(r"(?:^|(?<=;))[^\S\n]*+\*[^\n]*+", re.MULTILINE)
_PRODUCT = r"(?:\s*+~?+[A-Za-z_][^\s;<>=+*~:-]*+(?![~:]))"
_COEFFICIENT = rf"{UNSIGNED}|(?i:inf(?>inity|))(?= ++~?+[A-Za-z_])"
_TERM = re.compile(rf"\s*+([+-]?+)\s*+(?:({_COEFFICIENT})((?>{_PRODUCT}*))|((?>{_PRODUCT}+)))|")
_PLAIN_PRODUCTS = run_of(r"~?+x[0-9]++ ++~?+x[0-9]++(?=\s*+[+;-])")
_SENSE = re.compile(r"(min|max)\s*:", re.IGNORECASE | re.ASCII)
_RELATION = re.compile(rf"(>=|<=|=)\s*+([+-]?+\s*+{UNSIGNED})")
_SCALING = re.compile(r"\* ++Obj\. (scale|offset) *+: *+(\S++)")
_SOFT = re.compile(r"soft\s*+:|\[", re.IGNORECASE | re.ASCII)
_END = re.compile(";")


def parse_opb(original: str) -> Program:
    cursor = Cursor(_COMMENT.sub("", original))
    collector = Collector(cursor.text)
    rows: list[Row] = []
    if sense := cursor.take(_SENSE):
        _sum(cursor, collector, OBJECTIVE)
        cursor.expect(_END, "a term such as +3 x1 x2, or ';'")
    while not cursor.at_end():
        rows.append(row := Row(None, cursor.line()))
        if cursor.take(_SOFT):
            raise FileError(
                f"line {row.line}: the program has soft constraints, which a shortest path problem "
                "does not have; write their penalties as products in the objective"
            )
        _sum(cursor, collector, len(rows) - 1)
        relation = cursor.expect(_RELATION, "a term such as +1 x1, or a relation such as = 0")
        with located(f"line {row.line}"):
            restrict(row, relation[1], parse_side(relation[2]))
        cursor.expect(_END, "';'")

    literals = list(collector.numbering)
    names = _in_order([literal.removeprefix("~") for literal in literals], cursor.text)
    number = {name: index for index, name in enumerate(names)}
    variable = np.array([number[literal.removeprefix("~")] for literal in literals], np.int64)
    negated = np.array([literal.startswith("~") for literal in literals], np.bool_)
    program = Program(
        [Variable(name, 0, 1, integer=True) for name in names],
        rows,
        list(_multiplied_out(collector.finish(), variable, negated, rows)),
        maximise=sense is not None and sense[1].lower() == "max",
    )
    restore_names(program, original, "*")
    _undo_scaling(program, original)
    return program


def _undo_scaling(program: Program, text: str) -> None:
    """SCIP's objective is scale·(min + offset). It keeps the two in comments, and reads them."""
    found: dict[str, Exact] = {"scale": 1, "offset": 0}
    for match in _SCALING.finditer(text):
        with located(f"the comment on Obj. {match[1]}"):
            found[match[1]] = parse_number(match[2])
    scale, offset = found.values()
    if (scale, offset) == (1, 0):
        return
    program.maximise ^= scale < 0
    parts = [constant_term(scale * offset)]
    for terms in program.terms:
        objective = terms[terms.rows == OBJECTIVE]
        parts.append(replace(objective, costs=objective.costs.times(scale)))
        parts.append(terms[terms.rows != OBJECTIVE])
    program.terms = parts


def _sum(cursor: Cursor, collector: Collector, row: int) -> None:
    for terms in cursor.take_all(_TERM):
        coefficients = [sign + (number or "1") for sign, number, _, _ in terms]
        collector.add(row, coefficients, [(one or other).split() for _, _, one, other in terms])
        collector.add_run(cursor, _PLAIN_PRODUCTS, row)


def _in_order(names: list[str], text: str) -> list[str]:
    """x1, x2, … up to the largest, or else the names as they first occur."""
    names = list(dict.fromkeys(names))
    if not all(re.fullmatch(r"x(0|[1-9][0-9]*)", name) for name in names):
        return names
    first = 0 if "x0" in names else 1  # SCIP counts from 0
    last = max(names, key=lambda name: (len(name), name), default="x0")
    if len(last) > 18 or int(last[1:]) > len(names) + MAX_UNUSED:
        raise TooLargeError(
            f"{line_at(text, text.find(last))}: the variable {quote(last)} leaves more than "
            f"{MAX_UNUSED:,} numbers unused; number the variables x1, x2, ... without gaps"
        )
    check_arcs(int(last[1:]))
    return [f"x{number}" for number in range(first, int(last[1:]) + 1)]


def _multiplied_out(
    all_terms: list[Monomials], variable: Ints, negated: Array, rows: list[Row]
) -> Iterator[Monomials]:
    """Products of literals as products of variables, with 1 − x for each ~x."""
    size = 0
    for terms in all_terms:
        counts = negated[terms.sets].sum(axis=1)
        if counts[terms.rows == FORBIDDING].any():
            raise FileError("a negated literal has the cost +inf; write a row that forces its arc")
        if counts.max() > MAX_NEGATED:
            row = terms.rows[counts.argmax()]
            raise TooLargeError(
                f"{'the objective' if row == OBJECTIVE else rows[row]} has a product of "
                f"{counts.max()} negated literals, which is past the limit of {MAX_NEGATED}; "
                "use fewer of them"
            )
        size += int((2**counts - 1).sum()) * 50 * (terms.sets.shape[1] + 2)
    check_memory(size, "multiplying out the negated literals", "use fewer of them")
    while all_terms:
        terms = all_terms.pop()
        sets, pending = variable[terms.sets], negated[terms.sets]
        origin, signs = np.arange(len(sets)), np.ones(len(sets), np.int64)
        for column in np.flatnonzero(pending.any(axis=0)):
            split = np.flatnonzero(pending[origin, column])
            sets = np.concatenate([sets, sets[split]])
            origin, signs = np.append(origin, origin[split]), np.append(signs, -signs[split])
            sets[split, column] = -1
        values = with_headroom(terms.costs.values, 1)[origin] * signs
        costs = Numbers(values, terms.costs.denominator)
        for chosen, members in by_size((sets >= 0).sum(axis=1), sets[sets >= 0]):
            yield Monomials(terms.rows[origin[chosen]], members, costs[chosen])
