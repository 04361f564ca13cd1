"""Writing an instance as one CSV table: a row for each arc, then a row for each other term."""

from collections.abc import Iterator
from itertools import chain

from linearize.base.display import decimal_text
from linearize.base.errors import FileError, InputError
from linearize.base.scalars import Number, format_number
from linearize.formats.listing import listed_terms
from linearize.formats.parsing.names import name_to_cell
from linearize.model.graph import Graph
from linearize.model.instance import Instance, costs_of, forbidden_of


def csv_text(instance: Instance) -> Iterator[str]:
    """The lines of the file. A forbidden set is a row that costs inf."""
    graph, table = instance.graph, costs_of(instance)
    if table.factors:
        raise FileError("a CSV file cannot hold a factor; write the instance as .json")
    costs, forbidden = list(map(_cost_text, table.linear().tolist())), []
    for arcs in chain.from_iterable(sets.tolist() for sets in forbidden_of(instance)):
        if len(arcs) == 1 and costs[arcs[0]] in ("0", "0.0"):
            costs[arcs[0]] = "inf"
        else:
            forbidden.append((arcs, "inf"))
    blanks = [""] * len(graph.arcs)
    cell = {vertex: _quoted(name_to_cell(vertex)) for vertex in graph.vertices}
    columns = {
        "tail": [cell[tail] for tail, _ in graph.arcs],
        "head": [cell[head] for _, head in graph.arcs],
        "cost": costs,
    }
    if graph.names is not None:
        columns["name"] = [_quoted(name_to_cell(name, typed=False)) for name in graph.names]
    if not _ends_are_evident(graph):
        columns["path_source"] = [cell[graph.source], *blanks[1:]]
        columns["path_sink"] = [cell[graph.sink], *blanks[1:]]
    gap = "," * (len(columns) - 2)
    if table.degree() > 1 or len(table.block(0)) or forbidden:
        columns["arcs"] = blanks
    yield ",".join(columns) + "\n"
    yield "".join(",".join(row) + "\n" for row in zip(*columns.values(), strict=True))
    constant = listed_terms(instance, range(1), _cost_text)
    larger = listed_terms(instance, range(2, instance.order + 1), _cost_text)
    for terms in chain(constant, larger, [forbidden]):
        # The brackets keep a spreadsheet from taking 1 234 for a number.
        yield "".join(f",,{cost}{gap}[{' '.join(map(str, arcs))}]\n" for arcs, cost in terms)


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if "," in cell or '"' in cell else cell


def _cost_text(cost: Number) -> str:
    """A decimal where a short one is exact, since other programs read no fractions."""
    text = decimal_text(cost)
    return text if text is not None and len(text) <= 40 else format_number(cost)


def _ends_are_evident(graph: Graph) -> bool:
    try:
        return Graph(graph.arcs) == graph
    except InputError:
        return False
