"""Writing an instance as a binary program, in OPB or LP, whose solutions are exactly its paths.

The arcs that are seen to lie on no path are fixed at 0, and Miller-Tucker-Zemlin rows rule out the
cycles that remain. A loop has the coefficient 0 at its vertex. Names that the format cannot spell
are kept in comments.
"""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from linearize.base.display import decimal_text, display_number
from linearize.base.errors import FileError, quote
from linearize.base.json_text import to_json
from linearize.base.scalars import Number, format_number, parse_number
from linearize.formats.listing import listed_terms
from linearize.formats.parsing.names import name_from_json
from linearize.formats.programs.program import FORBIDDEN_PREFIX, Program
from linearize.formats.programs.side_rows import strong_components
from linearize.model.graph import Graph, digraph_of
from linearize.model.instance import Instance, costs_of, forbidden_of

_POTENTIAL_PREFIX = "position_"

# What every solver takes for a name: nothing that starts like a number, and no keyword.
_LP_NAME = re.compile(
    rf"(?!{FORBIDDEN_PREFIX}|{_POTENTIAL_PREFIX})"
    r"(?!e[0-9]*$|inf|nan|(?:min|max)(?:imi[sz]e|imum)?$|(?:st|subject|such|to|that|free|end|sos"
    r"|lazy|user|pwlobj|scenario|genconstrs|constant|sos[12]"
    r"|(?:bound|bin|gen|general|int|integer|semi)s?|binary|binaries)$)"
    r"[a-z_][a-z0-9_]{0,63}",
    re.IGNORECASE | re.ASCII,
)


def opb_text(instance: Instance) -> Iterator[str]:
    graph = instance.graph
    variables = [f"x{arc + 1}" for arc in range(len(graph.arcs))]
    dead, n = _dead_arcs(graph), len(graph.vertices)
    forbidden, (count, ordered) = _forbidden_sets(instance), _arcs_on_cycles(graph)
    digits = (count - 1).bit_length()  # OPB has no integers, so each potential is spelt in binary
    first_forbidden = n + len(dead) + len(ordered)
    products = [block.sets for block in costs_of(instance).blocks()[2:] if len(block)]
    yield f"* #variable= {len(variables) + count * digits}"
    yield f" #constraint= {first_forbidden + len(forbidden)}"
    if products:
        yield f" #product= {sum(map(len, products))} sizeproduct= {sum(s.size for s in products)}"
    yield "\n"
    yield from _name_comments("*", "arc", variables, graph.names or variables)
    yield from _name_comments("*", "vertex", range(n), graph.vertices)
    for number in range(len(forbidden)):
        yield f'* subspace row {first_forbidden + number} is "{FORBIDDEN_PREFIX}{number + 1}"\n'
    yield "min:"
    yield " +0 x1" if costs_of(instance).degree() == 0 else ""
    for terms in listed_terms(instance, range(instance.order + 1), _signed_integer):
        yield "".join(
            f" {cost} {' '.join([variables[arc] for arc in arcs])}"
            if arcs
            else f" {cost} x1 {cost} ~x1"  # OPB has no constants
            for arcs, cost in terms
        )
    yield " ;\n"
    for terms_of_row, supply in _flow_rows(graph, variables):
        yield f"{' '.join(terms_of_row)} = {supply} ;\n"
    yield from (f"-1 {variables[arc]} >= 0 ;\n" for arc in dead)

    def potential(sign: str, vertex: int) -> str:
        first = len(variables) + vertex * digits + 1
        return " ".join(f"{sign}{2**place} x{first + place}" for place in range(digits))

    for arc, tail, head in ordered:
        rise = f"{potential('+', head)} {potential('-', tail)}"
        yield f"{rise} -{count} {variables[arc]} >= {1 - count} ;\n"
    for arcs in forbidden:
        left = " ".join(f"-1 {variables[arc]}" for arc in arcs) or "+0 x1"
        yield f"{left} >= {1 - len(arcs)} ;\n"


def lp_text(instance: Instance) -> Iterator[str]:
    if (degree := costs_of(instance).degree()) > 2:
        raise FileError(
            f"the LP format holds no products of {degree} arcs; write .json, .opb or .csv"
        )
    graph = instance.graph
    variables = _lp_names(graph.names, "x", len(graph.arcs))
    rows = _lp_names(graph.vertices, "v", len(graph.vertices))
    yield from _name_comments("\\", "arc", variables, graph.names or variables)
    yield from _name_comments("\\", "vertex", rows, graph.vertices)
    yield "Minimize\n"
    # Every variable is listed, because solvers number them as they first occur.
    linear = map(_signed_decimal, costs_of(instance).linear().tolist())
    yield _wrapped(f"{cost} {name}" for cost, name in zip(linear, variables, strict=True))
    # A fixed variable, since Gurobi takes a bare number for the name of a new variable.
    if constant := costs_of(instance).constant().tolist()[0]:
        yield f" {_signed_decimal(constant)} Constant\n"
    opening = " + [\n"
    for terms in listed_terms(instance, range(2, 3), lambda cost: _signed_decimal(cost, 2)):
        yield opening + _wrapped(
            f"{cost} {variables[i]} * {variables[j]}" for (i, j), cost in terms
        )
        opening = ""
    yield "" if opening else " ] / 2\n"
    yield "Subject To\n"
    for name, (terms_of_row, supply) in zip(rows, _flow_rows(graph, variables), strict=True):
        yield f" {name}:{_wrapped(terms_of_row)[:-1]} = {supply}\n"
    # A row, since some solvers reset the bounds of a variable that is declared binary.
    yield from (f" +1 {variables[arc]} <= 0\n" for arc in _dead_arcs(graph))
    count, ordered = _arcs_on_cycles(graph)
    potentials = [f"{_POTENTIAL_PREFIX}{vertex + 1}" for vertex in range(count)]
    for arc, tail, head in ordered:
        yield f" +1 {potentials[tail]} -1 {potentials[head]} +{count} {variables[arc]}"
        yield f" <= {count - 1}\n"
    for number, arcs in enumerate(_forbidden_sets(instance), 1):
        left = _wrapped([f"+1 {variables[arc]}" for arc in arcs] or [f"+0 {variables[0]}"])
        yield f" {FORBIDDEN_PREFIX}{number}:{left[:-1]} <= {len(arcs) - 1}\n"
    yield "Bounds\n" if constant or potentials else ""
    yield " Constant = 1\n" if constant else ""
    yield from (f" 0 <= {name} <= {count - 1}\n" for name in potentials)
    yield f"Binaries\n{_wrapped(variables)}End\n"


def restore_names(program: Program, text: str, comment: str) -> None:
    """Take back the names that the comments of a written file keep. OPB's rows go by number."""
    pattern = re.compile(rf"{re.escape(comment)} subspace (arc|vertex|row) (\w+) is ([^\n]+)")
    kept = {(kind, key): name_from_json(name) for kind, key, name in pattern.findall(text)}
    for variable in program.variables if kept else []:
        variable.name = str(kept.get(("arc", variable.name), variable.name))
    for number, row in enumerate(program.rows if kept else []):
        own = number if row.name is None else row.name
        row.name = kept.get(("vertex", str(own)), kept.get(("row", str(own)), own))


def _name_comments(
    comment: str, kind: str, written: Iterable[Hashable], names: Iterable[Hashable]
) -> Iterator[str]:
    for key, name in zip(written, names, strict=True):
        if key != name:
            yield f"{comment} subspace {kind} {key} is {to_json(name)}\n"


def _lp_names(names: Sequence[Hashable] | None, prefix: str, count: int) -> list[str]:
    legal = {
        name: None for name in names or () if isinstance(name, str) and _LP_NAME.fullmatch(name)
    }
    return list(legal) if len(legal) == count else [f"{prefix}{i + 1}" for i in range(count)]


def _dead_arcs(graph: Graph) -> list[int]:
    return list(np.flatnonzero(digraph_of(graph).tail < 0).tolist())


def _forbidden_sets(instance: Instance) -> list[list[int]]:
    return list(chain.from_iterable(sets.tolist() for sets in forbidden_of(instance)))


def _arcs_on_cycles(graph: Graph) -> tuple[int, list[list[int]]]:
    """The number of vertices on cycles, and each arc on a cycle with its two ends among them."""
    if graph.acyclic:
        return 0, []
    digraph = digraph_of(graph)
    arcs = np.flatnonzero(digraph.tail >= 0)
    ends = np.column_stack([digraph.tail[arcs], digraph.head[arcs]])
    labels = strong_components(ends.tolist(), digraph.n)[ends]
    inner = labels[:, 0] == labels[:, 1]
    vertices, numbered = np.unique(ends[inner], return_inverse=True)
    return len(vertices), np.column_stack([arcs[inner], numbered.reshape(-1, 2)]).tolist()


def _flow_rows(graph: Graph, variables: list[str]) -> Iterator[tuple[list[str], int]]:
    rows: dict[Hashable, list[str]] = {vertex: [] for vertex in graph.vertices}
    for (tail, head), variable in zip(graph.arcs, variables, strict=True):
        for vertex, sign in [(tail, 0)] if tail == head else [(tail, 1), (head, -1)]:
            rows[vertex].append(f"{sign:+} {variable}")
    for vertex, terms in rows.items():
        yield terms, int(vertex == graph.source) - int(vertex == graph.sink)


def _wrapped(items: Iterable[str]) -> str:
    """Three items to a line, which keeps within the 510 characters that CPLEX reads."""
    items = iter(items)
    return "".join(f" {' '.join(line)}\n" for line in iter(lambda: list(islice(items, 3)), []))


def _signed_integer(cost: Number) -> str:
    if cost % 1:
        raise FileError(
            f"OPB holds only whole costs, and one is {quote(display_number(cost))}; "
            "write .json or .csv, or multiply the costs by their common denominator"
        )
    return "+" * (cost >= 0) + format_number(int(cost))


def _signed_decimal(cost: Number, factor: int = 1) -> str:
    # A float is doubled as the decimal that it is written as, so that halving gives that back.
    value = parse_number(repr(cost)) if isinstance(cost, float) else cost
    text = decimal_text(value * factor)
    if text is None:
        raise FileError(
            f"LP holds only decimal costs, and one is {quote(display_number(cost))}; "
            "write .json or .csv, or multiply the costs by their common denominator"
        )
    return "+" * (cost >= 0) + text
