"""GraphML, as NetworkX, OSMnx, igraph, Gephi and yEd write it.

NetworkX's own reader rounds decimals to doubles, changes the order of the edges, merges parallel
edges that share an id and leaves out default values, so this one goes to the XML parser directly.
"""

import re
from collections.abc import Hashable
from xml.parsers import expat

from linearize.base.errors import FileError, TooLargeError, quote
from linearize.base.limits import MAX_NESTING, check_arcs, check_memory
from linearize.base.output import FileName
from linearize.formats.networks.records import EdgeRecords
from linearize.formats.options import Options
from linearize.formats.parsing.names import name_from_cell
from linearize.formats.parsing.text import read_text
from linearize.formats.tables.links import Keyed, instance_of_links

_DECLARATION = re.compile(r"\A(\s*+)<\?xml\s[^>]*+>")

# No attribute can have these names, since the names of attributes are stripped.
_TAIL, _HEAD, _ID, _DIRECTED = " tail", " head", " id", " directed"


def read_graphml(path: FileName, options: Options) -> Keyed:
    """The edges are the links, in the order of the file, and their attributes are the columns."""
    document = _Document()
    document.parse(read_text(path, options.encoding))
    if not document.edges:
        raise FileError("there are no edges; give a GraphML file that has some")
    records = document.edges
    if document.defaults:
        size = 50 * len(document.defaults) * len(records)
        check_memory(size, "filling in the default values", "save only the needed attributes")
        records = [document.defaults | edge for edge in records]
    ids = {record.get(_ID) for record in records}
    # OSMnx numbers only parallel edges, so its ids are no keys.
    if len(ids) < len(records) or None in ids or any("id" in record for record in records):
        for record in records:
            record.pop(_ID, None)
    nodes = {name_from_cell(node): _named(data) for node, data in document.nodes.items()}
    edges = EdgeRecords(
        records, document.lines, "line {}".format, document.directed, nodes, _named(document.graph)
    )
    links = edges.links(path, options, (_TAIL, _HEAD))
    source, sink = edges.terminal("source", links), edges.terminal("sink", links)
    return instance_of_links(links, path, options, source, sink)


def _named(attributes: dict[str, str]) -> dict[str, Hashable]:
    return {key: name_from_cell(text) for key, text in attributes.items()}


class _Document:
    """Collects the attributes of the edges, of the nodes and of the graph while XML is parsed."""

    def __init__(self) -> None:
        self.edges: list[dict[str, str]] = []
        self.lines: list[int] = []
        self.nodes: dict[str, dict[str, str]] = {}
        self.graph: dict[str, str] = {}
        self.defaults: dict[str, str] = {}  # of the edges
        self.directed: bool | None = None
        self._names: dict[str, str] = {}  # of the attributes, by the id of their key
        self._open: list[tuple[str, dict[str, str], dict[str, str]]] = []  # tag, XML and data
        self._text: list[str] = []
        self._parser = expat.ParserCreate()

    def parse(self, text: str) -> None:
        parser = self._parser
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        parser.AttlistDeclHandler = self._refuse_entity
        try:
            # The text is decoded already, and editors put blank lines before the declaration.
            parser.Parse(_DECLARATION.sub(r"\1", text, 1).encode(errors="replace"), True)
        except expat.ExpatError as error:
            raise FileError(
                f"line {error.lineno}: this is not XML ({expat.ErrorString(error.code)}); check "
                "that the file is complete"
            ) from None

    def _fault(self, message: str) -> FileError:
        return FileError(f"line {self._parser.CurrentLineNumber}: {message}")

    def _refuse_entity(self, name: str, *_: object) -> None:
        """A few declarations can expand to gigabytes, or pull in another file."""
        raise self._fault(
            f"the document type declares {quote(name)}, and XML entities are never expanded; "
            "save the file without its DOCTYPE"
        )

    def _start(self, name: str, xml: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if len(self._open) >= MAX_NESTING:
            raise TooLargeError(
                f"line {self._parser.CurrentLineNumber}: the elements are nested past the limit "
                f"of {MAX_NESTING}; check that they close"
            )
        if not self._open and tag != "graphml":
            raise self._fault(f"the document is {quote(name)}; give a GraphML file")
        parent = self._open[-1][0] if self._open else ""
        data: dict[str, str] = {}
        if parent in ("data", "default", "extension"):  # such as the shapes of yEd
            tag = "extension"
        elif tag == "edge":
            data = self._edge(xml)
        elif tag == "node":
            data = self.nodes.setdefault(xml.get("id", ""), {})
        elif tag == "graph":
            data = self._graph(xml, nested=parent != "graphml")
        elif tag == "key":
            self._names[xml.get("id", "")] = _attribute_name(xml)
        elif tag in ("hyperedge", "locator"):
            raise self._fault(
                f"a {tag} cannot be read; give all the edges in this file, one by one"
            )
        self._open.append((tag, xml, data))
        self._text.clear()

    def _end(self, _: str) -> None:
        tag, xml, _data = self._open.pop()
        text = "".join(self._text).strip()
        self._text.clear()
        if tag == "data":
            if (key := xml.get("key", "")) not in self._names:
                raise self._fault(f"no key {quote(key)} is declared; declare it above the graph")
            self._open[-1][2][self._names[key]] = text
        elif tag == "default" and self._open[-1][1].get("for", "all") in ("edge", "all"):
            self.defaults[_attribute_name(self._open[-1][1])] = text

    def _graph(self, xml: dict[str, str], nested: bool) -> dict[str, str]:
        if self.directed is not None and not nested:
            raise self._fault("this is a second graph; save each graph in a file of its own")
        if not nested:
            if xml.get("edgedefault") not in ("directed", "undirected"):
                raise self._fault('the graph has no direction; give it edgedefault="directed"')
            self.directed = xml["edgedefault"] == "directed"
        return {} if nested else self.graph

    def _edge(self, xml: dict[str, str]) -> dict[str, str]:
        edge = {_TAIL: xml.get("source", ""), _HEAD: xml.get("target", "")}
        if "id" in xml:
            edge[_ID] = xml["id"]
        inner = self._open[-1][1].get("edgedefault")  # which a nested graph may set for itself
        if "directed" in xml or inner not in (None, "directed" if self.directed else "undirected"):
            edge[_DIRECTED] = xml.get("directed", inner or "")
        self.edges.append(edge)
        self.lines.append(self._parser.CurrentLineNumber)
        if len(self.edges) % 2**16 == 0:
            check_arcs(len(self.edges))
        return edge


def _attribute_name(key: dict[str, str]) -> str:
    return (key.get("attr.name") or key.get("yfiles.type") or key.get("id", "")).strip()
