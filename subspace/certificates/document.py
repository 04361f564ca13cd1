"""Certificates as JSON documents. docs/certificates.md gives the format."""

from collections.abc import Iterator
from typing import Any

from linearize.base.errors import FileError, InputError, quote
from linearize.base.json_text import to_json
from linearize.base.output import FileName
from linearize.base.scalars import Exact, simplest, to_number
from linearize.decision.evidence import Decision
from linearize.formats.json_reader import check_format, check_keys, vertex_name
from linearize.formats.parsing.text import located
from linearize.formats.writing import write_text
from linearize.model.graph import dag_of
from linearize.model.instance import costs_of
from subspace.bounds.bound import Bound

FORMAT, VERSION = "subspace-certificate", 1
FIELDS = {
    "linearizable": ("costs",),
    "not-linearizable": ("vertex", "prefixes", "suffixes", "costs"),
    "negative-path": ("path",),
    "bound": ("bound", "costs", "terms"),
}

Document = dict[str, Any]


def write_certificate(result: Decision | Bound, path: FileName) -> None:
    """Save the evidence of a decision or a bound as JSON, for `verify` or any other checker."""
    if isinstance(result, Decision) and result.linearizable and not result.exact:
        raise InputError(
            "a yes within a tolerance has no exact certificate; "
            "decide on instance.as_exact(), with no tolerance"
        )
    write_text(_lines(document_of(result)), path)


def document_of(result: object) -> Document:
    return {"format": FORMAT, "version": VERSION, **_claim(result)}


def parse_document(document: Any) -> Document:
    """The fields in their Python types, if each has its form. Whether they are true is open."""
    check_format(document, FORMAT, VERSION)
    kind = document.get("kind")
    if not isinstance(kind, str) or kind not in FIELDS:
        raise FileError(f"the kind is {quote(kind)}; give one of {', '.join(FIELDS)}")
    keys = "format", "version", "kind", *FIELDS[kind]
    check_keys(document, keys, required=keys)
    parsed = {"kind": kind}
    for key in FIELDS[kind]:
        with located(key):
            parsed[key] = _parse(kind, key, document[key])
    return parsed


def _claim(result: object) -> Document:
    if isinstance(result, Bound):
        dag = dag_of(result.instance.graph)
        blocks = [block.on_chains(dag) for block in costs_of(result.instance).blocks()]
        terms = [t for b in blocks for t in zip(b.sets.tolist(), b.costs.tolist(), strict=True)]
        value = result.value
        if isinstance(value, float) and len(result.costs) == dag.m:
            # It was rounded down for the user, so the certificate states what it was before.
            least = dag.shortest_path(result.costs)[0]
            value = least if value <= least else value
        return {"kind": "bound", "bound": value, "costs": result.costs, "terms": terms}
    if not isinstance(result, Decision):
        raise InputError(
            f"{quote(result)} has no certificate; give a Decision, a Bound, a basis or a file"
        )
    if result.linearizable:
        return {"kind": "linearizable", "costs": result.costs}
    if result.witness is None:
        return {"kind": "negative-path", "path": result.negative_path}
    fields = {key: getattr(result.witness, key) for key in FIELDS["not-linearizable"]}
    return {"kind": "not-linearizable", **fields}


def _lines(document: Document) -> Iterator[str]:
    for i, (key, value) in enumerate(document.items()):
        yield f'{"," if i else "{"}\n "{key}": '
        if key == "terms":
            yield "[" + ",".join(f"\n  {to_json(term)}" for term in value) + "\n ]"
        else:
            yield to_json(value)
    yield "\n}\n"


def _parse(kind: str, key: str, value: Any) -> Any:
    if key == "vertex":
        return (
            vertex_name(value)
            if isinstance(value, list) or hasattr(value, "denominator")
            else value
        )
    if key == "bound":
        return _number(value)
    if key == "path":
        return _arcs(value)
    if key == "terms":
        return [(_arcs(arcs), _number(cost)) for arcs, cost in (_list(t, 2) for t in _list(value))]
    if key != "costs":
        return [_arcs(path) for path in _list(value, 2)]
    if kind == "not-linearizable":
        return [[_number(cost) for cost in _list(row, 2)] for row in _list(value, 2)]
    return [_number(cost) for cost in _list(value)]


def _list(value: Any, length: int | None = None) -> Any:
    if not isinstance(value, list | tuple) or length not in (None, len(value)):
        wanted = "a list" if length is None else f"a list of {length} items"
        raise FileError(f"{quote(value)} is not {wanted}; write the certificate again")
    return value


def _arcs(value: Any) -> tuple[int, ...]:
    if not all(type(arc) is int for arc in _list(value)):
        raise FileError(f"{quote(value)} is not a list of arc numbers; give whole numbers")
    return tuple(value)


def _number(value: Any) -> Exact:
    if isinstance(value, bool):
        raise FileError(f'{quote(value)} is not a number; give an integer or "p/q"')
    return value if type(value) is int else simplest(to_number(value))
