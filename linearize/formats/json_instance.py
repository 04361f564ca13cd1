"""The project's own instance file."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from linearize.base.arrays import Numbers, concatenate, pack
from linearize.base.errors import CostError, FileError, quote
from linearize.base.json_text import to_json
from linearize.base.limits import check_arcs
from linearize.base.output import FileName
from linearize.base.scalars import format_number
from linearize.formats.json_reader import check_format, check_keys, parse_json, vertex_name
from linearize.formats.listing import listed_terms
from linearize.formats.options import Options
from linearize.formats.parsing.decimals import parse_numbers
from linearize.formats.parsing.names import build_graph
from linearize.formats.parsing.scanning import BATCH, by_size
from linearize.formats.parsing.text import located, read_text
from linearize.model.cost_table import Part
from linearize.model.graph import Arc, Graph, check_arc
from linearize.model.instance import Instance, instance_from_parts

FORMAT, VERSION = "subspace-instance", 1
_COST_KEYS = ("terms", "linear", "quadratic", "constant")
_KEYS = ("format", "version", "source", "sink", "arcs", "names", *_COST_KEYS)


def read_json(path: FileName, options: Options) -> Instance:
    # Decimals stay bytes until they are read in batches, which is ten times as fast.
    document = parse_json(read_text(path, options.encoding), decimal=str.encode)
    check_format(document, FORMAT, VERSION)
    check_keys(document, _KEYS, required=["arcs"])
    graph = _graph(document, options)
    m = len(graph.arcs)
    parts = list(_terms(_list("terms", document.pop("terms", [])), m))
    constant = _costs([document.get("constant", 0)], lambda _: "constant")
    parts.append((np.zeros((1, 0), np.int64), constant))
    if "linear" in document:
        parts.append((np.arange(m)[:, None], _vector("linear", document["linear"], m)))
    matrix = None
    if "quadratic" in document:
        rows = _list("quadratic", document.pop("quadratic"), m)
        flat = concatenate([_vector(f"quadratic[{i}]", row, m) for i, row in enumerate(rows)])
        matrix = Numbers(flat.values.reshape(m, m), flat.denominator)
    return instance_from_parts(graph, parts, matrix)


def json_text(instance: Instance) -> Iterator[str]:
    graph = instance.graph
    head = {"format": FORMAT, "version": VERSION, "source": graph.source, "sink": graph.sink}
    yield f'{to_json(head)[:-1]},\n "arcs": {to_json(graph.arcs)},\n'
    if graph.names is not None:
        yield f' "names": {to_json(graph.names)},\n'
    yield ' "terms": ['
    separator = "\n  "
    for terms in listed_terms(instance, range(instance.order + 1), to_json):
        yield separator + ",\n  ".join(f"[{arcs}, {cost}]" for arcs, cost in terms)
        separator = ",\n  "
    yield "]}\n"


def _graph(document: dict[str, Any], options: Options) -> Graph:
    check_arcs(len(_list("arcs", document["arcs"])))
    arcs: list[Arc] = []
    for number, arc in enumerate(document["arcs"]):
        with located(f"arcs[{number}]"):
            if not isinstance(arc, list) or len(arc) != 2:
                raise FileError(f"{quote(arc)} is not an arc; give [tail, head]")
            arcs.append((vertex_name(arc[0]), vertex_name(arc[1])))
    ends = []
    for key in ("source", "sink"):
        with located(key):
            ends.append(None if document.get(key) is None else vertex_name(document[key]))
    names = _list("names", document["names"], len(arcs)) if "names" in document else None
    for number, name in enumerate(names or []):
        if not isinstance(name, str):
            raise FileError(f"names[{number}]: {quote(name)} is not a string; put it in quotes")
    return build_graph(arcs, options, ends[0], ends[1], names)


def _list(place: str, value: Any, length: int | None = None) -> list[Any]:
    if not isinstance(value, list):
        raise FileError(f"{place}: {quote(value)} is not a list; put the entries in brackets")
    if length not in (None, len(value)):
        raise FileError(f"{place}: {len(value)} entries for {length} arcs; give one for each arc")
    return value


def _vector(place: str, value: Any, m: int) -> Numbers:
    return _costs(_list(place, value, m), lambda index: f"{place}[{index}]")


def _costs(values: list[Any], place: Callable[[int], str]) -> Numbers:
    kinds = set(map(type, values))
    if kinds <= {int}:
        return pack(values)
    spell: dict[type, Callable[[Any], str]] = {int: format_number, bytes: bytes.decode, str: str}
    if not kinds <= spell.keys():
        index = next(i for i, value in enumerate(values) if type(value) not in spell)
        raise CostError(
            f'{place(index)}: {quote(values[index])} is not a cost; give a number or "p/q"'
        )
    return parse_numbers([spell[type(value)](value) for value in values], place)


def _terms(terms: list[Any], m: int) -> Iterator[Part]:
    for start in range(0, len(terms), BATCH):
        yield from _batch_of_terms(terms[start : start + BATCH], start, m)


def _batch_of_terms(terms: list[Any], start: int, m: int) -> Iterator[Part]:
    def place(index: int) -> str:
        return f"terms[{start + index}]"

    for index, term in enumerate(terms):
        if type(term) is not list or len(term) != 2 or type(term[0]) is not list:
            raise FileError(
                f"{place(index)}: {quote(term)} is not a term; give a list of arc numbers and "
                "a cost, such as [[0, 2], 5]"
            )
    sets = [term[0] for term in terms]
    arcs = list(chain.from_iterable(sets))
    if arcs and (set(map(type, arcs)) != {int} or min(arcs) < 0 or max(arcs) >= m):
        for index, members in enumerate(sets):
            with located(place(index)):
                for arc in members:
                    check_arc(arc.decode() if isinstance(arc, bytes) else arc, m)
    costs = _costs([term[1] for term in terms], place)
    for chosen, rows in by_size(list(map(len, sets)), np.array(arcs, np.int64)):
        yield rows, costs[chosen]
