"""From floats to exact numbers, and back."""

import math
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Array, Floats, Numbers, magnitude
from linearize.base.scalars import Exact, Number, to_float
from linearize.model.instance import Instance, made_exact

_GRID_BITS = 44  # which leaves room in 64 bits for sums along paths
_KEPT_BITS = 30


def rounded_down(instance: Instance) -> Instance:
    """An exact instance that is nowhere above this one, and equal to it to about nine digits."""
    return made_exact(instance, _on_grid)


def _on_grid(costs: Numbers) -> Numbers:
    """Multiples of one power of two, or the floats themselves where they are too far apart."""
    sizes = abs(costs.values[costs.values != 0])
    exponent = math.frexp(magnitude(sizes))[1] - _GRID_BITS
    blurred = np.count_nonzero(sizes < math.ldexp(1, exponent + _KEPT_BITS))
    if 1000 * blurred > len(sizes) or abs(exponent) > 900:
        return costs.as_exact()
    steps = np.floor(np.ldexp(costs.values, -exponent)).astype(np.int64)
    steps[(steps == 0) & (costs.values < 0)] = -1  # the product can underflow
    return lowest_terms(Numbers(steps).times(Fraction(2) ** exponent))


def lowest_terms(numbers: Numbers) -> Numbers:
    divisor = math.gcd(int(np.gcd.reduce(numbers.values, axis=None)), numbers.denominator)
    if divisor == 1 or not numbers.values.any():
        return numbers if divisor == 1 else Numbers(numbers.values)
    return Numbers(numbers.values // divisor, numbers.denominator // divisor)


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
