"""Putting placed vertices and arcs on Matplotlib's axes, with their labels and a legend."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from linearize.base.arrays import Floats
from linearize.drawing.figures import (
    GREY,
    INK,
    PLAIN,
    add_legend,
    matplotlib,
    new_figure,
    short_name,
)
from linearize.drawing.layout import Placement

# Lengths are in the units of the layout, in which a cell of a grid has the side 1.
_INCHES = 0.8
_RADIUS = 0.16
_ARROW = 0.12
_LANE = 0.055
_LINE_OF_TEXT = 0.27


@dataclass(frozen=True)
class Mark:
    """Arcs that stand out, and their entry in the legend."""

    label: str
    arcs: Sequence[int]
    colour: str
    dashes: Any = "solid"
    width: float = 2.2


def frame(
    corners: tuple[Floats, Floats], title: list[str], marks: list[Mark], notes: list[str]
) -> Any:
    """Axes that fill a figure at a fixed scale, with the title above and the rest below."""
    (left, bottom), (right, top) = corners
    title = [short_name(line, 100) for line in title[:10]]
    legend_width = sum(0.75 + 0.09 * len(mark.label) for mark in marks)
    text_widths = [0.4 + 0.105 * len(line) for line in title + notes]
    middle, half = (left + right) / 2, max(right - left + 0.3, legend_width, *text_widths) / 2
    below = bottom - _LINE_OF_TEXT * 1.3 * bool(marks)
    limits = below - _LINE_OF_TEXT * len(notes) - 0.1, top + _LINE_OF_TEXT * len(title) + 0.1

    figure = new_figure(2 * half * _INCHES, (limits[1] - limits[0]) * _INCHES, "none")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(middle - half, middle + half), ylim=limits)
    axes.set_axis_off()
    for i, line in enumerate(reversed(title)):
        _write(axes, (middle, top + _LINE_OF_TEXT * (i + 0.4)), line, 10)
    for i, line in enumerate(notes):
        _write(axes, (middle, below - _LINE_OF_TEXT * (i + 0.5)), line, 9)
    if marks:
        sample = matplotlib("lines").Line2D
        handles = [
            sample([], [], color=m.colour, ls=m.dashes, lw=m.width, label=m.label) for m in marks
        ]
        place = {"bbox_to_anchor": (middle, (bottom + below) / 2), "bbox_transform": axes.transData}
        spacing = {"columnspacing": 1.2, "handletextpad": 0.5}
        add_legend(axes, handles, loc="center", ncols=len(marks), **place, **spacing)
    return axes


def draw_arcs(axes: Any, placed: Placement, marks: list[Mark]) -> None:
    marked = defaultdict(list)
    for mark in marks:
        for arc in mark.arcs:
            marked[arc].append(mark)
    plain = Mark("", (), GREY if marks else "#777777", width=1)
    strokes = []
    for arc, route in placed.routes.items():
        lanes = marked.get(arc, [plain])  # an arc of two marks is drawn twice, side by side
        for lane, mark in enumerate(lanes):
            strokes.append((mark, *_arrow(route, _LANE * ((len(lanes) - 1) / 2 - lane))))
    strokes.sort(key=lambda stroke: stroke[0] is not plain)
    styles, lines, heads = zip(*strokes, strict=True)
    collections, colours = matplotlib("collections"), [mark.colour for mark in styles]
    shafts = collections.LineCollection(
        lines,
        colors=colours,
        linewidths=[mark.width for mark in styles],
        linestyles=[mark.dashes for mark in styles],
    )
    axes.add_collection(shafts, autolim=False)
    tips = collections.PolyCollection(heads, facecolors=colours, linewidths=0, zorder=2)
    axes.add_collection(tips, autolim=False)


def draw_labels(axes: Any, placed: Placement, labels: dict[int, str], boxed: bool) -> None:
    """A box tells a cost from an arc number, and keeps its arc from passing for a minus sign."""
    fill, edge = ("#fff6d6", GREY) if boxed else ("white", "none")
    backing = {"facecolor": fill, "edgecolor": edge, "linewidth": 0.5, "boxstyle": "round,pad=0.17"}
    for arc, point in _label_points({arc: placed.routes[arc] for arc in labels}).items():
        _write(axes, point, labels[arc], 7 if len(labels[arc]) < 6 else 5.5, bbox=backing)


def _lengths(route: Floats) -> Floats:
    return np.append(0, np.cumsum(np.hypot(*np.diff(route, axis=0).T)))


def _along(route: Floats, distances: Any) -> Floats:
    """The points at these distances from the start of a route."""
    lengths = _lengths(route)
    return np.column_stack([np.interp(distances, lengths, axis) for axis in route.T])


def _arrow(route: Floats, sideways: float) -> tuple[Floats, Floats]:
    """The shaft and the triangle of an arrow from rim to rim, moved to its left."""
    length = _lengths(route)[-1]
    radius, arrow = min(_RADIUS, length / 3), min(_ARROW, length / 4)  # vertices may overlap
    tip = length - radius
    points = _along(route, [*np.linspace(radius, tip - arrow, len(route)), tip])
    steps = np.gradient(points, axis=0)
    normals = steps[:, ::-1] * (-1, 1) / np.hypot(*steps.T)[:, None]
    points += sideways * normals
    wing = 0.4 * _ARROW * normals[-1]
    return points[:-1], np.array([points[-1], points[-2] + wing, points[-2] - wing])


def _label_points(routes: dict[int, Floats]) -> dict[int, Floats]:
    """Near the middle of each arc, where the fewest other arcs and labels pass."""
    from scipy.spatial import KDTree

    lengths = {arc: _lengths(route)[-1] for arc, route in routes.items()}
    step = max(0.05, sum(lengths.values()) / 300_000)
    samples = [_along(routes[arc], np.arange(0, lengths[arc], step)) for arc in routes]
    owners = np.repeat(list(routes), [len(points) for points in samples])
    passing = KDTree(np.vstack(samples))
    shares = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82])
    chosen = np.zeros((len(routes), 2))
    for done, (arc, route) in enumerate(routes.items()):
        spots = _along(route, _RADIUS + shares * (lengths[arc] - 2 * _RADIUS - _ARROW / 2))
        crowds = [len(set(owners[near]) - {arc}) for near in passing.query_ball_point(spots, 0.12)]
        gaps = abs(chosen[:done] - spots[:, None])
        covered = np.any((gaps[..., 0] < 0.25) & (gaps[..., 1] < 0.16), axis=1)
        chosen[done] = spots[np.argmin(crowds + 10 * covered)]
    return dict(zip(routes, chosen, strict=True))


def draw_vertices(axes: Any, points: Floats, names: Sequence[str], yellow: int | None) -> None:
    """The source and the sink, which are the first and the last vertex, are grey."""
    fills = ["#e4e4e4", *["white"] * (len(points) - 2), "#e4e4e4"]
    if yellow is not None:
        fills[yellow] = "#f0e442"
    area = (2 * _RADIUS * _INCHES * 72) ** 2
    axes.scatter(*points.T, s=area, c=fills, marker="o", edgecolors=INK, linewidths=0.8, zorder=3)
    inside = max(map(len, names)) <= 4
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 0.5}
    for name, point in zip(names, points, strict=True):
        if inside:
            _write(axes, point, name, (8, 8, 8, 6.5, 5.5)[len(name)])
        else:
            _write(axes, np.add(point, (0, -_RADIUS - 0.09)), name, 6.5, bbox=backing)


def _write(axes: Any, point: Any, text: str, size: float, **options: Any) -> None:
    style = {"ha": "center", "va": "center_baseline", "zorder": 4, **PLAIN, **options}
    axes.text(*point, text, fontsize=size, **style)


def draw_caption(axes: Any, placed: Placement, text: str) -> None:
    (left, _), (right, top) = placed.corners()
    _write(axes, ((left + right) / 2, top), text, 10)
