"""Edges that come as records of attributes, as in GraphML and JSON, read as a table of links."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

from linearize.base.errors import FileError, TooLargeError, quote
from linearize.base.output import FileName
from linearize.formats.networkx_graphs import COST_ATTRIBUTES, NUMBER, terminal_of
from linearize.formats.options import Options
from linearize.formats.parsing.scanning import BATCH, Rows
from linearize.formats.parsing.text import note
from linearize.formats.tables.columns import LIKE_COSTS, find_columns
from linearize.formats.tables.link_reader import LinkReader
from linearize.formats.tables.links import Links
from linearize.formats.tables.sheet import heading_key

MAX_ATTRIBUTES = 1000  # different ones, among all the edges

Record = Mapping[str, str]
"""The attributes of an edge, each as the text of a cell."""


@dataclass(frozen=True)
class EdgeRecords:
    """`places` numbers the records for `place`, which says where one stands in the file."""

    records: Sequence[Record]
    places: Sequence[int]
    place: Callable[[int], str]
    directed: bool | None = None
    nodes: Mapping[Hashable, Mapping[str, Hashable]] = field(default_factory=dict)
    graph: Mapping[str, Hashable] = field(default_factory=dict)

    def links(self, path: FileName, options: Options, ends: Sequence[str]) -> Links:
        """`ends` names the attributes of the tail and the head."""
        header = list(dict.fromkeys(chain(ends, chain.from_iterable(self.records))))
        if len(header) > MAX_ATTRIBUTES:
            raise TooLargeError(
                f"the edges have {len(header):,} different attributes, past the limit of "
                f"{MAX_ATTRIBUTES:,}; save only those that are needed"
            )
        # An attribute that the first edges lack still has to show what it holds.
        examples = {key: cell for record in self.records for key, cell in record.items() if cell}
        sample = [
            [record.get(key, "") for key in header] for record in (*self.records[:50], examples)
        ]
        columns = find_columns(header, sample, (0, 1), options)
        reader = LinkReader(path, columns, options, directed=self.directed)
        order = self._order()
        for start in range(0, len(order), BATCH):
            batch = order[start : start + BATCH]
            cells = [[self.records[i].get(header[c], "") for i in batch] for c in columns.wanted]
            rows = _RecordRows([self.places[i] for i in batch], cells, self.place)
            if columns.cost is not None and not (columns.signed or columns.cost_is_replaced):
                _check_costs(rows, cells[columns.wanted.index(columns.cost)], header[columns.cost])
            reader.add(rows)
        self._check_other_costs(path)
        return reader.links()

    def terminal(self, role: str, links: Links) -> Hashable:
        """The source or sink in the graph's attributes, where `source` may also be a credit."""
        stated = terminal_of(role, self.graph, self.nodes.items())
        if stated is None and role == "sink":
            stated = self.graph.get("target")
        return stated if stated in links.vertices else None

    def _order(self) -> Sequence[int]:
        """That of the file, unless `to_networkx` has numbered the edges."""
        numbers = {record.get(NUMBER): i for i, record in enumerate(self.records)}
        order = [numbers.get(str(arc), -1) for arc in range(len(self.records))]
        return range(len(self.records)) if -1 in order else order

    def _check_other_costs(self, path: FileName) -> None:
        for key in COST_ATTRIBUTES:
            if self.graph.get(key):
                raise FileError(
                    f"the graph attribute {key!r} holds costs that this format cannot carry; save "
                    "the instance with write"
                )
        keys = dict.fromkeys(chain.from_iterable(self.nodes.values()))
        if costly := [key for key in keys if LIKE_COSTS.fullmatch(heading_key(key))]:
            note(path, f"these attributes of the nodes are not used: {quote(costly, 200)[1:-1]}")


@dataclass(frozen=True)
class _RecordRows(Rows):
    place_of: Callable[[int], str]

    def place(self, row: int) -> str:
        return self.place_of(self.lines[row])


def _check_costs(rows: Rows, cells: list[str], key: str) -> None:
    if "" in cells:
        raise FileError(
            f"{rows.place(cells.index(''))}: the edge has no {quote(key)}; give every edge its cost"
        )
