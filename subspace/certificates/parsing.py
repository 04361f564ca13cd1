"""The form of a certificate. docs/certificates.md and docs/optimality.md describe it."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import repeat
from numbers import Integral
from typing import Any

import numpy as np

from linearize.base.arrays import Ints
from linearize.base.errors import FileError, InputError, quote
from linearize.base.limits import MAX_ORDER
from linearize.base.scalars import Exact, ratio, simplest, to_number
from linearize.formats.json_reader import check_format, check_keys, vertex_name
from linearize.formats.parsing.text import located

FORMAT, VERSION = "subspace-certificate", 2
FIRST_KINDS = ("linearizable", "not-linearizable", "negative-path", "bound")  # of version 1

Document = dict[str, Any]
_Parser = Callable[[Any], Any]


def parse_document(document: object) -> Document:
    """The `kind` and its fields in Python's types, if each has its form. They may be false."""
    check_format(document, FORMAT, VERSION)
    assert isinstance(document, Mapping)
    check_keys(document, document, required=("format", "version"))
    parsed = _one_of("kind", _KINDS)({k: v for k, v in document.items() if k not in _HEADER})
    if document["version"] == 1 and parsed["kind"] not in FIRST_KINDS:
        raise FileError(f"version 1 has no kind {parsed['kind']!r}; give the version as 2")
    return dict(parsed)


def _items(value: Any, length: int | None = None) -> Sequence[Any]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, (list, tuple)) or length not in (None, len(value)):
        wanted = "a list" if length is None else f"a list of {length} items"
        raise FileError(f"{quote(value)} is not {wanted}; write the certificate again")
    return value


def _list_of(parse: _Parser, length: int | None = None) -> _Parser:
    return lambda value: list(map(parse, _items(value, length)))


def _row(*parsers: _Parser) -> _Parser:
    return lambda value: tuple(
        [parse(item) for parse, item in zip(parsers, _items(value, len(parsers)), strict=True)]
    )


def _optional(parse: _Parser) -> _Parser:
    return lambda value: None if value is None else parse(value)


def _record(fields: Mapping[str, _Parser], **defaults: object) -> _Parser:
    """An object with these keys and no others. Those with a default may be left out."""

    def parse(value: Any) -> Document:
        check_keys(value, fields, required=[key for key in fields if key not in defaults])
        parsed = {}
        for key, parse_field in fields.items():
            with located(key):
                parsed[key] = parse_field(value[key]) if key in value else defaults[key]
        return parsed

    return parse


def _one_of(tag: str, records: Mapping[str, _Parser]) -> _Parser:
    """An object whose key `tag` says which of the records its other keys form."""

    def parse(value: Any) -> Document:
        check_keys(value, value if isinstance(value, Mapping) else ())
        name = value.get(tag)
        if not isinstance(name, str) or name not in records:
            raise FileError(f"the {tag} is {quote(name)}; give one of {', '.join(records)}")
        return {tag: name, **records[name]({k: v for k, v in value.items() if k != tag})}

    return parse


def _integer(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise FileError(f"{quote(value)} is not a whole number; write the certificate again")
    return int(value)


def _integers(value: Any) -> tuple[int, ...]:
    items = tuple(_items(value))
    return items if set(map(type, items)) <= {int} else tuple(map(_integer, items))


def _number(value: Any) -> Exact:
    if type(value) is int or (type(value) is Fraction and value.denominator > 1):
        return value
    if isinstance(value, bool):
        raise FileError(f'{quote(value)} is not a number; give an integer or "p/q"')
    if isinstance(value, str) and len(value) < 200 and value.isascii():  # the usual, made fast
        over, _, under = value.partition("/")
        if over.removeprefix("-").isdigit() and under.isdigit() and int(under):
            return ratio(int(over), int(under))
    return simplest(to_number(value))


def _terms(value: Any) -> list[tuple[tuple[int, ...], Exact]]:
    """There may be millions, and those of a result come one by one."""
    pairs = value if isinstance(value, Iterator) else _items(value)
    return [(_integers(arcs), _number(cost)) for arcs, cost in map(_items, pairs, repeat(2))]


def _vertex(value: Any) -> Hashable:
    return vertex_name(value) if isinstance(value, list | Fraction) else value


def _memory(value: Any) -> int:
    if not 0 <= _integer(value) <= MAX_ORDER:
        raise InputError(f"it is {quote(value)}; give a whole number from 0 to {MAX_ORDER}")
    return int(value)


def _flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise FileError(f"{quote(value)} is neither true nor false; give one of them")
    return bool(value)


def _shifts(value: Any) -> Ints:
    if isinstance(value, np.ndarray) and value.dtype.kind == "i" and value.ndim == 1:
        return value
    try:
        return np.array(_integers(value), np.int64)
    except OverflowError:
        raise FileError("a shift does not fit in 64 bits; give a larger unit") from None


_HEADER = "format", "version"
_NUMBERS, _PAIRS = _list_of(_number), _list_of(_row(_integer, _integer))
_WEIGHTED = _list_of(_row(_number, _integers))
_SPLIT = _record({"prefix": _integers, "arcs": _integers, "unit": _number, "shifts": _shifts})
_MULTIPLIERS = {
    "tables": _list_of(_list_of(_integers, 4)),
    "sets": _list_of(_list_of(_integers, 2)),
    "visits": _PAIRS,
    "cuts": _list_of(_row(_integers, _integer, _integer)),
    "tangents": _list_of(_NUMBERS),
}
_RULES = {
    "rewrite": _record({"terms": _terms, "identities": _optional(_WEIGHTED)}, identities=None),
    "search": _record({"splits": _list_of(_SPLIT)}, splits=()),
    "relax": _record(
        {"memory": _memory, "unit": _number, **_MULTIPLIERS, "drop": _integers, "list": _flag},
        **{"memory": 0, "unit": 1, **dict.fromkeys(_MULTIPLIERS, ()), "drop": (), "list": False},
    ),
    "prune": _record({}),
    "levels": _record({"levels": _PAIRS}),
    "square": _record({"weight": _number, "rows": _list_of(_integers)}),
    "dominated": _record({"pairs": _PAIRS}),
}
_TWO_LISTS = _list_of(_integers, 2)
_NODE = {"steps": _list_of(_one_of("rule", _RULES)), "split": _optional(_TWO_LISTS)}
_PROOF = _list_of(_record(_NODE, split=None))
_BOUND = {"bound": _number, "costs": _NUMBERS, "terms": _terms}
_KINDS = {
    "linearizable": _record({"costs": _NUMBERS}),
    "not-linearizable": _record(
        {
            "vertex": _vertex,
            "prefixes": _TWO_LISTS,
            "suffixes": _TWO_LISTS,
            "costs": _list_of(_list_of(_number, 2), 2),
        }
    ),
    "negative-path": _record({"path": _integers}),
    "bound": _record(_BOUND),
    "linearizable-by-identities": _record({"costs": _NUMBERS, "identities": _WEIGHTED}),
    "bound-by-identities": _record({**_BOUND, "identities": _WEIGHTED}),
    "combination": _record({"combination": _WEIGHTED}),
    "negative-combination": _record({"combination": _WEIGHTED}),
    "equal-cost": _record({"cost": _number, "identities": _optional(_WEIGHTED)}),
    "unequal-costs": _record({"paths": _TWO_LISTS, "costs": _list_of(_number, 2)}),
    "lower-bound": _record({"bound": _number, "proof": _PROOF}),
    "solution": _record({"path": _integers, "cost": _number, "bound": _number, "proof": _PROOF}),
    "infeasible": _record({"proof": _PROOF}),
}
