"""Every limit on input, and the check that a job fits in memory. docs/limits.md lists them."""

import math
import numbers
import os

from linearize.base.errors import InputError, TooLargeError, quote
from linearize.base.free_memory import free_memory

MAX_FILE_BYTES = 2**30  # after unpacking
MAX_NESTING = 32  # brackets in a JSON file
MAX_DIGITS = 100_000  # of one number in a file
MAX_EXPONENT = 10_000  # of ten, either sign
MAX_ORDER = 64
MAX_ARCS = 10_000_000
SECONDS_WITH_CYCLES = 60.0  # the default time limit of a question that cycles make hard

MEMORY_VARIABLE = "SUBSPACE_MEMORY_GB"
_ALWAYS_FITS = 2**22


def check_order(order: int, least: int = 1) -> int:
    """The order as an `int`, if it is one within the limit."""
    if isinstance(order, bool) or not isinstance(order, numbers.Integral) or order < least:
        raise InputError(f"the order is {quote(order)}; give a whole number of at least {least}")
    if order > MAX_ORDER:
        raise TooLargeError(
            f"order {quote(order)} is past the limit of {MAX_ORDER}; use a lower order"
        )
    return int(order)


def check_arcs(count: int) -> None:
    """Refuse a graph of `count` arcs before it is built."""
    if count > MAX_ARCS:
        raise TooLargeError(
            f"a graph of {rounded(count)} arcs is past the limit of {MAX_ARCS:,}; use a smaller one"
        )
    check_memory(400 * count, f"a graph of {count:,} arcs", "use a smaller graph")


def fits(size: int) -> bool:
    """Whether `size` more bytes can be had."""
    return size <= _ALWAYS_FITS or size <= available_memory()


def check_memory(size: int, job: str, remedy: str) -> None:
    """Refuse `job`, which needs about `size` bytes, unless it fits."""
    if not fits(size):
        raise TooLargeError(
            f"{job} needs about {_in_units(size)} of memory, and "
            f"{_in_units(available_memory())} is available; {remedy}"
        )


def available_memory() -> int:
    """The bytes that a job may take: what the user has set, or else what the system leaves free."""
    if setting := os.environ.get(MEMORY_VARIABLE):
        try:
            return int(float(setting) * 1e9)
        except (ValueError, OverflowError):
            raise InputError(
                f"{MEMORY_VARIABLE} is {quote(setting)}; set it to a number of gigabytes"
            ) from None
    return free_memory()


def rounded(count: int) -> str:
    """A count for a message: in full while that is readable, else as a power of ten."""
    return f"{count:,}" if count < 10**15 else f"10^{math.log10(count):.0f}"


def _in_units(size: int) -> str:
    if size < 10**9:
        return f"{size / 1e6:.0f} MB"
    return f"{size / 1e9:.1f} GB" if size < 10**12 else f"{rounded(size // 10**9)} GB"
