"""From floats to exact numbers, and back."""

import math
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Array, Floats, Ints, Numbers, magnitude, with_headroom
from linearize.base.scalars import Exact, Number, to_float
from linearize.model.instance import Instance

_CHUNK = 2**16


def lowest_terms(numbers: Numbers) -> Numbers:
    divisor = _gcd(numbers.values, numbers.denominator)
    if divisor == 1 or not numbers.values.any():
        return numbers if divisor == 1 else Numbers(numbers.values)
    return Numbers(numbers.values // divisor, numbers.denominator // divisor)


def common_step(*parts: Numbers) -> Fraction:
    """The largest number of which all the given ones are whole multiples, or 1 if all are 0."""
    steps = [Fraction(_gcd(p.values), p.denominator) for p in parts]
    steps = [step for step in steps if step]
    numerator = math.gcd(*(step.numerator for step in steps))
    return Fraction(numerator or 1, math.lcm(*(step.denominator for step in steps)))


def _gcd(integers: Array, divisor: int = 0) -> int:
    """Also of `divisor`. It is nearly always 1 after the first few entries."""
    flat = integers.ravel()
    for first in range(0, len(flat), _CHUNK):
        divisor = math.gcd(divisor, int(np.gcd.reduce(flat[first : first + _CHUNK])))
        if divisor == 1:
            break
    return divisor


def power_of_two(size: Exact) -> Fraction:
    """A power of two within a factor of two of a positive number."""
    return Fraction(2) ** (size.numerator.bit_length() - size.denominator.bit_length())


def in_units(numbers: Numbers, unit: Exact, cap: float) -> Floats:
    """Exact numbers divided by `unit`, as floats of at most `cap` in size."""
    divisor = Fraction(unit) * numbers.denominator
    if numbers.values.dtype != object and 2.0**-900 < divisor < 2.0**900:
        return np.asarray(np.clip(numbers.values / float(divisor), -cap, cap))
    most = math.ceil(Fraction(cap) * divisor)
    clipped = np.clip(numbers.values.astype(object), -most, most)
    floats: Floats = (clipped * divisor.denominator / divisor.numerator).astype(np.float64)
    return np.clip(floats, -cap, cap, out=floats)


def whole_units(numbers: Numbers, unit: Fraction, cap: int) -> Ints:
    """Exact numbers ≥ 0 divided by `unit` and rounded down, to at most `cap`."""
    divisor = unit * numbers.denominator
    most = math.ceil(cap * divisor)
    values = with_headroom(numbers.values, 1)
    if most * divisor.denominator >= 2**63 or divisor.numerator >= 2**63:
        values = values.astype(object)
    units = np.minimum(values, most) * divisor.denominator
    units = units if divisor.numerator == 1 else units // divisor.numerator
    return np.asarray(np.minimum(units, cap), np.int64)


def from_units(floats: Array, unit: Exact, bits: int) -> Numbers:
    """The floats times `unit`, after rounding to `bits` binary places, or fewer if they are big."""
    bits = min(bits, 52 - math.frexp(magnitude(floats))[1])
    steps = np.rint(np.ldexp(floats.astype(np.float64), bits)).astype(np.int64)
    return Numbers(steps).times(Fraction(unit) / Fraction(2) ** bits)


def as_bound(value: Exact, instance: Instance) -> Number:
    """A lower bound in the instance's kind of number. A float is rounded down."""
    if instance.exact:
        return value
    nearest = to_float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)


def summation_error(arcs: int) -> Fraction:
    """The relative error of adding up the terms of a path of so many arcs in doubles."""
    return Fraction((arcs + 1) ** 2, 2**53)
