"""Pictures of M, and of a bound as it rises."""

from decimal import ROUND_FLOOR
from typing import TYPE_CHECKING, Any

import numpy as np

from linearize.base.arrays import Floats
from linearize.base.errors import InputError, TooLargeError, quote
from linearize.base.limits import rounded
from linearize.base.output import FileName
from linearize.base.scalars import to_float
from linearize.drawing.figures import (
    BLUE,
    GREY,
    INK,
    PLAIN,
    RED,
    add_legend,
    check_picture,
    matplotlib,
    new_figure,
    saved,
    short_number,
)
from linearize.drawing.layout import check_drawable
from linearize.model.coordinates import index_of
from linearize.model.graph import digraph_of
from subspace.bounds.bound import Bound
from subspace.space.subspace import Subspace, check_space

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["draw_convergence", "draw_matrix"]

MAX_DRAWN_ROWS = 20_000
NO_PATH_ALLOWED = "Infeasible: every path holds a forbidden set"

_CELLS = 400, 900  # at most; a PNG has a pixel for each, so none is lost in scaling
_MIXED = "#5b4a63"


def draw_matrix(space: Subspace, file: FileName | None = None) -> "Figure":
    """Show where M has positive and negative entries. This needs the `plot` extra.

    In a large M, one cell of the picture stands for a block of entries.

    Parameters
    ----------
    space : Subspace
        The subspace whose `constraints` are drawn.
    file : str or path, optional
        A `.png`, `.svg` or `.pdf` file to write.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    TooLargeError
        If M has more than 20,000 rows, or the graph more than 5,000 arcs.

    Examples
    --------
    >>> from linearize import grid
    >>> from subspace import Subspace
    >>> from subspace.plots import draw_matrix
    >>> draw_matrix(Subspace(grid(3, 3))).axes[0].get_title()
    'M at order 2: 1 × 79, with ... non-zeros'
    """
    check_space(space)
    check_picture(file)
    check_drawable(digraph_of(space.graph))
    rows, columns = space.codimension, space.coordinates.size
    if rows > MAX_DRAWN_ROWS:
        raise TooLargeError(
            f"a picture of M with {rounded(rows)} rows is past the limit of {MAX_DRAWN_ROWS:,}; "
            "use a smaller graph or a lower order"
        )
    name = f"M at order {space.order}"
    if rows:
        matrix = space.constraints
        axes = _chart(
            (8, min(4.8, 2 + rows / 8)),
            f"{name}: {rows:,} × {columns:,}, with {matrix.nnz:,} non-zeros",
            "coordinate (a grey line starts each size of set)",
            "row",
        )
        _show_entries(axes, matrix)
        for size in range(1, min(space.order, len(space.graph.arcs)) + 1):
            axes.axvline(
                index_of(space.coordinates).span(size).start - 0.5, color=GREY, linewidth=0.6
            )
    else:
        axes = _notice(f"{name} has no rows: every instance is linearizable")
    return saved(axes.figure, file)


def draw_convergence(bound: Bound, file: FileName | None = None) -> "Figure":
    """Show how a bound rose over time, below the cost of its path. This needs the `plot` extra.

    Parameters
    ----------
    bound : Bound
        A result of `lower_bound`.
    file : str or path, optional
        A `.png`, `.svg` or `.pdf` file to write.

    Returns
    -------
    matplotlib.figure.Figure
        For an infeasible instance it only says that no path is allowed.

    Examples
    --------
    >>> from linearize import generate, grid
    >>> from subspace import lower_bound
    >>> from subspace.plots import draw_convergence
    >>> bound = lower_bound(generate(grid(3, 3), "random"), "gl")
    >>> draw_convergence(bound, "bound.svg").axes[0].get_title()
    'Lower bound by gl (...)'
    """
    if not isinstance(bound, Bound):
        raise InputError(f"{quote(bound)} is not a Bound; give the result of lower_bound")
    check_picture(file)
    if bound.status == "infeasible":
        return saved(_notice(NO_PATH_ALLOWED).figure, file)
    axes = _chart((6, 3.8), f"Lower bound by {bound.method} ({bound.status})", "seconds", "cost")
    if bound.path_cost is not None:  # with forbidden sets, no path may have been found
        label = f"best path found: {short_number(bound.path_cost, 10)}"
        axes.axhline(to_float(bound.path_cost), color=RED, linestyle="dashed", label=label)
    axes.step(
        *zip(*bound.history or [(0, to_float(bound.value))], strict=True),
        where="post",
        color=BLUE,
        marker="o",
        markersize=4,
        markevery=[-1],
        label=f"lower bound: {short_number(bound.value, 10, ROUND_FLOOR)}",
    )
    axes.set_xlim(left=0)
    axes.ticklabel_format(useOffset=False)
    axes.grid(True, color="#ececec")
    add_legend(axes, axes.lines, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return saved(axes.figure, file)


def _chart(inches: tuple[float, float], title: str, across: str, up: str) -> Any:
    axes = new_figure(*inches, "constrained").add_subplot(facecolor="white")
    axes.set_title(title, fontsize=10, **PLAIN)
    axes.set_xlabel(across, fontsize=9, **PLAIN)
    axes.set_ylabel(up, fontsize=9, **PLAIN)
    axes.tick_params(labelsize=8, colors=INK)
    axes.spines[:].set_color(GREY)
    return axes


def _notice(text: str) -> Any:
    axes = _chart((6, 0.6), text, "", "")
    axes.set_axis_off()
    return axes


def _show_entries(axes: Any, matrix: Any) -> None:
    """A cell of a large matrix stands for a block of entries, which may hold both signs."""
    entries = matrix.tocoo()
    shape = np.minimum(matrix.shape, _CELLS)
    row, column = (
        index.astype(np.int64) * cells // size
        for index, cells, size in zip(entries.coords, shape, matrix.shape, strict=True)
    )
    kinds = np.zeros(shape, np.int64)
    for kind, chosen in ((1, entries.data > 0), (2, entries.data < 0)):
        kinds[row[chosen], column[chosen]] |= kind
    palette: Floats = matplotlib("colors").to_rgba_array(["white", BLUE, RED, _MIXED])
    extent = -0.5, matrix.shape[1] - 0.5, matrix.shape[0] - 0.5, -0.5
    axes.imshow(palette[kinds], extent=extent, origin="upper", aspect="auto", interpolation="none")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(
            matplotlib("ticker").MaxNLocator("auto", integer=True, min_n_ticks=1)
        )
        axis.set_major_formatter("{x:,.0f}")
    signs = ("+1", "−1") if abs(entries.data).max() == 1 else ("positive", "negative")
    legend = [(signs[0], BLUE), (signs[1], RED), *[("both", _MIXED)] * bool(kinds.max() == 3)]
    handles = [matplotlib("patches").Patch(color=colour, label=text) for text, colour in legend]
    add_legend(axes, handles, loc="upper left", bbox_to_anchor=(1, 1), handlelength=0.8)
