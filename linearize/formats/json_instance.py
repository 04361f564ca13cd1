"""The project's own instance file. Version 2 added the keys `factor` and `forbidden`."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from linearize.base.arrays import Ints, Numbers, concatenate, pack
from linearize.base.errors import CostError, FileError, quote
from linearize.base.json_text import to_json
from linearize.base.limits import check_arcs
from linearize.base.output import FileName
from linearize.base.scalars import format_number, parse_number, simplest
from linearize.formats.json_reader import check_format, check_keys, parse_json, vertex_name
from linearize.formats.listing import listed_terms, spelt
from linearize.formats.matrices.matrix import Matrix
from linearize.formats.options import Options
from linearize.formats.parsing.decimals import parse_costs
from linearize.formats.parsing.names import build_graph
from linearize.formats.parsing.scanning import BATCH, by_size
from linearize.formats.parsing.text import located, read_text
from linearize.model.cost_table import Part
from linearize.model.factor import Factor
from linearize.model.graph import Arc, Graph, check_arc
from linearize.model.instance import (
    Instance,
    costs_of,
    forbidden_of,
    instance_from_parts,
    instance_with,
)

FORMAT, VERSION = "subspace-instance", 2
COST_KEYS = ("terms", "linear", "quadratic", "constant", "factor", "forbidden")
_KEYS = ("format", "version", "source", "sink", "arcs", "names", *COST_KEYS)

Place = Callable[[int], str]


def load_document(path: FileName, options: Options) -> Any:
    """Decimals stay bytes until `json_costs` reads them in batches, which is ten times as fast."""
    return parse_json(read_text(path, options.encoding), decimal=str.encode)


def instance_of(document: Any, options: Options) -> Instance:
    """The instance in a document from `load_document`. The document is used up."""
    check_format(document, FORMAT, VERSION)
    check_keys(document, _KEYS, required=["arcs"])
    return costs_on(_graph(document, options), document)


def costs_on(graph: Graph, document: dict[str, Any]) -> Instance:
    """The instance with whichever of the `COST_KEYS` the document holds."""
    m = len(graph.arcs)
    listed = _list("forbidden", document.get("forbidden", []))
    forbidden = [sets for _, sets in _sets(listed, m, "forbidden[{}]".format)]
    parts: list[Part] = []
    for sets, costs, infinite in _terms(document, m):
        parts.append((sets, costs))
        forbidden.append(sets[infinite])
    matrix = None
    if "quadratic" in document:
        quadratic = _matrix("quadratic", document.pop("quadratic"), m, m)
        matrix = quadratic.values
        forbidden.append(quadratic.infinite)
    factors = _factors(document["factor"], m) if "factor" in document else []
    return instance_from_parts(graph, parts, matrix, factors=factors, forbidden=forbidden)


def json_costs(values: list[Any], place: Place) -> tuple[Numbers, Ints]:
    """Values of a document as costs, with 0 in place of +∞, and the positions of those."""
    kinds = set(map(type, values))
    if kinds <= {int}:
        return pack(values), np.zeros(0, np.int64)
    spell: dict[type, Callable[[Any], str]] = {int: format_number, bytes: bytes.decode, str: str}
    if not kinds <= spell.keys():
        index = next(i for i, value in enumerate(values) if type(value) not in spell)
        raise CostError(
            f'{place(index)}: {quote(values[index])} is not a cost; give a number or "p/q"'
        )
    return parse_costs([spell[type(value)](value) for value in values], place)


def json_text(instance: Instance) -> Iterator[str]:
    """The file has the lowest version that can hold it, so that earlier releases open it."""
    graph, table, forbidden = instance.graph, costs_of(instance), forbidden_of(instance)
    version = 2 if table.factors or forbidden else 1
    head = {"format": FORMAT, "version": version, "source": graph.source, "sink": graph.sink}
    yield f'{to_json(head)[:-1]},\n "arcs": {to_json(graph.arcs)},\n'
    if graph.names is not None:
        yield f' "names": {to_json(graph.names)},\n'
    if forbidden:
        yield ' "forbidden": '
        yield from _lines(map(str, sets.tolist()) for sets in forbidden)
        yield ",\n"
    if table.factors:
        yield ' "factor": '
        yield from _factor_text(table.factors)
        yield ",\n"
    yield ' "terms": '
    rest = instance_with(Instance, graph, table.without_factors())
    batches = listed_terms(rest, range(instance.order + 1), to_json)
    yield from _lines((f"[{arcs}, {cost}]" for arcs, cost in terms) for terms in batches)
    yield "}\n"


def _factor_text(factors: tuple[Factor, ...]) -> Iterator[str]:
    def rows(columns: Numbers) -> Iterator[str]:
        bands = (columns[start : start + BATCH] for start in range(0, len(columns.values), BATCH))
        return _lines((f"[{', '.join(row)}]" for row in spelt(band, to_json)) for band in bands)

    if len(factors) == 1 and factors[0].weight == 1:
        yield from rows(factors[0].columns)
        return
    for number, factor in enumerate(factors):
        yield f'{", " if number else "["}{{"weight": {to_json(factor.weight)}, "rows": '
        yield from rows(factor.columns)
        yield "}"
    yield "]"


def _lines(batches: Iterable[Iterable[str]]) -> Iterator[str]:
    """A JSON list with one item on each line. No batch of items is empty."""
    yield "["
    for number, items in enumerate(batches):
        yield (",\n  " if number else "\n  ") + ",\n  ".join(items)
    yield "]"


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


def _list(place: str, value: Any, m: int | None = None) -> list[Any]:
    """`value`, if it is a list. Where `m` is given, it has an entry for each of m arcs."""
    if not isinstance(value, list):
        raise FileError(f"{place}: {quote(value)} is not a list; put the entries in brackets")
    if m not in (None, len(value)):
        raise FileError(f"{place}: there are {len(value)} entries for {m} arcs; give one for each")
    return value


def _terms(document: dict[str, Any], m: int) -> Iterator[tuple[Ints, Numbers, Ints]]:
    """Sets of one size, their costs, and the positions of the sets that cost +∞."""
    terms = _list("terms", document.pop("terms", []))
    for start in range(0, len(terms), BATCH):
        yield from _batch_of_terms(terms[start : start + BATCH], start, m)
    yield np.zeros((1, 0), np.int64), *json_costs([document.get("constant", 0)], "constant".format)
    if "linear" in document:
        linear = _list("linear", document["linear"], m)
        yield np.arange(m)[:, None], *json_costs(linear, "linear[{}]".format)


def _batch_of_terms(terms: list[Any], start: int, m: int) -> Iterator[tuple[Ints, Numbers, Ints]]:
    def place(index: int) -> str:
        return f"terms[{start + index}]"

    for index, term in enumerate(terms):
        if type(term) is not list or len(term) != 2 or type(term[0]) is not list:
            raise FileError(
                f"{place(index)}: {quote(term)} is not a term; give a list of arc numbers and "
                "a cost, such as [[0, 2], 5]"
            )
    costs, infinite = json_costs([term[1] for term in terms], place)
    for chosen, sets in _sets([term[0] for term in terms], m, place):
        yield sets, costs[chosen], np.flatnonzero(np.isin(chosen, infinite))


def _sets(sets: list[Any], m: int, place: Place) -> Iterator[tuple[Ints, Ints]]:
    """Lists of arc numbers, checked and grouped as `by_size` does."""
    if set(map(type, sets)) - {list}:
        index = next(i for i, members in enumerate(sets) if type(members) is not list)
        raise FileError(
            f"{place(index)}: {quote(sets[index])} is not a set of arcs; give a list of arc "
            "numbers, such as [3] or [0, 2]"
        )
    arcs = list(chain.from_iterable(sets))
    if arcs and (set(map(type, arcs)) != {int} or min(arcs) < 0 or max(arcs) >= m):
        arcs = []
        for index, members in enumerate(sets):
            with located(place(index)):  # some tools write the arc 4 as 4.0
                numbers = (parse_number(a.decode()) if type(a) is bytes else a for a in members)
                arcs += [check_arc(arc, m) for arc in numbers]
    return by_size(list(map(len, sets)), np.array(arcs, np.int64))


def _matrix(key: str, value: Any, m: int, width: int) -> Matrix:
    """A list of m rows, each of `width` numbers."""
    rows, bands, infinite = _list(key, value, m), [], []
    for index, row in enumerate(rows):
        if len(_list(f"{key}[{index}]", row)) != width:
            raise FileError(f"{key}[{index}]: the row has {len(row)} entries; give it {width}")

    def place(first: int) -> Place:
        return lambda at: f"{key}[{first + at // width}][{at % width}]"

    for first in range(0, m, step := BATCH // (width + 1) + 1):
        costs, closed = json_costs([*chain.from_iterable(rows[first : first + step])], place(first))
        bands.append(costs)
        infinite.append(np.column_stack([first + closed // width, closed % width]))
    flat = concatenate(bands)
    values = Numbers(flat.values.reshape(m, width), flat.denominator)
    return Matrix((m, width), values, None, np.concatenate(infinite))


def _factors(value: Any, m: int) -> list[Factor]:
    """The rows of one factor, or a list of objects that each hold a weight and such rows."""
    entries = _list("factor", [value] if isinstance(value, dict) else value)
    if not all(isinstance(entry, dict) for entry in entries):
        return [Factor(_columns("factor", entries, m))]
    factors = []
    for number, entry in enumerate(entries):
        with located(f"factor[{number}]"):
            check_keys(entry, ("weight", "rows"), required=["rows"])
            (weight,) = json_costs([entry.get("weight", 1)], "weight".format)[0].tolist()
            if weight <= 0:
                raise CostError("the weight is not a finite number above 0; give one, such as 1")
            factors.append(Factor(_columns("rows", entry["rows"], m), simplest(weight)))
    return factors


def _columns(key: str, value: Any, m: int) -> Numbers:
    """The array F of a factor. A list of m numbers is a single column."""
    rows = _list(key, value, m)
    if not isinstance(rows[0], list):
        rows = [[entry] for entry in rows]
    matrix = _matrix(key, rows, m, len(rows[0]))
    with located(key):
        return matrix.finite().values
