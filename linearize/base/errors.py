"""The faults that a user can cause. Each message names the place, the cause and the remedy."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """Bad input or usage. Every other error of the two packages derives from this one.

    The message names the place, the cause and the remedy.

    Examples
    --------
    >>> from linearize import Graph, InputError
    >>> try:
    ...     Graph([])
    ... except InputError as error:
    ...     print(error)
    the graph has no arcs; give at least one (tail, head) pair
    """


class GraphError(InputError):
    """A graph or a path is not what it has to be."""


class NoPathError(GraphError):
    """No path leads from the source to the sink."""


class CostError(InputError):
    """A cost, or the arcs that it belongs to, cannot be used."""


class FileError(InputError):
    """A file cannot be read, understood or written."""


class TooLargeError(InputError):
    """The input is past a stated limit, or the job would not fit in memory.

    It is raised before the memory is taken.

    Examples
    --------
    >>> from linearize import Coordinates, TooLargeError
    >>> try:
    ...     Coordinates(10, order=100)
    ... except TooLargeError as error:
    ...     print(error)
    order 100 is past the limit of 64; use a lower order
    """


class UndecidedError(TooLargeError):
    """A question about a graph with cycles was not settled within the time limit.

    Such questions are hard in the worst case, and no answer is ever a guess. The message says what
    is known so far.

    Examples
    --------
    >>> from linearize import TooLargeError, UndecidedError
    >>> issubclass(UndecidedError, TooLargeError)
    True
    """


class MissingExtraError(InputError, ImportError):
    """An optional library is not installed."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{module.partition('.')[0]} is not installed; in your clone of spp-subspace, run: "
            f'pip install ".[{extra}]"'
        ) from error


def quote(value: object, width: int = 40) -> str:
    """A short, one-line rendering of a user's value, for a message."""
    try:
        text = " ".join(repr(value).split())
    except (ValueError, RecursionError):  # an integer of thousands of digits, or deep nesting
        text = f"<{type(value).__name__}>"
    return text if len(text) <= width else text[: width - 3] + "..."


def check_choice(what: str, value: str, choices: tuple[str, ...]) -> None:
    """Refuse an option that is not among `choices`."""
    if value not in choices:
        raise InputError(f"unknown {what} {quote(value)}; choose from {', '.join(choices)}")
