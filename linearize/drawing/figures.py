"""What all pictures share. Matplotlib loads on first use, and pyplot never does."""

import math
from collections.abc import Sequence
from decimal import ROUND_HALF_EVEN, Decimal, localcontext
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from linearize.base.display import display_name, display_number
from linearize.base.errors import TooLargeError, import_extra
from linearize.base.output import FileName, check_extension, check_writable, replacing
from linearize.base.scalars import Number, format_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXTENSIONS = (".png", ".svg", ".pdf")
MAX_DRAWN_ARCS = 5_000
MAX_DRAWN_SPAN = 200  # rows, columns, layers, places in a layer or on a circle, or parallel arcs

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, GREEN, RED, PURPLE, ORANGE = "#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00"
INK, GREY = "#222222", "#b4b4b4"

# For every piece of text, so that a name is never run as mathtext or TeX.
PLAIN: dict[str, Any] = {"usetex": False, "parse_math": False, "color": INK}

_DOTS_PER_INCH = 150
_MAX_PIXELS = 40_000_000


def matplotlib(module: str) -> Any:
    return import_extra(f"matplotlib.{module}", "plot")


def check_picture(file: FileName | None) -> None:
    """Fail now, before any long work, if the picture could not be drawn or written."""
    if file is not None:
        check_extension(file, "a picture", EXTENSIONS)
        check_writable(file)
    matplotlib("figure")


def check_size(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLargeError(
            f"a picture with {count:,} {what} is past the limit of {limit:,}; draw a smaller graph"
        )


def new_figure(width: float, height: float, layout: str) -> Any:
    """A figure of that size in inches, which belongs to no window."""
    return matplotlib("figure").Figure((width, height), facecolor="white", layout=layout)


def add_legend(axes: Any, handles: Sequence[Any], **options: Any) -> None:
    legend = axes.legend(handles=handles, frameon=False, fontsize=9, **options)
    for text in legend.get_texts():
        text.update(PLAIN)


def saved(figure: "Figure", file: FileName | None) -> "Figure":
    """The figure, after it has been written in the format that the extension names."""
    if file is not None:
        extension = check_extension(file, "a picture", EXTENSIONS)
        dots = min(_DOTS_PER_INCH, math.sqrt(_MAX_PIXELS / figure.get_size_inches().prod()))
        with replacing(file) as stream:
            figure.savefig(stream, format=extension[1:], dpi=dots, facecolor="white")
    return figure


def short_name(name: object, width: int = 16) -> str:
    """One printable line, cut to `width` characters."""
    text = display_name(name)
    text = "".join(letter if letter.isprintable() else " " for letter in text[: width + 1])
    return text if len(text) <= width else text[: width - 1] + "…"


def short_number(value: Number, width: int = 8, rounding: str = ROUND_HALF_EVEN) -> str:
    """The number in full if it takes at most `width` characters, and else rounded after a ≈."""
    text = "∞" if value == math.inf else display_number(value)
    if len(text) > width and len(text := format_number(value)) > width:
        exact = Fraction(value)
        with localcontext(prec=width - 4, rounding=rounding):
            text = f"≈{(Decimal(exact.numerator) / Decimal(exact.denominator)):g}"
    return text.replace("-", "−")
