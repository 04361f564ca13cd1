"""Many numbers at once, from text, exactly.

NumPy, SciPy and pandas read decimals only as doubles, and `parse_number` alone is too slow for
millions of them.
"""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, check_width, magnitude, pack, with_headroom
from linearize.base.errors import InputError
from linearize.base.scalars import Exact, is_plus_infinity, parse_number

# No pattern of the readers repeats a group possessively, since Python 3.11.0 to 3.11.4 then match
# wrongly. An atomic group does the same job: (?>X|) takes X if it can, and never gives it back.
UNSIGNED = r"(?>[0-9]++\.?+[0-9]*+|\.[0-9]++)(?>[eE][+-]?+[0-9]++|)"
"""The pattern of a decimal number without its sign."""

# Each finds the first line that holds something else than a number well inside the limits.
_NO_SHORT_INTEGER = re.compile(r"\n(?![+-]?+[0-9]{1,18}+\n|\Z)")
_NO_ORDINARY_NUMBER = re.compile(
    r"\n(?![+-]?+[0-9]{1,40}+(?:/[1-9][0-9]{0,39}+|\.?+[0-9]{0,40}+(?:e[+-]?+[0-9]{1,2}+|))\n|\Z)"
)
_FORTRAN_EXPONENT = re.compile(r"(?<=[0-9.])[dD](?=[+-]?[0-9]+$)")
_PIECES = str.maketrans("e/", "\n\n", ".")


def parse_numbers(texts: Sequence[str], place: Callable[[int], str]) -> Numbers:
    """What `parse_number` gives for each text. `place` names a position in an error."""
    lines = "\n".join(["", *texts, ""]).replace("E", "e")
    if texts and lines.count("\n") == len(texts) + 1:
        if not _NO_SHORT_INTEGER.search(lines):
            return Numbers(np.fromstring(lines[1:], np.int64, sep="\n"))
        if not _NO_ORDINARY_NUMBER.search(lines):
            return _parse_ordinary(lines[1:])
    known: dict[str, Exact] = {}
    for position, text in enumerate(texts):
        if text not in known:
            try:
                known[text] = parse_number(text)
            except InputError as error:
                raise type(error)(f"{place(position)}: {error}") from None
    check_width(len(texts), max((n.numerator.bit_length() for n in known.values()), default=0))
    return pack([known[text] for text in texts])


def parse_costs(texts: Sequence[str], place: Callable[[int], str]) -> tuple[Numbers, Ints]:
    """Like `parse_numbers`, with 0 in place of +∞. The positions of those come second."""
    joined = "".join(texts)
    if not any(mark in joined for mark in "nN∞"):
        return parse_numbers(texts, place), np.zeros(0, np.int64)
    infinite = set(filter(is_plus_infinity, set(texts)))
    costs = parse_numbers(["0" if text in infinite else text for text in texts], place)
    return costs, np.flatnonzero([text in infinite for text in texts])


def without_fortran_exponents(texts: Sequence[str]) -> Sequence[str]:
    """1.5D3 as 1.5e3, for the formats that programs in Fortran write."""
    if "d" not in "".join(texts).lower():
        return texts
    return [_FORTRAN_EXPONENT.sub("e", text) for text in texts]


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
