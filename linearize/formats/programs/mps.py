"""Reading MPS, fixed or free. HiGHS's reader rounds to doubles, and drops small entries."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, takewhile

import numpy as np

from linearize.base.arrays import Ints
from linearize.base.errors import FileError, quote
from linearize.base.scalars import Exact
from linearize.formats.parsing.scanning import (
    BATCH,
    Cursor,
    Line,
    Numbering,
    Rows,
    unreadable,
    word_table,
    words_by_line,
)
from linearize.formats.parsing.text import located
from linearize.formats.programs.program import (
    HALVED,
    OBJECTIVE,
    Monomials,
    Program,
    Row,
    Variable,
    as_bound,
    constant_term,
    parse_finite,
    parse_side,
    read_coefficients,
    restrict,
)

_COMMENT = re.compile(r"\n\*[^\n]*+")
_HEADING = re.compile(r"\n(?=\S)(?!(?i:max|min))([^\n]++)")
_SENSE = re.compile(r"(MIN|MAX)(?:IMI[SZ]E)?")
_PULP_MAXIMISES = re.compile(r"\s*\*SENSE:Max")  # PuLP says so only in this comment
_RELATIONS = {"E": "=", "L": "<", "G": ">"}
_PRODUCTS = ("QUADOBJ", "QSECTION", "QMATRIX", "QCMATRIX")
_VALUED_BOUNDS = {"UP": "<", "UI": "<", "LO": ">", "LI": ">", "FX": "="}

_ROW_LISTS = ("ROWS", "LAZYCONS", "USERCUTS")
_MODEL = (*_ROW_LISTS, "COLUMNS", "RHS", "RANGES", "BOUNDS", "OBJSENSE", "OBJSENS", "OBJNAME")
_UNSUPPORTED = {
    **dict.fromkeys(("SOS", "SETS", "'SOSORG'"), "special ordered sets"),
    **dict.fromkeys(("SC", "SI"), "a semi-continuous variable"),
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "CSECTION": "a cone",
    "PWLOBJ": "a piecewise linear objective",
    "SCENARIOS": "several scenarios",
}

_NAME_FIELDS = (slice(4, 12), slice(14, 22), slice(39, 47))
_FIXED_ENTRY = re.compile(r" {4}.{8}  .{8}  (?:.{0,12}|.{12}   .{0,8}|.{12}   .{8}  .{0,12})")
_BLANK = "\x01"  # stands for a space inside a name of the fixed format


@dataclass(frozen=True)
class _Section:
    kind: str
    argument: str
    line: int
    body: str

    def lines(self) -> Iterator[Line]:
        return words_by_line(self.body, self.line + 1)


def parse_mps(text: str) -> Program:
    sections = _sections(text)
    if any(section.kind == "COLUMNS" and _is_fixed(section) for section in sections):
        declaring = (_as_free(s) for s in sections if s.kind in ("ROWS", "COLUMNS"))
        if any(_BLANK in section.body for section in declaring):
            sections = list(map(_as_free, sections))
    reader = _Reader(text)
    for section in sections:
        reader.read(section)
    return reader.finish()


def _sections(text: str) -> list[_Section]:
    """A heading starts in the first column, and data does not."""
    text = _COMMENT.sub("\n", "\n" + text)
    cursor = Cursor(text, 0)
    headings = list(_HEADING.finditer(text))
    if not headings or text[: headings[0].start()].strip():
        raise cursor.unexpected("a section such as NAME or ROWS, from the first column,")
    sections = []
    for heading, following in zip(headings, [*headings[1:], None], strict=True):
        cursor.position = heading.start()
        kind, *rest = heading[1].split(maxsplit=1)
        body = text[heading.end() + 1 : following and following.start()]
        sections.append(_Section(kind.upper(), "".join(rest).strip(), cursor.line(), body))
    end = next((k for k, section in enumerate(sections) if section.kind == "ENDATA"), None)
    if end is None:
        cursor.position = len(text)
        raise cursor.unexpected("a last line ENDATA")
    # What follows ENDATA is no part of the model, but some tools put the products there.
    for section in sections[end:]:
        if section.kind in _MODEL or section.kind in _UNSUPPORTED:
            raise FileError(
                f"line {section.line}: the section {section.kind} stands after ENDATA, where "
                "solvers ignore it; move it up, or remove it"
            )
    return sections[:end] + [section for section in sections[end:] if section.kind in _PRODUCTS]


def _is_fixed(columns: _Section) -> bool:
    """Whether each entry keeps to the fixed columns, with one word in each field for a number."""
    for match in re.finditer(r"[^\n]+", columns.body):
        line = match[0].rstrip()
        if not line or "'MARKER'" in line:
            continue
        words = len(line[24:36].split()), len(line[49:].split())
        if "\t" in line or not _FIXED_ENTRY.fullmatch(line) or words != (1, len(line) > 36):
            return False
    return True


def _as_free(section: _Section) -> _Section:
    """The same section with no spaces inside its names."""

    def joined(line: str) -> str:
        if line[3:4].strip() or line[12:14].strip() or line[22:24].strip() or "'MARKER'" in line:
            return line
        if section.kind != "ROWS" and not line[14:22].strip():
            return line
        for field in _NAME_FIELDS:
            if " " in (name := line[field].strip()):
                name = name.replace(" ", _BLANK).ljust(8)
                line = line[: field.start] + name + line[field.stop :]
        return line

    body = "\n".join(map(joined, section.body.split("\n")))
    return replace(section, argument=section.argument.replace(" ", _BLANK), body=body)


class _Reader:
    def __init__(self, text: str) -> None:
        self.maximise = bool(_PULP_MAXIMISES.match(text))
        self.objective: str | None = None
        self.rows: list[Row] = []
        self.relations: list[str | None] = []  # None for a free row
        self.row_numbers: dict[str, int] = {}
        self.variables: list[Variable] = []
        self.binaries: list[Variable] = []
        self.numbering = Numbering()
        self.terms: list[Monomials] = []
        self.multiplying: set[int] = set()  # the rows whose products have been read
        self.sides: dict[str, dict[int, Exact]] = {"RHS": {}, "RANGES": {}}
        self.vectors: dict[str, str] = {}  # the name of the one vector of each section

    def read(self, section: _Section) -> None:
        _refuse_unsupported(section.line, section.kind)
        if "$" in section.body:
            section = self._without_comments(section)
        if section.kind in _PRODUCTS:
            self._products(section)
        elif section.kind == "COLUMNS":
            self._columns(section)
        elif section.kind in ("OBJSENSE", "OBJSENS", "OBJNAME"):
            self._objective(section)
        elif section.kind in _MODEL and (not section.argument or section.kind == "LAZYCONS"):
            readers = {"RHS": self._side, "RANGES": self._side, "BOUNDS": self._bound}
            read = readers.get(section.kind, self._row)
            for line, words in section.lines():
                read(section.kind, line, words)
        elif section.kind != "NAME" or section.body.strip():
            raise FileError(
                f"line {section.line}: {quote(section.kind)} starts in the first column, so it is "
                "taken for a heading, but no such section is supported; if it is data, indent it"
            )

    def finish(self) -> Program:
        if self.objective is not None and self.row_numbers.get(self.objective) != OBJECTIVE:
            raise FileError(
                f"OBJNAME names {quote(self.objective)}, which is not a row of type N; correct it"
            )
        sides, ranges = self.sides.values()
        for number, (row, relation) in enumerate(zip(self.rows, self.relations, strict=True)):
            if relation:
                restrict(row, relation, side := sides.get(number, 0))
                if (width := ranges.get(number)) is not None:
                    if relation == "<" or (relation == "=" and width < 0):
                        row.lower = side - max(width, -width)
                    else:
                        row.upper = side + max(width, -width)
        for variable in self.binaries:
            variable.make_binary()
        self.terms.append(constant_term(-sides.get(OBJECTIVE, 0)))
        return Program(self.variables, self.rows, self.terms, self.maximise)

    def _without_comments(self, section: _Section) -> _Section:
        """After the first fields of a line, a dollar sign starts a comment unless it is a name."""
        first = 2 if section.kind in (*_ROW_LISTS, "BOUNDS") else 1

        def is_data(numbered: tuple[int, str]) -> bool:
            at, word = numbered
            return (
                at < first or word[0] != "$" or word in self.row_numbers or word in self.numbering
            )

        lines = (takewhile(is_data, enumerate(line.split())) for line in section.body.split("\n"))
        return replace(section, body="\n".join(" ".join(w for _, w in line) for line in lines))

    def _objective(self, section: _Section) -> None:
        words = f"{section.argument} {section.body}".split()
        if section.kind == "OBJNAME" and len(words) == 1 and not self.row_numbers:
            self.objective = words[0]
        elif section.kind != "OBJNAME" and (sense := _SENSE.fullmatch(" ".join(words).upper())):
            self.maximise = sense[1] == "MAX"
        else:
            wanted = "one name, before ROWS" if section.kind == "OBJNAME" else "MIN or MAX"
            raise unreadable(section.line, [section.kind, *words], wanted)

    def _row(self, _: str, line: int, words: list[str]) -> None:
        if len(words) == 6 and words[0].upper() == "N":
            raise FileError(f"line {line}: the program has several weighted objectives; keep one")
        if len(words) != 2 or words[0].upper() not in ("N", *_RELATIONS):
            raise unreadable(line, words, "N, E, L or G, and the name of a row")
        kind, name = words[0].upper(), words[1]
        if name in self.row_numbers:
            raise FileError(f"line {line}: the row {quote(name)} is declared twice; rename one")
        if kind == "N" and self.objective in (None, name):
            self.objective, self.row_numbers[name] = name, OBJECTIVE
        else:
            self.row_numbers[name] = len(self.rows)
            self.rows.append(Row(name.replace(_BLANK, " "), line))
            self.relations.append(_RELATIONS.get(kind))

    def _columns(self, section: _Section) -> None:
        entries = self._entries(section)
        while batch := list(islice(entries, BATCH)):
            lines, rows, variables, values = zip(*batch, strict=True)
            owners, costs = read_coefficients(rows, values, Rows(lines, []).place)
            self.terms.append(Monomials(owners, np.array(variables)[:, None], costs))

    def _entries(self, section: _Section) -> Iterator[tuple[int, int, int, str]]:
        """The line, row, variable and value of each coefficient."""
        integer = False
        for line, words in section.lines():
            if words[-2:] in (["'MARKER'", "'INTORG'"], ["'MARKER'", "'INTEND'"]):
                integer = words[-1] == "'INTORG'"
                continue
            if "'MARKER'" in words:
                _refuse_unsupported(line, words[-1])
            if len(words) not in (3, 5):
                raise unreadable(line, words, "a variable, then one or two rows with a value each")
            if (variable := self.numbering[words[0]]) == len(self.variables):
                self.variables.append(Variable(words[0].replace(_BLANK, " "), integer=integer))
            for name, value in zip(words[1::2], words[2::2], strict=True):
                yield line, self._row_number(line, name), variable, value

    def _side(self, kind: str, line: int, words: list[str]) -> None:
        if not 2 <= len(words) <= 5:
            raise unreadable(line, words, "a name, then one or two rows with a value each")
        if len(words) % 2:
            self._check_vector(kind, line, words.pop(0))
        for name, value in zip(words[::2], words[1::2], strict=True):
            number = self._row_number(line, name)
            with located(f"line {line}"):
                if number in self.sides[kind]:
                    raise FileError(f"the row {quote(name)} is in {kind} twice; keep one entry")
                relation = self.relations[number] if kind == "RHS" and number >= 0 else None
                if (relation, parse_side(value)) in (("<", math.inf), (">", -math.inf)):
                    self.relations[number] = None  # the row constrains nothing
                else:
                    self.sides[kind][number] = parse_finite(value)

    def _bound(self, section: str, line: int, words: list[str]) -> None:
        kind, *rest = words
        kind = kind.upper()
        _refuse_unsupported(line, kind)
        valued = kind in _VALUED_BOUNDS
        if not (valued or kind in ("BV", "FR", "MI", "PL")) or not 1 + valued <= len(rest) <= 3:
            raise unreadable(line, words, "a bound such as BV BND x or UP BND x 1")
        # The name of the set may be missing, and a bound that needs no value may still have one.
        spare = len(rest) == 2 and rest[1] not in self.numbering and rest[1][0] in "+-.0123456789"
        value = rest.pop() if valued or len(rest) == 3 or spare else ""
        if len(rest) == 2:
            self._check_vector(section, line, rest[0])
        if rest[-1] not in self.numbering:
            raise _undeclared(line, rest[-1])
        variable = self.variables[self.numbering[rest[-1]]]
        variable.integer |= kind in ("UI", "LI")
        if valued:
            with located(f"line {line}"):
                restrict(variable, _VALUED_BOUNDS[kind], as_bound(parse_side(value)))
        if kind in ("FR", "MI"):
            variable.lower = -math.inf
        if kind in ("FR", "PL"):
            variable.upper = math.inf
        if kind == "BV":
            self.binaries.append(variable)

    def _products(self, section: _Section) -> None:
        """The objective has ½xᵀHx, and a row has xᵀHx. QUADOBJ and QSECTION list half of H."""
        row = self._row_number(section.line, section.argument) if section.argument else OBJECTIVE
        if (row == OBJECTIVE) == (section.kind == "QCMATRIX") or row in self.multiplying:
            raise FileError(
                f"line {section.line}: this {section.kind} is out of place; give one QUADOBJ or "
                "QMATRIX for the objective, and at most one QCMATRIX for a row"
            )
        self.multiplying.add(row)
        once = section.kind in ("QUADOBJ", "QSECTION")
        numbers, listed = dict(self.numbering), [np.zeros((0, 2), np.int64)]
        for rows in word_table(
            section.body, section.line + 1, ("a variable", "another", "a value")
        ):
            try:
                sets = np.column_stack([rows.looked_up(i, numbers) for i in (0, 1)])
            except KeyError as error:
                (name,) = error.args
                row = next(column.index(name) for column in rows.columns if name in column)
                raise _undeclared(rows.lines[row], name) from None
            listed.append(sets)
            whole = (row != OBJECTIVE) | (once & (sets[:, 0] != sets[:, 1]))
            owners = np.where(whole, row, HALVED)
            owners, costs = read_coefficients(owners, rows.columns[2], rows.place)
            self.terms.append(Monomials(owners, sets, costs))
        if row == OBJECTIVE:
            _check_triangles(section, np.concatenate(listed), len(numbers), once)

    def _check_vector(self, kind: str, line: int, name: str) -> None:
        if self.vectors.setdefault(kind, name) != name:
            raise FileError(
                f"line {line}: {quote(name)} starts a second set under {kind}; keep only one set"
            )

    def _row_number(self, line: int, name: str) -> int:
        if name not in self.row_numbers:
            raise FileError(f"line {line}: there is no row {quote(name)}; declare it under ROWS")
        return self.row_numbers[name]


def _refuse_unsupported(line: int, word: str) -> None:
    if word in _UNSUPPORTED:
        raise FileError(
            f"line {line}: {word} declares {_UNSUPPORTED[word]}, which a shortest path problem "
            "does not have; remove it, and make the arcs binary"
        )


def _undeclared(line: int, name: str) -> FileError:
    return FileError(f"line {line}: there is no variable {quote(name)}; declare it under COLUMNS")


def _check_triangles(section: _Section, sets: Ints, count: int, once: bool) -> None:
    """Solvers disagree by a factor of two on a section that lists its pairs as the other does."""
    above = np.sort(sets[sets[:, 0] < sets[:, 1]] @ [count, 1])
    below = np.sort(sets[sets[:, 0] > sets[:, 1]] @ [1, count])
    if np.isin(above, below).any() if once else not np.array_equal(above, below):
        raise FileError(
            f"line {section.line}: {section.kind} lists a pair "
            f"{'in both orders' if once else 'in one order only'}; list each pair once under "
            "QUADOBJ, or in both orders under QMATRIX"
        )
