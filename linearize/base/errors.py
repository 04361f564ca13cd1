"""The faults that a user can cause. Each message names the place, the cause and the remedy."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """Bad input or usage. Every other error of the two packages derives from this one."""


class GraphError(InputError):
    """A graph or a path is not what it has to be."""


class CostError(InputError):
    """A cost, or the arcs that it belongs to, cannot be used."""


class FileError(InputError):
    """A file cannot be read, understood or written."""


class TooLargeError(InputError):
    """The input is past a stated limit, or the job would not fit in memory."""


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
