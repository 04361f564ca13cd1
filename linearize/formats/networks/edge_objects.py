"""JSON whose edges are objects, as in the node-link form of NetworkX and D3."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from linearize.base.errors import FileError, InputError, quote
from linearize.base.json_text import to_json
from linearize.base.limits import check_arcs
from linearize.base.output import FileName
from linearize.formats.json_instance import COST_KEYS, FORMAT, VERSION, costs_on
from linearize.formats.json_reader import check_format, check_keys, vertex_name
from linearize.formats.networks.records import EdgeRecords, Record
from linearize.formats.options import Options
from linearize.formats.parsing.names import name_to_cell
from linearize.formats.parsing.text import located, note
from linearize.formats.tables.columns import find_ends
from linearize.formats.tables.links import Keyed, instance_of_links, on_arcs, stand_in

_EDGES = ("edges", "links", "arcs")
_SINKS = ("sink", "target")
_KNOWN = (
    *(*_EDGES, *_SINKS, *COST_KEYS, "source", "objective", "nodes", "vertices", "names"),
    *("directed", "multigraph", "graph", "format", "version", "name", "description", "comment"),
)


def has_edge_objects(document: Any) -> bool:
    """Whether a JSON document is a network in another form than our own instance file."""
    if isinstance(document, dict) and "arcs" not in document:
        return document.get("format") != FORMAT and any(key in document for key in _EDGES)
    edges = document["arcs"] if isinstance(document, dict) else document
    return isinstance(edges, list) and bool(edges) and isinstance(edges[0], dict)


def read_edges(path: FileName, document: Any, options: Options) -> Keyed:
    """Costs may stand on the edges, and under the keys of an instance file or in `objective`."""
    document = {"edges": document} if isinstance(document, list) else document
    if not has_edge_objects(document):  # an instance file, whose arcs are to run both ways
        check_format(document, FORMAT, VERSION)
        check_keys(document, _KNOWN)
    edges, ends = _edge_records(document)
    if unused := [key for key in document if key not in _KNOWN]:
        note(path, f"these keys are not used: {quote(unused, 200)[1:-1]}")
    with located("objective"):
        check_keys(objective := document.get("objective", {}), COST_KEYS)
    links = edges.links(path, options, ends)
    if "names" in document:
        names = document["names"]
        if not isinstance(names, list) or [*map(type, names)] != [str] * len(links.ends):
            raise FileError("names: this is not a list of a string for each edge; make it one")
        links = replace(links, keys=names)
    source, sink = (
        _stated(document, keys, edges.terminal(keys[0], links)) for keys in (("source",), _SINKS)
    )
    instance, keys = instance_of_links(links, path, options, source, sink)
    if links.costs.values.any() and "linear" in document | objective:
        note(path, "the costs on the edges and those under the key linear are added up")
    for costs in (document, objective):
        if any(key in costs for key in COST_KEYS):
            instance += on_arcs(costs_on(stand_in(len(links.ends)), costs), keys)
    return instance, keys


def _edge_records(document: dict[str, Any]) -> tuple[EdgeRecords, list[str]]:
    """The edges, and the keys of their two ends."""
    present = [key for key in _EDGES if key in document]
    if len(present) != 1 or not isinstance(edges := document[present[0]], list) or not edges:
        raise FileError("there is not exactly one list of edges; give one, under the key edges")
    check_arcs(len(edges))
    place = f"{present[0]}[{{}}]".format
    for number, edge in enumerate(edges):
        if isinstance(edge, list) and len(edge) in (2, 3):
            rest = edge[2] if edge[2:] else {}
            rest = rest if isinstance(rest, dict) else {"cost": rest}
            edges[number] = {"tail": edge[0], "head": edge[1], **rest}
        elif not isinstance(edge, dict):
            raise FileError(
                f"{place(number)}: {quote(edge)} is not an edge; give an object such as "
                '{"from": 0, "to": 1, "cost": 5}'
            )
    ends = _end_keys(list(edges[0]), node_link="directed" in document)
    for number, edge in enumerate(edges):
        try:
            edges[number] = _record(edge, ends)
        except InputError as error:
            raise type(error)(f"{place(number)}: {error}") from None
    if not isinstance(directed := document.get("directed"), bool | None):
        raise FileError(f"directed: {quote(directed)} is neither true nor false; give one of them")
    nodes = document.get("nodes")
    attributes = {
        _attribute(node.get("id", number)): _attributes(node)
        for number, node in enumerate(nodes if isinstance(nodes, list) else ())
        if isinstance(node, dict)
    }
    graph = _attributes(document.get("graph"))
    return EdgeRecords(edges, range(len(edges)), place, directed, attributes, graph), ends


def _end_keys(keys: list[str], node_link: bool) -> list[str]:
    if node_link and {"source", "target"} <= set(keys):
        return ["source", "target"]
    if (ends := find_ends(keys)) is None:
        raise FileError(
            f"no two of the keys {quote(keys, 80)} are the ends of an edge; use from and to"
        )
    return [keys[end] for end in ends]


def _record(edge: dict[str, Any], ends: list[str]) -> Record:
    record = {key: _cell(value) for key, value in edge.items()}
    for key in ends:
        if key not in edge:
            raise FileError(f"the edge has no {quote(key)}; give it both its ends")
        if type(edge[key]) is not int:
            record[key] = name_to_cell(vertex_name(edge[key]))
    return record


def _cell(value: Any) -> str:
    """A decimal is still the bytes of its text, so it stays exact."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bytes):
        return value.decode()
    if isinstance(value, list | dict):
        return quote(value, 200)
    return "" if value is None else to_json(value)


def _attributes(values: Any) -> dict[str, Hashable]:
    return {k: _attribute(v) for k, v in values.items()} if isinstance(values, dict) else {}


def _attribute(value: Any) -> Hashable:
    """The vertex that a value could name, or else only whether the value is empty."""
    try:
        return vertex_name(value)
    except InputError:
        return "..." if value else None


def _stated(document: dict[str, Any], keys: tuple[str, ...], otherwise: Hashable) -> Hashable:
    for key in keys:
        if document.get(key) is not None:
            with located(key):
                return vertex_name(document[key])
    return otherwise
