"""A picture of a graph, with its nonbasic tree, arc costs, a path, or the evidence for a no."""

import math
from collections.abc import Iterable, Sequence
from itertools import product, zip_longest
from typing import TYPE_CHECKING, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from linearize.base.errors import InputError, quote
from linearize.base.output import FileName
from linearize.base.scalars import Scalar, to_number
from linearize.decision.evidence import Witness
from linearize.drawing import canvas
from linearize.drawing.canvas import Mark
from linearize.drawing.figures import (
    BLUE,
    GREEN,
    INK,
    MAX_DRAWN_ARCS,
    ORANGE,
    PURPLE,
    RED,
    check_picture,
    saved,
    short_name,
    short_number,
)
from linearize.drawing.layout import Placement, Positions, lay_out
from linearize.model.closed_arcs import with_closed_arcs
from linearize.model.digraph import Digraph, Path
from linearize.model.given_costs import GivenCosts, as_array, index_in
from linearize.model.graph import Graph, check_graph, check_path, digraph_of
from linearize.model.in_tree import nonbasic_arcs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Combination: TypeAlias = Iterable[tuple[int, Iterable[int]]]

MAX_DRAWN_PATHS = 24
_DASHED, _DOTTED = (0, (2.2, 0.9)), (0, (1, 1.3))


@runtime_checkable
class ObstructionLike(Protocol):
    """What `draw` reads of `Subspace.obstruction`, whose package this one does not import."""

    @property
    def prefixes(self) -> Sequence[Path] | None: ...
    @property
    def suffixes(self) -> Sequence[Path] | None: ...
    @property
    def combination(self) -> Combination | None: ...


def draw(
    graph: Graph,
    file: FileName | None = None,
    *,
    layout: str | Positions = "auto",
    tree: bool | Iterable[int] = False,
    costs: ArrayLike | Iterable[Scalar] | None = None,
    path: Iterable[int] | None = None,
    witness: Witness | None = None,
    obstruction: ObstructionLike | None = None,
    combination: Combination | None = None,
    forbidden: Iterable[Iterable[int]] | None = None,
    title: str | None = None,
) -> "Figure":
    """Draw the arcs that lie on s–t paths. This needs the `plot` extra.

    The options combine, except that only one of `witness`, `obstruction` and `combination` can be
    shown at a time.

    Parameters
    ----------
    graph : Graph
        The graph, with or without cycles.
    file : str or path, optional
        A `.png`, `.svg` or `.pdf` file to write.
    layout : str or mapping, default "auto"
        How to place the vertices: "grid", "layers", "circle", "stress" (for road maps), or "auto"
        for the one that suits the graph. A mapping gives each vertex its position (x, y).
    tree : bool or iterable of int, default False
        True marks the nonbasic arcs. Arc numbers choose them, as `nonbasic` does in `decide`.
    costs : array_like, optional
        One number for each arc, to be shown in place of its name or number.
    path : iterable of int, optional
        An s–t path to mark.
    witness : Witness, optional
        A violated two-path system to mark, with the two sums that differ.
    obstruction : Obstruction, optional
        The `obstruction` of a `Subspace`, which shows why the graph is not universal.
    combination : iterable of (int, path), optional
        Weighted paths, such as the `combination` of a `Decision`. Each path is drawn on a copy of
        the graph, under its weight.
    forbidden : iterable of tuple of int, optional
        Forbidden sets, as in `Instance`. A forbidden arc is dotted, and larger sets are listed
        under the picture. A cost of +∞ forbids its arc too.
    title : str, optional
        Up to ten lines of plain text.

    Returns
    -------
    matplotlib.figure.Figure
        A figure that belongs to no window.

    Raises
    ------
    InputError
        If an option does not fit the graph, or the file cannot be written.
    TooLargeError
        If more than 5,000 arcs would be drawn, or the layout would be too large to read.

    Examples
    --------
    >>> from linearize import decide, generate, grid
    >>> from linearize.drawing import draw
    >>> instance = generate(grid(3, 3), "random")
    >>> draw(instance.graph, "witness.png", witness=decide(instance).witness)
    <Figure size ... with 1 Axes>
    """
    check_graph(graph)
    check_picture(file)
    digraph = digraph_of(graph)
    placed = lay_out(digraph, layout)
    system, weighted = _evidence(digraph, witness, obstruction, combination)
    labels, forbidden_sets = _labels_and_forbidden_sets(graph, placed.routes, costs, forbidden)
    closed = [arcs[0] for arcs in forbidden_sets if len(arcs) == 1 and arcs[0] in placed.routes]

    marks = [Mark("forbidden", closed, ORANGE, _DOTTED, 1.6)] if closed else []
    if isinstance(tree, Iterable) or tree:
        marks.append(_tree_mark(with_closed_arcs(graph, closed) if closed else graph, tree))
    if path is not None:
        marks.append(Mark("path", check_path(digraph, path, digraph.n - 1), BLUE))
    marks += system
    shown = weighted[: max(1, min(MAX_DRAWN_PATHS, MAX_DRAWN_ARCS // len(placed.routes)))]
    notes = [] if witness is None else _witness_sums(witness)
    notes += _forbidden_together(graph, forbidden_sets)
    if len(shown) < len(weighted):
        notes.append(f"Not drawn: {len(weighted) - len(shown):,} of {len(weighted):,} paths")
    if ignored := digraph.m - len(placed.routes):
        notes.append(f"Not drawn: {ignored:,} of {digraph.m:,} arcs, on no source–sink path")

    copies = _side_by_side(placed, len(shown)) if shown else [placed]
    corners = np.array([corner for copy in copies for corner in copy.corners()])
    top = corners.max(axis=0) + np.array([0, 0.3 * bool(shown)])  # room for the weights
    lines = [] if title is None else str(title).splitlines()
    axes = canvas.frame((corners.min(axis=0), top), lines, marks, notes)
    names = [short_name(name) for name in digraph.names]
    meeting = digraph.head_list[system[0].arcs[-1]] if system else None
    for copy, own in zip_longest(copies, shown):
        canvas.draw_arcs(axes, copy, [*marks, own] if own else marks)
        written = {arc: labels[arc] for arc in own.arcs} if own else labels
        canvas.draw_labels(axes, copy, written, boxed=costs is not None)
        canvas.draw_vertices(axes, copy.points, names, meeting)
        if own:
            canvas.draw_caption(axes, copy, own.label)
    return saved(axes.figure, file)


def _labels_and_forbidden_sets(
    graph: Graph, arcs: Iterable[int], costs: object, forbidden: object
) -> tuple[dict[int, str], list[Path]]:
    m = len(graph.arcs)
    given = GivenCosts(m)
    if costs is not None:
        given.add_sets(np.arange(m)[:, None], as_array("costs", costs, (m,)), index_in("costs"))
    if forbidden is not None:
        given.forbid(forbidden)
    sets = {tuple(sorted(set(row))) for rows in given.forbidden for row in rows.tolist()}
    if costs is None:
        return {arc: _arc_name(graph, arc) for arc in arcs}, sorted(sets)
    numbers = given.parts[0][1]
    values = {arc: math.inf if (arc,) in sets else numbers[[arc]].tolist()[0] for arc in arcs}
    return {arc: short_number(value) for arc, value in values.items()}, sorted(sets)


def _arc_name(graph: Graph, arc: int) -> str:
    return short_name(graph.names[arc] if graph.names else arc, 10)


def _forbidden_together(graph: Graph, sets: list[Path]) -> list[str]:
    larger = [arcs for arcs in sets if len(arcs) != 1]
    listed = ", ".join(f"{{{', '.join(_arc_name(graph, a) for a in arcs)}}}" for arcs in larger[:4])
    more = f" and {len(larger) - 4:,} more sets" if len(larger) > 4 else ""
    return [f"Forbidden together: {short_name(listed, 80)}{more}"] if larger else []


def _tree_mark(graph: Graph, tree: bool | Iterable[int]) -> Mark:
    chosen = nonbasic_arcs(digraph_of(graph), tree if isinstance(tree, Iterable) else None)
    return Mark("nonbasic arcs", chosen[1:-1].tolist(), INK)  # those of the inner vertices


def _evidence(
    graph: Digraph,
    witness: Witness | None,
    obstruction: ObstructionLike | None,
    combination: Combination | None,
) -> tuple[list[Mark], list[Mark]]:
    """The four parts of a two-path system, and the paths of a combination. At most one is there."""
    if sum(given is not None for given in (witness, obstruction, combination)) > 1:
        raise InputError("a picture shows only one of witness, obstruction and combination")
    if witness is not None:
        if not isinstance(witness, Witness):
            raise InputError(f"{quote(witness)} is not a Witness; give the .witness of a decision")
        return _two_path_marks(graph, witness.prefixes, witness.suffixes), []
    if obstruction is not None:
        if not isinstance(obstruction, ObstructionLike):
            raise InputError(f"{quote(obstruction)} is no obstruction; give that of a Subspace")
        if obstruction.prefixes and obstruction.suffixes:
            return _two_path_marks(graph, obstruction.prefixes, obstruction.suffixes), []
        combination = obstruction.combination
    return [], [] if combination is None else _weighted_marks(graph, combination)


def _two_path_marks(
    graph: Digraph, prefixes: Sequence[Path], suffixes: Sequence[Path]
) -> list[Mark]:
    for prefix, suffix in product(prefixes, suffixes):
        check_path(graph, (*prefix, *suffix), graph.n - 1)
    return [
        Mark("P₁", prefixes[0], BLUE),
        Mark("P₂", prefixes[1], GREEN, _DASHED),
        Mark("Q₁", suffixes[0], RED),
        Mark("Q₂", suffixes[1], PURPLE, _DASHED),
    ]


def _weighted_marks(graph: Digraph, combination: Combination) -> list[Mark]:
    try:
        pairs = [(to_number(weight), path) for weight, path in combination]
    except (TypeError, ValueError):
        raise InputError(
            f"{quote(combination)} is not a combination; give pairs of a weight and a path"
        ) from None
    return [
        Mark(
            f"weight {'+' * (weight > 0)}{short_number(weight, 12)}",
            check_path(graph, path, graph.n - 1),
            BLUE if weight > 0 else RED,
        )
        for weight, path in pairs
    ]


def _witness_sums(witness: Witness) -> list[str]:
    (a, b), (c, d) = ([short_number(cost, 12) for cost in row] for row in witness.costs)
    c, d = (text if text[0].isdigit() else f"({text})" for text in (c, d))
    return [
        f"f(P₁Q₁) + f(P₂Q₂) = {a} + {d}",
        f"f(P₁Q₂) + f(P₂Q₁) = {b} + {c}",
        f"The two sums differ by {short_number(max(witness.violation, -witness.violation), 12)}",
    ]


def _side_by_side(placed: Placement, count: int) -> list[Placement]:
    """Copies in rows and columns, which together are about as wide as they are high."""
    low, high = placed.corners()
    width, height = high - low + 0.35
    rows = min(count, max(1, round(math.sqrt(count * width / height / 1.3))))
    columns = math.ceil(count / rows)
    return [placed.moved((i % columns * width, -(i // columns) * height)) for i in range(count)]
