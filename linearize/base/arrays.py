"""Arrays of costs: integers over a common denominator, or floats. Nothing here overflows."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from linearize.base.errors import CostError, InputError
from linearize.base.limits import check_memory
from linearize.base.scalars import Number, ratio, to_float, to_number
from linearize.base.threads import core_count

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Array: TypeAlias = NDArray[Any]

INT64_MAX = 2**63 - 1


@dataclass(frozen=True, eq=False)
class Numbers:
    """The numbers `values / denominator`.

    Exact values have an integer dtype, or are Python integers in an object array.
    Floats have the denominator 1.
    """

    values: Array
    denominator: int = 1

    @property
    def exact(self) -> bool:
        return self.values.dtype.kind != "f"

    def __getitem__(self, index: Any) -> "Numbers":
        return Numbers(self.values[index], self.denominator)

    def __neg__(self) -> "Numbers":
        return self.times(-1) if self.exact else Numbers(-self.values)

    def times(self, factor: int | Fraction) -> "Numbers":
        """Exact numbers times a rational."""
        values = with_headroom(self.values, abs(factor.numerator)) * factor.numerator
        return Numbers(values, self.denominator * factor.denominator)

    def tolist(self) -> list[Number]:
        """The numbers in one flat list."""
        values: list[Any] = self.values.ravel().tolist()
        if self.denominator == 1:
            return values
        return [ratio(value, self.denominator) for value in values]

    def to_array(self) -> Array:
        """A new array of `float64`; of `int64` where no signed sum can overflow; or of objects."""
        if not self.exact:
            return self.values.astype(np.float64)
        if self.denominator == 1:
            array = with_headroom(self.values, int(np.count_nonzero(self.values)))
            return array.copy() if array is self.values else array
        return np.array(self.tolist(), dtype=object).reshape(self.values.shape)

    def as_floats(self) -> Floats:
        """The nearest floats."""
        if self.values.dtype != object and self.denominator < 2**53:
            floats = self.values.astype(np.float64, copy=False)
            return floats if self.denominator == 1 else floats / self.denominator
        try:  # Python rounds the quotient of two integers correctly
            floats = np.array([value / self.denominator for value in self.values.ravel().tolist()])
        except OverflowError:
            floats = np.array([to_float(value) for value in self.tolist()])
        return floats.reshape(self.values.shape)

    def as_exact(self) -> "Numbers":
        """The same numbers, with each float taken as the binary fraction that it is."""
        if self.exact:
            return self
        fractions, exponents = np.frexp(self.as_floats())
        mantissas = np.ldexp(fractions, 53).astype(np.int64)
        spare = np.bitwise_count((mantissas & -mantissas) - 1).astype(np.int64)  # trailing zeros
        powers = np.where(mantissas == 0, 0, exponents - 53 + spare)
        lowest = int(powers.min(initial=0))
        odd, shifts = mantissas >> spare, powers - lowest
        if exponents.max(initial=0) - lowest < 63:
            return Numbers(odd << shifts, 2**-lowest)
        return Numbers(odd.astype(object) << shifts.astype(object), 2**-lowest)

    def numerators(self, denominator: int, headroom: int = 1) -> Array:
        """Numerators for a multiple of the denominator, safe to multiply by `headroom`."""
        factor = denominator // self.denominator
        check_width(self.values.size, factor.bit_length())
        values = with_headroom(self.values, factor * headroom)
        return values if factor == 1 else values * factor


def read_numbers(data: Any, place: Callable[[tuple[int, ...]], str]) -> Numbers:
    """A user's array or nested list. `place` names an index in an error.

    A numeric NumPy array is not copied. One float among the entries makes them all floats.
    """
    if np.ma.is_masked(data):
        index = np.argwhere(np.ma.getmaskarray(data))[0]
        raise CostError(f"{place(tuple(index.tolist()))}: the entry is masked; give a number")
    # Without dtype=object, NumPy would turn [2**63, -1] into floats.
    array = np.asarray(data) if hasattr(data, "dtype") else np.array(data, dtype=object)
    if array.dtype.kind in "biuf":
        if array.dtype.kind == "b":
            return Numbers(array.view(np.uint8))
        if array.dtype.kind == "f" and not _all_finite(array):
            index = np.argwhere(~(abs(array) <= np.finfo(np.float64).max) | np.isinf(array))[0]
            where = tuple(index.tolist())
            raise CostError(f"{place(where)}: the cost is {array[where]}; give a finite number")
        return Numbers(array)
    entries = array.ravel().tolist()
    kinds = set(map(type, entries))
    if kinds == {float}:
        return read_numbers(array.astype(np.float64), place)
    if kinds - {int, Fraction}:
        for position, entry in enumerate(entries):
            try:
                entries[position] = to_number(entry)
            except InputError as error:
                where = tuple(map(int, np.unravel_index(position, array.shape)))
                raise type(error)(f"{place(where)}: {error}") from None
    numbers = pack(entries)
    return Numbers(numbers.values.reshape(array.shape), numbers.denominator)


def pack(entries: Sequence[Any]) -> Numbers:
    """A flat list of `int`, `Fraction` and `float`, already checked, as an array."""
    kinds = set(map(type, entries))
    if float in kinds:
        return Numbers(np.array([to_float(entry) for entry in entries], dtype=np.float64))
    denominator = 1
    if kinds - {int}:
        for part in {int(entry.denominator) for entry in entries}:
            if denominator % part:
                denominator = math.lcm(denominator, part)
                check_width(len(entries), denominator.bit_length())
        # int(), because a Fraction may be made of NumPy integers, which overflow.
        entries = [int(e.numerator) * (denominator // int(e.denominator)) for e in entries]
    try:
        return Numbers(np.array(entries, dtype=np.int64), denominator)
    except OverflowError:
        return Numbers(np.array(entries, dtype=object), denominator)


def on_common_denominator(parts: Sequence[Numbers], headroom: int = 1) -> tuple[list[Array], int]:
    """The parts in one dtype over one denominator, safe to multiply by `headroom`."""
    if not all(part.exact for part in parts):
        return [part.as_floats() for part in parts], 1
    denominator = math.lcm(*(part.denominator for part in parts))
    arrays = [part.numerators(denominator, headroom) for part in parts]
    if any(array.dtype == object for array in arrays):
        arrays = [array.astype(object) for array in arrays]
    return arrays, denominator


def concatenate(parts: Sequence[Numbers]) -> Numbers:
    arrays, denominator = on_common_denominator(parts)
    return Numbers(np.concatenate(arrays), denominator)


def add(*parts: Numbers) -> Numbers:
    arrays, denominator = on_common_denominator(parts, len(parts))
    with np.errstate(over="ignore", invalid="ignore"):
        return finite(Numbers(sum(arrays[1:], arrays[0]), denominator))


def sum_by(groups: Array, numbers: Numbers, count: int) -> Numbers:
    """The total of `numbers` in each of `count` groups."""
    (values,), denominator = on_common_denominator(
        [numbers], int(np.bincount(groups).max(initial=1))
    )
    totals = np.zeros(count, values.dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        np.add.at(totals, groups, values)
    return finite(Numbers(totals, denominator))


def apply_exactly(linear_map: Callable[[Ints], Array], numbers: Numbers, bits: int) -> Numbers:
    """The exact image of floats or wide integers under a map that takes integers of `bits` bits.

    The numbers are cut into digits of that width, and the map is applied to each digit in turn.
    """
    digits = _digits(numbers, bits) if numbers.exact else _float_digits(numbers.as_floats(), bits)
    return add(*(Numbers(linear_map(digit)).times(unit) for digit, unit in digits))


def _digits(numbers: Numbers, bits: int) -> Iterator[tuple[Ints, Fraction]]:
    rest, unit = with_headroom(numbers.values, 1), Fraction(1, numbers.denominator)
    for _ in range((magnitude(rest).bit_length() - 1) // bits):
        yield (rest & (2**bits - 1)).astype(np.int64), unit
        rest, unit = rest >> bits, unit * 2**bits
    yield rest.astype(np.int64), unit


def _float_digits(rest: Floats, bits: int) -> Iterator[tuple[Ints, Fraction]]:
    """From the top down, so that the empty range between two scales takes no digits."""
    while True:
        power = math.frexp(magnitude(rest))[1] - bits
        digit = np.trunc(np.ldexp(rest, -power))
        yield digit.astype(np.int64), Fraction(2) ** power
        rest = rest - np.ldexp(digit, power)
        if not rest.any():
            return


def finite(numbers: Numbers) -> Numbers:
    """The result of float arithmetic, unless it overflowed."""
    if not numbers.exact and not np.isfinite(numbers.values).all():
        raise CostError(
            "a sum of costs is too large for floating point; scale the costs down, "
            "or give them as exact numbers"
        )
    return numbers


def with_headroom(integers: Array, factor: int) -> Array:
    """As `int64` if `factor` times the largest entry fits in it, else as Python integers."""
    if max(magnitude(integers), 1) * max(factor, 1) <= INT64_MAX:
        return integers.astype(np.int64, copy=False)
    return integers.astype(object, copy=False)


def magnitude(array: Array) -> Any:
    """The largest absolute value as a Python number; NaN if there is one."""
    if array.size == 0:
        return 0
    scalar = float if array.dtype.kind == "f" else int
    return max(abs(scalar(array.min())), abs(scalar(array.max())))


def _all_finite(floats: Array) -> bool:
    """Whether all are within the range of doubles. For a large matrix, a finite sum shows it."""

    def total(band: Array) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            return float(band.sum())

    if floats.size > 2**20 and floats.itemsize <= 8:
        with ThreadPoolExecutor(core_count()) as pool:
            bands = np.array_split(floats.T if floats.flags.f_contiguous else floats, core_count())
            if all(map(math.isfinite, pool.map(total, bands))):
                return True
    return math.isfinite(magnitude(floats))


def expand_ranges(starts: Array, counts: Array) -> tuple[Ints, Ints]:
    """For the ranges starts[i] … starts[i] + counts[i] − 1 end to end: each i, and each member."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners]


def check_width(count: int, bits: int) -> None:
    if bits > 63:
        check_memory(
            count * (40 + bits // 2),
            f"holding {count:,} costs over their common denominator",
            "round the costs to fewer different denominators",
        )
