"""Many numbers at once, from text and to text, exactly.

NumPy, SciPy and pandas read decimals only as doubles, and `parse_number` alone is too slow for
millions of them.
"""

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np

from linearize.base.arrays import Array, Numbers, check_width, magnitude, pack, with_headroom
from linearize.base.errors import InputError
from linearize.base.scalars import Exact, Number, format_number, parse_number

UNSIGNED = r"(?:[0-9]++(?:\.[0-9]*+)?+|\.[0-9]++)(?:[eE][+-]?+[0-9]++)?+"
"""The pattern of a decimal number without its sign."""

# Numbers well inside the limits, each on a line. Any other goes to `parse_number`.
_ORDINARY = re.compile(
    r"(?:[+-]?+[0-9]{1,40}+(?:/[1-9][0-9]{0,39}+|(?:\.[0-9]{0,40}+)?+(?:e[+-]?+[0-9]{1,2}+)?+)\n)*+"
)
_SHORT_INTEGERS = re.compile(r"(?:[+-]?+[0-9]{1,18}+\n)*+")
_PIECES = str.maketrans("e/", "\n\n", ".")


def parse_numbers(texts: Sequence[str], place: Callable[[int], str]) -> Numbers:
    """What `parse_number` gives for each text. `place` names a position in an error."""
    lines = "\n".join(texts).replace("E", "e") + "\n"
    if lines.count("\n") == len(texts):
        if _SHORT_INTEGERS.fullmatch(lines):
            return Numbers(np.fromstring(lines, np.int64, sep="\n"))
        if _ORDINARY.fullmatch(lines):
            return _parse_ordinary(lines)
    known: dict[str, Exact] = {}
    for position, text in enumerate(texts):
        if text not in known:
            try:
                known[text] = parse_number(text)
            except InputError as error:
                raise type(error)(f"{place(position)}: {error}") from None
    check_width(len(texts), max((n.numerator.bit_length() for n in known.values()), default=0))
    return pack([known[text] for text in texts])


def decimal_text(value: Number) -> str | None:
    """The number without a fraction bar, or None if its decimal expansion never ends."""
    if isinstance(value, int | float):
        return format_number(value)
    twos = (value.denominator & -value.denominator).bit_length() - 1
    fives = round(math.log(value.denominator >> twos, 5))
    if 5**fives << twos != value.denominator:
        return None
    places = max(twos, fives)
    sign, digits, _ = Decimal(value.numerator * 10**places // value.denominator).as_tuple()
    return f"{Decimal((sign, digits, -places)):f}"


def _parse_ordinary(lines: str) -> Numbers:
    """Cut each number into one or two integers: its digits, then its exponent or denominator."""
    characters = np.frombuffer(lines.encode(), np.uint8)
    ends = np.flatnonzero(np.logical_or.reduce([characters == end for end in b"\ne/"]))
    pieces = lines.translate(_PIECES)
    if np.diff(ends, prepend=-1).max() <= 19:
        integers = np.fromstring(pieces, np.int64, sep="\n")
    else:
        integers = pack(list(map(int, pieces.split()))).values
    points = np.flatnonzero(characters == ord("."))
    shifts = np.zeros(len(ends), np.int64)
    owners = np.searchsorted(ends, points)
    shifts[owners] = points + 1 - ends[owners]
    scaled, divided = (np.flatnonzero(characters[ends] == ord(mark)) for mark in "e/")
    shifts[scaled] += integers[scaled + 1].astype(np.int64)
    divisors = np.ones_like(integers)
    divisors[divided] = integers[divided + 1]
    first = np.append(True, characters[ends[:-1]] == ord("\n"))
    lowest = min(0, int(shifts.min()))
    values = _times(integers[first], shifts[first], lambda shift: 10 ** (shift - lowest))
    multiple = 1
    for divisor in set(integers[divided + 1].tolist()):
        multiple = math.lcm(multiple, divisor)
        check_width(len(values), multiple.bit_length())
    if multiple > 1:
        values = _times(values, divisors[first], lambda divisor: multiple // divisor)
    denominator = multiple * 10**-lowest
    if not values.any():  # or the denominator, which may not fit in 64 bits, would be a divisor
        return Numbers(np.zeros(len(values), np.int64))
    shared = math.gcd(denominator, *values.tolist())
    return Numbers(
        with_headroom(values // shared if shared > 1 else values, 1), denominator // shared
    )


def _times(values: Array, keys: Array, factor: Callable[[int], int]) -> Array:
    """Each value times the factor of its key."""
    distinct, which = np.unique(keys, return_inverse=True)
    factors = pack([factor(key) for key in distinct.tolist()]).values
    if factors.tolist() == [1]:
        return values
    return np.asarray(with_headroom(values, magnitude(factors)) * factors[which])
